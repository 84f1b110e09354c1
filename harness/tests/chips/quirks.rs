//! Habits of published keyers that the emulators get wrong by themselves. Each program here is a few lines.

use std::process::Command;

use keyrig_core::line::Line;
use rstest::rstest;

use crate::common::{Scratch, finish};
use crate::keyers::run_steps;
use crate::wiring::{active, assert_near, captured};

const TAPS: &str = "hold: {contacts: [dit], for: 50 ms}, wait: 1 s, hold: {contacts: [dit], for: 70 ms}";

/// A chip at 1 MHz with its key line and its dit paddle on these pins, and `source` built for it.
fn scratch_with(chip: &str, [key, dit]: [&str; 2], source: &str) -> Scratch {
    let scratch = Scratch::new();
    let mut build = if let Some(model) = chip.strip_prefix("pic") {
        scratch.write(
            "keyer.asm",
            format!(" processor {model}\n #include <p{model}.inc>\n{}\n end\n", source.replace('|', "\n")),
        );
        let mut gpasm = Command::new("gpasm");
        gpasm.args(["-o", "keyer.hex", "keyer.asm"]);
        gpasm
    } else {
        scratch.write("keyer.c", format!("#include <avr/interrupt.h>\n#include <avr/sleep.h>\n{source}"));
        let mut gcc = Command::new("avr-gcc");
        gcc.args([&format!("-mmcu={chip}"), "-Os", "-o", "keyer.elf", "keyer.c"]);
        gcc
    };
    finish(build.current_dir(scratch.path(""))).exits(0);
    let firmware = if chip.starts_with("pic") { "keyer.hex" } else { "keyer.elf" };
    let pins = format!("{{key: {{pin: {key}, active: high}}, dit: {{pin: {dit}, active: low}}}}");
    scratch.write(
        "bench.yaml",
        format!("version: 1\nchip: {{type: {chip}, clock: 1 MHz, firmware: {firmware}, pins: {pins}}}"),
    );
    scratch
}

#[rstest]
#[case::the_pull_up_keys("atmega328p", ["PB0", "PD2"], "int main() { for (;;) PORTB = !(PIND & 4); }")]
#[case::a_low_level_wakes(
    "atmega328p",
    ["PB0", "PD2"],
    "ISR(INT0_vect) { PORTB = 1; while (!(PIND & 4)); PORTB = 0; }
     int main() { DDRB = 1; EIMSK = 1; sei(); set_sleep_mode(SLEEP_MODE_PWR_DOWN); for (;;) sleep_mode(); }"
)]
#[case::a_pin_change_wakes(
    "attiny85",
    ["PB0", "PB3"],
    "ISR(PCINT0_vect) { PORTB = !(PINB & 8); }
     int main() { DDRB = 1; PCMSK = 8; GIMSK = 1 << PCIE; sei(); for (;;) sleep_mode(); }"
)]
#[case::port_b_wakes(
    "pic16f84",
    ["RA0", "RB4"],
    " org 0| clrf PORTA| banksel TRISA| clrf TRISA| banksel PORTA\
     |again comf PORTB,w| movwf 0x20| swapf 0x20,w| movwf PORTA| movlw 8| movwf INTCON| sleep| nop| goto again"
)]
#[case::port_b_interrupts(
    "pic16f628a",
    ["RB0", "RB4"],
    " __config _WDT_OFF & _XT_OSC & _LVP_OFF| org 0| goto start\
     | org 4| comf PORTB,w| movwf 0x20| swapf 0x20,w| movwf PORTB| bcf INTCON,RBIF| retfie\
     |start clrf PORTB| banksel TRISB| bcf TRISB,0| banksel PORTB| movlw 0x88| movwf INTCON|again sleep| nop| goto again"
)]
#[case::a_pin_change_resets(
    "pic12f509",
    ["GP4", "GP0"],
    " __config _WDT_OFF & _MCLRE_OFF & _XT_OSC| org 0| clrw| option| clrf GPIO| movlw 0x2f| tris GPIO\
     |down btfsc GPIO,0| goto up| bsf GPIO,4| goto down|up bcf GPIO,4| movf GPIO,w| sleep"
)]
#[case::the_factory_calibration_is_called(
    "pic12f675",
    ["GP2", "GP0"],
    " __config _WDT_OFF & _MCLRE_OFF & _INTRC_OSC_NOCLKOUT| org 0| call 0x3ff| clrf GPIO| movlw 7| movwf CMCON\
     | banksel TRISIO| clrf ANSEL| bcf TRISIO,2| banksel GPIO|again clrw| btfss GPIO,0| movlw 4| movwf GPIO| goto again"
)]
fn the_key_follows_the_paddle(#[case] chip: &str, #[case] pins: [&str; 2], #[case] source: &str) {
    let marks = active(&captured(&scratch_with(chip, pins, source), TAPS), Line::Key);
    assert_eq!(marks.len(), 2, "{marks:?}");
    assert_near(marks[0].length(), 50.0);
    assert_near(marks[1].length(), 70.0);
}

