//! Erasing an STM32L0's EEPROM, which probe-rs does not count as part of the chip's flash.

use std::ops::Range;

use probe_rs::{Core, Error, MemoryInterface};

const CONTROL: u64 = 0x4002_2004;
const KEY: u64 = 0x4002_200C;
const STATUS: u64 = 0x4002_2018;
const KEYS: [u32; 2] = [0x89AB_CDEF, 0x0203_0405];
const LOCKED: u32 = 1;
const BUSY: u32 = 1;
/// A word takes 4 ms at the most, and no probe reads one in under 4 µs.
const MOST_POLLS: usize = 1_000;

/// Erases each word that is not zero already, and says whether all are zero then. The processor must be halted.
pub fn erase(chip: &mut Core, area: Range<u32>) -> Result<bool, Error> {
    if chip.read_word_32(CONTROL)? & LOCKED != 0 {
        KEYS.into_iter().try_for_each(|key| chip.write_word_32(KEY, key))?;
    }
    let mut is_blank = true;
    for address in area.step_by(size_of::<u32>()).map(u64::from) {
        if chip.read_word_32(address)? != 0 {
            chip.write_word_32(address, 0)?;
            await_rest(chip)?;
            is_blank &= chip.read_word_32(address)? == 0;
        }
    }
    chip.write_word_32(CONTROL, LOCKED).map(|()| is_blank)
}

fn await_rest(chip: &mut Core) -> Result<(), Error> {
    for _ in 0..MOST_POLLS {
        if chip.read_word_32(STATUS)? & BUSY == 0 {
            break;
        }
    }
    Ok(())
}
