//! A soak on the rehearsal bench, whose instruments drop out and come back.

use std::path::PathBuf;

use serde_json::Value;

use crate::common::{Ran, Scratch};
use crate::rehearsal::{Rehearsal, despite_stalls, never_retried, side_by_side};

const CALLER: &str = "version: 1\nwpm: 25\npaddles: none\nrepeat: forever\nmessages: {1: VVV DE N0CALL}";

/// The stand-ins round a keyer that calls without end, and a plan of these steps.
fn bench_with(flags: &str, autostart: bool, steps: &str) -> Rehearsal {
    let (elsewhere, caller) = (Scratch::new(), format!("{CALLER}\nautostart: {autostart}"));
    let keyer = elsewhere.write("caller.yaml", &caller).display().to_string();
    let rehearsal = Rehearsal::start(&format!("--keyer {keyer} {flags}"));
    rehearsal.scratch.write("caller.yaml", caller);
    rehearsal.edit(&keyer, "caller.yaml");
    rehearsal.scratch.write("soak.yaml", format!("version: 1\ntests: [{{name: soak, steps: [{steps}]}}]"));
    rehearsal
}

/// The keyer starts by itself, so no late relay can cause a power cycle.
fn bench(flags: &str, soak: &str) -> Rehearsal {
    bench_with(flags, true, &format!("soak: {soak}"))
}

fn folder(rehearsal: &Rehearsal) -> Option<PathBuf> {
    Some(std::fs::read_dir(rehearsal.scratch.path("runs")).ok()?.next()?.ok()?.path())
}

fn journal(rehearsal: &Rehearsal) -> String {
    folder(rehearsal).and_then(|folder| std::fs::read_to_string(folder.join("soak.jsonl")).ok()).unwrap_or_default()
}

fn gaps(rehearsal: &Rehearsal) -> Vec<Value> {
    let found = rehearsal.scratch.keyrig(["drift", folder(rehearsal).unwrap().to_str().unwrap(), "--json"]).json();
    found["gaps"].as_array().unwrap().clone()
}

fn seconds(gap: &Value) -> f64 {
    gap["to_s"].as_f64().unwrap() - gap["from_s"].as_f64().unwrap()
}

fn power_ups(rehearsal: &Rehearsal) -> usize {
    rehearsal.read("events.txt").matches("the keyer has").count()
}

#[track_caller]
fn passes(rehearsal: &Rehearsal, ran: Ran) -> Ran {
    rehearsal.ends_safe();
    never_retried(|| assert_ne!(ran.status, 1, "a good keyer was failed: {ran:?}"));
    ran.exits(0)
}

#[test]
fn a_thermometer_that_drops_out_leaves_a_gap_and_the_keyer_running() {
    let cases = [("vanish", "cannot be read"), ("garble", "power-on value"), ("stall", "stopped giving readings")];
    side_by_side(cases, |(mishap, words)| {
        let rehearsal = bench(&format!("--mishap thermometer-{mishap}@4s+14s"), "{for: 26 s}");
        passes(&rehearsal, rehearsal.keyrig("run soak.yaml --out runs"))
            .says("there is no temperature for")
            .says(words);
        assert_eq!(power_ups(&rehearsal), 1);
        let [gap] = &gaps(&rehearsal)[..] else { panic!("{}", journal(&rehearsal)) };
        assert_eq!(gap["unseen"], "temperature");
        assert!(journal(&rehearsal).lines().last().unwrap().contains("celsius"), "it never came back");
    });
}

