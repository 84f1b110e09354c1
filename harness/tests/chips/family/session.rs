//! One power-up of a build in the emulator, and what is heard of it. This speaks the protocol by itself.

use std::fs;
use std::io::{BufRead, BufReader, Lines, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use super::gestures::{Gesture, OPEN};
use super::member::{CHIP, CLOCK_HZ, Habits, KNOB, TONE, tool};

/// Anything shorter on the key or PTT goes unnoticed.
const BLIP_MS: f64 = 1.0;
/// A tone has ended when its pin has been still for this long. One that is no longer than this is a click.
const STILL_MS: f64 = 5.0;

/// Builds the simavr adapter in `folder`.
pub fn emulator(folder: &Path) -> PathBuf {
    fs::write(folder.join("simavr.c"), include_str!("../../../bench/src/chip/adapters/simavr.c")).unwrap();
    fs::write(folder.join("protocol.h"), include_str!("../../../bench/src/chip/adapters/protocol.h")).unwrap();
    tool(folder, "cc -O2 simavr.c -o emulator -lsimavr");
    folder.join("emulator")
}

/// A line goes on or off, or a tone starts or stops.
#[derive(Debug, Clone, Copy)]
pub struct Change {
    /// Since the gesture began.
    pub at_ms: f64,
    pub line: &'static str,
    pub is_on: bool,
    /// Of the tone that starts, and otherwise zero.
    pub pitch_hz: f64,
}

/// The emulator could not go on, so nobody knows what a chip would do.
#[derive(Debug)]
pub struct Crashed;

pub struct Session<'a> {
    habits: &'a Habits,
    gestures: &'a [Gesture],
    /// The hand closes a contact so much early, and opens it so much late. The first touch is on time.
    heavy_ms: f64,
    emulator: Child,
    answers: Lines<BufReader<ChildStdout>>,
    orders: String,
    now_ms: f64,
    levels: Vec<bool>,
    /// For each gesture so far, in order of time.
    heard: Vec<Vec<Change>>,
}

impl<'a> Session<'a> {
    pub fn start(emulator: &Path, program: &[u8], habits: &'a Habits, gestures: &'a [Gesture], heavy_ms: f64) -> Self {
        let mut emulator = Command::new(emulator).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let answers = BufReader::new(emulator.stdout.take().unwrap()).lines();
        let bytes: String = program.iter().map(|byte| format!("{byte:02x}")).collect();
        let mut orders = format!("chip {CHIP} {CLOCK_HZ}\nload 0 {bytes}\npull {KNOB} {}\n", OPEN / 2);
        orders.extend(habits.contacts.iter().map(|(_, pin)| format!("pull {pin} {OPEN}\n")));
        orders.extend(habits.outputs.iter().map(|(_, pin)| format!("pull {pin} 0\nwatch {pin}\n")));
        let levels = vec![false; habits.outputs.len()];
        Self { habits, gestures, heavy_ms, emulator, answers, orders, now_ms: 0.0, levels, heard: Vec::new() }
    }

    /// What answers that gesture. Those before it are made first, if they have not been.
    pub fn heard(&mut self, gesture: usize) -> Result<&[Change], Crashed> {
        while self.heard.len() <= gesture {
            let next = &self.gestures[self.heard.len()];
            let edges = self.make(next)?;
            let mut changes = Vec::new();
            for (&(line, pin), edges) in self.habits.outputs.iter().zip(edges) {
                changes.extend(if pin == TONE { tones(line, &edges) } else { levels(line, &edges) });
            }
            // A tone that sounds to the very end has not been heard to stop.
            changes.retain(|change| change.at_ms < next.length_ms - STILL_MS);
            changes.sort_by(|a, b| a.at_ms.total_cmp(&b.at_ms));
            self.heard.push(changes);
        }
        Ok(&self.heard[gesture])
    }

    /// Returns the edges of each output.
    fn make(&mut self, gesture: &Gesture) -> Result<Vec<Vec<(f64, bool)>>, Crashed> {
        let mut moves = gesture.moves.clone();
        for (at_ms, _, thousandths) in moves.iter_mut().filter(|(at_ms, ..)| *at_ms > 0.0) {
            *at_ms += if *thousandths == OPEN { self.heavy_ms } else { -self.heavy_ms };
        }
        moves.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut edges = vec![Vec::new(); self.levels.len()];
        for (at_ms, pin, thousandths) in moves {
            self.run_to(at_ms, &mut edges)?;
            self.orders += &format!("pull {pin} {thousandths}\n");
        }
        self.run_to(gesture.length_ms, &mut edges)?;
        self.now_ms += gesture.length_ms;
        Ok(edges)
    }

    fn run_to(&mut self, at_ms: f64, edges: &mut [Vec<(f64, bool)>]) -> Result<(), Crashed> {
        let orders = format!("{}run {:.0}\n", std::mem::take(&mut self.orders), (self.now_ms + at_ms) * 1e6);
        self.emulator.stdin.as_ref().unwrap().write_all(orders.as_bytes()).map_err(|_| Crashed)?;
        for answer in self.answers.by_ref().map_while(Result::ok) {
            let mut words = answer.split(' ');
            match [(); 4].map(|()| words.next().unwrap_or_default()) {
                ["ok", ..] => return Ok(()),
                ["refuse", ..] => panic!("{answer}"),
                ["edge", nanos, pin, level] => {
                    let output = self.habits.outputs.iter().position(|output| output.1 == pin).unwrap();
                    let is_high = level == "1";
                    if std::mem::replace(&mut self.levels[output], is_high) != is_high {
                        edges[output].push((nanos.parse::<f64>().unwrap() / 1e6 - self.now_ms, is_high));
                    }
                }
                _ => {}
            }
        }
        Err(Crashed)
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        let _ = self.emulator.kill().and_then(|()| self.emulator.wait());
    }
}

fn levels(line: &'static str, edges: &[(f64, bool)]) -> Vec<Change> {
    let mut changes: Vec<Change> = Vec::new();
    for &(at_ms, is_on) in edges {
        if changes.pop_if(|last| at_ms - last.at_ms < BLIP_MS).is_none() {
            changes.push(Change { at_ms, line, is_on, pitch_hz: 0.0 });
        }
    }
    changes
}

fn tones(line: &'static str, edges: &[(f64, bool)]) -> Vec<Change> {
    let mut changes = Vec::new();
    for tone in edges.chunk_by(|a, b| b.0 - a.0 < STILL_MS) {
        let (from_ms, to_ms) = (tone[0].0, tone[tone.len() - 1].0);
        if to_ms - from_ms > STILL_MS {
            let pitch_hz = 500.0 * (tone.len() - 1) as f64 / (to_ms - from_ms);
            changes.push(Change { at_ms: from_ms, line, is_on: true, pitch_hz });
            changes.push(Change { at_ms: to_ms, line, is_on: false, pitch_hz: 0.0 });
        }
    }
    changes
}
