# After WG3I's CQ caller: PTT on, 100 ms for the relays, the call, PTT off, wait, again.
version: 1
wpm: 12
knob: 5 to 45
paddles: iambic_b
autostart: true
repeat: forever
ptt_lead: 100 ms
ptt_tail: 10 ms
wait: 250 units
messages:
  1: CQ CQ DE <CALL> K
