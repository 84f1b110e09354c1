//! Each timing check passes just inside its limit and fails just outside, on both sides.

use rstest::rstest;

use crate::checks_that;
use crate::common::Scratch;
use crate::keying::Keying;

const PROFILE: &str = "{wpm: 20, ptt_lead: 100 ms, ptt_tail: 200 ms, wait: 250 units}";

fn judged(keying: Keying, profile: &str) -> serde_json::Value {
    let scratch = Scratch::new();
    scratch.write("k.vcd", keying.vcd());
    scratch.write("p.yaml", profile);
    scratch.keyrig(["analyze", "k.vcd", "--profile", "p.yaml", "--json"]).json()
}

#[rstest]
#[case::dit("dit", 0.05, |keying: &mut Keying, by: f64| keying.dit *= by)]
#[case::dah("dah", 0.05, |keying: &mut Keying, by: f64| keying.dah *= by)]
#[case::dah_ratio("dah_ratio", 0.05, |keying: &mut Keying, by: f64| (keying.dah, keying.dit) = (180.0 * by.sqrt(), 60.0 / by.sqrt()))]
#[case::element_gap("element_gap", 0.05, |keying: &mut Keying, by: f64| keying.element_gap *= by)]
#[case::letter_gap("letter_gap", 0.05, |keying: &mut Keying, by: f64| keying.letter_gap *= by)]
#[case::word_gap("word_gap", 0.05, |keying: &mut Keying, by: f64| keying.word_gap *= by)]
#[case::speed("speed", 0.02, |keying: &mut Keying, by: f64| keying.scale /= by)]
#[case::lead("ptt_lead", 0.05, |keying: &mut Keying, by: f64| keying.lead *= by)]
#[case::tail("ptt_tail", 0.05, |keying: &mut Keying, by: f64| keying.tail *= by)]
#[case::wait("wait", 0.05, |keying: &mut Keying, by: f64| keying.wait *= by)]
#[case::first_mark("first_mark", 0.025, |keying: &mut Keying, by: f64| keying.first_mark = 60.0 * (by - 1.0))]
fn just_inside_passes_and_just_outside_fails(
    #[case] name: &str,
    #[case] tolerance: f64,
    #[case] stray: fn(&mut Keying, f64),
    #[values(-1.0, 1.0)] side: f64,
) {
    let profile = if name == "first_mark" { "first_mark_tolerance: 2.5 %" } else { PROFILE };
    for (share_of_tolerance, outcome) in [(0.98, "pass"), (1.02, "fail")] {
        let mut keying = Keying::PERFECT;
        stray(&mut keying, 1.0 + side * tolerance * share_of_tolerance);
        let result = judged(keying, profile);
        let check = result["checks"].as_array().unwrap().iter().find(|check| check["name"] == name).unwrap();
        assert_eq!(check["outcome"], outcome, "{check}");
        assert_eq!(check["marginal"] == true, outcome == "pass", "{check}");
        // A dit that is 4.9 % short makes the ratio 5.2 % too great, so that fails by itself.
        if (name, side, outcome) == ("dit", -1.0, "pass") {
            assert_eq!(checks_that("fail", &result), ["dah_ratio"]);
        } else {
            assert_eq!(result["verdict"], outcome, "{result:#}");
        }
    }
}

#[test]
fn one_bad_element_among_good_ones_fails_and_is_named_with_its_time() {
    let result = judged(Keying { first_mark: 12.0, calls: 1, ..Keying::PERFECT }, "{}");
    assert_eq!(checks_that("fail", &result), ["dah"]);
    let check = result["checks"].as_array().unwrap().iter().find(|check| check["name"] == "dah").unwrap();
    assert_eq!((&check["value"], &check["at_s"], &check["typical"]), (&3.2.into(), &0.6.into(), &3.0.into()));
}

#[test]
fn a_value_nearer_to_a_limit_than_the_sample_period_is_inconclusive() {
    let keying = Keying { element_gap: 63.0, ..Keying::PERFECT };
    let result = judged(Keying { resolution_us: 1_000, ..keying }, "{}");
    assert_eq!(
        (result["verdict"].as_str(), checks_that("inconclusive", &result)),
        (Some("inconclusive"), vec!["element_gap".to_owned()])
    );
}

#[test]
fn a_speed_nearer_to_its_limit_than_the_analyzers_timebase_is_inconclusive() {
    let scratch = Scratch::new();
    scratch.write("k.vcd", Keying { scale: 1.0 / 1.0197, ..Keying::PERFECT }.vcd());
    scratch.keyrig(["analyze", "k.vcd", "--wpm", "20"]).exits(0);
    scratch.keyrig(["analyze", "k.vcd", "--wpm", "20", "--timebase", "515"]).exits(3).says("speed");
}
