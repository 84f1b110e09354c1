//! The firmware library on a modelled board: a clock, a flash, and pins.

use keyrig_core::error::Result;
use keyrig_core::line::Line;
use keyrig_core::units::{Celsius, Hertz, Nanos, Percent, Ppm, Volts};
use keyrig_firmware::layout::{CONFIGURATION, STORAGE};
use keyrig_firmware::{Config, Inputs, Micros, Outputs, Store};

use super::faulty::FaultyKeyer;
use super::faulty_host::FaultyPort;
use super::flash::Flash;
use super::{Clock, Fault, Quality, SimOptions};
use crate::HostPort;
use crate::board::{Board, PinChange};
use crate::image::Image;

const BOOT_TIME: Nanos = Nanos::millis(10);
/// What the Pico spends on one turn of its main loop.
const ONE_WAKE: Nanos = Nanos::micros(50);
/// The least that a Raspberry Pi Pico's VSYS runs on.
const LOWEST_SUPPLY: Volts = Volts(1.8);
const LOWEST_SUPPLY_WITH_BROWN_OUT: Volts = Volts(3.2);
/// How far from true a crystal is cut.
const CLOCK_TOLERANCE: Ppm = Ppm(30.0);

enum State {
    Off,
    Booting { until: Nanos },
    Running(Box<FaultyKeyer>),
}

/// The board's own time: a straight line through one pair of moments.
#[derive(Clone, Copy)]
struct Timer {
    true_moment: Nanos,
    shown: Nanos,
    /// True seconds to one of the board's.
    tick: f64,
}

impl Timer {
    fn shown_at(self, moment: Nanos) -> Nanos {
        self.shown + (moment - self.true_moment) * self.tick.recip()
    }

    fn reaches(self, shown: Micros) -> Nanos {
        // The nanosecond makes sure that the timer shows at least that much by then.
        self.true_moment + (Nanos::micros(shown.0 as i64) - self.shown) * self.tick + Nanos(1)
    }
}

pub struct ModelBoard {
    fault: Option<Fault>,
    clock: Clock,
    clock_offset: Ppm,
    configuration: Vec<u8>,
    storage: Store<Flash>,
    supply: Volts,
    temperature: Celsius,
    inputs: Inputs,
    state: State,
    now: Nanos,
    timer: Timer,
    pins: [bool; 6],
    tone_hz: u16,
    next_tone_edge: Option<Nanos>,
    sidetone_watched: bool,
    awake: Nanos,
    changes: Vec<PinChange>,
    port: FaultyPort,
}

impl ModelBoard {
    pub(super) fn new(options: &SimOptions) -> Self {
        let spread = if options.instruments == Quality::Ideal { 0.0 } else { 2.0 * options.random(3).f64() - 1.0 };
        Self {
            fault: options.fault,
            clock: options.board_clock(),
            clock_offset: Ppm(CLOCK_TOLERANCE.0 * spread),
            configuration: Vec::new(),
            storage: Store(Flash::blank()),
            supply: Volts(0.0),
            temperature: Celsius(25.0),
            inputs: Inputs::default(),
            state: State::Off,
            now: Nanos::ZERO,
            timer: Timer { true_moment: Nanos::ZERO, shown: Nanos::ZERO, tick: 1.0 },
            pins: [false; 6],
            tone_hz: 0,
            next_tone_edge: None,
            sidetone_watched: true,
            awake: Nanos::ZERO,
            changes: Vec::new(),
            port: FaultyPort::new(options.fault),
        }
    }

    fn restart(&mut self) {
        self.state = State::Booting { until: self.now + BOOT_TIME };
        self.service();
    }

    /// Does what the board's main loop does when it wakes.
    fn service(&mut self) {
        let lowest = if self.fault == Some(Fault::BrownOut) { LOWEST_SUPPLY_WITH_BROWN_OUT } else { LOWEST_SUPPLY };
        let shown = self.timer.shown_at(self.now);
        let micros = Micros(shown.0.unsigned_abs() / 1_000);
        match self.state {
            _ if self.supply < lowest => self.state = State::Off,
            State::Off => self.state = State::Booting { until: self.now + BOOT_TIME },
            State::Booting { until } if until <= self.now => {
                let config = Config::decode(&self.configuration).unwrap_or_default();
                let saved = (!self.storage.0.is_blank()).then(|| self.storage.load());
                self.port.restart();
                self.state = State::Running(Box::new(FaultyKeyer::new(self.fault, config, saved, micros, self.inputs)));
            }
            _ => {}
        }
        let State::Running(keyer) = &mut self.state else { return self.drive(Outputs::default()) };
        self.awake += ONE_WAKE;
        let (inputs, port) = (self.port.disturb_knob(self.inputs, self.now), &mut self.port);
        let outputs = keyer.update(micros, inputs, &mut self.storage, |engine, now| port.feed(engine, now));
        port.collect(keyer.engine(), self.now);
        let slowness = self.clock_offset.0 + self.clock.slowness(self.supply, self.temperature).0;
        let tick = (1.0 + slowness * 1e-6) * keyer.tick_error();
        if tick != self.timer.tick {
            self.timer = Timer { true_moment: self.now, shown, tick };
        }
        self.drive(outputs);
    }

