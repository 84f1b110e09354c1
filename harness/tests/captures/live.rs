//! `keyrig capture` and `keyrig monitor` on the rehearsal bench, through libsigrok.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::common::Scratch;
use crate::rehearsal::{Rehearsal, Running, despite_stalls};
use crate::tools::{edges, info};

const ALWAYS_ON: &str = "--supply manual --no-cutoff";
const BEACON: &str = "preset: beacon\ncallsign: N0CALL\nwpm: 40\nmessages: {1: PARIS <pause 7 units>}\n";
const ON_A_BUTTON: &str = "preset: push-sender\ncallsign: N0CALL\nwpm: 40\nptt_lead: 50 ms\nmessages: {1: CQ}\n";

fn rehearse(keyer: &str, flags: &str) -> Rehearsal {
    let folder = Scratch::new();
    Rehearsal::start(&format!("--keyer {} {flags}", folder.write("keyer.yaml", keyer).display()))
}

#[test]
fn a_capture_lasts_as_long_as_asked_and_leaves_the_bench_alone() {
    despite_stalls(|| {
        let bench = rehearse(BEACON, ALWAYS_ON);
        bench.keyrig("capture --for 2s --lines ptt,key --out c.sr").exits(0).says("SIMULATED");
        let info = info(&bench.scratch, "c.sr");
        assert_eq!((info["duration_s"].as_f64(), info["simulated"].as_bool()), (Some(2.0), Some(true)));
        assert_eq!((&info["channels"][0]["name"], &info["channels"][1]["name"]), (&"KEY".into(), &"PTT".into()));
        // Any 1.5 s of this beacon holds the 28 edges of PARIS.
        assert!(info["channels"][0]["edges"].as_u64().unwrap() >= 28, "{info}");
        bench.was_always(|state| state.closed_relays.is_empty());
        assert!(bench.state().keyer_volts > 0.0);
    });
}

#[test]
fn a_capture_from_the_first_key_down_holds_the_lead_and_the_whole_message() {
    despite_stalls(|| {
        let bench = rehearse(ON_A_BUTTON, "");
        let ran = bench
            .keyrig("capture --volts 3.6 --press button1 --from-key-down --until-quiet 1s --lines ptt --out c.vcd");
        bench.ends_safe();
        ran.exits(0);
        let [(_, _, key), (_, _, ptt)] = &edges(&bench.scratch, "c.vcd")[..] else { panic!("two channels") };
        assert_eq!(key.len(), 16);
        // 1 % of the lead is a fifth of its usual tolerance.
        assert!((key[0] - ptt[0] - 50_000_000).abs() < 500_000, "{key:?} {ptt:?}");
    });
}

#[test]
fn a_key_that_never_goes_down_leaves_no_file() {
    despite_stalls(|| {
        let bench = rehearse(ON_A_BUTTON, ALWAYS_ON);
        bench.keyrig("capture --from-key-down --timeout 500ms --out c.vcd").exits(3).says("did not go down");
        assert!(!bench.scratch.path("c.vcd").exists());
        bench.keyrig("capture --out absent/c.vcd").exits(2).says("cannot be written");
    });
}

#[test]
fn what_came_before_a_fault_is_saved_and_says_so() {
    despite_stalls(|| {
        let bench = rehearse(BEACON, "--mishap analyzer-vanish@4s");
        let ran = bench.keyrig("capture --volts 3.6 --for 30s --out c.vcd");
        bench.ends_safe();
        ran.exits(3);
        bench.scratch.keyrig(["info", "c.vcd"]).exits(0).says("a fault ended this capture");
        // PARIS has 28 edges, and takes 1.5 s of the 4 s before the fault.
        assert!(info(&bench.scratch, "c.vcd")["channels"][0]["edges"].as_u64().unwrap() >= 28);
    });
}

#[test]
fn ctrl_c_saves_the_capture() {
    despite_stalls(|| {
        let bench = rehearse(ON_A_BUTTON, "");
        let mut capture = Running(bench.command("capture --volts 3.6 --press button1 --out c.vcd").spawn().unwrap());
        bench.wait_for("a press", |bench| bench.states().iter().any(|state| state.closed_relays.contains(&3)));
        capture.signal("INT");
        let status = capture.status();
        bench.ends_safe();
        assert_eq!(status, Some(0));
        // The press comes half a second in.
        assert!(info(&bench.scratch, "c.vcd")["duration_s"].as_f64().unwrap() > 0.5);
    });
}

#[test]
fn the_monitor_shows_each_word_as_it_is_sent() {
    despite_stalls(|| {
        let bench = rehearse(BEACON, ALWAYS_ON);
        let mut monitor = Running(bench.command("monitor --for 60s").stdout(Stdio::piped()).spawn().unwrap());
        let mut lines = BufReader::new(monitor.0.stdout.take().unwrap()).lines().map(Result::unwrap);
        assert!(lines.next().unwrap().starts_with("SIMULATED"));
        let word = lines.find(|line| line.ends_with("  PARIS")).unwrap();
        assert!(word.contains("40.0 WPM  ratio 3.00  weight 50.0 %  gaps 1.00 3.00"), "{word}");
        monitor.signal("INT");
        assert_eq!(monitor.status(), Some(0));
    });
}
