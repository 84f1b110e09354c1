//! `learn` and then `certify`, on keyers whose habits are unlike keyrig's. Expected values are from their sources.

use std::sync::LazyLock;

use rstest::rstest;
use serde_json::Value;

use crate::common::{Ran, Scratch, project};
use crate::keyers::{Keyer, eeprom, rewire};

fn learn(keyer: Keyer) -> String {
    let unit = keyer.built(&[]);
    unit.keyrig(["doctor", "--bench", "bench.yaml"]).exits(0);
    let before = eeprom(&unit);
    unit.keyrig(["learn", "--bench", "bench.yaml", "--volts", "3 to 5", "--out", "learnt.yaml"])
        .exits(0)
        .says("SIMULATED");
    assert_eq!(eeprom(&unit), before);
    std::fs::read_to_string(unit.path("learnt.yaml")).unwrap()
}

fn learnt(keyer: Keyer) -> &'static str {
    static AVR: LazyLock<String> = LazyLock::new(|| learn(Keyer::Avr));
    static PIC: LazyLock<String> = LazyLock::new(|| learn(Keyer::Pic));
    match keyer {
        Keyer::Avr => &AVR,
        Keyer::Pic => &PIC,
    }
}

fn with_commands() -> String {
    let rest: Vec<&str> = learnt(Keyer::Avr).lines().filter(|line| !line.starts_with("dialect:")).collect();
    rest.join("\n") + "\n" + &std::fs::read_to_string(project("fixtures/chips/avr-keyer-dialect.yaml")).unwrap()
}

/// However the run ends, the unit keeps what it had stored.
fn certify(unit: &Scratch, keyer_file: &str) -> Ran {
    unit.keyrig(["doctor", "--bench", "bench.yaml"]);
    let before = eeprom(unit);
    assert!(before.iter().any(|&byte| byte != 0xFF), "there is nothing to lose");
    unit.write("keyer.yaml", keyer_file);
    let ran =
        unit.keyrig(["run", "certify", "--bench", "bench.yaml", "--keyer", "keyer.yaml", "--serial", "1", "--json"]);
    assert_eq!(eeprom(unit), before);
    ran
}

fn tests_that(outcome: &str, result: &Value) -> Vec<String> {
    let tests = result["tests"].as_array().unwrap().iter().filter(|test| test["outcome"] == outcome);
    tests.map(|test| test["name"].as_str().unwrap().to_owned()).collect()
}

#[rstest]
#[case(Keyer::Avr, 22.0, &["greeting: \"OK\"", "paddles: iambic_a\n", "1: \"CQ TEST\"", "2: \"5NN TU\"", "chains: letter_gap",  "ptt_tail: 120.0", "sidetone: 625", "stop: [press: dit]"])]
#[case(Keyer::Pic, 18.0, &["paddles: iambic_b", "1: \"TEST K\"", "ignores_mono_plug: no", "Whether it has PTT"])]
fn what_is_learnt_is_what_the_source_says(#[case] keyer: Keyer, #[case] wpm: f64, #[case] lines: &[&str]) {
    let text = learnt(keyer);
    let found: f64 = text.lines().find_map(|line| line.strip_prefix("wpm: ")).unwrap().parse().unwrap();
    // Each counts its unit in whole ticks, of which it has over 200.
    assert!((found / wpm - 1.0).abs() < 0.005, "{text}");
    assert!(
        lines.iter().all(|line| text.contains(line)) && !text.contains("widen") && !text.contains("waive"),
        "{text}"
    );
}

#[rstest]
fn a_good_unit_earns_its_certificate(#[values(Keyer::Avr, Keyer::Pic)] keyer: Keyer) {
    let unit = keyer.built(&[]);
    let result = certify(&unit, learnt(keyer)).exits(0).json();
    assert_eq!(result["complete"], true);
    assert_eq!(tests_that("pass", &result).iter().filter(|name| *name == "paddle timing").count(), 3);
    let page = unit.path(result["report"].as_str().unwrap()).with_file_name("specimen.html");
    let page = std::fs::read_to_string(page).unwrap();
    assert!(page.contains("Not tested") && page.contains("TEST") && !page.contains("contest"), "{page}");
}

#[rstest]
#[case(Keyer::Avr, "FAST", "it sends at 25.3 WPM")]
#[case(Keyer::Avr, "LONG_DAH", "dah ratio")]
#[case(Keyer::Avr, "LOST_ELEMENT", "the paddles")]
#[case(Keyer::Pic, "FAST", "it sends at 20.")]
#[case(Keyer::Pic, "LONG_DAH", "dah ratio")]
#[case(Keyer::Pic, "LOST_ELEMENT", "paddle memory")]
#[case(Keyer::Pic, "DEAD_BUTTON", "nothing answers button1")]
fn a_bad_build_fails_for_its_reason(#[case] keyer: Keyer, #[case] define: &str, #[case] reason: &str) {
    let result = certify(&keyer.built(&[define]), learnt(keyer)).exits(1).json();
    assert!(result["diagnosis"].to_string().contains(reason), "{}", result["diagnosis"]);
}

