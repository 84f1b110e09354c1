//! Commands for either end of a WinKeyer's cable.

mod send;
mod serve;

use std::process::ExitCode;

use keyrig_core::error::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Key text on any WinKeyer
    Send(send::Args),
    /// Run the simulated keyer in real time, as a WinKeyer for a logger to open
    Serve(serve::Args),
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        match self {
            Self::Send(args) => args.run(),
            Self::Serve(args) => args.run(),
        }
    }
}
