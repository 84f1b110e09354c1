//! dcttech HID relay boards: eight-byte feature reports on the control endpoint.

use std::time::Duration;

use keyrig_core::error::{Error, Result};
use rusb::{Context, DeviceHandle};

use super::driver::{Device, Driver, Found, Sign};
use super::entry::{Entry, Role};
use super::link::printable;
use super::parts::Parts;
use super::relay_board::{RelayBoard, Relays};
use super::usb::{self, UsbDevice, UsbId};

pub const DRIVER: Driver = Driver {
    name: Some("dcttech"),
    roles: &[Role::Relays],
    sign: Sign::Usb {
        ids: &[USB_ID],
        product: Some("USBRelay*"),
        ask: |device| Ok(probe(device)?.map(|board| Found { identity: board.identity(), relays: board.count })),
    },
    read,
};

/// Many unrelated devices share this ID, so the product string decides.
const USB_ID: UsbId = (0x16C0, 0x05DF);
const MOST_RELAYS: u8 = 8;

const CLASS_TO_DEVICE: u8 = 0x20;
const CLASS_FROM_DEVICE: u8 = 0xA0;
const GET_REPORT: u8 = 0x01;
const SET_REPORT: u8 = 0x09;
/// A feature report without an ID.
const FEATURE_REPORT: u16 = 0x0300;
const CLOSE_ONE: u8 = 0xFF;
const OPEN_ONE: u8 = 0xFD;
const OPEN_ALL: u8 = 0xFC;
/// A transfer takes milliseconds. Three of these still end well before the bench gives a board up.
const TIMEOUT: Duration = Duration::from_millis(500);

/// The first six bytes of a control transfer's setup packet.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Setup {
    request_type: u8,
    request: u8,
    value: u16,
    index: u16,
}

/// A USB device's control endpoint.
trait Control: Send {
    /// Moves `data` in the direction that `setup` says, and returns how much was moved.
    fn transfer(&mut self, setup: Setup, data: &mut [u8]) -> rusb::Result<usize>;
}

impl Control for DeviceHandle<Context> {
    fn transfer(&mut self, setup: Setup, data: &mut [u8]) -> rusb::Result<usize> {
        let Setup { request_type, request, value, index } = setup;
        if request_type == CLASS_FROM_DEVICE {
            self.read_control(request_type, request, value, index, data, TIMEOUT)
        } else {
            self.write_control(request_type, request, value, index, data, TIMEOUT)
        }
    }
}

struct Dcttech<C = DeviceHandle<Context>> {
    control: C,
    usb_port: String,
    serial: String,
    count: u8,
}

fn read(entry: &mut Entry) -> Device {
    let (serial, usb_port) = (entry.option::<String>("serial"), entry.option::<String>("usb_port"));
    let device = Device::opened_by(move |locks| {
        let devices = usb::devices().map_err(|error| usb::unavailable("relays", error))?;
        let in_port = |device: &_| usb_port.as_ref().is_none_or(|port| *port == usb::port_of(device));
        let alike = devices.iter().filter(|(id, device)| *id == USB_ID && in_port(device));
        let board = choose(alike.filter_map(|(_, device)| probe(device).transpose()).collect(), serial.as_deref())?;
        locks.take(&format!("USB port {}", board.usb_port))?;
        usb::claim(&board.control, 0).map_err(|error| usb_fault(&board.usb_port, error))?;
        Ok(Parts { relays: Some(Box::new(board)), ..Parts::default() })
    });
    device.with_relays(MOST_RELAYS)
}

/// Opens the board at this device, or returns `None` if it is something else with the same ID. No relay moves.
fn probe(device: &UsbDevice) -> Result<Option<Dcttech>> {
    let usb_port = usb::port_of(device);
    let failed = |error| usb_fault(&usb_port, error);
    let handle = device.open().map_err(failed)?;
    let product = usb::product(&handle).map_err(failed)?;
    relay_count(&product).map(|count| Dcttech::identify(handle, usb_port, count)).transpose()
}

/// The number in a product string such as `USBRelay8`.
fn relay_count(product: &str) -> Option<u8> {
    product.strip_prefix("USBRelay")?.parse().ok().filter(|count| (1..=MOST_RELAYS).contains(count))
}

/// Boards leave the factory with the same serial or none, so anything but one match is refused.
fn choose<C>(probed: Vec<Result<Dcttech<C>>>, serial: Option<&str>) -> Result<Dcttech<C>> {
    // A board that cannot be asked may be the one that is meant.
    let mut boards = probed.into_iter().collect::<Result<Vec<_>>>()?;
    boards.retain(|board| serial.is_none_or(|serial| board.serial == serial));
    match boards.len() {
        1 => Ok(boards.remove(0)),
        0 => Err(Error::bench("relays", "no such dcttech board is attached", "plug it in; `keyrig doctor` lists them")),
        _ => {
            let ports: Vec<_> = boards.iter().map(|board| board.usb_port.as_str()).collect();
            let cause = format!("the dcttech boards in USB ports {} all match", ports.join(", "));
            Err(Error::bench("relays", cause, "name one with `usb_port:` under `relays:` in the bench file"))
        }
    }
}

fn usb_fault(usb_port: &str, error: rusb::Error) -> Error {
    usb::fault(format!("relays in USB port {usb_port}"), error)
}

