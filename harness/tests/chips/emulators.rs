//! Emulators that are missing, that break down, or that somebody else has written.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use rstest::rstest;

use crate::common::{Scratch, finish};
use crate::keyers::{Keyer, rewire, run_steps};

const BENCH: &str = "version: 1\nchip:\n  type: z80\n  clock: 4 MHz\n  firmware: z80.hex\n  emulator: ./fake one\n  \
    timeout: 3 s\n  pins: {key: {pin: q, active: high}, dit: {pin: d, active: low}}";
const STEPS: &str =
    "wait: 1 s, forget, hold: {contacts: [dit], for: 60 ms}, wait: 1 s, expect: [marks: {min: 1, max: 1}]";

/// An emulator of a wire from the dit paddle to the key. It has a child, and does `at_run` when told to run.
fn desk_with_fake(at_run: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("bench.yaml", BENCH);
    scratch.write("z80.hex", ":010000007689\n:00000001FF\n");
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
    let path = scratch.write("fake", format!("#!/bin/sh\n{script}"));
    std::fs::set_permissions(path, PermissionsExt::from_mode(0o755)).unwrap();
    scratch
}

#[track_caller]
fn assert_none_is_left(scratch: &Scratch) {
    let pids = std::fs::read_to_string(scratch.path("pids")).unwrap();
    assert!(pids.lines().count() >= 2, "it was never tried out and powered");
    let states = finish(
        Command::new("ps").args(["-o", "stat=", "-p"]).arg(pids.split_whitespace().collect::<Vec<_>>().join(",")),
    );
    assert!(states.stdout.lines().all(|state| state.trim().starts_with('Z')), "{states:?}");
}

#[test]
fn anyone_can_add_a_chip() {
    let scratch = desk_with_fake(":");
    let result = run_steps(&scratch, STEPS, &[]).exits(0).json();
    let record = scratch.path(result["report"].as_str().unwrap()).with_file_name("record.json");
    assert!(std::fs::read_to_string(record).unwrap().contains("fake one"));
    let orders = std::fs::read_to_string(scratch.path("orders")).unwrap();
    assert!(
        orders.starts_with("chip z80 4000000\nload 0 76\npull Q 0\npull D 1000\nwatch Q \noff  \nchip"),
        "{orders}"
    );
    assert_none_is_left(&scratch);
}

#[rstest]
#[case::crashes("echo 'out of cheese' >&2; kill -SEGV $$", "out of cheese")]
#[case::leaves("exit 0", "ended unasked")]
#[case::hangs("sleep 600", "has not answered in 3 s")]
#[case::never_finishes("while :; do echo 'emulator busy'; sleep 0.1; done", "has not answered in 3 s")]
#[case::never_ends_a_line("while :; do printf o; sleep 0.1; done", "has not answered in 3 s")]
#[case::oscillates("yes \"edge $first Q 1\" | head -n 60000", "far more edges")]
#[case::works_the_terminal("printf 'error \\033[2Jgone\\n'", ": [2Jgone")]
#[case::babbles("echo hello", "said `hello`")]
#[case::gives_up("echo 'error no such opcode'", "no such opcode")]
#[case::runs_ahead("echo 'edge 9000000000000000000 Q 1'", "out of order")]
#[case::runs_backwards("echo \"edge $first Q 1\"; echo 'edge 0 Q 0'", "out of order")]
#[case::invents_a_pin("echo \"edge $first R 1\"", "R, which is not watched")]
fn one_that_breaks_down_is_a_fault_of_the_bench(#[case] at_run: &str, #[case] said: &str) {
    let scratch = desk_with_fake(at_run);
    assert_eq!(run_steps(&scratch, STEPS, &[]).exits(3).says(said).json()["verdict"], "error");
    assert_none_is_left(&scratch);
}

#[rstest]
fn an_interrupted_run_does_not_leave_a_hung_one_behind(
    #[values("sleep 600", "while :; do echo 'emulator busy'; sleep 0.1; done")] hang: &str,
) {
    let scratch = desk_with_fake(&format!("kill -INT $PPID; {hang}"));
    run_steps(&scratch, STEPS, &[]).exits(3).says("interrupted");
    assert_none_is_left(&scratch);
}

#[test]
fn a_run_that_is_killed_takes_a_hung_one_with_it() {
    let scratch = desk_with_fake("kill $!; echo $$ >hung; kill -KILL $PPID; exec sleep 600");
    run_steps(&scratch, STEPS, &[]).exits(-1);
    let hung = std::fs::read_to_string(scratch.path("hung")).unwrap();
    let has_ended = |_| {
        std::thread::sleep(std::time::Duration::from_millis(50));
        !finish(Command::new("ps").args(["-o", "stat=", "-p", hung.trim()])).stdout.trim().starts_with(['R', 'S'])
    };
    assert!((0..600).any(has_ended));
}

#[test]
fn time_spent_suspended_is_not_a_hang() {
    let scratch = desk_with_fake("[ -e once ] || { touch once; kill -STOP $PPID; sleep 4; kill -CONT $PPID; }");
    run_steps(&scratch, STEPS, &[]).exits(0);
    assert!(scratch.path("once").exists());
}

#[test]
fn one_that_never_reads_its_firmware_hangs() {
    let scratch = desk_with_fake(":");
    scratch.write("fake", "#!/bin/sh\nexec sleep 600");
    // Far more than a socket holds: each of these is a piece of its own.
    scratch.write("z80.hex", ":010000007689\n".repeat(100_000) + ":00000001FF\n");
    run_steps(&scratch, STEPS, &[]).exits(3).says("has not answered in 3 s");
}

