//! A running `keyrig rehearse`, and what its log says of the bench.

use std::any::Any;
use std::fs;
use std::io::{Read, Write};
use std::panic::{self, AssertUnwindSafe};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use serde::Deserialize;
use serialport::{SerialPort, TTYPort};

use crate::common::{Ran, Scratch, finish};

/// Four times the probe's own pause, and more than a machine that keeps up ever adds to it.
const STALL: Duration = Duration::from_millis(200);
const TRIES: usize = 4;

/// One line of the rehearsal's log.
#[derive(Debug, Deserialize)]
pub struct State {
    pub closed_relays: Vec<u8>,
    pub output_on: bool,
    pub limit_amps: f64,
    pub keyer_volts: f64,
}

/// A process that does not outlive its test.
pub struct Running(pub Child);

impl Running {
    pub fn signal(&self, name: &str) {
        finish(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.0.id())]));
    }

    pub fn status(&mut self) -> Option<i32> {
        self.0.wait().unwrap().code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.0.try_wait().is_ok_and(|status| status.is_none()) {
            self.signal("TERM");
            self.0.wait().ok();
        }
    }
}

/// Stand-in instruments, with their bench file at `bench.yaml` in the scratch folder.
pub struct Rehearsal {
    pub server: Running,
    pub scratch: Scratch,
}

impl Rehearsal {
    pub fn start(flags: &str) -> Self {
        Self::start_with(flags.split_whitespace())
    }

    pub fn start_with<'a>(flags: impl Iterator<Item = &'a str>) -> Self {
        let scratch = Scratch::new();
        let mut command = scratch.command("rehearse --out bench.yaml --log log.json --for 30min".split(' '));
        command.args(flags);
        let events = fs::File::create(scratch.path("events.txt")).unwrap();
        let server = Running(command.stdout(Stdio::null()).stderr(events).spawn().unwrap());
        let rehearsal = Self { server, scratch };
        rehearsal.wait_for("a bench file", |rehearsal| rehearsal.scratch.path("bench.yaml").exists());
        rehearsal.wait_for("a log", |rehearsal| !rehearsal.states().is_empty());
        rehearsal
    }

    #[track_caller]
    pub fn wait_for(&self, what: &str, has_come: impl Fn(&Self) -> bool) {
        let deadline = Instant::now() + Duration::from_secs(60);
        while !has_come(self) {
            assert!(Instant::now() < deadline, "never saw {what}:\n{}", self.read("events.txt"));
            thread::sleep(Duration::from_millis(20));
        }
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.scratch.path(name)).unwrap()
    }

    /// Changes the bench file.
    #[track_caller]
    pub fn edit(&self, from: &str, to: &str) {
        let text = self.read("bench.yaml");
        assert!(text.contains(from), "no `{from}` in\n{text}");
        self.scratch.write("bench.yaml", text.replace(from, to));
    }

    /// Removes the bench file's lines that begin with any of these.
    pub fn remove(&self, keys: &[&str]) {
        let text = self.read("bench.yaml");
        let kept = text.split_inclusive('\n').filter(|line| !keys.iter().any(|key| line.trim().starts_with(key)));
        self.scratch.write("bench.yaml", kept.collect::<String>());
    }

    /// A command that uses this bench.
    pub fn command(&self, words: &str) -> Command {
        self.scratch.command(words.split_whitespace().chain(["--bench", "bench.yaml"]))
    }

    pub fn keyrig(&self, words: &str) -> Ran {
        finish(&mut self.command(words))
    }

    /// Starts a run that prints its JSON to `run.json` and its messages to `run.txt`.
    pub fn spawn_run(&self, plan: &str) -> Running {
        let file = |name| fs::File::create(self.scratch.path(name)).unwrap();
        let mut command = self.command(&format!("run {plan} --json --out runs"));
        Running(command.stdin(Stdio::piped()).stdout(file("run.json")).stderr(file("run.txt")).spawn().unwrap())
    }

    /// The stored record of the only run.
    pub fn record(&self) -> serde_json::Value {
        let folders: Vec<_> =
            fs::read_dir(self.scratch.path("runs")).unwrap().map(|entry| entry.unwrap().path()).collect();
        let records: Vec<_> = folders.iter().filter_map(|folder| fs::read(folder.join("record.json")).ok()).collect();
        assert_eq!(records.len(), 1, "{folders:?}");
        serde_json::from_slice(&records[0]).unwrap()
    }

    pub fn states(&self) -> Vec<State> {
        let log = self.read("log.json");
        let whole_lines = log.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        whole_lines.map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    pub fn state(&self) -> State {
        self.states().pop().unwrap()
    }

    /// The premise of every claim that power was taken away.
    #[track_caller]
    pub fn had_power(&self) {
        self.wait_for("power", |rehearsal| rehearsal.states().iter().any(|state| state.keyer_volts > 0.0));
    }

    /// Waits for a state on which safety depends. A stall may delay it, and never excuses it.
    pub fn comes_to_be_safe(&self, what: &str, has_come: impl Fn(&Self) -> bool) {
        never_retried(|| self.wait_for(what, has_come));
    }

    /// Asserts that no state in the log is unsafe, and that the log saw the keyer powered.
    pub fn was_always(&self, is_safe: impl Fn(&State) -> bool) {
        self.had_power();
        never_retried(|| self.states().iter().for_each(|state| assert!(is_safe(state), "{state:?}")));
    }

    /// The log may lag a little behind the command that has ended.
    #[track_caller]
    pub fn ends_safe(&self) {
        self.had_power();
        self.comes_to_be_safe("a safe bench", |rehearsal| {
            let state = rehearsal.state();
            state.closed_relays.is_empty() && !state.output_on
        });
    }
}

