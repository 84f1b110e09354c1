//! One unbroken stream of samples, from which captures are cut.

use std::collections::BTreeMap;

use keyrig_core::line::Line;
use keyrig_core::trace::{Channel, Trace};
use keyrig_core::units::{Hertz, Nanos, Ppm};
use keyrig_formats::capture::scan::time_of;

/// Samples that arrive later than this are held up on the way, or some before them were lost.
const PROMPT: Nanos = Nanos::millis(25);
/// How fast the host's clock may gain on the analyzer's.
const CLOCK_SLACK: f64 = 2e-3;

/// A line that is watched, and which way up.
#[derive(Debug, Clone, Copy)]
pub struct Tap {
    pub line: Line,
    pub active_low: bool,
}

/// How the analyzer's samples relate to true time.
#[derive(Debug, Clone, Copy, Default)]
pub struct Timebase {
    pub rate: Hertz,
    /// Positive when the analyzer counts more than a second per true second.
    pub error: Ppm,
    pub uncertainty: Ppm,
}

impl Timebase {
    pub fn true_rate(self) -> Hertz {
        Hertz(self.rate.0 * (1.0 + self.error.0 * 1e-6))
    }
}

/// A line as last seen.
#[derive(Debug, Clone, Copy, Default)]
pub struct Seen {
    pub active: bool,
    pub since: Nanos,
    pub edges: usize,
}

/// Times here are on the stream's own axis, except where they are called `host`.
pub struct Stream {
    taps: Vec<Tap>,
    timebase: Timebase,
    pub simulated: bool,
    seen: BTreeMap<Line, Seen>,
    /// The edges that the running capture has yet to take, a channel for each tap.
    kept: Trace,
    /// Where the running capture began, and its lines.
    capture: Option<(Nanos, Vec<Line>)>,
    /// Stream time less host time, judging by the samples that arrived fastest.
    offset: Option<Nanos>,
    last_arrival: Nanos,
    /// Up to here, the count of samples agrees with the host's clock.
    sound_until: Nanos,
}

impl Stream {
    pub fn new(taps: Vec<Tap>, timebase: Timebase, simulated: bool) -> Self {
        let channels = taps.iter().map(|tap| Channel::new(tap.line.channel_name(), false)).collect();
        let kept = Trace { channels, ..Trace::sampled_at(timebase.rate) };
        let (seen, capture, offset, last_arrival, sound_until) = Default::default();
        Self { kept, taps, timebase, simulated, seen, capture, offset, last_arrival, sound_until }
    }

    /// Takes in a stretch that arrived at `host` time. It has a channel for each tap.
    pub fn feed(&mut self, piece: Trace, host: Nanos) {
        if piece.end == piece.start {
            return;
        }
        for ((tap, kept), mut channel) in self.taps.iter().zip(&mut self.kept.channels).zip(piece.channels) {
            channel.initial ^= tap.active_low;
            let seen = self.seen.entry(tap.line).or_default();
            seen.active = channel.last_level();
            seen.since = channel.edges.last().copied().unwrap_or(seen.since);
            seen.edges += channel.edges.len();
            if self.capture.as_ref().is_some_and(|(_, lines)| lines.contains(&tap.line)) {
                kept.edges.append(&mut channel.edges);
            } else {
                kept.edges.clear();
                kept.initial = seen.active;
            }
        }
        self.kept.end = piece.end;
        self.time_arrival(host);
    }

    fn time_arrival(&mut self, host: Nanos) {
        let offset = self.end() - host;
        let expected = self.offset.map_or(offset, |offset| offset - (host - self.last_arrival) * CLOCK_SLACK);
        if expected - offset < PROMPT {
            self.sound_until = self.end();
        }
        self.offset = Some(offset.max(expected));
        self.last_arrival = host;
    }

    /// The end of the last sample received.
    pub fn end(&self) -> Nanos {
        self.kept.end
    }

    pub fn sound_until(&self) -> Nanos {
        self.sound_until
    }

    /// The moment that is being sampled at `host` time.
    pub fn moment(&self, host: Nanos) -> Nanos {
        self.offset.map_or(Nanos::ZERO, |offset| host + offset)
    }

    pub fn seen(&self, line: Line) -> Option<Seen> {
        self.seen.get(&line).copied()
    }

    pub fn edges_waiting(&self) -> usize {
        self.kept.channels.iter().map(|channel| channel.edges.len()).sum()
    }

    /// Begins a capture at the first sample after `moment`, and returns that sample's time.
    pub fn begin(&mut self, lines: &[Line], moment: Nanos) -> Nanos {
        let rate = self.timebase.true_rate();
        let origin = time_of((moment.max(self.end()).as_secs() * rate.0).ceil() as i64, rate);
        self.kept.take_until(Nanos::MAX);
        self.capture = Some((origin, lines.to_vec()));
        origin
    }

