# After UY5DJ's keyer: five buttons, a plain paddle, and its stated word gap of 9.
version: 1
wpm: 20
knob: 5 to 45
paddles: plain
word_gap: 9
messages:
  1: CQ CQ CQ DE <CALL> <CALL> <CALL> PSE K
  2: CQ DX CQ DX CQ DX DE <CALL> <CALL> <CALL> PSE K
  3: CQ TEST CQ TEST DE <CALL> <CALL> TEST K
  4: QRZ? QRZ? DE <CALL> <CALL> PSE K
  5: MY QTH IS <QTH> <QTH> ES NAME IS <NAME> <NAME> PSE K
