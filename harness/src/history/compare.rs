//! What changed between two runs.

use std::collections::HashMap;

use keyrig_core::record::{Check, HOST_PORT, Limits, Outcome, Record, TestRecord};
use keyrig_core::units::Percent;
use serde::Serialize;

use super::{UnitId, is_baseline_test};
use crate::report::wording::{limits, short};

/// A move beyond the uncertainty is a regression once it is this large. Two good crystals, or one
/// between winter and summer, differ by a tenth of it.
pub const THRESHOLD: Percent = Percent(0.1);
/// Records keep seven places.
const ROUNDING: f64 = 2e-7;
/// The worst element is a noisier figure than the median, so it must also lose this share of the allowed range.
const WORST_ELEMENT_SLACK: f64 = 0.1;

/// What became of a check, the gravest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Finding {
    Regressed,
    /// The later run could not measure it, through no fault of the keyer.
    Undecided,
    Improved,
    /// By more than its uncertainty, but not so as to matter.
    Moved,
    /// No longer in the plan.
    Dropped,
    Added,
}

#[derive(Debug, Serialize)]
pub struct Change {
    /// With its conditions.
    pub test: String,
    /// None where the test as a whole is meant.
    pub check: Option<String>,
    pub finding: Finding,
    pub why: String,
    pub unit: String,
    pub before: Option<f64>,
    pub after: Option<f64>,
    pub change_percent: Option<f64>,
    /// Of the difference.
    pub uncertainty: f64,
}

#[derive(Debug, Serialize)]
pub struct Comparison {
    /// Fails on a regression, and is inconclusive where something could not be compared.
    pub verdict: Outcome,
    pub simulated: bool,
    /// How many checks both runs made.
    pub compared: usize,
    pub regressions: usize,
    pub changes: Vec<Change>,
    /// How the two runs differ in anything but their results.
    pub notes: Vec<String>,
}

/// How far a figure may move before that counts. A figure near zero is scaled by its allowed range.
pub fn allowance(figure: f64, limits: Limits, uncertainty: f64, threshold: Percent) -> f64 {
    (uncertainty + ROUNDING).max(threshold.fraction() * figure.abs().max(range(limits)))
}

/// An inconclusive test has a reason when the bench did not do its part. Its values then say nothing of the keyer.
pub(super) fn measured_soundly(outcome: Outcome, has_reason: bool) -> bool {
    matches!(outcome, Outcome::Pass | Outcome::Fail) || (outcome == Outcome::Inconclusive && !has_reason)
}

/// A deadline or a count has no ideal value, and where it falls within its limits depends on when the relays landed.
pub(super) fn is_bound(limits: Limits, uncertainty: f64) -> bool {
    limits.min.is_some() != limits.max.is_some() || uncertainty == 0.0
}

fn range(limits: Limits) -> f64 {
    limits.max.zip(limits.min).map_or(0.0, |(max, min)| max - min)
}

fn figure(check: &Check) -> Option<f64> {
    check.typical.or(check.value)
}

impl Comparison {
    pub fn of(before: &Record, after: &Record, threshold: Percent) -> Self {
        let absent = match after.complete {
            false => (Finding::Undecided, "the run did not reach it"),
            true if before.plan_sha256 == after.plan_sha256 => (Finding::Regressed, "no longer measured"),
            true => (Finding::Dropped, "not in the later plan"),
        };
        let (mut changes, mut compared) = (Vec::new(), 0);
        let (earlier, later) = (tests(before), tests(after));
        let places: HashMap<_, _> = earlier.iter().map(|(key, test)| (key, *test)).collect();
        for (key, test) in &later {
            let (title, old) = (&key.0, places.get(key).filter(|old| old.outcome != Outcome::Skipped));
            let whole = |finding, why: &str| Change::new(title, None, None, finding, why);
            let reason = test.reason.as_deref().unwrap_or_default();
            match (old, test.outcome) {
                (None, Outcome::Skipped) => {}
                (None, Outcome::Fail) => changes.push(whole(Finding::Regressed, "a new test, which fails")),
                (None, _) => changes.push(whole(Finding::Added, "a new test")),
                (Some(_), _) if !measured_soundly(test.outcome, test.reason.is_some()) => {
                    changes
                        .push(whole(Finding::Undecided, format!("{}: {reason}", test.outcome).trim_end_matches(": ")));
                }
                (Some(old), outcome) if !measured_soundly(old.outcome, old.reason.is_some()) => {
                    let finding = if outcome == Outcome::Fail { Finding::Regressed } else { Finding::Undecided };
                    changes.push(whole(finding, &format!("{} before, now {outcome}", old.outcome)));
                }
                (Some(old), outcome) => {
                    let mut found = Vec::new();
                    for check in &test.checks {
                        let was = old.checks.iter().find(|was| was.name == check.name);
                        compared += usize::from(was.is_some());
                        found.extend(Change::between(title, was, check, threshold));
                    }
                    let (finding, why) = match outcome {
                        Outcome::Inconclusive => (Finding::Undecided, "not measured"),
                        _ => absent,
                    };
                    let lost = old.checks.iter().filter(|was| test.checks.iter().all(|check| check.name != was.name));
                    found.extend(lost.map(|was| Change::new(title, Some(was), None, finding, why)));
                    let finding = if outcome == Outcome::Fail { Finding::Regressed } else { Finding::Undecided };
                    let worse = outcome != Outcome::Pass && outcome != old.outcome;
                    if worse && found.iter().all(|change| change.finding != finding) {
                        found.push(whole(finding, format!("{outcome}: {reason}").trim_end_matches(": ")));
                    }
                    changes.extend(found);
                }
            }
        }
        for (key, test) in &earlier {
            if test.outcome != Outcome::Skipped && later.iter().all(|(other, _)| other != key) {
                changes.push(Change::new(&key.0, None, None, absent.0, absent.1));
            }
        }
        changes.sort_by_key(|change| change.finding);
        let count = |finding| changes.iter().filter(|change| change.finding == finding).count();
        let regressions = count(Finding::Regressed);
        let verdict = match (compared, regressions, count(Finding::Undecided)) {
            (1.., 1.., _) => Outcome::Fail,
            (1.., 0, 0) => Outcome::Pass,
            _ => Outcome::Inconclusive,
        };
        let simulated = before.simulated || after.simulated;
        Self { verdict, simulated, compared, regressions, changes, notes: notes(before, after) }
    }
}

