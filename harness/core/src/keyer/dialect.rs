//! How to make a keyer do things: its buttons, commands and waits. The runner follows this.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::line::Line;
use crate::units::{Nanos, Span, Wpm};

/// How one kind of keyer is worked.
#[derive(Debug, Clone, PartialEq, Deserialize)]
pub struct Dialect {
    /// From power-up until it answers its contacts.
    pub boot: Nanos,
    /// How long a short press lasts, and the rest after it.
    pub press: Nanos,
    /// From a press or from power-up to the start of a message, at the most.
    pub message_starts: Nanos,
    /// How long it takes to notice that its knob has moved.
    pub knob_is_read: Nanos,
    /// The contact that stops a message.
    pub stop: Line,
    /// Its command mode and its recording, if it has them.
    pub commands: Option<Commands>,
}

/// Letters that are keyed to the keyer itself.
#[derive(Debug, Clone, PartialEq, Deserialize)]
pub struct Commands {
    /// Each set of contacts that enters and leaves command mode, the best first.
    pub toggled_by: Vec<Vec<Line>>,
    /// The gap after which it acts on a letter.
    pub after_letter: Span,
    /// When it answers.
    pub answers: Answers,
    /// The letter that leaves command mode.
    pub done: String,
    /// The letter that makes messages repeat.
    pub repeat: String,
    /// The letter that takes one step down `speeds`. It gets no answer.
    pub slower: String,
    /// The letter that takes one step up.
    pub faster: String,
    /// From the slowest. The steps wrap round.
    pub speeds: Vec<Wpm>,
    /// The letters that are followed by digits, and by how many. Only the last digit is answered.
    pub digits_after: BTreeMap<String, u8>,
    /// The letters that put back all that it remembers through a power cycle.
    pub restore: String,
    /// How long a message's button is held to record it.
    pub record_press: Nanos,
}

/// The times of a keyer's answers to its operator.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
pub struct Answers {
    /// An answer has begun by then.
    pub start_within: Nanos,
    /// Longer than any gap within an answer.
    pub end_after: Nanos,
    /// The longest answer.
    pub longest: Nanos,
}

impl Commands {
    /// The contacts that toggle command mode on a bench that works these: the last choice if it has none.
    pub fn toggle(&self, worked: &[Line]) -> &[Line] {
        let is_worked = |contacts: &&Vec<Line>| contacts.iter().all(|contact| worked.contains(contact));
        self.toggled_by.iter().find(is_worked).or(self.toggled_by.last()).map_or(&[], Vec::as_slice)
    }

    /// The speed after a letter, if that letter changes it.
    pub fn speed_after(&self, speed: Wpm, letter: &str) -> Option<Wpm> {
        let mut steps = self.speeds.iter();
        let next = if letter == self.slower {
            steps.rfind(|&&step| step < speed).or(self.speeds.last())
        } else if letter == self.faster {
            steps.find(|&&step| step > speed).or(self.speeds.first())
        } else {
            None
        };
        next.copied()
    }

    /// The letters that lead from one speed to another, if that is one of the steps.
    pub fn between(&self, from: Wpm, to: Wpm) -> Option<String> {
        let letter = if to > from { &self.faster } else { &self.slower };
        let passed = std::iter::successors(Some(from), |&speed| self.speed_after(speed, letter));
        let taps = passed.take(self.speeds.len() + 1).position(|speed| speed == to)?;
        Some(letter.repeat(taps))
    }
}
