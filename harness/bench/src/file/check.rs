//! What a bench file must satisfy beyond its syntax.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::RangeInclusive;

use keyrig_core::error::Result;
use keyrig_core::line::Line;
use keyrig_core::units::{Amps, Hertz, Nanos, Ppm, Volts};

use super::{BenchFile, RelayDriver, RelaysEntry, SupplyDriver, SupplyEntry, ThermometerEntry};

pub(super) const BAUD: RangeInclusive<u32> = 1_200..=921_600;

impl BenchFile {
    pub(super) fn check(&self) -> Result<()> {
        self.within("limits.volts", self.limits.volts, Volts(0.5)..=Volts(60.0))?;
        if let Some(chip) = &self.chip {
            return self.check_chip(chip);
        }
        let analyzer = &self.analyzer;
        if analyzer.driver.is_empty() {
            let fix = "add `analyzer: {driver: fx2lafw}` for a keyer on the desk, or `chip:` for an emulated one";
            return Err(self.wrong("analyzer", "is missing", fix));
        }
        self.within("analyzer.samplerate", Some(analyzer.samplerate), Hertz(1e3)..=Hertz(1e9))?;
        self.within("analyzer.timebase_ppm", Some(analyzer.timebase_ppm), Ppm(-1e4)..=Ppm(1e4))?;
        let uncertainty = Some(analyzer.timebase_uncertainty_ppm);
        self.within("analyzer.timebase_uncertainty_ppm", uncertainty, Ppm(0.0)..=Ppm(1e4))?;
        self.within("limits.amps", self.limits.amps, Amps(0.01)..=Amps(5.0))?;
        self.within("limits.key_down", Some(self.limits.key_down), Nanos::secs(1)..=Nanos::secs(3_600))?;
        self.relays.iter().try_for_each(|relays| self.check_relays(relays))?;
        self.supply.iter().try_for_each(|supply| self.check_supply(supply))?;
        self.meter.iter().try_for_each(|meter| self.check_meter(meter))?;
        self.thermometer.iter().try_for_each(|thermometer| self.check_thermometer(thermometer))?;
        self.check_host()?;
        self.check_wires()?;
        self.check_relay_numbers()
    }

    fn check_relays(&self, relays: &RelaysEntry) -> Result<()> {
        let usb = relays.driver == RelayDriver::Dcttech;
        let idle_keys = [
            ("port", usb && relays.port.is_some()),
            ("baud", usb && relays.baud.is_some()),
            ("count", usb && relays.count.is_some()),
            ("pause", usb && relays.pause.is_some()),
            ("unit", relays.driver != RelayDriver::Modbus && relays.unit.is_some()),
            ("serial", !usb && relays.serial.is_some()),
            ("usb_port", !usb && relays.usb_port.is_some()),
        ];
        self.refuse_idle("relays", relays.driver, &idle_keys)?;
        if !usb && relays.port.is_none() {
            return Err(self.wrong("relays", "has no port", "add `port:`; `keyrig doctor` lists the serial ports"));
        }
        self.within("relays.baud", relays.baud, BAUD)?;
        self.within("relays.count", relays.count, 1..=16)?;
        self.within("relays.unit", relays.unit, 1..=255)?;
        self.within("relays.pause", relays.pause, Nanos::ZERO..=Nanos::millis(100))
    }

    fn check_supply(&self, supply: &SupplyEntry) -> Result<()> {
        use SupplyDriver::{Korad, Manual, Rigol, Siglent};
        let manual = supply.driver == Manual;
        let idle_keys = [
            ("port", manual && supply.port.is_some()),
            ("baud", manual && supply.baud.is_some()),
            ("pause", manual && supply.pause.is_some()),
            ("address", matches!(supply.driver, Korad | Manual) && supply.address.is_some()),
            ("usb_port", matches!(supply.driver, Korad | Manual) && supply.usb_port.is_some()),
            ("channel", !matches!(supply.driver, Rigol | Siglent) && supply.channel.is_some()),
        ];
        self.refuse_idle("supply", supply.driver, &idle_keys)?;
        if !manual {
            self.check_connection(supply.connection())?;
        }
        if self.limits.volts.is_none() || self.limits.amps.is_none() {
            let fix = "state what the keyer can stand, such as `limits: {volts: 5 V, amps: 100 mA}`";
            return Err(self.wrong("limits", "a bench with a supply needs both `volts` and `amps`", fix));
        }
        self.within("supply.channel", supply.channel, 1..=if supply.driver == Siglent { 2 } else { 3 })?;
        self.within("supply.pause", supply.pause, Nanos::ZERO..=Nanos::secs(1))
    }