/// Each test by its title, and by how many of that title came before it.
fn tests(record: &Record) -> Vec<((String, usize), &TestRecord)> {
    let mut seen = HashMap::new();
    let of_plan = |test: &&TestRecord| !is_baseline_test(&test.name, &test.conditions, test.capture.is_some());
    let keyed = record.tests.iter().filter(of_plan).map(|test| {
        let copy = *seen.entry(test.title()).and_modify(|copy| *copy += 1).or_insert(0);
        ((test.title(), copy), test)
    });
    keyed.collect()
}

impl Change {
    fn new(test: &str, was: Option<&Check>, now: Option<&Check>, finding: Finding, why: &str) -> Self {
        let either = now.or(was);
        Self {
            test: test.to_owned(),
            check: either.map(|check| check.name.clone()),
            finding,
            why: why.to_owned(),
            unit: either.map(|check| check.unit.clone()).unwrap_or_default(),
            before: None,
            after: None,
            change_percent: None,
            uncertainty: was.iter().chain(&now).fold(0.0, |sum, check| sum + check.uncertainty),
        }
        .showing(was.and_then(figure), now.and_then(figure))
    }

    fn showing(self, before: Option<f64>, after: Option<f64>) -> Self {
        let both = before.zip(after).filter(|(before, _)| before.abs() > self.uncertainty * 10.0);
        let change_percent = both.map(|(before, after)| (1e6 * (after - before) / before.abs()).round() / 1e4);
        Self { before, after, change_percent, ..self }
    }

    fn between(test: &str, was: Option<&Check>, now: &Check, threshold: Percent) -> Option<Self> {
        let change = |finding, why: &str| Self::new(test, was, Some(now), finding, why);
        let Some(was) = was else {
            let finding = if now.outcome == Outcome::Fail { Finding::Regressed } else { Finding::Added };
            return Some(change(finding, &format!("a new check: {}", now.outcome)));
        };
        let of_worst = |finding, why: &str| Some(change(finding, why).showing(was.value, now.value));
        match (was.outcome, now.outcome) {
            (Outcome::Fail, Outcome::Fail) | (Outcome::Pass | Outcome::Inconclusive, Outcome::Pass) => {}
            (_, Outcome::Fail) => return of_worst(Finding::Regressed, "now fails"),
            (_, Outcome::Pass) => return of_worst(Finding::Improved, "now passes"),
            (before, after) if before == after => {}
            (_, after) => return of_worst(Finding::Undecided, &format!("now {after}")),
        }
        let uncertainty = was.uncertainty + now.uncertainty;
        let (before, after) = figure(was).zip(figure(now))?;
        let (step, allowed) = ((after - before).abs(), limits(was));
        let beyond_uncertainty = step > uncertainty + ROUNDING;
        if is_bound(allowed, uncertainty) {
            return beyond_uncertainty.then(|| change(Finding::Moved, "a deadline or a count, with the same outcome"));
        }
        // Both are held against the earlier limits, so that wider limits cannot pass for an improvement.
        let gain = allowed.headroom(after) - allowed.headroom(before);
        if step > allowance(before, allowed, uncertainty, threshold) {
            return Some(match gain > step / 2.0 {
                true => change(Finding::Improved, "moved away from its limit"),
                false => change(Finding::Regressed, "moved"),
            });
        }
        if let (Some(old), Some(new), Some(_)) = (was.value, now.value, was.typical) {
            let noise = (old - before).abs() + WORST_ELEMENT_SLACK * range(allowed);
            if allowed.headroom(old) - allowed.headroom(new) > noise + allowance(old, allowed, uncertainty, threshold) {
                return of_worst(Finding::Regressed, "the worst element moved");
            }
        }
        let why = || format!("less than the threshold of {} %", short(threshold.0));
        beyond_uncertainty.then(|| change(Finding::Moved, &why()))
    }
}

