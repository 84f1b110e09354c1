//! Which stand-ins are served, and what goes wrong with them.

use std::path::PathBuf;
use std::str::FromStr;

use clap::ValueEnum;
use keyrig_core::line::Line;
use keyrig_core::units::Nanos;

use crate::file::{SupplyDriver, keywords};
use crate::real::link::Ending;

/// The stand-in instruments.
#[derive(Debug, Clone, clap::Args)]
pub struct Options {
    /// The relay board's protocol
    #[arg(long, value_enum, default_value_t = SerialRelays::Lcus, ignore_case = true)]
    pub relays: SerialRelays,
    /// The supply's protocol; `manual` is a fixed 3.6 V
    #[arg(long, value_enum, default_value_t = SupplyDriver::Korad, ignore_case = true)]
    pub supply: SupplyDriver,
    /// Serve a SCPI supply on a loopback socket in place of a pseudo-terminal
    #[arg(long)]
    pub lan: bool,
    /// What the supply wants after each command [default: none for a Korad, cr-lf for a serial Rigol, else lf]
    #[arg(long, value_enum, ignore_case = true)]
    pub ending: Option<Ending>,
    /// Put a SCPI multimeter in the keyer's supply lead
    #[arg(long)]
    pub meter: bool,
    /// Leave the relay board's coils without their supply
    #[arg(long)]
    pub no_coil_supply: bool,
    /// Wire the supply straight to the keyer, not through a relay
    #[arg(long)]
    pub no_cutoff: bool,
    /// Make something go wrong, that long after the keyer first gets power: `supply-stall@5s`
    #[arg(long, value_name = "MISHAP[@TIME]", long_help = mishap_help())]
    pub mishap: Vec<Planned>,
    /// Exchange the analyzer's leads to two lines: `dit,dah`
    #[arg(long, value_name = "LINE,LINE", value_parser = two_lines)]
    pub swap: Vec<(Line, Line)>,
    /// Leave the analyzer's lead to a line unconnected
    #[arg(long, value_name = "LINE", value_parser = line)]
    pub dead: Vec<Line>,
    /// Give a line the opposite polarity to the bench file's
    #[arg(long, value_name = "LINE", value_parser = line)]
    pub invert: Vec<Line>,
    /// Add a line of JSON to this file at each change of the relays or the supply
    #[arg(long, value_name = "FILE")]
    pub log: Option<PathBuf>,
    /// Stop after this long [default: at Ctrl-C]
    #[arg(long = "for", value_name = "TIME")]
    pub duration: Option<Nanos>,
}

/// The relay protocols that fit on a pseudo-terminal.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum SerialRelays {
    Lcus,
    Modbus,
}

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

keywords!(SerialRelays, Mishap);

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

fn mishap_help() -> String {
    let values = Mishap::value_variants().iter().filter_map(Mishap::to_possible_value);
    let lines =
        values.map(|value| format!("\n  {}: {}", value.get_name(), value.get_help().cloned().unwrap_or_default()));
    let lines: String = lines.collect();
    format!("Make something go wrong, that long after the keyer first gets power, and with `@5s+20s` for 20 s:{lines}")
}

fn line(name: &str) -> Result<Line, String> {
    super::lines().find(|line| line.channel_name().eq_ignore_ascii_case(name.trim())).ok_or_else(|| {
        format!("`{name}` is none of {}", super::lines().map(|line| line.to_string()).collect::<Vec<_>>().join(", "))
    })
}

fn two_lines(names: &str) -> Result<(Line, Line), String> {
    let (first, second) = names.split_once(',').ok_or("name two lines, such as `dit,dah`")?;
    Ok((line(first)?, line(second)?))
}
