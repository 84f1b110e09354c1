//! Holds measurements against a profile. It does no I/O, and knows nothing of the bench.

mod alignment;
mod analysis;
mod case;
mod checklist;
mod claim;
mod diagnosis;
mod expectation;
mod figures;
mod glitches;
mod paddle_model;
mod paddles;
mod pauses;
mod ptt;
mod scene;
mod script;
mod sound;
mod stuck;
mod symptoms;
mod timing;
mod unjudged;
mod window;

pub use analysis::Analysis;
pub use claim::Claim;
pub use diagnosis::diagnose;
pub use expectation::{Expectation, Expectations};
pub use figures::Summary;
pub use script::Script;

use serde::{Deserialize, Serialize};

use crate::record::{Check, Evidence, Outcome};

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
}

impl Judgement {
    /// Of all the checks together.
    pub fn outcome(&self) -> Outcome {
        Outcome::of_all(self.checks.iter().map(|check| check.outcome))
    }

    /// Whether a contact moved so near a decision of the keyer that the step has to be repeated.
    pub fn is_too_near_to_call(&self) -> bool {
        self.outcome() == Outcome::Inconclusive && self.too_near_to_call
    }
}

#[cfg(test)]
mod tests;
