# K3NG's Arduino keyer with its stock settings, built with buttons, command mode and memories, and a PTT pin.
# Its memories start empty. For its mode A, or to have your own messages tested, write a file such as
#   {version: 2, based_on: k3ng, paddles: iambic_a_memory, messages: {1: CQ TEST N0CALL}}
version: 2
make: K3NG
# At the processor. An Uno's barrel jack takes `7 to 12 V`.
supply: 4.5 to 5.5 V
# A boot loader takes up to 1.5 s, and with blank storage the keyer beeps before it greets.
boot: 3.5 s
greeting: HI
wpm: 26
paddles: iambic_b
latency: 3 ms
# It takes the plug for a straight key's.
ignores_mono_plug: yes
sidetone: 600 Hz
ptt_lead: 0 ms
ptt_tail: 10 ms
ptt_holds: no
chains: letter_gap

# There is no `put_back`: the paddles cannot key a memory back exactly, so `certify` records nothing.
# There is no `speed`: W reads a held paddle once a dit, so a relay cannot be sure of one step.
dialect:
  stop: [press: dit]
  command_wpm: 20
  # It plays a recording back before it takes another command.
  answers: {end_after: 700 ms, longest: 2 min}
  enter: [press: command, hear: 400 Hz 1500 Hz]
  leave: [key: X, hear: 1500 Hz 400 Hz]
  done: X
  record:
    1: [enter, key: P1, hear: 1500 Hz, text, press: command, listen, leave]
    2: [enter, key: P2, hear: 1500 Hz, text, press: command, listen, leave]
