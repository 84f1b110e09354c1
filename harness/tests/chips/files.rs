//! Bench files and firmware that are wrong, and the commands that are not `run`.

use rstest::rstest;

use crate::common::{Scratch, finish, project};
use crate::keyers::{Keyer, rewire, run_steps};

const STEPS: &str = "wait: 2 s, forget, wait: 100 ms, expect: [silent]";

#[rstest]
#[case("version: 1", "version: 1\nanalyzer: {driver: demo}", "bench.yaml:3: analyzer: a bench with a `chip` has no")]
#[case("atmega328p", "atmega329x", "simavr has no chip called atmega329x")]
#[case("atmega328p", "stm32f103", "bench.yaml:7: chip.type: keyrig has no emulator for stm32f103")]
#[case("atmega328p", "attiny13", "beyond the flash of an attiny13")]
#[case("8 MHz", "8", "chip.clock: 8 Hz is out of range")]
#[case("PB0", "D8", "has no pin D8: write a port pin like PD2")]
#[case("PB0", "PF0", "has no pin PF0")]
#[case("PB0", "\"PB0\\noff\"", "bench.yaml:10: this is not a name from a data sheet")]
#[case("PB0", "pb1", "PB1 is wired twice")]
#[case("ADC0", "PC0", "name its analog input")]
#[case("ADC0", "ADC0X", "has no pin ADC0X")]
#[case("key:", "key2:", "has no key line")]
#[case("ptt:", "pps:", "is not a line of a keyer")]
#[case(", active: high", "", "active")]
#[case("command: 0", "dit: 0", "buttons.dit: is wired twice")]
#[case("command: 0", "key2: 0", "only paddles and buttons go on a ladder")]
#[case("command: 0", "command: -5", "out of range")]
#[case("pull_up: 10k", "pull_up: 0", "out of range")]
#[case("pull_up: 10k", "pull_up: 10k\n      pull_down: 1k", "needs exactly one resistor")]
#[case("  pins:", "  tied: [{pin: PD0, at: 101 %}]\n  pins:", "chip.tied[0].at: 101 % is out of range")]
#[case("  pins:", "  emulator: \"'open\"\n  pins:", "is not a command line")]
#[case("5.5 V", "4 V", "4 V")]
#[case("eeprom.bin", "keyer.hex", "is not the 1024 raw bytes")]
#[case("eeprom.bin", "nowhere/eeprom.bin", "cannot be written")]
#[case("keyer.hex", "bench.yaml", "is not a HEX, ELF or UF2 file")]
fn a_mistake_in_the_bench_file_is_named(#[case] from: &str, #[case] to: &str, #[case] said: &str) {
    let scratch = Keyer::Avr.built(&[]);
    rewire(&scratch, from, to);
    run_steps(&scratch, STEPS, &[]).exits(2).says(said);
}

#[rstest]
#[case("pic16f84", "pic16f00", "gpsim has no chip called pic16f00")]
#[case("pic16f84", "pic12c508", "more than 12 bits")]
#[case("RA0", "RC0", "has no pin RC0")]
fn a_pic_is_checked_too(#[case] from: &str, #[case] to: &str, #[case] said: &str) {
    let scratch = Keyer::Pic.built(&[]);
    rewire(&scratch, from, to);
    run_steps(&scratch, STEPS, &[]).exits(2).says(said);
}

#[rstest]
#[case::bad_sum(":02000000FFCF31\n:00000001FF\n", "is damaged in line 1")]
#[case::not_ascii(":02000000FFCF30\n:0é000001FF\n", "is damaged in line 2")]
#[case::cut_short(":02000000FFCF30\n", "has no end record")]
#[case::two_joined(":02000000FFCF30\n:00000001FF\n:02000200FFCF2E\n:00000001FF\n", "after its end record, in line 3")]
#[case::nothing(":00000001FF\n", "holds no program")]
#[case::empty("", "is not a HEX, ELF or UF2 file")]
#[case::top_of_memory(":02000004FFFFFC\n:02FFFF00FFCF32\n:00000001FF\n", "beyond the flash")]
fn a_bad_hex_file_is_refused(#[case] hex: &str, #[case] said: &str) {
    let scratch = Keyer::Avr.built(&[]);
    scratch.write("keyer.hex", hex);
    run_steps(&scratch, STEPS, &[]).exits(2).says(said);
}

