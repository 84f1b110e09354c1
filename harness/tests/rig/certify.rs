//! `certify` passes good keyers and catches bad ones.

use std::process::Command;

use rstest::rstest;

use crate::common::{Scratch, finish, project};
use crate::{checks_that, folder_of};

/// The table in the manual: each fault, the test and check that must catch it, and words of the diagnosis.
fn documented_faults() -> Vec<[String; 4]> {
    let manual = std::fs::read_to_string(project("docs/certify.md")).unwrap();
    let rows =
        manual.split("| Fault | Test |").nth(1).unwrap().lines().skip(2).take_while(|line| line.starts_with('|'));
    let cells =
        |row: &str| row.split('|').skip(1).map(|cell| cell.trim().trim_matches('`').to_owned()).collect::<Vec<_>>();
    rows.map(cells).map(|cells| std::array::from_fn(|index| cells[index].clone())).collect()
}

#[test]
fn every_listed_fault_is_documented() {
    let listed = Scratch::new().keyrig(["faults"]).exits(0).stdout;
    let listed: Vec<&str> = listed.lines().map(|line| line.split_whitespace().next().unwrap()).collect();
    assert_eq!(listed, documented_faults().iter().map(|row| &row[0]).collect::<Vec<_>>());
}

#[rstest]
fn every_fault_is_caught_by_the_check_that_should_catch_it(#[values(0, 1, 2)] share: usize) {
    for [fault, test, check, words] in documented_faults().into_iter().skip(share).step_by(3) {
        let scratch = Scratch::new();
        let result = scratch.keyrig(["run", "certify", "--fault", &fault, "--json"]).exits(1).json();
        let caught =
            |found: &serde_json::Value| found["test"] == *test && found["name"] == *check && found["outcome"] == "fail";
        assert!(
            result["checks"].as_array().unwrap().iter().any(caught),
            "{fault}: only {:?} failed",
            checks_that("fail", &result)
        );
        assert!(result["diagnosis"][0].as_str().unwrap().contains(&words), "{fault}: {}", result["diagnosis"]);
        let record = std::fs::read_to_string(folder_of(&scratch, &result).join("record.json")).unwrap();
        assert!(!record.contains(&fault), "the record knows of {fault}");
    }
}

#[rstest]
fn each_preset_passes(#[values("contest", "cq-caller", "beacon", "five-memory", "push-sender")] preset: &str) {
    let result = Scratch::new().keyrig(["run", "certify", "--keyer", preset, "--json"]).exits(0).json();
    assert_eq!((&result["simulated"], &result["complete"]), (&true.into(), &true.into()));
    for volts in [3.0, 3.6, 5.0] {
        let checks = result["checks"].as_array().unwrap().iter().filter(|check| check["conditions"]["volts"] == volts);
        let names: Vec<&str> = checks.map(|check| check["name"].as_str().unwrap()).collect();
        assert!(
            ["dah_ratio", "element_gap", "letter_gap", "ptt_lead", "speed"].iter().all(|name| names.contains(name)),
            "{volts} V: {names:?}"
        );
        assert_eq!(names.contains(&"wait"), ["contest", "cq-caller"].contains(&preset));
    }
    assert!(preset != "contest" || result["bench_time_s"].as_f64().unwrap() < 300.0, "{}", result["bench_time_s"]);
}

#[rstest]
#[case(
    "{callsign: n0call/p, wpm: 28, weight: 60, paddles: iambic_a, messages: {1: 'CQ <pause 10 units> <CALL> <carrier 400 ms>', 3: <ANN> TU}}"
)]
#[case(
    "{callsign: N0CALL, wpm: 18, farnsworth: 8, paddles: ultimatic, swap_paddles: yes, sidetone: 0, ptt_lead: 0 ms}"
)]
#[case("{callsign: N0CALL, paddles: bug, ptt_tail: 400 ms, repeat: loop, wait: 3 s}")]
#[case("{callsign: N0CALL, paddles: straight, wpm: 8, wait: 0 s}")]
#[case("{callsign: N0CALL, wpm: 60, dah_ratio: 3.5, compensation: 4 ms, paddles: iambic_a_memory}")]
#[case("{preset: beacon, callsign: N0CALL, wait: 20 s, knob: 8 to 30}")]
#[case("{preset: beacon, messages: {1: <carrier 5 s>}}")]
#[case("{callsign: N0CALL, wpm: 30, ptt_hang: 0, wait: 100 ms, messages: {1: 5NN}}")]
#[case("{callsign: N0CALL, ptt_tail: 2 s, ptt_hang: 255, ptt_lead: 1 s}")]
#[case("{callsign: N0CALL, autostart: yes}")]
#[case("{callsign: N0CALL, autostart: yes, repeat: forever}")]
#[case("{preset: push-sender, callsign: N0CALL, wpm: 25, messages: {1: TU}}")]
fn a_unit_is_tested_against_its_own_configuration(#[case] configuration: &str) {
    let scratch = Scratch::new();
    scratch.write("unit.yaml", configuration);
    scratch.keyrig(["run", "certify", "--keyer", "unit.yaml"]).exits(0);
}

#[rstest]
fn a_noisy_bench_never_fails_a_good_keyer(#[values(0, 1)] share: u32) {
    let verdicts: Vec<i32> = (6 * share..6 * share + 6)
        .map(|seed| {
            Scratch::new().keyrig(["run", "certify", "--instruments", "noisy", "--seed", &seed.to_string()]).status
        })
        .collect();
    assert_eq!(verdicts, [0; 6]);
}

#[test]
fn a_keyer_that_starts_by_itself_has_its_button_tested_too() {
    Scratch::new()
        .keyrig(["run", "certify", "--keyer", "cq-caller", "--fault", "dead-button"])
        .exits(1)
        .says("nothing answers button1");
}

#[test]
fn an_rc_clock_fails_on_speed_alone() {
    let result = Scratch::new().keyrig(["run", "certify", "--clock", "rc", "--json"]).exits(1).says("RC clock").json();
    assert_eq!(checks_that("fail", &result), ["speed"]);
}

#[test]
fn stopping_at_the_first_failure_skips_the_rest() {
    let result =
        Scratch::new().keyrig(["run", "certify", "--fault", "key-open", "--stop-on-failure", "--json"]).exits(1).json();
    let outcomes: Vec<&str> =
        result["tests"].as_array().unwrap().iter().map(|test| test["outcome"].as_str().unwrap()).collect();
    assert!(
        outcomes[0] == "fail"
            && outcomes[1..].iter().all(|&outcome| outcome == "skipped")
            && result["complete"] == false,
        "{outcomes:?}"
    );
}

#[test]
fn sigroks_decoder_reads_the_keyer() {
    let scratch = Scratch::new();
    let result = scratch.keyrig(["run", "smoke", "--only", "message 1", "--json"]).exits(0).json();
    let capture = folder_of(&scratch, &result).join("captures/001-message-1.vcd");
    let decoder = ["-I", "vcd:downsample=100", "-P", "morse:data=KEY:timeunit=0.08", "-A", "morse=letter", "-i"];
    let decoded = finish(Command::new("sigrok-cli").args(decoder).arg(capture)).exits(0).stdout;
    assert_eq!(decoded.lines().filter_map(|line| line.split(": ").nth(1)).collect::<String>(), "cqtestn0call");
}
