# ITU-R M.1677-1. Lengths are in units.
version: 1
dit: 1
dah: 3
element_gap: 1
letter_gap: 3
word_gap: 7
tolerance: 5 %
speed_tolerance: 2 %
