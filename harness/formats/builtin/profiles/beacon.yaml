# WW2R's beacon keyer: standard lengths, a bit for each unit. Steady carrier is not judged.
version: 1
letter_gap: 3
word_gap: 7
