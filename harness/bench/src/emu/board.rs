//! A Raspberry Pi Pico wired as docs/hardware.md shows: its supply, its crystal and its pins.

use keyrig_core::error::Result;
use keyrig_core::line::Line;
use keyrig_core::units::{Celsius, Nanos, Percent, Ppm, Volts};

use super::chip::Chip;
use super::flash::Flash;
use super::gpio::Wiring;
use crate::board::{Board, PinChange};
use crate::image::Image;
use crate::sim::{Clock, Quality, SimOptions};

/// By GPIO number. PTT comes first, so that it leads when both move in one write.
const OUTPUT_PINS: [(Line, u32); 6] =
    [(Line::Ptt, 3), (Line::Key, 2), (Line::Ptt2, 5), (Line::Key2, 4), (Line::Sidetone, 6), (Line::SignalLed, 7)];
/// The contacts follow on from this pin, in the order of [`Line::CONTACTS`].
const FIRST_CONTACT_PIN: u32 = 8;
/// The least that VSYS runs on.
const LOWEST_SUPPLY: Volts = Volts(1.8);
const CRYSTAL_TOLERANCE: Ppm = Ppm(30.0);

pub struct EmulatedBoard {
    pub(super) chip: Chip,
    powered: bool,
    supply: Volts,
    temperature: Celsius,
    crystal_offset: Ppm,
    now: Nanos,
    /// The chip counts time by its own crystal. This is the same moment as `now`, unrounded.
    chip_now: (Nanos, f64),
    /// True nanoseconds to one of the chip's.
    tick: f64,
    levels: u32,
    changes: Vec<PinChange>,
}

impl EmulatedBoard {
    pub fn new(image: &Image, options: &SimOptions) -> Self {
        let mut random = fastrand::Rng::with_seed(options.seed).fork();
        let spread = if options.instruments == Quality::Ideal { 0.0 } else { 2.0 * random.f64() - 1.0 };
        let mut flash = Flash::new(random.fork());
        flash.install(image);
        Self {
            chip: Chip::new(flash),
            powered: false,
            supply: Volts(0.0),
            temperature: Celsius(25.0),
            crystal_offset: Ppm(CRYSTAL_TOLERANCE.0 * spread),
            now: Nanos::ZERO,
            chip_now: (Nanos::ZERO, 0.0),
            tick: 1.0,
            levels: 0,
            changes: Vec::new(),
        }
    }

    fn retune(&mut self) {
        self.tick = 1.0 + (self.crystal_offset.0 + Clock::Crystal.slowness(self.supply, self.temperature).0) * 1e-6;
    }

    /// Resets the chip. Its pads let go, and their pull-downs turn the outputs off.
    fn restart(&mut self) {
        self.chip.power_cycle();
        self.chip_now = (Nanos::ZERO, 0.0);
        self.report(self.now, 0);
    }

    fn report(&mut self, moment: Nanos, levels: u32) {
        let moved = OUTPUT_PINS.iter().filter(|(_, pin)| (levels ^ self.levels) >> pin & 1 == 1);
        self.changes.extend(moved.map(|&(line, pin)| (moment, line, levels >> pin & 1 == 1)));
        self.levels = levels;
    }
}

impl Board for EmulatedBoard {
    fn set_supply(&mut self, volts: Volts) {
        self.supply = volts;
        self.retune();
        if std::mem::replace(&mut self.powered, volts >= LOWEST_SUPPLY) && !self.powered {
            self.restart();
        }
    }

    fn set_temperature(&mut self, temperature: Celsius) {
        self.temperature = temperature;
        self.retune();
    }

    fn set_contact(&mut self, contact: Line, closed: bool) {
        let Some((_, pin)) = Line::CONTACTS.into_iter().zip(FIRST_CONTACT_PIN..).find(|&(line, _)| line == contact)
        else {
            return;
        };
        self.chip.rewire(|Wiring { grounded, .. }| *grounded = *grounded & !(1 << pin) | u32::from(closed) << pin);
    }

    fn set_knob(&mut self, position: Percent) {
        self.chip.rewire(|wiring| wiring.adc0 = position.fraction().clamp(0.0, 1.0));
    }

    fn program(&mut self, image: &Image) -> Result<()> {
        self.restart();
        self.chip.flash().install(image);
        Ok(())
    }

    fn run_until(&mut self, moment: Nanos, changes: &mut Vec<PinChange>) -> Result<()> {
        if self.powered && moment > self.now {
            let (start, fraction) = self.chip_now;
            let length = (moment - self.now).0 as f64 / self.tick + fraction;
            self.chip_now = (start + Nanos(length as i64), length.fract());
            for (at, levels) in self.chip.run_until(self.chip_now.0)? {
                // The last instruction may end a few nanoseconds past the moment.
                self.report((self.now + (at - start) * self.tick).clamp(self.now, moment), levels);
            }
        }
        self.now = self.now.max(moment);
        changes.append(&mut self.changes);
        Ok(())
    }

    fn time_awake(&self) -> Option<Nanos> {
        Some(self.chip.awake)
    }

    fn watch_sidetone(&mut self, watched: bool) {
        self.chip.rewire(|wiring| wiring.pwm_watched = watched);
    }
}
