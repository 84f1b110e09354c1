//! Members of the seeded family, whose habits nobody chose, put through `learn` and `certify`.

use std::path::Path;

use rstest::rstest;

use crate::common::{Ran, Scratch};
use crate::family::member::{CHIP, Habits, Member, tool};

const KEYRIG: &str = env!("CARGO_BIN_EXE_keyrig");

#[rstest]
fn a_stranger_is_learnt_and_passes(#[values(0, 1, 2, 3, 4, 5, 7, 16)] seed: u64) {
    let (scratch, habits) = (Scratch::new(), Habits::drawn(seed));
    println!("{}", habits.header);
    let member = Member::build(&habits, &scratch.path(""));
    member.learn(Path::new(KEYRIG)).exits(0);
    member.certify(Path::new(KEYRIG), "good").exits(0);
}

#[test]
fn a_stranger_fails_once_it_is_built_slower() {
    let (scratch, habits) = (Scratch::new(), Habits::drawn(0));
    let member = Member::build(&habits, &scratch.path(""));
    member.learn(Path::new(KEYRIG)).exits(0);
    let slower = Member::build(&habits.with("UNIT_MS", &(habits.unit_ms * 6 / 5).to_string()), &member.folder);
    slower.certify(Path::new(KEYRIG), "good").exits(1).says("WPM");
}

/// A learnt member, whose source a test may then spoil.
struct Learnt {
    scratch: Scratch,
    member: Member,
}

impl Learnt {
    fn of(seed: u64) -> Self {
        let scratch = Scratch::new();
        let member = Member::build(&Habits::drawn(seed), &scratch.path(""));
        member.learn(Path::new(KEYRIG)).exits(0);
        Self { scratch, member }
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.scratch.path(name)).unwrap()
    }

    fn certify_with(&self, from: &str, to: &str) -> Ran {
        assert!(self.read("family.c").contains(from), "the source has no `{from}`");
        self.scratch.write("spoilt.c", self.read("family.c").replace(from, to));
        tool(&self.member.folder, &format!("avr-gcc -mmcu={CHIP} -Os spoilt.c -o spoilt.elf"));
        tool(&self.member.folder, "avr-objcopy -O ihex spoilt.elf spoilt.hex");
        self.member.certify(Path::new(KEYRIG), "spoilt")
    }
}

const NO_DAH: (&str, &str) = ("paddle == DAH ? unit_ms * DAH_QUARTERS / 4u : unit_ms", "unit_ms");
const LOST_MEMORY: (&str, &str) = ("remembered |= heeded &", "remembered |= 0 &");
const SECOND_CALL: &str = "call_and_wait(TEXT_2, WAIT_2_MS / 1000, WAIT_2_MS % 1000);";

/// Member 6 has only a tone, PTT, a button, a knob and a paddle memory of no known mode. It sleeps after 224 s.
#[test]
fn a_keyer_is_held_to_what_the_good_one_did() {
    let keyer = Learnt::of(6);
    assert!(["paddles: learnt", "tone_output", "knob_speeds"].iter().all(|key| keyer.read("keyer.yaml").contains(key)));
    let again = "if (closed(BUTTON_1)) for (;;) { play(TEXT_1); finish_tail(); wait(30000); }";
    let faults = [
        (NO_DAH, "paddle timing"),
        (LOST_MEMORY, "any taps and squeezes"),
        (("if (HAS_KNOB) read_knob();", "if (0) read_knob();"), "at the knob's"),
        (("ADCSRA = ADMUX = OCR2A = DDRB = 0;", "PCMSK2 = DIT | BUTTON_1;"), "dah after a rest"),
        (("if (closed(BUTTON_1)) play(TEXT_1);", again), "message 1 after a rest"),
        (("is_playing = true;\n    touched = 0;", "is_playing = true;"), "by turns"),
    ];
    for ((from, to), words) in &faults[..] {
        let said = keyer.certify_with(from, to).exits(1).stdout;
        assert!(said.lines().any(|line| line.contains("  failed ") && line.contains(words)), "{to}: {said}");
    }
}

