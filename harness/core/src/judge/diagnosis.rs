//! Says, from all of a run's checks together, what is wrong and where to look.
//!
//! One fault fails many checks. So a cause that explains the whole run is sought first. Failing
//! that, each test names its most basic failure, until one is found that would explain the rest.

use crate::kind::Kind;
use crate::record::{Check, Conditions, Limits, Outcome, Subject, TestRecord};
use crate::units::Volts;

/// More would be the consequences of the first.
const MOST_CAUSES: usize = 3;
/// Faults that drag other checks down with them, each before its consequences.
const FUNDAMENTAL: [Subject; 7] = [
    Subject::KeyWithoutPtt,
    Subject::PttDrops,
    Subject::FirstMark,
    Subject::Length(Kind::Dit),
    Subject::Length(Kind::Dah),
    Subject::Length(Kind::ElementGap),
    Subject::Speed,
];
/// What a wrong clock puts out. Lengths are judged in the keyer's own unit, so they are not among them.
const BY_THE_CLOCK: [Subject; 3] = [Subject::Speed, Subject::Pitch, Subject::PttDelay];
/// A crystal moves a few ppm with its supply, and an RC clock a few per cent. This share lies far from both.
const SUPPLY_DEPENDENCE: f64 = 0.005;

/// The likeliest causes, first one first. Plans test the basics first, so earlier failures lead.
pub fn diagnose(tests: &[TestRecord]) -> Vec<String> {
    if let Some(cause) = brown_out(tests).or_else(|| dead_output(tests)) {
        return vec![cause];
    }
    let clock = supply_dependent_clock(tests);
    let explained: &[Subject] = if clock.is_some() { &BY_THE_CLOCK } else { &[] };
    let others = separate_failures(tests, explained).into_iter().filter_map(|(test, check)| advice(test, check));
    clock.into_iter().chain(others).take(MOST_CAUSES).collect()
}

/// A check's advice. Where it is about the lengths within a letter, the weight and the ratio as sent go with it.
fn advice(test: &TestRecord, check: &Check) -> Option<String> {
    let usual = |kind| test.checks.iter().find(|check| check.subject == Subject::Length(kind))?.typical;
    let advice = check.advice.clone()?;
    let within_letters = [Kind::Dit, Kind::Dah, Kind::ElementGap];
    Some(match within_letters.map(usual) {
        [Some(dit), Some(dah), Some(gap)] if within_letters.map(Subject::Length).contains(&check.subject) => {
            let weight = 100.0 * dit / (dit + gap);
            format!("{advice}; as sent, the weight is {weight:.0} % and a dah is {:.2} dits", dah / dit)
        }
        _ => advice,
    })
}

/// Each test's most basic failure, without repeats, up to the first fundamental one.
fn separate_failures<'a>(tests: &'a [TestRecord], explained: &[Subject]) -> Vec<(&'a TestRecord, &'a Check)> {
    let most_basic = |test: &'a TestRecord| {
        let unexplained = failures(test).filter(|check| check.advice.is_some() && !explained.contains(&check.subject));
        unexplained.min_by_key(|check| rank(check).unwrap_or(usize::MAX)).map(|check| (test, check))
    };
    let mut found: Vec<(&TestRecord, &Check)> = Vec::new();
    for (test, check) in tests.iter().filter_map(most_basic) {
        let is_repeat = found.iter().any(|(_, earlier)| earlier.name == check.name || earlier.advice == check.advice);
        if !is_repeat {
            found.push((test, check));
        }
        if rank(check).is_some() {
            break;
        }
    }
    found
}

/// How basic a failure is, from 0, if it is fundamental. A stray length among good ones comes after the speed:
/// paddles that are worked for another speed than the keyer's make such lengths.
fn rank(check: &Check) -> Option<usize> {
    let limits = Limits { min: check.min, max: check.max };
    let is_stray =
        matches!(check.subject, Subject::Length(_)) && check.typical.is_some_and(|usual| limits.headroom(usual) > 0.0);
    let place = FUNDAMENTAL.iter().position(|&subject| subject == check.subject)?;
    Some(if is_stray { FUNDAMENTAL.len() + place } else { place })
}

fn failures(test: &TestRecord) -> impl Iterator<Item = &Check> {
    test.checks.iter().filter(|check| check.outcome == Outcome::Fail)
}

fn judges_marks(check: &Check) -> bool {
    matches!(check.subject, Subject::Sent | Subject::Length(_))
}

fn failure_of(test: &TestRecord, subject: Subject) -> Option<&Check> {
    failures(test).find(|check| check.subject == subject)
}

/// A keyer that sends nothing at one voltage in any test, and passes at a higher one.
fn brown_out(tests: &[TestRecord]) -> Option<String> {
    let keys = |test: &&TestRecord| test.outcome == Outcome::Pass && test.checks.iter().any(judges_marks);
    let works =
        tests.iter().filter(keys).filter_map(|test| test.conditions.volts).min_by(|a, b| a.0.total_cmp(&b.0))?;
    let silent = tests.iter().filter(|test| failure_of(test, Subject::Keying).is_some());
    let dead = silent.filter_map(|test| test.conditions.volts).find(|&volts| volts < works)?;
    let parts = "the regulator, the protection diode and the reset threshold";
    Some(format!("it is dead at {dead:.1} and works at {works:.1}: check {parts}"))
}

/// A key line that never sent anything explains every other failure.
fn dead_output(tests: &[TestRecord]) -> Option<String> {
    if tests.iter().flat_map(|test| &test.checks).any(judges_marks) {
        return None;
    }
    tests.iter().find_map(|test| failure_of(test, Subject::Keying))?.advice.clone()
}

/// A speed that is wrong in some test, and differs between the least and the most of the supply.
fn supply_dependent_clock(tests: &[TestRecord]) -> Option<String> {
    let speed = |test: &TestRecord| test.checks.iter().find(|check| check.subject == Subject::Speed)?.typical;
    tests.iter().filter(|test| failure_of(test, Subject::Speed).is_some()).find_map(|test| {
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

    #[test]
    fn a_wrong_speed_comes_before_a_stray_gap_and_after_gaps_that_are_all_wrong() {
        let diagnosis = |usual_gap: f64| {
            let gap = Check::new("element_gap", 1.06, "units", Limits::around(1.0, 0.05), 0.0).typical(usual_gap);
            let speed = Check::new("speed", 23.0, "WPM", Limits::around(20.0, 0.4), 0.0);
            let checks = vec![
                gap.about(Subject::Length(Kind::ElementGap)).advise("the gaps"),
                speed.about(Subject::Speed).advise("the speed"),
            ];
            diagnose(&[TestRecord { checks, ..TestRecord::skipped("timing", Conditions::default(), None) }])
        };
        assert_eq!([1.0, 1.06].map(diagnosis), [["the speed"], ["the gaps"]]);
    }
}
