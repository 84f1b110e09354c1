# How keyrig's own firmware is worked, as docs/operator-card.md tells a person.
boot: 400 ms
# Well clear of both the debounce and a long press.
press: 130 ms
message_starts: 500 ms
knob_is_read: 50 ms
stop: dit
commands:
  toggled_by: [[command], [button1, button2]]
  after_letter: 3.5 units
  # An answer may have to wait for a write to flash.
  answers: {start_within: 750 ms, end_after: 320 ms, longest: 2 s}
  done: D
  repeat: F
  slower: E
  faster: T
  speeds: [6, 6.5, 7, 7.5, 8, 8.5, 9, 9.5, 10, 10.5, 11, 11.5, 12, 12.5, 13, 13.5,
           14, 15, 16, 17, 18, 19, 20, 21, 23, 25, 28, 31, 35, 39, 42, 45]
  digits_after: {N: 3}
  # Standard digits. A or B follows where the paddles are iambic.
  restore: S
  record_press: 700 ms
