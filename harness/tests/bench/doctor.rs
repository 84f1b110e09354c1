//! `keyrig doctor` on a sound bench and on miswired ones.

use serde_json::Value;

use crate::common::{Scratch, project};
use crate::rehearsal::{Rehearsal, despite_stalls, side_by_side};

/// A bench with two paddles and no buttons, which is quicker to check.
fn paddles_only(flags: &str) -> Rehearsal {
    let rehearsal = Rehearsal::start(flags);
    rehearsal.remove(&["button", "command"]);
    rehearsal
}

fn problems(diagnosis: &Value) -> Vec<String> {
    let findings = diagnosis["findings"].as_array().unwrap().iter().filter(|finding| finding["weight"] == "problem");
    let text = |finding: &Value, key: &str| finding[key].as_str().unwrap().to_owned();
    findings.map(|finding| format!("{}: {}", text(finding, "subject"), text(finding, "text"))).collect()
}

#[test]
fn a_sound_bench_has_no_problems_and_its_relays_are_timed() {
    side_by_side(["--relays lcus", "--relays modbus --keyer beacon", "--keyer cq-caller"], |flags| {
        let rehearsal = Rehearsal::start(flags);
        let ran = rehearsal.keyrig("doctor --json --volts 3.3");
        rehearsal.ends_safe();
        rehearsal.was_always(|state| [0.0, 3.3].contains(&state.keyer_volts));
        let diagnosis = ran.exits(0).json();
        let contacts = diagnosis["contacts"].as_array().unwrap();
        assert_eq!(contacts.len(), 8);
        let each = |key| contacts.iter().map(move |contact: &Value| contact[key].as_f64().unwrap());
        // The stand-ins' relays land at least 5 ms late, and bounce for up to 3 ms, read to two samples of 5 µs.
        assert!(each("most_latency_ms").all(|latency| latency >= 5.0), "{contacts:?}");
        assert!((0.1..=3.01).contains(&each("bounce_ms").fold(0.0, f64::max)), "{contacts:?}");
    });
}

#[test]
fn each_wiring_mistake_is_named() {
    let cases: [(&str, &[&str]); _] = [
        ("--swap dit,dah", &["dit: relay 1 moves dah's channel 7", "dah: relay 2 moves dit's channel 6"]),
        ("--swap key,ptt", &["key and ptt look swapped"]),
        ("--swap ptt,sidetone", &["ptt and sidetone look swapped"]),
        ("--dead dah", &["dah: channel 7 is dead"]),
        ("--dead key", &["key: channel 0 is dead"]),
        ("--invert dit", &["dit: channel 6 is upside down"]),
        ("--invert key", &["key: channel 0 is active at rest"]),
        ("--mishap analyzer-garble", &["noise: glitches on dit"]),
        ("--mishap keyer-short", &["keyer: power was cut"]),
    ];
    side_by_side(cases, |(flags, expected)| {
        let rehearsal = paddles_only(flags);
        let ran = rehearsal.keyrig("doctor --json");
        rehearsal.ends_safe();
        let found = problems(&ran.exits(3).json());
        assert_eq!(found.len(), expected.len(), "{found:#?}");
        assert!(found.iter().zip(expected).all(|(found, expected)| found.contains(expected)), "{found:#?}");
    });
}

#[test]
fn stand_ins_are_simulated_whatever_the_bench_file_says() {
    despite_stalls(|| {
        let rehearsal = Rehearsal::start("--inputs quiet");
        rehearsal.remove(&["simulated", "relays", "supply", "thermometer", "host", "dit", "dah", "button", "command"]);
        assert_eq!(rehearsal.keyrig("doctor --json").exits(0).json()["simulated"], true);
        let demo = Scratch::new().keyrig(["doctor", "--json", "--bench", &project("fixtures/benches/demo.yaml")]);
        assert_eq!(demo.json()["simulated"], true);
    });
}

#[test]
fn what_the_analyzer_lacks_is_named_with_what_it_has() {
    despite_stalls(|| {
        let cases = [
            ("driver: demo", "driver: fx3lafw", "bench.yaml:3: analyzer.driver: libsigrok has no driver `fx3lafw`"),
            (
                "D0",
                "D12",
                "bench.yaml:5: wires.key.channel: the analyzer has no channel D12\n  fix: use one of D0, D1,",
            ),
            ("wires:", "wires:\n  ptt: {channel: 0, active: low}", "is also key's channel"),
        ];
        let (scratch, demo) = (Scratch::new(), std::fs::read_to_string(project("fixtures/benches/demo.yaml")).unwrap());
        for (from, to, words) in cases {
            scratch.write("bench.yaml", demo.replace(from, to));
            scratch.keyrig(["doctor", "--bench", "bench.yaml"]).exits(2).says(words);
        }
    });
}
