# IZ7ATH's ACWS, which parts words by five units.
version: 1
letter_gap: 3
word_gap: 5
