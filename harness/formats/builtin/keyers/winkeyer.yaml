# Any maker's WinKeyer, for the `winkeyer` plan, which sets all that it judges through the host port.
# For one without a speed knob, PTT or a sidetone, write a file such as
#   {version: 2, based_on: winkeyer, knob: none, ptt: no, sidetone: 0}
version: 2
make: WinKeyer
supply: 5 V
wpm: 25
knob: 10 to 40
paddles: iambic_b
sidetone: 800 Hz
ptt: yes
dialect:
  winkeyer: yes
