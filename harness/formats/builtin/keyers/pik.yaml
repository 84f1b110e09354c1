# Owen Duffy's PIK: a plain iambic keyer on a PIC12C508, with no PTT, sidetone or messages.
# Its RC clock is its speed control. This is for a 20 kHz clock; for another, write a file such as
#   {version: 2, based_on: pik, wpm: 25}
version: 2
make: PIK
supply: 3 to 5 V
boot: 400 ms
# A dit is 305 instruction cycles.
wpm: 19.67
paddles: iambic_b
# It sleeps, and takes some 20 of its slow cycles to wake.
latency: 8 ms
