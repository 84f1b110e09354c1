//! Keyer files that describe any maker's keyer, and learning them, on the simulated bench.

use rstest::rstest;

use crate::common::{Ran, Scratch};

const PLAIN: &str = "version: 2\nsupply: 3 to 5 V\nwpm: 15\npaddles: iambic_b\n";

fn certify(keyer_file: &str, flags: &[&str]) -> Ran {
    let scratch = Scratch::new();
    scratch.write("unit.yaml", keyer_file);
    scratch.keyrig([&["run", "certify", "--keyer", "unit.yaml", "--json"], flags].concat())
}

#[test]
fn a_description_takes_nothing_from_keyrigs_own_keyer() {
    let scratch = Scratch::new();
    scratch.write("unit.yaml", format!("{PLAIN}latency: 30 ms"));
    let result = scratch.keyrig(["run", "certify", "--keyer", "unit.yaml", "--json"]).exits(0).json();
    assert_eq!(result["complete"], true);
    let record = std::fs::read_to_string(crate::folder_of(&scratch, &result).join("record.json")).unwrap();
    let keyer = serde_json::from_str::<serde_json::Value>(&record).unwrap()["keyer"].clone();
    assert!(
        keyer["make"] == "unit" && keyer["preset"].is_null() && keyer["ptt"] == false && keyer["ptt_lead"] == "0 ms",
        "{keyer}"
    );
}

/// The simulated keyer sends at 15 WPM with standard lengths.
#[rstest]
#[case("wpm: 15", "wpm: 13", "speed")]
#[case("wpm: 15", "wpm: 15\ndah_ratio: 3.4", "dah_ratio")]
#[case("wpm: 15", "wpm: 15\nweight: 60\ndah_ratio: 3.5", "element_gap")]
#[case("wpm: 15", "wpm: 15\nptt_lead: 5 ms\nhand_tail: 690 ms", "ptt_lead")]
#[case("wpm: 15", "wpm: 15\nsidetone: 700\ngreeting: HI", "greeting")]
#[case("iambic_b", "iambic_a", "paddle_mode")]
fn a_unit_that_is_not_as_described_fails(#[case] from: &str, #[case] to: &str, #[case] check: &str) {
    // With no PTT to answer first, the simulated keyer's lead is part of its latency.
    let result = certify(&format!("{}latency: 30 ms", PLAIN.replace(from, to)), &[]).exits(1).json();
    assert!(
        crate::checks_that("fail", &result).contains(&check.to_owned()),
        "{:?}",
        crate::checks_that("fail", &result)
    );
}

/// A weight of 60 % adds a fifth of a unit to each mark, so a dah is 3.7 units and a dit 1.2.
#[test]
fn a_diagnosis_of_wrong_lengths_gives_the_weight_and_the_ratio() {
    let scratch = Scratch::new();
    scratch.write("unit.yaml", "{callsign: N0CALL, weight: 60, dah_ratio: 3.5}");
    let run = ["run", "certify", "--keyer", "unit.yaml", "--profile", "itu", "--only", "paddle timing"];
    scratch.keyrig(run).exits(1).says("the weight is 60 % and a dah is 3.08 dits");
}

#[test]
fn a_lead_gives_ptt_to_a_keyer_that_is_based_on_one_without() {
    let file =
        "{version: 2, based_on: pik, wpm: 15, ptt_lead: 25 ms, hand_tail: 690 ms, dialect: {answers: {longest: 5 s}}}";
    let result = certify(file, &["--only", "held paddles"]).exits(0).json();
    assert!(crate::checks_that("pass", &result).contains(&"ptt_lead".to_owned()));
}

/// The button starts a message.
#[test]
fn the_sidetone_of_a_message_is_no_answer() {
    let file = format!(
        "{PLAIN}latency: 30 ms\nsidetone: 700\ndialect: {{enter: [press: button1, hear: 700 Hz], leave: [key: X]}}"
    );
    certify(&file, &["--only", "signals"]).exits(1).says("does not answer `700 Hz`");
}

#[rstest]
#[case("CQ <pause 2 s> TEST")]
#[case("CQ <carrier 1 s>")]
fn a_message_that_paddles_cannot_key_back_is_not_recorded_over(#[case] message: &str) {
    let steps = "{1: [press: command, hear: C, text]}";
    let file = format!("{PLAIN}messages: {{1: {message}}}\ndialect: {{record: {steps}, put_back: {steps}}}");
    let result = certify(&file, &["--only", "message 1"]).exits(1).json();
    assert!(result["not_tested"].to_string().contains("no described way to put message 1 back"), "{result}");
}

#[test]
fn the_limits_of_keyrigs_firmware_bind_no_other() {
    let file = format!("{}messages: {{1: {}}}", PLAIN.replace("15", "70"), "CQ ".repeat(60));
    certify(&file, &["--only", "message 1"]).exits(1).says("for 70 WPM");
}

