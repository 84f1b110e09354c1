//! Commands that measure drift.

mod calibrate;
mod explain;

use std::path::Path;
use std::process::ExitCode;

use keyrig_core::error::{Error, Result};
use keyrig_core::trace::{Channel, Trace};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Measure how a keyer's speed follows temperature and supply, in a soak or a capture
    Drift(Box<explain::Args>),
    /// Measure an analyzer's own clock against a second pulse from GPS or DCF77
    Calibrate(calibrate::Args),
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        match self {
            Self::Drift(args) => args.run(),
            Self::Calibrate(args) => args.run(),
        }
    }
}

/// The channel that `--pps` names: by its name, or else by its place counted from 0.
fn pps_channel<'a>(trace: &'a Trace, capture: &Path, name: &str) -> Result<&'a Channel> {
    trace
        .channel(name)
        .or_else(|| trace.channel(&format!("D{name}")))
        .or_else(|| trace.channels.get(name.parse::<usize>().ok()?))
        .ok_or_else(|| {
            let names: Vec<&str> = trace.channels.iter().map(|channel| channel.name.as_str()).collect();
            Error::input(
                capture.display(),
                format!("there is no channel `{name}`"),
                format!("give --pps one of: {}", names.join(", ")),
            )
        })
}

fn no_seconds(capture: &Path, which: &str) -> Error {
    let fix =
        "capture a minute or more of a GPS or DCF77 receiver, name its channel with --pps, and check the sample rate";
    Error::input(capture.display(), format!("{which} carries no pulse each second"), fix)
}
