# After IZ7ATH's ACWS: one push sends one of four messages, with PTT as its control line.
version: 1
wpm: 20
knob: 5 to 45
paddles: iambic_b
word_gap: 5
ptt_tail: 0 ms
messages:
  1: <CALL>
  2: <CALL> 599 BK
  3: TU 73
  4: QRZ? DE <CALL>
