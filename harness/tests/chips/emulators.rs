//! Emulators that are missing, that break down, or that somebody else has written.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use rstest::rstest;

use crate::common::{Scratch, finish};
use crate::keyers::{Keyer, run_steps};

const BENCH: &str = "version: 1\nchip:\n  type: z80\n  clock: 4 MHz\n  firmware: z80.hex\n  emulator: ./fake one\n  \
    timeout: 3 s\n  pins: {key: {pin: q, active: high}, dit: {pin: d, active: low}}";
const STEPS: &str =
    "wait: 1 s, forget, hold: {contacts: [dit], for: 60 ms}, wait: 1 s, expect: [marks: {min: 1, max: 1}]";

/// An emulator of a wire from the dit paddle to the key. It has a child, and does `at_run` when told to run.
fn desk_with_fake(at_run: &str) -> Scratch {
    let desk = Scratch::new();
    desk.write("bench.yaml", BENCH);
    desk.write("z80.hex", ":010000007689\n:00000001FF\n");
    let script = format!(
        r#"sleep 600 >/dev/null </dev/null &
        echo $$ $! >>pids; echo "emulator fake $1"; now=0
        while read -r order first second; do
          echo "$order $first $second" >>orders
          case $order in
            pull) if [ "$first" = D ]; then echo "edge $now Q $((second == 0))"; fi ;;
            run) {at_run}; now=$first; echo ok ;;
            off) echo ok ;;
          esac
        done"#
    );
    let path = desk.write("fake", format!("#!/bin/sh\n{script}"));
    std::fs::set_permissions(path, PermissionsExt::from_mode(0o755)).unwrap();
    desk
}

#[track_caller]
fn assert_none_is_left(desk: &Scratch) {
    let pids = std::fs::read_to_string(desk.path("pids")).unwrap();
    assert!(pids.lines().count() >= 2, "it was never tried out and powered");
    let states = finish(
        Command::new("ps").args(["-o", "stat=", "-p"]).arg(pids.split_whitespace().collect::<Vec<_>>().join(",")),
    );
    assert!(states.stdout.lines().all(|state| state.trim().starts_with('Z')), "{states:?}");
}

#[test]
fn anyone_can_add_a_chip() {
    let desk = desk_with_fake(":");
    let result = run_steps(&desk, STEPS, &[]).exits(0).json();
    let record = desk.path(result["report"].as_str().unwrap()).with_file_name("record.json");
    assert!(std::fs::read_to_string(record).unwrap().contains("fake one"));
    let orders = std::fs::read_to_string(desk.path("orders")).unwrap();
    assert!(
        orders.starts_with("chip z80 4000000\nload 0 76\npull Q 0\npull D 1000\nwatch Q \noff  \nchip"),
        "{orders}"
    );
    assert_none_is_left(&desk);
}

#[rstest]
#[case::crashes("echo 'out of cheese' >&2; kill -SEGV $$", "out of cheese")]
#[case::leaves("exit 0", "ended unasked")]
#[case::hangs("sleep 600", "has not answered in 3 s")]
#[case::never_finishes("while :; do echo 'emulator busy'; sleep 0.1; done", "has not answered in 3 s")]
#[case::babbles("echo hello", "said `hello`")]
#[case::gives_up("echo 'error no such opcode'", "no such opcode")]
#[case::runs_ahead("echo 'edge 9000000000000000000 Q 1'", "out of order")]
#[case::runs_backwards("echo \"edge $first Q 1\"; echo 'edge 0 Q 0'", "out of order")]
#[case::invents_a_pin("echo \"edge $first R 1\"", "R, which is not watched")]
fn one_that_breaks_down_is_a_fault_of_the_bench(#[case] at_run: &str, #[case] said: &str) {
    let desk = desk_with_fake(at_run);
    assert_eq!(run_steps(&desk, STEPS, &[]).exits(3).says(said).json()["verdict"], "error");
    assert_none_is_left(&desk);
}

#[test]
fn an_interrupted_run_does_not_leave_a_hung_one_behind() {
    let desk = desk_with_fake("kill -INT $PPID; sleep 600");
    run_steps(&desk, STEPS, &[]).exits(3).says("interrupted");
    assert_none_is_left(&desk);
}

#[test]
fn a_command_that_is_not_there_is_named() {
    let desk = desk_with_fake(":");
    std::fs::remove_file(desk.path("fake")).unwrap();
    run_steps(&desk, STEPS, &[]).exits(3).says("fake cannot be started");
}

#[rstest]
#[case(Keyer::Avr, "fix: sudo apt-get install gcc libsimavr-dev")]
#[case(Keyer::Pic, "fix: sudo apt-get install g++ pkg-config gpsim-dev")]
fn a_missing_one_gets_the_line_that_installs_it(#[case] keyer: Keyer, #[case] line: &str) {
    let desk = keyer.built(&[]);
    for command in [&["doctor"][..], &["run", "smoke"]] {
        let mut keyrig = desk.command(command.iter().chain(&["--bench", "bench.yaml"]));
        finish(keyrig.env("KEYRIG_CACHE", "cache").env("PATH", desk.path("no-tools"))).exits(3).says(line);
    }
}

#[test]
fn an_adapter_is_built_once_and_again_if_it_is_spoilt() {
    let desk = Keyer::Avr.built(&[]);
    let doctor = || {
        let mut command = desk.command(["doctor", "--bench", "bench.yaml"]);
        command.env("KEYRIG_CACHE", "a cache");
        command
    };
    finish(&mut doctor()).exits(0);
    finish(doctor().env("PATH", desk.path("no-tools"))).exits(0);
    let kept: Vec<_> = std::fs::read_dir(desk.path("a cache")).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert_eq!(kept.len(), 1);
    std::fs::write(&kept[0], [0]).unwrap();
    finish(&mut doctor()).exits(0);
}
