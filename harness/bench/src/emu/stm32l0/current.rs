//! What the board draws, from its power mode, its clocks and its pins.
//!
//! The figures are typical ones, at 25 °C. docs/hardware.md and docs/current.md say which were read
//! in a data sheet and which are allowances.

use std::collections::BTreeMap;

use keyrig_core::units::{Amps, Nanos, Volts};

use super::Moment;
use super::clocks::Mode;
use super::peripherals::Peripherals;
use super::pins::{PORTS, Pin, Pins};

const fn microamps(value: f64) -> Amps {
    Amps(value * 1e-6)
}

/// Behind the regulator.
const RAIL: Volts = Volts(2.5);
const REGULATOR: Amps = microamps(0.025);
const STOP: Amps = microamps(0.43);
/// The data sheet's Stop mode with its real-time clock takes this much more than without.
const CRYSTAL: Amps = microamps(0.86 - 0.43);
const SLOW_RC: Amps = microamps(0.4);
const FAST_RC: Amps = microamps(100.0);
const REFERENCE: Amps = microamps(1.7);
const MAIN_REGULATOR: Amps = microamps(15.0);
const SLEEP: Amps = microamps(750.0);
const RUN: Amps = microamps(3_200.0);
const CONVERTER_REGULATOR: Amps = microamps(25.0);
const CONVERTER: Amps = microamps(200.0);
/// Both transistors of an input stage conduct while its pin drifts between the levels.
const FLOATING_INPUT: Amps = microamps(10.0);
/// In nanofarads. It is charged once in each period of the tone.
const PIEZO: f64 = 15.0;

/// Each thing that draws current, and how much.
pub type Loads = Vec<(String, Amps)>;

pub fn loads(chip: &Peripherals) -> Loads {
    let clocks = &chip.clocks;
    let is_stopped = clocks.mode == Mode::Stop;
    let tone_period = chip.tim2.wave().filter(|_| !is_stopped).map(|cycles| cycles as f64 * clocks.cycle);
    let all = [
        (true, "regulator", REGULATOR),
        (clocks.mode == Mode::Run, "processor running", RUN),
        (clocks.mode == Mode::Sleep, "Sleep mode", SLEEP),
        (is_stopped, "Stop mode", STOP),
        (is_stopped && chip.keeps_clocks_for_a_probe(), "clocks kept for a debugger", SLEEP),
        (is_stopped && clocks.keeps_rc_in_stop(), "16 MHz oscillator", FAST_RC),
        (is_stopped && clocks.keeps_reference_in_stop(), "voltage reference", REFERENCE),
        (is_stopped && !clocks.sleeps_on_low_power_regulator(), "chip's main regulator", MAIN_REGULATOR),
        (clocks.slow.has_crystal_on(), "crystal", CRYSTAL),
        (clocks.slow.has_rc_on(), "37 kHz oscillator", SLOW_RC),
        (chip.converter.has_regulator_on(), "converter's regulator", CONVERTER_REGULATOR),
        (chip.converter.is_enabled(), "converter", CONVERTER),
        (tone_period.is_some(), "piezo", Amps(tone_period.map_or(0.0, |nanos| PIEZO * RAIL.0 / nanos))),
    ];
    let inside = all.into_iter().filter(|(draws, ..)| *draws).map(|(_, name, amps)| (name.to_owned(), amps));
    let pins = (0..PORTS).flat_map(|port| (0..16).map(move |number| (port, number)));
    inside.chain(pins.filter_map(|pin| load_of(&chip.pins, pin))).collect()
}

fn load_of(pins: &Pins, pin @ (port, number): Pin) -> Option<(String, Amps)> {
    let name = || format!("P{}{number}", char::from(b'A' + port as u8));
    if pins.floats(pin) {
        return Some((format!("floating input {}", name()), FLOATING_INPUT));
    }
    let [up, down] = pins.paths(pin);
    let amps = Amps(RAIL.0 / (up.0 + down.0));
    (amps.0 > 0.0).then(|| (format!("{} on {}", pins.role(pin).unwrap_or_default(), name()), amps))
}

/// Adds up the charge that each load takes.
#[derive(Default)]
pub struct Meter {
    present: Loads,
    since: Moment,
    /// In amperes times nanoseconds.
    charges: BTreeMap<String, f64>,
}

impl Meter {
    pub fn change_to(&mut self, loads: Loads, now: Moment) {
        for (name, amps) in std::mem::replace(&mut self.present, loads) {
            *self.charges.entry(name).or_default() += amps.0 * (now - self.since);
        }
        self.since = now;
    }

    pub fn means(self, over: Nanos) -> Loads {
        self.charges.into_iter().map(|(name, charge)| (name, Amps(charge / over.0 as f64))).collect()
    }
}
