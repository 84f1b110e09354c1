//! Follows the marks against the paddles: which of them the paddles asked for, and which lengths the operator made.

mod model;

use self::model::Model;
use super::elements::Element;
use super::median;
use super::observation::Observation;
use super::pulses::Closure;
use crate::kind::{Kind, PaddleMode};
use crate::trace::Interval;
use crate::units::Nanos;

/// How long a keyer may take to look at its inputs.
const GUARD: Nanos = Nanos::millis(1);
/// How long it may take to answer a paddle, beyond a known PTT lead and where the lead is unknown.
const ANSWER: Nanos = Nanos::millis(50);
const ANSWER_WITH_ANY_LEAD: Nanos = Nanos::secs(1);
/// A gap up to this many times the usual element gap was timed by the keyer.
const TIMED_GAP: f64 = 1.25;

/// How well the marks agree with one mode.
#[derive(Debug, Default)]
pub struct Agreement {
    pub decided: usize,
    /// Moments at which a contact moved too near a decision to call.
    pub undecided: usize,
    pub violations: Vec<(Interval, String)>,
    /// Marks that no paddle asked for. In a capture of unknown origin they may be a stored message.
    pub unasked: Vec<Interval>,
    /// When each mark or gap began whose length the operator made.
    pub by_hand: Vec<Nanos>,
}

impl Agreement {
    pub fn of(seen: &Observation, mode: PaddleMode, [dit, dah]: [&[Closure]; 2]) -> Self {
        let mut found = Self::default();
        let marks: Vec<Element> = seen.reading.marks().collect();
        match mode {
            PaddleMode::Straight => {
                let mut closures = [dit, dah].concat();
                closures.sort_by_key(|closure| closure.closing.start);
                found.unasked =
                    found.follow_hand(seen, &closures, &marks, false).iter().map(|mark| mark.span).collect();
            }
            PaddleMode::Bug => {
                let dits = found.follow_hand(seen, dah, &marks, true);
                // A bug that waits for its PTT lead runs that much behind its paddle.
                let first_answer = || {
                    Some((dits.first()?.span.start - dit.first()?.closing.start).clamp(Nanos::ZERO, answer_time(seen)))
                };
                let behind = seen.known.ptt_lead.or_else(first_answer).unwrap_or_default();
                let shift = |span: Interval| Interval { start: span.start + behind, end: span.end + behind };
                let dit: Vec<Closure> = dit
                    .iter()
                    .map(|closure| Closure { closing: shift(closure.closing), opening: shift(closure.opening) })
                    .collect();
                found.follow_keyer(
                    seen,
                    &Model::new(PaddleMode::Plain, [&dit, &[]], GUARD + seen.key.uncertainty),
                    &dits,
                );
            }
            _ => found.follow_keyer(seen, &Model::new(mode, [dit, dah], GUARD + seen.key.uncertainty), &marks),
        }
        found.by_hand.sort_unstable();
        found
    }

    /// Steps through marks that the keyer timed, asking the model at each decision.
    fn follow_keyer(&mut self, seen: &Observation, model: &Model, marks: &[Element]) {
        let ideal = seen.known.hints.lengths;
        let gaps = seen.reading.of_kind(Kind::ElementGap).map(|gap| gap.dits());
        let element_gap = median(gaps).unwrap_or(ideal.element_gap / ideal.dit);
        let mut resting_since = Some(seen.key.span.start);
        let mut was_overdue = false;
        for (index, mark) in marks.iter().enumerate() {
            let mut watching_since = [mark.span.start; 2];
            if let Some(rest) = resting_since {
                let Some(woken) = self.wake(seen, model, rest, mark) else {
                    resting_since = Some(mark.span.end);
                    continue;
                };
                watching_since[0] = woken;
                // A gap in which a held paddle went unanswered is the keyer's.
                self.by_hand.extend(index.checked_sub(1).filter(|_| !was_overdue).map(|before| marks[before].span.end));
            }
            let next = marks
                .get(index + 1)
                .filter(|next| next.span.start - mark.span.end <= mark.dit * (element_gap * TIMED_GAP));
            let decision = next.map_or(mark.span.end + mark.dit * element_gap, |next| next.span.start);
            resting_since = next.is_none().then_some(decision);
            if decision >= seen.key.span.end {
                return;
            }
            let (sent, allowed) = (next.map(|next| next.kind), model.may_follow(mark.kind, watching_since, decision));
            let name = |kind: Option<Kind>| kind.map_or_else(|| "nothing".to_owned(), |kind| format!("a {kind}"));
            was_overdue = sent.is_none() && !allowed.contains(&None);
            if !allowed.contains(&sent) {
                let span = next.map_or(Interval { start: mark.span.end, end: decision }, |next| next.span);
                self.violations.push((
                    span,
                    format!("after a {} it sent {} where {} was due", mark.kind, name(sent), name(allowed[0])),
                ));
            } else if allowed.len() == 1 {
                self.decided += 1;
            } else {
                self.undecided += 1;
                self.by_hand.push(mark.span.end);
            }
        }
        if let Some(rest) = resting_since {
            self.note_ignored_press(model, rest, seen.key.span.end - answer_time(seen), seen);
        }
    }

