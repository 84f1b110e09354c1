//! A recording's envelope, with what was taken as a mark and where there was no signal.

use keyrig_core::reception::Envelope;
use keyrig_core::trace::{Interval, Trace};
use keyrig_core::units::Nanos;

use super::chart::{Chart, FULL_WIDTH, Figure, colour};
use super::exhibit::Exhibit;

const HEIGHT: u32 = 220;

/// The whole recording, and the part round its weakest mark. There are none for a capture of a line.
pub fn figures(exhibit: &Exhibit) -> Vec<Figure> {
    let Some((heard, trace)) = exhibit.evidence.heard.as_ref().zip(exhibit.trace.as_ref()) else { return Vec::new() };
    let titles = ["The tone's envelope", "The envelope round the weakest mark"];
    heard
        .envelopes
        .iter()
        .zip(titles)
        .map(|(envelope, title)| figure(title, envelope, trace, &heard.no_signal_s))
        .collect()
}

fn figure(title: &str, envelope: &Envelope, trace: &Trace, no_signal_s: &[[f64; 2]]) -> Figure {
    let view = [envelope.start_s, envelope.start_s + envelope.length_s()];
    let part = trace.window(Interval { start: Nanos::from_secs_f64(view[0]), end: Nanos::from_secs_f64(view[1]) });
    let marks = part.channels.iter().take(1).flat_map(|key| key.intervals(true, part.span()));
    let marks = marks.map(|mark| [mark.start.as_secs(), mark.end.as_secs()]);

    let mut chart = Chart::new(title, "Time (s)", "Amplitude (%)").size(FULL_WIDTH, HEIGHT);
    for span in visible(no_signal_s.iter().copied(), view) {
        chart = chart.shade("no signal", colour::GREY, span);
    }
    for span in visible(marks, view) {
        chart = chart.shade("taken as a mark", colour::GREEN, span);
    }
    let time = |index: usize| envelope.start_s + (index as f64 + 0.5) * envelope.step_s;
    let points = envelope.percent.iter().enumerate().map(|(index, &percent)| (time(index), percent.into()));
    chart.line("envelope", colour::BLUE, points).figure()
}

/// The parts of the spans that are in view, with those made one that are less than a pixel apart.
fn visible(spans: impl Iterator<Item = [f64; 2]>, [first, last]: [f64; 2]) -> Vec<[f64; 2]> {
    let pixel = (last - first) / f64::from(FULL_WIDTH);
    let mut joined: Vec<[f64; 2]> = Vec::new();
    for [start, end] in spans.map(|[start, end]| [start.max(first), end.min(last)]).filter(|[start, end]| start < end) {
        match joined.last_mut() {
            Some(before) if start - before[1] < pixel => before[1] = end,
            _ => joined.push([start, end]),
        }
    }
    joined
}
