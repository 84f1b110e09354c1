//! A modelled keyer's host port, on a pseudo-terminal that any program can open.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::time::Duration;

use inotify::{EventMask, Inotify, WatchMask};
use keyrig_core::error::Result;
use serialport::{ClearBuffer, SerialPort, TTYPort};

use crate::HostPort;
use crate::drivers::link::Transport;

/// The keyer's end of the terminal.
pub struct Terminal {
    near: Box<dyn SerialPort>,
    /// What a program opens.
    pub name: String,
    /// As the keyer has been told.
    is_open: bool,
    /// The terminal itself does not show that it was closed, if it has been opened again since.
    comings_and_goings: Inotify,
    users: usize,
}

impl Terminal {
    /// Makes one that nobody has opened yet.
    pub fn new() -> Result<Self> {
        let make = || {
            let (near, far) = TTYPort::pair()?;
            let name = far.name().ok_or(io::ErrorKind::NotFound)?;
            // The far end is let go, so that the terminal hangs up when its user closes it.
            drop(far);
            let comings_and_goings = Inotify::init()?;
            comings_and_goings.watches().add(&name, WatchMask::OPEN | WatchMask::CLOSE)?;
            Ok(Self { near: Box::new(near), name, is_open: false, comings_and_goings, users: 0 })
        };
        make().map_err(super::backplane::trouble)
    }

    /// Passes on whatever either side has for the other, and that the terminal has been opened or closed.
    pub fn exchange(&mut self, keyer: &mut dyn HostPort) -> Result<()> {
        let had_bytes = self.near.bytes_to_read().is_ok_and(|count| count > 0);
        let received = self.near.receive(Duration::ZERO);
        if (self.last_user_left() || received.is_err()) && std::mem::take(&mut self.is_open) {
            keyer.set_open(false)?;
            keyer.take_replies()?;
            self.drop_unread_replies().ok();
        }
        let Ok(bytes) = received else {
            // What the last user wrote as it left must not start anything for the next, who may be writing by now.
            if had_bytes {
                self.near.clear(ClearBuffer::Input).ok();
            }
            self.users = 0;
            return Ok(());
        };
        if !std::mem::replace(&mut self.is_open, true) {
            keyer.set_open(true)?;
        }
        if !bytes.is_empty() {
            keyer.write(&bytes)?;
        }
        // A user who reads nothing loses replies, and never holds up the keyer.
        self.near.set_timeout(Duration::ZERO).ok();
        keyer.take_replies()?.into_iter().try_for_each(|(_, byte)| self.near.write_all(&[byte])).ok();
        Ok(())
    }

    /// Whether nobody has had it open, at some moment since the last call.
    fn last_user_left(&mut self) -> bool {
        let (mut buffer, mut has_left) = ([0; 4_096], false);
        for event in self.comings_and_goings.read_events(&mut buffer).into_iter().flatten() {
            self.users =
                if event.mask.contains(EventMask::OPEN) { self.users + 1 } else { self.users.saturating_sub(1) };
            has_left |= self.users == 0;
        }
        has_left
    }

    /// A serial port forgets them as it closes. A terminal would keep them for its next user.
    fn drop_unread_replies(&self) -> io::Result<u64> {
        let mut far = File::options().read(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).open(&self.name)?;
        io::copy(&mut far, &mut io::sink())
    }
}
