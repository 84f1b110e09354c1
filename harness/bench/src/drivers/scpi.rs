//! Supplies that speak SCPI, a line at a time.

use std::time::Duration;

use keyrig_core::error::Result;
use keyrig_core::units::{Amps, Volts};

use super::connection::{Connection, supply};
use super::driver::{Device, Driver, Sign};
use super::entry::{Entry, Role};
use super::link::{Ending, Link, line, printable};
use super::parts::{Output, SupplyProtocol};

pub const PLAIN: Driver =
    Driver { name: Some("scpi"), roles: &[Role::Supply], sign: Sign::None, read: |entry| read(Dialect::Plain, entry) };
pub const RIGOL: Driver = Driver {
    name: Some("rigol"),
    read: |entry| read(Dialect::Rigol(entry.within("channel", 1..=3).unwrap_or(1)), entry),
    ..PLAIN
};
pub const SIGLENT: Driver = Driver {
    name: Some("siglent"),
    read: |entry| read(Dialect::Siglent(entry.within("channel", 1..=2).unwrap_or(1)), entry),
    ..PLAIN
};

fn read(dialect: Dialect, entry: &mut Entry) -> Device {
    supply(Connection::any(entry), entry, PAUSE, move |link| Scpi::new(link, dialect))
}

/// Siglent's supplies lose a command that follows sooner, and the others do not mind.
const PAUSE: Duration = Duration::from_millis(20);

/// How a supply is told which of its channels is meant.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Dialect {
    /// It has one.
    Plain,
    /// The channel is selected beforehand.
    Rigol(u8),
    /// Each command names the channel.
    Siglent(u8),
}

struct Scpi {
    link: Link,
    dialect: Dialect,
}

impl Scpi {
    fn new(mut link: Link, dialect: Dialect) -> Self {
        let is_serial = !link.wire_time(1).is_zero();
        link.ending = if is_serial && matches!(dialect, Dialect::Rigol(_)) { Ending::CrLf } else { Ending::Lf };
        Self { link, dialect }
    }

    fn send(&mut self, command: &str) -> Result<()> {
        self.link.send(command.as_bytes())
    }

    fn ask<T>(&mut self, question: &str, parse: impl Fn(&str) -> Option<T>) -> Result<T> {
        self.link.ask(question.as_bytes(), |reply| parse(line(reply)?))
    }

    fn number(&mut self, question: &str) -> Result<f64> {
        // SCPI spells "no reading" 9.9E37.
        self.ask(question, |reply| reply.parse().ok().filter(|number: &f64| number.abs() < 1e3))
    }

    /// Done before every command, since a key on the front panel changes the selection too.
    fn select(&mut self) -> Result<()> {
        match self.dialect {
            Dialect::Rigol(channel) => self.send(&format!(":INST:NSEL {channel}")),
            Dialect::Plain | Dialect::Siglent(_) => Ok(()),
        }
    }

    /// Sets `VOLT` or `CURR` and reads it back.
    fn set(&mut self, quantity: &str, value: f64) -> Result<f64> {
        let header = match self.dialect {
            Dialect::Siglent(channel) => format!("CH{channel}:{quantity}"),
            Dialect::Plain | Dialect::Rigol(_) => format!(":SOUR:{quantity}"),
        };
        self.select()?;
        self.send(&format!("{header} {value:.3}"))?;
        self.number(&format!("{header}?"))
    }

    fn measure(&mut self, quantity: &str) -> Result<f64> {
        self.select()?;
        self.number(&match self.dialect {
            Dialect::Siglent(channel) => format!("MEAS:{quantity}? CH{channel}"),
            Dialect::Plain | Dialect::Rigol(_) => format!(":MEAS:{quantity}?"),
        })
    }
}

impl SupplyProtocol for Scpi {
    fn name(&self) -> &str {
        self.link.name()
    }

    fn identify(&mut self) -> Result<String> {
        let likeliest = self.link.ending;
        let other = if likeliest == Ending::Lf { Ending::CrLf } else { Ending::Lf };
        let a_name = |reply: &[u8]| line(reply)?.contains(',').then(|| printable(reply));
        self.link.ask_with_any(&[likeliest, other], b"*IDN?", a_name)
    }

    fn slow_down(&mut self) {
        self.link.pause = self.link.pause.max(PAUSE * 5);
    }

    fn limit_current(&mut self, amps: Amps) -> Result<Amps> {
        self.set("CURR", amps.0).map(Amps)
    }

