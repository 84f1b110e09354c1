//! `keyrig convert`: a capture in another format.

use std::path::PathBuf;

use keyrig_core::error::{Error, Result};
use keyrig_formats::capture::{self, ReadOptions};

#[derive(clap::Args)]
pub struct Args {
    /// A sigrok .sr, VCD or CSV file, Saleae's binary export, or a recording such as WAV or MP3
    #[arg(value_name = "CAPTURE")]
    input: PathBuf,
    /// The file to write; its extension chooses the format
    #[arg(value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    reading: ReadOptions,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let write = capture::writer_for(&self.output)?;
        // Analog values and unnamed channels are not carried over, so the original must stay.
        if self.output.canonicalize().is_ok_and(|output| self.input.canonicalize().is_ok_and(|input| input == output)) {
            return Err(Error::input(self.output.display(), "is the capture itself", "choose another name"));
        }
        write(&self.output, &capture::read(&self.input, &self.reading)?)?;
        // Reading it back tells of what the file really holds, such as rounded edges.
        let written = capture::read(&self.output, &ReadOptions::default())?;
        super::print_notes(&written);
        eprintln!("{}", super::wrote(&self.output, &written));
        Ok(())
    }
}
