//! USBTMC: SCPI in bulk transfers, each behind a twelve-byte header. A reply comes only when it is asked for.

use std::io;
use std::thread;
use std::time::Duration;

use keyrig_core::error::{Error, Result};
use rusb::{Context, Device, DeviceHandle, Direction, TransferType};

use super::link::{Link, Transport};
use super::usb;

/// The interface's class and subclass.
const CLASS: (u8, u8) = (0xFE, 0x03);
const MESSAGE_OUT: u8 = 1;
/// The host's request for a reply, and the reply itself.
const MESSAGE_IN: u8 = 2;
const END_OF_MESSAGE: u8 = 1;
const HEADER: usize = 12;
/// Statuses of a control request.
const SUCCESS: u8 = 1;
const PENDING: u8 = 2;
/// An instrument that is still withdrawing a reply after this many is left to drop it by itself.
const ABORT_POLLS: usize = 10;
/// Siglent's SPD3303 is reported to miss a request for its reply that follows the query at once.
const TURNAROUND: Duration = Duration::from_millis(20);
const LONGEST_REPLY: usize = 256;
/// A whole number of packets at any speed, with room for the longest reply.
const READ_SIZE: usize = 1024;
const CLASS_FROM_ENDPOINT: u8 = 0xA2;
const INITIATE_ABORT_BULK_IN: u8 = 3;
const CHECK_ABORT_BULK_IN_STATUS: u8 = 4;
/// A transfer takes milliseconds, unless the instrument is stuck.
const TIMEOUT: Duration = Duration::from_secs(1);

/// Where a device speaks USBTMC.
#[derive(Debug, Clone, Copy)]
pub struct Interface {
    number: u8,
    to_device: u8,
    from_device: u8,
}

impl Interface {
    /// Read from the descriptors, without opening the device.
    pub fn of(device: &Device<Context>) -> Option<Self> {
        let configuration = device.active_config_descriptor().ok()?;
        let mut interfaces = configuration.interfaces().flat_map(|interface| interface.descriptors());
        let interface = interfaces.find(|found| (found.class_code(), found.sub_class_code()) == CLASS)?;
        let bulk = |direction| {
            let mut endpoints = interface.endpoint_descriptors();
            let found = endpoints.find(|end| end.transfer_type() == TransferType::Bulk && end.direction() == direction);
            found.map(|endpoint| endpoint.address())
        };
        let number = interface.interface_number();
        Some(Self { number, to_device: bulk(Direction::Out)?, from_device: bulk(Direction::In)? })
    }
}

/// Takes the instrument in that socket.
pub fn open(role: &str, usb_port: &str) -> Result<Link> {
    let name = format!("{role} in USB port {usb_port}");
    let devices = usb::devices().map_err(|error| usb::unavailable(role, error))?;
    let mut in_port = devices.iter().map(|(_, device)| device).filter(|device| usb::port_of(device) == usb_port);
    let Some((device, interface)) = in_port.find_map(|device| Some((device, Interface::of(device)?))) else {
        let fix = "plug it in and switch it on; `keyrig doctor` lists the USB ports";
        return Err(Error::bench(name, "no USBTMC instrument is there", fix));
    };
    let handle = device.open().map_err(|error| usb::fault(&name, error))?;
    usb::claim(&handle, interface.number).map_err(|error| usb::fault(&name, error))?;
    Ok(Link::new(name, Usbtmc { handle, interface, tag: 0, reply_is_due: false }))
}

struct Usbtmc {
    handle: DeviceHandle<Context>,
    interface: Interface,
    /// Numbers the transfers from 1 to 255. A reply bears the number of its request.
    tag: u8,
    /// To ask for a reply when none is due is an error to the instrument.
    reply_is_due: bool,
}

/// A whole transfer to the device, padded to a multiple of four bytes.
fn framed(kind: u8, tag: u8, size: usize, payload: &[u8]) -> Vec<u8> {
    let attributes = if kind == MESSAGE_OUT { END_OF_MESSAGE } else { 0 };
    let mut frame = [&[kind, tag, !tag, 0], &(size as u32).to_le_bytes(), &[attributes, 0, 0, 0], payload].concat();
    frame.resize(frame.len().next_multiple_of(4), 0);
    frame
}

/// The size of the reply that `bytes` begin, if it is the one to the request with this tag.
fn reply_size(bytes: &[u8], tag: u8) -> Option<usize> {
    let header = bytes.get(..HEADER).filter(|header| header.starts_with(&[MESSAGE_IN, tag, !tag]))?;
    Some(u32::from_le_bytes(header[4..8].try_into().ok()?) as usize).filter(|&size| size <= LONGEST_REPLY)
}

