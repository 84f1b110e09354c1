//! The voltages that a keyer is meant to work at.

use std::fmt;
use std::str::FromStr;

use crate::units::{Volts, serde_as_text};

/// Written `12 V`, `9 to 13.8 V`, or `3 to 5 V usually 3.6 V`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SupplyRange {
    /// The lowest voltage.
    pub least: Volts,
    /// The highest.
    pub most: Volts,
    /// What most tests are run at: midway, unless it is stated.
    pub usual: Volts,
}

serde_as_text!(SupplyRange);

impl SupplyRange {
    /// That of keyrig's own keyer, and of any in a record that names none.
    pub const THREE_TO_FIVE: Self = Self { least: Volts(3.0), most: Volts(5.0), usual: Volts(3.6) };
}

impl fmt::Display for SupplyRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { least, most, usual } = self;
        if least == most { usual.fmt(f) } else { write!(f, "{} to {most} usually {usual}", least.0) }
    }
}

impl FromStr for SupplyRange {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.to_lowercase();
        let read = || {
            let (range, usual) =
                lower.split_once("usually").map_or((&*lower, None), |(range, usual)| (range, Some(usual)));
            let (least, most) = range.split_once("to").or(range.split_once(['-', '–'])).unwrap_or((range, range));
            let volts = |text: &str| text.trim().trim_end_matches(',').parse::<Volts>().ok();
            let (least, most) = (volts(least)?, volts(most)?);
            let midway = Volts(((least.0.midpoint(most.0) * 10.0).round() / 10.0).max(least.0).min(most.0));
            let usual = usual.map_or(Some(midway), volts)?;
            (Volts(0.0) < least && least <= usual && usual <= most).then_some(Self { least, most, usual })
        };
        read().ok_or_else(|| {
            format!("`{text}` is no supply range; write `12 V`, `9 to 13.8 V` or `3 to 5 V usually 3.6 V`")
        })
    }
}
