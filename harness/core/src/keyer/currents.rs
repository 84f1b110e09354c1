//! What a keyer may draw from its supply.

use serde::{Deserialize, Serialize};

use crate::error::Mistake;
use crate::units::{Amps, Nanos};

/// The figures that a keyer's description states. Each is a key of a keyer file.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Currents {
    /// The most that it draws once it has been left alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub standby_current: Option<Amps>,
    /// How long it has to be left alone for that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub standby_after: Option<Nanos>,
    /// The most that it draws, on average, while its dit paddle is held.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub keying_current: Option<Amps>,
}

/// What a keyer is doing while its current is measured.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Duty {
    /// Nothing, and it has been left alone.
    Standby,
    /// Sending.
    Keying,
}

impl Duty {
    /// Of its key in a keyer file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Standby => "standby_current",
            Self::Keying => "keying_current",
        }
    }
}

impl Currents {
    /// The most that it may draw for that duty, if that is stated.
    pub fn limit(&self, duty: Duty) -> Option<Amps> {
        match duty {
            Duty::Standby => self.standby_current,
            Duty::Keying => self.keying_current,
        }
    }

    /// These figures, with `others` for those that are not stated.
    pub fn or(self, others: Self) -> Self {
        Self {
            standby_current: self.standby_current.or(others.standby_current),
            standby_after: self.standby_after.or(others.standby_after),
            keying_current: self.keying_current.or(others.keying_current),
        }
    }

    /// A bare number is in amperes, so the upper end catches a figure whose unit was left out.
    pub fn validate(&self) -> Result<(), Mistake> {
        for duty in [Duty::Standby, Duty::Keying] {
            if let Some(limit) = self.limit(duty).filter(|limit| !(1e-8..=0.25).contains(&limit.0)) {
                let fix = "give 0.01 uA to 250 mA, with its unit";
                return Err(Mistake::at(duty.name(), format!("{} is {limit}", duty.name()), fix));
            }
        }
        match self.standby_after.filter(|&after| after > Nanos::secs(3_600)) {
            Some(after) => Err(Mistake::at("standby_after", format!("standby_after is {after}"), "give up to 1 h")),
            None => Ok(()),
        }
    }
}
