//! Runs and captures for the tests to work on.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::common::{Ran, Scratch};

/// A run's folder.
pub struct Stored(pub PathBuf);

impl Stored {
    /// Runs a command that makes one run under `out`, which must be new.
    #[track_caller]
    pub fn make(scratch: &Scratch, out: &str, command: &[&str], status: i32) -> Self {
        scratch.keyrig([command, &["--out", out]].concat()).exits(status);
        Self(std::fs::read_dir(scratch.path(out)).unwrap().next().unwrap().unwrap().path())
    }

    pub fn path(&self) -> &str {
        self.0.to_str().unwrap()
    }

    #[track_caller]
    pub fn read(&self, file: &str) -> String {
        std::fs::read_to_string(self.0.join(file)).unwrap()
    }

    pub fn has(&self, file: &str) -> bool {
        self.0.join(file).exists()
    }

    pub fn record(&self) -> Value {
        serde_json::from_str(&self.read("record.json")).unwrap()
    }

    /// The record alone, changed and put in another folder, which may be this one.
    pub fn changed(&self, folder: &Path, change: impl FnOnce(&mut Value)) -> Self {
        let mut record = self.record();
        change(&mut record);
        std::fs::create_dir_all(folder).unwrap();
        std::fs::write(folder.join("record.json"), record.to_string()).unwrap();
        Self(folder.to_owned())
    }

    pub fn report_again(&self, scratch: &Scratch) -> Ran {
        scratch.keyrig(["report", self.path()])
    }
}

/// Every check of a record.
pub fn checks(record: &mut Value) -> impl Iterator<Item = &mut Value> {
    record["tests"].as_array_mut().unwrap().iter_mut().flat_map(|test| test["checks"].as_array_mut().unwrap())
}

/// A VCD of PARIS, which has 28 edges, sent so many times from 1 s on. `mark` may change the length of
/// each mark, given its number and its length in microseconds.
pub fn paris(words: usize, unit_us: i64, mark: impl Fn(usize, i64) -> i64) -> String {
    let mut vcd = "$timescale 1 us $end\n$var wire 1 k KEY $end\n$enddefinitions $end\n#0\n0k\n".to_owned();
    let (mut now, mut marks) = (1_000_000, 0);
    for sign in ".--. .- .-. .. ...   ".repeat(words).chars() {
        if sign == ' ' {
            now += 2 * unit_us;
            continue;
        }
        let length = mark(marks, if sign == '.' { unit_us } else { 3 * unit_us });
        writeln!(vcd, "#{now}\n1k\n#{}\n0k", now + length).unwrap();
        (now, marks) = (now + length + unit_us, marks + 1);
    }
    vcd + &format!("#{}\n", now + 1_000_001)
}

/// Fails unless the pieces come in that order.
#[track_caller]
pub fn in_order(text: &str, pieces: &[&str]) {
    pieces
        .iter()
        .fold(text, |rest, piece| rest.split_once(piece).unwrap_or_else(|| panic!("no `{piece}` in its place")).1);
}
