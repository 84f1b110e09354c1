//! The modelled board's serial port, with the faults of WinKeyer emulations built round the engine.
//! They change the bytes on their way in or out.

use keyrig_core::host::{ABORT, OPEN, SET_SPEED, Status};
use keyrig_core::morse::{self, Symbol};
use keyrig_core::units::Nanos;
use keyrig_firmware::{Inputs, Keyer, Micros};

use super::Fault;

const QUEUED_SPEED: u8 = 0x1C;
const QUEUED_HIGH_SPEED: u8 = 0x1D;
const QUEUED_NOTHING: u8 = 0x1F;
const IDLE: u8 = 0xC0;
/// What an Arduino's boot loader takes.
const RESTART: Nanos = Nanos::millis(1_500);
/// Two words a minute on a usual knob, and how often the reading strays by that.
const WANDER: (u16, Nanos) = (270, Nanos::millis(400));

#[derive(Default)]
pub struct FaultyPort {
    fault: Option<Fault>,
    opened_at: Option<Nanos>,
    /// What the engine has yet to be told of.
    unread: Vec<u8>,
    has_hung_up: bool,
    /// For the host to take.
    pub replies: Vec<(Nanos, u8)>,
    last_byte: u8,
    sessions: u32,
    queued_speed: Option<u8>,
    status: Option<Status>,
}

impl FaultyPort {
    pub fn new(fault: Option<Fault>) -> Self {
        Self { fault, ..Self::default() }
    }

    /// What was sent to a keyer without power is lost.
    pub fn restart(&mut self) {
        *self = Self { opened_at: self.opened_at, replies: std::mem::take(&mut self.replies), ..Self::new(self.fault) };
    }

    pub fn set_open(&mut self, open: bool, now: Nanos) {
        (self.opened_at, self.has_hung_up) = (open.then_some(now), !open);
    }

    pub fn write(&mut self, bytes: &[u8], now: Nanos) {
        if self.fault == Some(Fault::ResetsOnOpen) && self.opened_at.is_some_and(|opened| now < opened + RESTART) {
            return;
        }
        for &byte in bytes {
            let pair = [std::mem::replace(&mut self.last_byte, byte), byte];
            self.sessions += u32::from(pair == OPEN);
            if pair[0] == QUEUED_SPEED {
                self.queued_speed = Some(byte);
            }
            match (self.fault, pair, self.queued_speed) {
                (Some(Fault::AbortKeepsSpeed), [_, ABORT], Some(wpm)) => self.unread.extend([ABORT, SET_SPEED, wpm]),
                (Some(Fault::KnobIgnored), [SET_SPEED, 0], _) => self.unread.push(20),
                (Some(Fault::LetterLost), [_, b'P'], _) => self.unread.push(QUEUED_NOTHING),
                (Some(Fault::ZeroWrecksSpeed), [QUEUED_HIGH_SPEED, 0], _) => self.unread.extend([0, QUEUED_SPEED, 5]),
                (Some(Fault::DeafUntilReopened), [_, b'A'..=b'Z'], _) if self.sessions < 2 && pair[0] != 0x04 => {
                    self.unread.push(QUEUED_NOTHING)
                }
                _ => self.unread.push(byte),
            }
        }
    }

    /// Each engine of a faulty keyer is told the same.
    pub fn feed(&self, engine: &mut Keyer, now: Micros) {
        self.unread.iter().for_each(|&byte| engine.receive(now, byte));
        if self.has_hung_up {
            engine.hang_up(now);
        }
    }

    /// Takes the engine's replies, once it has been fed.
    pub fn collect(&mut self, engine: &mut Keyer, now: Nanos) {
        self.unread.clear();
        self.has_hung_up = false;
        while let Some(reply) = engine.take_reply() {
            self.status = Status::of(reply).or(self.status);
            let bytes = match (self.fault, reply) {
                _ if self.opened_at.is_none() => Vec::new(),
                (Some(Fault::NoEcho), b' '..0x80) | (Some(Fault::NeverIdle), IDLE) => Vec::new(),
                (Some(Fault::PaddleEchoSplits), b'A'..=b'Z') if self.status.is_some_and(Status::is_broken_in) => {
                    elements_of(reply)
                }
                _ => vec![reply],
            };
            self.replies.extend(bytes.into_iter().map(|byte| (now, byte)));
        }
    }

    pub fn disturb_knob(&self, inputs: Inputs, now: Nanos) -> Inputs {
        let (step, period) = WANDER;
        let strays = self.fault == Some(Fault::KnobWanders)
            && self.status.is_some_and(Status::is_busy)
            && now.0 / period.0 % 2 == 1;
        Inputs { knob: inputs.knob + if strays { step } else { 0 }, ..inputs }
    }
}

/// An E for each dit of a letter, and a T for each dah.
fn elements_of(letter: u8) -> Vec<u8> {
    match morse::parse(&char::from(letter).to_string()).as_deref() {
        Ok([Symbol::Letter(code)]) => code.bytes().map(|element| if element == b'.' { b'E' } else { b'T' }).collect(),
        _ => Vec::new(),
    }
}
