//! A chip and what is wired to it. Each power-up is a new emulator process, so nothing but the
//! chip's [`Memory`] can survive a power cycle.

use std::collections::VecDeque;

use keyrig_core::error::{Error, Result};
use keyrig_core::line::Line;
use keyrig_core::units::{Celsius, Nanos, Percent, Volts};

use super::memory::Memory;
use super::process::{Launcher, Process, fault};
use super::protocol::{Answer, Order};
use crate::HostPort;
use crate::board::{Board, PinChange};
use crate::file::ChipEntry;
use crate::image::Image;

/// The most that is asked for at once, so that a slow emulator is not taken for a hung one.
const LONGEST_RUN: Nanos = Nanos::millis(100);
/// An instruction that begins before the end of a run may end after it, by this much on the slowest clock.
const MOST_OVERRUN: Nanos = Nanos::millis(20);
/// In one run: a square wave of 250 kHz, which is no keyer's line.
const MOST_EDGES_AT_ONCE: usize = 50_000;
/// In one power-up: an hour of sidetone three times over. A test holds them all in memory.
const MOST_EDGES: usize = 20_000_000;
/// Of the emulator's notes, so many different ones are kept.
const MOST_NOTES: usize = 10;

pub struct ChipBoard {
    chip: ChipEntry,
    launcher: Launcher,
    pub memory: Memory,
    /// The emulator, while there is power.
    process: Option<Process>,
    /// What went wrong in a setter, until it can be reported.
    trouble: Option<Error>,
    now: Nanos,
    powered_at: Nanos,
    /// The chip's time at the last edge.
    last_edge: Nanos,
    /// How many there have been since power-up.
    edges: usize,
    closed: Vec<Line>,
    /// Changes that have not been handed on, some of them just beyond `now`.
    changes: VecDeque<PinChange>,
    port_is_open: bool,
    replies: Vec<(Nanos, u8)>,
    notes: Vec<String>,
    /// Since when it has had power, and has neither slept nor been touched.
    awake_since: Nanos,
    longest_awake: Nanos,
}

impl ChipBoard {
    pub fn new(chip: ChipEntry, launcher: Launcher, memory: Memory) -> Self {
        Self {
            chip,
            launcher,
            memory,
            process: None,
            trouble: None,
            now: Nanos::ZERO,
            powered_at: Nanos::ZERO,
            last_edge: Nanos::ZERO,
            edges: 0,
            closed: Vec::new(),
            changes: VecDeque::new(),
            port_is_open: false,
            replies: Vec::new(),
            notes: Vec::new(),
            awake_since: Nanos::ZERO,
            longest_awake: Nanos::ZERO,
        }
    }

    /// Has the emulator look at the chip, the firmware and the pins without running anything.
    /// Returns the name that it gives itself.
    pub fn try_out(&mut self) -> Result<String> {
        let mut process = self.start()?;
        self.chip.analog_pins().for_each(|pin| process.tell(&Order::Pull(pin, 0.5)));
        let answers = process.ask(&Order::Off)?;
        let name = answers.iter().find_map(|answer| match answer {
            Answer::Emulator(name) => Some(name.clone()),
            _ => None,
        });
        self.memory.take_back(answers)?;
        name.ok_or_else(|| fault("did not give its name"))
    }

    fn start(&self) -> Result<Process> {
        let mut process = self.launcher.start()?;
        process.tell(&Order::Chip(&self.chip.kind, self.chip.clock));
        self.memory.hand_to(&mut process);
        self.chip.pulls(&self.closed).into_iter().for_each(|(pin, part)| process.tell(&Order::Pull(pin, part)));
        self.chip.outputs().for_each(|(_, wire)| process.tell(&Order::Watch(&wire.pin)));
        self.chip.host.iter().for_each(|port| process.tell(&Order::Port(port, self.port_is_open)));
        Ok(process)
    }

    fn switch_on(&mut self) -> Result<()> {
        if self.process.is_none() {
            self.process = Some(self.start()?);
            (self.powered_at, self.last_edge, self.edges) = (self.now, Nanos::ZERO, 0);
        }
        Ok(())
    }

    fn switch_off(&mut self) -> Result<()> {
        let Some(mut process) = self.process.take() else { return Ok(()) };
        self.changes.retain(|&(moment, ..)| moment <= self.now);
        self.changes.extend(self.chip.outputs().map(|(line, _)| (self.now, line, false)));
        self.memory.take_back(process.ask(&Order::Off)?)
    }

    /// Changes the wiring, and tells a running chip of the pins that this moves.
    fn rewire(&mut self, change: impl FnOnce(&mut ChipEntry, &mut Vec<Line>)) {
        let before: Vec<f64> = self.chip.pulls(&self.closed).into_iter().map(|(_, part)| part).collect();
        change(&mut self.chip, &mut self.closed);
        let Some(process) = &mut self.process else { return };
        for ((pin, part), _) in self.chip.pulls(&self.closed).into_iter().zip(before).filter(|(new, old)| new.1 != *old)
        {
            process.tell(&Order::Pull(pin, part));
        }
    }

