//! Value change dumps (IEEE 1364), from analyzers and from simulators.

mod header;
mod read;
mod signal;
mod words;
mod write;

pub use read::read;
pub use write::write;