#[rstest]
#[case("boot: 0 s", "boot is 0 s")]
#[case("preset: contest", "preset")]
#[case("based_on: k4ng", "k3ng, pik, dl4yhf")]
#[case("greeting: '#'", "is no sound")]
#[case("messages: {1: CQ <AR}", "never closed")]
#[case("widen: {speed: 10}", "give 1 to 4")]
#[case("waive: [key_without_ptt]", "cannot be waived")]
#[case("dialect: {enter: [press: command]}", "nothing shows that the keyer is in command mode")]
#[case("dialect: {loop: [press: command, key: F]}", "before the keyer is heard")]
#[case("dialect: {enter: [press: command, hear: C], loop: [enter, leave, key: F]}", "before the keyer is heard")]
#[case("dialect: {enter: [enter, hear: C]}", "cannot stand here")]
#[case("dialect: {stop: [press: command, key: X]}", "would go on the air")]
#[case("dialect: {instead_of: {command: [dit]}}", "dit is not a button")]
#[case("dialect: {stop: [press: key]}", "key is not a contact")]
fn a_mistake_is_refused_with_its_line(#[case] line: &str, #[case] says: &str) {
    certify(&format!("{PLAIN}{line}\n"), &[]).exits(2).says("unit.yaml:5").says(says);
}

#[test]
fn a_supply_that_the_bench_may_not_give_is_refused_before_any_power() {
    certify(&PLAIN.replace("3 to 5", "9–13,8"), &[]).exits(2).says("11.4 V cannot be given").says("limit of 5.5 V");
    certify(PLAIN, &["--volts", "5 to 3"]).exits(2).says("no supply range");
}

#[test]
fn another_makers_keyer_is_refused_on_a_bench_that_runs_keyrigs_own() {
    Scratch::new().keyrig(["run", "certify", "--keyer", "k3ng"]).exits(2).says("this bench runs keyrig's own");
}

#[test]
fn a_description_cannot_be_programmed() {
    let scratch = Scratch::new();
    scratch.write("unit.yaml", PLAIN);
    scratch.keyrig(["image", "unit.yaml", "--out", "unit.uf2"]).exits(2).says("configures none");
    scratch.keyrig(["run", "nightly", "--keyer", "k3ng"]).exits(2).says("has no configuration");
}

#[rstest]
#[case("contest", &["wpm: 15.00", "1: \"CQ TEST N0CALL\"", "ptt_lead: 25.0 ms", "chains: word_gap"])]
#[case("cq-caller", &["wpm: 12.00", "autostart: yes", "repeat: forever", "1: \"CQ CQ DE N0CALL K\"", "wait: 2500"])]
#[case("beacon", &["paddles: none", "<carrier 10.000 s>", "repeat: forever"])]
#[case("five-memory", &["paddles: plain", "Its word gap is 9.00, for the standard's 7"])]
#[case("push-sender", &["4: \"QRZ? DE N0CALL\"", "word_gap: 5.00"])]
fn each_preset_is_learnt_as_its_article_has_it(#[case] preset: &str, #[case] lines: &[&str]) {
    let ran =
        Scratch::new().keyrig(["learn", "--keyer", preset, "--instruments", "ideal", "--out", "unit.yaml"]).exits(0);
    assert!(lines.iter().all(|line| ran.stdout.contains(line)), "{}", ran.stdout);
    assert!(!ran.stdout.contains("widen") && !ran.stdout.contains("waive"), "{}", ran.stdout);
}

#[rstest]
#[case("key-open", "sent nothing")]
#[case("key-shorted", "stays down")]
#[case("key-without-ptt", "Why it does not pass")]
fn a_unit_that_is_plainly_bad_is_not_learnt_as_good(#[case] fault: &str, #[case] says: &str) {
    Scratch::new().keyrig(["learn", "--fault", fault, "--out", "unit.yaml"]).exits(1).says(says);
}

#[test]
fn learning_overwrites_nothing() {
    let scratch = Scratch::new();
    scratch.write("unit.yaml", PLAIN);
    scratch.keyrig(["learn", "--out", "unit.yaml"]).exits(2).says("exists already");
}

/// The simulated keyer is iambic B at 15 WPM: 5 % faster than this.
#[test]
fn what_is_widened_or_waived_passes_and_is_named() {
    let file = PLAIN.replace("15", "14.3").replace("iambic_b", "iambic_a") + "latency: 30 ms\n";
    assert_eq!(crate::checks_that("fail", &certify(&file, &[]).exits(1).json()), ["speed", "paddle_mode"]);
    let widened = file + "widen: {speed: 3}\n";
    assert_eq!(crate::checks_that("fail", &certify(&widened, &[]).exits(1).json()), ["paddle_mode"]);
    certify(&(widened + "waive: [paddle_mode]"), &[]).exits(0).says("speed 3 times").says("paddle_mode: waived");
}
