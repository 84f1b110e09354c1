//! Finds the cycle of a keyer that sends by itself, from the lengths of its marks and gaps alone.

use super::pulses::Pulses;
use crate::units::Nanos;

/// Two lengths are alike within this share. A dit is no dah by it, and a wait of 5 s is none of 6.
const ALIKE: f64 = 0.12;
/// A keyer's tick, and a slow loop's jitter, add this much to that.
const JITTER: Nanos = Nanos::millis(3);

/// Which marks come round again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cycle {
    /// How many come first, and only once.
    pub after: usize,
    /// How many there are in one cycle.
    pub marks: usize,
}

impl Cycle {
    /// The shortest cycle that has come round so many `times`, and goes on to the end of what was watched.
    /// What comes before it is at most as long as that, so that a word which is repeated within a cycle is none.
    pub fn of(key: &Pulses, times: usize) -> Option<Self> {
        let marks = key.whole();
        let lengths: Vec<Nanos> = marks
            .windows(2)
            .flat_map(|pair| [pair[0].length(), pair[1].start - pair[0].end])
            .chain(marks.last().map(|last| last.length()))
            .collect();
        let slack = |length: Nanos| length * ALIKE + JITTER + key.uncertainty * 2.0;
        let last_edge = marks.last()?.end;
        let cut_mark = key.active.last().filter(|cut| cut.start > last_edge);
        let so_far = [
            cut_mark.map_or(key.span.end, |cut| cut.start) - last_edge,
            cut_mark.map_or(Nanos::ZERO, |cut| cut.length()),
        ];

        let with_marks = |count: usize| {
            let step = 2 * count;
            let differs = |&place: &usize| (lengths[place] - lengths[place + step]).abs() > slack(lengths[place]);
            let after = (0..lengths.len() - step).rev().find(differs).map_or(0, |place| place / 2 + 1);
            let is_on_time =
                so_far.iter().zip(&lengths[lengths.len() - step..]).all(|(&seen, &due)| seen <= due + slack(due));
            let comes_round = marks.len() > after + times * count;
            let is_most_of_it = marks.get(after)?.start - marks[0].start <= key.span.end - marks[after].start;
            (is_on_time && comes_round && is_most_of_it).then_some(Self { after, marks: count })
        };
        let found =
            (1..=(marks.len() - 1) / times.max(1)).filter_map(with_marks).min_by_key(|it| it.after + it.marks)?;
        // What came first may end as the cycle does. The cycle is taken to begin after its longest gap.
        let closing_gap =
            |&first: &usize| (lengths[2 * (first + found.marks) - 1].0 / JITTER.0, std::cmp::Reverse(first));
        let begins = (found.after..found.after + found.marks).filter(|first| first + found.marks < marks.len());
        Some(if found.after == 0 { found } else { Self { after: begins.max_by_key(closing_gap)?, ..found } })
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::trace::Interval;

    /// `.` and `-` are marks at 12 WPM, and a digit is so many seconds of silence.
    fn keyed(pattern: &str) -> Pulses {
        let (mut now, mut active) = (Nanos::secs(1), Vec::new());
        for sign in pattern.chars() {
            let mark = Nanos::millis(if sign == '.' { 100 } else { 300 });
            active.extend(sign.is_ascii_punctuation().then_some(Interval { start: now, end: now + mark }));
            now += sign.to_digit(10).map_or(mark + Nanos::millis(100), |seconds| Nanos::secs(seconds.into()));
        }
        Pulses { active, span: Interval { start: Nanos::ZERO, end: now }, ..Pulses::default() }
    }

    #[rstest]
    #[case::plain("-.5-.5-.5-", Some((0, 2)))]
    #[case::waits_by_turns("-.3-.6-.3-.6-.3", Some((0, 4)))]
    #[case::a_greeting_that_ends_as_the_call_does("...2-.5-.5-.5-.5", Some((3, 2)))]
    #[case::a_word_repeated_within_the_cycle("-1-1-1..9-1-1-1..9-1-1-1", Some((0, 5)))]
    #[case::has_stopped("-.2-.2-.2-.9", None)]
    #[case::not_yet_round_twice("-.5-.5", None)]
    #[case::silent("9", None)]
    fn a_cycle_is_what_comes_round_to_the_end(#[case] pattern: &str, #[case] cycle: Option<(usize, usize)>) {
        assert_eq!(Cycle::of(&keyed(pattern), 2).map(|cycle| (cycle.after, cycle.marks)), cycle);
    }
}
