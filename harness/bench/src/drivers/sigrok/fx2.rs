//! The FX2 analyzers, as USB shows them. libsigrok reports every trouble with one alike, so the cause is sought here.

use rusb::{Context, Device};

use crate::drivers::usb::{self, UsbId};

/// libsigrok's name for their driver, and the product string of one that runs its firmware.
pub const DRIVER: &str = "fx2lafw";

/// The analyzers that the driver knows.
pub const USB_IDS: [UsbId; 10] = [
    (0x0925, 0x3881),
    (0x04B4, 0x8613),
    (0x08A9, 0x0005),
    (0x08A9, 0x0009),
    (0x08A9, 0x0014),
    (0x08A9, 0x0015),
    (0x16D0, 0x0498),
    (0x1D50, 0x608C),
    (0x1D50, 0x608D),
    (0x1D50, 0x608F),
];

/// An FX2 has no firmware until libsigrok gives it some, each time that it is plugged in.
pub fn runs_its_firmware(device: &Device<Context>) -> rusb::Result<bool> {
    Ok(usb::product(&device.open()?)? == DRIVER)
}

/// What to do about the analyzer in that socket, or in any, when libsigrok cannot find or open it.
#[cfg(feature = "sigrok")]
pub fn advice(usb_port: Option<&str>) -> &'static str {
    let devices = usb::devices().unwrap_or_default();
    let is_meant = |device: &_| usb_port.is_none_or(|port| port == usb::port_of(device));
    let found = devices.iter().find(|(id, device)| USB_IDS.contains(id) && is_meant(device));
    match found.map(|(_, device)| runs_its_firmware(device)) {
        None => "plug it in; `keyrig doctor` lists what is attached",
        Some(Err(rusb::Error::Access)) => crate::drivers::link::PERMISSION_FIX,
        Some(Err(_)) => "check its cable, and plug it in again",
        Some(Ok(false)) => "install its firmware (on Debian: `sudo apt install sigrok-firmware-fx2lafw`)",
        Some(Ok(true)) => "close other programs that use it, and plug it in again",
    }
}
