//! The data EEPROM, and the registers that guard it and the flash.

use keyrig_firmware::layout::stm32l0::EEPROM;

use super::{MILLISECOND, Moment, Refusal, UNKNOWN_REGISTER, only};

const KEYS: [u32; 2] = [0x89AB_CDEF, 0x0203_0405];
/// Of the EEPROM. The next two bits, of the flash and the option bytes, stay set.
const LOCKED: u32 = 1 << 0;
const OTHER_LOCKS: u32 = 0b110;
const BUSY: u32 = 1 << 0;
const PREFETCH: u32 = 1 << 1;
/// To erase a word, or to write one that is erased. Anything else takes both.
const WORD_TIME: f64 = 3.3 * MILLISECOND;
/// The words before this one share a bank with the program.
const SECOND_BANK: usize = 0xC00 / 4;

pub struct Eeprom {
    pub words: Vec<u32>,
    /// How many of the keys have been given. Both unlock it.
    keys_given: usize,
    access: u32,
    /// The word that was written last, and when that is done.
    written: (usize, Moment),
    random: fastrand::Rng,
}

impl Eeprom {
    pub fn new(random: fastrand::Rng) -> Self {
        Self { words: vec![0; EEPROM.len() / 4], keys_given: 0, access: 0, written: (0, 0.0), random }
    }

    /// A word whose write is cut short may hold anything.
    pub fn reset(&mut self, now: Moment) {
        if self.is_busy(now) {
            self.words[self.written.0] = self.random.u32(..);
        }
        (self.keys_given, self.access, self.written) = (0, 0, (0, 0.0));
    }

    pub fn is_busy(&self, now: Moment) -> bool {
        now < self.written.1
    }

    /// The word, and the moment until which the processor waits for it.
    pub fn load(&self, address: u32) -> (u32, Moment) {
        let index = (address - EEPROM.start) as usize / 4;
        let is_same_bank = (index < SECOND_BANK) == (self.written.0 < SECOND_BANK);
        (self.words[index], if is_same_bank { self.written.1 } else { 0.0 })
    }

    /// Returns the moment until which the processor cannot fetch its program.
    pub fn store(&mut self, address: u32, word: u32, now: Moment) -> Result<Moment, Refusal> {
        if self.keys_given < KEYS.len() || self.is_busy(now) {
            return Err("while the EEPROM is locked or busy");
        }
        let index = (address - EEPROM.start) as usize / 4;
        let old = std::mem::replace(&mut self.words[index], word);
        self.written = (index, now + if old == 0 || word == 0 { WORD_TIME } else { 2.0 * WORD_TIME });
        Ok(if index < SECOND_BANK { self.written.1 } else { now })
    }

    pub fn read(&self, offset: u32, now: Moment) -> Result<u32, Refusal> {
        match offset {
            0x00 => Ok(self.access),
            0x04 => Ok(OTHER_LOCKS | u32::from(self.keys_given < KEYS.len())),
            0x18 => Ok(if self.is_busy(now) { BUSY } else { 0 }),
            _ => Err(UNKNOWN_REGISTER),
        }
    }

    pub fn write(&mut self, offset: u32, value: u32, now: Moment) -> Result<(), Refusal> {
        match offset {
            0x00 => self.access = only(PREFETCH, value)?,
            0x04 | 0x0C if self.is_busy(now) => return Err("while the EEPROM is busy"),
            0x04 if value & !OTHER_LOCKS == LOCKED => self.keys_given = 0,
            0x0C if KEYS.get(self.keys_given) == Some(&value) => self.keys_given += 1,
            0x0C => return Err("which is not the next key"),
            _ => return Err(UNKNOWN_REGISTER),
        }
        Ok(())
    }
}
