//! The data EEPROM, and the registers that guard it and the flash. Only a probe's program writes the flash.

use keyrig_firmware::layout::stm32l0::EEPROM;

use super::{MILLISECOND, Moment, Refusal, UNKNOWN_REGISTER, only};

const KEYS: [u32; 2] = [0x89AB_CDEF, 0x0203_0405];
const FLASH_KEYS: [u32; 2] = [0x8C9D_AEBF, 0x1314_1516];
// FLASH_PECR. The first lock is the EEPROM's, and closing it closes the flash's too.
const LOCKED: u32 = 1 << 0;
const FLASH_LOCKED: u32 = 1 << 1;
const OPTIONS_LOCKED: u32 = 1 << 2;
const IN_FLASH: u32 = 1 << 3;
const ERASE: u32 = 1 << 9;
const HALF_PAGE: u32 = 1 << 10;
const PAGE_WORDS: usize = 32;
/// As they leave the factory: no protection, and no watchdog until the program starts one.
const OPTIONS: u32 = 0x8070_00AA;
const ERROR_FLAGS: u32 = 0xF00;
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
    flash_keys_given: usize,
    /// What a write to the flash will do.
    operation: u32,
    access: u32,
    /// The word that was written last, and when that is done.
    written: (usize, Moment),
    random: fastrand::Rng,
}

impl Eeprom {
    pub fn new(random: fastrand::Rng) -> Self {
        Self {
            words: vec![0; EEPROM.len() / 4],
            keys_given: 0,
            flash_keys_given: 0,
            operation: 0,
            access: 0,
            written: (0, 0.0),
            random,
        }
    }

    /// A word whose write is cut short may hold anything.
    pub fn reset(&mut self, now: Moment) {
        if self.is_busy(now) {
            self.words[self.written.0] = self.random.u32(..);
        }
        self.lock();
        (self.access, self.written) = (0, (0, 0.0));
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

    /// Erases the page of that word, or writes the word. It takes no time here.
    pub fn program(&self, flash: &mut [u32], index: usize, word: u32) -> Result<(), Refusal> {
        match self.operation ^ IN_FLASH {
            _ if self.flash_keys_given < FLASH_KEYS.len() => return Err("while the flash is locked"),
            ERASE => flash[index - index % PAGE_WORDS..][..PAGE_WORDS].fill(0),
            HALF_PAGE if flash[index] == 0 => flash[index] = word,
            HALF_PAGE => return Err("which has not been erased"),
            _ => return Err("in a way that is not modelled"),
        }
        Ok(())
    }

    pub fn read(&self, offset: u32, now: Moment) -> Result<u32, Refusal> {
        match offset {
            0x00 => Ok(self.access),
            0x04 => Ok(self.locks() | self.operation),
            0x18 => Ok(if self.is_busy(now) { BUSY } else { 0 }),
            0x1C => Ok(OPTIONS),
            _ => Err(UNKNOWN_REGISTER),
        }
    }

    pub fn write(&mut self, offset: u32, value: u32, now: Moment) -> Result<(), Refusal> {
        match offset {
            0x00 => self.access = only(PREFETCH, value)?,
            0x04 | 0x0C if self.is_busy(now) => return Err("while the EEPROM is busy"),
            0x04 if value & LOCKED != 0 => only(LOCKED | FLASH_LOCKED | OPTIONS_LOCKED, value).map(|_| self.lock())?,
            0x04 if value & FLASH_LOCKED != 0 => self.flash_keys_given = 0,
            0x04 => self.operation = only(IN_FLASH | ERASE | HALF_PAGE, value & !OPTIONS_LOCKED)?,
            0x0C if KEYS.get(self.keys_given) == Some(&value) => self.keys_given += 1,
            0x10 if self.locks() & LOCKED == 0 && FLASH_KEYS.get(self.flash_keys_given) == Some(&value) => {
                self.flash_keys_given += 1
            }
            0x0C | 0x10 => return Err("which is not the next key"),
            // What would raise one of these stops the run instead.
            0x18 => drop(only(ERROR_FLAGS, value)?),
            _ => return Err(UNKNOWN_REGISTER),
        }
        Ok(())
    }

    fn lock(&mut self) {
        (self.keys_given, self.flash_keys_given, self.operation) = (0, 0, 0);
    }

    fn locks(&self) -> u32 {
        let unless_open = |given: usize, lock: u32| if given < KEYS.len() { lock } else { 0 };
        unless_open(self.keys_given, LOCKED) | unless_open(self.flash_keys_given, FLASH_LOCKED) | OPTIONS_LOCKED
    }
}
