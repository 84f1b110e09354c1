//! The drivers that have no protocol of their own.

use super::driver::{Device, Driver, Sign};
use super::entry::Role;
use super::host::SerialHost;
use super::parts::{Parts, Power};

/// A supply that only a person can set.
pub const MANUAL_SUPPLY: Driver = Driver {
    name: Some("manual"),
    roles: &[Role::Supply],
    sign: Sign::None,
    read: |_| Device::opened_by(|_| Ok(Parts { supply: Some(Power::ByHand), ..Parts::default() })),
};

/// The keyer's own serial port.
pub const HOST_PORT: Driver = Driver {
    name: None,
    roles: &[Role::Host],
    sign: Sign::None,
    read: |entry| {
        let port = entry.port();
        Device::opened_by(move |_| Ok(Parts { host: Some(SerialHost::new(&port)?), ..Parts::default() }))
    },
};
