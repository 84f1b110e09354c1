//! The record of a run or an analysis: the only thing that reports read.
//!
//! A run's folder holds `record.json`, and under `captures/` a trace and its evidence for each test.

mod bench;
mod check;
mod evidence;
mod table;

pub use bench::{BenchInfo, HOST_PORT, Instrument};
pub use check::{Check, Limits, Outcome, family};
pub use evidence::{Abridgement, Evidence, Heard, Letter, Offence, Stretch, Unjudged};
pub use table::{Allowance, CheckKind};

use serde::{Deserialize, Serialize};

use crate::keyer::Description;
use crate::profile::Profile;
use crate::units::{Celsius, Volts, Wpm};

/// The version of `record.json` and of the evidence files that this release writes.
pub const VERSION: u32 = 1;

/// Everything that was done, measured and concluded.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// Of the format.
    pub version: u32,
    /// The release of keyrig that made it.
    pub keyrig: String,
    /// What made it.
    pub job: Job,
    /// The plan's name, or the name of the capture file.
    pub name: String,
    /// SHA-256 of the plan's text.
    pub plan_sha256: Option<String>,
    /// By the computer's clock.
    pub started: jiff::Timestamp,
    /// Of all the tests together.
    pub verdict: Outcome,
    /// Whether anything in it came from a model.
    pub simulated: bool,
    /// Whether every test of the plan that applies to this keyer was run to its end.
    pub complete: bool,
    /// The unit's serial number.
    pub serial: Option<String>,
    /// How long it took, or would have taken on a real bench.
    pub bench_time_s: f64,
    /// What is wrong and where to look, the likeliest first.
    pub diagnosis: Vec<String>,
    /// What ended the run early.
    pub error: Option<String>,
    /// Whatever else the user should know.
    pub notes: Vec<String>,
    /// What may do harm, but breaks no limit. The notes begin with these too.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// The tests and claims of the plan that do not apply to this keyer, each with its reason.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub not_tested: Vec<String>,
    /// The run whose captures this record judges again.
    pub rejudged_from: Option<String>,
    /// What a run was made on.
    pub bench: Option<BenchInfo>,
    /// What the keyer of a run should have been seen to do.
    pub keyer: Option<Description>,
    /// The limits.
    pub profile: Profile,
    /// In the order in which they were run.
    pub tests: Vec<TestRecord>,
}

/// What made a record.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Job {
    /// A plan on a bench.
    Run,
    /// `keyrig analyze` on a capture.
    Analysis,
}

/// One test under one set of conditions.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct TestRecord {
    /// As in the plan.
    pub name: String,
    /// What it was swept over.
    pub conditions: Conditions,
    /// The thermometer's reading as the test began.
    pub celsius: Option<Celsius>,
    /// Of all its checks together, unless `reason` says otherwise.
    pub outcome: Outcome,
    /// Why it was skipped, inconclusive or broken off.
    pub reason: Option<String>,
    /// More than one where the bench did not deliver its stimulus cleanly.
    pub attempts: u32,
    /// The trace as a VCD file, and its [`Evidence`] as JSON, from the run's folder.
    pub capture: Option<String>,
    /// Beside the capture.
    pub evidence: Option<String>,
    /// Names are unique within a test: a second `text` is `text_2`.
    pub checks: Vec<Check>,
    /// In a run, the marks that no claim was about. An analysis has its list in the notes and the evidence.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub not_judged: Vec<Unjudged>,
    /// The attempts before the last, each with its capture and the reason for repeating it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub earlier: Vec<TestRecord>,
}

/// What a test was swept over. With the test's name, this identifies it from run to run.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Conditions {
    /// The supply, where the bench set it.
    pub volts: Option<Volts>,
    /// The speed, where the test set it.
    pub wpm: Option<Wpm>,
    /// Any other swept setting, in words.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variant: Option<String>,
}

impl std::fmt::Display for Conditions {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let named =
            [self.volts.map(|volts| format!("{volts:.1}")), self.wpm.map(|wpm| wpm.to_string()), self.variant.clone()];
        f.pad(&named.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }
}

impl Record {
    /// A record of what begins at `started`. With no tests, it does not pass.
    pub fn new(job: Job, name: &str, profile: &Profile, started: jiff::Timestamp) -> Self {
        Self {
            version: VERSION,
            keyrig: env!("CARGO_PKG_VERSION").to_owned(),
            job,
            name: name.to_owned(),
            plan_sha256: None,
            started,
            verdict: Outcome::Inconclusive,
            simulated: false,
            complete: false,
            serial: None,
            bench_time_s: 0.0,
            diagnosis: Vec::new(),
            error: None,
            notes: Vec::new(),
            warnings: Vec::new(),
            not_tested: Vec::new(),
            rejudged_from: None,
            bench: None,
            keyer: None,
            profile: profile.clone(),
            tests: Vec::new(),
        }
    }

    /// Sets the verdict from the tests.
    pub fn conclude(&mut self) {
        self.verdict = Outcome::of_all(self.tests.iter().map(|test| test.outcome));
    }

    /// Every check, with the test that made it.
    pub fn checks(&self) -> impl Iterator<Item = (&TestRecord, &Check)> {
        self.tests.iter().flat_map(|test| test.checks.iter().map(move |check| (test, check)))
    }
}

impl TestRecord {
    /// A test that has not been run.
    pub fn skipped(name: &str, conditions: Conditions, reason: Option<String>) -> Self {
        let (name, outcome) = (name.to_owned(), Outcome::Skipped);
        Self {
            name,
            conditions,
            celsius: None,
            outcome,
            reason,
            attempts: 0,
            capture: None,
            evidence: None,
            checks: Vec::new(),
            not_judged: Vec::new(),
            earlier: Vec::new(),
        }
    }

    /// Withdraws the outcome, because the bench did not do its part. A failure that `stands` is the keyer's all the same.
    pub fn doubt(&mut self, why: String, stands: impl Fn(&Check) -> bool) {
        let settle = |check: Check| if stands(&check) { check } else { check.withdrawn() };
        self.checks = std::mem::take(&mut self.checks).into_iter().map(settle).collect();
        self.outcome = if self.checks.iter().any(Check::failed) { Outcome::Fail } else { Outcome::Inconclusive };
        self.reason = Some(why);
    }

    /// Files the present attempt among the earlier ones, with that reason unless it has its own.
    pub fn begin_again(&mut self, reason: &str) {
        let next = Self {
            celsius: self.celsius,
            attempts: self.attempts,
            ..Self::skipped(&self.name, self.conditions.clone(), None)
        };
        let mut last = std::mem::replace(self, next);
        last.reason.get_or_insert_with(|| reason.to_owned());
        self.earlier = std::mem::take(&mut last.earlier);
        self.earlier.push(last);
    }

    /// Its name and its conditions.
    pub fn title(&self) -> String {
        match self.conditions.to_string() {
            conditions if conditions.is_empty() => self.name.clone(),
            conditions => format!("{} ({conditions})", self.name),
        }
    }
}
