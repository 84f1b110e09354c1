//! Holds an observation against claims. It does no I/O, and knows nothing of the bench.
//!
//! A [`test`](Expectations) brings its own claims, and an [`Analysis`] a usual list. From there the way is one:
//! `checks` makes each claim's checks, `diagnosis` says what they show together, and `findings` applies the doubts.

mod analysis;
mod checks;
mod claim;
mod context;
mod diagnosis;
mod doubt;
mod evidence;
mod findings;
mod test;

pub use analysis::{Analysis, Summary};
pub use claim::{Claim, Count};
pub use diagnosis::diagnose;
pub use test::{Draw, Expectation, Expectations, Halt, MeanCurrent};

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::profile::Profile;
use crate::record::{Check, CheckKind, Evidence, Outcome};
use crate::trace::Trace;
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
    /// Any doubts first, and then in the order of the claims.
    pub checks: Vec<Check>,
    /// What was read from the capture.
    pub evidence: Evidence,
    /// What it was judged on.
    pub basis: Basis,
}

impl Analysis {
    /// Judges a capture of unknown origin. `source` names it in errors.
    pub fn judge(&self, trace: &Trace, profile: &Profile, source: &str) -> Result<(Judgement, Summary)> {
        let (findings, summary, asked) = self.find(trace, profile, source)?;
        Ok((Judgement::of(findings, Basis::Analysis(asked)), summary))
    }
}

impl Expectations {
    /// Judges a test's capture. `profile` is the run's.
    pub fn judge(&self, trace: &Trace, profile: &Profile) -> Judgement {
        Judgement::of(self.find(trace, profile), Basis::Test(Box::new(self.clone())))
    }
}

impl Judgement {
    fn of(findings: findings::Findings, basis: Basis) -> Self {
        let (checks, evidence) = findings.conclude();
        Self { checks, evidence, basis }
    }

    /// Of all the checks together.
    pub fn outcome(&self) -> Outcome {
        Outcome::of_all(self.checks.iter().map(|check| check.outcome))
    }

    /// Tells the checks that failed for something that a contact out of step from `moment` on cannot have caused.
    /// That may change what is sent, and when. Only by a command, or by hand, does it change a mark's length.
    pub fn beyond_doubt(&self, moment: Nanos, may_change_marks: bool) -> impl Fn(&Check) -> bool + use<> {
        // Lengths are in a unit that is fitted from the gaps too. A right speed shows that no stray gap has bent it.
        let speeds = self.checks.iter().filter(|check| check.kind == CheckKind::Speed);
        let unit_is_sound = Outcome::of_all(speeds.map(|check| check.outcome)) == Outcome::Pass;
        move |check| {
            use CheckKind::{Dah, DahRatio, Dit, FirstMark, KeyWithoutPtt, Pitch};
            let is_the_keyers_alone = match check.kind {
                KeyWithoutPtt => true,
                Pitch => !may_change_marks,
                FirstMark | Dit | Dah | DahRatio => !may_change_marks && unit_is_sound,
                _ => false,
            };
            check.failed() && (is_the_keyers_alone || check.made_by.is_some_and(|end| end <= moment))
        }
    }

    /// Whether a contact moved so near a decision of the keyer that the step has to be repeated.
    pub fn is_too_near_to_call(&self) -> bool {
        self.outcome() == Outcome::Inconclusive && self.checks.iter().any(|it| it.kind == CheckKind::TooNearToCall)
    }
}

#[cfg(test)]
mod tests;
