//! LCUS relay boards: a CH340 serial bridge and four-byte frames.
//!
//! Status replies differ between boards or never come, so none is asked for. The analyzer shows
//! whether a relay has moved.

use std::time::Duration;

use keyrig_core::error::Result;

use super::connection::serial_board;
use super::driver::{Driver, Sign};
use super::entry::Role;
use super::link::Link;
use super::relay_board::{RelayBoard, Relays};
use super::usb::CH340;

pub const DRIVER: Driver = Driver {
    name: Some("lcus"),
    roles: &[Role::Relays],
    sign: Sign::SerialPort { id: CH340, what: "LCUS relays", usual_port: "/dev/ttyUSB0" },
    read: |entry| serial_board(entry, |_| PAUSE, |link, count| Lcus { link, count }),
};

/// The board has no frame delimiter but silence. A longer one would part the paddles of a squeeze further.
const PAUSE: Duration = Duration::from_millis(10);
/// The silence before a frame that is repeated for safety's sake, in case the usual one is too short.
const LONG_PAUSE: Duration = Duration::from_millis(50);
/// How often such a frame is repeated.
const REPEATS: usize = 2;

struct Lcus {
    link: Link,
    count: u8,
}

impl Lcus {
    fn send(&mut self, relay: u8, closed: bool) -> Result<()> {
        let state = u8::from(closed);
        self.link.send(&[0xA0, relay, state, 0xA0 + relay + state])
    }

    /// Nothing tells of a lost frame, so these are sent again, slowly.
    fn repeat(&mut self, frames: &[(u8, bool)]) -> Result<()> {
        let usual = self.link.pause;
        self.link.pause = usual.max(LONG_PAUSE);
        let sent = frames.iter().try_for_each(|&(relay, closed)| self.send(relay, closed));
        self.link.pause = usual;
        sent
    }
}

impl RelayBoard for Lcus {
    fn identity(&self) -> String {
        format!("LCUS {}", self.link.name())
    }

    fn count(&self) -> u8 {
        self.count
    }

    fn switch(&mut self, from: Relays, to: Relays) -> Result<()> {
        from.changes_to(to).try_for_each(|(relay, closed)| self.send(relay, closed))
    }

    fn open_all(&mut self) -> Result<()> {
        let frames: Vec<_> = (1..=self.count).map(|relay| (relay, false)).collect();
        frames.iter().try_for_each(|&(relay, closed)| self.send(relay, closed))?;
        self.repeat(&frames)
    }

    fn switch_surely(&mut self, from: Relays, relay: u8, closed: bool) -> Result<()> {
        self.switch(from, from.with(relay, closed))?;
        self.repeat(&[(relay, closed); REPEATS])
    }

    fn confirm(&mut self, _: Relays) -> Result<()> {
        self.link.discard()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::drivers::link::script;

    #[test]
    fn frames_are_those_of_the_makers_notes() {
        let link = script::link(&[
            (b"\xA0\x01\x01\xA2", b"CH1: ON\r\n"),
            (b"\xA0\x02\x01\xA3", b""),
            (b"\xA0\x01\x00\xA1", b""),
            (b"\xA0\x01\x00\xA1", b""),
            (b"\xA0\x02\x00\xA2", b""),
            (b"\xA0\x01\x00\xA1", b""),
            (b"\xA0\x02\x00\xA2", b""),
        ]);
        let mut board = Lcus { link, count: 2 };
        board.switch(Relays::OPEN, Relays(0b11)).unwrap();
        board.switch(Relays(0b11), Relays(0b10)).unwrap();
        board.open_all().unwrap();
    }
}
