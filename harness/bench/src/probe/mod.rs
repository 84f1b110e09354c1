//! A debug probe: programming a board, by itself or as one of a real bench's instruments.

#[cfg(feature = "probe")]
mod eeprom;
#[cfg_attr(not(feature = "probe"), path = "no_programmer.rs")]
mod programmer;

pub use programmer::Programmer;

use keyrig_core::error::Result;

use crate::Flasher;
use crate::image::Image;

/// Writes only what has changed, since a plan may reprogram the keyer for every test.
pub(crate) struct ProbeFlasher {
    programmer: Programmer,
    written: Image,
}

impl ProbeFlasher {
    pub fn new(programmer: Programmer) -> Self {
        Self { programmer, written: Image::default() }
    }
}

impl Flasher for ProbeFlasher {
    fn program(&mut self, image: &Image) -> Result<()> {
        // After a write that fails, nothing is known of the flash.
        let earlier = std::mem::take(&mut self.written);
        self.programmer.program(&image.changes_from(&earlier))?;
        self.written = image.clone();
        Ok(())
    }
}
