//! Commands that prepare and program a keyer.

mod flash;
mod image;

use std::process::ExitCode;

use keyrig_core::error::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Put a keyer configuration into built firmware, and write a UF2 or ELF file
    Image(image::Args),
    /// Program a Pico through a debug probe, and verify it
    Flash(flash::Args),
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        match self {
            Self::Image(args) => image::run(&args),
            Self::Flash(args) => flash::run(&args),
        }
        .map(|()| ExitCode::SUCCESS)
    }
}

/// What kind of keyer an image makes, in a few words.
fn describe(keyer: Option<&keyrig_formats::keyer_file::KeyerConfig>) -> String {
    match keyer {
        Some(keyer) if keyer.callsign.is_empty() => format!("a {} keyer", keyer.preset),
        Some(keyer) => format!("a {} keyer for {}", keyer.preset, keyer.callsign),
        None => "a plain iambic keyer with empty memories".to_owned(),
    }
}
