//! How long another process is waited for.

use std::time::{Duration, Instant};

use keyrig_core::error::Result;

use crate::interrupt;

/// The longest that one wait lasts before Ctrl-C is looked for.
pub const GLANCE: Duration = Duration::from_secs(1);

/// Time in which keyrig itself stood still, as after Ctrl-Z, is not held against the other process.
pub struct Patience {
    most: Duration,
    waited: Duration,
    looked: Instant,
}

impl Patience {
    pub fn of(most: Duration) -> Self {
        Self { most, waited: Duration::ZERO, looked: Instant::now() }
    }

    /// Whether any is left. Ctrl-C spares the first moments, in which an emulator hands over its EEPROM.
    pub fn lasts(&mut self) -> Result<bool> {
        let before = std::mem::replace(&mut self.looked, Instant::now());
        self.waited += (self.looked - before).min(2 * GLANCE);
        if self.waited >= GLANCE {
            interrupt::check()?;
        }
        Ok(self.waited < self.most)
    }
}