    /// Judges a mark that begins from rest. Returns when the paddle that asked for it closed.
    fn wake(&mut self, seen: &Observation, model: &Model, rest: Nanos, mark: &Element) -> Option<Nanos> {
        let earliest = mark.span.start - answer_time(seen);
        self.note_ignored_press(model, rest, earliest, seen);
        let Some((woken, kinds)) = model.woken(rest.max(earliest), mark.span.start) else {
            self.unasked.push(mark.span);
            return None;
        };
        if kinds.contains(&mark.kind) {
            self.decided += 1;
        } else {
            self.violations.push((mark.span, format!("the {} paddle sent a {}", kinds[0], mark.kind)));
        }
        Some(woken)
    }

    fn note_ignored_press(&mut self, model: &Model, from: Nanos, to: Nanos, seen: &Observation) {
        // A mark that the end of the capture cuts short is not among those read, but is an answer.
        if let Some(start) = model
            .sure_presses(from, to)
            .min()
            .filter(|&start| from < to && seen.key.at(start + answer_time(seen)).is_none())
        {
            self.violations
                .push((Interval { start, end: start + answer_time(seen) }, "a closed paddle sent nothing".to_owned()));
        }
    }

    /// Matches each closure with a mark of its length. Returns the marks that are left over.
    fn follow_hand(
        &mut self,
        seen: &Observation,
        closures: &[Closure],
        marks: &[Element],
        keeps_gaps: bool,
    ) -> Vec<Element> {
        let mut left = marks.to_vec();
        let before = |mark: &Element| marks[..marks.partition_point(|other| other.span.start < mark.span.start)].last();
        for closure in closures {
            let (pressed, held) = (closure.closing.start, closure.opening.start - closure.closing.start);
            let slack = closure.closing.length() + closure.opening.length() + (GUARD + seen.key.uncertainty) * 2.0;
            let first = left.partition_point(|mark| mark.span.start < pressed - GUARD);
            let answers = first..left.partition_point(|mark| mark.span.start <= pressed + answer_time(seen));
            let fits = |mark: &Element| {
                // A bug may finish the gap after its last mark before it lets the hand key again.
                let follows_a_gap =
                    before(mark).is_some_and(|before| mark.span.start <= before.span.end + before.dit * TIMED_GAP);
                let held_back = if follows_a_gap && keeps_gaps { mark.dit } else { Nanos::ZERO };
                (held - slack - held_back..=held + slack).contains(&mark.span.length())
            };
            // Behind a long PTT lead, marks that were keyed earlier are still coming out.
            let fault = match answers.clone().find(|&index| fits(&left[index])).or(answers.min()) {
                Some(index) => {
                    let mark = left.remove(index);
                    self.by_hand.extend([mark.span.start, mark.span.end]);
                    self.by_hand.extend(before(&mark).map(|before| before.span.end));
                    (!fits(&mark)).then(|| format!("a mark of {:.1}", mark.span.length()))
                }
                None => Some("nothing".to_owned()),
            };
            match fault {
                Some(sent) => self.violations.push((
                    Interval { start: pressed, end: pressed + held },
                    format!("a closure of {held:.1} sent {sent}"),
                )),
                None => self.decided += 1,
            }
        }
        left
    }

    /// Whether nothing speaks against the mode, and something for it.
    pub fn fits(&self) -> bool {
        self.violations.is_empty() && self.decided > 0
    }
}

fn answer_time(seen: &Observation) -> Nanos {
    seen.known.ptt_lead.map_or(ANSWER_WITH_ANY_LEAD, |lead| lead + ANSWER)
}

/// The modes that would have sent what was seen.
pub fn fitting_modes(seen: &Observation, paddles: [&[Closure]; 2]) -> Vec<PaddleMode> {
    let fit = |modes: &[PaddleMode]| {
        modes.iter().copied().filter(|&mode| Agreement::of(seen, mode, paddles).fits()).collect::<Vec<_>>()
    };
    Some(fit(&PaddleMode::AUTOMATIC))
        .filter(|modes| !modes.is_empty())
        .unwrap_or_else(|| fit(&[PaddleMode::Bug, PaddleMode::Straight]))
}
