//! Finds the PTT line, and which level of it is on, by how it encloses the marks.

use super::{Chosen, Pulses};
use crate::trace::{Channel, Interval, Trace};

/// An unrelated line that is on half the time covers this many marks once in a thousand captures.
const NO_COINCIDENCE: usize = 10;

/// The share of `marks` whose middles fall within `cover`.
pub fn share_covered(marks: &[Interval], cover: &Pulses) -> f64 {
    marks.iter().filter(|mark| cover.at(mark.start + mark.length() * 0.5).is_some()).count() as f64
        / marks.len().max(1) as f64
}

pub fn ptt_polarity(trace: &Trace, ptt: &Channel, key: Chosen, marks: &Pulses) -> bool {
    let covered = |active_high| share_covered(&marks.active, &Pulses::of(trace, ptt, active_high));
    let alike = key.active_high;
    // A faulty PTT must not pass for a good one the other way up.
    let Some((first, last)) = marks.active.first().zip(marks.active.last()).filter(|_| !ptt.edges.is_empty()) else {
        return alike;
    };
    let moves_only_between_marks = ptt.edges.iter().all(|edge| (first.end..last.start).contains(edge));
    match covered(!alike) {
        // The capture began and ended in mid-transmission.
        _ if moves_only_between_marks && covered(ptt.initial) == 1.0 => ptt.initial,
        _ if ptt.initial == ptt.last_level() && (ptt.initial != alike || covered(alike) < 1.0) => !ptt.initial,
        opposite => alike ^ (opposite > 0.5),
    }
}

pub fn ptt_by_behaviour<'a>(
    trace: &Trace,
    candidates: impl Iterator<Item = Chosen<'a>>,
    marks: &Pulses,
) -> Option<Chosen<'a>> {
    let key_down: f64 = marks.active.iter().map(|mark| mark.length().as_secs()).sum();
    let scored = candidates.filter_map(|candidate| {
        let pulses = candidate.pulses(trace);
        let on: f64 = pulses.active.iter().map(|pulse| pulse.length().as_secs()).sum();
        // A paddle is let go in mid-mark, a copy of the key line is on no longer than it, and
        // another signal is on at other times too.
        let cuts_marks = pulses.active.iter().filter(|pulse| marks.at(pulse.end).is_some()).count();
        let holds_marks = |pulse: &&Interval| {
            marks
                .active
                .get(marks.active.partition_point(|mark| mark.end <= pulse.start))
                .is_some_and(|mark| mark.start < pulse.end)
        };
        let covered = share_covered(&marks.active, &pulses);
        let plausible = covered >= 0.5
            && on > 1.05 * key_down * covered
            && (covered == 1.0 || 3 * cuts_marks < pulses.active.len());
        // A line that covers every mark is PTT even if it comes on at other times: that is its fault.
        let is_mostly_keyed = 4 * pulses.active.iter().filter(holds_marks).count() >= 3 * pulses.active.len();
        (plausible && (is_mostly_keyed || covered == 1.0 && marks.active.len() >= NO_COINCIDENCE))
            .then_some((covered, on, candidate))
    });
    scored.max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1))).map(|(.., ptt)| ptt)
}
