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
        let scratch = Scratch::new();
        let mut command = scratch.command(["serve", "--for", "5min", "--out", "keying.vcd"]);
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
