//! A modelled keyer's host port, on a pseudo-terminal that any program can open.

use std::time::Duration;

use keyrig_core::error::{Error, Result};
use serialport::{ClearBuffer, SerialPort};

use crate::HostPort;
use crate::real::link::Transport;

/// The keyer's end of the terminal.
pub struct Terminal {
    near: Box<dyn SerialPort>,
    /// What a program opens.
    pub name: String,
    is_open: bool,
}

impl Terminal {
    /// Makes one that nobody has opened yet.
    pub fn new() -> Result<Self> {
        #[cfg(target_os = "linux")]
        {
            let (near, far) = serialport::TTYPort::pair().map_err(|error| super::trouble(error.into()))?;
            // The far end is let go, so that the terminal hangs up when its user closes it.
            if let Some(name) = far.name() {
                return Ok(Self { near: Box::new(near), name, is_open: false });
            }
        }
        Err(Error::input("the simulated WinKeyer", "it needs the pseudo-terminals of Linux", "run it on Linux"))
    }

    /// Passes on whatever either side has for the other, and that the terminal has been opened or closed.
    pub fn exchange(&mut self, keyer: &mut dyn HostPort) -> Result<()> {
        let received = self.near.receive(Duration::ZERO);
        if std::mem::replace(&mut self.is_open, received.is_ok()) != received.is_ok() {
            keyer.set_open(self.is_open)?;
        }
        let Ok(bytes) = received else {
            // What the last user left unread must not start anything for the next.
            self.near.clear(ClearBuffer::Input).ok();
            return keyer.take_replies().map(drop);
        };
        if !bytes.is_empty() {
            keyer.write(&bytes)?;
        }
        let replies: Vec<u8> = keyer.take_replies()?.into_iter().map(|(_, byte)| byte).collect();
        // A user who reads nothing loses replies, and never holds up the keyer.
        self.near.set_timeout(Duration::ZERO).ok();
        replies.chunks(1).try_for_each(|byte| self.near.write_all(byte)).ok();
        Ok(())
    }
}
