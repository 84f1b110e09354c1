//! Relay boards, and the thread that works one so that a test never waits for a slow link.

pub mod dcttech;
mod lcus;
pub mod modbus;

use std::fmt;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use keyrig_core::error::{Error, Result};

use super::alarm::Alarm;
use super::link::Link;
use super::lock::Locks;
use crate::file::{BenchFile, RelayDriver, RelaysEntry};

/// A relay that is released sooner than this may never close.
const SHORTEST_HOLD: Duration = Duration::from_millis(15);
/// A board is checked only after this long at rest, since a check could delay a paddle.
const IDLE_CHECK: Duration = Duration::from_secs(2);
/// Longer than any driver takes to give up.
const PATIENCE: Duration = Duration::from_secs(10);

/// The set of closed relays. Bit 0 is relay 1.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Relays(pub u16);

impl Relays {
    pub const OPEN: Self = Self(0);

    pub fn is_closed(self, relay: u8) -> bool {
        self.0 >> (relay - 1) & 1 == 1
    }

    pub fn with(self, relay: u8, closed: bool) -> Self {
        Self(self.0 & !(1 << (relay - 1)) | u16::from(closed) << (relay - 1))
    }

    pub fn closed(self) -> impl Iterator<Item = u8> {
        (1..=16).filter(move |&relay| self.is_closed(relay))
    }

    /// Each relay that differs, with its new state.
    pub fn changes_to(self, to: Self) -> impl Iterator<Item = (u8, bool)> {
        Self(self.0 ^ to.0).closed().map(move |relay| (relay, to.is_closed(relay)))
    }

    /// Only relays 1 to `count`.
    pub fn first(self, count: u8) -> Self {
        Self(self.0 & u16::MAX >> (16 - count))
    }

    fn must_be(self, expected: Self) -> Result<(), String> {
        if self == expected { Ok(()) } else { Err(format!("reports {self} after being set to {expected}")) }
    }
}

impl fmt::Display for Relays {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.closed().map(|relay| relay.to_string()).collect::<Vec<_>>()[..] {
            [] => f.write_str("all relays open"),
            [one] => write!(f, "relay {one} closed"),
            many => write!(f, "relays {} closed", many.join(", ")),
        }
    }
}

/// One relay protocol.
pub trait RelayBoard: Send {
    fn identity(&self) -> String;

    /// Moves the relays that differ, as nearly together as the board can.
    fn switch(&mut self, from: Relays, to: Relays) -> Result<()>;

    /// Moves a relay that carries power, and makes as sure of it as the board allows.
    fn switch_surely(&mut self, from: Relays, relay: u8, closed: bool) -> Result<()> {
        let to = from.with(relay, closed);
        self.switch(from, to)?;
        self.confirm(to)
    }

    /// Opens every relay, whatever its state, and reads that back if the board can.
    fn open_all(&mut self) -> Result<()>;

    /// Fails if the board has gone, or says that its relays are otherwise.
    fn confirm(&mut self, expected: Relays) -> Result<()>;
}

/// Takes the board that the bench file names.
pub fn connect(file: &BenchFile, entry: &RelaysEntry, locks: &mut Locks) -> Result<Box<dyn RelayBoard>> {
    let Some(port) = &entry.port else {
        let board = dcttech::Dcttech::find(entry)?;
        if file.highest_relay() > board.count {
            let cause = format!("relay {} is wired, but the board has {}", file.highest_relay(), board.count);
            return Err(file.wrong("wires", cause, "use a larger board, or wire fewer contacts"));
        }
        locks.take(&format!("USB port {}", board.usb_port))?;
        board.claim()?;
        return Ok(Box::new(board));
    };
    let port = file.serial_port(port);
    locks.take_port(&port)?;
    let mut link = Link::serial("relays", &port, entry.baud)?;
    let pause = entry.pause.map(|pause| pause.to_std());
    Ok(if entry.driver == RelayDriver::Modbus {
        link.pause = pause.unwrap_or(modbus::pause(&link));
        Box::new(modbus::Modbus::new(link, entry.unit.unwrap_or(1), entry.count()))
    } else {
        link.pause = pause.unwrap_or(lcus::PAUSE);
        Box::new(lcus::Lcus::new(link, entry.count()))
    })
}

enum Order {
    Switch(Vec<(u8, bool)>),
    SwitchSurely { relay: u8, closed: bool, reply: Sender<Result<()>> },
    OpenAll(Sender<Result<()>>),
}

/// Hands orders to the thread that owns the board. Its troubles go to the alarm.
pub struct RelayWorker {
    orders: Sender<Order>,
    pub identity: String,
}

impl RelayWorker {
    pub fn spawn(board: Box<dyn RelayBoard>, alarm: Alarm) -> Self {
        let (orders, inbox) = mpsc::channel();
        let identity = board.identity();
        thread::spawn(move || work(board, &inbox, &alarm));
        Self { orders, identity }
    }

    /// Returns at once.
    pub fn switch(&self, changes: Vec<(u8, bool)>) -> Result<()> {
        self.orders.send(Order::Switch(changes)).map_err(|_| self.lost())
    }

    /// Moves a relay that carries power, and waits until the board has made sure of it.
    pub fn switch_surely(&self, relay: u8, closed: bool) -> Result<()> {
        let (reply, outcome) = mpsc::channel();
        self.orders.send(Order::SwitchSurely { relay, closed, reply }).ok();
        outcome.recv_timeout(PATIENCE).unwrap_or_else(|_| Err(self.lost()))
    }

    /// Starts opening every relay. The function returned waits for the outcome.
    pub fn open_all(&self) -> impl FnOnce() -> Result<()> {
        let (reply, outcome) = mpsc::channel();
        self.orders.send(Order::OpenAll(reply)).ok();
        move || outcome.recv_timeout(PATIENCE).unwrap_or_else(|_| Err(self.lost()))
    }

    fn lost(&self) -> Error {
        Error::bench(&self.identity, "its driver has stopped", "unplug the board, plug it in and run again")
    }
}

fn work(mut board: Box<dyn RelayBoard>, inbox: &Receiver<Order>, alarm: &Alarm) {
    let mut state = Relays::OPEN;
    let mut held_until = [Instant::now(); 17];
    loop {
        let outcome = match inbox.recv_timeout(IDLE_CHECK) {
            Err(RecvTimeoutError::Disconnected) => return,
            Ok(Order::OpenAll(reply)) => {
                state = Relays::OPEN;
                reply.send(board.open_all()).ok();
                Ok(())
            }
            // Nothing may close again behind the guard's back.
            _ if alarm.check().is_err() => Ok(()),
            Err(RecvTimeoutError::Timeout) => board.confirm(state),
            Ok(Order::SwitchSurely { relay, closed, reply }) => {
                let outcome = board.switch_surely(state, relay, closed);
                state = state.with(relay, closed);
                reply.send(outcome).ok();
                Ok(())
            }
            Ok(Order::Switch(changes)) => {
                let from = state;
                state = changes.iter().fold(from, |relays, &(relay, closed)| relays.with(relay, closed));
                let moving = || from.changes_to(state).map(|(relay, _)| usize::from(relay));
                if let Some(ready) = moving().map(|relay| held_until[relay]).max() {
                    thread::sleep(ready.saturating_duration_since(Instant::now()));
                }
                moving().for_each(|relay| held_until[relay] = Instant::now() + SHORTEST_HOLD);
                board.switch(from, state)
            }
        };
        alarm.raise_if(outcome);
    }
}
