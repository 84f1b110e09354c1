//! Holds measurements against a profile. It does no I/O, and knows nothing of the bench.

mod alignment;
mod analysis;
mod case;
mod checklist;
mod claim;
mod current;
mod diagnosis;
mod display;
mod expectation;
mod figures;
mod foreign;
mod glitches;
mod hearing;
mod latency;
mod paddle_model;
mod paddles;
mod pauses;
mod ptt;
mod recording;
mod replies;
mod scene;
mod script;
mod silence;
mod sound;
mod stuck;
mod symptoms;
mod throughout;
mod timing;
mod unjudged;
mod window;

pub use analysis::Analysis;
pub use claim::{Claim, Count};
pub use current::{Draw, MeanCurrent};
pub use diagnosis::diagnose;
pub use expectation::{Expectation, Expectations, Halt, modes_that_fit};
pub use figures::Summary;
pub use hearing::{hears, sound_in};
pub use script::Script;

use serde::{Deserialize, Serialize};

use crate::kind::Kind;
use crate::record::{Check, Evidence, Outcome, Subject};
use crate::units::Nanos;

/// What a capture was judged on, the profile aside. It is stored, so that it can be judged again.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Basis {
    /// By `keyrig analyze`.
    Analysis(Analysis),
    /// By a test of a plan.
    Test(Box<Expectations>),
}

/// The checks on one capture, and what the report needs to draw them.
#[derive(Debug, Clone)]
pub struct Judgement {
    /// In the order in which they were made.
    pub checks: Vec<Check>,
    /// What was read from the capture.
    pub evidence: Evidence,
    /// What it was judged on.
    pub basis: Basis,
    too_near_to_call: bool,
    /// For the checks of a test's claims, the end of the stretch that each was made from.
    made_by: Vec<Nanos>,
}

impl Judgement {
    /// Of all the checks together.
    pub fn outcome(&self) -> Outcome {
        Outcome::of_all(self.checks.iter().map(|check| check.outcome))
    }

    /// Which checks failed for something that a contact out of step from `moment` on cannot have caused.
    /// That may change what is sent, and when. Only by a command, or by hand, does it change a mark's length.
    pub fn beyond_doubt(&self, moment: Nanos, may_change_marks: bool) -> Vec<bool> {
        // Lengths are in a unit that is fitted from the gaps too. A right speed shows that no stray gap has bent it.
        let unit_is_sound = Outcome::of_all(
            self.checks.iter().filter(|check| check.subject == Subject::Speed).map(|check| check.outcome),
        ) == Outcome::Pass;
        let is_sure = |(index, check): (usize, &Check)| {
            let is_the_keyers_alone = match check.subject {
                Subject::KeyWithoutPtt => true,
                Subject::Pitch => !may_change_marks,
                Subject::FirstMark | Subject::Length(Kind::Dit | Kind::Dah) => !may_change_marks && unit_is_sound,
                _ => false,
            };
            let came_first = self.made_by.get(index).is_some_and(|&end| end <= moment);
            check.outcome == Outcome::Fail && (is_the_keyers_alone || came_first)
        };
        self.checks.iter().enumerate().map(is_sure).collect()
    }

    /// Whether a contact moved so near a decision of the keyer that the step has to be repeated.
    pub fn is_too_near_to_call(&self) -> bool {
        self.outcome() == Outcome::Inconclusive && self.too_near_to_call
    }
}

#[cfg(test)]
mod tests;

#[cfg(test)]
mod doubt_tests {
    use rstest::rstest;

    use super::*;
    use crate::record::Limits;

    #[rstest]
    #[case::at_the_right_speed(20.0, true)]
    #[case::in_a_unit_that_the_gaps_have_bent(23.0, false)]
    fn a_long_dah_stands_against_a_late_contact(#[case] wpm: f64, #[case] stands: bool) {
        let mut checklist = checklist::Checklist::default();
        checklist
            .add(Check::new("dah", 3.4, "units", Limits::around(3.0, 0.15), 0.0).about(Subject::Length(Kind::Dah)));
        checklist.add(Check::new("speed", wpm, "WPM", Limits::around(20.0, 0.4), 0.0).about(Subject::Speed));
        let judgement = checklist.conclude(Basis::Analysis(Analysis::default()));
        assert_eq!(judgement.beyond_doubt(Nanos::ZERO, false), [stands, false]);
    }
}
