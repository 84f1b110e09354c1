//! How a plan fits itself to a keyer: which tests apply, and at which voltages.

use std::str::FromStr;

use keyrig_core::keyer::{Keyer, Repeat, SupplyRange};
use keyrig_core::kind::PaddleMode;
use keyrig_core::measure::IdealKeying;
use keyrig_core::units::{Volts, Wpm, parse_scalar};
use serde::{Deserialize, Deserializer};

use super::Reach;

/// The speed at which `certify` hurries through its long tests.
const TOP_SPEED: Wpm = Wpm(45.0);
/// What must be left of a message after it has been stopped, for its silence to show that: two word gaps and more.
const LEFT_UNSENT_UNITS: f64 = 20.0;

/// What a keyer may be like, for `only_if` and `unless`.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Trait {
    Autostart,
    PlaysOnRequest,
    StraightKey,
    IgnoresMonoPlug,
    LongMessage,
    QuickLoop,
    StoresSpeed,
    Paddles,
    StatesStandbyCurrent,
    StatesKeyingCurrent,
}

impl Trait {
    pub fn is_of(self, Keyer { description, dialect }: &Keyer, reach: Reach) -> bool {
        let plays_once = description.repeat == Repeat::Once;
        match self {
            Self::Autostart => description.autostart,
            Self::PlaysOnRequest => !description.autostart && plays_once,
            Self::StraightKey => description.paddles == PaddleMode::Straight,
            Self::IgnoresMonoPlug => description.ignores_mono_plug,
            Self::LongMessage => {
                let stopping =
                    dialect.message_starts + dialect.press * 2.0 + description.settling_time(description.wpm);
                let needed = stopping + description.wpm.unit() * LEFT_UNSENT_UNITS;
                plays_once && IdealKeying::of(description, &[1], description.wpm).length() >= needed
            }
            Self::QuickLoop => {
                let by_command = !dialect.stores_speed && dialect.taps_between(description.wpm, TOP_SPEED).is_some();
                let loops = plays_once && !dialect.repeat.is_empty() && description.wait().is_some();
                reach.can_command
                    && by_command
                    && loops
                    && description.knob.0.is_none()
                    && !description.autostart
                    && !dialect.stop.is_empty()
            }
            Self::StoresSpeed => dialect.stores_speed && !dialect.speed.is_empty(),
            Self::Paddles => description.paddles != PaddleMode::None,
            Self::StatesStandbyCurrent => description.currents.standby_current.is_some(),
            Self::StatesKeyingCurrent => description.currents.keying_current.is_some(),
        }
    }

    /// As the end of `it is for a keyer that ...`.
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Autostart => "sends from power-up",
            Self::PlaysOnRequest => "sends each message once, and only on request",
            Self::StraightKey => "is keyed with a straight key",
            Self::IgnoresMonoPlug => "ignores a mono plug",
            Self::LongMessage => "sends message 1 once, and for long enough to be stopped",
            Self::QuickLoop => "can be told to loop at 45 WPM",
            Self::StoresSpeed => "stores a speed that is set by command",
            Self::Paddles => "has paddles",
            Self::StatesStandbyCurrent => "states its standby current",
            Self::StatesKeyingCurrent => "states its keying current",
        }
    }
}

/// A voltage, or a place in the keyer's supply range.
#[derive(Debug, Clone, Copy)]
pub enum SweptVolts {
    Usual,
    Least,
    Most,
    Exactly(Volts),
}

impl SweptVolts {
    pub fn within(self, supply: SupplyRange) -> Volts {
        match self {
            Self::Usual => supply.usual,
            Self::Least => supply.least,
            Self::Most => supply.most,
            Self::Exactly(volts) => volts,
        }
    }
}

impl FromStr for SweptVolts {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().to_lowercase().as_str() {
            "usual" => Ok(Self::Usual),
            "least" => Ok(Self::Least),
            "most" => Ok(Self::Most),
            _ => text.parse().map(Self::Exactly).map_err(|cause| format!("{cause}, or `usual`, `least` or `most`")),
        }
    }
}

impl<'de> Deserialize<'de> for SweptVolts {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        parse_scalar(deserializer)
    }
}
