//! Stands in for the modelled keyer's host port on systems other than Linux.

use keyrig_core::error::{Error, Result};

use crate::HostPort;

/// There is never one.
pub struct Terminal {
    /// What a program would open.
    pub name: String,
}

impl Terminal {
    /// Says what is needed.
    pub fn new() -> Result<Self> {
        Err(Error::input("the simulated WinKeyer", "it needs the pseudo-terminals of Linux", "run it on Linux"))
    }

    /// Is never reached.
    pub fn exchange(&mut self, _: &mut dyn HostPort) -> Result<()> {
        Ok(())
    }
}
