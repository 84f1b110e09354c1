//! What changed between two runs.
//!
//! [`pairing`] finds each check's partner, [`change`] says what became of it, and [`coverage`] counts what had none.

mod change;
mod coverage;
mod pairing;
#[cfg(test)]
mod tests;

use keyrig_core::record::{Check, HOST_PORT, Outcome, Record, TestRecord, family};
use keyrig_core::units::Percent;
use serde::Serialize;

use self::change::Footing;
pub use self::change::{Change, Finding, allowance, is_bound};
use self::coverage::Coverage;
use super::UnitId;
use crate::report::wording::{counted, limits};

/// A move beyond the uncertainty is a regression once it is this large. Two good crystals, or one
/// between winter and summer, differ by a tenth of it.
pub const THRESHOLD: Percent = Percent(0.1);

#[derive(Debug, Serialize)]
pub struct Comparison {
    /// Fails on a regression. Without one, it is inconclusive if something is undecided or much was left out.
    pub verdict: Outcome,
    pub simulated: bool,
    #[serde(flatten)]
    pub coverage: Coverage,
    pub regressions: usize,
    pub changes: Vec<Change>,
    /// How the two runs differ in anything but their results.
    pub notes: Vec<String>,
}

/// An inconclusive test has a reason when the bench did not do its part. Its values then say nothing of the keyer.
pub(super) fn measured_soundly(outcome: Outcome, has_reason: bool) -> bool {
    matches!(outcome, Outcome::Pass | Outcome::Fail) || (outcome == Outcome::Inconclusive && !has_reason)
}

impl Comparison {
    pub fn of(before: &Record, after: &Record, threshold: Percent) -> Self {
        let mut walk = Walk { before, after, threshold, changes: Vec::new(), coverage: Coverage::default() };
        let passed = pairing::tests_of(before).flat_map(|test| &test.checks).filter(|it| it.outcome == Outcome::Pass);
        walk.coverage.never_compared = passed.map(|check| family(&check.name).to_owned()).collect();
        let tests = pairing::tests(before, after);
        tests.later.into_iter().for_each(|(was, now)| walk.test(was, now));
        let (finding, why) = walk.absence(true);
        tests.dropped.into_iter().for_each(|test| walk.note(test, finding, why));

        let Walk { mut changes, coverage, .. } = walk;
        let made = |run| pairing::tests_of(run).flat_map(|test| &test.checks).filter(|check| is_made(check)).count();
        let coverage = coverage.out_of(made(before), made(after));
        changes.sort_by_key(|change| change.finding);
        let regressions = changes.iter().filter(|change| change.finding == Finding::Regressed).count();
        let (simulated, notes) = (before.simulated || after.simulated, notes(before, after));
        let mut comparison = Self { verdict: Outcome::Pass, simulated, coverage, regressions, changes, notes };
        if regressions > 0 && comparison.coverage.compared > 0 {
            comparison.verdict = Outcome::Fail;
        } else if comparison.doubt().is_some() {
            comparison.verdict = Outcome::Inconclusive;
        }
        comparison
    }

    /// Why finding no regression would not show that there is none.
    pub fn doubt(&self) -> Option<String> {
        let Coverage { compared, left_out_before, left_out_after, .. } = self.coverage;
        let undecided = self.changes.iter().filter(|change| change.finding == Finding::Undecided).count();
        if compared == 0 {
            Some("the runs have no check in common".to_owned())
        } else if !self.coverage.is_enough() {
            let earlier = counted(left_out_before, "check");
            Some(format!("too much was left out: {earlier} of the earlier run and {left_out_after} of the later"))
        } else if !self.coverage.never_compared.is_empty() {
            let names: Vec<&str> = self.coverage.never_compared.iter().map(String::as_str).collect();
            Some(format!("these checks of the earlier run were never compared: {}", names.join(", ")))
        } else {
            (undecided > 0).then(|| format!("{} could not be decided", counted(undecided, "result")))
        }
    }
}

fn is_made(check: &Check) -> bool {
    check.outcome != Outcome::Skipped
}

/// Goes through the paired tests, and gathers what changed and how much was compared.
struct Walk<'a> {
    before: &'a Record,
    after: &'a Record,
    threshold: Percent,
    changes: Vec<Change>,
    coverage: Coverage,
}

