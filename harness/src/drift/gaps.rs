//! The stretches of a soak in which the key line or the temperature was not seen.

use keyrig_core::error::Error;
use keyrig_core::text::{duration, time_unit};
use serde::{Deserialize, Serialize};

use super::journal::LATEST_S;

/// More gaps than this are counted in the notes. `keyrig drift --json` lists them all.
const MOST_TOLD: usize = 10;

/// Five time constants of a keyer in a box: by then it has forgotten a temperature that was not read.
const LONGEST_SHADOW_S: f64 = 3_600.0;

/// What was not seen.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Unseen {
    /// The key line, and so everything.
    Keyer,
    Temperature,
}

/// Times are seconds since the soak began.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Gap {
    pub unseen: Unseen,
    pub from_s: f64,
    pub to_s: f64,
    pub why: String,
}

impl Gap {
    /// A gap that an instrument has caused.
    pub fn through(error: &Error, unseen: Unseen, [from_s, to_s]: [f64; 2]) -> Option<Self> {
        let Error::Bench { instrument, cause, .. } = error else { return None };
        Some(Self { unseen, from_s, to_s, why: format!("{instrument}: {cause}") })
    }

    pub fn is_possible(&self) -> bool {
        0.0 <= self.from_s && self.from_s <= self.to_s && self.to_s < LATEST_S
    }

    fn seconds(&self) -> f64 {
        self.to_s - self.from_s
    }

    fn in_words(&self, end_s: f64) -> String {
        let (size, unit) = time_unit(end_s);
        let from = format!("from {:.1} {unit}", self.from_s / size);
        let when =
            if self.to_s >= end_s { format!("{from} on") } else { format!("for {} {from}", duration(self.seconds())) };
        // A journal from elsewhere must not be able to work the terminal.
        let why: String = self.why.chars().filter(|c| !c.is_control()).collect();
        match self.unseen {
            Unseen::Keyer => format!("Gap: the keyer was not watched {when} ({why})."),
            Unseen::Temperature => format!("Gap: there is no temperature {when} ({why})."),
        }
    }
}

/// The gaps of one soak, in the order in which they began.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Gaps(Vec<Gap>);

impl Gaps {
    /// A gap that joins on to the last of its kind only makes that longer.
    pub fn add(&mut self, gap: &Gap) {
        let last = self.0.iter_mut().rfind(|earlier| earlier.unseen == gap.unseen);
        match last.filter(|last| gap.from_s <= last.to_s) {
            Some(last) => last.to_s = last.to_s.max(gap.to_s),
            None => self.0.push(gap.clone()),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Gap> {
        self.0.iter()
    }

    /// How long that was not seen for, in all.
    pub fn seconds(&self, unseen: Unseen) -> f64 {
        self.iter().filter(|gap| gap.unseen == unseen).fold(0.0, |sum, gap| sum + gap.seconds())
    }

    /// Whether a moment is in a gap, or so soon after one that the board still feels what the air did then.
    pub fn overshadow(&self, at_s: f64) -> bool {
        self.iter().any(|gap| (gap.from_s..gap.to_s + (gap.seconds() / 2.0).min(LONGEST_SHADOW_S)).contains(&at_s))
    }

    /// A sentence for each, in a journal that reaches to `end_s`.
    pub fn notes(&self, end_s: f64) -> Vec<String> {
        let mut notes: Vec<String> = self.iter().take(MOST_TOLD).map(|gap| gap.in_words(end_s)).collect();
        if self.0.len() > MOST_TOLD {
            let [keyer, temperature] = [Unseen::Keyer, Unseen::Temperature].map(|it| duration(self.seconds(it)));
            let count = self.0.len();
            notes.push(format!(
                "There are {count} gaps in all: {keyer} not watched, and {temperature} with no temperature."
            ));
        }
        if self.iter().any(|gap| gap.unseen == Unseen::Keyer && gap.to_s < end_s) {
            notes.push("The keyer may have been restarted in a gap, so this is not one unbroken run.".to_owned());
        }
        notes
    }
}
