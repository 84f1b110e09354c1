//! A test's capture and evidence, read back and cut down to what a page can show.

use keyrig_core::error::{Error, Result};
use keyrig_core::record::{Evidence, Job, TestRecord};
use keyrig_core::trace::{Channel, Interval, Trace};
use keyrig_core::units::Nanos;
use keyrig_formats::capture::{self, ReadOptions};
use keyrig_formats::run_folder::RunFolder;

const MOST_LANES: usize = 16;
/// Of a longer capture, a page holds the part round the first violation.
const MOST_EDGES: usize = 250_000;
/// A square wave of 100 Hz or more is a tone.
const LONGEST_PERIOD: Nanos = Nanos::millis(10);
/// The waveform and the evidence file have the rest.
const MOST_BURSTS: usize = 500;
pub const BYTES: &str = "bytes";
const FEWEST_TONE_EDGES: usize = 24;

#[derive(Default)]
pub struct Exhibit {
    /// The lanes to draw, high when active.
    pub trace: Option<Trace>,
    /// For each lane, how it differs from the channel as it was captured.
    pub remarks: Vec<&'static str>,
    pub evidence: Evidence,
    /// Whether `trace` is only a part of the capture.
    pub is_part: bool,
    /// What is not drawn.
    pub notes: Vec<String>,
    /// The files that could not be read.
    pub troubles: Vec<String>,
}

/// A place that the reader should look at.
pub struct Violation<'a> {
    pub start_s: f64,
    pub end_s: f64,
    /// `None` for a glitch that no check objects to.
    pub check: Option<&'a str>,
    pub detail: &'a str,
}

impl Exhibit {
    pub fn load(folder: &RunFolder, job: Job, test: &TestRecord) -> Self {
        let mut exhibit = Self::default();
        let (evidence, trace) = rayon::join(
            || test.evidence.as_ref().map(|name| (name, folder.read_json(name))),
            || {
                let read = |name| capture::read(&folder.file(name)?, &ReadOptions::default());
                test.capture.as_ref().map(|name| (name, read(name)))
            },
        );
        exhibit.evidence = exhibit.unless_damaged(evidence).unwrap_or_default();
        if let Some(trace) = exhibit.unless_damaged(trace) {
            let lanes = exhibit.lanes(trace, job);
            exhibit.trace = Some(exhibit.within_limit(lanes));
        }
        exhibit
    }

    /// What passed on the host port: when, which way, and the bytes.
    pub fn traffic(&self) -> Vec<[String; 3]> {
        let bursts =
            self.evidence.letters.iter().filter(|letter| Evidence::HOST_LANES.contains(&letter.channel.as_str()));
        bursts
            .take(MOST_BURSTS)
            .map(|burst| [format!("{:.3} s", burst.start_s), burst.channel.clone(), burst.text.clone()])
            .collect()
    }

