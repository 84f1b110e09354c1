//! Any logic analyzer that libsigrok can stream from.

#[cfg(feature = "sigrok")]
mod acquire;
#[cfg(feature = "sigrok")]
mod ffi;
mod fx2;

use keyrig_core::error::Result;
use keyrig_core::units::Hertz;

use super::driver::{Device, Driver, Found, Sign};
use super::entry::{Entry, Role, Source};
use super::usb::{self, UsbDevice};

/// It has no name of its own: `driver:` is then one of libsigrok's.
pub const DRIVER: Driver = Driver {
    name: None,
    roles: &[Role::Analyzer],
    sign: Sign::Usb { ids: &fx2::USB_IDS, product: None, ask: ask_fx2 },
    read,
};

/// How to get a build that has this driver.
pub const HOW_TO_GET_SIGROK: &str = if cfg!(target_os = "linux") {
    "take the release's download that has `sigrok` in its name; or install libsigrok (on Debian: `sudo apt install \
    libsigrok-dev sigrok-firmware-fx2lafw`), then in keyrig's source folder run \
    `cargo install --locked --path harness --features sigrok`; either binary is under the GPL, version 3"
} else {
    "run a real bench from Linux, as on a Raspberry Pi; or capture with PulseView, and give the file to `keyrig analyze`"
};

#[derive(Clone)]
#[cfg_attr(not(feature = "sigrok"), allow(dead_code, reason = "only libsigrok reads them"))]
struct Options {
    source: Source,
    driver: String,
    /// libsigrok's connection string.
    conn: Option<String>,
    /// libsigrok's serial settings, such as `115200/8n1`.
    serialcomm: Option<String>,
    usb_port: Option<String>,
    samplerate: Hertz,
}

fn read(entry: &mut Entry) -> Device {
    let options = Options {
        source: entry.source.clone(),
        driver: entry.option("driver").unwrap_or_default(),
        conn: entry.option("conn"),
        serialcomm: entry.option("serialcomm"),
        usb_port: entry.option("usb_port"),
        samplerate: entry.within("samplerate", Hertz(1e3)..=Hertz(1e9)).unwrap_or(Hertz(1e6)),
    };
    if options.driver.is_empty() {
        entry.refuse(entry.source.wrong(entry.role, "has no driver", "add `driver: fx2lafw` for the usual clone"));
    }
    #[cfg(feature = "sigrok")]
    return Device::opened_by(move |locks| options.open(locks));
    #[cfg(not(feature = "sigrok"))]
    Device::opened_by(move |_| {
        let cause = "this keyrig was built without the `sigrok` feature, so it cannot drive a logic analyzer";
        Err(options.source.wrong(Role::Analyzer, cause, HOW_TO_GET_SIGROK))
    })
}

fn ask_fx2(device: &UsbDevice) -> Result<Option<Found>> {
    let identity = usb::describe(fx2::DRIVER, device);
    match fx2::runs_its_firmware(device) {
        #[cfg(feature = "sigrok")]
        Ok(false) => acquire::try_fx2(device, &identity)?,
        Ok(_) => {}
        Err(error) => return Err(usb::fault(identity, error)),
    }
    Ok(Some(Found { identity, relays: 0 }))
}
