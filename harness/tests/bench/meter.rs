//! The checks of current, through the multimeter's driver and its stand-in.

use crate::rehearsal::{Rehearsal, never_retried, side_by_side};

const KEYER: &str = "version: 1\ncallsign: N0CALL\nstandby_current: 1 uA\nkeying_current: 500 uA\n";
const PLAN: &str = "version: 1
tests:
  - name: current
    steps: [measure: standby, expect: [silent], close: [dit], wait: 300 ms, measure: keying, open: [dit], expect: [keying]]
";

/// The stand-in's keyer draws 0.5 µA at rest and 400 µA with its dit paddle closed.
#[test]
fn only_a_meter_that_sees_the_current_and_resolves_it_gives_a_verdict() {
    let cases = [
        ("--meter", "pass", "0.1 mA range"),
        ("--meter --mishap meter-garble", "pass", "10 mA range"),
        ("--meter --mishap keyer-leak", "fail", "meter's 1 mA range"),
        ("--meter --mishap meter-bypassed", "inconclusive", "cannot be told from none"),
        ("--meter --mishap meter-coarse", "inconclusive", "cannot resolve"),
        ("--meter --mishap meter-on-volts", "error", "not to a range of direct current"),
        ("--meter --mishap meter-vanish", "error", "meter at 127.0.0.1"),
        ("--meter --mishap meter-stall", "error", "meter at 127.0.0.1"),
        ("", "inconclusive", "a supply's own display is too coarse"),
    ];
    side_by_side(cases, |(flags, verdict, words)| {
        let rehearsal = Rehearsal::start(&format!("--supply scpi --lan {flags}"));
        rehearsal.scratch.write("keyer.yaml", KEYER);
        rehearsal.scratch.write("plan.yaml", PLAN);
        let ran = rehearsal.keyrig("run plan.yaml --keyer keyer.yaml --json --out runs");
        let run = ran.json();
        never_retried(|| assert!(run["verdict"] != "pass" || verdict == "pass", "{run}"));
        assert_eq!(run["verdict"], verdict, "{run}");
        ran.says(words);
        if !flags.is_empty() {
            rehearsal.ends_safe();
        }
    });
}
