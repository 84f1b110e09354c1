//! The rig's own model of each paddle mode, fed with the contact edges that really happened.
//!
//! A keyer sees a contact move at some moment between its first edge and the end of its bounce.
//! The model is therefore asked about every extreme: each paddle as long as it can have seemed
//! closed, and as short. Where the answers differ, the moment was too near to call.

use crate::kind::{Kind, PaddleMode};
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

pub struct Model {
    mode: PaddleMode,
    /// For dit and for dah: at its longest, and at its shortest.
    paddles: [[Paddle; 2]; 2],
}

impl Model {
    /// `guard` allows for sampling, and for the time that a keyer takes to look at its inputs.
    pub fn new(mode: PaddleMode, closures: [&[Closure]; 2], guard: Nanos) -> Self {
        let paddles = closures.map(|closures| {
            let longest = closures
                .iter()
                .map(|closure| Interval { start: closure.closing.start - guard, end: closure.opening.end + guard });
            let shortest = closures
                .iter()
                .map(|closure| Interval { start: closure.closing.end + guard, end: closure.opening.start - guard });
            [Paddle(longest.collect()), Paddle(shortest.filter(|closed| closed.start < closed.end).collect())]
        });
        Self { mode, paddles }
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

    /// What may follow an element at `decision`, the end of its gap. The keyer began to watch the
    /// paddles at one of `watching_since`: keyers differ on whether they do during the PTT lead.
    pub fn may_follow(&self, sending: Kind, watching_since: [Nanos; 2], decision: Nanos) -> Vec<Option<Kind>> {
        let mut answers = Vec::new();
        for (paddles, since) in self.extremes().flat_map(|paddles| watching_since.map(|since| (paddles, since))) {
            let answer = self.follows(paddles, sending, since, decision);
            if !answers.contains(&answer) {
                answers.push(answer);
            }
        }
        answers
    }

    fn follows(&self, [dit, dah]: [&Paddle; 2], sending: Kind, since: Nanos, decision: Nanos) -> Option<Kind> {
        let (own, other, opposite) = if sending == Kind::Dit { (dit, dah, Kind::Dah) } else { (dah, dit, Kind::Dit) };
        let (own_held, other_held) = (own.closed_since(decision), other.closed_since(decision));
        let touches = || other.during(since, decision);
        let was_squeezed =
            || touches().any(|touch| own.during(touch.start.max(since), touch.end.min(decision)).next().is_some());
        let is_opposite = match self.mode {
            PaddleMode::IambicB => touches().next().is_some(),
            PaddleMode::IambicAMemory => {
                touches().next().is_some() && (own_held.or(other_held).is_some() || !was_squeezed())
            }
            PaddleMode::Ultimatic => touches().any(|touch| touch.start >= since) || other_held > own_held,
            PaddleMode::IambicA => other_held.is_some(),
            _ => other_held.is_some() && (opposite == Kind::Dit || own_held.is_none()),
        };
        if is_opposite { Some(opposite) } else { own_held.map(|_| sending) }
    }
}
