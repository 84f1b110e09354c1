# Full or semi break-in: PTT may drop between marks or between words, but covers every mark.
version: 1
ptt_holds: no
