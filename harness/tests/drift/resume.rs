//! A soak that is carried on after its computer has stopped.

use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rstest::rstest;
use serde_json::{Value, json};

use crate::assert_near;
use crate::common::{Ran, Scratch, finish};

const FIRST: &str = "- {name: first, steps: [wait: 3 s, expect: [marks: {min: 1, max: 99}]]}";

/// A simulated soak of a beacon, after another test. It has been stopped part of the way through.
struct Stopped {
    scratch: Scratch,
    folder: PathBuf,
}

fn command(scratch: &Scratch) -> Command {
    scratch.command("run plan.yaml --json --climate roof-space --clock 250ppm/C".split(' '))
}

/// Starts a soak that is far too long to end by itself, and waits until it has some hours in its journal.
fn begin(scratch: &Scratch, first: &str) -> (Child, PathBuf) {
    let soak = "- {name: soak, steps: [soak: {for: 300 d, within: 5 %}]}";
    scratch.write("plan.yaml", format!("version: 1\nkeyer: beacon\ntests:\n{first}\n{soak}\n"));
    let mut child = command(scratch).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let folder = || Some(std::fs::read_dir(scratch.path("reports")).ok()?.next()?.ok()?.path());
    while folder().and_then(|folder| folder.join("soak.jsonl").metadata().ok()).is_none_or(|it| it.len() < 200_000) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(10));
    }
    (child, folder().unwrap())
}

impl Stopped {
    /// Leaves the first six hours in the journal, of seven that are planned.
    fn by(signal: &str, first: &str) -> Self {
        let scratch = Scratch::new();
        let (mut child, folder) = begin(&scratch, first);
        finish(Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())])).exits(0);
        child.wait().unwrap();
        let stopped = Self { scratch, folder };
        stopped.edit(|lines| {
            lines.truncate(2 + 6 * 120);
            lines[0]["planned"] = json!("7 h");
        });
        stopped
    }

    fn lines(&self) -> Vec<Value> {
        let text = std::fs::read_to_string(self.folder.join("soak.jsonl")).unwrap();
        text.lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
    }

    fn edit(&self, change: impl FnOnce(&mut Vec<Value>)) {
        let mut lines = self.lines();
        change(&mut lines);
        std::fs::write(
            self.folder.join("soak.jsonl"),
            lines.iter().map(|line| format!("{line}\n")).collect::<String>(),
        )
        .unwrap();
    }

    fn resume(&self, flags: &[&str]) -> Ran {
        finish(command(&self.scratch).arg("--resume").arg(&self.folder).args(flags))
    }

    fn drift(&self) -> Ran {
        self.scratch.keyrig(["drift", self.folder.to_str().unwrap(), "--json"]).exits(0)
    }
}

#[rstest]
#[case::power_cut("-KILL", b"{\"t_s\":21630.0,\"cels")]
#[case::power_cut_on_another_disk("-KILL", &[0; 4_096])]
#[case::shut_down("-TERM", b"")]
fn it_goes_on_in_its_own_folder_for_the_time_that_is_left(#[case] signal: &str, #[case] torn: &[u8]) {
    let soak = Stopped::by(signal, FIRST);
    let journal = soak.folder.join("soak.jsonl");
    let before = [&std::fs::read(&journal).unwrap(), torn].concat();
    std::fs::write(&journal, &before).unwrap();

    let run = soak.resume(&[]).exits(0).says("soaking for 60 min more").json();
    assert_eq!((&run["complete"], run["tests"].as_array().unwrap().len()), (&true.into(), 2));
    assert_near(&run["bench_time_s"], 7.0 * 3_600.0, 60.0);
    assert!(run["notes"][0].as_str().unwrap().contains("not watched for 0 s from 6.0 h"), "{run}");
    assert!(std::fs::read(&journal).unwrap().starts_with(&before));
    assert_eq!(std::fs::read_dir(soak.scratch.path("reports")).unwrap().count(), 1);

    let found = soak.drift().json();
    assert_eq!(found["gaps"].as_array().unwrap().len(), 1, "the torn line took the gap's with it");
    assert_near(&found["duration_s"], 7.0 * 3_600.0, 0.01);
    soak.resume(&[]).exits(2).says("has no unfinished soak");
}

#[test]
fn a_test_that_failed_before_the_soak_stays_failed_and_is_not_run_again() {
    let soak = Stopped::by("-KILL", "- {name: first, steps: [wait: 3 s, expect: [marks: {min: 99, max: 99}]]}");
    let capture = soak.folder.join("captures/001-first.vcd");
    std::fs::remove_file(&capture).unwrap();
    let run = soak.resume(&[]).exits(1).json();
    assert_eq!([0, 1].map(|test| run["tests"][test]["outcome"].clone()), ["fail", "pass"]);
    assert!(!capture.exists());
}

