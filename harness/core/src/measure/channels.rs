//! Finds the key, PTT and paddle lines in a capture, and which level of each is active.

use serde::{Deserialize, Serialize};

use super::{Hints, Pulses, Reading, bursts};
use crate::error::{Error, Result};
use crate::kind::Kind;
use crate::trace::{Channel, Interval, Trace};

const KEY_NAMES: [&str; 7] = ["key", "cw", "keying", "keyout", "keyline", "cwout", "morse"];
const PTT_NAMES: [&str; 4] = ["ptt", "pttout", "txen", "txenable"];
const PADDLE_NAMES: [[&str; 2]; 2] = [["dit", "dot"], ["dah", "dash"]];
/// What it costs to believe that the key was down as the capture began, or as it ended.
const ACTIVE_AT_AN_END: f64 = 4.0;
/// This many edges are enough to tell a line's polarity and whether it is Morse.
const EDGES_TRIED: usize = 600;

/// What the user says about the channels. Whatever is left out is worked out.
#[derive(Debug, Clone, Default, PartialEq, clap::Args, Serialize, Deserialize)]
#[command(next_help_heading = "Channels")]
pub struct ChannelChoice {
    /// The key line's channel
    #[arg(long, value_name = "CHANNEL")]
    pub key: Option<String>,
    /// The PTT line's channel, or `none`
    #[arg(long, value_name = "CHANNEL")]
    pub ptt: Option<String>,
    /// The dit paddle's channel
    #[arg(long, value_name = "CHANNEL", requires = "dah")]
    pub dit: Option<String>,
    /// The dah paddle's channel
    #[arg(long, value_name = "CHANNEL", requires = "dit")]
    pub dah: Option<String>,
    /// The level of the key line when the key is down
    #[arg(long, value_enum, value_name = "LEVEL")]
    pub key_active: Option<Level>,
    /// The level of the PTT line when it is on
    #[arg(long, value_enum, value_name = "LEVEL")]
    pub ptt_active: Option<Level>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    High,
    Low,
}

/// A channel, and why it was taken.
#[derive(Debug, Clone, Copy)]
pub struct Chosen<'a> {
    /// As the capture has it.
    pub channel: &'a Channel,
    /// Whether its high level is the active one.
    pub active_high: bool,
    /// Such as `by its name`.
    pub why: &'static str,
}

impl std::fmt::Display for Chosen<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{}, active {}, {}",
            self.channel.name.escape_debug(),
            if self.active_high { "high" } else { "low" },
            self.why
        )
    }
}

/// Which channel is which.
#[derive(Debug, Clone, Copy)]
pub struct Wiring<'a> {
    /// The key line.
    pub key: Chosen<'a>,
    /// The PTT line, if there is one.
    pub ptt: Option<Chosen<'a>>,
    /// Dit, then dah.
    pub paddles: Option<[Chosen<'a>; 2]>,
}

impl Chosen<'_> {
    /// When the line was active. For a sidetone that is when it sounded.
    pub fn pulses(&self, trace: &Trace) -> Pulses {
        let tones = bursts(trace, self.channel);
        let cycles: f64 = tones.iter().map(|tone| tone.span.length().as_secs() * tone.pitch.0).sum();
        match tones.first() {
            Some(first) if cycles > 0.45 * self.channel.edges.len() as f64 && cycles > 8.0 * tones.len() as f64 => {
                Pulses {
                    active: tones.iter().map(|tone| tone.span).collect(),
                    glitches: Vec::new(),
                    span: trace.span(),
                    uncertainty: trace.resolution + first.pitch.period(),
                }
            }
            _ => Pulses::of(trace, self.channel, self.active_high),
        }
    }
}

/// A channel's beginning, read as a key line.
struct Candidate<'a> {
    chosen: Chosen<'a>,
    pulses: Pulses,
    reading: Reading,
}

