//! A keyer of any make, as the rig knows it.

mod description;
mod dialect;

pub use description::{Description, KnobRange, Repeat, Signals};
pub use dialect::{Answers, Commands, Dialect};

use crate::units::Wpm;

/// What a keyer should do, and how it is made to.
#[derive(Debug, Clone, PartialEq)]
pub struct Keyer {
    /// For the judge.
    pub description: Description,
    /// For the runner.
    pub dialect: Dialect,
}

impl Keyer {
    /// Whether an operator can set that speed without reprogramming the keyer.
    pub fn can_be_set_to(&self, speed: Wpm) -> bool {
        let Description { wpm, knob, .. } = self.description;
        let by_command = self.dialect.commands.as_ref().and_then(|commands| commands.between(wpm, speed));
        speed == wpm || knob.position_for(speed).is_some() || by_command.is_some()
    }
}
