//! Comparisons of small made-up records.

use super::*;
use keyrig_core::record::{CheckKind, Conditions, Job, Limits};
use keyrig_core::units::{Volts, Wpm};
use rstest::rstest;

/// A run with one check of speed: its median and its worst value, known to 0.002 WPM.
fn run(speed: Option<(f64, f64)>) -> Record {
    let check = |(median, worst)| Check::new(CheckKind::Speed, worst, Limits::around(20.0, 0.4), 0.002).typical(median);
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
    other.tests[0].conditions.volts = Some(Volts(5.0));
    assert_eq!(Comparison::of(&run(None), &other, THRESHOLD).verdict, Outcome::Inconclusive);
}

/// A test's name and speed, and its checks' names, units, values and nominals.
type Made<'a> = (&'a str, f64, &'a [(&'a str, &'a str, f64, f64)]);

fn run_of(plan: &str, tests: &[Made]) -> Record {
    let test = |&(name, wpm, checks): &Made| {
        let check = |&(name, unit, value, nominal): &(&str, &str, f64, f64)| {
            let check =
                Check::new(CheckKind::named(name), value, Limits::around(nominal, 0.05 * nominal), 1e-5 * nominal);
            Check { name: name.into(), unit: unit.into(), ..check }
        };
        let conditions = Conditions { wpm: Some(Wpm(wpm)), ..Conditions::default() };
        let checks = checks.iter().map(check).collect();
        TestRecord { checks, outcome: Outcome::Pass, ..TestRecord::skipped(name, conditions, None) }
    };
    Record { tests: tests.iter().map(test).collect(), plan_sha256: Some(plan.into()), ..run(None) }
}

#[rstest]
#[case::speed(("speed", "WPM"), (15.0, 15.0), (60.0, 60.0), Outcome::Pass)]
#[case::a_slow_clock_in_both(("speed", "WPM"), (14.85, 15.0), (59.4, 60.0), Outcome::Pass)]
#[case::a_hang_of_8_units(("ptt_tail", "ms"), (690.0, 690.0), (210.0, 210.0), Outcome::Pass)]
#[case::marks_0_4_ms_long_in_both(("dit", "units"), (1.005, 1.0), (1.02, 1.0), Outcome::Pass)]
#[case::a_unit_that_may_be_rounded(("speed", "WPM"), (15.0, 15.0), (60.9, 60.0), Outcome::Inconclusive)]
#[case::a_longer_wait(("wait", "units"), (50.0, 50.0), (60.0, 60.0), Outcome::Fail)]
#[case::a_longer_wait_in_seconds(("wait", "s"), (5.0, 5.0), (6.0, 6.0), Outcome::Fail)]
#[case::a_longer_word_gap(("word_gap", "units"), (7.0, 7.0), (8.0, 8.0), Outcome::Fail)]
fn a_test_at_four_times_the_speed_is_compared_by_what_its_figures_mean(
    #[case] (name, unit): (&str, &str),
    #[case] was: (f64, f64),
    #[case] now: (f64, f64),
    #[case] verdict: Outcome,
    #[values("call", "renamed")] later_name: &str,
) {
    let before = run_of("old", &[("call", 15.0, &[(name, unit, was.0, was.1)])]);
    let mut after = run_of("new", &[(later_name, 60.0, &[(name, unit, now.0, now.1)])]);
    after.keyer = Some(Default::default());
    let comparison = Comparison::of(&before, &after, THRESHOLD);
    assert_eq!((comparison.verdict, comparison.coverage.compared), (verdict, 1), "{comparison:?}");
}

#[rstest]
#[case(20.0, Outcome::Pass)]
#[case(20.1, Outcome::Fail)]
fn a_check_is_followed_when_its_number_changes(#[case] speed: f64, #[case] verdict: Outcome) {
    let [dit, dah] = [("dit", "units", 1.0, 1.0), ("dah", "units", 3.0, 3.0)];
    let before = run_of("old", &[("call", 20.0, &[dit, dah, ("speed", "WPM", 20.0, 20.0)])]);
    let later = [dit, dah, ("speed", "WPM", 30.0, 30.0), ("speed_2", "WPM", speed, 20.0)];
    let comparison = Comparison::of(&before, &run_of("new", &[("call", 20.0, &later)]), THRESHOLD);
    assert_eq!((comparison.verdict, comparison.coverage.compared), (verdict, 3), "{comparison:?}");
}

#[rstest]
#[case(3, Outcome::Pass)]
#[case(2, Outcome::Inconclusive)]
fn over_a_quarter_of_either_run_is_too_much_to_leave_out(#[case] kept: usize, #[case] verdict: Outcome) {
    let tests = ["a", "b", "c", "d"].map(|name| (name, 20.0, &[("dit", "units", 1.0, 1.0)][..]));
    let (whole, part) = (run_of("whole", &tests), run_of("part", &tests[..kept]));
    for (before, after) in [(&whole, &part), (&part, &whole)] {
        let Comparison { verdict: found, coverage, .. } = Comparison::of(before, after, THRESHOLD);
        assert_eq!((found, coverage.left_out_before + coverage.left_out_after), (verdict, 4 - kept));
    }
}

#[rstest]
#[case(0, Outcome::Pass)]
#[case(1, Outcome::Fail)]
fn new_counts_need_no_baseline_even_in_a_renamed_test(#[case] strays: usize, #[case] verdict: Outcome) {
    let [before, mut after] = ["old", "new"].map(|name| run_of(name, &[(name, 20.0, &[("dit", "units", 1.0, 1.0)])]));
    after.tests[0].checks.extend([CheckKind::Idle, CheckKind::Silent].map(|kind| Check::none_of(kind, strays)));
    assert_eq!(Comparison::of(&before, &after, THRESHOLD).verdict, verdict);
}

#[test]
fn a_count_that_is_no_longer_made_is_no_regression() {
    let mut after = run(Some((20.0, 20.0)));
    after.tests[0].checks.retain(|check| check.kind != CheckKind::Glitches);
    let comparison = Comparison::of(&run(Some((20.0, 20.0))), &after, THRESHOLD);
    assert_eq!((comparison.changes[0].finding, comparison.coverage.left_out_before), (Finding::Dropped, 1));
}