    fn check_host(&self) -> Result<()> {
        let others = [self.relays.as_ref().map(|relays| &relays.port), self.supply.as_ref().map(|supply| &supply.port)];
        if self.host.as_ref().is_some_and(|host| others.contains(&Some(&Some(host.port.clone())))) {
            return Err(self.wrong("host.port", "is an instrument's port too", "give the keyer's own port"));
        }
        Ok(())
    }

    fn check_thermometer(&self, thermometer: &ThermometerEntry) -> Result<()> {
        if thermometer.ds18b20.is_some() == thermometer.command.is_some() {
            return Err(self.wrong("thermometer", "needs exactly one source", "give either `ds18b20:` or `command:`"));
        }
        if thermometer.command.as_deref().is_some_and(|line| shlex::split(line).is_none_or(|words| words.is_empty())) {
            let fix = "write a program and its arguments, and close every quote";
            return Err(self.wrong("thermometer.command", "is not a command line", fix));
        }
        self.within("thermometer.every", Some(thermometer.every), Nanos::secs(1)..=Nanos::secs(600))
    }

    fn check_wires(&self) -> Result<()> {
        if self.watched().is_empty() {
            return Err(self.wrong("wires", "nothing goes to the analyzer", "add `key: {channel: D0, active: low}`"));
        }
        let mut channels = BTreeMap::new();
        for (&line, wire) in &self.wires {
            let wrong = |cause: &str, fix: &str| Err(self.wrong(format!("wires.{line}"), cause, fix));
            if wire.relay.is_some() && !Line::CONTACTS.contains(&line) {
                return wrong("only paddles and buttons have a relay", "remove `relay:`");
            }
            let Some(channel) = &wire.channel else {
                if wire.relay.is_none() {
                    return wrong("goes nowhere", "give it a `channel:`, or remove it");
                }
                continue;
            };
            if wire.active.is_none() {
                let fix = "add `active: low` for a line that is pulled to ground when active, or `active: high`";
                return wrong("has no polarity", fix);
            }
            if let Some(other) = channels.insert(channel.to_lowercase(), line) {
                return wrong(&format!("shares channel {channel} with {other}"), "give each line its own channel");
            }
        }
        Ok(())
    }

    fn check_relay_numbers(&self) -> Result<()> {
        let contacts = self.worked().into_iter().map(|(line, relay)| (format!("wires.{line}.relay"), relay));
        let cutoff = self.cutoff_relay().map(|relay| ("supply.cutoff_relay".to_owned(), relay));
        let mut taken = BTreeMap::new();
        for (key, relay) in contacts.chain(cutoff) {
            let Some(relays) = &self.relays else {
                return Err(self.wrong(key, "the bench has no relay board", "add `relays:`, or remove this relay"));
            };
            if !(1..=relays.count()).contains(&relay) {
                let cause = format!("the board has relays 1 to {}, and no relay {relay}", relays.count());
                return Err(self.wrong(key, cause, "count relays from 1; a larger serial board needs `relays.count`"));
            }
            if let Some(other) = taken.insert(relay, key.clone()) {
                return Err(self.wrong(key, format!("relay {relay} is also {other}"), "give each its own relay"));
            }
        }
        Ok(())
    }

    /// A key that its driver would ignore is a misunderstanding.
    fn refuse_idle(&self, section: &str, driver: impl Display, keys: &[(&str, bool)]) -> Result<()> {
        keys.iter().find(|(_, idle)| *idle).map_or(Ok(()), |(key, _)| {
            Err(self.wrong(format!("{section}.{key}"), format!("means nothing to the {driver} driver"), "remove it"))
        })
    }

    pub(super) fn within<T: PartialOrd + Display>(
        &self,
        key: &str,
        value: Option<T>,
        range: RangeInclusive<T>,
    ) -> Result<()> {
        value.filter(|value| !range.contains(value)).map_or(Ok(()), |value| {
            let fix = format!("write a value from {} to {}", range.start(), range.end());
            Err(self.wrong(key, format!("{value} is out of range"), fix))
        })
    }
}
