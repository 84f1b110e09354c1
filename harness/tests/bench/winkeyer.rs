//! Real serial ports: `keyrig serve` with fldigi and with `keyrig send`, and a bench file's host port.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::Stdio;
use std::thread::sleep;
use std::time::Duration;

use serde_json::Value;
use serialport::{SerialPort, TTYPort};

use crate::common::{Scratch, finish, project};
use crate::rehearsal::{Rehearsal, Running, despite_stalls, never_retried};
use crate::runs::{assert_passed, to_a_verdict};

/// A running `keyrig serve`.
struct Served {
    server: Running,
    port: String,
    scratch: Scratch,
}

impl Served {
    fn start() -> Self {
        Self::with(&[])
    }

    fn with(flags: &[&str]) -> Self {
        let scratch = Scratch::new();
        let mut command = scratch.command([&["serve", "--for", "5min", "--out", "keying.vcd"], flags].concat());
        let mut server = Running(command.stdout(Stdio::piped()).spawn().unwrap());
        let port = BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { server, port, scratch }
    }

    /// Stops it, and says what `analyze` finds in its capture.
    fn keying(mut self) -> Value {
        self.server.signal("INT");
        assert_eq!(self.server.status(), Some(0));
        self.scratch.keyrig(["analyze", "keying.vcd", "--profile", "break-in", "--json"]).json()
    }
}

/// fldigi paces the letters itself, so only the marks are the keyer's. Its usual speed is 18 WPM.
#[test]
fn fldigi_keys_its_text_at_its_speed() {
    despite_stalls(|| {
        let served = Served::start();
        let mut fldigi = served.scratch.program("unshare");
        fldigi.args([
            "--map-root-user",
            "--net",
            "xvfb-run",
            "-a",
            "python3",
            &project("harness/tests/bench/fldigi.py"),
        ]);
        finish(fldigi.args([&served.port, "CQ TEST"]).env("HOME", served.scratch.path(""))).exits(0);
        let found = served.keying();
        never_retried(|| {
            assert!((found["median_ms"]["dit"].as_f64().unwrap() - 1_200.0 / 18.0).abs() < 0.1, "{found}")
        });
        assert_eq!(found["text"], "CQ TEST");
        assert!((found["wpm"].as_f64().unwrap() - 18.0).abs() < 0.9, "{}", found["wpm"]);
    });
}

#[test]
fn send_keys_more_than_a_buffer_holds_and_what_a_winkeyer_has_no_character_for() {
    despite_stalls(|| {
        let served = Served::start();
        let text = format!("{}Ä: 5NN; <SK>", "EEEEEEEE ".repeat(30));
        served.scratch.keyrig(["send", &text.to_lowercase(), "--port", &served.port, "--wpm", "99"]).exits(0);
        let found = served.keying();
        assert_eq!((&found["text"], &found["verdict"]), (&text.into(), &"pass".into()));
        assert!((found["wpm"].as_f64().unwrap() - 99.0).abs() < 0.1);
    });
}

#[test]
fn a_sender_that_is_interrupted_or_killed_leaves_the_keyer_silent() {
    for signal in ["INT", "KILL"] {
        despite_stalls(|| {
            let served = Served::start();
            let zeros = "0".repeat(40);
            let mut sender = Running(
                served.scratch.command(["send", &zeros, "--port", &served.port, "--wpm", "40"]).spawn().unwrap(),
            );
            sleep(Duration::from_secs(2));
            sender.signal(signal);
            sender.status();
            // Five more would have gone out.
            sleep(Duration::from_millis(3_500));
            let sent = served.keying()["text"].as_str().unwrap().matches('0').count();
            assert!((1..=4).contains(&sent), "{sent} after {signal}");
        });
    }
}

