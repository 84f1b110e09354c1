//! `keyrig run --bench emu`

use std::fs;

use rstest::rstest;
use serde_json::Value;

use crate::common::Scratch;
use crate::{FIRMWARE, scratch_with, sha256sum};

/// The record of a run that passes.
fn passing_run(scratch: &Scratch, plan: &str, firmware: &str) -> Value {
    let ran = scratch.keyrig(["run", plan, "--bench", "emu", "--firmware", firmware, "--out", "runs"]);
    ran.exits(0).says("SIMULATED");
    let folder =
        fs::read_dir(scratch.path("runs")).unwrap().map(|entry| entry.unwrap().path()).find(|path| path.is_dir());
    serde_json::from_slice(&fs::read(folder.unwrap().join("record.json")).unwrap()).unwrap()
}

#[test]
fn certify_passes_and_the_record_carries_the_hash() {
    let record = passing_run(&Scratch::new(), "certify", &FIRMWARE);
    assert_eq!(record["complete"], true, "a run that skipped tests passes too");
    assert_eq!(record["bench"]["firmware_sha256"], sha256sum(&*FIRMWARE));
}

#[rstest]
fn a_personalised_image_is_tested_against_its_own_configuration(#[values("unit.elf", "unit.uf2")] image: &str) {
    let scratch = scratch_with(&[image]);
    let record = passing_run(&scratch, "smoke", image);
    assert_eq!(record["keyer"]["callsign"], "N0CALL/P");
    assert_eq!(record["bench"]["firmware_sha256"], sha256sum(scratch.path(image)));
}

#[test]
fn nightly_keys_across_32_bits_of_microseconds() {
    let only = "across 32 bits of microseconds";
    let arguments = ["run", "nightly", "--bench", "emu", "--firmware", &FIRMWARE, "--only", only, "--json"];
    let result = Scratch::new().keyrig(arguments).exits(0).json();
    let checks = result["checks"].as_array().unwrap();
    // A test that is skipped has no checks.
    assert!(checks.iter().any(|check| check["test"] == only && check["name"] == "text" && check["outcome"] == "pass"));
}

#[test]
fn an_image_that_never_sleeps_fails() {
    const WAIT_FOR_INTERRUPT: [u8; 2] = 0xBF30_u16.to_le_bytes();
    const NO_OPERATION: [u8; 2] = 0xBF00_u16.to_le_bytes();
    let mut elf = fs::read(&*FIRMWARE).unwrap();
    let (halfwords, _) = elf.as_chunks_mut();
    halfwords.iter_mut().filter(|halfword| **halfword == WAIT_FOR_INTERRUPT).for_each(|sleep| *sleep = NO_OPERATION);
    let scratch = Scratch::new();
    scratch.write("restless.elf", elf);
    scratch.keyrig(["run", "certify", "--bench", "emu", "--firmware", "restless.elf"]).exits(1).says("never sleeps");
}

#[rstest]
#[case("--fault", "rc-clock")]
#[case("--clock", "rc")]
fn what_only_the_modelled_board_has_is_refused(#[case] flag: &str, #[case] value: &str) {
    let arguments = ["run", "smoke", "--bench", "emu", "--firmware", &FIRMWARE, flag, value];
    Scratch::new().keyrig(arguments).exits(2).says(flag).says("--bench sim");
}

#[test]
fn with_no_firmware_to_be_found_it_says_how_to_build_it() {
    let scratch = Scratch::new();
    // Away from the source tree. `cp` does the writing, or a thread's fork could hold the copy open.
    let mut copy = std::process::Command::new("cp");
    crate::common::finish(copy.arg(env!("CARGO_BIN_EXE_keyrig")).arg(scratch.path("keyrig"))).exits(0);
    let mut command = scratch.program(scratch.path("keyrig"));
    command.args(["run", "smoke", "--bench", "emu"]).current_dir(scratch.path("")).env_remove("KEYRIG_FIRMWARE");
    crate::common::finish(&mut command).exits(2).says("ci/build-firmware");
}

mod slow {
    use super::*;

    #[test]
    #[ignore = "slow"]
    fn nightly_passes() {
        passing_run(&Scratch::new(), "nightly", &FIRMWARE);
    }
}
