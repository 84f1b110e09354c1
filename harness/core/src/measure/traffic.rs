//! Tells the lines that a keyer may be on from buses, clocks and time signals, without decoding either.
//!
//! A keyer must never be let off as some other signal, so a line is foreign only if it shows what no
//! keyer does, and also nothing that a faulty one might.

use super::{Chosen, Pulses, median, scatter, spike_width};
use crate::trace::{Channel, Interval, Trace};
use crate::units::{Hertz, Nanos};

/// A dit at 300 WPM, the highest speed that can be stated.
const SHORTEST_DIT: Nanos = Nanos::millis(4);
/// A dit at 60 WPM, or a dah at 180.
const HELD: Nanos = Nanos::millis(20);
/// A line that is held at each level for this long in all may be keyed, however much RF is on it.
const HELD_IN_SPITE_OF_ALL: Nanos = Nanos::secs(1);
/// One that is held for less must have no more edges than one in this much of that time.
const TIME_PER_EDGE: Nanos = Nanos::micros(500);
/// An analyzer's noise is a spike here and there. This many edges in quick succession are data.
const BURST_EDGES: usize = 6;
/// So are this many lone pulses that are wider than spikes and shorter than any dit.
const SHORT_PULSES: usize = 20;
const SIDETONES: [Hertz; 2] = [Hertz(100.0), Hertz(4_000.0)];
/// A rhythm is sought in this many edges.
const EDGES_TRIED: usize = 50_000;
/// Fewer marks or seconds than this may show any rhythm by chance.
const FEWEST_FOR_A_RHYTHM: usize = 8;

/// What a line carries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Traffic {
    /// Something that a keyer may have made, good or faulty.
    Keying,
    /// Too few holds to tell a faulty keyer from the reset or select line of a bus.
    SeldomHeld,
    /// No more than a few stray pulses.
    Idle,
    /// Data or a clock.
    TooFast,
    /// A pulse each second whose length carries data, as from DCF77, MSF or WWVB.
    TimeSignal,
}

impl Traffic {
    pub fn of(trace: &Trace, channel: &Channel) -> Self {
        let edges = &channel.edges[..channel.edges.len().min(EDGES_TRIED)];
        let beginning = Channel { edges: edges.to_vec(), ..Channel::new("", channel.initial) };
        let end = channel.edges.get(EDGES_TRIED).copied().unwrap_or(trace.end);
        let sample = Trace { channels: Vec::new(), notes: Vec::new(), end, ..*trace };
        let either_way_up = |test: fn(&Pulses) -> bool| {
            let as_key = |active_high| Chosen { channel: &beginning, active_high, why: "" };
            // Morse that is fast enough looks like a tone, so the line is tried as it is too.
            let passes = |high| test(&as_key(high).pulses(&sample)) || test(&Pulses::of(&sample, &beginning, high));
            passes(true) || passes(false)
        };

        let is_held = is_held_at_both_levels(trace, channel);
        if is_held && !is_seldom_held(channel) {
            if either_way_up(marks_the_seconds) { Self::TimeSignal } else { Self::Keying }
        } else if is_keyed_tone(edges, sample.span()) || either_way_up(has_the_rhythm_of_morse) {
            Self::Keying
        } else if is_held {
            Self::SeldomHeld
        } else if carries_data(edges, spike_width(trace)) {
            Self::TooFast
        } else {
            Self::Idle
        }
    }

    pub fn is_foreign(self) -> bool {
        matches!(self, Self::TooFast | Self::TimeSignal)
    }
}

/// Whether a line is held as seldom as a bus's reset or select line is: for less than any letter of two marks, or a
/// few times with data between.
fn is_seldom_held(channel: &Channel) -> bool {
    let pulses = || channel.edges.windows(2).map(|pair| pair[1] - pair[0]);
    let holds = pulses().filter(|&length| length >= HELD).take(FEWEST_FOR_A_RHYTHM).count();
    let has_data = pulses().filter(|&length| length < SHORTEST_DIT).nth(2 * holds).is_some();
    channel.edges.len() < 4 || holds < FEWEST_FOR_A_RHYTHM && has_data
}

/// Beside a line that may be keyed, a bus or a time signal is neither the key line nor PTT.
pub(super) fn set_aside_foreign(trace: &Trace, channels: &mut Vec<&Channel>) {
    if channels.len() < 2 {
        return;
    }
    let traffic: Vec<Traffic> = channels.iter().map(|channel| Traffic::of(trace, channel)).collect();
    if traffic.contains(&Traffic::Keying) || traffic.contains(&Traffic::SeldomHeld) {
        *channels = channels.iter().zip(traffic).filter(|(_, it)| !it.is_foreign()).map(|(&kept, _)| kept).collect();
    }
}

