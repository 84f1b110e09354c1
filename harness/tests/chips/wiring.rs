//! What reaches the analyzer is what the source of each small keyer works out to.

use keyrig_core::line::Line;
use keyrig_core::trace::{Interval, Trace};
use keyrig_formats::capture;
use rstest::rstest;

use crate::common::{Scratch, finish};
use crate::keyers::{Keyer, eeprom, rewire, run_steps};

/// 273 ticks of 200 µs, and ten times 104 counts of 64 µs.
const AVR_UNIT_MS: f64 = 54.6;
const PIC_UNIT_MS: f64 = 66.56;
/// The PIC looks at its timer about every 70 µs, and the AVR takes some microseconds over a tick.
const SLACK_MS: f64 = 0.15;

/// The capture of these steps, which begin after any greeting. Only the bench is on trial, so the
/// verdict on the keyer does not count.
pub fn captured(scratch: &Scratch, steps: &str) -> Trace {
    let ran = run_steps(scratch, &format!("wait: 2 s, {steps}, wait: 1 s, expect: [idle]"), &[]);
    assert!(ran.status <= 1, "{ran:?}");
    let report = scratch.path(ran.json()["report"].as_str().unwrap());
    capture::read(&report.with_file_name("captures/001-steps.vcd"), &<_>::default()).unwrap()
}

pub fn active(trace: &Trace, line: Line) -> Vec<Interval> {
    trace.channel(line.channel_name()).unwrap().intervals(true, trace.span())
}

/// The key line in dits and dahs, with a space for a gap of three units and a stroke for a longer one.
fn keyed(trace: &Trace, unit_ms: f64) -> String {
    let edges = &trace.channel("KEY").unwrap().edges;
    let units = edges.windows(2).map(|pair| ((pair[1] - pair[0]).as_millis() / unit_ms).round() as u32);
    let symbols = units.zip([true, false].into_iter().cycle()).map(|stretch| match stretch {
        (1, true) => ".",
        (3, true) => "-",
        (1, false) => "",
        (3, false) => " ",
        (7.., false) => "/",
        _ => "?",
    });
    symbols.collect()
}

#[track_caller]
pub fn assert_near(measured: keyrig_core::units::Nanos, expected_ms: f64) {
    assert!((measured.as_millis() - expected_ms).abs() < SLACK_MS, "{measured} is not {expected_ms} ms");
}

#[rstest]
#[case(Keyer::Avr, &[], AVR_UNIT_MS, 163.8)]
#[case(Keyer::Avr, &["FAST"], 47.4, 142.2)]
#[case(Keyer::Avr, &["LONG_DAH"], AVR_UNIT_MS, 185.6)]
#[case(Keyer::Pic, &[], PIC_UNIT_MS, 199.68)]
#[case(Keyer::Pic, &["FAST"], 57.6, 172.8)]
#[case(Keyer::Pic, &["LONG_DAH"], PIC_UNIT_MS, 226.304)]
fn a_squeeze_has_the_lengths_of_the_source(
    #[case] keyer: Keyer,
    #[case] defines: &[&str],
    #[case] unit_ms: f64,
    #[case] dah_ms: f64,
) {
    let trace = captured(&keyer.built(defines), "hold: {contacts: [dit, dah], for: 1 s}");
    let edges = &trace.channel("KEY").unwrap().edges;
    assert!(edges.len() >= 10, "{edges:?}");
    for (pair, expected) in edges.windows(2).zip([unit_ms, unit_ms, dah_ms, unit_ms].into_iter().cycle()) {
        assert_near(pair[1] - pair[0], expected);
    }
}

#[rstest]
#[case::mode_a(Keyer::Avr, &[], AVR_UNIT_MS, "-.-")]
#[case(Keyer::Avr, &["LOST_ELEMENT"], AVR_UNIT_MS, "---")]
#[case::mode_b(Keyer::Pic, &[], PIC_UNIT_MS, "-.-.")]
#[case(Keyer::Pic, &["LOST_ELEMENT"], PIC_UNIT_MS, "-.-")]
fn a_squeeze_let_go_in_its_ninth_unit(
    #[case] keyer: Keyer,
    #[case] defines: &[&str],
    #[case] unit_ms: f64,
    #[case] expected: &str,
) {
    let steps = format!("close: [dah], wait: 30 ms, close: [dit], wait: {} ms, open: [dit, dah]", 8.8 * unit_ms - 30.0);
    assert_eq!(keyed(&captured(&keyer.built(defines), &steps), unit_ms), expected);
}

