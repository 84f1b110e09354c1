//! The rules that hold for every supply, tried on a scripted Korad.

use rstest::rstest;

use super::*;
use crate::drivers::entry::Role;
use crate::drivers::korad;
use crate::drivers::link::script;

type Step = (&'static [u8], &'static [u8]);
const LIMIT: [Step; 2] = [(b"ISET1:0.100", b""), (b"ISET1?", b"0.100")];
const VOLTAGE: [Step; 2] = [(b"VSET1:04.99", b""), (b"VSET1?", b"04.99")];
const ON: [Step; 3] = [(b"OUT1", b""), (b"STATUS?", b"\x41"), (b"VOUT1?", b"04.98")];
/// It would round up to 5.00.
const MOST: Volts = Volts(4.996);

fn supply(steps: &[&[Step]]) -> Programmed {
    let steps = [&[(&b"*IDN?"[..], &b"KORADKA3005PV2.0"[..])], &steps.concat()[..]].concat();
    Programmed::new(Box::new(korad::Korad::new(script::link(&steps))), MOST, Amps(0.1)).unwrap()
}

#[test]
fn the_current_limit_comes_first_and_rounding_never_crosses_the_voltage_limit() {
    supply(&[&LIMIT, &VOLTAGE, &ON]).power(MOST, &Alarm::default()).unwrap();
}

#[rstest]
fn nothing_is_sent_for_a_voltage_beyond_the_limit(#[values(4.997, -1.0, f64::NAN, f64::INFINITY)] volts: f64) {
    assert!(supply(&[]).power(Volts(volts), &Alarm::default()).is_err());
}

#[test]
fn a_dropped_setting_is_sent_again() {
    let dropped = [VOLTAGE[0], (b"VSET1?", b"13.80")];
    supply(&[&LIMIT, &dropped, &VOLTAGE, &ON]).power(MOST, &Alarm::default()).unwrap();
}

#[test]
fn the_output_stays_off_if_a_setting_does_not_take() {
    let stuck = [VOLTAGE[0], (b"VSET1?", b"13.80")];
    let error = supply(&[&LIMIT, &stuck, &stuck, &stuck]).power(MOST, &Alarm::default()).unwrap_err();
    assert!(error.to_string().contains("was set to 4.99 V but reports 13.8 V"), "{error}");
}

#[test]
fn the_output_stays_off_once_the_alarm_is_raised() {
    let alarm = Alarm::default();
    alarm.raise(Role::Supply, Error::Interrupted);
    assert!(supply(&[&LIMIT, &VOLTAGE]).power(MOST, &alarm).is_err());
}

#[test]
fn inrush_passes_but_a_lasting_overcurrent_is_the_keyers_failure() {
    let (high, low): (Step, Step) = ((b"IOUT1?", b"0.099"), (b"IOUT1?", b"0.020"));
    let mut supply = supply(&[&LIMIT, &VOLTAGE, &ON, &[high, high, low, high, high, high]]);
    supply.power(MOST, &Alarm::default()).unwrap();
    supply.watch(Check::Current).unwrap();
    assert!(matches!(supply.watch(Check::Current), Err(Error::PowerCut(_))));
}

#[test]
fn a_falling_output_is_waited_for_and_a_keyer_that_stays_alive_is_a_fault_of_the_bench() {
    let (alive, dead): (Step, Step) = ((b"VOUT1?", b"02.50"), (b"VOUT1?", b"00.30"));
    supply(&[&[alive, alive, dead]]).await_discharge().unwrap();
    let error = supply(&[&[alive; 21]]).await_discharge().unwrap_err();
    assert!(matches!(error, Error::Bench { cause, .. } if cause == "shows 2.5 V with its output off"));
}

#[test]
fn a_turned_knob_is_a_fault_of_the_bench() {
    let look: [Step; 3] = [(b"VOUT1?", b"06.20"), (b"IOUT1?", b"0.020"), (b"STATUS?", b"\x41")];
    let mut supply = supply(&[&LIMIT, &VOLTAGE, &ON, &look, &look, &look]);
    supply.power(MOST, &Alarm::default()).unwrap();
    assert!(matches!(supply.watch(Check::Voltage), Err(Error::Bench { cause, .. }) if cause.contains("gives 6.2 V")));
}
