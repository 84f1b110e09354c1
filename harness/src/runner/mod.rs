//! Runs a plan on a bench, and keeps the record.

mod attempt;
mod cases;
pub mod resume;
mod setup;
mod soak;

pub use attempt::observe;
pub use cases::run_unsaved;
pub use setup::{BenchChoice, Setup};
