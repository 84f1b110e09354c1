//! The files that keyrig reads and writes: captures and recordings, temperature logs, users' YAML, and stored runs.
//!
//! All text that users wrote is decoded in [`input`], and every file is written through [`output`].

pub mod builtin;
pub mod capture;
#[cfg(test)]
mod damage;
pub mod hash;
pub mod input;
pub mod keyer_file;
pub mod output;
pub mod run_folder;
pub mod temperature_log;