const ONE_HOST_PORT: &str = "only one run had a host port, and tests that it hurried cannot be compared: \
    run again with --no-host-port, or without `host` in the bench file";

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
    let has_host_port =
        |record: &Record| Some(record.bench.as_ref()?.instruments.iter().any(|it| it.role == HOST_PORT));
    if has_host_port(before).zip(has_host_port(after)).is_some_and(|(had, has)| had != has) {
        notes.push(ONE_HOST_PORT.to_owned());
    }
    notes
}

#[cfg(test)]
mod tests {
    use super::*;
    use keyrig_core::record::{CheckKind, Conditions, Job};
    use rstest::rstest;

    /// A run with one check of speed: its median and its worst value, known to 0.002 WPM.
    fn run(speed: Option<(f64, f64)>) -> Record {
        let check =
            |(median, worst)| Check::new(CheckKind::Speed, worst, Limits::around(20.0, 0.4), 0.002).typical(median);
        let checks: Vec<_> = [Check::none_of(CheckKind::Glitches, 0)].into_iter().chain(speed.map(check)).collect();
        let outcome = Outcome::of_all(checks.iter().map(|check| check.outcome));
        let test = TestRecord { checks, outcome, ..TestRecord::skipped("timing", Conditions::default(), None) };
        Record {
            tests: vec![test],
            complete: true,
            ..Record::new(Job::Run, "plan", &Default::default(), jiff::Timestamp::UNIX_EPOCH)
        }
    }

    #[rstest]
    #[case::within_the_uncertainty(20.0, Some((20.003, 20.003)), None, Outcome::Pass)]
    #[case::under_the_threshold(20.0, Some((20.01, 20.01)), Some(Finding::Moved), Outcome::Pass)]
    #[case::half_a_percent_fast(20.0, Some((20.1, 20.1)), Some(Finding::Regressed), Outcome::Fail)]
    #[case::half_a_percent_slow(20.0, Some((19.9, 19.9)), Some(Finding::Regressed), Outcome::Fail)]
    #[case::across_the_ideal(19.95, Some((20.05, 20.05)), Some(Finding::Regressed), Outcome::Fail)]
    #[case::back_to_the_ideal(20.1, Some((20.0, 20.0)), Some(Finding::Improved), Outcome::Pass)]
    #[case::one_element(20.0, Some((20.0, 20.2)), Some(Finding::Regressed), Outcome::Fail)]
    #[case::out_of_limits(20.39, Some((20.39, 20.405)), Some(Finding::Regressed), Outcome::Fail)]
    #[case::too_near_to_call(20.39, Some((20.39, 20.4)), Some(Finding::Undecided), Outcome::Inconclusive)]
    #[case::gone(20.0, None, Some(Finding::Regressed), Outcome::Fail)]
    fn a_move_is_judged_by_its_size_and_direction(
        #[case] before: f64,
        #[case] after: Option<(f64, f64)>,
        #[case] finding: Option<Finding>,
        #[case] verdict: Outcome,
    ) {
        let comparison = Comparison::of(&run(Some((before, before))), &run(after), THRESHOLD);
        let findings: Vec<_> = comparison.changes.iter().map(|change| change.finding).collect();
        assert_eq!((findings, comparison.verdict), (Vec::from_iter(finding), verdict));
    }

    #[rstest]
    #[case(1.01, Outcome::Pass)]
    #[case(1.31, Outcome::Fail)]
    fn a_deadline_regresses_only_when_it_is_missed(#[case] seconds: f64, #[case] verdict: Outcome) {
        let [before, after] = [1.0, seconds].map(|seconds| {
            let mut run = run(None);
            run.tests[0].checks.push(Check::new(CheckKind::KeyingTime, seconds, Limits::at_most(1.3), 1e-4));
            run
        });
        let comparison = Comparison::of(&before, &after, THRESHOLD);
        assert_eq!((comparison.verdict, comparison.changes.len()), (verdict, 1));
    }

    #[test]
    fn a_fault_of_the_bench_is_no_regression() {
        let (before, mut after) = (run(Some((20.0, 20.0))), run(Some((25.0, 25.0))));
        after.tests[0].doubt("a relay stuck".into(), |_| false);
        let comparison = Comparison::of(&before, &after, THRESHOLD);
        assert_eq!((comparison.verdict, comparison.regressions), (Outcome::Inconclusive, 0));
    }

    #[test]
    fn runs_with_nothing_in_common_do_not_pass() {
        let mut other = run(None);
        other.tests[0].name = "other".into();
        assert_eq!(Comparison::of(&run(None), &other, THRESHOLD).verdict, Outcome::Inconclusive);
    }
}
