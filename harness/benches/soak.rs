//! Times a simulated soak and its analysis at 7 days and at ten times that.
//!
//! `cargo bench --bench soak [-- DAYS]`. Peak memory is read from `/proc`, so it is shown on Linux only.

#[path = "../tests/common/mod.rs"]
mod common;

use std::process::Stdio;
use std::time::{Duration, Instant};

use common::Scratch;

fn main() {
    let days: u32 = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(7);
    println!(
        "{:>5} {:>8} {:>9} {:>8} {:>9} {:>10} {:>10}",
        "days", "run s", "run MiB", "drift s", "drift MiB", "journal MB", "page kB"
    );
    let [short, long] = [days, 10 * days].map(|days| {
        let figures = soak(days);
        show(&days.to_string(), figures);
        figures
    });
    show("ratio", std::array::from_fn(|index| long[index] / short[index]));
}

fn show(name: &str, [run_s, run_mib, drift_s, drift_mib, journal, page]: [f64; 6]) {
    println!("{name:>5} {run_s:8.2} {run_mib:9.1} {drift_s:8.2} {drift_mib:9.1} {journal:10.1} {page:10.1}");
}

fn soak(days: u32) -> [f64; 6] {
    let scratch = Scratch::new();
    let length = format!("{days}d");
    let run = ["run", "soak", "--soak-for", &length, "--climate", "roof-space", "--clock", "100ppm/C", "--out", "runs"];
    let (run_s, run_mib) = timed(&scratch, &run);
    let folders = std::fs::read_dir(scratch.path("runs")).unwrap().map(|entry| entry.unwrap().path());
    let folder = folders.filter(|path| path.is_dir()).max().unwrap();
    let (drift_s, drift_mib) = timed(&scratch, &["drift", folder.to_str().unwrap()]);
    let size = |name| std::fs::metadata(folder.join(name)).unwrap().len() as f64;
    [run_s, run_mib, drift_s, drift_mib, size("soak.jsonl") / 1e6, size("drift.html") / 1e3]
}

/// The seconds that a command takes, and the most MiB that it holds.
fn timed(scratch: &Scratch, arguments: &[&str]) -> (f64, f64) {
    let start = Instant::now();
    let mut child = scratch.command(arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let mut peak = f64::NAN;
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let high_water =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB")?.trim().parse().ok());
        peak = peak.max(high_water.unwrap_or(f64::NAN) / 1024.0);
        std::thread::sleep(Duration::from_millis(2));
    }
    assert!(child.wait().unwrap().success(), "keyrig {arguments:?} failed");
    (start.elapsed().as_secs_f64(), peak)
}
