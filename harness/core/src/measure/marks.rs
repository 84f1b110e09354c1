//! Tells dits from dahs, while following the speed.
//!
//! Everything here is in natural logarithms of seconds, where a change of speed is a shift.

use super::{median, misfit, surprise};
use crate::kind::Kind;

/// Neighbouring marks in this ratio are a dit and a dah. Weight that leaves a tenth of a dit makes it 21.
const DAH_TO_DIT: std::ops::Range<f64> = 1.5..22.0;
/// A gap of fewer dits than this is within a letter.
pub const WITHIN_LETTER: f64 = 1.5;
/// Marks this near to their class need no following of the speed.
const STEADY: f64 = 0.16;
/// The most that one wild mark, or one wild gap, may cost.
const WILD_MARK: f64 = 6.0;
const WILD_GAP: f64 = 3.0;
/// A carrier may have any length, so it must cost something: less than a wild mark.
const CARRIER: f64 = 4.0;
/// The speed is followed on a grid of 4 %, which is finer than the usual limits of a mark.
const SPEED_STEP: f64 = 0.04;
/// One step on that grid costs as much as a mark that is 10 % out.
const DRIFT: f64 = 0.5;
/// A jump costs more than a wild mark, so that one mark never changes the speed.
const JUMP: f64 = 7.0;
/// Two dahs that run together, with their gap, are 2.3 dahs long. That is a fault, and must not pass for a carrier.
const CARRIER_DAHS: f64 = 2.7;
/// No one sends a carrier of much under a second. A shorter mark is one only if no letter's marks could join to make it.
const SHORTEST_CARRIER_S: f64 = 0.9;
const SHORT_CARRIER_DAHS: f64 = 7.0;
/// Dits from 2 ms to 2 s are followed, and longer ones where the marks are mostly that long, as in QRSS.
const DIT_RANGE: (f64, f64) = (-6.2, 0.7);

/// One way to read the marks.
#[derive(Debug, Clone)]
pub struct MarkFit {
    pub kinds: Vec<Kind>,
    /// The length of a dit at each mark.
    pub dits: Vec<f64>,
    /// From a dit's length to a dah's.
    pub ratio: f64,
    pub cost: f64,
    /// Whether the speed was found to change.
    pub changes: bool,
}

/// The usual step from a dit to a dah beside it, if the marks are of both kinds.
pub fn dah_ratio(marks: &[f64]) -> Option<f64> {
    let steps = marks.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let mut steps: Vec<f64> = steps.filter(|step| DAH_TO_DIT.contains(&step.exp())).collect();
    // The lower of two middle values: halfway to a carrier is no step that was seen.
    let middle = steps.len().checked_sub(1)? / 2;
    Some(*steps.select_nth_unstable_by(middle, f64::total_cmp).1)
}

impl MarkFit {
    /// Reads every mark as the same kind.
    pub fn all(kind: Kind, marks: &[f64], ratio: f64) -> Self {
        let shortest = marks.iter().copied().fold(f64::MAX, f64::min);
        let usual = median(marks.iter().copied().filter(|mark| mark - shortest < 1.0)).unwrap_or_default();
        let dit = if kind == Kind::Dah { usual - ratio } else { usual };
        Self::with_dits(marks, vec![dit; marks.len()], ratio, 0.0)
    }

    /// Reads dits and dahs. `gaps` and the `usual_gaps` in dits, once known, help to place a change of speed.
    pub fn mixed(marks: &[f64], ratio: f64, gaps: &[f64], usual_gaps: &[f64]) -> Self {
        let prior = surprise(ratio.exp() / 3.0) / 2.0;
        let pairs = marks.windows(2).filter(|pair| ((pair[1] - pair[0]).abs() - ratio).abs() < 2.0 * STEADY);
        let dit = median(pairs.map(|pair| (pair[0] + pair[1] - ratio) / 2.0)).unwrap_or(marks[0]);
        let steady = Self::with_dits(marks, vec![dit; marks.len()], ratio, prior);
        if marks
            .iter()
            .zip(&steady.kinds)
            .all(|(mark, &kind)| kind == Kind::Carrier || steady.error(mark - dit, kind).abs() < STEADY)
        {
            return steady;
        }
        let path = likeliest_path(marks, ratio, gaps, usual_gaps);
        let moves: f64 = path.windows(2).map(|pair| ((pair[1] - pair[0]).abs() * DRIFT / SPEED_STEP).min(JUMP)).sum();
        let rough = Self::with_dits(marks, path, ratio, 0.0);
        Self { changes: moves > 0.0, ..Self::with_dits(marks, rough.refined_dits(marks), ratio, prior + moves) }
    }

