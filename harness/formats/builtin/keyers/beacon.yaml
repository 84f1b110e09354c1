# After WW2R's Mark II beacon keyer: one message for ever, as steady as the crystal.
version: 1
wpm: 12
paddles: none
autostart: true
repeat: forever
ptt_lead: 100 ms
ptt_tail: 10 ms
messages:
  1: DE <CALL> <carrier 10 s>