impl Usbtmc {
    /// Never loses a command quietly: the next one might then reach the wrong channel.
    fn write(&mut self, kind: u8, size: usize, payload: &[u8]) -> rusb::Result<()> {
        usb::retried(|| {
            self.tag = self.tag % u8::MAX + 1;
            let frame = framed(kind, self.tag, size, payload);
            match self.handle.write_bulk(self.interface.to_device, &frame, TIMEOUT) {
                Ok(length) if length == frame.len() => Ok(()),
                Ok(_) => Err(rusb::Error::Io),
                Err(rusb::Error::Pipe) => self.handle.clear_halt(self.interface.to_device).and(Err(rusb::Error::Pipe)),
                Err(error) => Err(error),
            }
        })
    }

    fn read_more(&self, bytes: &mut Vec<u8>, timeout: Duration) -> rusb::Result<()> {
        let mut buffer = [0; READ_SIZE];
        let length = self.handle.read_bulk(self.interface.from_device, &mut buffer, timeout)?;
        bytes.extend(&buffer[..length]);
        Ok(())
    }

    fn read_reply(&self, timeout: Duration) -> rusb::Result<Vec<u8>> {
        // An empty packet, or a late reply to an earlier request, may come first.
        let (mut bytes, size) = usb::retried(|| {
            let mut bytes = Vec::new();
            self.read_more(&mut bytes, timeout)?;
            reply_size(&bytes, self.tag).map(|size| (bytes, size)).ok_or(rusb::Error::Io)
        })?;
        while bytes.len() < HEADER + size {
            let before = bytes.len();
            self.read_more(&mut bytes, timeout)?;
            if bytes.len() == before {
                return Err(rusb::Error::Io);
            }
        }
        Ok(bytes[HEADER..HEADER + size].to_vec())
    }

    /// Withdraws a request that got no reply. Instruments that cannot do so drop it at the next command.
    fn abort_reply(&self) {
        let endpoint = self.interface.from_device.into();
        let ask = |request, value, status: &mut [u8]| {
            self.handle.read_control(CLASS_FROM_ENDPOINT, request, value, endpoint, status, TIMEOUT)
        };
        let mut status = [0; 8];
        if ask(INITIATE_ABORT_BULK_IN, self.tag.into(), &mut status[..2]).is_err() || status[0] != SUCCESS {
            return;
        }
        // The instrument ends the transfer with a short packet, and is not done until that has been read.
        for _ in 0..ABORT_POLLS {
            self.read_more(&mut Vec::new(), TURNAROUND).ok();
            if ask(CHECK_ABORT_BULK_IN_STATUS, 0, &mut status).is_err() || status[0] != PENDING {
                break;
            }
        }
    }
}

impl Transport for Usbtmc {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.reply_is_due = bytes.contains(&b'?');
        self.write(MESSAGE_OUT, bytes.len(), bytes).map_err(io::Error::other)
    }

    fn receive(&mut self, timeout: Duration) -> io::Result<Vec<u8>> {
        // libusb takes a time-out of under a millisecond for none at all.
        if timeout < Duration::from_millis(1) || !std::mem::take(&mut self.reply_is_due) {
            thread::sleep(timeout);
            return Ok(Vec::new());
        }
        thread::sleep(TURNAROUND);
        self.write(MESSAGE_IN, LONGEST_REPLY, &[]).map_err(io::Error::other)?;
        match self.read_reply(timeout) {
            // The transfer ends the message, so some instruments send no newline.
            Ok(reply) => Ok([reply.trim_ascii_end(), b"\n"].concat()),
            Err(gone @ rusb::Error::NoDevice) => Err(io::Error::other(gone)),
            // The question is put again.
            Err(rusb::Error::Pipe) => {
                self.handle.clear_halt(self.interface.from_device).ok();
                Ok(Vec::new())
            }
            Err(_) => {
                self.abort_reply();
                Ok(Vec::new())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_are_those_of_libsigrok() {
        assert_eq!(framed(MESSAGE_OUT, 1, 6, b"*IDN?\n"), b"\x01\x01\xFE\0\x06\0\0\0\x01\0\0\0*IDN?\n\0\0");
        assert_eq!(framed(MESSAGE_IN, 2, 256, b""), b"\x02\x02\xFD\0\0\x01\0\0\0\0\0\0");
    }

    #[test]
    fn only_a_whole_header_with_the_right_tag_and_a_sane_size_opens_a_reply() {
        let reply = b"\x02\x02\xFD\0\x03\0\0\0\x01\0\0\0ON\n\0";
        assert_eq!([reply_size(reply, 2), reply_size(reply, 3), reply_size(&reply[..11], 2)], [Some(3), None, None]);
        assert_eq!(reply_size(b"\x02\x02\xFD\0\xFF\xFF\xFF\xFF\x01\0\0\0", 2), None);
    }
}
