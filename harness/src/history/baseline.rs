//! Holding a run against an earlier one, as a test of its own.

use std::path::Path;

use keyrig_core::error::{Error, Result};
use keyrig_core::record::{Check, CheckKind, Conditions, Limits, Outcome, Record, TestRecord};
use keyrig_formats::run_folder::{RECORD_FILE, RunFolder};

use super::compare::{Change, Comparison, Finding, THRESHOLD};
use super::{BASELINE_TEST, History, Run, UnitId};
use crate::report::wording::{date, short, with_unit};

/// `keyrig compare` lists them all.
const MOST_NAMED: usize = 20;

/// The run at `path`, or the latest in that folder of runs that passed and is like `record`.
/// A run of the same unit comes before any other.
pub fn find_baseline(path: &Path, record: &Record) -> Result<Record> {
    if !path.is_dir() || path.join(RECORD_FILE).exists() {
        let baseline = RunFolder::open(path).read_record()?;
        if baseline.name != record.name {
            let cause =
                format!("is a run of `{}`, which would leave much of `{}` uncompared", baseline.name, record.name);
            return Err(Error::input(path.display(), cause, "name a run of the same plan"));
        }
        return Ok(baseline);
    }
    let history = History::read(&[path.to_owned()])?;
    history.warn_of_damage();
    let bench = record.bench.as_ref().map(|bench| bench.name.as_str());
    let preset = record.keyer.as_ref().and_then(|keyer| keyer.particular("preset").or(keyer.particular("make")));
    let is_comparable = |run: &&Run| {
        (run.job, &run.plan, run.simulated) == (record.job, &record.name, record.simulated)
            && (run.bench.as_deref(), run.preset.as_deref()) == (bench, preset)
            && (run.verdict == Outcome::Pass && run.complete && !run.rejudged && run.started != record.started)
    };
    let is_same_unit = |run: &Run| UnitId::of_run(&run.serial) == UnitId::of_run(&record.serial);
    let latest = history.runs.iter().filter(is_comparable).max_by_key(|run| (is_same_unit(run), run.started));
    let latest = latest.ok_or_else(|| {
        let on = bench.map(|bench| format!(" on the bench `{bench}`")).unwrap_or_default();
        let cause = format!("holds no run of `{}` that passed with this keyer{on}", record.name);
        Error::input(path.display(), cause, "make the first run without a baseline, or name one run's folder")
    })?;
    RunFolder::open(&latest.folder).read_record()
}

/// A test that fails on a regression, and is inconclusive where the runs could not be compared.
pub fn against_baseline(record: &Record, baseline: &Record) -> TestRecord {
    let comparison = Comparison::of(baseline, record, THRESHOLD);
    let against = format!("the run of {}", date(baseline.started));
    let mut checks = Vec::new();
    if comparison.coverage.compared > 0 {
        let summary = [format!("against {against}, {}", comparison.coverage)];
        checks.push(
            Check::none_of(CheckKind::Regressions, comparison.regressions)
                .detail([&summary[..], &comparison.notes].concat().join("; ")),
        );
        let regressed = comparison.changes.iter().filter(|change| change.finding == Finding::Regressed);
        checks.extend(regressed.take(MOST_NAMED).enumerate().map(regression));
    }
    let reason = comparison.doubt().map(|doubt| format!("against {against}, {doubt}; {}", comparison.coverage));
    let blank = TestRecord::skipped(BASELINE_TEST, Conditions::default(), reason);
    TestRecord { outcome: comparison.verdict, attempts: 1, checks, ..blank }
}

/// Named apart from the checks of the plan, since a speed that moved may well be within its limits.
fn regression((index, change): (usize, &Change)) -> Check {
    let name = format!("regression_{}", index + 1);
    let what = format!("{} in {}: {}", change.check.as_deref().unwrap_or("the outcome"), change.test, change.why);
    let Some((before, after)) = change.before.zip(change.after) else {
        return Check { name, ..Check::none_of(CheckKind::Regression, 1).detail(what) };
    };
    let by = change.change_percent.map(|percent| format!(" ({percent:+.2} %)")).unwrap_or_default();
    let detail = format!("{what}, from {} to {}{by}", short(before), with_unit(short(after), &change.unit));
    let check = Check::new(CheckKind::Regression, after, Limits::around(before, change.uncertainty), 0.0);
    Check { name, unit: change.unit.clone(), outcome: Outcome::Fail, marginal: false, ..check.detail(detail) }
}
