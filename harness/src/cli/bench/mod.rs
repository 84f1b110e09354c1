//! Commands that set up and check a bench.

mod doctor;
mod rehearse;

use std::process::ExitCode;

use keyrig_core::error::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Finds instruments and drafts a bench file, or checks a bench's wiring
    Doctor(doctor::Args),
    /// Serves stand-in instruments round a simulated keyer, and prints a bench file for them
    Rehearse(rehearse::Args),
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        match self {
            Self::Doctor(args) => doctor::run(&args),
            Self::Rehearse(args) => rehearse::run(&args),
        }
    }
}
