//! Stored runs: they stay whole, and can be reported and judged again.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use crate::common::{Scratch, finish, project};
use crate::{checks_that, folder_of};

fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries
        .flat_map(
            |path| if path.is_dir() { contents(&path) } else { [(path.clone(), std::fs::read(path).unwrap())].into() },
        )
        .collect()
}

#[test]
fn a_report_is_rebuilt_as_it_was() {
    let scratch = Scratch::new();
    let folder = folder_of(&scratch, &scratch.keyrig(["run", "smoke", "--json"]).exits(0).json());
    let before = contents(&folder);
    std::fs::remove_file(folder.join("report.html")).unwrap();
    scratch.keyrig([Path::new("report"), &folder]).exits(0);
    assert!(contents(&folder) == before);
}

#[test]
fn captures_are_judged_again_under_new_limits_in_a_new_run() {
    let scratch = Scratch::new();
    let first = scratch.keyrig(["run", "certify", "--only", "message 1", "--clock", "rc", "--json"]).exits(1).json();
    let stored = folder_of(&scratch, &first);
    let before = contents(&stored);
    let again = |limits: &str| {
        scratch.write("limits.yaml", limits);
        scratch.keyrig(["report", stored.to_str().unwrap(), "--profile", "limits.yaml", "--json"])
    };
    assert_eq!(again("{}").exits(1).json()["checks"], first["checks"]);
    again("speed_tolerance: 5 %").exits(0);
    assert_eq!(checks_that("fail", &again("{speed_tolerance: 10 %, word_gap: 9}").exits(1).json())[0], "word_gap");
    assert!(contents(&stored) == before);
}

#[test]
fn an_analysis_that_is_judged_again_has_the_notes_and_the_diagnosis_of_its_new_profile() {
    let scratch = Scratch::new();
    scratch.keyrig(["encode", "PARIS PARIS", "--format", "wav", "--out", "keyer.wav"]).exits(0);
    scratch.write("limits.yaml", "{word_gap: 9}");
    let first = folder_of(&scratch, &scratch.keyrig(["analyze", "keyer.wav", "--json"]).exits(0).json());
    let record = |folder: &Path| -> serde_json::Value {
        serde_json::from_slice(&std::fs::read(folder.join("record.json")).unwrap()).unwrap()
    };
    let mut stale = record(&first);
    stale["notes"] = ["not judged: what the first profile left open"].into();
    std::fs::write(first.join("record.json"), stale.to_string()).unwrap();

    let again =
        scratch.keyrig(["report", first.to_str().unwrap(), "--profile", "limits.yaml", "--json"]).exits(1).json();
    let afresh = scratch.keyrig(["analyze", "keyer.wav", "--profile", "limits.yaml", "--json"]).exits(1).json();
    let afresh = record(&folder_of(&scratch, &afresh));
    assert!(!again["notes"].to_string().contains("first profile"), "{}", again["notes"]);
    assert_eq!(again["diagnosis"], afresh["diagnosis"]);
}

#[test]
fn a_doubt_of_the_bench_holds_when_its_test_is_judged_again() {
    let scratch = Scratch::new();
    let run = ["run", "certify", "--only", "top speed", "--clock", "rc", "--json"];
    let stored = folder_of(&scratch, &scratch.keyrig(run).exits(1).json()).join("record.json");
    let mut record: serde_json::Value = serde_json::from_slice(&std::fs::read(&stored).unwrap()).unwrap();
    record["tests"][0]["reason"] = "a relay was late".into();
    std::fs::write(&stored, record.to_string()).unwrap();
    let again = |limits: &str| {
        scratch.write("limits.yaml", limits);
        scratch.keyrig(["report", stored.to_str().unwrap(), "--profile", "limits.yaml"])
    };
    again("{}").exits(1);
    again("{speed_tolerance: 10 %, word_gap: 9}").exits(3).says("a relay was late");
}

/// The sample is in version 1 of the formats, and stays so: it is what users have stored.
#[test]
fn a_version_1_run_opens_whole() {
    let scratch = Scratch::new();
    let result = scratch
        .keyrig(["report", &project("reports/sample"), "--profile", "itu", "--out", "again", "--json"])
        .exits(1)
        .json();
    assert_eq!(
        (result["tests"].as_array().unwrap().len(), checks_that("fail", &result)),
        (3, vec!["element_gap".to_owned()])
    );
}

#[test]
fn a_damaged_or_newer_record_is_refused_by_name() {
    let scratch = Scratch::new();
    for (record, says) in [("{\"version\": 1, \"keyr", "damaged"), ("{\"version\": 2}", "later keyrig")] {
        scratch.write("record.json", record);
        scratch.keyrig(["report", "record.json"]).exits(2).says("record.json").says(says);
    }
}

#[test]
fn a_kill_at_any_moment_leaves_earlier_records_whole_and_no_half_of_one() {
    let scratch = Scratch::new();
    let earlier = folder_of(&scratch, &scratch.keyrig(["run", "smoke", "--json"]).exits(0).json());
    let before = contents(&earlier);
    let folders = || std::fs::read_dir(scratch.path("reports")).unwrap().map(|entry| entry.unwrap().path());
    for millis in (0..150).step_by(6) {
        let known = folders().count();
        let mut run = scratch.command(["run", "smoke"]).stdout(Stdio::null()).spawn().unwrap();
        // Counted from its first write, or a busy machine would kill each run before it began.
        while folders().count() == known && run.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(1));
        }
        std::thread::sleep(Duration::from_millis(millis));
        run.kill().unwrap();
        run.wait().unwrap();
    }
    assert!(folders().any(|folder| !folder.join("report.html").exists()), "no run was cut short");
    assert!(contents(&earlier) == before);
    for (path, bytes) in contents(&scratch.path("reports"))
        .into_iter()
        .filter(|(path, _)| path.extension().is_some_and(|extension| extension == "json"))
    {
        assert!(serde_json::from_slice::<serde_json::Value>(&bytes).is_ok(), "{}", path.display());
    }
}

#[test]
fn a_full_disk_is_a_bench_fault_and_leaves_earlier_records_whole() {
    let scratch = Scratch::new();
    let earlier = folder_of(&scratch, &scratch.keyrig(["run", "smoke", "--json"]).exits(0).json());
    let before = contents(&earlier);
    // With the signal ignored, a write past the limit on file size fails as it would on a full disk.
    for blocks in [0, 8, 64] {
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" run smoke");
        finish(scratch.program("sh").args(["-c", &script, env!("CARGO_BIN_EXE_keyrig")]))
            .exits(3)
            .says("cannot be written");
    }
    assert!(contents(&earlier) == before);
}

#[test]
fn a_serial_stays_text_in_the_folders_name_and_the_record() {
    let (scratch, serial) = (Scratch::new(), "<b>=1+1/../x");
    let result = scratch.keyrig(["run", "smoke", "--serial", serial, "--json"]).exits(0).json();
    let folder = folder_of(&scratch, &result);
    assert_eq!((folder.parent(), &result["serial"]), (Some(scratch.path("reports").as_path()), &serial.into()));
    assert!(folder.to_str().unwrap().ends_with("-smoke-b-1-1-x"));
}
