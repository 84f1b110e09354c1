# WG3I's CQ caller: 100 ms for the relays, and a wait of 25 s at 12 WPM or 20 s at 15 WPM.
version: 1
ptt_lead: 100 ms
wait: 250 units
