//! Says, from all of a run's checks together, what is wrong and where to look.
//!
//! One fault fails many checks. So a cause that explains the whole run is sought first. Failing
//! that, each test names its most basic failure, until one is found that would explain the rest.

use super::order::{causes_first, rank};
use crate::record::{Check, CheckKind, Conditions, Outcome, TestRecord};
use crate::units::Volts;

/// More would be the consequences of the first.
const MOST_CAUSES: usize = 3;
/// What a wrong clock puts out. Lengths are judged in the keyer's own unit, so they are not among them.
const BY_THE_CLOCK: [CheckKind; 4] = [CheckKind::Speed, CheckKind::Pitch, CheckKind::PttLead, CheckKind::PttTail];
/// A crystal moves a few ppm with its supply, and an RC clock a few per cent. This share lies far from both.
const SUPPLY_DEPENDENCE: f64 = 0.005;

/// The likeliest causes, first one first. Plans test the basics first, so earlier failures lead.
pub fn diagnose(tests: &[TestRecord]) -> Vec<String> {
    if let Some(cause) = brown_out(tests).or_else(|| dead_output(tests)) {
        return vec![cause];
    }
    let clock = supply_dependent_clock(tests);
    let explained: &[CheckKind] = if clock.is_some() { &BY_THE_CLOCK } else { &[] };
    let others = separate_failures(tests, explained).into_iter().filter_map(|check| check.advice.clone());
    clock.into_iter().chain(others).take(MOST_CAUSES).collect()
}

/// Each test's most basic failure, without repeats, up to the first fundamental one.
fn separate_failures<'a>(tests: &'a [TestRecord], explained: &[CheckKind]) -> Vec<&'a Check> {
    let most_basic = |test| causes_first(failures(test)).find(|check| !explained.contains(&check.kind));
    let mut found: Vec<&Check> = Vec::new();
    for check in tests.iter().filter_map(most_basic) {
        if !found.iter().any(|earlier| earlier.name == check.name || earlier.advice == check.advice) {
            found.push(check);
        }
        if rank(check).is_some() {
            break;
        }
    }
    found
}

fn failures(test: &TestRecord) -> impl Iterator<Item = &Check> {
    test.checks.iter().filter(|check| check.failed())
}

fn judges_marks(check: &Check) -> bool {
    let saw_marks = check.kind == CheckKind::Keying && !check.failed();
    check.value.is_some()
        && (saw_marks
            || check.kind.is_length()
            || matches!(check.kind, CheckKind::Text | CheckKind::PaddleMode | CheckKind::PaddleRules))
}

fn failure_of(test: &TestRecord, kind: CheckKind) -> Option<&Check> {
    failures(test).find(|check| check.kind == kind)
}

/// A keyer that sends nothing at one voltage in any test, and passes at a higher one.
fn brown_out(tests: &[TestRecord]) -> Option<String> {
    let keys = |test: &&TestRecord| test.outcome == Outcome::Pass && test.checks.iter().any(judges_marks);
    let works =
        tests.iter().filter(keys).filter_map(|test| test.conditions.volts).min_by(|a, b| a.0.total_cmp(&b.0))?;
    let silent = tests.iter().filter(|test| failure_of(test, CheckKind::Keying).is_some());
    let dead = silent.filter_map(|test| test.conditions.volts).find(|&volts| volts < works)?;
    let parts = "the regulator, the protection diode and the reset threshold";
    Some(format!("it is dead at {dead:.1} and works at {works:.1}: check {parts}"))
}

/// A key line that never sent anything explains every other failure.
fn dead_output(tests: &[TestRecord]) -> Option<String> {
    if tests.iter().flat_map(|test| &test.checks).any(judges_marks) {
        return None;
    }
    tests.iter().find_map(|test| failure_of(test, CheckKind::Keying))?.advice.clone()
}

/// A speed that is wrong in some test, and differs between the least and the most of the supply.
fn supply_dependent_clock(tests: &[TestRecord]) -> Option<String> {
    let speed = |test: &TestRecord| test.checks.iter().find(|check| check.kind == CheckKind::Speed)?.typical;
    tests.iter().filter(|test| failure_of(test, CheckKind::Speed).is_some()).find_map(|test| {
        let is_alike = |other: &&TestRecord| {
            other.name == test.name
                && other.conditions == Conditions { volts: other.conditions.volts, ..test.conditions.clone() }
        };
        let mut speeds: Vec<(Volts, f64)> =
            tests.iter().filter(is_alike).filter_map(|other| other.conditions.volts.zip(speed(other))).collect();
        speeds.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        let (&(least, first), &(most, last)) = speeds.first().zip(speeds.last())?;
        ((first / last - 1.0).abs() > SUPPLY_DEPENDENCE).then(|| {
            format!(
                "the speed follows the supply, from {first:.2} WPM at {least:.1} to {last:.2} WPM at {most:.1}: \
                 it runs on an RC clock; check that the crystal is fitted and starts"
            )
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::record::Limits;

    #[test]
    fn a_wrong_speed_comes_before_a_stray_gap_and_after_gaps_that_are_all_wrong() {
        let diagnosis = |usual_gap: f64| {
            let gap = Check::new(CheckKind::ElementGap, 1.06, Limits::around(1.0, 0.05), 0.0).typical(usual_gap);
            let speed = Check::new(CheckKind::Speed, 23.0, Limits::around(20.0, 0.4), 0.0);
            let checks = vec![gap.advise("the gaps"), speed.advise("the speed")];
            diagnose(&[TestRecord { checks, ..TestRecord::skipped("timing", Conditions::default(), None) }])
        };
        assert_eq!([1.0, 1.06].map(diagnosis), [["the speed"], ["the gaps"]]);
    }
}
