# UY5DJ's keyer, by the timing that its article states.
version: 1
letter_gap: 3
word_gap: 9
paddle_mode: plain