impl<C: Control> Dcttech<C> {
    fn identify(control: C, usb_port: String, count: u8) -> Result<Self> {
        let mut board = Self { control, usb_port, serial: String::new(), count };
        board.serial = printable(&board.read()?[..5]);
        Ok(board)
    }

    fn report(&mut self, request_type: u8, request: u8, mut report: [u8; 8]) -> Result<[u8; 8]> {
        let setup = Setup { request_type, request, value: FEATURE_REPORT, index: 0 };
        let whole = usb::retried(|| match self.control.transfer(setup, &mut report) {
            Ok(8) => Ok(report),
            // These requests can safely be repeated even after a time-out.
            Ok(_) | Err(rusb::Error::Timeout) => Err(rusb::Error::Io),
            Err(error) => Err(error),
        });
        whole.map_err(|error| usb_fault(&self.usb_port, error))
    }

    fn read(&mut self) -> Result<[u8; 8]> {
        self.report(CLASS_FROM_DEVICE, GET_REPORT, [0; 8])
    }

    fn write(&mut self, command: u8, relay: u8) -> Result<()> {
        self.report(CLASS_TO_DEVICE, SET_REPORT, [command, relay, 0, 0, 0, 0, 0, 0]).map(drop)
    }
}

impl<C: Control> RelayBoard for Dcttech<C> {
    fn identity(&self) -> String {
        format!("dcttech USBRelay{} `{}` in USB port {}", self.count, self.serial, self.usb_port)
    }

    fn count(&self) -> u8 {
        self.count
    }

    fn switch(&mut self, from: Relays, to: Relays) -> Result<()> {
        from.changes_to(to).try_for_each(|(relay, closed)| self.write(if closed { CLOSE_ONE } else { OPEN_ONE }, relay))
    }

    fn open_all(&mut self) -> Result<()> {
        self.write(OPEN_ALL, 0)?;
        self.confirm(Relays::OPEN)
    }

    fn confirm(&mut self, expected: Relays) -> Result<()> {
        let found = Relays(self.read()?[7].into()).first(self.count);
        found.must_be(expected).map_err(|cause| Error::bench(self.identity(), cause, "check the board's power"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Answers every read with one report, after failing as often as it is told to.
    struct Endpoint {
        report: [u8; 8],
        failures: usize,
        seen: Vec<(Setup, Vec<u8>)>,
    }

    impl Control for Endpoint {
        fn transfer(&mut self, setup: Setup, data: &mut [u8]) -> rusb::Result<usize> {
            self.seen.push((setup, data.to_vec()));
            if let Some(left) = self.failures.checked_sub(1) {
                self.failures = left;
                return Err(rusb::Error::Io);
            }
            if setup.request_type & 0x80 != 0 {
                data.copy_from_slice(&self.report);
            }
            Ok(data.len())
        }
    }

    fn board(usb_port: &str, report: &[u8; 8]) -> Result<Dcttech<Endpoint>> {
        Dcttech::identify(Endpoint { report: *report, failures: 0, seen: Vec::new() }, usb_port.to_owned(), 4)
    }

    #[test]
    fn transfers_are_those_of_libsigrok_and_labgrid() {
        let mut board = board("1-2", b"BITFT\0\0\0").unwrap();
        board.switch(Relays(0b0001), Relays(0b0100)).unwrap();
        board.open_all().unwrap();
        let get = (Setup { request_type: 0xA0, request: 1, value: 0x0300, index: 0 }, vec![0; 8]);
        let set =
            |a, b| (Setup { request_type: 0x20, request: 9, value: 0x0300, index: 0 }, vec![a, b, 0, 0, 0, 0, 0, 0]);
        assert_eq!(board.control.seen, [get.clone(), set(0xFD, 1), set(0xFF, 3), set(0xFC, 0), get]);
        assert_eq!(board.serial, "BITFT");
    }

    #[test]
    fn the_state_is_read_from_byte_seven_less_the_bits_that_have_no_relay() {
        let mut board = board("1-2", b"BITFT\0\0\xF2").unwrap();
        board.confirm(Relays(0b10)).unwrap();
        assert!(board.open_all().unwrap_err().to_string().contains("relay 2 closed"));
    }

    #[test]
    fn a_fumbled_transfer_is_repeated_and_a_board_that_fumbles_all_is_a_bench_fault() {
        let mut board = board("1-2", &[0; 8]).unwrap();
        board.control.failures = 2;
        board.open_all().unwrap();
        board.control.failures = usize::MAX;
        assert_eq!(board.open_all().unwrap_err().exit_status(), 3);
    }

    #[test]
    fn boards_that_look_alike_are_refused() {
        let attached =
            || vec![board("1-1", b"AAAAA\0\0\0"), board("1-2", b"BBBBB\0\0\0"), board("1-3", b"BBBBB\0\0\0")];
        assert_eq!(choose(attached(), Some("AAAAA")).unwrap().usb_port, "1-1");
        assert!(choose(attached(), Some("BBBBB")).err().unwrap().to_string().contains("1-2, 1-3 all match"));
        assert!(choose(attached(), Some("CCCCC")).is_err() && choose(attached(), None).is_err());
    }

    #[test]
    fn other_devices_with_the_same_id_are_left_alone() {
        assert_eq!(["USBRelay8", "USBRelay", "DigiUSB"].map(relay_count), [Some(8), None, None]);
    }
}
