//! What a keyer may send next, fed with the contact edges that really happened.
//!
//! A keyer sees a contact move at some moment between its first edge and the end of its bounce.
//! The model is therefore asked about every extreme: each paddle as long as it can have seemed
//! closed, and as short. Where the answers differ, the moment was too near to call.

use super::rules::Rules;
use crate::keyer::{Gesture, Touch};
use crate::kind::{Kind, PaddleMode};
use crate::measure::elements::Element;
use crate::measure::pulses::Closure;
use crate::trace::Interval;
use crate::units::Nanos;

/// When one paddle seemed closed.
struct Paddle(Vec<Interval>);

impl Paddle {
    /// The closures that overlap `from` to `to`, both included.
    fn during(&self, from: Nanos, to: Nanos) -> impl Iterator<Item = &Interval> {
        self.0[self.0.partition_point(|closed| closed.end <= from)..]
            .iter()
            .take_while(move |closed| closed.start <= to)
    }

    /// Since when it has been closed, if it is at `moment`.
    fn closed_since(&self, moment: Nanos) -> Option<Nanos> {
        self.during(moment, moment).next().map(|closed| closed.start)
    }
}

/// The end of one element's gap.
#[derive(Clone, Copy)]
pub struct Decision {
    pub mark: Element,
    /// The mark before it, unless the keyer was at rest.
    pub before: Option<Element>,
    /// When the keyer began to watch the paddles: keyers differ on whether they do during the PTT lead.
    pub watching_since: [Nanos; 2],
    pub at: Nanos,
    /// How many units the mark and its gap are meant to last.
    pub units: f64,
}

/// One decision, with the paddles as they may have seemed.
struct View<'a> {
    own: &'a Paddle,
    other: &'a Paddle,
    since: Nanos,
    decision: Decision,
}

pub struct Model<'a> {
    rules: Rules<'a>,
    /// For dit and for dah: at its longest, and at its shortest.
    paddles: [[Paddle; 2]; 2],
}

impl<'a> Model<'a> {
    /// `guard` allows for sampling, and for the time that a keyer takes to look at its inputs.
    pub fn new(rules: Rules<'a>, closures: [&[Closure]; 2], guard: Nanos) -> Self {
        let paddles = closures.map(|closures| {
            let longest = closures
                .iter()
                .map(|closure| Interval { start: closure.closing.start - guard, end: closure.opening.end + guard });
            let shortest = closures
                .iter()
                .map(|closure| Interval { start: closure.closing.end + guard, end: closure.opening.start - guard });
            [Paddle(longest.collect()), Paddle(shortest.filter(|closed| closed.start < closed.end).collect())]
        });
        Self { rules, paddles }
    }

    fn extremes(&self) -> impl Iterator<Item = [&Paddle; 2]> {
        self.paddles[0].iter().flat_map(|dit| self.paddles[1].iter().map(move |dah| [dit, dah]))
    }

    /// When each press began that the keyer cannot have missed, between two moments.
    pub fn sure_presses(&self, from: Nanos, to: Nanos) -> impl Iterator<Item = Nanos> {
        self.paddles
            .iter()
            .flat_map(move |[_, shortest]| shortest.during(from, to))
            .map(move |closed| closed.start.max(from))
    }

    /// For a keyer at rest since `from`: the earliest moment that it can have been woken by `to`,
    /// and the elements that it may then begin with.
    pub fn woken(&self, from: Nanos, to: Nanos) -> Option<(Nanos, Vec<Kind>)> {
        let mut earliest = None;
        let mut kinds = Vec::new();
        for paddles in self.extremes() {
            let pressed = paddles.map(|paddle| paddle.during(from, to).next().map(|closed| closed.start.max(from)));
            let first = pressed.iter().flatten().min().copied();
            kinds.extend(
                [Kind::Dit, Kind::Dah]
                    .into_iter()
                    .zip(pressed)
                    .filter(|&(_, at)| at.is_some() && at == first)
                    .map(|(kind, _)| kind),
            );
            earliest = earliest.into_iter().chain(first).min();
        }
        earliest.map(|moment| (moment, kinds))
    }

    /// Whether the paddle for that element may have been closed at some time between two moments.
    pub fn was_closed(&self, element: Kind, from: Nanos, to: Nanos) -> bool {
        self.paddles[usize::from(element != Kind::Dit)][0].during(from, to).next().is_some()
    }

    fn views(&self, decision: Decision) -> impl Iterator<Item = View<'_>> {
        self.extremes().flat_map(move |[dit, dah]| {
            let (own, other) = if decision.mark.kind == Kind::Dit { (dit, dah) } else { (dah, dit) };
            decision.watching_since.map(|since| View { own, other, since, decision })
        })
    }

    /// What may follow an element.
    pub fn may_follow(&self, decision: Decision) -> Vec<Option<Kind>> {
        let mut answers = Vec::new();
        for answer in self.views(decision).flat_map(|view| view.answers(self.rules)) {
            if !answers.contains(&answer) {
                answers.push(answer);
            }
        }
        answers
    }

    /// What the paddles did, if that is the same however they seemed.
    pub fn gesture(&self, decision: Decision) -> Option<(Gesture, Touch)> {
        let all: Vec<(Gesture, Touch)> = self.views(decision).map(|view| view.gesture()).collect::<Option<_>>()?;
        let ((gesture, longest), (_, shortest)) = (*all.first()?, *all.last()?);
        let touch = Touch {
            closed: longest.closed.midpoint(shortest.closed),
            opened: longest.opened.midpoint(shortest.opened),
        };
        all.iter().all(|seen| seen.0 == gesture).then_some((gesture, touch))
    }
}

