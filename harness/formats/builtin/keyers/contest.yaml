# After DL4YHF's keyer with paddle speed control: two memories, a serial number, command mode.
version: 1
wpm: 15
paddles: iambic_b
programmable: true
ptt_lead: 25 ms
ptt_tail: 50 ms
wait: 50 units
messages:
  1: CQ TEST <CALL>
  2: 599/<NNN> BK <EOM> TU <ANN> QRZ?
