//! Finds instruments, and checks a bench before anything is trusted to it.

mod chip;
mod discover;
mod examine;
mod host;
mod lines;
mod starter;
mod udev;

use std::fmt::{self, Display};

use serde::Serialize;

pub use self::discover::discover;
pub use self::examine::examine;
pub use self::udev::udev_rules;

/// How much a finding matters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Weight {
    /// It works.
    Ok,
    /// It works, with something to know.
    Note,
    /// It would spoil a run.
    Problem,
}

/// One thing that the doctor looked at.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Remark {
    /// The instrument or the wire.
    pub subject: String,
    /// How much it matters.
    pub weight: Weight,
    /// What was seen.
    pub text: String,
    /// What to do about it.
    pub fix: Option<String>,
}

impl Remark {
    fn ok(subject: impl Display, text: impl Display) -> Self {
        Self { subject: subject.to_string(), weight: Weight::Ok, text: text.to_string(), fix: None }
    }

    fn note(subject: impl Display, text: impl Display) -> Self {
        Self { weight: Weight::Note, ..Self::ok(subject, text) }
    }

    fn problem(subject: impl Display, text: impl Display, fix: impl Display) -> Self {
        Self { weight: Weight::Problem, fix: Some(fix.to_string()), ..Self::ok(subject, text) }
    }
}

/// How one relay's contact moved, in milliseconds.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct ContactTiming {
    /// The contact.
    pub line: keyrig_core::line::Line,
    /// From the order to the first edge.
    pub least_latency_ms: f64,
    /// The longest from a command to the contact's first edge.
    pub most_latency_ms: f64,
    /// From the first edge to the last, at worst.
    pub bounce_ms: f64,
}

/// Everything that the doctor found.
#[derive(Debug, Default, Serialize)]
pub struct Diagnosis {
    /// Whether any instrument was a stand-in.
    pub simulated: bool,
    /// All that was seen, in order.
    pub findings: Vec<Remark>,
    /// How each contact followed its relay.
    pub contacts: Vec<ContactTiming>,
    /// A bench file for the instruments that were discovered.
    pub starter: Option<String>,
}

impl Diagnosis {
    /// How many remarks stand in the way of a run.
    pub fn problems(&self) -> usize {
        self.findings.iter().filter(|finding| finding.weight == Weight::Problem).count()
    }
}

impl Display for Diagnosis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Remark { subject, weight, text, fix } in &self.findings {
            let mark = match weight {
                Weight::Ok => "ok",
                Weight::Note => "note",
                Weight::Problem => "PROBLEM",
            };
            writeln!(f, "{mark:<8}{subject:<13}{text}")?;
            if let Some(fix) = fix {
                writeln!(f, "{:21}fix: {fix}", "")?;
            }
        }
        let label = if self.simulated { " (SIMULATED)" } else { "" };
        match self.problems() {
            0 => write!(f, "\nNo problems{label}."),
            1 => write!(f, "\n1 problem{label}."),
            many => write!(f, "\n{many} problems{label}."),
        }
    }
}
