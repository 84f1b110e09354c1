//! `keyrig completions`: prints a shell's completion script.

use std::process::ExitCode;

use clap::CommandFactory;
use keyrig_core::error::Result;
use keyrig_formats::output;

/// Print the completion script for a shell
#[derive(clap::Args)]
pub struct Args {
    /// The shell that will read it
    shell: clap_complete::Shell,
}

impl Args {
    pub fn run(self) -> Result<ExitCode> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut super::Cli::command(), "keyrig", &mut script);
        output::print(String::from_utf8_lossy(&script).trim_end())?;
        Ok(ExitCode::SUCCESS)
    }
}