#[test]
fn while_the_analyzer_is_away_the_keyer_has_no_power_and_the_gap_is_not_its_silence() {
    // Each gap is longer than the silence that is allowed, but for the one that a loss of samples makes.
    let cases = [("vanish@8s+9s", 9.0), ("stall@8s+9s", 9.0), ("end@8s", 1.0), ("skip@8s", 3.0)];
    side_by_side(cases, |(mishap, least_s)| {
        let rehearsal = bench(&format!("--mishap analyzer-{mishap}"), "{for: 16 s, max_silence: 5 s, within: 1 %}");
        let ran = rehearsal.keyrig("run soak.yaml --out runs");
        rehearsal.ends_safe();
        let events = rehearsal.read("events.txt");
        let (before, after) = events.split_once("analyzer-").unwrap();
        assert!(before.contains("the keyer has") && !before.contains("is off"), "it was not soaking yet: {events}");
        never_retried(|| assert!(after.lines().nth(1).is_some_and(|next| next.ends_with("is off")), "{events}"));
        passes(&rehearsal, ran).says("the keyer was not watched for").says("not one unbroken run");
        assert_eq!(power_ups(&rehearsal), 2);
        let [gap] = &gaps(&rehearsal)[..] else { panic!("{}", journal(&rehearsal)) };
        assert!(gap["unseen"] == "keyer" && seconds(gap) >= least_s, "{gap}");
        let page = std::fs::read_to_string(folder(&rehearsal).unwrap().join("drift.html")).unwrap();
        assert!(page.contains("gap: not watched") && page.contains("analyzer beaglelogic"));
    });
}

#[test]
fn a_thermometer_that_stays_away_does_not_keep_the_analyzer_from_coming_back() {
    despite_stalls(|| {
        let rehearsal = bench("--mishap thermometer-vanish@4s --mishap analyzer-end@9s", "{for: 16 s}");
        passes(&rehearsal, rehearsal.keyrig("run soak.yaml --out runs")).says("no temperature").says("not watched");
    });
}

#[test]
fn a_keyer_on_its_own_power_is_left_to_send_through_the_gap() {
    despite_stalls(|| {
        let rehearsal =
            bench_with("--supply manual --no-cutoff --mishap analyzer-end@12s", false, "start: 1, soak: {for: 20 s}");
        rehearsal.remove(&["supply:"]);
        let ran = rehearsal.keyrig("run soak.yaml --out runs");
        ran.exits(0).says("could not switch the keyer off").says("the keyer was not watched for");
        let presses = rehearsal.states().iter().filter(|state| !state.closed_relays.is_empty()).count();
        assert_eq!(presses, 1, "a second press would have stopped it");
    });
}

#[test]
fn an_analyzer_that_stays_away_is_a_fault_of_the_bench() {
    despite_stalls(|| {
        let rehearsal = bench("--mishap analyzer-vanish@6s", "{for: 1 h, max_gap: 4 s}");
        let ran = rehearsal.keyrig("run soak.yaml --out runs");
        rehearsal.ends_safe();
        never_retried(|| assert_eq!(power_ups(&rehearsal), 1));
        ran.exits(3).says("gave up waiting");
        assert_eq!(gaps(&rehearsal)[0]["unseen"], "keyer");
    });
}

#[test]
fn power_that_was_taken_away_is_not_put_back() {
    side_by_side([("supply-trip", 3), ("key-stuck", 1)], |(mishap, status)| {
        let rehearsal = bench(&format!("--mishap {mishap}@5s"), "{for: 1 min}");
        rehearsal.edit("100 mA", "100 mA, key_down: 2 s");
        let ran = rehearsal.keyrig("run soak.yaml --out runs");
        rehearsal.ends_safe();
        never_retried(|| assert_eq!(power_ups(&rehearsal), 1));
        ran.exits(status);
        if status == 1 {
            let again = rehearsal.keyrig(&format!("run soak.yaml --resume {}", folder(&rehearsal).unwrap().display()));
            never_retried(|| assert_eq!(power_ups(&rehearsal), 1));
            again.exits(2).says("has no unfinished soak");
        }
    });
}

#[test]
fn a_soak_that_was_killed_goes_on_in_its_folder() {
    despite_stalls(|| {
        let rehearsal = bench("", "{for: 16 s}");
        let mut run = rehearsal.spawn_run("soak.yaml");
        rehearsal.wait_for("some Morse", |rehearsal| journal(rehearsal).contains("morse"));
        run.signal("KILL");
        assert_eq!(run.status(), None);
        let again = rehearsal.keyrig(&format!("run soak.yaml --resume {}", folder(&rehearsal).unwrap().display()));
        passes(&rehearsal, again).says("keyrig was not running");
        assert_eq!(rehearsal.record()["complete"], true);
    });
}
