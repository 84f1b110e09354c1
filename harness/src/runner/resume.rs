//! Carries a run on from a soak that was broken off, by a lost analyzer or by the computer's restart.
//!
//! The record says how far the run has got. The tests before the soak keep their outcomes, and the
//! soak adds to its journal.

use std::fs::{File, TryLockError};
use std::path::Path;
use std::time::{Duration, Instant};

use keyrig_bench::interrupt;
use keyrig_core::error::{Error, Result};
use keyrig_core::record::{Outcome, Record, TestRecord};
use keyrig_core::text::duration;
use keyrig_formats::run_folder::{RECORD_FILE, RunFolder};

use super::cases::Runner;
use super::setup::Setup;
use crate::history::UnitId;
use crate::plan::{Selection, Soak};

/// An analyzer that drops out more often than this needs mending, and each time costs the keyer a power cycle.
const MOST_RETURNS: usize = 100;
/// The pause between tries at opening the bench doubles from the first to the second of these.
const PAUSES: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(60)];
/// How often a pause looks for Ctrl-C.
const GLANCE: Duration = Duration::from_millis(50);
const UNWATCHED: &str =
    "the bench could not switch the keyer off when it lost its analyzer, so nothing watched the key line";

/// A run whose soaks outlast their analyzer.
pub struct Run<'a> {
    pub selection: &'a Selection<'a>,
    pub folder: &'a RunFolder,
    pub stop_on_failure: bool,
}

impl Run<'_> {
    /// Fills in the record, as [`Runner::run`] does. While a soak's analyzer is away nobody watches the
    /// key line, so the bench is left safe and closed until `open` can open all of it again.
    pub fn complete(
        &self,
        mut setup: Setup,
        open: impl Fn() -> Result<Setup>,
        record: &mut Record,
        mut starting: impl FnMut(&TestRecord),
    ) -> Result<()> {
        let _ours = claim(self.folder.path())?;
        for returns in 0.. {
            Runner::new(&mut setup, self.folder).run(self.selection, self.stop_on_failure, record, &mut starting);
            let may_go_on = setup.bench.has_lost_analyzer() && returns < MOST_RETURNS;
            let Some((index, soak)) = unfinished_soak(record, self.selection).filter(|_| may_go_on) else { break };
            if setup.bench.supply().is_none() || setup.bench.make_safe().is_err() {
                eprintln!("warning: {UNWATCHED}");
                if !record.notes.iter().any(|note| note == UNWATCHED) {
                    record.notes.push(UNWATCHED.to_owned());
                }
            }
            drop(setup);
            self.folder.write_record(record)?;
            let (lost, most) = (record.error.as_deref().unwrap_or_default(), duration(soak.max_gap.as_secs()));
            eprintln!("warning: {lost}\nThe soak waits up to {most} for the analyzer to come back.");
            match wait_for(&open, soak.max_gap.to_std()) {
                Ok(again) => setup = again,
                Err(error) => {
                    record.notes.push(format!("the soak gave up waiting for its bench: {error}"));
                    break;
                }
            }
            rewind(record, index);
        }
        Ok(())
    }
}

/// Opens an earlier run, and puts its record, ready to go on, in the place of the one that a new run would have.
pub fn reopen(run: &Path, record: &mut Record, selection: &Selection) -> Result<RunFolder> {
    let folder = RunFolder::open(run);
    let refuse = |cause: &str, fix: &str| Error::input(run.display(), cause, fix);
    if !folder.path().join(RECORD_FILE).is_file() {
        let cause = format!("has no {RECORD_FILE}, so it is not a run, or one whose journal is in version 1");
        return Err(refuse(&cause, "name the run's own folder, or start a new soak"));
    }
    let fresh = std::mem::replace(record, folder.read_record()?);
    if let Some(what) = difference(record, &fresh) {
        let fix = "repeat the command that began it, with the same files, and add --resume";
        return Err(refuse(&format!("was begun with another {what}"), fix));
    }
    let Some((index, _)) = unfinished_soak(record, selection) else {
        return Err(refuse("has no unfinished soak", "see its report, or leave --resume out to start a new one"));
    };
    rewind(record, index);
    Ok(folder)
}

/// The soak at which the run was broken off, and its place. One whose keyer had its power cut has failed instead.
fn unfinished_soak<'a>(record: &Record, selection: &Selection<'a>) -> Option<(usize, &'a Soak)> {
    let pairs = record.tests.iter().zip(&selection.cases).take_while(|(test, case)| test.name == case.test.name);
    // Going back any further would throw the outcomes of later tests away.
    let (index, (test, case)) = pairs.enumerate().filter(|(_, (test, _))| test.outcome != Outcome::Skipped).last()?;
    let has_no_verdict = matches!(test.outcome, Outcome::Error | Outcome::Inconclusive) && test.reason.is_some();
    Some((index, case.test.soak().filter(|_| has_no_verdict)?))
}

fn rewind(record: &mut Record, index: usize) {
    record.tests.truncate(index);
    record.error = None;
}

/// What would make the second part of a run a test of something else than the first.
fn difference(begun: &Record, now: &Record) -> Option<&'static str> {
    let bench = |record: &Record| record.bench.as_ref().map(|bench| (bench.name.clone(), bench.simulated));
    let firmware = |record: &Record| record.bench.as_ref().and_then(|bench| bench.firmware_sha256.clone());
    // As they are stored, since that is all that is left of the first.
    let stored = |record: &Record| serde_json::to_value((&record.keyer, &record.profile)).ok();
    let differences = [
        ("plan", begun.plan_sha256 != now.plan_sha256),
        ("bench", bench(begun) != bench(now)),
        ("firmware", firmware(begun) != firmware(now)),
        ("keyer or profile", stored(begun) != stored(now)),
        ("serial number", now.serial.is_some() && UnitId::of_run(&begun.serial) != UnitId::of_run(&now.serial)),
    ];
    differences.into_iter().find_map(|(what, differs)| differs.then_some(what))
}

/// Keeps a second keyrig out of the folder, which the bench's own locks cannot do while it is closed.
/// Windows cannot lock a folder.
fn claim(folder: &Path) -> Result<Option<File>> {
    let held = File::open(folder).ok();
    if let Some(Err(TryLockError::WouldBlock)) = held.as_ref().map(File::try_lock) {
        return Err(Error::input(folder.display(), "is still being run by another keyrig", "leave it be, or stop it"));
    }
    Ok(held)
}

/// Tries `open` ever less often. Gives its last error once `longest` is used up.
fn wait_for(open: impl Fn() -> Result<Setup>, longest: Duration) -> Result<Setup> {
    let (began, mut pause) = (Instant::now(), PAUSES[0]);
    loop {
        let next_try = (began.elapsed() + pause).min(longest);
        while began.elapsed() < next_try {
            interrupt::check()?;
            std::thread::sleep(GLANCE);
        }
        match open() {
            Err(_) if began.elapsed() < longest => pause = (2 * pause).min(PAUSES[1]),
            outcome => return outcome,
        }
    }
}