impl ChannelChoice {
    /// `source` names the capture in errors.
    pub fn choose<'a>(&self, trace: &'a Trace, source: &str) -> Result<Wiring<'a>> {
        let find = |flag: &str, given: Option<&String>, names: &[&str]| match given {
            Some(name) => given_channel(trace, source, flag, name).map(|channel| Some((channel, "as given"))),
            None => Ok(named_channel(trace, names).map(|channel| (channel, "by its name"))),
        };
        let no_ptt = self.ptt.as_ref().is_some_and(|name| name.eq_ignore_ascii_case("none"));
        let named_ptt = if no_ptt { None } else { find("--ptt", self.ptt.as_ref(), &PTT_NAMES)? };
        let paddles = find("--dit", self.dit.as_ref(), &PADDLE_NAMES[0])?.zip(find(
            "--dah",
            self.dah.as_ref(),
            &PADDLE_NAMES[1],
        )?);
        let paddles = paddles.map(|pair| {
            <[_; 2]>::from(pair).map(|(channel, why)| Chosen {
                channel,
                active_high: !resting_level(trace, channel),
                why,
            })
        });

        let taken: Vec<&Channel> =
            named_ptt.iter().map(|ptt| ptt.0).chain(paddles.iter().flatten().map(|paddle| paddle.channel)).collect();
        let free = || trace.channels.iter().filter(|channel| !taken.iter().any(|taken| std::ptr::eq(*taken, *channel)));
        let key = match find("--key", self.key.as_ref(), &KEY_NAMES)? {
            Some((channel, why)) => self.try_as_key(trace, channel, why).chosen,
            None => self.key_by_behaviour(trace, free(), source)?,
        };
        let marks = key.pulses(trace);
        let as_ptt = |(channel, why)| {
            let active_high =
                self.ptt_active.map_or_else(|| ptt_polarity(trace, channel, key, &marks), |level| level == Level::High);
            Chosen { channel, active_high, why }
        };
        let ptt = match named_ptt.filter(|ptt| !std::ptr::eq(ptt.0, key.channel)) {
            Some(named) => Some(as_ptt(named)),
            None if no_ptt => None,
            None => ptt_by_behaviour(
                trace,
                free().filter(|channel| !channel.edges.is_empty()).map(|channel| as_ptt((channel, "by its behaviour"))),
                &marks,
            ),
        };
        Ok(Wiring { key, ptt, paddles })
    }

    /// Reads the channel both ways up, and keeps the way that is more like Morse.
    fn try_as_key<'a>(&self, trace: &Trace, channel: &'a Channel, why: &'static str) -> Candidate<'a> {
        let end = channel.edges.get(EDGES_TRIED).copied().unwrap_or(trace.end);
        let sample = Trace { channels: Vec::new(), notes: Vec::new(), end, ..*trace };
        let beginning = Channel {
            edges: channel.edges.iter().copied().take(EDGES_TRIED).collect(),
            blur: channel.blur,
            ..Channel::new("", channel.initial)
        };
        let candidate = |active_high: bool| {
            let pulses = Chosen { channel: &beginning, active_high, why }.pulses(&sample);
            let mut reading = Reading::decode(&pulses, &Hints::default());
            reading.cost += ACTIVE_AT_AN_END
                * f64::from(u8::from(channel.initial == active_high) + u8::from(channel.last_level() == active_high));
            Candidate { chosen: Chosen { channel, active_high, why }, pulses, reading }
        };
        match self.key_active {
            Some(level) => candidate(level == Level::High),
            None => {
                std::cmp::min_by(candidate(true), candidate(false), |a, b| a.reading.cost.total_cmp(&b.reading.cost))
            }
        }
    }

    fn key_by_behaviour<'a>(
        &self,
        trace: &Trace,
        free: impl Iterator<Item = &'a Channel>,
        source: &str,
    ) -> Result<Chosen<'a>> {
        let mut candidates: Vec<Candidate> =
            free.map(|channel| self.try_as_key(trace, channel, "by its behaviour")).collect();
        candidates.sort_by(|a, b| b.likeness().total_cmp(&a.likeness()));
        let fix = "name the key line with --key";
        let best = candidates
            .first()
            .ok_or_else(|| Error::input(source, "no channel is left to be the key line", fix))?
            .likeness();
        candidates.retain(|candidate| candidate.likeness() >= best / 2.0);
        // PTT encloses the key line, and an LED or a sidetone repeats it: neither is a rival.
        let is_key = |candidate: &&Candidate| {
            candidates
                .iter()
                .all(|other| candidate.lies_within(other, trace) || candidate.reading.text() == other.reading.text())
        };
        let sharpest = |candidate: &&Candidate| {
            (candidate.pulses.uncertainty, candidate.pulses.active.first().map(|mark| mark.length()))
        };
        match candidates.iter().filter(is_key).min_by_key(sharpest) {
            Some(key) => Ok(key.chosen),
            None if best < 2.0 => Ok(candidates[0].chosen),
            None => {
                let rivals = candidates.iter().map(|candidate| {
                    format!(
                        "{} (`{}`)",
                        candidate.chosen.channel.name.escape_debug(),
                        crate::text::excerpt(&candidate.reading.text())
                    )
                });
                Err(Error::input(
                    source,
                    format!("several channels carry Morse: {}", rivals.collect::<Vec<_>>().join(", ")),
                    fix,
                ))
            }
        }
    }
}

