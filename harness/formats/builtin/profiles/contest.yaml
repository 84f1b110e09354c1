# DL4YHF's keyer with paddle memory on. Give --mode iambic-a for one with it off.
version: 1
letter_gap: 3
word_gap: 7
paddle_mode: iambic_b
