# DL4YHF's original PIC16F84 keyer of March 2000, with its speed pot. For the later version that is set to a
# speed by its paddles, which keyrig's `contest` follows, write your own file or use `keyrig learn`.
# Its messages are whatever its owner has recorded. To have message 1 tested, write a file such as
#   {version: 2, based_on: dl4yhf, messages: {1: CQ TEST N0CALL}}
version: 2
make: DL4YHF
supply: 3 to 5 V usually 3.6 V
boot: 400 ms
# Set the pot to about this.
wpm: 20
knob: 5 to 75
paddles: iambic_b
latency: 15 ms
letter_gap: 3.4
sidetone: 625 Hz
signals: {pitch: 500 Hz, slowest: 12, fastest: 16}
ptt_lead: 2.5 ms
delay_slack: 3 ms
hand_tail: 2.1 units
ptt_tail: 200 ms
ptt_holds: no
# It reads its pot in about every fourth gap, and a recorded pause is as long as the operator made it.
widen: {element_gap: 4, word_gap: 8, ptt_tail: 4}

# No dialogue keys a letter: in command mode, this keyer's paddles still key the transmitter.
dialect:
  stop: [press: dit]
  instead_of: {command: [button1, button2]}
  enter: [press: command, hear: C]
  leave: [press: command, hear: D]