/// Its data sheet: with CTC1 it counts to OCR1C, which is 255 after a reset. Here that is 79 counts of 64 µs, or 256 of 16 µs.
#[rstest]
#[case("OCR1C = 78; TCCR1 = 1 << CTC1 | 7", 5.056)]
#[case("TCCR1 = 1 << CTC1 | 5", 4.096)]
fn timer_1_of_an_attiny85_starts_again_at_ocr1c(#[case] start: &str, #[case] period_ms: f64) {
    let source = format!(
        "int main() {{ DDRB = 1; {start}; OCR1A = 1;
            for (;;) if (TIFR & 1 << OCF1A) {{ TIFR = 1 << OCF1A; PORTB = !(PINB & 9); }} }}"
    );
    let marks = active(&captured(&scratch_with("attiny85", ["PB0", "PB3"], &source), TAPS), Line::Key);
    assert!(marks.len() >= 10, "{marks:?}");
    marks.iter().for_each(|mark| assert_near(mark.length(), period_ms));
}

/// A timer's interrupt turns the key over every 16.384 ms, if that timer runs in this sleep. The data sheets say which do.
#[rstest]
#[case("atmega328p", "TCCR0B = 3; TIMSK0 = 1", 0, "IDLE", true)]
#[case("atmega328p", "TCCR0B = 3; TIMSK0 = 1", 0, "PWR_DOWN", false)]
#[case("atmega328p", "TCCR0B = 3; TIMSK0 = 1", 0, "PWR_SAVE", false)]
#[case("atmega328p", "TCCR2B = 4; TIMSK2 = 1", 2, "PWR_SAVE", true)]
#[case("atmega328p", "TCCR2B = 4; TIMSK2 = 1", 2, "STANDBY", false)]
#[case("attiny85", "TCCR0B = 3; TIMSK = 1 << TOIE0", 0, "IDLE", true)]
#[case("attiny85", "TCCR0B = 3; TIMSK = 1 << TOIE0", 0, "PWR_DOWN", false)]
#[case("attiny2313", "TCCR0B = 3; TIMSK = 1 << TOIE0", 0, "PWR_DOWN", false)]
#[case("atmega8", "TCCR2 = 4; TIMSK = 1 << TOIE2", 2, "PWR_SAVE", true)]
#[case("atmega8", "TCCR2 = 4; TIMSK = 1 << TOIE2", 2, "PWR_DOWN", false)]
fn a_timer_runs_only_in_the_sleeps_that_leave_its_clock_on(
    #[case] chip: &str,
    #[case] start: &str,
    #[case] timer: u8,
    #[case] mode: &str,
    #[case] runs: bool,
) {
    // The first 200 turns are in idle sleep, which shows that the timer works.
    let source = format!(
        "ISR(TIMER{timer}_OVF_vect) {{ PORTB ^= 1; }}
         int main() {{ DDRB = 1; {start}; sei(); for (int turn = 0; turn < 200; turn++) sleep_mode();
             set_sleep_mode(SLEEP_MODE_{mode}); for (;;) sleep_mode(); }}"
    );
    let marks = active(&captured(&scratch_with(chip, ["PB0", "PB3"], &source), "wait: 2 s"), Line::Key);
    assert!(if runs { marks.len() > 140 } else { marks.len() == 100 }, "{} marks", marks.len());
}

/// It powers down a quarter of the way to an overflow, so each tap keys for the other 192 counts of 64 µs.
#[test]
fn a_timer_goes_on_from_where_power_down_stopped_it() {
    let source = "EMPTY_INTERRUPT(PCINT0_vect);
        int main() { DDRB = 1; PCMSK = 8; GIMSK = 1 << PCIE; TCCR0B = 3; sei(); set_sleep_mode(SLEEP_MODE_PWR_DOWN);
            for (;;) { while (TCNT0 != 64); do sleep_mode(); while (PINB & 8); PORTB = 1; while (TCNT0 >= 64); PORTB = 0; } }";
    let marks = active(&captured(&scratch_with("attiny85", ["PB0", "PB3"], source), TAPS), Line::Key);
    assert_eq!(marks.len(), 2, "{marks:?}");
    marks.iter().for_each(|mark| assert_near(mark.length(), 12.288));
}

#[rstest]
#[case::the_last_byte("RAMEND", 0)]
#[case::the_next("RAMEND + 1", 1)]
#[case::the_last_address("0xffff", 1)]
fn a_read_past_the_end_of_ram_goes_on_with_a_note(#[case] address: &str, #[case] notes: usize) {
    let source =
        format!("int main() {{ DDRB = 1; for (;;) {{ *(volatile char *)({address}); PORTB = !(PIND & 4); }} }}");
    let scratch = scratch_with("atmega328p", ["PB0", "PD2"], &source);
    let steps = format!("wait: 1 s, {TAPS}, wait: 1 s, expect: [marks: {{min: 2, max: 2}}]");
    let report = scratch.path(run_steps(&scratch, &steps, &[]).exits(0).json()["report"].as_str().unwrap());
    let record = std::fs::read_to_string(report.with_file_name("record.json")).unwrap();
    assert_eq!(record.matches("read past the end of RAM").count(), notes);
}

/// Each file is `goto 0` and one more word: a PIC12C509's first ID, or a part of its program.
#[test]
fn a_pic_takes_the_ids_of_its_larger_sibling_and_not_its_program() {
    let scratch = Scratch::new();
    let chip = "{type: pic12c508, clock: 20 kHz, firmware: a.hex, pins: {key: {pin: GP4, active: high}}}";
    scratch.write("bench.yaml", format!("version: 1\nlimits: {{volts: 5 V}}\nchip: {chip}\n"));
    for (word, status) in [(":020800000100F5", 0), (":020600000100F7", 2)] {
        scratch.write("a.hex", format!(":02000000000AF4\n{word}\n:00000001FF\n"));
        scratch.keyrig(["doctor", "--bench", "bench.yaml"]).exits(status);
    }
}
