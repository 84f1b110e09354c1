//! The simulated keyer and its wiring, run along with the wall clock.
//!
//! The board keeps its own exact time. Only when a command arrives, and when samples are
//! delivered, depends on the host.

use std::collections::{BTreeMap, VecDeque};

use keyrig_core::error::Result;
use keyrig_core::line::Line;
use keyrig_core::units::{Nanos, Volts};

use super::backplane::{Backplane, Panel, Slice, is_active_low, lines};
use super::log::{Entry, Log};
use super::mishap::Mishap;
use super::options::Options;
use crate::board::Board;
use crate::drivers::relay_board::Relays;
use crate::sim::{Climate, Inputs, RelayModel, SimOptions};

const GLITCH: Nanos = Nanos::micros(20);
const GLITCH_EVERY: Nanos = Nanos::millis(150);

enum Event {
    Contact(Line, bool),
    Supply(Volts),
}

/// A board, the contacts that are on their way to it, and the analyzer's leads.
pub struct World {
    pub board: Box<dyn Board>,
    relay_model: RelayModel,
    climate: Climate,
    inputs: Inputs,
    now: Nanos,
    relays: Relays,
    /// When each contact will have come to rest. It cannot move again before that.
    settled: BTreeMap<Line, Nanos>,
    /// In time order.
    coming: VecDeque<(Nanos, Event)>,
    /// A bit for each line that is active, in the order of [`lines`].
    active: u16,
    powered: bool,
    next_glitch: Nanos,
    leads: Leads,
}

impl World {
    pub fn new(mut board: Box<dyn Board>, sim: &SimOptions, options: &Options) -> Self {
        board.watch_sidetone(true);
        Self {
            board,
            relay_model: RelayModel::new(sim),
            climate: sim.climate,
            inputs: sim.inputs.unwrap_or(Inputs::PulledUp),
            now: Nanos::ZERO,
            relays: Relays::OPEN,
            settled: BTreeMap::new(),
            coming: VecDeque::new(),
            active: 0,
            powered: false,
            next_glitch: Nanos::ZERO,
            leads: Leads::new(options),
        }
    }

    /// Runs up to the wall clock, and hands what happened to each running capture.
    pub fn catch_up(&mut self, backplane: &Backplane, log: &Log) -> Result<()> {
        let (start, end) = (self.now, backplane.now());
        for (at, panel) in backplane.take_changes() {
            self.schedule(at, panel);
            log.add(at, Entry::Set(panel));
        }
        self.board.set_temperature(self.climate.board(start));
        let stuck = if backplane.suffers(Mishap::KeyStuck) { bit(Line::Key) } else { 0 };
        let (mut runs, mut changes) = (Vec::new(), Vec::new());
        while self.now < end {
            self.now = self.coming.front().map_or(end, |&(at, _)| at.min(end));
            self.board.run_until(self.now, &mut changes)?;
            for (at, line, active) in changes.drain(..) {
                runs.push((self.levels(stuck), at.max(start)));
                self.set_active(line, active);
            }
            while let Some((at, event)) = self.coming.pop_front_if(|(at, _)| *at <= self.now) {
                runs.push((self.levels(stuck), at.max(start)));
                match event {
                    Event::Contact(line, closed) => {
                        self.board.set_contact(line, closed);
                        self.set_active(line, closed);
                    }
                    Event::Supply(volts) => {
                        self.board.set_supply(volts);
                        self.powered = volts.0 > 0.0;
                    }
                }
            }
        }
        let levels = self.levels(stuck);
        let still_since = runs.last().map_or(start, |&(_, until)| until);
        if backplane.suffers(Mishap::AnalyzerGarble) && end > self.next_glitch && still_since < end - GLITCH * 2.0 {
            runs.extend([(levels, end - GLITCH * 2.0), (levels ^ bit(Line::Dit), end - GLITCH)]);
            self.next_glitch = end + GLITCH_EVERY;
        }
        runs.push((levels, end));
        let slice = Slice { start, runs };
        backplane.listeners().retain(|listener| listener.send(slice.clone()).is_ok());
        Ok(())
    }

    fn set_active(&mut self, line: Line, active: bool) {
        self.active = with(self.active, line, active);
    }

    /// What the analyzer's inputs see. The `stuck` lines are active for as long as there is power.
    fn levels(&self, stuck: u16) -> u16 {
        let stray = |bits, line| self.inputs.unpowered(line, self.now).map_or(bits, |active| with(bits, line, active));
        self.leads.levels(if self.powered { self.active | stuck } else { lines().fold(self.active, stray) })
    }

    fn schedule(&mut self, at: Nanos, panel: Panel) {
        let at = at.max(self.now);
        self.insert(at, Event::Supply(panel.keyer_volts()));
        for (relay, closed) in self.relays.changes_to(panel.contacts()) {
            let Some(&line) = Line::CONTACTS.get(usize::from(relay) - 1) else { continue };
            let start = at.max(self.settled.get(&line).copied().unwrap_or_default());
            for (delay, closed) in self.relay_model.edges(closed) {
                self.insert(start + delay, Event::Contact(line, closed));
                self.settled.insert(line, start + delay);
            }
        }
        self.relays = panel.contacts();
    }

    fn insert(&mut self, at: Nanos, event: Event) {
        self.coming.insert(self.coming.partition_point(|(other, _)| *other <= at), (at, event));
    }
}

fn bit(line: Line) -> u16 {
    lines().position(|other| other == line).map_or(0, |index| 1 << index)
}

fn with(bits: u16, line: Line, active: bool) -> u16 {
    bits & !bit(line) | if active { bit(line) } else { 0 }
}

/// How the lines reach the analyzer's inputs.
struct Leads {
    inverted: u16,
    swaps: Vec<(u16, u16)>,
    dead: u16,
}

impl Leads {
    fn new(options: &Options) -> Self {
        let bits = |lines: &[Line]| lines.iter().fold(0, |bits, &line| bits | bit(line));
        Self {
            inverted: bits(&lines().filter(|&line| is_active_low(line)).collect::<Vec<_>>()) ^ bits(&options.invert),
            swaps: options.swap.iter().map(|&(first, second)| (bit(first), bit(second))).collect(),
            dead: bits(&options.dead),
        }
    }

    /// An input without a lead is pulled high.
    fn levels(&self, active: u16) -> u16 {
        let swap = |levels: u16, &(first, second): &(u16, u16)| {
            if (levels & first == 0) == (levels & second == 0) { levels } else { levels ^ first ^ second }
        };
        self.swaps.iter().fold(active ^ self.inverted, swap) | self.dead
    }
}
