//! The configuration in flash, and what the keyer keeps in its EEPROM.

use embassy_stm32::pac::FLASH;
use embedded_storage::nor_flash::{self, ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};
use keyrig_firmware::layout::LABEL_START;
use keyrig_firmware::layout::stm32l0::{CALIBRATION, CONFIGURATION, LABEL, STORAGE};

use super::power;

const PERSONAL_BYTES: usize = (LABEL.end - CONFIGURATION.start) as usize;
const KEYS: [u32; 2] = [0x89AB_CDEF, 0x0203_0405];
const WORD_BYTES: usize = 4;

/// The part of the image that `keyrig image` fills in.
#[unsafe(link_section = ".keyer")]
#[used]
static PERSONAL: [u8; PERSONAL_BYTES] = {
    let mut blank = [0xFF; PERSONAL_BYTES];
    let (_, label) = blank.split_at_mut(CONFIGURATION.end as usize - CONFIGURATION.start as usize);
    label.split_at_mut(LABEL_START.len()).0.copy_from_slice(&LABEL_START);
    blank
};

/// Read by address, since the compiler believes that it knows what the static holds.
pub fn configuration() -> &'static [u8] {
    // SAFETY: this is flash, and the keyer never writes there.
    unsafe { core::slice::from_raw_parts(CONFIGURATION.start as *const u8, CONFIGURATION.len()) }
}

/// The RC oscillator's correction. Its complement stands beside it, which shows up a write that was cut short.
pub fn correction() -> Option<i16> {
    let word = read(CALIBRATION);
    (word as u16 == !(word >> 16) as u16).then_some(word as i16)
}

/// The word is in the bank that the program is not in, so the keyer runs on while it is written.
pub fn begin_storing_correction(correction: i16) {
    begin_writing(CALIBRATION, u32::from(!correction as u16) << 16 | u32::from(correction as u16));
}

/// Whether no write is going on. The EEPROM is then locked again.
pub fn is_at_rest() -> bool {
    if FLASH.sr().read().bsy() {
        return false;
    }
    if !FLASH.pecr().read().pelock() {
        FLASH.pecr().modify(|w| w.set_pelock(true));
    }
    true
}

fn read(address: u32) -> u32 {
    // SAFETY: every caller gives a whole word of the EEPROM.
    unsafe { (address as *const u32).read_volatile() }
}

fn begin_writing(address: u32, word: u32) {
    while !is_at_rest() {}
    KEYS.into_iter().for_each(|key| FLASH.pekeyr().write_value(key));
    // SAFETY: every caller gives a whole word of the EEPROM, to which there is no reference.
    unsafe { (address as *mut u32).write_volatile(word) };
}

/// The storage area as the NOR flash that the store expects: every bit is inverted, so that erased is all ones.
pub struct Eeprom;

impl Eeprom {
    /// A word takes milliseconds, so one that is right already is left alone. The store reads back what it wrote.
    fn put(offset: u32, word: u32) {
        let address = STORAGE.start + offset;
        if read(address) != !word {
            power::feed_watchdog();
            begin_writing(address, !word);
            while !is_at_rest() {}
        }
    }
}

impl ErrorType for Eeprom {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Eeprom {
    const READ_SIZE: usize = WORD_BYTES;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        nor_flash::check_read(self, offset, bytes.len())?;
        for (address, word) in (STORAGE.start + offset..).step_by(WORD_BYTES).zip(bytes.as_chunks_mut().0) {
            *word = (!read(address)).to_le_bytes();
        }
        Ok(())
    }

    fn capacity(&self) -> usize {
        STORAGE.len()
    }
}

impl NorFlash for Eeprom {
    const WRITE_SIZE: usize = WORD_BYTES;
    /// One of the store's slots.
    const ERASE_SIZE: usize = 1024;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        nor_flash::check_erase(self, from, to)?;
        (from..to).step_by(WORD_BYTES).for_each(|offset| Self::put(offset, u32::MAX));
        Ok(())
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        nor_flash::check_write(self, offset, bytes.len())?;
        for (offset, word) in (offset..).step_by(WORD_BYTES).zip(bytes.as_chunks().0) {
            Self::put(offset, u32::from_le_bytes(*word));
        }
        Ok(())
    }
}
