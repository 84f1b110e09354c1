//! How a board's clock follows its supply and its temperature. docs/drift.md names the sources.

use std::fmt;
use std::str::FromStr;

use keyrig_core::units::{Celsius, Ppm, Volts, parse_number};

/// Per °C, °C² and °C³: Gerber and Ballato's AT cut, 1.7 minutes of arc off the flat angle.
const AT_CUT: [Ppm; 3] = [Ppm(5.08 * 1.7 / 60.0), Ppm(0.45e-3), Ppm(-108.6e-6)];
/// Per °C², from the data sheet of Epson's RTC-9701JE.
const TUNING_FORK: Ppm = Ppm(0.035);
/// The internal oscillator of Microchip's PIC14000 loses 0.04 % for each degree.
const RC_PER_DEGREE: Ppm = Ppm(400.0);
/// The slow oscillator of Silicon Labs' C8051F96x falls from 17.3 kHz at 1.8 V to 16.6 kHz at 3.3 V.
const RC_PER_VOLT: Ppm = Ppm(28_000.0);

/// What a modelled board keeps time by.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Clock {
    /// An AT-cut crystal, as on a Raspberry Pi Pico.
    #[default]
    Crystal,
    /// A 32768 Hz tuning fork.
    WatchCrystal,
    /// A resistor and a capacitor, which follow both heat and supply.
    Rc,
    /// Follows temperature alone, by this much for each degree.
    Linear(Ppm),
}

impl Clock {
    /// How much longer a tick is than it should be. The clocks are true at 25 °C and 3.6 V.
    pub(crate) fn slowness(self, supply: Volts, temperature: Celsius) -> Ppm {
        let (volts, degrees) = (supply.0 - 3.6, temperature.0 - 25.0);
        Ppm(match self {
            Self::Crystal => AT_CUT.iter().rev().fold(0.0, |higher, term| (higher + term.0) * degrees),
            Self::WatchCrystal => TUNING_FORK.0 * degrees.powi(2),
            Self::Rc => RC_PER_VOLT.0 * volts + RC_PER_DEGREE.0 * degrees,
            Self::Linear(per_degree) => per_degree.0 * degrees,
        })
    }
}

impl fmt::Display for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Crystal => f.write_str("crystal"),
            Self::WatchCrystal => f.write_str("watch-crystal"),
            Self::Rc => f.write_str("rc"),
            Self::Linear(per_degree) => write!(f, "{}ppm/C", per_degree.0),
        }
    }
}

impl FromStr for Clock {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().to_lowercase().as_str() {
            "crystal" => Ok(Self::Crystal),
            "watch-crystal" => Ok(Self::WatchCrystal),
            "rc" => Ok(Self::Rc),
            other => (other.replace('°', "").strip_suffix("ppm/c").and_then(parse_number))
                .filter(|per_degree| per_degree.abs() <= 10_000.0)
                .map(|per_degree| Self::Linear(Ppm(per_degree)))
                .ok_or_else(|| "give crystal, watch-crystal, rc, or up to 10000ppm/C".to_owned()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rc_clock_is_true_on_the_desk_and_far_out_at_5_volts() {
        assert_eq!(Clock::Rc.slowness(Volts(3.6), Celsius(25.0)), Ppm(0.0));
        assert!(Clock::Rc.slowness(Volts(5.0), Celsius(25.0)) > Ppm(25_000.0));
    }
}
