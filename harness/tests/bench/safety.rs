//! Every way out of a run leaves the keyer without power, and a record of how far it got.

use std::time::{Duration, Instant};

use crate::rehearsal::{Rehearsal, Running, despite_stalls, never_retried, side_by_side};

/// Far longer than any of the bench's deadlines, and far shorter than the plan.
const SECONDS: Duration = Duration::from_secs(30);

/// Starts a run that taps a paddle for two minutes, between two short tests.
fn start_long_run(rehearsal: &Rehearsal) -> Running {
    let tap = "hold: {contacts: [dit], for: 5 units}, wait: 100 ms";
    let test = |name, steps: &str| format!("  - {{name: {name}, steps: [{steps}]}}\n");
    let quiet = "wait: 100 ms, expect: [silent]";
    let tapping = format!("{}, listen, expect: [paddles]", [tap; 240].join(", "));
    let tests = [test("first", quiet), test("long", &tapping), test("last", quiet)];
    rehearsal.scratch.write("long.yaml", format!("version: 1\ntests:\n{}", tests.concat()));
    rehearsal.spawn_run("long.yaml")
}

fn wait_for_a_closed_paddle(rehearsal: &Rehearsal) {
    rehearsal.wait_for("a closed paddle", |rehearsal| rehearsal.state().closed_relays.contains(&1));
}

/// Asserts that the bench is left as safe as it can be. Returns the run's exit status and its record's error.
fn suffer(flags: &str, mishap: &str, edit: impl Fn(&Rehearsal)) -> (Option<i32>, String) {
    let rehearsal = Rehearsal::start(&format!("{flags} --mishap {mishap}@3s"));
    edit(&rehearsal);
    let mut run = start_long_run(&rehearsal);
    rehearsal.wait_for(mishap, |bench| bench.read("events.txt").contains(mishap) || !bench.read("run.json").is_empty());
    let struck = Instant::now();
    while run.0.try_wait().unwrap().is_none() {
        never_retried(|| assert!(struck.elapsed() < SECONDS, "the run goes on"));
        std::thread::sleep(Duration::from_millis(50));
    }
    rehearsal.had_power();
    rehearsal.comes_to_be_safe("a keyer without power", |rehearsal| rehearsal.state().keyer_volts == 0.0);
    // What cannot be reached stays as it was, and the operator is told so.
    match mishap {
        "relays-stall" | "relays-vanish" => rehearsal.comes_to_be_safe("no output", |bench| !bench.state().output_on),
        "supply-stall" | "supply-vanish" => {
            rehearsal.comes_to_be_safe("open relays", |bench| bench.state().closed_relays.is_empty());
            assert!(rehearsal.read("events.txt").contains(mishap), "the run ended before the mishap");
            never_retried(|| assert!(rehearsal.read("run.txt").contains("Switch it off by hand")));
        }
        _ => rehearsal.ends_safe(),
    }
    let status = run.status();
    let record = rehearsal.record();
    assert_eq!((&record["complete"], &record["tests"][2]["outcome"]), (&false.into(), &"skipped".into()));
    assert_eq!(record["verdict"], if status == Some(1) { "fail" } else { "error" });
    (status, record["error"].as_str().unwrap().to_owned())
}

#[test]
fn an_instrument_that_fails_is_a_fault_of_the_bench() {
    let cases = [
        ("--relays lcus", "relays-stall", "did not see the dit contact"),
        ("--relays lcus", "relays-vanish", "has gone"),
        ("--relays modbus", "relays-stall", "does not answer"),
        ("--relays modbus", "relays-vanish", "has gone"),
        ("--supply korad", "supply-stall", "does not answer"),
        ("--supply korad", "supply-vanish", "has gone"),
        ("--supply korad", "supply-trip", "went off by itself"),
        ("--supply siglent", "supply-stall", "does not answer"),
        ("--supply rigol --lan", "supply-stall", "does not answer"),
        ("--supply rigol --lan", "supply-vanish", "has gone"),
        ("", "analyzer-stall", "stopped sending samples"),
        ("", "analyzer-vanish", "ended its capture early"),
        ("", "analyzer-end", "ended its capture early"),
        ("", "analyzer-skip", "has lost samples"),
        ("", "thermometer-stall", "stopped giving readings"),
        ("", "thermometer-garble", "power-on value"),
        ("", "thermometer-vanish", "cannot be read"),
    ];
    side_by_side(cases, |(flags, mishap, words)| {
        let (status, error) = suffer(flags, mishap, |_| {});
        let (instrument, _) = mishap.split_once('-').unwrap();
        assert!(status == Some(3) && error.contains(instrument) && error.contains(words), "{status:?}: {error}");
    });
}