impl Walk<'_> {
    fn test(&mut self, was: Option<&TestRecord>, now: &TestRecord) {
        let is_sound = |test: &TestRecord| measured_soundly(test.outcome, test.reason.is_some());
        match (was, now.outcome) {
            (None, Outcome::Skipped) => {}
            (None, Outcome::Fail) => self.note(now, Finding::Regressed, "a new test, which fails"),
            (None, _) => {
                now.checks.iter().for_each(|check| self.count_new(check));
                self.note(now, Finding::Added, "a new test");
            }
            (Some(_), _) if !is_sound(now) => self.note(now, Finding::Undecided, &outcome_in_words(now)),
            (Some(was), outcome) if !is_sound(was) => {
                self.note(now, finding_of(outcome), &format!("{} before, now {outcome}", was.outcome));
            }
            (Some(was), outcome) => {
                let found = self.checks(was, now);
                let is_worse = outcome != Outcome::Pass && outcome != was.outcome;
                if is_worse && found.iter().all(|change| change.finding != finding_of(outcome)) {
                    self.note(now, finding_of(outcome), &outcome_in_words(now));
                }
                self.changes.extend(found);
            }
        }
    }

    fn checks(&mut self, earlier: &TestRecord, later: &TestRecord) -> Vec<Change> {
        let (title, checks) = (later.title(), pairing::checks(earlier, later));
        let footing = Footing::of([(self.before, earlier), (self.after, later)]);
        let mut found = Vec::new();
        for (was, now) in checks.later {
            match was.filter(|was| is_made(was) && is_made(now)) {
                Some(_) => {
                    self.coverage.compared += 1;
                    self.coverage.never_compared.remove(family(&now.name));
                    self.coverage.compared_at_another_speed += usize::from(footing.speed_ratio.is_some());
                }
                None => self.count_new(now),
            }
            found.extend(match was {
                Some(was) => Change::between(&title, was, now, &footing, self.threshold),
                None => {
                    let finding = if now.outcome == Outcome::Fail { Finding::Regressed } else { Finding::Added };
                    Some(Change::new(&title, None, Some(now), finding, &format!("a new check: {}", now.outcome)))
                }
            });
        }
        for was in checks.dropped {
            // A count has no uncertainty. Some are made only where there is something to count, so they come and go.
            let (finding, why) = match later.outcome {
                Outcome::Inconclusive => (Finding::Undecided, "not measured"),
                _ => self.absence(footing.is_same_test && was.uncertainty > 0.0),
            };
            found.push(Change::new(&title, Some(was), None, finding, why));
        }
        if !footing.is_same_test {
            found.iter_mut().for_each(|change| change.why += &format!("; it was {}", earlier.title()));
        }
        found
    }

    fn count_new(&mut self, check: &Check) {
        let needs_no_baseline = check.outcome == Outcome::Pass && is_bound(limits(check), check.uncertainty);
        self.coverage.new_passes += usize::from(needs_no_baseline);
    }

    /// What it means that the later run lacks something. It is the keyer's doing only if it was due again,
    /// and the keyer was tested in the same way.
    fn absence(&self, is_due: bool) -> (Finding, &'static str) {
        let [old, new] = [self.before, self.after].map(|run| (&run.plan_sha256, &run.keyrig, has_host_port(run)));
        match self.after.complete {
            false => (Finding::Undecided, "the run did not reach it"),
            true if is_due && old == new => (Finding::Regressed, "no longer measured"),
            true => (Finding::Dropped, "not in the later run"),
        }
    }

    /// Adds a change in a test as a whole.
    fn note(&mut self, test: &TestRecord, finding: Finding, why: &str) {
        self.changes.push(Change::new(&test.title(), None, None, finding, why));
    }
}

/// For a test that cannot be said to be as good as it was.
fn finding_of(outcome: Outcome) -> Finding {
    if outcome == Outcome::Fail { Finding::Regressed } else { Finding::Undecided }
}

fn outcome_in_words(test: &TestRecord) -> String {
    test.reason.as_ref().map_or_else(|| test.outcome.to_string(), |reason| format!("{}: {reason}", test.outcome))
}

fn has_host_port(record: &Record) -> Option<bool> {
    Some(record.bench.as_ref()?.instruments.iter().any(|it| it.role == HOST_PORT))
}

const ONE_HOST_PORT: &str = "only one run had a host port, so some tests ran at other speeds and compare less finely: \
    --no-host-port, or a bench file without `host`, runs them alike";

fn notes(before: &Record, after: &Record) -> Vec<String> {
    let short_hash = |hash: Option<&String>| hash.map(|hash| hash.chars().take(12).collect());
    let is_same_unit = UnitId::of_run(&before.serial) == UnitId::of_run(&after.serial);
    let facts = |record: &Record| {
        let bench = record.bench.as_ref();
        [
            ("plan", Some(record.name.clone())),
            ("plan's text", short_hash(record.plan_sha256.as_ref())),
            ("firmware", short_hash(bench.and_then(|bench| bench.firmware_sha256.as_ref()))),
            ("unit", record.serial.clone().filter(|_| !is_same_unit)),
            ("bench", bench.map(|bench| bench.name.clone())),
            ("kind of run", Some(if record.simulated { "simulated" } else { "real" }.to_owned())),
            ("release of keyrig", Some(record.keyrig.clone())),
        ]
    };
    let differing = facts(before).into_iter().zip(facts(after)).filter(|(was, now)| was != now);
    let mut notes: Vec<String> = differing
        .map(|((what, was), (_, now))| {
            let [was, now] = [was, now].map(|fact| fact.unwrap_or_else(|| "none".to_owned()));
            format!("the {what} differs: {was}, then {now}")
        })
        .collect();
    let settings =
        [(before.keyer != after.keyer, "keyer's configuration"), (before.profile != after.profile, "profile")];
    notes.extend(settings.iter().filter(|(differs, _)| *differs).map(|(_, what)| format!("the {what} differs")));
    if has_host_port(before).zip(has_host_port(after)).is_some_and(|(had, has)| had != has) {
        notes.push(ONE_HOST_PORT.to_owned());
    }
    notes
}
