//! Yield: how many runs and units passed, and what the others failed on.

use std::collections::{BTreeMap, HashMap};

use keyrig_core::record::Outcome;
use serde::Serialize;

use super::{Run, UnitId};
use crate::report::wording::counted;

/// A run that was inconclusive or broken off says nothing of its unit, so it is in no yield.
#[derive(Debug, Serialize)]
pub struct Tally {
    pub runs: usize,
    pub passed: usize,
    pub failed: usize,
    pub undecided: usize,
    /// The serial numbers that have a verdict.
    pub units: usize,
    /// Of the units: those whose first verdict was a pass, and those whose latest is.
    pub first_pass_percent: Option<f64>,
    pub final_percent: Option<f64>,
    /// Checks, and the number of runs that failed each, the commonest first.
    pub failures: Vec<(String, usize)>,
}

impl Tally {
    /// The runs are in time order.
    pub fn of(runs: &[&Run]) -> Self {
        let mut units: HashMap<UnitId, [bool; 2]> = HashMap::new();
        let mut failures: BTreeMap<&str, usize> = BTreeMap::new();
        let (mut passed, mut failed) = (0, 0);
        for run in runs.iter().filter(|run| matches!(run.verdict, Outcome::Pass | Outcome::Fail)) {
            let pass = run.verdict == Outcome::Pass;
            *if pass { &mut passed } else { &mut failed } += 1;
            if let Some(serial) = &run.serial {
                units.entry(UnitId::of(serial)).or_insert([pass; 2])[1] = pass;
            }
            run.failed.iter().for_each(|check| *failures.entry(check).or_default() += 1);
        }
        let percent = |which: usize| {
            let good = units.values().filter(|verdicts| verdicts[which]).count();
            // Rounded down, so that one failure in thousands is never 100 %.
            (good * 1000).checked_div(units.len()).map(|permille| permille as f64 / 10.0)
        };
        let mut failures: Vec<_> = failures.into_iter().map(|(check, count)| (check.to_owned(), count)).collect();
        failures.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        Self {
            runs: runs.len(),
            passed,
            failed,
            undecided: runs.len() - passed - failed,
            units: units.len(),
            first_pass_percent: percent(0),
            final_percent: percent(1),
            failures,
        }
    }
}

impl std::fmt::Display for Tally {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { passed, failed, undecided, .. } = self;
        write!(f, "{}: {passed} passed, {failed} failed, {undecided} undecided", counted(self.runs, "run"))?;
        if let Some((first, last)) = self.first_pass_percent.zip(self.final_percent) {
            write!(f, "; yield of {}: {first} % at first, {last} % in the end", counted(self.units, "unit"))?;
        }
        Ok(())
    }
}
