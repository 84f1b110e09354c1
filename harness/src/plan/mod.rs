//! Plans: what to do to a keyer, under which conditions, and what to expect of it.

mod case;
mod condition;
mod file;
mod meaning;
mod mistakes;
mod soak;
mod step;

pub use case::{Case, Selection};
pub use condition::BenchFacts;
pub use file::Plan;
pub use soak::Soak;
pub use step::Step;