    fn set_voltage(&mut self, volts: Volts) -> Result<Volts> {
        self.set("VOLT", volts.0).map(Volts)
    }

    fn switch(&mut self, on: bool) -> Result<()> {
        let state = if on { "ON" } else { "OFF" };
        self.select()?;
        self.send(&match self.dialect {
            Dialect::Siglent(channel) => format!("OUTP CH{channel},{state}"),
            Dialect::Plain | Dialect::Rigol(_) => format!(":OUTP {state}"),
        })
    }

    fn output(&mut self) -> Result<Output> {
        if let Dialect::Siglent(channel) = self.dialect {
            let status = self.ask("SYST:STAT?", |reply| u32::from_str_radix(reply.strip_prefix("0x")?, 16).ok())?;
            let bit = |index: u8| status >> index & 1 == 1;
            return Ok(Output::new(bit(channel + 3), bit(channel - 1)));
        }
        self.select()?;
        self.ask(":OUTP?", |reply| match reply {
            "ON" | "1" => Some(Output::On),
            "OFF" | "0" => Some(Output::Off),
            _ => None,
        })
    }

    fn volts(&mut self) -> Result<Volts> {
        self.measure("VOLT").map(Volts)
    }

    fn amps(&mut self) -> Result<Amps> {
        self.measure("CURR").map(Amps)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::drivers::link::script;

    fn power_up(dialect: Dialect, steps: &[(&[u8], &[u8])]) -> Scpi {
        let mut supply = Scpi::new(script::link(steps), dialect);
        assert_eq!(supply.limit_current(Amps(0.1)).unwrap(), Amps(0.1));
        assert_eq!(supply.set_voltage(Volts(3.6)).unwrap(), Volts(3.6));
        supply.switch(true).unwrap();
        assert_eq!(supply.output().unwrap(), Output::On);
        assert_eq!(supply.volts().unwrap(), Volts(3.598));
        supply
    }

    #[test]
    fn rigol_commands_are_those_of_libsigroks_dp800_profile() {
        let select: (&[u8], &[u8]) = (b":INST:NSEL 2\n", b"");
        let steps = [
            select,
            (b":SOUR:CURR 0.100\n", b""),
            (b":SOUR:CURR?\n", b"0.100\n"),
            select,
            (b":SOUR:VOLT 3.600\n", b""),
            (b":SOUR:VOLT?\n", b"3.600\r\n"),
            select,
            (b":OUTP ON\n", b""),
            select,
            (b":OUTP?\n", b"ON\n"),
            select,
            (b":MEAS:VOLT?\n", b"3.5980\n"),
        ];
        power_up(Dialect::Rigol(2), &steps);
    }

    #[test]
    fn a_plain_supply_selects_no_channel_and_may_answer_in_exponents() {
        let steps: [(&[u8], &[u8]); _] = [
            (b":SOUR:CURR 0.100\n", b""),
            (b":SOUR:CURR?\n", b"+1.00000E-01\n"),
            (b":SOUR:VOLT 3.600\n", b""),
            (b":SOUR:VOLT?\n", b"+3.60000E+00\n"),
            (b":OUTP ON\n", b""),
            (b":OUTP?\n", b"1\n"),
            (b":MEAS:VOLT?\n", b"9.9E37\n"),
            (b":MEAS:VOLT?\n", b"+3.59800E+00\n"),
        ];
        power_up(Dialect::Plain, &steps);
    }

    #[test]
    fn siglent_names_its_channel_and_reports_it_in_a_status_word() {
        let steps: [(&[u8], &[u8]); _] = [
            (b"CH2:CURR 0.100\n", b""),
            (b"CH2:CURR?\n", b"0.10\n"),
            (b"CH2:VOLT 3.600\n", b""),
            (b"CH2:VOLT?\n", b"3.60\n"),
            (b"OUTP CH2,ON\n", b""),
            (b"SYST:STAT?\n", b"0x25\n"),
            (b"MEAS:VOLT? CH2\n", b"3.598\n"),
            (b"SYST:STAT?\n", b"0x26\n"),
            (b"SYST:STAT?\n", b"0x14\n"),
        ];
        let mut supply = power_up(Dialect::Siglent(2), &steps);
        assert_eq!([supply.output().unwrap(), supply.output().unwrap()], [Output::Limiting, Output::Off]);
    }
}
