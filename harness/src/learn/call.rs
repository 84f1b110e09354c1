//! Writes what a keyer sent as a message. Whatever is not Morse at its own speed and spacing is written by its length.

use std::fmt::Write;
use std::ops::Range;

use keyrig_core::keyer::Description;
use keyrig_core::kind::{Kind, Lengths};
use keyrig_core::line::Line;
use keyrig_core::measure::{Element, Hints, Pulses, Reading};
use keyrig_core::morse;
use keyrig_core::trace::{Interval, Trace};
use keyrig_core::units::{Nanos, Wpm};

use super::seen::{ALIKE, lead_and_tail, marks};

/// A run of words within this share of the keyer's speed is at that speed. A profile allows 2 % and can be widened.
const SAME_SPEED: f64 = 0.05;

/// Some marks that a keyer sent by itself.
pub struct Call {
    /// The marks, with a gap between each two.
    pub elements: Vec<Element>,
    /// From its last mark to the next, if one followed.
    pub rest: Option<Element>,
    /// From the mark before it to the mark after.
    pub trace: Trace,
    /// Of all that was seen, since PTT may run on from one call into the next.
    pub lead_and_tail: Option<(Nanos, Nanos)>,
}

impl Call {
    /// Of those among the whole marks that were `seen`.
    pub fn of(seen: &Trace, numbers: Range<usize>, speed: Option<Wpm>) -> Option<Self> {
        let key = marks(seen);
        let key = Pulses { active: key.whole().to_vec(), glitches: Vec::new(), ..key };
        let all = Reading::decode(&key, &Hints { speed, ..Hints::default() }).elements.to_vec();
        let (first, end) = (2 * numbers.start, (2 * numbers.end).checked_sub(1)?);
        let rest = all.get(end).copied();
        let start = first.checked_sub(1).map_or(seen.start, |gap| all[gap].span.start);
        let span = Interval { start, end: rest.map_or(seen.end, |rest| rest.span.end) };
        let elements = all.get(first..end)?.to_vec();
        Some(Self { elements, rest, trace: seen.window(span), lead_and_tail: lead_and_tail(seen) })
    }

    pub fn marks(&self) -> usize {
        self.elements.len().div_ceil(2)
    }

    pub fn span(&self) -> Interval {
        Interval { start: self.elements[0].span.start, end: self.elements[self.elements.len() - 1].span.end }
    }

    /// The places of each run of words that have one speed, and that speed.
    pub fn passages(&self, ideal: &Lengths) -> Vec<(Range<usize>, Wpm)> {
        let speed_of = |places: Range<usize>| {
            let elements = &self.elements[places];
            // Weight takes from a gap what it gives to the mark, so the two together show the speed best.
            let pairs = elements.windows(2).filter(|it| it[0].kind != Kind::Carrier && it[1].kind == Kind::ElementGap);
            let lone = elements.iter().filter(|it| matches!(it.kind, Kind::Dit | Kind::Dah));
            let timed: Vec<&Element> =
                if pairs.clone().count() > 0 { pairs.flatten().collect() } else { lone.collect() };
            let units: f64 = timed.iter().map(|it| ideal[it.kind]).sum();
            (units > 0.0)
                .then(|| Wpm::from_unit(timed.iter().map(|it| it.span.length()).sum::<Nanos>() * units.recip()))
        };
        let mut passages: Vec<(Range<usize>, Wpm)> = Vec::new();
        let mut first = 0;
        for word in self.elements.split(|gap| matches!(gap.kind, Kind::WordGap | Kind::Pause)) {
            let places = first..first + word.len();
            first = places.end + 1;
            let Some(speed) = speed_of(places.clone()) else { continue };
            match passages.last_mut().filter(|(_, before)| (speed.0 / before.0 - 1.0).abs() <= ALIKE) {
                Some((so_far, overall)) => {
                    so_far.end = places.end;
                    *overall = speed_of(so_far.clone()).unwrap_or(speed);
                }
                None => passages.push((places, speed)),
            }
        }
        passages
    }

    /// Whether PTT goes off in that gap.
    pub fn lets_go_in(&self, gap: Interval) -> bool {
        Pulses::on(&self.trace, Line::Ptt)
            .is_some_and(|ptt| !ptt.active.is_empty() && ptt.rests_in(gap).next().is_some())
    }

    /// As a keyer file writes a message, without the rest after it.
    pub fn text(&self, keyer: &Description) -> String {
        let passages = self.passages(&keyer.lengths(keyer.wpm));
        let speed_at = |place: usize| {
            let speed = passages.iter().rfind(|(places, _)| places.start <= place).map(|(_, speed)| *speed);
            speed.filter(|speed| (speed.0 / keyer.wpm.0 - 1.0).abs() > SAME_SPEED).unwrap_or(keyer.wpm)
        };
        let (mut text, mut code, mut speed) = (String::new(), String::new(), keyer.wpm);
        for (place, mark) in self.elements.iter().enumerate().step_by(2) {
            if speed != speed_at(place) {
                speed = speed_at(place);
                let _ = write!(text, "<wpm {:.2}> ", speed.0);
            }
            match mark.kind {
                Kind::Dit => code.push('.'),
                Kind::Dah => code.push('-'),
                _ => text += &format!("<carrier {:.3} s>", (mark.span.length() - added(keyer, speed)).as_secs()),
            }
            let next = self.elements.get(place + 1).zip(self.elements.get(place + 2));
            let is_morse = next.is_some_and(|(_, next)| {
                mark.kind != Kind::Carrier && next.kind != Kind::Carrier && speed == speed_at(place + 2)
            });
            if is_morse && next.is_some_and(|(gap, _)| gap.kind == Kind::ElementGap) {
                continue;
            }
            if !code.is_empty() {
                text += &morse::text_of(&std::mem::take(&mut code));
            }
            match next.map(|(gap, _)| (gap.span, self.usual_kind(gap.span, keyer, speed).filter(|_| is_morse))) {
                None | Some((_, Some(Kind::LetterGap))) => {}
                Some((_, Some(_))) => text.push(' '),
                Some((gap, None)) => text += &format!(" {} ", self.spelled(gap, keyer, speed)),
            }
        }
        text
    }

    /// Which of the keyer's own gaps that is, if either.
    pub fn usual_kind(&self, gap: Interval, keyer: &Description, speed: Wpm) -> Option<Kind> {
        let share_of = |kind: Kind| gap.length() / speed.unit() / keyer.lengths(speed)[kind];
        if keyer.ptt_holds && self.lets_go_in(gap) {
            None
        } else if share_of(Kind::LetterGap) <= 1.0 + ALIKE {
            Some(Kind::LetterGap)
        } else {
            ((share_of(Kind::WordGap) - 1.0).abs() <= ALIKE).then_some(Kind::WordGap)
        }
    }

    /// A gap by its length.
    pub fn spelled(&self, gap: Interval, keyer: &Description, speed: Wpm) -> String {
        if keyer.ptt_holds && self.lets_go_in(gap) {
            format!("<wait {:.3} s>", without_ptt(gap, keyer).as_secs())
        } else {
            format!("<pause {:.3} s>", (gap.length() + added(keyer, speed)).as_secs())
        }
    }
}

/// From PTT off to PTT on.
pub fn without_ptt(gap: Interval, keyer: &Description) -> Nanos {
    (gap.length() - keyer.ptt_lead - keyer.ptt_tail).max(Nanos::ZERO)
}

/// What weight moves from each gap to the mark before it.
fn added(keyer: &Description, speed: Wpm) -> Nanos {
    speed.unit() * keyer.added_to_marks(speed)
}
