//! Other people's programs, and ways to look into what keyrig read.

use std::process::Command;

use crate::common::{Scratch, finish};

/// Runs a tool in the scratch folder and returns what it printed. The arguments hold no spaces.
#[track_caller]
pub fn tool(scratch: &Scratch, command_line: &str) -> String {
    let mut words = command_line.split(' ');
    finish(Command::new(words.next().unwrap()).args(words).current_dir(scratch.path(""))).exits(0).stdout
}

/// A channel's name, its first level, and its edges in nanoseconds.
pub type Edges = (String, bool, Vec<i64>);

pub fn channel(name: &str, initial: bool, micros: &[i64]) -> Edges {
    (name.to_owned(), initial, micros.iter().map(|micros| micros * 1_000).collect())
}

/// What keyrig reads from a capture, seen through its CSV export.
#[track_caller]
pub fn edges(scratch: &Scratch, capture_and_flags: &str) -> Vec<Edges> {
    let arguments = || capture_and_flags.split(' ');
    scratch.keyrig(["convert"].into_iter().chain(arguments()).chain(["edges.csv"])).exits(0);
    let text = std::fs::read_to_string(scratch.path("edges.csv")).unwrap();
    let rows: Vec<Vec<&str>> = text.lines().skip(2).map(|line| line.split(',').collect()).collect();
    let info = info(scratch, capture_and_flags);
    let names = info["channels"].as_array().unwrap().iter().map(|channel| channel["name"].as_str().unwrap());
    let channel = |(column, name): (usize, &str)| {
        let changes = rows.windows(2).filter(|pair| pair[0][column] != pair[1][column]);
        let times = changes.map(|pair| pair[1][0].replace('.', "").parse().unwrap());
        (name.to_owned(), rows[0][column] == "1", times.collect())
    };
    (1..).zip(names).map(channel).collect()
}

#[track_caller]
pub fn info(scratch: &Scratch, capture_and_flags: &str) -> serde_json::Value {
    scratch.keyrig(["info", "--json"].into_iter().chain(capture_and_flags.split(' '))).exits(0).json()
}

/// The edges that sigrok-cli finds in a file, counted from its dump of every sample.
#[track_caller]
pub fn sigrok_edges(scratch: &Scratch, input: &str) -> Vec<Vec<i64>> {
    let dump = tool(scratch, &format!("sigrok-cli {input} -O csv:label=off"));
    let shown = tool(scratch, &format!("sigrok-cli {input} --show"));
    let rate: f64 = shown.lines().find_map(|line| line.strip_prefix("Samplerate: ")).unwrap().parse().unwrap();
    let rows: Vec<&[u8]> = dump.lines().filter(|line| line.starts_with(['0', '1'])).map(str::as_bytes).collect();
    let edges_in = |column: usize| {
        let changes = (1..rows.len()).filter(|&row| rows[row][column] != rows[row - 1][column]);
        changes.map(|row| (row as f64 * 1e9 / rate).round() as i64).collect()
    };
    (0..rows[0].len()).step_by(2).map(edges_in).collect()
}