/// What a test panics with when no stall can excuse its failure.
struct Inexcusable;

/// Makes assertions that must hold however the machine behaves: those of safety, and that a good keyer
/// is not failed. Make them before any that a stall can upset, or a retry would skip them.
pub fn never_retried(assertions: impl FnOnce()) {
    if panic::catch_unwind(AssertUnwindSafe(assertions)).is_err() {
        panic::resume_unwind(Box::new(Inexcusable));
    }
}

/// Runs a test, and runs it again if it failed while the machine was holding up its pseudo-terminals.
/// An overloaded kernel does that for seconds at a time, which to keyrig is a stalled instrument.
/// A pseudo-terminal of the test's own tells the two apart. What fails within [`never_retried`] stays failed.
pub fn despite_stalls(test: impl Fn()) {
    for _ in 1..TRIES {
        let done = AtomicBool::new(false);
        let (outcome, longest_delay) = thread::scope(|scope| {
            let probe = scope.spawn(|| longest_terminal_delay(&done));
            let outcome = panic::catch_unwind(AssertUnwindSafe(&test));
            done.store(true, Ordering::Relaxed);
            (outcome, probe.join().unwrap())
        });
        match outcome {
            Ok(()) => return,
            Err(failure) if may_be_retried(&*failure, longest_delay) => {
                eprintln!("the machine stalled for {longest_delay:?}; trying again")
            }
            Err(failure) => panic::resume_unwind(failure),
        }
    }
    test();
}

pub fn may_be_retried(failure: &(dyn Any + Send), longest_delay: Duration) -> bool {
    longest_delay > STALL && !failure.is::<Inexcusable>()
}

fn longest_terminal_delay(done: &AtomicBool) -> Duration {
    let (mut near, mut far) = TTYPort::pair().unwrap();
    far.set_timeout(Duration::from_secs(60)).unwrap();
    let mut longest = Duration::ZERO;
    while !done.load(Ordering::Relaxed) {
        let sent = Instant::now();
        near.write_all(b"x").and_then(|()| far.read_exact(&mut [0])).unwrap();
        thread::sleep(Duration::from_millis(50));
        longest = longest.max(sent.elapsed());
    }
    longest
}

/// Runs cases side by side, since each mostly sleeps. A failure names its case.
pub fn side_by_side<T: std::fmt::Debug + Send + Clone>(cases: impl IntoIterator<Item = T>, test: impl Fn(T) + Sync) {
    thread::scope(|scope| {
        for case in cases {
            let test = &test;
            thread::Builder::new()
                .name(format!("{case:?}"))
                .spawn_scoped(scope, move || despite_stalls(|| test(case.clone())))
                .unwrap();
            thread::sleep(Duration::from_millis(50));
        }
    });
}
