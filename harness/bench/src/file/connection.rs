//! How a supply or a meter is reached, and the meter's entry, which is no more than that.

use std::path::{Path, PathBuf};

use keyrig_core::error::Result;
use serde::Deserialize;

use super::check::BAUD;
use super::{BenchFile, SupplyEntry};

/// A multimeter in the keyer's supply lead.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MeterEntry {
    #[serde(rename = "driver")]
    _driver: MeterDriver,
    port: Option<PathBuf>,
    baud: Option<u32>,
    address: Option<String>,
    usb_port: Option<String>,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum MeterDriver {
    Scpi,
}

/// The keys that the two have in common.
#[derive(Clone, Copy)]
pub struct Connection<'a> {
    /// The instrument's own key in the bench file.
    pub role: &'static str,
    pub port: Option<&'a Path>,
    pub baud: Option<u32>,
    pub address: Option<&'a str>,
    pub usb_port: Option<&'a str>,
}

impl MeterEntry {
    pub fn connection(&self) -> Connection<'_> {
        let (port, address, usb_port) = (self.port.as_deref(), self.address.as_deref(), self.usb_port.as_deref());
        Connection { role: "meter", port, baud: self.baud, address, usb_port }
    }
}

impl SupplyEntry {
    pub(crate) fn connection(&self) -> Connection<'_> {
        let (port, address, usb_port) = (self.port.as_deref(), self.address.as_deref(), self.usb_port.as_deref());
        Connection { role: "supply", port, baud: self.baud, address, usb_port }
    }
}

impl BenchFile {
    pub(super) fn check_connection(&self, connection: Connection) -> Result<()> {
        let Connection { role, port, baud, address, usb_port } = connection;
        if [port.is_some(), address.is_some(), usb_port.is_some()].into_iter().filter(|&is_given| is_given).count() != 1
        {
            let fix = "give `port:` for a serial port or, for SCPI, `usb_port:` or `address: HOST:PORT`";
            return Err(self.wrong(role, "needs exactly one connection", fix));
        }
        let has_port = |address: &str| address.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok());
        if address.is_some_and(|address| !has_port(address)) {
            let fix = "write HOST:PORT; Rigol listens on 5555, and Siglent and Keysight on 5025";
            return Err(self.wrong(format!("{role}.address"), "has no port number", fix));
        }
        if port.is_some() && port == self.relays.as_ref().and_then(|relays| relays.port.as_deref()) {
            return Err(self.wrong(format!("{role}.port"), "is the relays' port too", "give each its own port"));
        }
        self.within(&format!("{role}.baud"), baud, BAUD)
    }

    pub(super) fn check_meter(&self, meter: &MeterEntry) -> Result<()> {
        let meter = meter.connection();
        let is_the_same = |supply: Connection| {
            (supply.port, supply.address, supply.usb_port) == (meter.port, meter.address, meter.usb_port)
        };
        self.check_connection(meter)?;
        if self.supply.as_ref().map(SupplyEntry::connection).is_some_and(is_the_same) {
            let fix = "a supply's display cannot resolve a keyer's current: name a multimeter, or remove `meter`";
            return Err(self.wrong("meter", "is the supply", fix));
        }
        Ok(())
    }
}
