//! A bench of real instruments, described by a bench file.
//!
//! The analyzer, the relays, the thermometer and the watchdog each have a thread, so that none can
//! hold up a test or another's shutdown. Any of them raises the one alarm that ends the run.

mod alarm;
pub(crate) mod analyzer;
mod guard;
pub(crate) mod link;
mod lock;
pub mod rehearsal;
pub(crate) mod relays;
pub(crate) mod rig;
pub(crate) mod supply;
pub(crate) mod thermometer;
pub(crate) mod usb;
mod watchdog;
mod witness;

use keyrig_core::error::Result;

use self::rig::{Rig, Wiring};
use crate::file::BenchFile;
use crate::{Bench, Flasher};

/// Every stand-in that can introduce itself says this, which marks the run as simulated.
const STAND_IN: &str = "KEYRIG-REHEARSAL";

fn says_stand_in(identity: &str) -> bool {
    identity.contains(STAND_IN)
}

/// Locks the instruments, makes the bench safe and starts the analyzer. The keyer has no power yet.
pub fn open(file: &BenchFile, flasher: Option<Box<dyn Flasher>>) -> Result<Box<dyn Bench>> {
    Ok(Box::new(Rig::open(file, flasher, Wiring::Trusted)?))
}
