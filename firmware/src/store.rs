//! Keeps [`Saved`] in NOR flash, so that a loss of power leaves the old value or the new.
//!
//! The flash is a ring of 1 KiB slots. Each save takes the next blank one, and a sector is erased as
//! the ring enters it, so all wear alike and the newest value is never touched.
//!
//! | Bytes | Meaning |
//! | --- | --- |
//! | 4 | sequence number, little-endian; the highest is the newest |
//! | 4 | its complement |
//! | up to 800 | an encoded [`Saved`], which has its own version and checksum |
//!
//! A cut write only clears bits and a cut erase only sets them, so neither can change both a number
//! and its complement to match.

use embedded_storage::nor_flash::NorFlash;

use crate::envelope::FormatError;
use crate::saved::Saved;

const SLOT_BYTES: usize = 1024;
const HEADER_BYTES: usize = 8;
const BLANK: Slot = [0xFF; SLOT_BYTES];
const _: () = assert!(HEADER_BYTES + Saved::MAX_BYTES <= SLOT_BYTES);

type Slot = [u8; SLOT_BYTES];

/// A wear-levelled store in the whole of a flash of two sectors or more.
#[derive(Debug)]
pub struct Store<F>(pub F);

struct Record {
    slot: usize,
    sequence: u32,
}

impl<F: NorFlash> Store<F> {
    const SLOTS_PER_SECTOR: usize = F::ERASE_SIZE / SLOT_BYTES;

    /// The newest whole value, or the default if there is none that this release can read.
    pub fn load(&mut self) -> Saved {
        let mut contents = BLANK;
        let newest = self.newest(&mut contents).filter(|record| self.read(record.slot, &mut contents).is_ok());
        newest.and_then(|_| Saved::decode(&contents[HEADER_BYTES..]).ok()).unwrap_or_default()
    }

    /// Writes `saved` and reads it back. If that fails in every free slot, the old value stands.
    #[must_use]
    pub fn save(&mut self, saved: &Saved) -> bool {
        // One buffer does for all, since a small chip has little stack.
        let mut contents = BLANK;
        let newest = self.newest(&mut contents);
        contents = BLANK;
        if saved.encode(&mut contents[HEADER_BYTES..]).is_err() {
            return false;
        }
        let (first, sequence, free) = match newest {
            Some(record) if self.holds(record.slot, &contents, HEADER_BYTES).unwrap_or(false) => return true,
            // Stops short of the sector that holds the old value.
            Some(Record { slot, sequence }) => {
                (slot + 1, sequence.wrapping_add(1), self.slots() - 1 - slot % Self::SLOTS_PER_SECTOR)
            }
            None => (0, 0, self.slots()),
        };
        contents[..4].copy_from_slice(&sequence.to_le_bytes());
        contents[4..HEADER_BYTES].copy_from_slice(&(!sequence).to_le_bytes());
        (first..first + free).any(|slot| self.fill(slot % self.slots(), &contents).is_ok_and(|held| held))
    }

    fn slots(&self) -> usize {
        self.0.capacity() / SLOT_BYTES
    }

    /// Whether the slot now holds `contents`.
    fn fill(&mut self, slot: usize, contents: &Slot) -> Result<bool, F::Error> {
        let offset = (slot * SLOT_BYTES) as u32;
        // Even if it looks blank: an erase that was cut short leaves cells that do not last.
        if slot.is_multiple_of(Self::SLOTS_PER_SECTOR) {
            self.0.erase(offset, offset + F::ERASE_SIZE as u32)?;
        }
        if !self.holds(slot, &BLANK, 0)? {
            return Ok(false);
        }
        self.0.write(offset, contents)?;
        self.holds(slot, contents, 0)
    }

    /// Whether the slot agrees with `contents` from that byte on.
    fn holds(&mut self, slot: usize, contents: &Slot, from: usize) -> Result<bool, F::Error> {
        let mut found = [0; HEADER_BYTES];
        for (offset, wanted) in
            (slot * SLOT_BYTES + from..).step_by(found.len()).zip(contents[from..].as_chunks::<HEADER_BYTES>().0)
        {
            self.0.read(offset as u32, &mut found)?;
            if found != *wanted {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn read(&mut self, slot: usize, contents: &mut Slot) -> Result<(), F::Error> {
        self.0.read((slot * SLOT_BYTES) as u32, contents)
    }

    fn newest(&mut self, buffer: &mut Slot) -> Option<Record> {
        (0..self.slots()).filter_map(|slot| self.record(slot, buffer)).max_by_key(|record| record.sequence)
    }

    /// A value that a later release wrote counts too.
    fn record(&mut self, slot: usize, buffer: &mut Slot) -> Option<Record> {
        self.read(slot, buffer).ok()?;
        let (words, _) = buffer.as_chunks();
        let sequence = u32::from_le_bytes(words[0]);
        let is_whole = u32::from_le_bytes(words[1]) == !sequence
            && !matches!(Saved::decode(&buffer[HEADER_BYTES..]), Err(FormatError::Damaged));
        is_whole.then_some(Record { slot, sequence })
    }
}
