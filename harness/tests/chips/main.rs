//! Benches whose keyer is firmware on an emulated chip, used as a user would.

#[path = "../common/mod.rs"]
mod common;
mod emulators;
mod files;
mod flood;
mod keyers;
mod learning;
mod nightly;
mod pico;
mod quirks;
mod winkeyer;
mod wiring;
