//! `ci/nightly`, with the shipping firmware on the emulator.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::time::{Duration, SystemTime};

use crate::common::{Scratch, finish, project};
use crate::compare::QUICK_PLAN;
use crate::stored::{Stored, in_order};

/// The script builds the firmware itself, unless KEYRIG_FIRMWARE is set.
fn nightly(scratch: &Scratch) -> Command {
    let mut command = Command::new(project("ci/nightly"));
    command.current_dir(scratch.path("")).env_remove("KEYRIG_KEEP_DAYS");
    command.envs([("KEYRIG", env!("CARGO_BIN_EXE_keyrig")), ("KEYRIG_BENCH", "emu"), ("KEYRIG_REPORTS", "kept runs")]);
    command.env("KEYRIG_PLAN", scratch.write("quick.yaml", QUICK_PLAN));
    command
}

#[test]
fn the_job_pins_its_first_pass_and_fails_on_a_regression_until_that_is_accepted() {
    let scratch = Scratch::new();
    let linked = |link: &str| Stored(scratch.path("kept runs").join(link).canonicalize().unwrap());
    finish(&mut nightly(&scratch)).exits(0).says("The baseline is now");
    let first = linked("baseline");
    assert_eq!(first.record()["bench"]["name"], "emu");

    finish(nightly(&scratch).args(["--seed", "1"])).exits(0);
    let second = linked("latest");
    assert!(second.0 != first.0 && linked("baseline").0 == first.0);

    for run in [&first, &second] {
        let record = std::fs::File::open(run.0.join("record.json")).unwrap();
        record.set_modified(SystemTime::now() - Duration::from_secs(40 * 86_400)).unwrap();
    }
    scratch.write("changed.yaml", "version: 1\npreset: contest\ncallsign: N0CALL\nptt_lead: 26 ms\n");
    finish(nightly(&scratch).args(["--keyer", "changed.yaml"]).env("KEYRIG_KEEP_DAYS", "30")).exits(1);
    let third = linked("latest");
    in_order(&third.read("compare.txt"), &["regressed", "ptt_lead", "REGRESSED"]);
    assert_eq!([&first, &second, &third].map(|run| run.has("captures")), [true, false, true]);
    assert!(second.has("report.html") && third.read("../../index.html").contains("3 runs"));

    finish(nightly(&scratch).arg("accept")).exits(0);
    finish(nightly(&scratch).args(["--keyer", "changed.yaml"])).exits(0);

    std::fs::remove_dir_all(&third.0).unwrap();
    finish(&mut nightly(&scratch)).exits(2).says("is gone");
}

#[test]
fn a_night_that_compares_too_little_is_inconclusive_and_keeps_the_baseline() {
    let scratch = Scratch::new();
    let night = |plan: &str| {
        let mut job = nightly(&scratch);
        scratch.write("quick.yaml", plan);
        finish(job.env("KEYRIG_BENCH", "sim"))
    };
    let linked = |link: &str| scratch.path("kept runs").join(link).canonicalize().unwrap();
    night(QUICK_PLAN).exits(0);
    let (first, longer) = (linked("baseline"), QUICK_PLAN.replace("[45]", "[45, 50, 55]"));
    night(&longer).exits(3).says("too much was left out").says("ci/nightly accept");
    assert_eq!(linked("baseline"), first);
    assert!(Stored(linked("latest")).read("compare.txt").contains("INCONCLUSIVE"));

    finish(nightly(&scratch).arg("accept")).exits(0);
    night(&longer).exits(0);
}

#[test]
fn the_job_builds_for_the_board_that_is_named() {
    let scratch = Scratch::new();
    finish(nightly(&scratch).env_remove("KEYRIG_FIRMWARE").env("KEYRIG_BOARD", "stm32l0")).exits(0);
    assert!(Stored(scratch.path("kept runs/latest")).read("record.json").contains("an emulated STM32L073"));
    finish(nightly(&scratch).env_remove("KEYRIG_FIRMWARE").env("KEYRIG_BOARD", "l0")).exits(2).says("pico|stm32l0");
}

#[test]
fn a_board_that_could_not_be_flashed_is_not_tested() {
    let scratch = Scratch::new();
    let stand_in = scratch.write("keyrig", "#!/bin/sh\necho \"$@\" >>calls\nexit 3\n");
    std::fs::set_permissions(&stand_in, std::fs::Permissions::from_mode(0o755)).unwrap();
    let settings = [("KEYRIG", "./keyrig"), ("KEYRIG_BENCH", "bench.yaml"), ("KEYRIG_FIRMWARE", "keyer.elf")];
    finish(nightly(&scratch).envs(settings)).exits(3);
    let calls = std::fs::read_to_string(scratch.path("calls")).unwrap();
    assert_eq!(calls, "flash --bench bench.yaml --firmware keyer.elf --erase\n");
}