#[rstest]
#[case::an_avrs("pic16f84", ":02000000FFCF30", "more than 14 bits")]
#[case::half_a_word("pic16f84", ":010000007689", "half a word")]
#[case::a_12c509s("pic12c508", ":02060000000AEE", "word 0x300, beyond")]
fn a_hex_file_for_another_chip_is_refused_by_a_pic(#[case] chip: &str, #[case] record: &str, #[case] said: &str) {
    let scratch = Keyer::Pic.built(&[]);
    rewire(&scratch, "pic16f84", chip);
    scratch.write("keyer.hex", format!("{record}\n:00000001FF\n"));
    run_steps(&scratch, STEPS, &[]).exits(2).says(said);
}

#[test]
fn firmware_that_writes_far_past_its_ram_is_said_to_crash() {
    let scratch = Keyer::Avr.built(&[]);
    // `sts 0xf000, r0`, and a jump to itself.
    scratch.write("keyer.hex", ":06000000009200F0FFCFAA\n:00000001FF\n");
    run_steps(&scratch, STEPS, &[]).exits(3).says("the firmware crashed at");
}

#[test]
fn a_uf2_file_with_one_block_in_the_place_of_another_is_refused() {
    let scratch = Keyer::Avr.built(&[]);
    let mut uf2 = std::fs::read(project("fixtures/released/v1/image.uf2")).unwrap();
    uf2.copy_within(512..1_024, 1_024);
    scratch.write("keyer.hex", uf2);
    run_steps(&scratch, STEPS, &[]).exits(2).says("block 2 is missing");
}

#[test]
fn an_elf_file_that_loads_itself_twice_is_refused() {
    let scratch = Keyer::Avr.built(&[]);
    let mut elf = std::fs::read(scratch.path("keyer.elf")).unwrap();
    let length = (elf.len() as u32).to_le_bytes();
    // The first two program headers follow the file's own, and have their offset at 4 and their length at 16.
    for header in [52, 52 + 32] {
        elf[header + 4..][..4].fill(0);
        elf[header + 16..][..4].copy_from_slice(&length);
    }
    scratch.write("keyer.hex", elf);
    run_steps(&scratch, STEPS, &[]).exits(2).says("loads more than it holds");
}

#[test]
fn a_hex_file_may_have_been_through_an_editor() {
    let scratch = Keyer::Pic.built(&[]);
    let hex = std::fs::read_to_string(scratch.path("keyer.hex")).unwrap();
    scratch
        .write("keyer.hex", format!("\u{feff}; my keyer\r\n{}\u{1a}", hex.to_lowercase().replace('\n', " \r\n\r\n")));
    scratch.keyrig(["doctor", "--bench", "bench.yaml"]).exits(0).says("moves key");
}

#[test]
fn an_elf_file_for_another_chip_is_refused() {
    let (avr, pic) = (Keyer::Avr.built(&[]), Keyer::Pic.built(&[]));
    let elf = avr.path("keyer.elf");
    run_steps(&pic, STEPS, &["--firmware", elf.to_str().unwrap()]).exits(2).says("is for another kind of chip");
}

#[test]
fn a_chip_needs_firmware_and_takes_no_injected_fault() {
    let scratch = Keyer::Pic.built(&[]);
    run_steps(&scratch, STEPS, &["--fault", "rc-clock"]).exits(2).says("do not apply to an emulated chip");
    rewire(&scratch, "  firmware: keyer.hex\n", "");
    let mut run = scratch.command(["run", "smoke", "--bench", "bench.yaml"]);
    finish(run.env_remove("KEYRIG_FIRMWARE")).exits(2).says("has no firmware");
}

#[test]
fn doctor_finds_a_paddle_on_the_wrong_pin() {
    let scratch = Keyer::Avr.built(&[]);
    scratch.keyrig(["doctor", "--bench", "bench.yaml"]).exits(0).says("moves key, ptt, sidetone").says("SIMULATED");
    rewire(&scratch, "PD7", "PD5");
    scratch
        .keyrig(["doctor", "--bench", "bench.yaml"])
        .exits(3)
        .says("PROBLEM dah          does not move the key line");
}

#[rstest]
fn the_shipped_benches_suit_their_emulators(#[values("k3ng-uno", "pik")] name: &str) {
    let mut doctor = Scratch::new().command(["doctor", "--bench", &project(&format!("fixtures/benches/{name}.yaml"))]);
    finish(doctor.current_dir("/").env_remove("KEYRIG_FIRMWARE")).exits(0).says("has this chip and these pins");
}

#[rstest]
fn a_chip_is_neither_flashed_nor_listened_to(
    #[values(&["flash"][..], &["monitor"], &["capture", "--out", "a.vcd"])] command: &[&str],
) {
    let bench = project("fixtures/chips/pic-keyer.yaml");
    Scratch::new().keyrig(command.iter().chain(&["--bench", &bench])).exits(2).says("use `keyrig run PLAN");
}