    /// In time order.
    pub fn violations(&self) -> Vec<Violation<'_>> {
        let offences = self.evidence.offences.iter().map(|offence| Violation {
            start_s: offence.start_s,
            end_s: offence.end_s,
            check: Some(&offence.check),
            detail: &offence.detail,
        });
        let glitches = self.evidence.glitches.iter().map(|&[start_s, end_s]| Violation {
            start_s,
            end_s,
            check: None,
            detail: "too short to be Morse",
        });
        let mut all: Vec<_> = offences.chain(glitches).collect();
        all.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
        all.dedup_by(|later, first| {
            later.check.is_none() && (later.start_s, later.end_s) == (first.start_s, first.end_s)
        });
        all
    }

    /// A stretch of that many edges of a lane, round the first violation or from the start.
    pub fn focus(&self, trace: &Trace, lane: &Channel, edges: usize) -> Interval {
        let at = self.evidence.first_violation().map_or(0, |at| lane.edges.partition_point(|&edge| edge < at));
        let start = at.saturating_sub(edges / 4).min(lane.edges.len().saturating_sub(edges));
        Interval {
            start: start.checked_sub(1).map_or(trace.start, |before| lane.edges[before]),
            end: lane.edges.get(start + edges).copied().unwrap_or(trace.end),
        }
    }

    fn unless_damaged<T>(&mut self, read: Option<(&String, Result<T>)>) -> Option<T> {
        let (name, contents) = read?;
        // The error's own place is a path on this machine, and a report is sent to others.
        let cause = |error| match error {
            Error::Input { cause, .. } => cause,
            other => other.to_string(),
        };
        contents.map_err(|error| self.troubles.push(format!("{name}: {}", cause(error)))).ok()
    }

    fn lanes(&mut self, mut trace: Trace, job: Job) -> Trace {
        let (mut lanes, mut still, mut surplus) = (Vec::new(), Vec::new(), Vec::new());
        let key = &self.evidence.key_channel;
        trace.channels.sort_by_key(|channel| channel.name != *key);
        for mut channel in std::mem::take(&mut trace.channels) {
            let inverted = self.evidence.active_low.contains(&channel.name);
            channel.initial ^= inverted;
            // On a bench, a line that is active throughout is a finding. In any other capture it is a spare probe.
            if channel.edges.is_empty() && channel.name != *key && !(job == Job::Run && channel.initial) {
                still.push(channel.name);
            } else if lanes.len() == MOST_LANES {
                surplus.push(channel.name);
            } else if let Some(tone) = (channel.name != *key).then(|| envelope(&channel, trace.resolution)).flatten() {
                lanes.push(tone);
                self.remarks.push("tone");
            } else {
                lanes.push(channel);
                self.remarks.push(if inverted { "inverted" } else { "" });
            }
        }
        for name in Evidence::HOST_LANES {
            let bursts = self.evidence.letters.iter().filter(|letter| letter.channel == name);
            let edges: Vec<Nanos> = bursts
                .flat_map(|burst| [burst.start_s, burst.end_s])
                .map(|at| Nanos::micros((at * 1e6) as i64).min(trace.end))
                .collect();
            if !edges.is_empty() {
                lanes.push(Channel { edges, ..Channel::new(name, false) });
                self.remarks.push(BYTES);
            }
        }
        for (names, words) in [(still, "No edges on"), (surplus, "No room for")] {
            if !names.is_empty() {
                self.notes.push(format!("{words} {}.", names.join(", ")));
            }
        }
        Trace { channels: lanes, ..trace }
    }

    fn within_limit(&mut self, trace: Trace) -> Trace {
        let count = |trace: &Trace| trace.channels.iter().map(|lane| lane.edges.len()).sum::<usize>();
        let all = count(&trace);
        let mut part = match &self.evidence.abridged {
            Some(abridged) => {
                let [start, end] = abridged.in_full_s.map(Nanos::from_secs_f64);
                trace.window(Interval { start, end })
            }
            None => trace,
        };
        if count(&part) > MOST_EDGES {
            let mut edges: Vec<Nanos> = part.channels.iter().flat_map(|lane| &lane.edges).copied().collect();
            edges.sort();
            part = part.window(self.focus(&part, &Channel { edges, ..Channel::default() }, MOST_EDGES));
        }
        if count(&part) < all {
            self.notes.push(format!(
                "The capture has {all} edges; only {:.3} s to {:.3} s is shown. The checks cover all of it.",
                part.start.as_secs(),
                part.end.as_secs()
            ));
            self.is_part = true;
        }
        part
    }
}

/// The bursts of a channel that carries a tone. Contact bounce is as quick as a tone, but not as regular.
fn envelope(channel: &Channel, resolution: Nanos) -> Option<Channel> {
    let edges = &channel.edges;
    if edges.len() < FEWEST_TONE_EDGES {
        return None;
    }
    let sample = edges.windows(4).step_by(edges.len() / 500 + 1);
    let mut periods: Vec<Nanos> = (sample.clone().map(|four| (four[2] - four[0], four[3] - four[1])))
        .filter(|&(period, next)| period <= LONGEST_PERIOD && (next - period).abs() <= period * 0.05 + resolution)
        .map(|(period, _)| period)
        .collect();
    if periods.len() * 4 < sample.count() * 3 {
        return None;
    }
    periods.sort();
    let silence = periods[periods.len() / 2].0 * 2;
    let bursts = edges.chunk_by(|a, b| b.0 - a.0 <= silence);
    let edges = bursts.flat_map(|burst| [burst[0], burst[burst.len() - 1]]).collect();
    Some(Channel { edges, ..Channel::new(&channel.name, false) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_becomes_its_bursts_and_bounce_stays_as_it_is() {
        let burst = |start: i64| (0..=84).map(move |edge| Nanos::micros(start + edge * 714));
        let tone = Channel { edges: burst(0).chain(burst(120_000)).collect(), ..Channel::new("D2", false) };
        let bursts = envelope(&tone, Nanos::micros(1)).unwrap();
        assert_eq!(bursts.edges, [0, 59_976, 120_000, 179_976].map(Nanos::micros));

        let (mut random, mut now) = (fastrand::Rng::with_seed(1), 0);
        let bounce = (0..700).map(|edge| {
            now += if edge % 7 == 0 { 80_000 } else { random.i64(50..800) };
            Nanos::micros(now)
        });
        assert_eq!(envelope(&Channel { edges: bounce.collect(), ..tone }, Nanos::micros(1)), None);
    }
}
