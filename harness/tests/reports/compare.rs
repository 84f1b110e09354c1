//! `keyrig compare` and `keyrig run --baseline`.

use crate::common::Scratch;
use crate::stored::{Stored, checks, in_order, paris};

/// At dawn the roof is 15 °C below where this clock is true, so it is 0.5 % fast.
const HALF_A_PERCENT_FAST: [&str; 4] = ["--clock", "333ppm/C", "--climate", "roof-space"];

/// A plan that takes a moment, even on the emulator.
pub const QUICK_PLAN: &str = "version: 1
tests:
  - name: message
    sweep: {wpm: [45]}
    steps:
      - play: 1
      - expect: [message: 1, timing, ptt]
";

#[test]
fn half_a_percent_of_speed_is_a_regression_though_both_runs_pass() {
    let scratch = Scratch::new();
    let before = Stored::make(&scratch, "a", &["run", "smoke"], 0);
    let after = Stored::make(&scratch, "b", &[&["run", "smoke"][..], &HALF_A_PERCENT_FAST].concat(), 0);
    scratch.keyrig(["compare", before.path(), after.path()]).exits(1).says("REGRESSED").says("SIMULATED");
    let comparison = scratch.keyrig(["compare", before.path(), after.path(), "--json"]).exits(1).json();
    let speed = comparison["changes"].as_array().unwrap().iter().find(|change| change["check"] == "speed").unwrap();
    assert_eq!(speed["finding"], "regressed");
    // 0.02 % covers the clocks of two runs: each has a crystal 30 ppm out and an analyzer 50 ppm out, at most.
    assert!((speed["change_percent"].as_f64().unwrap() - 0.5).abs() < 0.02, "{speed}");

    scratch
        .keyrig(["compare", before.path(), after.path(), "--threshold", "1%"])
        .exits(0)
        .says("less than the threshold");
    scratch.keyrig(["compare", after.path(), before.path()]).exits(0).says("improved");
    scratch.keyrig(["compare", before.path(), "nowhere"]).exits(2).says("nowhere");
}

#[test]
fn analyses_of_two_captures_can_be_compared() {
    let scratch = Scratch::new();
    let [before, after] = [60_000, 60_300].map(|unit| {
        scratch.write("keyer.vcd", paris(3, unit, |_, length| length));
        Stored::make(&scratch, &unit.to_string(), &["analyze", "keyer.vcd", "--wpm", "20"], 0)
    });
    scratch.keyrig(["compare", before.path(), after.path()]).exits(1).says("19.9005 WPM");
}

#[test]
fn unchanged_runs_raise_no_alarm() {
    let scratch = Scratch::new();
    let first = Stored::make(&scratch, "runs", &["run", "smoke"], 0);
    for seed in 1..=12 {
        let run = ["run", "smoke", "--seed", &seed.to_string(), "--instruments", ["typical", "noisy"][seed % 2]];
        scratch.keyrig([&run[..], &["--baseline", first.path(), "--out", "runs"]].concat()).exits(0);
    }
    let listing = scratch.keyrig(["history", "runs", "--json"]).exits(0).json();
    assert_eq!(listing["series"][0]["yield"]["passed"], 13, "one series holds them all");
    assert_eq!(listing["series"][0]["moved"], serde_json::json!([]));
}

#[test]
fn a_run_fails_against_the_latest_like_run_that_passed() {
    let scratch = Scratch::new();
    let run = |plan: &str, options: &[&str]| scratch.keyrig([&["run", plan, "--out", "runs"], options].concat());
    scratch.write("quick.yaml", QUICK_PLAN);
    run("smoke", &[]).exits(0);
    run("quick.yaml", &["--baseline", "runs"]).exits(2).says("holds no run of `quick`");
    run("quick.yaml", &HALF_A_PERCENT_FAST).exits(0);
    run("quick.yaml", &[]).exits(0);
    run("quick.yaml", &["--clock", "rc", "--climate", "roof-space", "--baseline", "runs"]).exits(1);

    let changed = [&["run", "quick.yaml", "--baseline", "runs"][..], &HALF_A_PERCENT_FAST].concat();
    let page = Stored::make(&scratch, "changed", &changed, 1).read("report.html");
    in_order(&page, &["What failed", "baseline", "speed in message", "Waveform"]);
}

#[test]
fn a_plans_own_test_called_baseline_is_compared_and_trended() {
    let scratch = Scratch::new();
    scratch.write("quick.yaml", QUICK_PLAN.replace("name: message", "name: baseline"));
    let before = Stored::make(&scratch, "a", &["run", "quick.yaml"], 0);
    let after = Stored::make(&scratch, "b", &[&["run", "quick.yaml"][..], &HALF_A_PERCENT_FAST].concat(), 0);
    scratch.keyrig(["compare", before.path(), after.path()]).exits(1).says("REGRESSED");
    Stored::make(&scratch, "c", &["run", "quick.yaml", "--fault", "whole-ms-unit"], 1);
    scratch.keyrig(["history", "c"]).says("speed");
}

#[test]
fn runs_with_and_without_a_host_port_are_compared_whole() {
    let scratch = Scratch::new();
    scratch.write("longer.yaml", "version: 1\npreset: contest\ncallsign: N0CALL\nwait: 60 units\n");
    let [without, with, longer] = [("a", &["--no-host-port"][..]), ("b", &[]), ("c", &["--keyer", "longer.yaml"])]
        .map(|(out, flags)| Stored::make(&scratch, out, &[&["run", "certify"], flags].concat(), 0));
    let made = checks(&mut with.record()).count();
    for [before, after] in [[&without, &with], [&with, &without]] {
        let found = scratch.keyrig(["compare", before.path(), after.path(), "--json"]).exits(0).json();
        assert!(["compared", "checks_before", "checks_after"].iter().all(|count| found[count] == made), "{found}");
        assert!(found["compared_at_another_speed"].as_u64() > Some(0), "{found}");
    }

    let found = scratch.keyrig(["compare", without.path(), longer.path(), "--json"]).exits(1).json();
    for change in found["changes"].as_array().unwrap().iter().filter(|change| change["finding"] == "regressed") {
        // The preset waits for 50 units.
        let percent = change["change_percent"].as_f64().unwrap();
        assert!(change["check"] == "wait" && (percent - 20.0).abs() < 0.1, "{change}");
    }
}

#[test]
fn a_comparison_that_leaves_much_out_is_inconclusive_and_gives_the_counts() {
    let scratch = Scratch::new();
    scratch.write("quick.yaml", QUICK_PLAN);
    let one = Stored::make(&scratch, "a", &["run", "quick.yaml"], 0);
    scratch.write("quick.yaml", QUICK_PLAN.replace("[45]", "[45, 50, 55]"));
    let three = Stored::make(&scratch, "b", &["run", "quick.yaml", "--baseline", one.path()], 3);
    let made = checks(&mut one.record()).count();
    assert!(three.read("report.html").contains("too much was left out"));

    let counts = format!("compared {made} of the earlier run's {} checks and the later run's {made}", 3 * made);
    scratch.keyrig(["compare", three.path(), one.path()]).exits(3).says(&counts).says("INCONCLUSIVE");
    let found = scratch.keyrig(["compare", three.path(), one.path(), "--json"]).exits(3).json();
    assert_eq!((&found["left_out_before"], &found["left_out_after"]), (&(2 * made).into(), &0.into()));
}