    fn run_chip_to(&mut self, moment: Nanos) -> Result<()> {
        let Some(process) = &mut self.process else { return Ok(()) };
        let (begin, end) = (self.now - self.powered_at, moment - self.powered_at);
        let answers = process.ask(&Order::Run(end))?;
        let is_awake = answers.iter().any(|answer| matches!(answer, Answer::Awake));
        self.awake_since = if is_awake { self.awake_since.max(self.powered_at) } else { moment };
        self.longest_awake = self.longest_awake.max(moment - self.awake_since);
        self.edges += answers.len() - usize::from(is_awake);
        if answers.len() > MOST_EDGES_AT_ONCE || self.edges > MOST_EDGES {
            let fix = "check `chip.pins`, and leave out a pin that carries a clock or fast PWM";
            return Err(Error::bench("emulator", "reports far more edges than a keyer's lines have", fix));
        }
        for answer in answers {
            if let Answer::Byte(at, byte) = answer
                && self.port_is_open
            {
                self.replies.push((self.powered_at + at.clamp(begin, end), byte));
            }
            if let Answer::Note(note) = &answer
                && !self.notes.contains(note)
                && self.notes.len() < MOST_NOTES
            {
                self.notes.push(note.clone());
            }
            let Answer::Edge { at, pin, high } = answer else { continue };
            if at < self.last_edge.max(begin - MOST_OVERRUN) || at > end + MOST_OVERRUN {
                return Err(fault(format!("reported an edge at {at}, out of order in a run from {begin} to {end}")));
            }
            self.last_edge = at;
            let wired = self.chip.outputs().find(|(_, wire)| wire.pin == pin);
            let (line, wire) =
                wired.ok_or_else(|| fault(format!("reported an edge on {pin}, which is not watched")))?;
            self.changes.push_back((self.powered_at + at.max(begin), line, wire.is_active(high)));
        }
        Ok(())
    }
}

impl Board for ChipBoard {
    fn set_supply(&mut self, volts: Volts) {
        let runs = volts.0 > 0.0 && volts >= self.chip.least_volts;
        let switched = if runs { self.switch_on() } else { self.switch_off() };
        self.trouble = self.trouble.take().or(switched.err());
    }

    fn check(&mut self) -> Result<()> {
        self.trouble.take().map_or(Ok(()), Err)
    }

    fn notes(&self) -> &[String] {
        &self.notes
    }

    fn longest_awake(&self) -> Nanos {
        self.longest_awake
    }

    fn set_temperature(&mut self, _: Celsius) {}

    fn set_contact(&mut self, contact: Line, closed: bool) {
        self.awake_since = self.now;
        self.rewire(|_, contacts| {
            contacts.retain(|&other| other != contact);
            contacts.extend(closed.then_some(contact));
        });
    }

    fn set_knob(&mut self, position: Percent) {
        self.rewire(|chip, _| chip.knob.iter_mut().for_each(|knob| knob.at = position));
    }

    fn host_port(&mut self) -> Option<&mut dyn HostPort> {
        if self.chip.host.is_some() { Some(self) } else { None }
    }

    fn program(&mut self, image: &Image) -> Result<()> {
        let had_power = self.process.is_some();
        self.switch_off()?;
        self.memory.program(image.pieces());
        if had_power { self.switch_on() } else { Ok(()) }
    }

    fn run_until(&mut self, moment: Nanos, changes: &mut Vec<PinChange>) -> Result<()> {
        while self.now < moment {
            let next = moment.min(self.now + LONGEST_RUN);
            // An emulator that has failed is ended at once, and is asked nothing more.
            self.run_chip_to(next).inspect_err(|_| self.process = None)?;
            self.now = next;
        }
        changes.extend(std::iter::from_fn(|| self.changes.pop_front_if(|(at, ..)| *at <= moment)));
        Ok(())
    }

    fn watch_sidetone(&mut self, _: bool) {}
}

impl HostPort for ChipBoard {
    fn set_open(&mut self, open: bool) -> Result<()> {
        self.port_is_open = open;
        if let (Some(process), Some(port)) = (&mut self.process, &self.chip.host) {
            process.tell(&Order::Port(port, open));
        }
        Ok(())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.process.iter_mut().for_each(|process| process.tell(&Order::Send(bytes)));
        Ok(())
    }

    fn take_replies(&mut self) -> Result<Vec<(Nanos, u8)>> {
        Ok(std::mem::take(&mut self.replies))
    }
}

impl Drop for ChipBoard {
    fn drop(&mut self) {
        // A run has switched off already, and has heard of any failure.
        let _ = self.switch_off();
    }
}
