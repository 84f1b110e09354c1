//! Playing stored messages: chaining, repeating and stopping them.

use super::{Activity, BETWEEN_JOBS, Keyer};
use crate::config::{Repeat, Wait};
use crate::message::Item;
use crate::player::{Mark, Player, Step};
use crate::sender::{Route, Stroke};
use crate::time::Time;

/// A loop stops after this many passes, in case its operator has forgotten it.
const LOOP_PASSES: u8 = 255;

/// Which part of which message, and how often it has been sent already.
#[derive(Debug, Clone, Copy)]
pub(super) struct Selection {
    button: usize,
    part: u8,
    passes: u8,
    may_repeat: bool,
}

impl Selection {
    pub fn new(button: usize, part: u8) -> Self {
        Self { button, part, passes: 0, may_repeat: true }
    }

    /// A message that a host asks for is never repeated, since the host may not be there to stop it.
    pub fn once(button: usize) -> Self {
        Self { may_repeat: false, ..Self::new(button, 1) }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Playback {
    selection: Selection,
    player: Player,
    in_carrier: bool,
}

impl Keyer {
    /// Plays a message now, or after whatever is being sent. A button without a message does nothing.
    pub(super) fn request(&mut self, now: Time, selection: Selection) {
        if self.message(selection.button).is_empty() {
            return;
        }
        if matches!(self.activity, Activity::Resting { .. } | Activity::Signalling(..)) {
            self.fall_silent(now);
        }
        if matches!(self.activity, Activity::Idle) {
            self.activity = Activity::Gap { until: now + BETWEEN_JOBS };
        }
        // Presses beyond the queue's length are dropped.
        let _ = self.queue.push_back(selection);
    }

    pub(super) fn play(&mut self, now: Time, selection: Selection) {
        self.refresh_timing();
        let start = self.after_gap(now, self.timing.word_gap);
        self.start_message(now, start, selection);
    }

    /// A dit or dah that has begun is finished, so that no clipped element goes out.
    pub(super) fn stop_playback(&mut self, now: Time) {
        self.queue.clear();
        match self.activity {
            Activity::Playing(playback) if self.sender.is_sounding() && !playback.in_carrier => {
                self.activity = Activity::Mark(None)
            }
            _ => self.fall_silent(now),
        }
    }

    pub(super) fn continue_message(&mut self, now: Time, nominal_end: Time, mut playback: Playback) {
        let Step { silence, mark } = self.next_step(&mut playback);
        if let Some(mark) = mark {
            return self.send_mark(now, nominal_end + silence, mark, playback);
        }
        let joined = nominal_end + silence.max(self.timing.word_gap);
        if let Some(chained) = self.queue.pop_front() {
            return self.start_message(now, joined, chained);
        }
        let selection = Selection { passes: playback.selection.passes.saturating_add(1), ..playback.selection };
        let again = selection.may_repeat
            && match self.repeat {
                Repeat::Once => false,
                Repeat::Loop => selection.passes < LOOP_PASSES,
                Repeat::Forever => true,
            };
        let wait = match self.config.wait {
            _ if !again => return self.fall_silent(now),
            Wait::None => return self.start_message(now, joined, selection),
            Wait::Units(units) => self.timing.unit.times(units),
            Wait::Millis(millis) => Time::millis(millis),
        };
        self.fall_silent(now);
        // A pause at the end of the message is the operator's own listening time.
        self.activity = Activity::Resting { until: now + self.ptt_tail() + wait.max(silence), selection };
    }

    fn start_message(&mut self, now: Time, start: Time, selection: Selection) {
        let player = Player::at_part(self.message(selection.button), selection.part);
        let mut playback = Playback { selection, player, in_carrier: false };
        if let Some(mark) = self.next_step(&mut playback).mark {
            self.send_mark(now, start, mark, playback);
        } else if let Some(chained) = self.queue.pop_front() {
            self.start_message(now, start, chained);
        } else {
            self.fall_silent(now);
        }
    }

    fn send_mark(&mut self, now: Time, start: Time, mark: Mark, playback: Playback) {
        self.refresh_timing();
        let timing = &self.timing;
        let (length, in_carrier) = match mark {
            Mark::Element(element) => (timing.mark(element), false),
            Mark::Carrier(length) => (length.max(timing.unit), true),
        };
        let stroke = Stroke { route: Route::Transmitter, length: Some(length), stretch: timing.stretch };
        self.sender.send(now, start, stroke, &self.settings);
        self.activity = Activity::Playing(Playback { in_carrier, ..playback });
    }

    fn next_step(&mut self, playback: &mut Playback) -> Step {
        let mut macros = self.macros;
        let step = playback.player.next(self.message(playback.selection.button), &self.timing, &mut macros);
        self.macros = macros;
        step
    }

    /// A recording, or the configured message where nothing has been recorded.
    fn message(&self, button: usize) -> &[Item] {
        let recorded = [&self.saved.message, &self.second_message].get(button).copied();
        recorded.filter(|message| !message.is_empty()).unwrap_or(&self.config.messages[button])
    }
}
