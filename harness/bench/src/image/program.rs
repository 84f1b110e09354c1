//! Anyone's firmware, for any chip: bytes and where they go.

use std::path::{Path, PathBuf};

use keyrig_core::error::{Error, Result};
use keyrig_firmware::layout::{LABEL, LABEL_START};
use object::elf::{EM_ARM, EM_AVR};

use super::{Target, elf, hex, read_file, uf2};

/// The most flash that an RP2040 can address, which is more than any of the others.
const MOST_BYTES: usize = 16 << 20;

/// An address, and the bytes that begin there.
pub type Piece = (u32, Vec<u8>);

/// The kinds of chip that keyrig has an emulator's adapter for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Avr,
    Pic,
    Rp2040,
}

/// A HEX, ELF or UF2 file that has been read.
pub struct Program {
    pub path: PathBuf,
    /// Of the file, as `sha256sum` prints it.
    pub sha256: String,
    pub pieces: Vec<Piece>,
}

impl Program {
    /// Refuses a file that says it is for another family. A HEX file does not say.
    pub fn load(path: &Path, family: Option<Family>) -> Result<Self> {
        const FIX: &str = "name the HEX, ELF or UF2 file that you would program this chip with";
        let file = read_file(path, FIX)?;
        let pieces = pieces_of(&file, family).map_err(|cause| Error::input(path.display(), cause, FIX))?;
        Ok(Self { path: path.to_owned(), sha256: keyrig_formats::hash::sha256(&file), pieces })
    }

    /// Whether it bears the label of keyrig's own firmware.
    pub fn is_keyrigs(&self) -> bool {
        let [tag @ .., _version] = LABEL_START;
        self.pieces.iter().any(|(start, bytes)| {
            let label = LABEL.start.checked_sub(*start).and_then(|offset| bytes.get(offset as usize..));
            label.is_some_and(|label| label.starts_with(&tag))
        })
    }
}

fn pieces_of(file: &[u8], family: Option<Family>) -> Result<Vec<Piece>, String> {
    let (pieces, made_for) = if file.starts_with(elf::MAGIC) {
        let (machine, pieces) = elf::pieces(file)?;
        let known = [(EM_AVR, Family::Avr), (EM_ARM, Family::Rp2040)];
        let is_for_stm32 = pieces.iter().any(|&(address, _)| Target::loading_at(address) == Target::Stm32l0);
        let machine = machine.filter(|&machine| machine != EM_ARM || !is_for_stm32);
        (pieces, known.into_iter().find_map(|(known, family)| (Some(known) == machine).then_some(family)))
    } else if file.starts_with(uf2::MAGIC) {
        let (is_for_rp2040, pieces) = uf2::pieces(file)?;
        (pieces, is_for_rp2040.then_some(Family::Rp2040))
    } else {
        (hex::pieces(file)?, family)
    };
    if family.is_some() && made_for != family {
        return Err("is for another kind of chip than the bench file's".to_owned());
    }
    match pieces.iter().map(|(_, bytes)| bytes.len()).sum() {
        0 => Err("holds no program".to_owned()),
        1..=MOST_BYTES => Ok(pieces),
        _ => Err("loads more than the limit of 16 MiB".to_owned()),
    }
}
