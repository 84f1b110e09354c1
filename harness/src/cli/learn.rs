//! `keyrig learn`: measures a known good unit and writes its description.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::process::ExitCode;

use keyrig_bench::interrupt;
use keyrig_core::error::{Error, Result};
use keyrig_core::units::Nanos;
use keyrig_formats::output;

use crate::learn::{self, Brief, Learnt};
use crate::plan::Plan;
use crate::runner::BenchChoice;

/// Less hears no message whole, and more would fill the memory with sidetone.
const LISTENING: RangeInclusive<Nanos> = Nanos::secs(30)..=Nanos::secs(6 * 3_600);

/// Measure a known good keyer, and write the description to certify others against
#[derive(clap::Args)]
#[command(
    mut_arg("keyer", |arg| arg.help("Simulate this keyer, on a bench that runs keyrig's own [default: contest]")),
    mut_arg("volts", |arg| arg.help("Describe this supply, such as 12 or \"9 to 13.8\" [default: the bench's limit]")),
    mut_arg("profile", |arg| arg.hide(true))
)]
pub struct Args {
    /// Write the description to this new file
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    /// Listen for a beacon's cycle for up to this long [default: 30 min where time is virtual, and else 5 min]
    #[arg(long, value_name = "TIME")]
    listen_for: Option<Nanos>,
    #[command(flatten)]
    bench: BenchChoice,
}

impl Args {
    pub fn run(self) -> Result<ExitCode> {
        if self.out.symlink_metadata().is_ok() {
            return Err(Error::input(self.out.display(), "exists already", "choose another name, or remove it first"));
        }
        if let Some(time) = self.listen_for.filter(|time| !LISTENING.contains(time)) {
            return Err(Error::input("--listen-for", format!("{time} is out of range"), "give 30 s to 6 h"));
        }
        output::check_writable(&self.out)?;
        interrupt::catch()?;
        let mut setup = self.bench.open_for_stranger(&Plan::load("smoke")?)?;
        let make = self.out.file_stem().unwrap_or_default().to_string_lossy();
        let learnt =
            learn::describe(&mut setup, &Brief { make: &make, supply: self.bench.volts, listen_for: self.listen_for });
        let safe = setup.bench.make_safe();
        let Learnt { text, verdict } = match learnt.and_then(|learnt| safe.map(|()| learnt))? {
            Ok(learnt) => learnt,
            Err(what_to_check) => {
                eprintln!("{what_to_check}");
                return Ok(ExitCode::from(1));
            }
        };
        output::write(&self.out, &text)?;
        output::print(text.trim_end())?;
        eprintln!(
            "\nWrote {0}. Read its comments, then run `keyrig run certify --keyer {0}` on this bench.",
            self.out.display()
        );
        Ok(verdict.exit_status().into())
    }
}
