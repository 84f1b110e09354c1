//! What the stand-ins share: the wiring, the wall clock, the state of relays and supply, and the mishaps.

use std::io;
use std::sync::mpsc::Sender;
use std::sync::{Mutex, MutexGuard};
use std::time::Instant;

use keyrig_core::error::Error;
use keyrig_core::line::Line;
use keyrig_core::units::{Amps, Nanos, Volts};

use super::mishap::Mishap;
use crate::drivers::lock::hold;
use crate::drivers::relay_board::Relays;

/// What a keyer draws.
const LOAD: Amps = Amps(0.012);
/// What is left across a shorted keyer.
const SHORTED: Volts = Volts(0.3);

/// The relay after the eight contacts.
pub const CUTOFF: u8 = 9;

/// The lines, in the order of the analyzer's channels.
pub fn lines() -> impl Iterator<Item = Line> {
    Line::OUTPUTS.into_iter().chain(Line::CONTACTS)
}

/// Open collectors and contacts pull to ground.
pub fn is_active_low(line: Line) -> bool {
    !matches!(line, Line::Sidetone | Line::SignalLed)
}

pub fn trouble(error: io::Error) -> Error {
    Error::bench("rehearsal", error, "run where pseudo-terminals, loopback sockets and temporary files are allowed")
}

/// A stretch of the analyzer's inputs: the levels that hold up to each moment.
#[derive(Debug, Clone)]
pub struct Slice {
    pub start: Nanos,
    pub runs: Vec<(u16, Nanos)>,
}

/// How the instruments are set.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Panel {
    /// As the board was told, and as it reports them.
    pub relays: Relays,
    pub coils_have_supply: bool,
    pub output_on: bool,
    pub volts: Volts,
    pub current_limit: Amps,
    /// The relay in the supply's lead, if there is one.
    pub cutoff: Option<u8>,
    pub shorted: bool,
}

impl Panel {
    /// The relays that really are closed.
    pub fn contacts(&self) -> Relays {
        if self.coils_have_supply { self.relays } else { Relays::OPEN }
    }

    pub fn keyer_connected(&self) -> bool {
        self.output_on && self.cutoff.is_none_or(|relay| self.contacts().is_closed(relay))
    }

    pub fn limiting(&self) -> bool {
        self.keyer_connected() && self.shorted
    }

    /// What the supply's meters show.
    pub fn meters(&self) -> (Volts, Amps) {
        match (self.output_on, self.keyer_connected()) {
            _ if self.limiting() => (SHORTED, self.current_limit),
            (_, true) => (self.volts, LOAD),
            (true, false) => (self.volts, Amps(0.0)),
            (false, false) => (Volts(0.0), Amps(0.0)),
        }
    }

    pub fn keyer_volts(&self) -> Volts {
        if self.keyer_connected() { self.meters().0 } else { Volts(0.0) }
    }
}

struct State {
    panel: Panel,
    /// Each new setting with its moment, until the world takes it.
    changes: Vec<(Nanos, Panel)>,
    mishaps: Vec<Mishap>,
}

/// Shared by every thread of a rehearsal.
pub struct Backplane {
    epoch: Instant,
    state: Mutex<State>,
    /// One for each running capture.
    listeners: Mutex<Vec<Sender<Slice>>>,
}

impl Backplane {
    pub fn new(panel: Panel) -> Self {
        let state = State { panel, changes: vec![(Nanos::ZERO, panel)], mishaps: Vec::new() };
        Self { epoch: Instant::now(), state: Mutex::new(state), listeners: Mutex::default() }
    }

    pub fn now(&self) -> Nanos {
        self.epoch.elapsed().into()
    }

    pub fn panel(&self) -> Panel {
        hold(&self.state).panel
    }

    /// Changes a setting, as of the moment `at`.
    pub fn set(&self, at: Nanos, change: impl FnOnce(&mut Panel)) {
        let State { panel, changes, .. } = &mut *hold(&self.state);
        let before = *panel;
        change(panel);
        if *panel != before {
            changes.push((at, *panel));
        }
    }

    pub fn take_changes(&self) -> Vec<(Nanos, Panel)> {
        std::mem::take(&mut hold(&self.state).changes)
    }

    pub fn strike(&self, mishap: Mishap) {
        hold(&self.state).mishaps.push(mishap);
    }

    pub fn suffers(&self, mishap: Mishap) -> bool {
        hold(&self.state).mishaps.contains(&mishap)
    }

    /// Whether a mishap that happens once is due. It is then over.
    pub fn suffers_once(&self, mishap: Mishap) -> bool {
        let mishaps = &mut hold(&self.state).mishaps;
        mishaps.iter().position(|&due| due == mishap).map(|index| mishaps.remove(index)).is_some()
    }

    pub fn listeners(&self) -> MutexGuard<'_, Vec<Sender<Slice>>> {
        hold(&self.listeners)
    }
}