#[test]
fn the_avr_greets_off_the_air_and_wraps_a_mark_in_ptt() {
    let trace = captured(&Keyer::Avr.built(&[]), "hold: {contacts: [dit], for: 40 ms}");
    let ([key], [ptt]) = (&active(&trace, Line::Key)[..], &active(&trace, Line::Ptt)[..]) else { panic!("{trace:?}") };
    assert_near(key.start - ptt.start, 15.0);
    assert_near(ptt.end - key.end, 120.0);
    let greeting: Vec<Interval> =
        active(&trace, Line::Sidetone).into_iter().filter(|half| half.end < ptt.start).collect();
    assert_near(greeting[1].start - greeting[0].start, 1.6);
    // OK is 23 units long, and the last period of its tone may be cut short.
    assert!(((greeting.last().unwrap().end - greeting[0].start).as_millis() - 23.0 * AVR_UNIT_MS).abs() < 1.6);
}

#[rstest]
#[case::first("press: button1, wait: 4 s", "-.-. --.-/- . ... -")]
#[case::second("press: button2, wait: 3 s", "..... -. -./- ..-")]
#[case::chained("press: button2, wait: 1 s, press: button2, wait: 5 s", "..... -. -./- ..- ..... -. -./- ..-")]
#[case::nearest_wins("hold: {contacts: [button2, button1], for: 100 ms}, wait: 4 s", "-.-. --.-/- . ... -")]
#[case::stopped("hold: {contacts: [button1], for: 100 ms}, wait: 320 ms, hold: {contacts: [dit], for: 60 ms}", "-.-")]
#[case::command("press: command, wait: 500 ms, hold: {contacts: [dit], for: 40 ms}", "")]
fn each_button_of_a_ladder_does_its_own_job(#[case] steps: &str, #[case] expected: &str) {
    assert_eq!(keyed(&captured(&Keyer::Avr.built(&[]), steps), AVR_UNIT_MS), expected);
}

#[test]
fn a_dead_command_button_leaves_the_paddles_on_the_air() {
    let steps = "press: command, wait: 500 ms, hold: {contacts: [dit], for: 40 ms}";
    assert_eq!(keyed(&captured(&Keyer::Avr.built(&["DEAD_COMMAND"]), steps), AVR_UNIT_MS), ".");
}

/// 10k over 4.7k gives the 32 % of button 1, and a pin at 0 % is the command button.
#[test]
fn a_ladder_may_rest_on_ground() {
    let scratch = Keyer::Avr.built(&[]);
    rewire(&scratch, "pull_up: 10k", "pull_down: 4.7k");
    rewire(&scratch, "{command: 0, button1: 4.7k, button2: 15k}", "{button2: 10k, button3: 0}");
    let steps = "close: [button3], power_cycle, wait: 2 s, close: [button2], open: [button3], wait: 4 s";
    assert_eq!(keyed(&captured(&scratch, steps), AVR_UNIT_MS), "-.-. --.-/- . ... -");
}

/// The firmware's ladder input serves as a voltmeter: 60 % is its button 2.
#[test]
fn a_knob_sets_its_pin() {
    let scratch = Keyer::Avr.built(&[]);
    let ladder =
        "ladders:\n    - pin: ADC0\n      pull_up: 10k\n      buttons: {command: 0, button1: 4.7k, button2: 15k}";
    rewire(&scratch, ladder, "knob: {pin: ADC0, at: 100 %}");
    rewire(&scratch, "limits:", "keyer: knob.yaml\nlimits:");
    scratch.write("knob.yaml", "version: 1\nknob: 5 to 60\nwpm: 60\ncallsign: N0CALL");
    assert_eq!(keyed(&captured(&scratch, "knob: 60 %, wait: 3 s"), AVR_UNIT_MS), "..... -. -./- ..-");
}

/// Keys dits and dahs at the AVR's speed, with a space between letters.
fn by_paddle(code: &str) -> String {
    let steps = code.chars().map(|symbol| match symbol {
        '.' => "hold: {contacts: [dit], for: 80 ms}, wait: 30 ms",
        '-' => "hold: {contacts: [dah], for: 190 ms}, wait: 29 ms",
        _ => "wait: 130 ms",
    });
    steps.collect::<Vec<_>>().join(", ")
}

#[test]
fn the_avr_questions_an_unknown_command_and_leaves_at_x() {
    let (unknown, leave, dah) = (by_paddle("-"), by_paddle("-..-"), by_paddle("-"));
    let steps = format!("press: command, wait: 500 ms, {unknown}, wait: 2 s, {leave}, wait: 1 s, {dah}");
    let trace = captured(&Keyer::Avr.built(&[]), &steps);
    assert_eq!(keyed(&trace, AVR_UNIT_MS), "-");
    let tone = active(&trace, Line::Sidetone);
    let sounds = tone.chunk_by(|half, next| (next.start - half.end).as_millis() < 2.0);
    let units = sounds.map(|sound| ((sound[sound.len() - 1].end - sound[0].start).as_millis() / AVR_UNIT_MS).round());
    let heard: String = units.map(|units| if units == 1.0 { '.' } else { '-' }).collect();
    // A beep is as long as a dah.
    assert_eq!(heard, ["---", "-.-", "-", "-", "..--..", "-..-", "-", "-"].concat());
}

