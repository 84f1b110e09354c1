//! Finding USB devices, and saying where they are plugged in.

use rusb::{Context, Device, UsbContext};

/// A vendor and product ID.
pub type UsbId = (u16, u16);

/// Every attached device with its ID.
pub fn devices() -> rusb::Result<Vec<(UsbId, Device<Context>)>> {
    let identify = |device: Device<Context>| {
        let descriptor = device.device_descriptor().ok()?;
        Some(((descriptor.vendor_id(), descriptor.product_id()), device))
    };
    Ok(Context::new()?.devices()?.iter().filter_map(identify).collect())
}

/// The socket that a device is in, as Linux names it: `1-4.2`. It survives replugging.
pub fn port_of(device: &Device<Context>) -> String {
    let ports: Vec<_> = device.port_numbers().unwrap_or_default().iter().map(u8::to_string).collect();
    format!("{}-{}", device.bus_number(), ports.join("."))
}
