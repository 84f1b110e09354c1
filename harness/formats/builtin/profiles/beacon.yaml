# WW2R's beacon keyer: standard lengths, a bit for each unit. Carriers and pauses are expected.
version: 1
letter_gap: 3
word_gap: 7
longest_key_down: 60 s
longest_idle_ptt: 60 s
shortest_pause: 12 units