#[test]
fn a_dead_button_plays_nothing() {
    let steps = "press: button1, wait: 1 s, hold: {contacts: [dit], for: 40 ms}";
    assert_eq!(keyed(&captured(&Keyer::Pic.built(&["DEAD_BUTTON"]), steps), PIC_UNIT_MS), ".");
}

#[test]
fn the_avrs_eeprom_survives_a_power_cycle_and_the_end_of_a_run() {
    let scratch = Keyer::Avr.built(&[]);
    let record = format!(
        "press: command, wait: 500 ms, {}, wait: 500 ms, {}, wait: 1 s, press: command, wait: 1 s",
        by_paddle(".--. .----"),
        by_paddle("-.- .")
    );
    let play = "press: button1, wait: 1 s";
    assert_eq!(keyed(&captured(&scratch, &format!("{record}, power_cycle, wait: 2 s, {play}")), AVR_UNIT_MS), "-.- .");
    let stored = eeprom(&scratch);
    assert_eq!((stored.len(), &stored[..3], &stored[48..54], stored[1023]), (1024, &b"KE\0"[..], &b"5NN TU"[..], 0xff));
    assert_eq!(keyed(&captured(&scratch, play), AVR_UNIT_MS), "-.- .");
    assert_eq!(eeprom(&scratch), stored);
}

#[test]
fn the_pics_eeprom_survives_a_power_cycle_and_the_end_of_a_run() {
    let scratch = Keyer::Pic.built(&[]);
    let tap = "hold: {contacts: [dit], for: 40 ms}";
    assert_eq!(
        keyed(&captured(&scratch, &format!("{tap}, wait: 1 s, press: button1, wait: 3 s")), PIC_UNIT_MS),
        "./- . ... -/-.-"
    );
    assert_eq!((eeprom(&scratch).len(), eeprom(&scratch)[0], eeprom(&scratch)[63]), (64, 0, 0xff));
    let swap = "close: [button1], power_cycle, wait: 500 ms, open: [button1], wait: 500 ms, power_cycle";
    assert_eq!(keyed(&captured(&scratch, &format!("{swap}, {tap}")), PIC_UNIT_MS), "-");
    assert_eq!(eeprom(&scratch)[0], 1);
    assert_eq!(keyed(&captured(&scratch, tap), PIC_UNIT_MS), "-");
}

#[test]
fn the_key_goes_up_with_the_power_and_the_pic_keys_into_a_mono_plug() {
    let scratch = Keyer::Pic.built(&[]);
    rewire(&scratch, "  pins:", "  least_volts: 4 V\n  pins:");
    let steps = "close: [dah], wait: 100 ms, supply: 3.9 V, wait: 1 s, supply: 4 V, wait: 100 ms, open: [dah]";
    let marks = active(&captured(&scratch, steps), Line::Key);
    assert_eq!(marks.len(), 2);
    assert_near(marks[0].length(), 100.0);
    assert_near(marks[1].length(), 3.0 * PIC_UNIT_MS);
}

#[test]
fn an_output_that_is_active_low_is_turned_over() {
    let scratch = Keyer::Pic.built(&[]);
    rewire(&scratch, "RA0, active: high", "RA0, active: low");
    let down = active(&captured(&scratch, "hold: {contacts: [dit], for: 40 ms}"), Line::Key);
    assert_eq!(down.len(), 2);
    assert_near(down[1].start - down[0].end, PIC_UNIT_MS);
}

#[rstest]
#[case(Keyer::Avr, "keyer.hex", "simavr")]
#[case(Keyer::Avr, "keyer.elf", "simavr")]
#[case(Keyer::Pic, "keyer.hex", "gpsim")]
fn the_record_says_what_ran_and_on_what(#[case] keyer: Keyer, #[case] firmware: &str, #[case] emulator: &str) {
    let scratch = keyer.built(&[]);
    rewire(&scratch, "firmware: keyer.hex", "firmware: the-flag-comes-first.hex");
    let steps = "wait: 2 s, forget, press: button1, listen, expect: [marks: {min: 9, max: 14}]";
    let result = run_steps(&scratch, steps, &["--firmware", firmware]).exits(0).says("either on or off").json();
    let sum = finish(std::process::Command::new("sha256sum").arg(scratch.path(firmware))).stdout;
    assert_eq!((&result["simulated"], &result["firmware_sha256"]), (&true.into(), &sum[..64].into()));
    let report = std::fs::read_to_string(scratch.path(result["report"].as_str().unwrap())).unwrap();
    assert!(report.contains("SIMULATED") && report.contains(emulator) && report.contains(firmware));
}
