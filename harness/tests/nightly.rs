//! The `nightly` plan on the simulated bench.

mod common;

use common::{Scratch, finish};

#[test]
fn the_firmware_passes_the_nightly_plan() {
    // A broken engine may loop for ever, and keyrig would then outlive the signal that ends this test.
    let script = "ulimit -t 60; exec \"$0\" run nightly --stop-on-failure";
    let scratch = Scratch::new();
    let run = finish(scratch.program("sh").args(["-c", script, env!("CARGO_BIN_EXE_keyrig")]));
    let run = run.exits(0).says("PASS (SIMULATED)");
    assert!(!run.stdout.contains("incomplete"), "{}", run.stdout);
}