#[test]
fn whoever_opens_the_port_next_finds_no_tune_and_no_old_replies() {
    despite_stalls(|| {
        let served = Served::start();
        let open = || std::fs::File::options().read(true).write(true).open(&served.port).unwrap();
        let mut first = open();
        first.write_all(b"\x00\x02\x0B\x01").unwrap();
        sleep(Duration::from_millis(1_500));
        drop(first);
        let mut second = open();
        sleep(Duration::from_secs(2));
        second.write_all(b"\x00\x04\x55").unwrap();
        let mut reply = [0];
        second.read_exact(&mut reply).unwrap();
        assert_eq!(reply, [0x55]);
        // A keyer that has been hung up on ignores a question about its status.
        second.write_all(b"\x15\x00\x04\x2A").unwrap();
        second.read_exact(&mut reply).unwrap();
        assert_eq!(reply, [0x2A]);
    });
}

#[test]
fn send_does_not_succeed_when_the_keyer_sends_nothing() {
    let served = Served::with(&["--fault", "deaf-until-reopened"]);
    served.scratch.keyrig(["send", "CQ", "--port", &served.port]).exits(3).says("never said that it was sending");
}

/// A bench of only an analyzer and the keyer's cable.
fn cable_only(flags: &str) -> Rehearsal {
    let rehearsal = Rehearsal::start(&format!("--supply manual --no-cutoff {flags}"));
    rehearsal.remove(&["relays", "supply", "dit", "dah", "button", "command"]);
    rehearsal
}

#[test]
fn a_tune_past_the_limit_is_stopped_on_a_bench_that_cannot_cut_power() {
    despite_stalls(|| {
        let rehearsal = cable_only("");
        let bench = rehearsal.read("bench.yaml").replace("limits: {", "limits: {key_down: 2 s, ");
        rehearsal.scratch.write("bench.yaml", bench);
        let steps = "host: 00 02 0B 01, wait: 20 s, expect: [keying]";
        rehearsal.scratch.write("plan.yaml", format!("version: 1\ntests: [{{name: a, steps: [{steps}]}}]"));
        let ran = rehearsal.keyrig("run plan.yaml").exits(1);
        ran.says("error    key was down for more than 2 s, and this bench cannot switch the keyer off");
    });
}

#[test]
fn doctor_says_whether_a_winkeyer_answers() {
    for (flags, status, words) in [
        ("", 0, "a WinKeyer answers, as version 2.3"),
        ("--fault resets-on-open", 0, "missed the first bytes"),
        ("--fault no-echo", 3, "nothing answers as a WinKeyer"),
    ] {
        despite_stalls(|| drop(cable_only(flags).keyrig("doctor").exits(status).says(words)));
    }
}

#[test]
fn send_gives_no_text_to_a_device_that_is_no_winkeyer() {
    let (mut near, far) = TTYPort::pair().unwrap();
    let (scratch, port) = (Scratch::new(), far.name().unwrap());
    near.write_all(b"OK\r\n").unwrap();
    scratch.keyrig(["send", "CQ", "--port", &port]).exits(3).says("does not answer as a WinKeyer");
    let mut heard = vec![0; near.bytes_to_read().unwrap() as usize];
    near.read_exact(&mut heard).unwrap();
    assert!(!heard.is_empty() && !heard.iter().any(u8::is_ascii_uppercase), "{heard:?}");

    scratch.keyrig(["send", "CQ", "--port", "nowhere"]).exits(3).says("cannot be opened");
    scratch.keyrig(["send", "<SOSOS>", "--port", &port]).exits(2).says("cannot send");
    scratch.keyrig(["send", " ", "--port", &port]).exits(2).says("nothing to send");
}

#[test]
fn a_bench_files_host_port_tests_a_winkeyer() {
    despite_stalls(|| {
        let rehearsal = Rehearsal::start("");
        let run = to_a_verdict(&rehearsal, || rehearsal.keyrig("run winkeyer --keyer contest --only QLog --json"));
        assert_passed(&run);
        assert!(run["checks"].as_array().unwrap().iter().any(|check| check["name"] == "speed"));
    });
}
