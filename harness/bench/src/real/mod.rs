//! A bench of real instruments, described by a bench file.
//!
//! The analyzer, the relays, the thermometer and the watchdog each have a thread, so that none can
//! hold up a test or another's shutdown. Any of them raises the one alarm that ends the run.

mod alarm;
pub(crate) mod analyzer;
mod guard;
mod host;
pub(crate) mod link;
mod lock;
mod meter;
pub mod rehearsal;
pub(crate) mod relays;
pub(crate) mod rig;
pub(crate) mod supply;
pub(crate) mod thermometer;
pub(crate) mod usb;
mod watchdog;
mod witness;

use keyrig_core::error::Result;

pub use self::host::SerialHost;
use self::link::Link;
use self::lock::Locks;
use self::rig::{Rig, Wiring};
use crate::file::{BenchFile, Connection};
use crate::{Bench, Flasher};

/// Every stand-in that can introduce itself says this, which marks the run as simulated.
const STAND_IN: &str = "KEYRIG-REHEARSAL";

fn says_stand_in(identity: &str) -> bool {
    identity.contains(STAND_IN)
}

/// Takes a supply or a meter by whichever connection the bench file gives it, if any.
fn connect(file: &BenchFile, connection: Connection, locks: &mut Locks) -> Result<Option<Link>> {
    let role = connection.role;
    Ok(Some(match (connection.port, connection.address, connection.usb_port) {
        (Some(port), ..) => {
            let port = file.serial_port(port);
            locks.take_port(&port)?;
            Link::serial(role, &port, connection.baud)?
        }
        (None, Some(address), _) => {
            locks.take(&format!("{role} at {address}"))?;
            Link::tcp(role, address)?
        }
        (None, None, Some(usb_port)) => {
            locks.take(&format!("USB port {usb_port}"))?;
            supply::usbtmc::open(role, usb_port)?
        }
        (None, None, None) => return Ok(None),
    }))
}

/// Locks the instruments, makes the bench safe and starts the analyzer. The keyer has no power yet.
pub fn open(file: &BenchFile, flasher: Option<Box<dyn Flasher>>) -> Result<Box<dyn Bench>> {
    Ok(Box::new(Rig::open(file, flasher, Wiring::Trusted)?))
}
