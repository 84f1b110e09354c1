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

/// The test that holds a run against its baseline. It measures nothing itself, so it is never compared or trended.
const BASELINE_TEST: &str = "baseline";

/// Whether a test is that one. A plan's own test of that name has a supply, or else a capture.
fn is_baseline_test(name: &str, conditions: &Conditions, has_capture: bool) -> bool {
    name == BASELINE_TEST && conditions.volts.is_none() && !has_capture
}
