//! `keyrig report`: rebuilds a stored run's reports, or judges its captures again.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use keyrig_core::error::{Error, Result};
use keyrig_core::judge::{self, Basis, Expectations};
use keyrig_core::profile::Profile;
use keyrig_core::record::{Job, Outcome, Record, TestRecord};
use keyrig_formats::capture::{self, ReadOptions};
use keyrig_formats::output;
use keyrig_formats::run_folder::RunFolder;

use crate::report;

/// Rebuild a stored run's report, or judge its captures again under new limits
#[derive(clap::Args)]
pub struct Args {
    /// The run's folder, or its record.json
    run: PathBuf,
    /// Judge the captures against this profile, in a new run; the stored one stays as it is
    #[arg(long, value_name = "PROFILE")]
    profile: Option<String>,
    /// Where to make the new run's folder [default: beside the stored one]
    #[arg(long, short, value_name = "DIR", requires = "profile")]
    out: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Result<ExitCode> {
        let mut folder = RunFolder::open(&self.run);
        let mut record = folder.read_record()?;
        if let Some(profile) = &self.profile {
            let beside = folder
                .path()
                .parent()
                .filter(|_| folder.path().file_name().is_some())
                .map_or_else(|| folder.path().join(".."), Path::to_owned);
            (folder, record) =
                rejudge(&folder, record, keyrig_formats::builtin::load_profile(profile)?, &self.out.unwrap_or(beside))?;
        }
        let report = report::write_all(&folder, &record)?;
        super::run::print(&record, &report, self.json)
    }
}

/// The new record keeps the time of the measurement, and names the run that it came from.
fn rejudge(stored: &RunFolder, record: Record, profile: Profile, out: &Path) -> Result<(RunFolder, Record)> {
    let origin =
        stored.path().canonicalize().ok().and_then(|path| Some(path.file_name()?.to_string_lossy().into_owned()));
    let mut record = Record {
        profile,
        rejudged_from: Some(origin.unwrap_or_default()),
        keyrig: env!("CARGO_PKG_VERSION").to_owned(),
        ..record
    };
    let folder = RunFolder::create(out, &record)?;
    let mut figures = None;
    let judged = record.tests.iter_mut().enumerate().try_for_each(|(index, test)| {
        copy_earlier_attempts(test, stored, &folder)?;
        let (Some(capture), Some(evidence)) = (test.capture.take(), test.evidence.take()) else { return Ok(()) };
        let trace = capture::read(&stored.file(&capture)?, &ReadOptions::default())?;
        let judgement = match stored.read_basis(&evidence)? {
            Some(Basis::Analysis(analysis)) => {
                let (mut judgement, summary) = analysis.judge(&trace, &record.profile, &capture)?;
                if let Some(heard) = &mut judgement.evidence.heard {
                    heard.envelopes = stored.read_envelopes(&evidence)?;
                }
                figures = Some(summary);
                judgement
            }
            Some(Basis::Test(expectations)) => Expectations::judge(&expectations, &trace, &record.profile),
            None => return Ok(()),
        };
        // The bench's doubt still holds, and only a failure that stood in spite of it can stand again.
        let doubt = test.reason.clone().filter(|_| matches!(test.outcome, Outcome::Inconclusive | Outcome::Fail));
        let stood: Vec<String> = test.checks.iter().filter(|was| was.failed()).map(|was| was.name.clone()).collect();
        folder.keep(test, index, &trace, judgement)?;
        doubt.into_iter().for_each(|why| test.doubt(why, |check| stood.contains(&check.name)));
        Ok(())
    });
    if let Err(error) = judged {
        // The folder is new and has no record, so nothing is lost with it.
        let _ = std::fs::remove_dir_all(folder.path());
        return Err(error);
    }
    match figures {
        Some(figures) => figures.enter_in(&mut record),
        // A capture with no Morse was not kept, and no profile would change what was said of it.
        None if record.job == Job::Analysis => {}
        None => record.diagnosis = judge::diagnose(&record.tests),
    }
    record.conclude();
    folder.write_record(&record)?;
    Ok((folder, record))
}

fn copy_earlier_attempts(test: &TestRecord, from: &RunFolder, to: &RunFolder) -> Result<()> {
    for file in test.earlier.iter().flat_map(|earlier| [&earlier.capture, &earlier.evidence]).flatten() {
        let path = from.file(file)?;
        output::write(&to.file(file)?, std::fs::read(&path).map_err(|error| Error::unreadable(&path, &error))?)?;
    }
    Ok(())
}