impl Candidate<'_> {
    /// Grows with the number of marks that read well. A clock, whose marks are all alike, scores little.
    fn likeness(&self) -> f64 {
        let count = |kind| self.reading.of_kind(kind).count() as f64;
        let (dits, dahs) = (count(Kind::Dit), count(Kind::Dah));
        let marks = if self.reading.ambiguity.is_some() {
            (dits + dahs).min(1.0)
        } else {
            (dits + dahs).min(10.0 * dits.min(dahs) + 10.0)
        };
        let moves = f64::from(u8::from(!self.chosen.channel.edges.is_empty()));
        0.1 * moves + marks / (1.0 + self.reading.cost / (dits + dahs).max(1.0)).max(2.0) * 2.0
    }

    fn lies_within(&self, other: &Self, trace: &Trace) -> bool {
        share_covered(&self.pulses.active, &other.chosen.pulses(trace)) > 0.9
    }
}

/// The share of `marks` whose middles fall within `cover`.
fn share_covered(marks: &[Interval], cover: &Pulses) -> f64 {
    marks.iter().filter(|mark| cover.at(mark.start + mark.length() * 0.5).is_some()).count() as f64
        / marks.len().max(1) as f64
}

fn ptt_polarity(trace: &Trace, ptt: &Channel, key: Chosen, marks: &Pulses) -> bool {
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

fn ptt_by_behaviour<'a>(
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
        (plausible && 4 * pulses.active.iter().filter(holds_marks).count() >= 3 * pulses.active.len())
            .then_some((covered, on, candidate))
    });
    scored.max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1))).map(|(.., ptt)| ptt)
}

/// A paddle rests open at both ends of a capture, or else for most of it.
fn resting_level(trace: &Trace, channel: &Channel) -> bool {
    let time_high: f64 = channel.intervals(true, trace.span()).iter().map(|high| high.length().as_secs()).sum();
    if channel.initial == channel.last_level() {
        channel.initial
    } else {
        2.0 * time_high > trace.span().length().as_secs()
    }
}

/// A channel called by one of `names`, or with one of them as a word of its name.
fn named_channel<'a>(trace: &'a Trace, names: &[&str]) -> Option<&'a Channel> {
    let words = |channel: &Channel| -> Vec<String> {
        // PTT1 and nPTT are PTT.
        let plain = |word: &str| {
            let word = word.to_lowercase();
            word.strip_prefix('n').filter(|rest| names.contains(rest)).unwrap_or(&word).to_owned()
        };
        channel.name.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).map(plain).collect()
    };
    let is_another_line = |word: &str| {
        (PTT_NAMES.iter().chain(PADDLE_NAMES.as_flattened()).chain(&["in", "led", "tone", "sidetone"]))
            .any(|name| *name == word && !names.contains(name))
    };
    // Of KEY1 and KEY2, the one that is in use.
    let exact = trace.channels.iter().filter(|channel| names.contains(&words(channel).concat().as_str()));
    let exact =
        exact.min_by_key(|channel| (channel.name.contains(|c: char| c.is_ascii_digit()), channel.edges.is_empty()));
    let mut partly = trace.channels.iter().filter(|channel| {
        let words = words(channel);
        words.iter().any(|word| names.contains(&word.as_str())) && !words.iter().any(|word| is_another_line(word))
    });
    exact.or_else(|| partly.next().filter(|_| partly.next().is_none()))
}

/// A channel by its name, or else by its place counted from 0.
fn given_channel<'a>(trace: &'a Trace, source: &str, flag: &str, name: &str) -> Result<&'a Channel> {
    let numbered = || {
        ["D", "Channel "]
            .iter()
            .find_map(|prefix| trace.channel(&format!("{prefix}{name}")))
            .or_else(|| trace.channels.get(name.parse::<usize>().ok()?))
    };
    trace.channel(name).or_else(numbered).ok_or_else(|| {
        let names: Vec<String> = trace.channels.iter().map(|channel| channel.name.escape_debug().to_string()).collect();
        Error::input(
            source,
            format!("there is no channel `{name}`"),
            format!("give {flag} one of: {}", names.join(", ")),
        )
    })
}