    /// A long mark that is only an element gap from another is a key that stuck, and no carrier.
    pub fn take_stuck_marks_for_dahs(&mut self, gaps: &[f64]) {
        for (index, gap) in gaps.iter().enumerate() {
            let pair = &mut self.kinds[index..=index + 1];
            if pair != [Kind::Carrier; 2] && gap - self.dits[index] < WITHIN_LETTER.ln() {
                pair.iter_mut().filter(|kind| **kind == Kind::Carrier).for_each(|kind| *kind = Kind::Dah);
            }
        }
    }

    fn with_dits(marks: &[f64], dits: Vec<f64>, ratio: f64, cost: f64) -> Self {
        let mut fit = Self { kinds: Vec::with_capacity(marks.len()), dits, ratio, cost, changes: false };
        for (index, &mark) in marks.iter().enumerate() {
            let in_dits = mark - fit.dits[index];
            let dahs = (in_dits - ratio).exp();
            let kind = match () {
                () if dahs > SHORT_CARRIER_DAHS || dahs > CARRIER_DAHS && mark.exp() > SHORTEST_CARRIER_S => {
                    Kind::Carrier
                }
                () if in_dits > ratio / 2.0 => Kind::Dah,
                () => Kind::Dit,
            };
            fit.cost += if kind == Kind::Carrier { CARRIER } else { misfit(fit.error(in_dits, kind)).min(WILD_MARK) };
            fit.kinds.push(kind);
        }
        fit
    }

    fn error(&self, in_dits: f64, kind: Kind) -> f64 {
        if kind == Kind::Dit { in_dits } else { in_dits - self.ratio }
    }

    /// Moves each stretch of one speed from the search's grid to where its own marks put it.
    fn refined_dits(&self, marks: &[f64]) -> Vec<f64> {
        let mut refined = Vec::with_capacity(marks.len());
        for stretch in self.dits.chunk_by(|a, b| a == b) {
            let errors = (refined.len()..refined.len() + stretch.len())
                .map(|index| self.error(marks[index] - stretch[0], self.kinds[index]));
            let shift = median(errors.filter(|error| error.abs() < STEADY)).unwrap_or_default();
            refined.extend(stretch.iter().map(|dit| dit + shift));
        }
        refined
    }
}

/// Viterbi's search for the dit length at each mark: it may hold, drift by a step, or jump.
fn likeliest_path(marks: &[f64], ratio: f64, gaps: &[f64], usual_gaps: &[f64]) -> Vec<f64> {
    let (shortest, longest) =
        marks.iter().fold((f64::MAX, f64::MIN), |(low, high), &mark| (low.min(mark), high.max(mark)));
    let slower_by = (median(marks.iter().copied()).unwrap_or_default() + ratio - DIT_RANGE.1).max(0.0);
    let [lowest, highest] =
        [shortest - ratio, longest].map(|dit| dit.clamp(DIT_RANGE.0 + slower_by, DIT_RANGE.1 + slower_by));
    let states = ((highest - lowest) / SPEED_STEP) as usize + 1;
    let dit_of = |state: usize| lowest + state as f64 * SPEED_STEP;
    let cheapest = |costs: &[f64]| (0..states).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0);

    let (mut costs, mut next) = (vec![0.0; states], vec![0.0; states]);
    let mut came_from = Vec::<u8>::with_capacity(marks.len() * states);
    for (index, &mark) in marks.iter().enumerate() {
        let best = cheapest(&costs);
        // Speed mostly changes between words, so a jump costs a little less after a longer gap.
        let jump =
            JUMP - index.checked_sub(1).map_or(0.0, |before| (gaps[before] - mark.min(marks[before])).clamp(0.0, 2.0));
        for (state, cost) in next.iter_mut().enumerate() {
            let mut from = (costs[state], state);
            for (other, toll) in [(state.saturating_sub(1), DRIFT), ((state + 1).min(states - 1), DRIFT), (best, jump)]
            {
                if costs[other] + toll < from.0 {
                    from = (costs[other] + toll, other);
                }
            }
            let dit = dit_of(state);
            let gap_cost =
                |gap: &f64| usual_gaps.iter().fold(WILD_GAP, |least, usual| least.min(misfit(gap - dit - usual) / 3.0));
            *cost = from.0
                + misfit(mark - dit).min(misfit(mark - dit - ratio)).min(WILD_MARK)
                + gaps.get(index).map_or(0.0, gap_cost);
            came_from.push(from.1 as u8);
        }
        std::mem::swap(&mut costs, &mut next);
    }
    let mut state = cheapest(&costs);
    let mut path = vec![0.0; marks.len()];
    for (dit, choices) in path.iter_mut().zip(came_from.chunks_exact(states)).rev() {
        *dit = dit_of(state);
        state = choices[state].into();
    }
    path
}