#[test]
fn a_file_that_waives_the_mode_is_still_held_to_what_any_keyer_does() {
    let keyer = Learnt::of(4);
    let learnt = keyer.read("keyer.yaml");
    let without_table = learnt.lines().filter(|line| !line.starts_with("  ") && !line.ends_with(':'));
    let waived = without_table.collect::<Vec<_>>().join("\n").replace("paddles: learnt", "paddles: iambic_b");
    keyer.scratch.write("keyer.yaml", waived + "\nwaive: [paddle_mode]\n");
    let passed = keyer.certify_with(LOST_MEMORY.0, LOST_MEMORY.1).exits(0);
    passed.says("untested short taps, squeeze and release").says("run `keyrig learn` again");
    keyer.certify_with(NO_DAH.0, NO_DAH.1).exits(1).says("paddle_rules");
}

/// Member 1002 has PTT and no message, and greets on the air.
#[test]
fn a_greeting_on_the_air_is_due_like_any_other_keying() {
    let keyer = Learnt::of(1002);
    for greeting in ["", "K"] {
        keyer.certify_with("send_text(GREETING);", &format!("send_text(\"{greeting}\");")).exits(1).says("unexpected");
    }
}

/// Member 1 waits 114 s and 150 s by turns.
#[test]
fn a_beacon_is_held_to_its_whole_cycle() {
    let beacon = Learnt::of(1);
    assert!(beacon.read("keyer.yaml").contains("Times that its cycle came round: 3"));
    let third_call = |fault: &str| format!("{SECOND_CALL} {fault}");
    let faults = [
        (third_call("for (;;) wait(1);"), "the keyer stops sending"),
        (third_call("raise_ptt(); for (;;) send_mark(60000);"), "whole cycles"),
        (third_call("call_and_wait(\"N0CALL\", 114, 0);"), "the first difference is at"),
        (SECOND_CALL.replace("WAIT_2", "WAIT_1"), "wait"),
    ];
    for (to, words) in faults {
        beacon.certify_with(SECOND_CALL, &to).exits(1).says(words);
    }
    beacon.certify_with(SECOND_CALL, SECOND_CALL).exits(0).says("whole cycles in that time: 3");
}

/// Member 5 has the fifth minute of five.
#[test]
fn a_fox_is_held_to_its_slot_and_the_speed_of_its_id() {
    let fox = Learnt::of(5);
    fox.certify_with("doze_until(SLOT * SLOT_S);", "doze_until(SLOT * SLOT_S - 20);").exits(1);
    fox.certify_with("restart_seconds();\n    for (;;)", "restart_seconds(), seconds = 60;\n    for (;;)")
        .exits(1)
        .says("first_call");
    fox.certify_with("send_text(TEXT_1 \" \")", "send_text(\"MOS \")").exits(1).says("look at  it sends `MOS MOS");
    fox.certify_with("unit_ms = ID_UNIT_MS;", "unit_ms = ID_UNIT_MS * 5 / 4;").exits(1).says("speed");
}

#[test]
fn doctor_takes_the_firmware_and_sees_an_inverted_key() {
    let scratch = Scratch::new();
    Member::build(&Habits::drawn(3), &scratch.path(""));
    let doctor = ["doctor", "--bench", "bench.yaml", "--firmware", "good.hex"];
    scratch.keyrig(doctor).exits(0).says("good.hex");
    let source = std::fs::read_to_string(scratch.path("family.c")).unwrap();
    let inverted =
        source.replace("PORTB |= KEY;", "PORTB &= ~KEY;").replace("PORTB &= ~(KEY | TONE);", "PORTB |= KEY;");
    scratch.write("family.c", inverted.replace("DDRB = OUTPUTS;", "PORTB = KEY, DDRB = OUTPUTS;"));
    tool(&scratch.path(""), &format!("avr-gcc -mmcu={CHIP} -Os family.c -o good.elf"));
    tool(&scratch.path(""), "avr-objcopy -O ihex good.elf good.hex");
    scratch.keyrig(doctor).exits(3).says("upside down");
}