#[test]
fn a_stuck_key_or_an_overcurrent_cuts_power_and_fails_the_keyer() {
    let cases = [
        ("", "key-stuck", "key was down for more than 2 s"),
        ("--supply korad", "keyer-short", "drew its limit of 100 mA"),
        ("--supply rigol", "keyer-short", "drew its limit of 100 mA"),
        ("--supply siglent", "keyer-short", "drew its limit of 100 mA"),
    ];
    side_by_side(cases, |(flags, mishap, words)| {
        let (status, error) = suffer(flags, mishap, |bench| bench.edit("100 mA", "100 mA, key_down: 2 s"));
        assert!(status == Some(1) && error.contains(words), "{status:?}: {error}");
    });
}

#[test]
fn a_signal_leaves_a_safe_bench_and_a_partial_record() {
    side_by_side(["INT", "TERM", "HUP", "QUIT", "TSTP"], |signal| {
        let rehearsal = Rehearsal::start("--relays modbus");
        let mut run = start_long_run(&rehearsal);
        wait_for_a_closed_paddle(&rehearsal);
        run.signal(signal);
        let status = run.status();
        rehearsal.ends_safe();
        assert_eq!(status, Some(3));
        let record = rehearsal.record();
        assert_eq!((&record["tests"][0]["outcome"], &record["error"]), (&"pass".into(), &"interrupted".into()));
    });
}

#[test]
fn one_run_holds_the_bench_and_after_a_kill_the_next_makes_it_safe_first() {
    despite_stalls(|| {
        let rehearsal = Rehearsal::start("");
        let mut run = start_long_run(&rehearsal);
        wait_for_a_closed_paddle(&rehearsal);
        let since = rehearsal.states().len();
        rehearsal.scratch.write("copy.yaml", rehearsal.read("bench.yaml"));
        let second = rehearsal.scratch.keyrig(["run", "smoke", "--bench", "copy.yaml", "--out", "second"]);
        assert!(run.0.try_wait().unwrap().is_none(), "the first run has ended by itself");
        never_retried(|| drop(second.exits(3).says(&format!("in use by another keyrig (process {})", run.0.id()))));

        run.signal("KILL");
        assert_eq!(run.status(), None);
        assert!(rehearsal.states()[since - 1..].iter().all(|state| state.keyer_volts > 0.0));
        // Even a start that gets no further.
        rehearsal.edit("beaglelogic", "no-such-driver");
        let third = rehearsal.keyrig("run smoke --out third");
        rehearsal.ends_safe();
        third.exits(2).says("libsigrok has no driver");
    });
}

#[test]
fn a_voltage_above_the_limit_is_never_sent() {
    despite_stalls(|| {
        let rehearsal = Rehearsal::start("");
        rehearsal.edit("5.5 V", "3.3 V");
        let [doctor, run] = ["doctor --volts 3.4", "run smoke --out runs"].map(|words| rehearsal.keyrig(words));
        let states_before = rehearsal.states().len();
        // Once a voltage that is allowed shows in the log, any that was sent earlier would show too.
        rehearsal.keyrig("capture --volts 3.2 --for 1s --out allowed.vcd");
        rehearsal.was_always(|state| [0.0, 3.2].contains(&state.keyer_volts));
        never_retried(|| assert_eq!(states_before, 1, "{:?}", rehearsal.states()));
        doctor.exits(2).says("not within the keyer's limit of 3.3 V");
        run.exits(2).says("limit of 3.3 V");
    });
}