#[test]
fn its_chatter_is_not_kept() {
    let scratch = desk_with_fake("stat -L -c %s /proc/$$/fd/2 >>sizes; head -c 600000 /dev/zero >&2");
    run_steps(&scratch, STEPS, &[]).exits(0);
    let sizes: Vec<u64> =
        std::fs::read_to_string(scratch.path("sizes")).unwrap().lines().map(|size| size.parse().unwrap()).collect();
    assert!(sizes.len() > 10 && sizes.iter().all(|&size| size <= 1 << 20), "{sizes:?}");
}

#[test]
fn half_an_eeprom_does_not_replace_the_file() {
    let scratch = desk_with_fake("touch ran");
    let script = std::fs::read_to_string(scratch.path("fake")).unwrap();
    scratch.write("fake", script.replace("off) ", "off) [ -e ran ] && echo eeprom 01 || echo eeprom 0203; "));
    scratch.write("bench.yaml", format!("{BENCH}\n  eeprom: eeprom.bin"));
    run_steps(&scratch, STEPS, &[]).exits(3).says("gave back 1 bytes of an EEPROM of 2");
    assert_eq!(std::fs::read(scratch.path("eeprom.bin")).unwrap(), [2, 3]);
}

#[test]
fn a_command_that_is_not_there_is_named() {
    let scratch = desk_with_fake(":");
    std::fs::remove_file(scratch.path("fake")).unwrap();
    run_steps(&scratch, STEPS, &[]).exits(3).says("fake cannot be started");
}

#[rstest]
#[case(Keyer::Avr, "fix: sudo apt-get install gcc libsimavr-dev")]
#[case(Keyer::Pic, "fix: sudo apt-get install g++ pkg-config gpsim-dev")]
fn a_missing_one_gets_the_line_that_installs_it(#[case] keyer: Keyer, #[case] line: &str) {
    let scratch = keyer.built(&[]);
    for command in [&["doctor"][..], &["run", "smoke"]] {
        let mut keyrig = scratch.command(command.iter().chain(&["--bench", "bench.yaml"]));
        finish(keyrig.env("KEYRIG_CACHE", "cache").env("PATH", scratch.path("no-tools"))).exits(3).says(line);
    }
}

#[test]
fn an_adapter_is_built_once_and_again_if_it_is_spoilt() {
    let scratch = Keyer::Avr.built(&[]);
    let doctor = || {
        let mut command = scratch.command(["doctor", "--bench", "bench.yaml"]);
        command.env("KEYRIG_CACHE", "a cache");
        command
    };
    finish(&mut doctor()).exits(0);
    finish(doctor().env("PATH", scratch.path("no-tools"))).exits(0);
    let kept: Vec<_> = std::fs::read_dir(scratch.path("a cache")).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert_eq!(kept.len(), 1);
    rewire(&scratch, "  pins:", "  timeout: 3 s\n  pins:");
    for spoilt in ["\0", "#!/bin/sh\nsleep 600"] {
        std::fs::write(&kept[0], spoilt).unwrap();
        finish(&mut doctor()).exits(0);
    }
}

#[test]
fn runs_that_build_an_adapter_at_once_all_get_one() {
    let scratch = Keyer::Avr.built(&[]);
    let doctor = || finish(scratch.command(["doctor", "--bench", "bench.yaml"]).env("KEYRIG_CACHE", "cache")).exits(0);
    std::thread::scope(|scope| (0..3).for_each(|_| drop(scope.spawn(doctor))));
    assert_eq!(std::fs::read_dir(scratch.path("cache")).unwrap().count(), 1);
}

#[test]
fn a_cache_that_anyone_can_write_to_is_not_used() {
    let scratch = Keyer::Avr.built(&[]);
    std::fs::create_dir(scratch.path("cache")).unwrap();
    std::fs::set_permissions(scratch.path("cache"), PermissionsExt::from_mode(0o1777)).unwrap();
    let ran = finish(scratch.command(["doctor", "--bench", "bench.yaml"]).env("KEYRIG_CACHE", "cache"));
    ran.exits(3).says("another user can write to it").says("set KEYRIG_CACHE");
}

#[test]
fn a_build_that_is_interrupted_says_so_and_leaves_nothing() {
    let scratch = Keyer::Avr.built(&[]);
    // The fourth field of a process's `stat` is its parent. Some shells give their last command their own place.
    let compiler = "#!/bin/sh\nwho=$PPID; [ $(cat /proc/$who/comm) = keyrig ] || who=$(cut -d' ' -f4 /proc/$who/stat)\n\
        [ $(cat /proc/$who/comm) = keyrig ] && kill -TERM $who; sleep 600";
    std::fs::set_permissions(scratch.write("cc", compiler), PermissionsExt::from_mode(0o755)).unwrap();
    let path = format!("{}:{}", scratch.path("").display(), std::env::var("PATH").unwrap());
    let mut doctor = scratch.command(["doctor", "--bench", "bench.yaml"]);
    finish(doctor.env("KEYRIG_CACHE", "cache").env("PATH", path)).exits(3).says("interrupted");
    assert_eq!(std::fs::read_dir(scratch.path("cache")).unwrap().count(), 0);
}