impl View<'_> {
    fn answers(&self, rules: Rules) -> Vec<Option<Kind>> {
        let (own, gesture) = (self.decision.mark.kind, self.gesture());
        let opposite = if own == Kind::Dit { Kind::Dah } else { Kind::Dit };
        if rules.mode != PaddleMode::Learnt && (rules.is_exact || gesture.is_some()) {
            let repeats = self.own.closed_since(self.decision.at).map(|_| own);
            return vec![if self.mode_takes_the_other(rules.mode) { Some(opposite) } else { repeats }];
        }
        // What follows holds for any keyer, and the table says more where it has a row.
        let says = |(gesture, touch): (Gesture, Touch)| rules.table?.rows(own).get(&gesture)?.to(touch);
        let [repeats, takes_the_other] =
            [true, false].map(|is_own| gesture.filter(|it| (it.0 == Gesture::OwnLetGo) == is_own).and_then(says));
        let [own_is_held, other_is_held] = [self.own, self.other].map(|paddle| self.is_held_through_the_gap(paddle));
        let may = [
            (Some(opposite), self.other_has_asked() && takes_the_other != Some(false)),
            (Some(own), self.own_has_asked() && repeats != Some(false) && takes_the_other != Some(true)),
            (None, !own_is_held && !other_is_held && repeats != Some(true) && takes_the_other != Some(true)),
        ];
        let answers: Vec<_> = may.into_iter().filter(|(_, is_allowed)| *is_allowed).map(|(answer, _)| answer).collect();
        // A keyer that passes a held paddle over takes it up at once from rest.
        if answers.is_empty() { vec![Some(opposite)] } else { answers }
    }

    fn touches(&self) -> impl Iterator<Item = &Interval> {
        self.other.during(self.since, self.decision.at)
    }

    fn was_squeezed(&self) -> bool {
        let overlap =
            |touch: &Interval| self.own.during(touch.start.max(self.since), touch.end.min(self.decision.at)).next();
        self.touches().any(|touch| overlap(touch).is_some())
    }

    fn mode_takes_the_other(&self, mode: PaddleMode) -> bool {
        let [own_held, other_held] = [self.own, self.other].map(|paddle| paddle.closed_since(self.decision.at));
        let was_touched = self.touches().next().is_some();
        match mode {
            PaddleMode::IambicB => was_touched,
            PaddleMode::IambicAMemory => was_touched && (own_held.or(other_held).is_some() || !self.was_squeezed()),
            PaddleMode::Ultimatic => self.touches().any(|touch| touch.start >= self.since) || other_held > own_held,
            PaddleMode::IambicA => other_held.is_some(),
            _ => other_held.is_some() && (self.decision.mark.kind == Kind::Dah || own_held.is_none()),
        }
    }

    fn is_held_through_the_gap(&self, paddle: &Paddle) -> bool {
        paddle.closed_since(self.decision.at).is_some_and(|since| since <= self.decision.mark.span.end)
    }

    /// Whether its own paddle has closed anew, apart from the press that asked for this mark.
    fn own_closed_again(&self) -> bool {
        let Decision { mark, before, at, .. } = self.decision;
        self.own
            .during(self.since, at)
            .skip(usize::from(before.is_none()))
            .any(|press| before.is_none() || press.start > mark.span.start)
    }

    /// A mark answers its paddle for as long as it lasts. To be asked for again, the paddle is closed later, or anew.
    fn own_has_asked(&self) -> bool {
        self.own.during(self.decision.mark.span.end, self.decision.at).next().is_some() || self.own_closed_again()
    }

    /// A keyer may also have kept a touch from the element before.
    fn other_has_asked(&self) -> bool {
        let Some(before) = self.decision.before else { return self.touches().next().is_some() };
        let was_answered = |touch: &Interval| {
            before.kind != self.decision.mark.kind && touch.start <= before.span.start && touch.end <= before.span.end
        };
        self.other.during(before.span.start, self.decision.at).any(|touch| !was_answered(touch))
    }

    /// None where a paddle closed more than once, or where a touch from the element before may still count.
    fn gesture(&self) -> Option<(Gesture, Touch)> {
        let Decision { mark, at, units, .. } = self.decision;
        let in_units = |moment: Nanos| ((moment.min(at) - mark.span.start) / (at - mark.span.start) * units).max(-1.0);
        let touch = |closed: &Interval| Touch { closed: in_units(closed.start), opened: in_units(closed.end) };
        let (mut touches, own) = (self.touches(), self.own.during(self.since, at).last());
        let Some(other) = touches.next() else {
            let is_plain = !self.other_has_asked() && !self.own_closed_again();
            return own.filter(|_| is_plain).map(|own| (Gesture::OwnLetGo, touch(own)));
        };
        let own_held = own.filter(|own| own.end > at);
        let gesture = match (other.end > at, own_held) {
            _ if touches.next().is_some() => return None,
            (true, Some(own)) if own.start > other.start => return Some((Gesture::OwnJoins, touch(own))),
            _ if self.own_closed_again() => return None,
            (true, Some(_)) => Gesture::OtherJoins,
            (true, None) => Gesture::OtherTakesOver,
            (false, Some(_)) if other.start < self.since => Gesture::OtherLetGo,
            (false, None) if other.start < self.since => Gesture::BothLetGo,
            (false, Some(_)) => Gesture::TappedWhileHeld,
            (false, None) if self.was_squeezed() => Gesture::SqueezedBriefly,
            (false, None) => Gesture::OtherTapped,
        };
        Some((gesture, touch(other)))
    }
}
