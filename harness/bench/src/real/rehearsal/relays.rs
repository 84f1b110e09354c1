//! Stand-ins for the serial relay boards.

use std::io;
use std::sync::Arc;

use keyrig_core::units::Nanos;

use super::backplane::{Backplane, CUTOFF};
use super::mishap::Mishap;
use super::port::{Device, on_terminal};
use crate::drivers::modbus::{sealed, unsealed};
use crate::drivers::relay_board::Relays;

/// Starts a stand-in, and returns its port.
type Serve = fn(&Arc<Backplane>) -> io::Result<String>;

/// What `--relays` offers, by the name of its driver.
pub const BOARDS: &[(&str, Serve)] =
    &[("lcus", |backplane| on_terminal(Lcus, backplane)), ("modbus", |backplane| on_terminal(Modbus, backplane))];

/// Relays on each board.
pub const COUNT: u8 = 16;
const MISHAPS: [Mishap; 3] = [Mishap::RelaysStall, Mishap::RelaysGarble, Mishap::RelaysVanish];

/// An LCUS board. It acknowledges nothing, though like some it chatters when a relay closes.
struct Lcus;

impl Device for Lcus {
    const MISHAPS: [Mishap; 3] = MISHAPS;

    fn frame(&self, bytes: &[u8]) -> Option<usize> {
        Some(if *bytes.first()? == 0xA0 { 4 } else { 1 }).filter(|&length| length <= bytes.len())
    }

    fn obey(&mut self, command: &[u8], at: Nanos, backplane: &Backplane) -> Vec<u8> {
        if let [0xA0, relay @ 1..=COUNT, state @ 0..=1, sum] = *command
            && sum == 0xA0 + relay + state
        {
            let cuts_power = (relay, state) == (CUTOFF, 0) && backplane.panel().relays.is_closed(relay);
            if cuts_power && backplane.suffers_once(Mishap::RelaysLoseFrame) {
                return Vec::new();
            }
            backplane.set(at, |panel| panel.relays = panel.relays.with(relay, state == 1));
            if (relay, state) == (CUTOFF, 1) {
                return format!("CH{relay}: ON\r\n").into_bytes();
            }
        }
        Vec::new()
    }

    /// Its coils are fed from USB.
    fn unplug(&mut self, backplane: &Backplane) {
        backplane.set(backplane.now(), |panel| panel.relays = Relays::OPEN);
    }
}

/// A Modbus RTU board at address 1. It ignores a frame with a bad checksum or another address.
struct Modbus;

impl Device for Modbus {
    const MISHAPS: [Mishap; 3] = MISHAPS;

    fn frame(&self, bytes: &[u8]) -> Option<usize> {
        let length = if *bytes.get(1)? == 0x0F { 9 + usize::from(*bytes.get(6)?) } else { 8 };
        (length <= bytes.len()).then_some(length)
    }

    fn obey(&mut self, command: &[u8], at: Nanos, backplane: &Backplane) -> Vec<u8> {
        let Some(request @ [1, function, ..]) = unsealed(command, command.len() - 2) else { return Vec::new() };
        let exception = |code| vec![1, function | 0x80, code];
        sealed(&match request[1..] {
            [0x01, 0, first @ 0..COUNT, 0, count @ 1..=8] => {
                vec![1, 0x01, 1, Relays(backplane.panel().relays.0 >> first).first(count).0 as u8]
            }
            [0x05, 0, coil @ 0..COUNT, state @ (0x00 | 0xFF), 0] => {
                backplane.set(at, |panel| panel.relays = panel.relays.with(coil + 1, state != 0));
                request.to_vec()
            }
            [0x0F, 0, first @ 0..=8, 0, count @ 1..=8, 1, coils] => {
                let write = |relays: Relays, coil| relays.with(first + coil + 1, coils >> coil & 1 == 1);
                backplane.set(at, |panel| panel.relays = (0..count).fold(panel.relays, write));
                request[..6].to_vec()
            }
            [0x01 | 0x05 | 0x0F, ..] => exception(2),
            _ => exception(1),
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::drivers::DRIVERS;
    use crate::drivers::driver::Sign;
    use crate::drivers::entry::Role;

    #[test]
    fn every_serial_relay_board_has_a_stand_in() {
        let serial = DRIVERS.iter().filter(|it| it.roles == [Role::Relays] && !matches!(it.sign, Sign::Usb { .. }));
        let stand_ins: Vec<_> = super::BOARDS.iter().map(|board| board.0).collect();
        assert_eq!(serial.filter_map(|driver| driver.name).collect::<Vec<_>>(), stand_ins);
    }
}
