//! Stored runs side by side: lists, trends and comparisons.

mod baseline;
pub mod compare;
pub mod dashboard;
mod digest;
mod filter;
mod scan;
mod tally;
mod trend;

pub use baseline::{against_baseline, find_baseline};
pub use digest::Run;
pub use filter::Filter;
pub use scan::History;
pub use tally::Tally;
pub use trend::Series;

use keyrig_core::record::Conditions;

/// What tells units apart: the serial number, in any letter case. Caps Lock changes the case of what a scanner types.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UnitId(String);

impl UnitId {
    pub fn of(serial: &str) -> Self {
        Self(serial.trim().to_lowercase())
    }

    /// Runs with no serial number count as one unit.
    pub(crate) fn of_run(serial: &Option<String>) -> Self {
        Self::of(serial.as_deref().unwrap_or_default())
    }
}

/// The test that holds a run against its baseline. It measures nothing itself, so it is never compared or trended.
const BASELINE_TEST: &str = "baseline";

/// Whether a test is that one. A plan's own test of that name has a supply, or else a capture.
fn is_baseline_test(name: &str, conditions: &Conditions, has_capture: bool) -> bool {
    name == BASELINE_TEST && conditions.volts.is_none() && !has_capture
}
