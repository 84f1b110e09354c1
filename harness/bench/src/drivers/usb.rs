//! Finding and opening USB devices, and saying where they are plugged in.

use std::fmt::Display;
use std::thread;
use std::time::Duration;

use keyrig_core::error::Error;
use rusb::{Context, Device, DeviceHandle, UsbContext};

use super::link::{ATTEMPTS, PERMISSION_FIX};

/// A burst of interference is over by then.
const BEFORE_A_RETRY: Duration = Duration::from_millis(5);

/// A vendor and product ID.
pub type UsbId = (u16, u16);

pub type UsbDevice = Device<Context>;

/// The serial bridge of LCUS boards and of most RS-485 adapters.
pub const CH340: UsbId = (0x1A86, 0x7523);

/// Every attached device with its ID.
pub fn devices() -> rusb::Result<Vec<(UsbId, UsbDevice)>> {
    let identify = |device: UsbDevice| {
        let descriptor = device.device_descriptor().ok()?;
        Some(((descriptor.vendor_id(), descriptor.product_id()), device))
    };
    Ok(Context::new()?.devices()?.iter().filter_map(identify).collect())
}

/// The socket that a device is in, as Linux names it: `1-4.2`. It survives replugging.
pub fn port_of(device: &UsbDevice) -> String {
    let ports: Vec<_> = device.port_numbers().unwrap_or_default().iter().map(u8::to_string).collect();
    format!("{}-{}", device.bus_number(), ports.join("."))
}

/// A kind of device, with this one's ID and socket.
pub fn describe(kind: &str, device: &UsbDevice) -> String {
    let id = device.device_descriptor().map(|it| format!("{:04x}:{:04x}", it.vendor_id(), it.product_id()));
    format!("{kind} ({}) in USB port {}", id.unwrap_or_default(), port_of(device))
}

/// Repeats a transfer that was fumbled, as happens now and then with devices that do USB in software.
pub fn retried<T>(mut transfer: impl FnMut() -> rusb::Result<T>) -> rusb::Result<T> {
    for _ in 1..ATTEMPTS {
        match transfer() {
            Err(error) if !matches!(error, rusb::Error::NoDevice | rusb::Error::Timeout) => {
                thread::sleep(BEFORE_A_RETRY)
            }
            outcome => return outcome,
        }
    }
    transfer()
}

/// What a device calls itself; nothing if it has no name.
pub fn product(handle: &DeviceHandle<Context>) -> rusb::Result<String> {
    let index = handle.device().device_descriptor()?.product_string_index();
    index.map_or(Ok(String::new()), |index| retried(|| handle.read_string_descriptor_ascii(index)))
}

/// Takes an interface from the kernel's own driver.
pub fn claim(handle: &DeviceHandle<Context>, interface: u8) -> rusb::Result<()> {
    // Only Linux can detach a driver, and only Linux needs to.
    handle.set_auto_detach_kernel_driver(true).ok();
    handle.claim_interface(interface)
}

/// An instrument's trouble on USB, with its likely cure.
pub fn fault(instrument: impl Display, error: rusb::Error) -> Error {
    Error::bench(instrument, error, cure(error))
}

pub fn cure(error: rusb::Error) -> &'static str {
    match error {
        rusb::Error::Access => PERMISSION_FIX,
        rusb::Error::Busy => "close the other program that uses it",
        _ => "check its cable, and plug it into a powered hub",
    }
}

/// The computer has no USB at all.
pub fn unavailable(instrument: &str, error: rusb::Error) -> Error {
    Error::bench(instrument, format!("USB is not available: {error}"), "run where USB is")
}
