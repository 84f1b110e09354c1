//! What a chip keeps without power: its flash and its EEPROM.

use std::io::{ErrorKind, Read};
use std::path::PathBuf;

use keyrig_core::error::{Error, Result};
use keyrig_formats::output;

use super::process::{Process, fault};
use super::protocol::{Answer, Order};
use crate::image::Piece;

/// So that an adapter needs no long lines.
const BYTES_IN_A_LOAD: usize = 256;

#[derive(Default)]
pub struct Memory {
    /// Later pieces lie over earlier ones.
    flash: Vec<Piece>,
    /// Empty until the emulator has said what the chip has, and for a chip with none.
    eeprom: Vec<u8>,
    file: Option<PathBuf>,
}

impl Memory {
    pub fn program(&mut self, pieces: impl IntoIterator<Item = Piece>) {
        let pieces: Vec<Piece> = pieces.into_iter().collect();
        self.flash.retain(|(address, old)| !pieces.iter().any(|(at, new)| at == address && new.len() == old.len()));
        self.flash.extend(pieces);
    }

    /// Fills the EEPROM from `path` if that exists, and keeps it there from now on.
    pub fn keep_eeprom_in(&mut self, path: PathBuf) -> Result<()> {
        let size = self.eeprom.len();
        if size == 0 {
            return Err(Error::input(
                path.display(),
                "this chip has no EEPROM",
                "remove `eeprom:` from the bench file",
            ));
        }
        let mut bytes = Vec::new();
        match std::fs::File::open(&path).and_then(|file| file.take(size as u64 + 1).read_to_end(&mut bytes)) {
            Ok(read) if read == size => self.eeprom = bytes,
            Ok(_) => {
                let cause = format!("is not the {size} raw bytes of this chip's EEPROM");
                return Err(Error::input(path.display(), cause, "remove it to start afresh, or name another file"));
            }
            Err(error) if error.kind() == ErrorKind::NotFound => output::write(&path, &self.eeprom)?,
            Err(error) => return Err(Error::unreadable(&path, &error)),
        }
        self.file = Some(path);
        Ok(())
    }

    /// Puts it into a chip that is about to start.
    pub fn hand_to(&self, process: &mut Process) {
        for (start, bytes) in &self.flash {
            for (index, part) in bytes.chunks(BYTES_IN_A_LOAD).enumerate() {
                process.tell(&Order::Load(start.wrapping_add((index * BYTES_IN_A_LOAD) as u32), part));
            }
        }
        if !self.eeprom.is_empty() {
            process.tell(&Order::Eeprom(&self.eeprom));
        }
    }

    /// Takes it back from what a chip answered to `off`.
    pub fn take_back(&mut self, answers: Vec<Answer>) -> Result<()> {
        for answer in answers {
            match answer {
                Answer::Load(address, bytes) => self.program([(address, bytes)]),
                Answer::Eeprom(bytes) if !self.eeprom.is_empty() && bytes.len() != self.eeprom.len() => {
                    return Err(fault(format!(
                        "gave back {} bytes of an EEPROM of {}",
                        bytes.len(),
                        self.eeprom.len()
                    )));
                }
                Answer::Eeprom(bytes) if bytes != self.eeprom => {
                    self.eeprom = bytes;
                    self.file.iter().try_for_each(|path| output::write(path, &self.eeprom))?;
                }
                _ => {}
            }
        }
        Ok(())
    }
}