#[rstest]
#[case::long_ago(100, "pause_s", json!([2_000.0, 2_900.0]), 1)]
#[case::until_the_cut(721, "silent_s", json!(900.0), 1)]
#[case::perhaps_for_good(721, "silent_s", json!(55.0), 3)]
fn a_silence_before_the_gap_is_not_forgotten(
    #[case] line: usize,
    #[case] field: &str,
    #[case] value: Value,
    #[case] status: i32,
) {
    let soak = Stopped::by("-KILL", FIRST);
    soak.edit(|lines| lines[line][field] = value);
    let run = soak.resume(&[]).exits(status).json();
    let silence = run["checks"].as_array().unwrap().iter().find(|check| check["name"] == "longest_silence").unwrap();
    assert_ne!(silence["outcome"], "pass");
}

#[test]
fn a_gap_spoils_neither_the_coefficient_nor_the_second_pulse() {
    let soak = Stopped::by("-KILL", FIRST);
    let whole = soak.drift().json();
    // Two hours are lost, and the analyzer comes back out of step with the seconds.
    let (at, slip_s) = (1 + 2 * 120, 0.37);
    soak.edit(|lines| {
        let from_s = lines[at]["t_s"].as_f64().unwrap();
        lines.drain(at + 1..=at + 2 * 120);
        for line in &mut lines[at + 1..] {
            for place in ["/t_s", "/pps_s", "/morse/at_s"] {
                line.pointer_mut(place).into_iter().for_each(|time| *time = json!(time.as_f64().unwrap() + slip_s));
            }
        }
        let gap_s = 7_200.0 + slip_s;
        let gap = json!({"unseen": "keyer", "from_s": from_s, "to_s": from_s + gap_s, "why": "<b>\u{1b}[2J"});
        lines.insert(at + 1, json!({"t_s": from_s + gap_s, "gap": gap}));
    });
    let found = soak.drift().says("not watched for 2 h from 2.0 h (<b>[2J)").says("has covered 4 h of").json();
    assert_near(&found["ppm_per_c"], 250.0, 0.02 * 250.0);
    let page = std::fs::read_to_string(soak.folder.join("drift.html")).unwrap();
    assert!(page.contains("gap: not watched") && !page.contains("<b>[2J"));
    // Taken for the analyzer's error, the odd 0.37 s would be 51 ppm of the two hours.
    assert_near(&found["residual_ppm"], whole["residual_ppm"].as_f64().unwrap(), 1.0);
    assert_near(&found["timebase_ppm"], whole["timebase_ppm"].as_f64().unwrap(), 0.2);
}

#[test]
fn only_the_same_run_can_be_carried_on() {
    let soak = Stopped::by("-KILL", FIRST);
    let before = soak.lines();
    soak.resume(&["--serial", "K-2"]).exits(2).says("another serial number");
    soak.resume(&["--profile", "itu"]).exits(2).says("another keyer or profile");
    soak.resume(&["--only", "soak"]).exits(2).says("has no unfinished soak");
    soak.resume(&["--instruments", "noisy"]).exits(3).says("put `analyzer.samplerate` back");
    soak.scratch.keyrig(["run", "soak", "--resume", soak.folder.to_str().unwrap()]).exits(2).says("another plan");
    soak.scratch.keyrig(["run", "soak", "--resume", "reports"]).exits(2).says("has no record.json");
    assert_eq!(soak.lines(), before);
    soak.resume(&[]).exits(0);
}

#[test]
fn a_soak_that_is_still_running_is_left_alone() {
    let scratch = Scratch::new();
    let (mut child, folder) = begin(&scratch, FIRST);
    let second = finish(command(&scratch).arg("--resume").arg(folder));
    child.kill().and_then(|()| child.wait()).unwrap();
    second.exits(2).says("is still being run by another keyrig");
}

#[test]
fn a_run_that_went_on_past_its_soak_is_not_wound_back() {
    let soak = Stopped::by("-KILL", "- {name: first, steps: [soak: {for: 300 d}]}");
    let path = soak.folder.join("record.json");
    let mut record: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    let failed = json!({"name": "soak", "conditions": {}, "outcome": "fail", "attempts": 1, "checks": []});
    record["tests"] = json!([record["tests"][0], failed]);
    std::fs::write(&path, record.to_string()).unwrap();
    soak.resume(&[]).exits(2).says("has no unfinished soak");
}
