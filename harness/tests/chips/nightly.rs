//! `ci/nightly`, with somebody else's HEX file.

use std::process::Command;

use crate::common::{finish, project};
use crate::keyers::Keyer;

#[test]
fn the_job_pins_a_good_build_and_fails_a_fast_one() {
    let (scratch, fast) = (Keyer::Pic.built(&[]), Keyer::Pic.built(&["FAST"]));
    scratch.write("plan.yaml", "version: 1\ntests: [{name: a, steps: [press: button1, listen, expect: [wpm: 18]]}]");
    let nightly = || {
        let mut command = Command::new(project("ci/nightly"));
        command.current_dir(scratch.path("")).env_remove("KEYRIG_FIRMWARE").env("KEYRIG", env!("CARGO_BIN_EXE_keyrig"));
        command.envs([("KEYRIG_BENCH", "bench.yaml"), ("KEYRIG_PLAN", "plan.yaml"), ("KEYRIG_REPORTS", "kept")]);
        command
    };
    finish(&mut nightly()).exits(0).says("The baseline is now");
    finish(nightly().env("KEYRIG_FIRMWARE", fast.path("keyer.hex"))).exits(1).says("REGRESSED");
    let kept = std::fs::read(scratch.path("kept/latest/firmware-keyer.hex")).unwrap();
    assert_eq!(kept, std::fs::read(fast.path("keyer.hex")).unwrap());
}
