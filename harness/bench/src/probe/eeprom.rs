//! Erasing an STM32L0's EEPROM, which probe-rs does not count as part of the chip's flash.

use std::ops::Range;

const CONTROL: u32 = 0x4002_2004;
const KEY: u32 = 0x4002_200C;
const STATUS: u32 = 0x4002_2018;
const KEYS: [u32; 2] = [0x89AB_CDEF, 0x0203_0405];
const LOCKED: u32 = 1;
const BUSY: u32 = 1;
/// A word takes 4 ms at the most, and no probe reads one in under 4 µs.
const MOST_POLLS: usize = 1_000;

/// The memory of a chip whose processor is halted.
pub trait Words {
    type Error;
    fn read(&mut self, address: u32) -> Result<u32, Self::Error>;
    fn write(&mut self, address: u32, word: u32) -> Result<(), Self::Error>;
}

/// Erases each word that is not zero already, and says whether all are zero then.
pub fn erase<W: Words>(chip: &mut W, area: Range<u32>) -> Result<bool, W::Error> {
    if chip.read(CONTROL)? & LOCKED != 0 {
        KEYS.into_iter().try_for_each(|key| chip.write(KEY, key))?;
    }
    let mut is_blank = true;
    for address in area.step_by(size_of::<u32>()) {
        if chip.read(address)? != 0 {
            chip.write(address, 0)?;
            await_rest(chip)?;
            is_blank &= chip.read(address)? == 0;
        }
    }
    chip.write(CONTROL, LOCKED).map(|()| is_blank)
}

fn await_rest<W: Words>(chip: &mut W) -> Result<(), W::Error> {
    for _ in 0..MOST_POLLS {
        if chip.read(STATUS)? & BUSY == 0 {
            break;
        }
    }
    Ok(())
}
