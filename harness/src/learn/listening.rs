//! Listens to what a keyer sends by itself, until its cycle has come round or it has stopped.

use keyrig_core::error::{Error, Result};
use keyrig_core::line::Line;
use keyrig_core::measure::{Cycle, Pulses};
use keyrig_core::text::duration;
use keyrig_core::trace::Trace;
use keyrig_core::units::{Nanos, Span, Wpm};

use super::Learner;
use super::call::Call;
use super::seen::marks;

/// How long it listens unless it is told otherwise: where time is virtual, and on a real bench.
pub const USUAL_LISTENING: [Nanos; 2] = [Nanos::secs(1_800), Nanos::secs(300)];
/// A cycle that has come round this often is the cycle.
const ROUNDS: usize = 3;
/// It listens for at least this share of its usual time, since a beacon may add something to every few calls.
pub const AT_LEAST: f64 = 1.0 / 6.0;
/// A keyer that has been silent for this long is not in mid-call.
pub const FINISHED: Nanos = Nanos::secs(10);
/// A button that has sent nothing by now sends no message.
const MESSAGE_STARTS: Nanos = Nanos::secs(6);
/// It looks again after this share of the time so far, since each look reads all of it.
const NEXT_LOOK: f64 = 0.125;
const FIRST_LOOK: Nanos = Nanos::secs(2);

/// All that a keyer sent after a press or a power-up.
pub struct Heard {
    pub trace: Trace,
    pub cycle: Option<Cycle>,
    key: Pulses,
}

impl Heard {
    fn of(trace: Trace) -> Self {
        let key = marks(&trace);
        // A few marks may come round once by chance, but not after a long wait.
        let follows_a_wait = |cycle: &Cycle| {
            let again = cycle.after + cycle.marks;
            key.whole()[again].start - key.whole()[again - 1].end >= FINISHED
        };
        let cycle = (2..=ROUNDS).rev().find_map(|rounds| Cycle::of(&key, rounds));
        let cycle = cycle.or_else(|| Cycle::of(&key, 1).filter(follows_a_wait));
        Self { trace, cycle, key }
    }

    /// One cycle, or else everything.
    pub fn call(&self, speed: Option<Wpm>) -> Option<Call> {
        Call::of(&self.trace, self.cycle.map_or(0..self.key.whole().len(), |it| it.after..it.after + it.marks), speed)
    }

    /// What came before the first cycle.
    pub fn announcement(&self, speed: Option<Wpm>) -> Option<Call> {
        Call::of(&self.trace, 0..self.cycle?.after, speed)
    }

    /// From the start of each cycle to the start of the next.
    pub fn periods(&self) -> Vec<Nanos> {
        let Some(Cycle { after, marks: count }) = self.cycle else { return Vec::new() };
        let starts: Vec<Nanos> = self.key.whole()[after..].iter().step_by(count).map(|it| it.start).collect();
        starts.windows(2).map(|pair| pair[1] - pair[0]).collect()
    }

    /// For the keyer file: what a longer lesson might have added.
    pub fn how_long(&self) -> String {
        let silence = self.trace.end - self.key.active.last().map_or(self.trace.start, |last| last.end);
        let [length, silence] = [self.trace.span().length(), silence].map(|time| duration(time.as_secs()));
        match self.periods().len() {
            0 => {
                format!("Listened to for {length}. Nothing came round again, and it was silent for the last {silence}.")
            }
            rounds => format!("Listened to for {length}. Times that its cycle came round: {rounds}."),
        }
    }
}

impl Learner<'_> {
    /// After a press of that button, or else from power-up. It has stopped once it has kept that `silence`.
    pub(super) fn listen(&mut self, button: Option<Line>, silence: Nanos) -> Result<Heard> {
        let limit = self.listen_for;
        let least = USUAL_LISTENING[usize::from(!self.info.virtual_time)] * AT_LEAST;
        let steps = button.map_or("wait: 1 s, SEEN".to_owned(), |button| format!("forget, press: {button}, SEEN"));
        let mut seen = self.watch_lingering(&steps, |operator| {
            loop {
                let seen = operator.seen()?;
                let (key, so_far) = (marks(&seen), seen.span().length());
                let has_stopped = match key.active.last() {
                    Some(last) => seen.end - last.end >= silence,
                    None => button.is_some() && so_far >= MESSAGE_STARTS,
                };
                if has_stopped || so_far >= limit || so_far >= least && Cycle::of(&key, ROUNDS).is_some() {
                    return Ok(());
                }
                operator.wait(Span::Time((so_far * NEXT_LOOK).min(limit - so_far).max(FIRST_LOOK)));
            }
        })?;
        let heard = Heard::of(seen.remove(0));
        let last_edge =
            heard.key.active.last().map(|last| if last.end < heard.trace.end { last.end } else { last.start });
        let is_in_mid_call = last_edge.is_some_and(|edge| heard.trace.end - edge < FINISHED);
        if heard.cycle.is_none() && !heard.key.whole().is_empty() && is_in_mid_call {
            let cause =
                format!("the keyer was still sending after {}, and no cycle had come round", duration(limit.as_secs()));
            return Err(Error::input("--listen-for", cause, "give it long enough for three whole cycles"));
        }
        Ok(heard)
    }
}
