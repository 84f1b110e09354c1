//! Keyer files. A configuration of keyrig's own firmware yields a description and a dialect.

mod config;
mod dialect;
mod load;

pub use config::{KeyerConfig, Settings};
