//! Users' own plans.

use rstest::rstest;

use crate::common::{Scratch, project};

fn run(plan: &str) -> crate::common::Ran {
    let scratch = Scratch::new();
    scratch.write("plan.yaml", plan);
    scratch.keyrig(["run", "plan.yaml", "--json"])
}

#[test]
fn the_example_plan_sweeps_voltages_and_speeds() {
    let result = Scratch::new().keyrig(["run", &project("fixtures/examples/my-plan.yaml"), "--json"]).exits(0).json();
    let speeds = result["checks"].as_array().unwrap().iter().filter(|check| check["name"] == "speed");
    let seen: Vec<(f64, f64)> = speeds
        .map(|check| (check["conditions"]["volts"].as_f64().unwrap(), check["value"].as_f64().unwrap().round()))
        .collect();
    assert_eq!(seen, [(3.0, 15.0), (3.3, 15.0), (3.0, 28.0), (3.3, 28.0), (3.6, 20.0)]);
}

#[rstest]
#[case("[pres: button1, expect: [timing]]", "did you mean `press`")]
#[case("[play: 1, expect: [timming]]", "did you mean `timing`")]
#[case("[wait: 100, expect: [silent]]", "is not a time")]
#[case("[supply: 12 V, expect: [silent]]", "limit of 5.5 V")]
#[case("[press: key, expect: [silent]]", "key is not a contact")]
#[case("[send: CQ%, expect: [timing]]", "character 3")]
#[case("[play: 4, expect: [timing]]", "the keyer has no message 4")]
#[case("[play: 0, expect: [timing]]", "no button 0")]
#[case("[speed: 22, expect: [timing]]", "no way to be set to 22 WPM")]
#[case("[play: 1, expect: [message: 1, message: 2]]", "two messages at once")]
#[case("[play: 1]", "checks nothing")]
#[case("[play: 1, expect: []]", "expects nothing")]
fn a_mistake_is_refused_with_its_line(#[case] steps: &str, #[case] says: &str) {
    run(&format!("tests:\n  - name: mine\n    steps: {steps}\n")).exits(2).says("plan.yaml:3").says(says);
}

#[test]
fn a_plan_that_is_empty_or_too_large_is_refused() {
    run("tests: []").exits(2).says("no tests");
    let many = vec!["4"; 80].join(", ");
    run(&format!(
        "tests: [{{name: a, sweep: {{volts: [{many}], wpm: [{}]}}, steps: [expect: [silent]]}}]",
        many.replace('4', "15")
    ))
    .exits(2)
    .says("6400 tests");
}

#[test]
fn a_plan_of_which_nothing_applies_does_not_pass() {
    assert_eq!(
        run("{if_fitted: true, tests: [{name: a, steps: [play: 5, expect: [timing]]}]}").exits(3).json()["verdict"],
        "inconclusive"
    );
}

#[test]
fn a_plan_saved_by_windows_reads_like_a_clean_one() {
    let plan = "\u{feff}Tests:\r\n  - Name: mine\r\n    Sweep:\r\n      Volts:\r\n        - 3,3 V\r\n    Steps: [Play: 1, Expect: [Timing]]\r\n";
    let scratch = Scratch::new();
    scratch.write("plan.yaml", plan.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    assert_eq!(scratch.keyrig(["run", "plan.yaml", "--json"]).exits(0).json()["tests"][0]["conditions"]["volts"], 3.3);
}

/// No claim is a check that cannot fail: each of these is untrue of a good keyer.
#[rstest]
fn a_claim_that_is_untrue_fails(
    #[values(
        "play: 1, expect: [text: CQ]",
        "play: 1, expect: [message: 2]",
        "play: 1, expect: [silent]",
        "play: 1, expect: [wpm: 16]",
        "play: 1, expect: [hang]",
        "play: 1, expect: [wait]",
        "play: 1, expect: [paddles]",
        "play: 1, expect: [signal: R]",
        "play: 1, expect: [sidetone: K]",
        "play: 1, expect: [carrier: 1 s]",
        "play: 1, expect: [longest_gap: 9 units]",
        "play: 1, expect: [within: 2 s]",
        "play: 1, expect: [marks: {min: 1, max: 9}]",
        "start: 1, wait: 1 s, expect: [idle]",
        "command: D, expect: [no_signal]",
        "send: K, expect: [ptt]",
        "loop, start: 2, next_call, expect: [waits: 3 s]",
        "tap: {during: dah, at: [1.5 units]}, expect: [mode: iambic_a]",
        "hold: {contacts: [dah], for: 1 s}, listen, expect: [mode: bug]",
        "wait: 1 s, expect: [timing]"
    )]
    steps: &str,
) {
    run(&format!("tests: [{{name: a, steps: [{steps}]}}]")).exits(1);
}

#[test]
fn a_release_at_the_very_moment_of_decision_is_repeated_a_little_later() {
    let scratch = Scratch::new();
    scratch.write(
        "plan.yaml",
        "tests: [{name: a, steps: [squeeze: {first: dah, release_at: [4 units]}, expect: [paddles]]}]",
    );
    let result = scratch.keyrig(["run", "plan.yaml", "--instruments", "ideal", "--json"]).exits(0).json();
    assert_eq!(result["tests"][0]["attempts"], 2);
}

#[test]
fn a_keyer_that_was_reprogrammed_gets_its_own_configuration_back() {
    let tests = "[{name: a, configure: {messages: {1: K}}, steps: [play: 1, expect: [text: K]]}, {name: b, steps: [play: 1, expect: [text: CQ TEST N0CALL]]}]";
    run(&format!("tests: {tests}")).exits(0);
}

#[rstest]
#[case(["--bench", "bench.yaml"], "sim, emu, or the path")]
#[case(["--firmware", "keyer.elf"], "--bench emu")]
#[case(["--only", "nothing"], "no test's name")]
#[case(["--fault", "gremlins"], "gremlins")]
fn a_bad_flag_is_refused(#[case] flag: [&str; 2], #[case] says: &str) {
    Scratch::new().keyrig(["run", "smoke", flag[0], flag[1]]).exits(2).says(says);
}
