//! Working the paddles as an operator would, on a schedule that leaves room for late relays.

use keyrig_core::error::Result;
use keyrig_core::keyer::Description;
use keyrig_core::kind::{Lengths, PaddleMode};
use keyrig_core::line::Line;
use keyrig_core::message::{self, Item};
use keyrig_core::morse;
use keyrig_core::units::{Nanos, Span, Wpm};
use serde::Deserialize;

use super::sequencer::Sequencer;

/// Paddles change a unit away from any decision, so two of them may each stray by nearly half.
const LEEWAY_UNITS: f64 = 0.45;
/// A tap is over within the shortest mark, with room for a late relay.
const TAP_UNITS: f64 = 0.5;

/// For each moment in turn: one paddle, the other half a unit into its mark, and both let go then.
#[derive(Debug, Deserialize)]
pub struct Squeeze {
    pub first: Line,
    /// From the start of the first mark.
    pub release_at: Vec<Span>,
}

/// For each moment in turn: one paddle, and a tap on the other then.
#[derive(Debug, Deserialize)]
pub struct Tap {
    pub during: Line,
    /// From the start of the first mark.
    pub at: Vec<Span>,
    /// How long the first paddle stays closed. By default it is let go half a unit into its mark.
    #[serde(default)]
    pub held_for: Option<Span>,
}

/// The paddles, worked at one speed.
pub struct Paddles<'a, 'b> {
    pub sequencer: &'a mut Sequencer<'b>,
    pub keyer: &'a Description,
    pub speed: Wpm,
    /// Moves the moments of squeezes and taps off a decision that an earlier attempt fell on.
    pub nudge: Nanos,
}

fn opposite(paddle: Line) -> Line {
    if paddle == Line::Dit { Line::Dah } else { Line::Dit }
}

pub fn leeway(speed: Wpm) -> Nanos {
    speed.unit() * LEEWAY_UNITS
}

/// The plan's texts were checked as it was loaded.
pub fn items(text: &str) -> Vec<Item> {
    message::parse(text).unwrap_or_default().into_iter().map(|located| located.item).collect()
}

impl Paddles<'_, '_> {
    /// Keys a text, and leaves the cursor at the end of its last mark or pause. On the air, PTT is off at first.
    pub fn key(&mut self, items: &[Item], on_air: bool) -> Result<()> {
        let unit = self.speed.unit();
        let hang = self.keyer.hang(self.speed);
        let mut gap = None;
        for item in items {
            let code = match item {
                Item::Letter(code) => Some(code.clone()),
                Item::Serial => morse::code_of_prosign("NNN"),
                Item::AdvanceSerial => morse::code_of_prosign("ANN"),
                Item::EndOfMessage => morse::code_of_prosign("EOM"),
                Item::WordGap | Item::Pause(_) | Item::Carrier(_) => None,
            };
            let Some(code) = code else {
                let length = if let Item::Pause(span) = item { span.at(unit) } else { unit * Lengths::ITU.word_gap };
                gap = Some(length.max(gap.unwrap_or_default()));
                continue;
            };
            let lead = if on_air && gap.is_none_or(|gap| gap > hang) { self.keyer.ptt_lead } else { Nanos::ZERO };
            self.sequencer.wait(gap.map_or(Nanos::ZERO, |gap| gap - lead));
            self.letter(&code, lead)?;
            gap = Some(unit * Lengths::ITU.letter_gap);
        }
        if matches!(items.last(), Some(Item::Pause(_))) {
            self.sequencer.wait(gap.unwrap_or_default());
        }
        Ok(())
    }

    /// Midway through each element and its gap, only the paddle for the next one is left closed.
    /// That is right in every automatic mode, and as far as can be from the keyer's decisions.
    pub fn letter(&mut self, code: &str, lead: Nanos) -> Result<()> {
        let (unit, leeway) = (self.speed.unit(), leeway(self.speed));
        let contacts = [Line::Dit, Line::Dah].map(|paddle| self.contact(paddle));
        let paddle = |element: char| contacts[usize::from(element == '-')];
        let by_hand = |element: char| {
            self.keyer.paddles == PaddleMode::Straight || self.keyer.paddles == PaddleMode::Bug && element == '-'
        };
        let is_delayed_throughout = matches!(self.keyer.paddles, PaddleMode::Straight | PaddleMode::Bug);
        let elements: Vec<char> = code.chars().collect();
        let mut lead = if is_delayed_throughout { Nanos::ZERO } else { lead };
        for (index, &element) in elements.iter().enumerate() {
            self.sequencer.set(&[(paddle(element), true)], leeway)?;
            let period = unit * (1.0 + if element == '.' { 1.0 } else { self.keyer.dah_ratio });
            let next = elements.get(index + 1).copied().filter(|&next| !by_hand(element) && !by_hand(next)).map(paddle);
            let held = if by_hand(element) { period - unit } else { period * 0.5 };
            self.sequencer.wait(std::mem::take(&mut lead) + held);
            self.sequencer.set(&[Line::Dit, Line::Dah].map(|line| (line, Some(line) == next)), leeway)?;
            let gap = if index + 1 < elements.len() { unit } else { Nanos::ZERO };
            self.sequencer.wait(period - unit - held + gap);
        }
        Ok(())
    }

    pub fn squeeze(&mut self, squeeze: &Squeeze, release: Span) -> Result<()> {
        let first = self.contact(squeeze.first);
        let (second, release) = (opposite(first), release.at(self.speed.unit()) + self.nudge);
        let second_at = (self.speed.unit() * TAP_UNITS).min(release * 0.5);
        self.gesture(first, vec![(second_at, second, true), (release, first, false), (release, second, false)])
    }

    pub fn tap(&mut self, tap: &Tap, at: Span) -> Result<()> {
        let (unit, first) = (self.speed.unit(), self.contact(tap.during));
        let (other, at) = (opposite(first), at.at(unit) + self.nudge);
        let held = tap.held_for.unwrap_or(Span::Units(TAP_UNITS)).at(unit) + self.nudge;
        self.gesture(first, vec![(held, first, false), (at, other, true), (at + unit * TAP_UNITS, other, false)])
    }

    /// The contact that sends dits, or dahs.
    fn contact(&self, paddle: Line) -> Line {
        if self.keyer.swap_paddles { opposite(paddle) } else { paddle }
    }

    /// Closes `first`, and makes the other moves at their times from the start of its mark.
    fn gesture(&mut self, first: Line, mut moves: Vec<(Nanos, Line, bool)>) -> Result<()> {
        let leeway = leeway(self.speed);
        self.sequencer.set(&[(first, true)], leeway)?;
        let mark = self.sequencer.cursor() + self.keyer.ptt_lead;
        moves.sort_by_key(|&(after, ..)| after);
        for together in moves.chunk_by(|a, b| a.0 == b.0) {
            self.sequencer.wait(mark + together[0].0 - self.sequencer.cursor());
            self.sequencer
                .set(&together.iter().map(|&(_, line, closed)| (line, closed)).collect::<Vec<_>>(), leeway)?;
        }
        Ok(())
    }
}