#[test]
fn with_its_dialect_a_recording_is_tested_and_put_back() {
    let passed = tests_that("pass", &certify(&Keyer::Avr.built(&[]), &with_commands()).exits(0).json());
    assert!(
        ["a recording survives power loss", "signals"].iter().all(|name| passed.contains(&(*name).to_owned())),
        "{passed:?}"
    );
}

/// The first has no command mode to enter, and the second is taken for keyrig's own keyer.
#[rstest]
#[case(&["DEAD_COMMAND"], &with_commands(), "833 Hz 1250 Hz")]
#[case(&[], "{callsign: N0CALL, wpm: 22}", "`C`")]
fn no_command_is_keyed_until_the_keyer_has_answered(
    #[case] defines: &[&str],
    #[case] keyer_file: &str,
    #[case] answer: &str,
) {
    let unit = Keyer::Avr.built(defines);
    unit.write("keyer.yaml", keyer_file);
    unit.write("plan.yaml", "tests: [{name: a, steps: [wait: 2 s, command: P1 E, expect: [silent]]}]");
    let result = unit
        .keyrig(["run", "plan.yaml", "--bench", "bench.yaml", "--keyer", "keyer.yaml", "--json"])
        .exits(1)
        .says(answer)
        .json();
    let capture = unit.path(result["report"].as_str().unwrap()).with_file_name("captures/001-a.vcd");
    let channels = unit.keyrig(["info", capture.to_str().unwrap(), "--json"]).exits(0).json()["channels"].clone();
    let edges = |name: &str| {
        channels.as_array().unwrap().iter().find(|channel| channel["name"] == name).unwrap()["edges"].clone()
    };
    assert!(edges("COMMAND") != 0 && ["DIT", "DAH", "KEY"].map(edges) == [0; 3], "{channels}");
}

#[test]
fn a_dialogue_ends_at_the_first_letter_that_goes_on_the_air() {
    let unit = Keyer::Avr.built(&[]);
    // The second press leaves command mode again.
    let wrong = with_commands().replace("[enter, key: P1,", "[enter, press: command, listen, key: E T,");
    let result = certify(&unit, &wrong).exits(1).says("a command went on the air").json();
    assert_eq!(tests_that("skipped", &result), ["signals"], "no later test keys a command");
    let test = result["tests"].as_array().unwrap().iter().find(|test| test["outcome"] == "fail").unwrap();
    let capture = result["report"].as_str().unwrap().replace("report.html", "record.json");
    let record: Value = serde_json::from_slice(&std::fs::read(unit.path(&capture)).unwrap()).unwrap();
    let stored = record["tests"].as_array().unwrap().iter().find(|stored| stored["name"] == test["name"]).unwrap();
    let vcd = capture.replace("record.json", stored["capture"].as_str().unwrap());
    let channels = unit.keyrig(["info", &vcd, "--json"]).exits(0).json()["channels"].clone();
    let key = channels.as_array().unwrap().iter().find(|channel| channel["name"] == "KEY").unwrap();
    // One mark, after the end of any that the test before left going.
    assert!(key["edges"] == 2 || key["edges"] == 3, "{key}");
}

/// A keyer that can loop at 45 WPM has the end of its message judged in tests that need commands.
#[test]
fn a_bench_that_cannot_give_commands_still_hears_the_whole_message() {
    let unit = Keyer::Avr.built(&[]);
    rewire(&unit, "command: 0, ", "");
    let quick = "  loop: [enter, key: F, leave]\n  speed: [enter, taps, leave]\n  faster: [key: T]\n  slower: [key: E]\n  \
        stores_speed: no\nwait: 2 s\n";
    let speed = learnt(Keyer::Avr).lines().find(|line| line.starts_with("wpm: ")).unwrap();
    unit.write("keyer.yaml", with_commands().replace("CQ TEST", "CQ TEXT").replace(speed, "wpm: 22") + quick);
    unit.keyrig(["run", "certify", "--bench", "bench.yaml", "--keyer", "keyer.yaml", "--only", "message 1"])
        .exits(1)
        .says("it sends `CQ TEST` for `CQ TEXT`");
}

#[test]
fn a_greeting_is_learnt_however_late_it_comes() {
    let unit = Keyer::Avr.built(&["SLOW_BOOT"]);
    let text = unit.keyrig(["learn", "--bench", "bench.yaml", "--out", "learnt.yaml"]).exits(0).stdout;
    assert!(text.contains("greeting: \"OK\"") && !text.contains("waive"), "{text}");
}
