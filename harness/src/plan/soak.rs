//! The plan step that watches a keyer for hours or days.

use keyrig_core::units::{Nanos, Percent, Ppm, Volts};
use serde::{Deserialize, Deserializer, de};

/// `- soak: {for: 7 d}`.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Soak {
    #[serde(rename = "for")]
    pub length: Nanos,
    /// Supplies to step through, round and round.
    #[serde(default)]
    pub volts: Vec<Volts>,
    /// How long each is held.
    pub dwell: Option<Nanos>,
    /// How far the speed may stray, in place of the profile's `speed_tolerance`.
    #[serde(default, deserialize_with = "tolerance")]
    pub within: Option<Percent>,
    pub max_ppm_per_c: Option<Ppm>,
    pub max_ppm_per_v: Option<Ppm>,
    pub max_silence: Option<Nanos>,
    /// How long an analyzer that has dropped out is waited for.
    #[serde(default = "a_day")]
    pub max_gap: Nanos,
}

/// Time for somebody to notice, and to climb into the roof.
fn a_day() -> Nanos {
    Nanos::secs(24 * 3_600)
}

fn tolerance<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Percent>, D::Error> {
    match Percent::deserialize(deserializer)? {
        within if (1e-4..=50.0).contains(&within.0) => Ok(Some(within)),
        within => Err(de::Error::custom(format!("{within} is out of range; give 0.0001 % to 50 %"))),
    }
}
