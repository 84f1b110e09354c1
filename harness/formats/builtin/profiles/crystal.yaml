# What a keyer with a crystal and an exact timer can hold. Lengths are the keyer's own, or the ITU's.
version: 1
tolerance: 1 %
speed_tolerance: 0.2 %
delay_tolerance: 1 %
