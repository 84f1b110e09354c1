//! What can be made to go wrong in a rehearsal.

use std::fmt;
use std::str::FromStr;

use clap::ValueEnum;
use keyrig_core::units::Nanos;

/// Something that goes wrong on real benches.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Mishap {
    /// The board neither answers nor obeys
    RelaysStall,
    /// One reply is corrupt
    RelaysGarble,
    /// Its cable is pulled. An LCUS board's relays drop out and a Modbus board's hold
    RelaysVanish,
    /// An LCUS board misses the next frame that would open the cutoff relay
    RelaysLoseFrame,
    /// The supply neither answers nor obeys
    SupplyStall,
    /// One reply is corrupt
    SupplyGarble,
    /// Its cable is pulled, and its output stays as it was
    SupplyVanish,
    /// Its output goes off by itself
    SupplyTrip,
    /// Samples stop, and the connection stays
    AnalyzerStall,
    /// Bursts of glitches on the dit line
    AnalyzerGarble,
    /// Its cable is pulled
    AnalyzerVanish,
    /// The capture ends early, as after an overflow
    AnalyzerEnd,
    /// A tenth of a second of samples is lost without a word
    AnalyzerSkip,
    /// A read never returns
    ThermometerStall,
    /// It gives its power-on value, 85 °C
    ThermometerGarble,
    /// Its file disappears
    ThermometerVanish,
    /// The multimeter neither answers nor obeys
    MeterStall,
    /// One reply is corrupt
    MeterGarble,
    /// Its cable is pulled
    MeterVanish,
    /// The keyer's current does not go through it
    MeterBypassed,
    /// It stays a voltmeter
    MeterOnVolts,
    /// It has no range below 10 mA
    MeterCoarse,
    /// The keyer draws 250 µA more than it should
    KeyerLeak,
    /// The key line stays down while the keyer has power
    KeyStuck,
    /// The keyer shorts its supply
    KeyerShort,
}

impl fmt::Display for Mishap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_possible_value().map_or(Ok(()), |value| f.pad(value.get_name()))
    }
}

/// A mishap, and how long after the keyer first gets power it strikes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Planned {
    pub mishap: Mishap,
    pub after: Nanos,
    /// How long it is until the instrument comes back, if it does.
    pub lasts: Option<Nanos>,
}

/// The mishaps that a stand-in can come back from.
const PASSING: [Mishap; 5] = [
    Mishap::AnalyzerStall,
    Mishap::AnalyzerVanish,
    Mishap::ThermometerStall,
    Mishap::ThermometerGarble,
    Mishap::ThermometerVanish,
];

impl FromStr for Planned {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let (name, after) = text.split_once('@').unwrap_or((text, "0"));
        let mishap = Mishap::from_str(name.trim(), true).map_err(|_| {
            let names: Vec<_> = Mishap::value_variants().iter().map(Mishap::to_string).collect();
            format!("`{name}` is none of {}", names.join(", "))
        })?;
        let (after, lasts) = after.split_once('+').map_or((after, None), |(after, lasts)| (after, Some(lasts)));
        if lasts.is_some() && !PASSING.contains(&mishap) {
            return Err(format!("only these come to an end: {}", PASSING.map(|it| it.to_string()).join(", ")));
        }
        Ok(Self { mishap, after: after.parse()?, lasts: lasts.map(str::parse).transpose()? })
    }
}

pub fn mishap_help() -> String {
    let values = Mishap::value_variants().iter().filter_map(Mishap::to_possible_value);
    let lines =
        values.map(|value| format!("\n  {}: {}", value.get_name(), value.get_help().cloned().unwrap_or_default()));
    let lines: String = lines.collect();
    format!("Make something go wrong, that long after the keyer first gets power, and with `@5s+20s` for 20 s:{lines}")
}
