//! What `KEYRIG_BENCH` means to each command.

use rstest::rstest;

use crate::common::{Ran, Scratch, finish};

/// `broken.yaml` cannot be loaded, so a command that reaches for it says so, and powers nothing.
fn with_bench(name: &str, command: &str) -> Ran {
    let scratch = Scratch::new();
    scratch.write("broken.yaml", "no_such_field: 1");
    scratch.keyrig(["encode", "PARIS", "--format", "wav", "-o", "paris.wav"]).exits(0);
    finish(scratch.command(command.split(' ')).env("KEYRIG_BENCH", name))
}

#[rstest]
fn it_stands_in_for_the_flag(
    #[values("run smoke", "capture -o a.vcd", "monitor", "doctor --volts 3", "flash --volts 3")] command: &str,
) {
    with_bench("broken.yaml", command).exits(2).says("broken.yaml");
}

#[rstest]
#[case::empty("", "run smoke", 0)]
#[case::the_flag_wins("broken.yaml", "run smoke --bench sim", 0)]
#[case::a_seed_means_a_simulation("broken.yaml", "run smoke --seed 3", 0)]
#[case::even_the_usual_seed("broken.yaml", "run smoke --seed 0", 0)]
#[case::a_fault_means_sim("emu", "run smoke --fault key-shorted", 1)]
fn a_run_is_simulated(#[case] name: &str, #[case] command: &str, #[case] status: i32) {
    with_bench(name, command).exits(status).says("SIMULATED");
}

#[rstest]
fn a_command_that_needs_no_bench_ignores_it(#[values("", "sim", "emu", "broken.yaml")] name: &str) {
    with_bench(name, "monitor paris.wav").exits(0).says("PARIS");
    with_bench(name, "doctor --udev-rules").exits(0).says("SUBSYSTEM");
    with_bench(name, "doctor -o starter.yaml").says("Wrote starter.yaml");
    with_bench(name, "flash --firmware absent.elf").exits(2).says("absent.elf");
}

#[rstest]
fn a_command_that_needs_instruments_asks_for_a_bench_file(
    #[values("", "sim", "EMU")] name: &str,
    #[values("capture -o a.vcd", "monitor", "doctor --volts 3")] command: &str,
) {
    with_bench(name, command).exits(2).says("a bench file with --bench");
}
