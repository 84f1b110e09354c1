//! Plain figures from a stretch of a capture, for a keyer that has no description yet.

use keyrig_core::keyer::Description;
use keyrig_core::line::Line;
use keyrig_core::measure::{Burst, Pulses, bursts, median};
use keyrig_core::trace::Trace;
use keyrig_core::units::{Hertz, Nanos};

/// Lengths within this share of each other were meant to be the same.
pub const ALIKE: f64 = 0.12;
/// RF or bounce makes a burst of edges too, but a few at a time and at no steady pitch.
const SHORTEST_TONE: Nanos = Nanos::millis(15);
const AUDIBLE: std::ops::RangeInclusive<f64> = 150.0..=8_000.0;

pub fn tones(trace: &Trace, line: Line) -> Vec<Burst> {
    trace.channel(line.channel_name()).map(|channel| bursts(trace, channel)).unwrap_or_default()
}

/// The usual pitch of the tones on a line, if it carries any.
pub fn pitch(trace: &Trace, line: Line) -> Option<Hertz> {
    let steady = tones(trace, line).into_iter().filter(|tone| tone.span.length() >= SHORTEST_TONE);
    median(steady.map(|tone| tone.pitch.0)).filter(|pitch| AUDIBLE.contains(pitch)).map(Hertz)
}

/// Whether the key line has a level or a tone.
pub fn marks(trace: &Trace) -> Pulses {
    Pulses::keying(trace, &Description { tone_output: pitch(trace, Line::Key), ..Description::default() })
}

/// How long after the start of a stretch its last mark, tone or PTT ends.
pub fn last_sound(trace: &Trace) -> Option<Nanos> {
    let sounds = tones(trace, Line::Sidetone).into_iter().map(|tone| tone.span).chain(marks(trace).active);
    let ptt = Pulses::on(trace, Line::Ptt).unwrap_or_default();
    sounds.chain(ptt.whole().iter().copied()).map(|sound| sound.end - trace.start).max()
}

/// From PTT on to the first mark, and from a mark to PTT off, if PTT came on for the marks. One that stays on has no tail.
pub fn lead_and_tail(trace: &Trace) -> Option<(Nanos, Nanos)> {
    let (key, ptt) = (marks(trace), Pulses::on(trace, Line::Ptt)?);
    let first = key.active.first()?;
    let lead = first.start - ptt.at(first.middle())?.start;
    let tail = key
        .active
        .iter()
        .rev()
        .find_map(|mark| Some(ptt.at(mark.middle()).filter(|on| on.end < trace.end)?.end - mark.end));
    Some((lead.max(Nanos::ZERO), tail.unwrap_or_default().max(Nanos::ZERO)))
}

pub fn usual(lengths: impl IntoIterator<Item = Nanos>) -> Option<Nanos> {
    median(lengths.into_iter().map(Nanos::as_secs)).map(Nanos::from_secs_f64)
}

/// The usual length of the shortest kind among these.
pub fn shortest_usual(lengths: impl Iterator<Item = Nanos> + Clone) -> Option<Nanos> {
    let shortest = lengths.clone().min()?;
    usual(lengths.filter(|&length| length <= shortest * (1.0 + 2.0 * ALIKE)))
}