/// Looks at the whole line, since the keying may begin late.
fn is_held_at_both_levels(trace: &Trace, channel: &Channel) -> bool {
    let spike = spike_width(trace);
    // For each level: the time in its finished holds, and in the hold that may be going on.
    let (mut held, mut holding) = ([Nanos::ZERO; 2], [Nanos::ZERO; 2]);
    let (mut since, mut level) = (trace.start, 0);
    for &edge in channel.edges.iter().chain([&trace.end]) {
        let (length, other) = (edge - since, 1 - level);
        // A hold outlasts spikes, but only with far longer between them.
        if length > spike || length.0 * 8 > holding[other].0 {
            holding[other] = Nanos::ZERO;
        }
        let before = holding[level];
        holding[level] += length;
        if holding[level] >= HELD {
            held[level] += if before < HELD { holding[level] } else { length };
        }
        if held[0].min(held[1]) >= HELD_IN_SPITE_OF_ALL {
            return true;
        }
        (since, level) = (edge, other);
    }
    held[0].min(held[1]) >= HELD.max(TIME_PER_EDGE * channel.edges.len() as f64)
}

/// A sidetone that is seen to start or to stop.
fn is_keyed_tone(edges: &[Nanos], span: Interval) -> bool {
    let length = |cycle: &[Nanos]| (cycle[2] - cycle[0]).as_secs();
    let cycles = || edges.windows(3).filter(|cycle| cycle[2] - cycle[0] < HELD);
    let Some(usual) = median(cycles().map(length)) else { return false };
    // A sensor that is polled gives steady cycles too, but of slivers.
    let is_square = |cycle: &[Nanos]| (0.05..0.95).contains(&((cycle[1] - cycle[0]).as_secs() / usual));
    let steady = cycles().filter(|cycle| (length(cycle) / usual - 1.0).abs() < 0.2 && is_square(cycle)).count();
    let rests = edges.windows(2).any(|pair| pair[1] - pair[0] >= HELD)
        || (edges[0] - span.start).max(span.end - edges[edges.len() - 1]) >= HELD;
    rests && (SIDETONES[0].0..=SIDETONES[1].0).contains(&usual.recip()) && 10 * steady >= 9 * cycles().count()
}

/// Dits, dahs and two kinds of gap at any speed at all, as from a keyer on the wrong clock.
fn has_the_rhythm_of_morse(line: &Pulses) -> bool {
    let mut lengths: Vec<Nanos> = line.active.iter().map(|mark| mark.length()).collect();
    // What is left of a bus once its glitches are taken out may have any rhythm.
    if lengths.len() < FEWEST_FOR_A_RHYTHM.max(line.glitches.len()) {
        return false;
    }
    let tenth = lengths.len() / 10;
    let dit = *lengths.select_nth_unstable(tenth).1;
    // A test is of a mark and the gap after it, in dits.
    let share = |test: &dyn Fn(f64, f64) -> bool| {
        let passes = |pair: &&[Interval]| test(pair[0].length() / dit, (pair[1].start - pair[0].end) / dit);
        line.active.windows(2).filter(passes).count() as f64 / (line.active.len() - 1) as f64
    };
    // Serial data has lengths of two bits as well. Codes for remote controls give every bit the same time.
    let (is_dit, is_dah) = (|mark: f64| mark < 1.5, |mark: f64| (2.3..5.0).contains(&mark));
    share(&|mark, _| is_dit(mark) || is_dah(mark)) > 0.95
        && share(&|mark, gap| is_dit(mark) && gap < 2.0) > 0.1
        && share(&|mark, gap| is_dah(mark) && gap >= 2.0) > 0.05
        && scatter(line.active.windows(2).map(|pair| (pair[1].end - pair[0].end).as_secs())) > Some(0.2)
}

fn carries_data(edges: &[Nanos], spike: Nanos) -> bool {
    let is_short = |pulse: &&[Nanos]| (spike..SHORTEST_DIT).contains(&(pulse[1] - pulse[0]));
    edges.chunk_by(|&before, &after| after - before < SHORTEST_DIT).any(|burst| burst.len() >= BURST_EDGES)
        || edges.windows(2).filter(is_short).count() >= SHORT_PULSES
}

/// In Morse a longer mark delays the next. Here they begin on the second whatever their length.
fn marks_the_seconds(line: &Pulses) -> bool {
    let is_a_second = |pair: &&[Interval]| ((pair[1].start - pair[0].start).as_secs() - 1.0).abs() < 0.05;
    let seconds = || line.active.windows(2).filter(is_a_second);
    let differ = |pair: &&[Interval]| (pair[1].length() / pair[0].length()).ln().abs() > 1.5_f64.ln();
    let (count, changes) = (seconds().count(), seconds().filter(differ).count());
    // Poor reception loses some seconds. A row of Ns changes its length every time.
    count >= FEWEST_FOR_A_RHYTHM
        && count as f64 > 0.6 * line.span.length().as_secs()
        && (0.05..0.8).contains(&(changes as f64 / count as f64))
        && !has_the_rhythm_of_morse(line)
}