    fn drive(&mut self, outputs: Outputs) {
        let key = match self.fault {
            Some(Fault::KeyOpen) => false,
            Some(Fault::KeyShorted) => true,
            _ => outputs.key,
        };
        self.set_pin(Line::Ptt, outputs.ptt && self.fault != Some(Fault::PttOpen));
        self.set_pin(Line::Key, key);
        self.set_pin(Line::Ptt2, outputs.ptt);
        self.set_pin(Line::Key2, outputs.key);
        self.set_pin(Line::SignalLed, outputs.signal_led);
        let tone_hz = if self.sidetone_watched && self.fault != Some(Fault::NoSidetone) { outputs.tone_hz } else { 0 };
        if tone_hz != self.tone_hz {
            self.tone_hz = tone_hz;
            self.sound(tone_hz > 0);
        }
    }

    fn sound(&mut self, high: bool) {
        let rests_high =
            self.tone_hz == 0 && self.fault == Some(Fault::SidetoneRestsHigh) && self.supply >= LOWEST_SUPPLY;
        self.set_pin(Line::Sidetone, high || rests_high);
        self.next_tone_edge =
            (self.tone_hz > 0).then(|| self.now + Hertz(f64::from(self.tone_hz)).period() * (self.timer.tick / 2.0));
    }

    fn set_pin(&mut self, line: Line, active: bool) {
        if std::mem::replace(&mut self.pins[line as usize], active) != active {
            self.changes.push((self.now, line, active));
        }
    }

    fn next_wake(&self) -> Option<Nanos> {
        match &self.state {
            State::Off => None,
            State::Booting { until } => Some(*until),
            State::Running(keyer) => keyer.deadline().map(|deadline| self.timer.reaches(deadline).max(self.now)),
        }
    }
}

impl Board for ModelBoard {
    fn set_supply(&mut self, volts: Volts) {
        self.supply = volts;
        self.service();
    }

    fn set_temperature(&mut self, temperature: Celsius) {
        if std::mem::replace(&mut self.temperature, temperature) != temperature {
            self.service();
        }
    }

    fn set_contact(&mut self, contact: Line, closed: bool) {
        if let Some(index) = Line::CONTACTS.iter().position(|&line| line == contact) {
            self.inputs.closed[index] = closed;
            self.service();
        }
    }

    fn set_knob(&mut self, position: Percent) {
        self.inputs.knob = (position.fraction().clamp(0.0, 1.0) * f64::from(Inputs::KNOB_FULL_SCALE)).round() as u16;
        self.service();
    }

    fn host_port(&mut self) -> Option<&mut dyn HostPort> {
        Some(self)
    }

    fn program(&mut self, image: &Image) -> Result<()> {
        // The engine is built in, so the image's program is passed over.
        if let Some(configuration) = image.sector(CONFIGURATION.start) {
            self.configuration = configuration.to_vec();
        }
        if image.sector(STORAGE.start).is_some() {
            self.storage = Store(Flash::blank());
        }
        self.restart();
        Ok(())
    }

    fn run_until(&mut self, moment: Nanos, changes: &mut Vec<PinChange>) -> Result<()> {
        if self.fault == Some(Fault::NeverSleeps) && !matches!(self.state, State::Off) {
            self.awake += moment - self.now;
        }
        loop {
            let wake = self.next_wake().filter(|&wake| wake <= moment);
            while let Some(edge) = self.next_tone_edge.filter(|&edge| edge < wake.unwrap_or(moment)) {
                self.now = edge;
                self.sound(!self.pins[Line::Sidetone as usize]);
            }
            self.now = wake.unwrap_or(moment).max(self.now);
            if wake.is_none() {
                changes.append(&mut self.changes);
                return Ok(());
            }
            self.service();
        }
    }

    fn time_awake(&self) -> Option<Nanos> {
        Some(self.awake)
    }

    fn watch_sidetone(&mut self, watched: bool) {
        self.sidetone_watched = watched;
        self.service();
    }
}

impl HostPort for ModelBoard {
    fn set_open(&mut self, open: bool) -> Result<()> {
        self.port.set_open(open, self.now);
        self.service();
        Ok(())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.port.write(bytes, self.now);
        self.service();
        Ok(())
    }

    fn take_replies(&mut self) -> Result<Vec<(Nanos, u8)>> {
        Ok(std::mem::take(&mut self.port.replies))
    }
}