    /// What has arrived of the running capture since the last call, on the capture's own axis.
    /// Samples that may have a loss before them are held back.
    pub fn take(&mut self) -> Option<Trace> {
        let (origin, lines) = self.capture.as_ref()?;
        self.kept.take_until(*origin);
        let piece = self.kept.take_until(self.sound_until);
        let channels = lines.iter().filter_map(|line| piece.channel(line.channel_name())).map(|channel| Channel {
            edges: channel.edges.iter().map(|&edge| edge - *origin).collect(),
            ..Channel::new(&channel.name, channel.initial)
        });
        Some(Trace {
            channels: channels.collect(),
            start: piece.start - *origin,
            end: piece.end - *origin,
            timebase: self.timebase.uncertainty,
            simulated: self.simulated,
            ..Trace::sampled_at(self.timebase.rate)
        })
    }

    pub fn finish(&mut self) {
        self.capture = None;
    }
}

#[cfg(test)]
mod tests {
    use keyrig_formats::capture::scan::{Probe, Scanner};

    use super::*;

    /// A key on bit 1, active low, and a dit on bit 0, active high, sampled every millisecond.
    fn stream(error: f64) -> (Stream, impl FnMut(&[u8]) -> Trace) {
        let taps = [(Line::Key, true), (Line::Dit, false)].map(|(line, active_low)| Tap { line, active_low });
        let timebase = Timebase { rate: Hertz(1e3), error: Ppm(error), uncertainty: Ppm(2.0) };
        let mut scanner = Scanner::new(timebase.true_rate(), 1, &[1, 0].map(|bit| Probe { name: String::new(), bit }));
        let scan = move |samples: &[u8]| {
            scanner.feed(samples);
            scanner.take()
        };
        (Stream::new(taps.into(), timebase, false), scan)
    }

    #[test]
    fn a_capture_starts_at_zero_with_its_own_lines_active_high() {
        let (mut stream, mut scan) = stream(0.0);
        stream.feed(scan(&[2, 0, 2, 2]), Nanos::millis(4));
        assert_eq!(stream.begin(&[Line::Dit, Line::Key], Nanos::micros(5_500)), Nanos::millis(6));
        stream.feed(scan(&[2, 0, 0, 1, 3, 3]), Nanos::millis(10));
        let trace = stream.take().unwrap();
        assert_eq!((trace.start, trace.end, trace.timebase), (Nanos::ZERO, Nanos::millis(4), Ppm(2.0)));
        let dit = Channel { edges: vec![Nanos::millis(1)], ..Channel::new("DIT", false) };
        let key = Channel { edges: vec![Nanos::millis(2)], ..Channel::new("KEY", true) };
        assert_eq!(trace.channels, [dit, key]);
    }

    #[test]
    fn a_fast_analyzer_has_its_times_shortened() {
        let (mut stream, mut scan) = stream(1_000.0);
        stream.feed(scan(&[2]), Nanos::ZERO);
        stream.begin(&[Line::Key], Nanos::ZERO);
        stream.feed(scan(&[&[2; 5][..], &[0; 1_001], &[2]].concat()), Nanos::secs(1));
        let edges = stream.take().unwrap().channels.remove(0).edges;
        assert!((edges[1] - edges[0] - Nanos::secs(1)).abs() <= Nanos(1), "{edges:?}");
    }

    #[test]
    fn nothing_is_kept_of_a_line_that_is_not_being_captured() {
        let (mut stream, mut scan) = stream(0.0);
        stream.begin(&[Line::Key], Nanos::ZERO);
        stream.feed(scan(&[2, 3].repeat(500)), Nanos::secs(1));
        assert_eq!((stream.edges_waiting(), stream.seen(Line::Dit).unwrap().edges), (0, 999));
    }

    #[test]
    fn late_samples_are_sound_once_they_catch_up_and_lost_ones_are_not() {
        let (mut stream, mut scan) = stream(0.0);
        stream.feed(scan(&[0; 100]), Nanos::millis(100));
        stream.feed(scan(&[0; 100]), Nanos::millis(500));
        assert_eq!(stream.sound_until(), Nanos::millis(100));
        assert!((stream.moment(Nanos::millis(500)) - Nanos::millis(500)).abs() < Nanos::millis(1));
        stream.feed(scan(&[0; 300]), Nanos::millis(501));
        assert_eq!(stream.sound_until(), Nanos::millis(500));
        for tenth in 6..40 {
            stream.feed(scan(&[0; 100]), Nanos::millis(tenth * 100 + 40));
        }
        assert_eq!(stream.sound_until(), Nanos::millis(500));
    }

    #[test]
    fn what_follows_a_loss_is_not_handed_over() {
        let (mut stream, mut scan) = stream(0.0);
        stream.begin(&[Line::Key], Nanos::ZERO);
        stream.feed(scan(&[0; 100]), Nanos::millis(100));
        stream.feed(scan(&[2; 100]), Nanos::millis(300));
        assert_eq!((stream.end(), stream.take().unwrap().end), (Nanos::millis(200), Nanos::millis(100)));
    }

    #[test]
    fn a_slow_clock_is_followed_for_a_day() {
        let (mut stream, mut scan) = stream(0.0);
        for second in 1..=86_400 {
            stream.feed(scan(&[0; 1_000]), Nanos::secs(second) * 1.000_515);
        }
        assert_eq!(stream.sound_until(), Nanos::secs(86_400));
    }
}
