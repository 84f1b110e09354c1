//! Times `keyrig history` on 10,000 certification runs, beside only reading their records, and counts
//! the false alarms of 100 unchanged runs against one baseline.
//!
//! `cargo bench --bench history [-- RUNS]`. The records are those of real runs on the simulated bench,
//! one in eight of them failing, each given its own serial number and time.

#[path = "../tests/common/mod.rs"]
mod common;

use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use common::Scratch;
use jiff::{SignedDuration, Timestamp};
use serde_json::Value;

const SEEDS: usize = 8;
const REPEATS: usize = 5;
const UNCHANGED_RUNS: usize = 100;

fn main() {
    let count = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(10_000);
    let scratch = Scratch::new();
    let files = store_runs(&scratch, count);
    let history = |options: &[&str]| {
        let start = Instant::now();
        scratch.keyrig([&["history", "runs"], options].concat()).exits(0).says(&format!("{count} runs"));
        start.elapsed().as_secs_f64()
    };
    let first = history(&[]);
    let mut bytes = 0;
    let reading = median(|| {
        let start = Instant::now();
        bytes = files.iter().map(|file| std::fs::read(file).unwrap().len()).sum();
        start.elapsed().as_secs_f64()
    });
    let mut rows = vec![
        ("only reading the records, one thread", reading),
        ("history, first invocation", first),
        ("history, later invocations", median(|| history(&[]))),
        ("history --no-dashboard", median(|| history(&["--no-dashboard"]))),
    ];
    if evict(&files) {
        rows.push(("history, records not in the page cache", history(&[])));
    } else {
        println!("not timed with a cold cache: that needs GNU dd");
    }
    let dashboard = std::fs::metadata(scratch.path("runs/history.html")).unwrap().len();
    println!("{count} runs, {} MB of records; the dashboard is {} kB", bytes / 1_000_000, dashboard / 1_000);
    for (what, seconds) in rows {
        println!("{what:42}{seconds:6.2} s {:6.1} x", seconds / reading);
    }
    count_alarms(&scratch);
}

/// Every seed is another crystal, another analyzer clock and other relay delays. Half are on the noisy bench.
fn count_alarms(scratch: &Scratch) {
    let baseline = only_run(scratch, "model-0");
    let against_baseline = |options: &[&str]| {
        scratch.keyrig([&["run", "certify", "--out", "later"], options].concat());
        let status = scratch.keyrig(["compare".into(), baseline.clone(), only_run(scratch, "later")]).status;
        std::fs::remove_dir_all(scratch.path("later")).unwrap();
        status
    };
    let statuses: Vec<i32> = (1..=UNCHANGED_RUNS)
        .map(|seed| against_baseline(&["--seed", &seed.to_string(), "--instruments", ["typical", "noisy"][seed % 2]]))
        .collect();
    let [silent, alarms] = [0, 1].map(|status| statuses.iter().filter(|&&other| other == status).count());
    println!(
        "{UNCHANGED_RUNS} unchanged runs: {silent} silent, {alarms} false alarms, {} undecided",
        UNCHANGED_RUNS - silent - alarms
    );
    // At dawn the roof is 15 °C below where this clock is true.
    let fast = against_baseline(&["--clock", "333ppm/C", "--climate", "roof-space"]);
    println!("a keyer 0.5 % fast: {}", if fast == 1 { "flagged" } else { "MISSED" });
    assert_eq!((alarms, fast), (0, 1));
    // A comparison that never decides raises no alarm either. One run in 100 may be inconclusive.
    assert!(100 * silent >= 99 * UNCHANGED_RUNS, "only {silent} were decided");
}

fn only_run(scratch: &Scratch, out: &str) -> PathBuf {
    std::fs::read_dir(scratch.path(out)).unwrap().next().unwrap().unwrap().path()
}

fn median(mut time: impl FnMut() -> f64) -> f64 {
    let mut times: Vec<f64> = (0..REPEATS).map(|_| time()).collect();
    times.sort_by(f64::total_cmp);
    times[REPEATS / 2]
}

/// Returns the paths of the records.
fn store_runs(scratch: &Scratch, count: usize) -> Vec<PathBuf> {
    let models: Vec<(String, Value)> = (0..SEEDS).map(|seed| certify(scratch, seed)).collect();
    let start: Timestamp = "2026-01-01T00:00:00Z".parse().unwrap();
    let store = |index: usize| {
        let ((text, model), serial) = (&models[index % SEEDS], format!("K-{index:05}"));
        let started = start + SignedDuration::from_mins(30 * index as i64);
        let text = text.replace("MODEL", &serial).replace(model["started"].as_str().unwrap(), &started.to_string());
        let folder = scratch.path(&format!("runs/{}-certify-{serial}", started.strftime("%Y%m%d-%H%M%S")));
        std::fs::create_dir_all(&folder).unwrap();
        std::fs::write(folder.join("record.json"), text).unwrap();
        folder.join("record.json")
    };
    let files = (0..count).map(store).collect();
    // Otherwise the kernel writes them out while the clock is running.
    common::finish(Command::new("sync").arg("-f").arg(scratch.path("runs")));
    files
}

fn certify(scratch: &Scratch, seed: usize) -> (String, Value) {
    let (out, clock) = (format!("model-{seed}"), if seed == SEEDS - 1 { "rc" } else { "crystal" });
    scratch
        .keyrig(["run", "certify", "--serial", "MODEL", "--seed", &seed.to_string(), "--clock", clock, "--out", &out])
        .exits(i32::from(clock == "rc"));
    let text = std::fs::read_to_string(only_run(scratch, &out).join("record.json")).unwrap();
    let record = serde_json::from_str(&text).unwrap();
    (text, record)
}

/// Has GNU dd ask the kernel to forget the files' contents, which needs no privileges.
fn evict(files: &[PathBuf]) -> bool {
    files.iter().all(|path| {
        let mut dd = Command::new("dd");
        dd.arg(format!("if={}", path.display())).args(["iflag=nocache", "count=0"]);
        common::finish(&mut dd).status == 0
    })
}
