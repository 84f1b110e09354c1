//! Says whether an operator could tell a build from the good one, by the rule in docs/chips.md.
//!
//! The judge is measured against this, so it uses nothing of keyrig's but the emulator's adapter.

use std::path::Path;

use super::gestures::Gesture;
use super::member::Habits;
use super::session::{Change, Crashed, Session};

/// A length is heard to differ by a tenth, but never by less than the least, and always by more than the most.
const HEARD_PART: f64 = 0.1;
const LEAST_HEARD_MS: f64 = 10.0;
const MOST_UNHEARD_MS: f64 = 5_000.0;
const SEMITONE: f64 = 1.06;
/// No hand is exact, so a difference counts only if it is there each time, with the hand so many units heavy.
const UNSTEADY_HAND: [f64; 3] = [0.0, -0.2, 0.2];

pub struct Oracle<'a> {
    emulator: &'a Path,
    habits: &'a Habits,
    gestures: &'a [Gesture],
    good: Vec<Session<'a>>,
}

impl<'a> Oracle<'a> {
    pub fn new(emulator: &'a Path, good: &[u8], habits: &'a Habits, gestures: &'a [Gesture]) -> Self {
        let mut oracle = Self { emulator, habits, gestures, good: Vec::new() };
        oracle.good = oracle.sessions(good);
        let sends = (0..gestures.len()).any(|gesture| !oracle.good[0].heard(gesture).unwrap().is_empty());
        assert!(sends, "the good build sends nothing:\n{}", habits.header);
        oracle
    }

    /// One for each try of the hand. A beacon has no hand on it.
    fn sessions(&self, program: &[u8]) -> Vec<Session<'a>> {
        let tries = if self.habits.contacts.is_empty() { &UNSTEADY_HAND[..1] } else { &UNSTEADY_HAND };
        let heavy_ms = tries.iter().map(|units| units * f64::from(self.habits.unit_ms));
        heavy_ms.map(|heavy_ms| Session::start(self.emulator, program, self.habits, self.gestures, heavy_ms)).collect()
    }

    /// The first thing that an operator would notice, if there is any.
    pub fn difference(&mut self, program: &[u8]) -> Result<Option<String>, Crashed> {
        let mut sessions = self.sessions(program);
        'gestures: for (index, gesture) in self.gestures.iter().enumerate() {
            let mut first = None;
            for (good, other) in self.good.iter_mut().zip(&mut sessions) {
                let (good, other) = (good.heard(index).unwrap(), other.heard(index)?);
                let found = [departure(gesture, good, other, "good"), departure(gesture, other, good, "spoilt")];
                let Some(found) = found.into_iter().flatten().min_by(|a, b| a.0.total_cmp(&b.0)) else {
                    continue 'gestures;
                };
                first.get_or_insert(found.1);
            }
            return Ok(first.map(|what| format!("{}: {what}", gesture.name)));
        }
        Ok(None)
    }
}

/// When and how `other` first fails to follow `one`. Each change is timed from the one before it, on any line.
fn departure(gesture: &Gesture, one: &[Change], other: &[Change], name: &str) -> Option<(f64, String)> {
    let mut unmatched = other.to_vec();
    let (mut last_ms, mut others_last_ms, mut least_ms) = (0.0, 0.0, gesture.unnoticed_delay_ms);
    for change in one {
        let Change { at_ms, line, is_on, pitch_hz } = *change;
        let length_ms = at_ms - last_ms;
        let slack_ms = (length_ms * HEARD_PART).clamp(least_ms, MOST_UNHEARD_MS);
        let say = |instead: String| {
            let way = if is_on { "on" } else { "off" };
            let what = format!("the {name} build's {line} goes {way} at {at_ms:.0} ms, after {length_ms:.0} ms");
            Some((at_ms, format!("{what}, and the other's {instead}")))
        };
        let Some(place) = unmatched.iter().position(|other| other.line == line) else {
            let is_overdue = others_last_ms + length_ms + slack_ms < gesture.length_ms - LEAST_HEARD_MS;
            return if is_overdue { say("does not".to_owned()) } else { None };
        };
        let twin = unmatched.remove(place);
        let others_length_ms = twin.at_ms - others_last_ms;
        if twin.is_on != is_on {
            return say("goes the opposite way".to_owned());
        } else if (others_length_ms - length_ms).abs() > slack_ms {
            return say(format!("after {others_length_ms:.0} ms"));
        } else if pitch_hz > twin.pitch_hz * SEMITONE {
            return say(format!("has a pitch of {:.0} Hz for {pitch_hz:.0} Hz", twin.pitch_hz));
        }
        (last_ms, others_last_ms, least_ms) = (at_ms, twin.at_ms, LEAST_HEARD_MS);
    }
    None
}
