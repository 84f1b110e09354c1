//! What the runner tells the judge of one test. It is stored with the capture.

use serde::{Deserialize, Serialize};

use super::current::Draw;
use crate::host::Traffic;
use crate::judge::claim::Claim;
use crate::keyer::{Description, Sound};
use crate::line::Line;
use crate::profile::Profile;
use crate::record::{Check, CheckKind};
use crate::trace::Interval;
use crate::units::{Nanos, Wpm};

/// All that one test expects of its capture.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Expectations {
    /// What the keyer should be seen to do.
    pub keyer: Description,
    /// The test's own profile, which takes the place of the run's.
    pub profile: Option<Profile>,
    /// Where to look if the test fails, in its author's words.
    pub advice: Option<String>,
    /// In time order.
    pub each: Vec<Expectation>,
    /// What the rig knew to be due, whatever the plan claims. In time order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub due: Vec<Expectation>,
    /// The stretches in which the keyer had power.
    #[serde(default)]
    pub powered: Vec<Interval>,
    /// When a contact that stops a message was told to close, or a host said to stop.
    #[serde(default)]
    pub touches: Vec<Nanos>,
    /// Why the steps were not carried out to their end.
    #[serde(default)]
    pub halt: Option<Halt>,
    /// The currents that were measured.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub draws: Vec<Draw>,
    /// All that happened on the host port, in time order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub traffic: Vec<Traffic>,
}

/// What ends a dialogue, because going on might key the transmitter or harm what the keyer has stored.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Halt {
    /// This answer did not come.
    Unheard(Sound),
    /// What was keyed to the keyer went on the air.
    OnTheAir,
    /// It did not answer on its host port.
    NoHostAnswer,
}

impl Halt {
    pub(super) fn check(&self) -> Check {
        let (kind, what) = match self {
            Self::Unheard(sound) => {
                (CheckKind::Answer, format!("the keyer does not answer `{sound}`, so nothing more was keyed to it"))
            }
            Self::NoHostAnswer => {
                let advice =
                    "the keyer does not answer on its host port: check its power, its cable, and that it is a WinKeyer";
                return Check::none_of(CheckKind::Answer, 1).detail("no answer on the host port").advise(advice);
            }
            Self::OnTheAir => (CheckKind::OffAir, "a command went on the air, so nothing more was keyed".to_owned()),
        };
        let advice = format!("{what}: check its buttons and its sidetone, and that the keyer file is the right one");
        Check::none_of(kind, 1).detail(what).advise(advice)
    }
}

/// What is claimed of one stretch of the capture.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Expectation {
    /// The stretch, on the capture's time axis.
    pub window: Interval,
    /// What the keyer was set to, unless that was left to a knob which the bench cannot turn.
    pub speed: Option<Wpm>,
    /// The contact that was last closed.
    pub worked: Option<Line>,
    /// Whether a command has made messages repeat.
    #[serde(default)]
    pub looping: bool,
    /// Where to look if a claim fails, in place of the test's advice.
    #[serde(default)]
    pub advice: Option<String>,
    /// What a host has made of the keyer, where that is not as it is described.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub keyer: Option<Description>,
    /// How long after the start of the stretch the press or the power that begins it may have taken effect.
    #[serde(default)]
    pub lag: Nanos,
    /// All of them must hold.
    pub claims: Vec<Claim>,
}
