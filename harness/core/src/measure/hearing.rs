//! What a keyer sounds and shows for its operator: its sidetone, a greeting, or an answer in a dialogue.

use super::median;
use super::pulses::Pulses;
use super::reading::{Hints, Reading};
use super::tone::{Burst, bursts, clean_edges};
use crate::keyer::{Description, Sound};
use crate::line::Line;
use crate::trace::{Interval, Trace};
use crate::units::{Hertz, Wpm};

/// Pitches within this share of each other are one. It covers an RC clock, and is far less than a musical third.
const SAME_PITCH: f64 = 0.12;
/// Fewer cycles than this are the join between two beeps, or noise.
const FEWEST_CYCLES: usize = 6;

/// The sidetone's bursts, parted by their pitch.
pub struct Sidetone {
    pub keying: Vec<Burst>,
    pub signals: Vec<Burst>,
}

impl Sidetone {
    pub fn of(trace: &Trace, keyer: &Description) -> Option<Self> {
        // Pitches are compared as the ear does, by their ratio.
        let distance = |burst: &Burst, from: Hertz| (burst.pitch.0 / from.0).ln().abs();
        let is_keying = |burst: &Burst| {
            let signals = keyer.signals.filter(|signals| signals.pitch != keyer.sidetone);
            signals.is_none_or(|signals| distance(burst, keyer.sidetone) < distance(burst, signals.pitch))
        };
        let (keying, signals) = tones(trace)?.into_iter().partition(is_keying);
        Some(Self { keying, signals })
    }

    /// What it sounded at keying pitch.
    pub fn reading(&self, trace: &Trace, hints: &Hints) -> Reading {
        Reading::decode(&Pulses::of_bursts(trace, &self.keying), hints)
    }
}

fn tones(trace: &Trace) -> Option<Vec<Burst>> {
    trace.channel(Line::Sidetone.channel_name()).map(|pin| bursts(trace, pin))
}

/// The keyer's Morse for its operator, from the LED and from the sidetone, whichever the bench watches.
pub fn signals(trace: &Trace, keyer: &Description) -> Vec<(Line, Pulses, Reading)> {
    morse_in(trace, keyer, |tone| tone.signals)
}

fn morse_in(trace: &Trace, keyer: &Description, part: fn(Sidetone) -> Vec<Burst>) -> Vec<(Line, Pulses, Reading)> {
    let speed = keyer.signals.map_or(keyer.wpm, |signals| Wpm(signals.slowest.0.midpoint(signals.fastest.0)));
    let hints = Hints { speed: Some(speed), ..Hints::default() };
    let tone = Sidetone::of(trace, keyer).map(|tone| Pulses::of_bursts(trace, &part(tone)));
    let read = |(line, pulses): (Line, Option<Pulses>)| {
        let reading = Reading::decode(pulses.as_ref()?, &hints);
        Some((line, pulses?, reading))
    };
    [(Line::SignalLed, Pulses::on(trace, Line::SignalLed)), (Line::Sidetone, tone)]
        .into_iter()
        .filter_map(read)
        .collect()
}

/// Whether the keyer made that sound in this trace, and off the air.
pub fn hears(trace: &Trace, keyer: &Description, sound: &Sound) -> bool {
    // A keyer with no pitch of its own for signals answers at the one that it keys with.
    let part = if keyer.signals.is_some() { |tone: Sidetone| tone.signals } else { |tone: Sidetone| tone.keying };
    match sound {
        Sound::Morse(text) => morse_in(trace, keyer, part).iter().any(|(_, pulses, reading)| {
            reading.text().replace(' ', "") == text.replace(' ', "") && is_off_air(trace, &pulses.active)
        }),
        Sound::Tones(due) => {
            let found = pitches(trace);
            found.len() == due.len()
                && found.iter().zip(due).all(|(found, due)| is_same(found.0, due.0))
                && is_off_air(trace, &Pulses::of_bursts(trace, &tones(trace).unwrap_or_default()).active)
        }
    }
}

/// What the sidetone sounded, if anything: Morse if it keeps to one pitch.
pub fn sound_in(trace: &Trace, speed: Option<Wpm>) -> Option<Sound> {
    let tones = Pulses::of_bursts(trace, &tones(trace)?);
    let pitches = pitches(trace);
    match (pitches.len(), tones.active.len()) {
        (0, _) => None,
        (1, 2..) => Some(Sound::Morse(Reading::decode(&tones, &Hints { speed, ..Hints::default() }).text())),
        _ => Some(Sound::Tones(pitches)),
    }
}

/// The sidetone of a message is no answer, even if it spells one.
fn is_off_air(trace: &Trace, sounds: &[Interval]) -> bool {
    let key = Pulses::on(trace, Line::Key).unwrap_or_default();
    sounds.iter().all(|sound| key.at(sound.start + sound.length() * 0.5).is_none())
}

fn is_same(pitch: f64, other: f64) -> bool {
    (pitch / other - 1.0).abs() < SAME_PITCH
}

/// Each pitch that the sidetone takes in turn, with or without a silence between.
fn pitches(trace: &Trace) -> Vec<Hertz> {
    let Some(channel) = trace.channel(Line::Sidetone.channel_name()) else { return Vec::new() };
    let edges = clean_edges(trace, channel);
    let cycles: Vec<f64> = edges.windows(3).step_by(2).map(|cycle| (cycle[2] - cycle[0]).as_secs().recip()).collect();
    let beeps = cycles.chunk_by(|&a, &b| is_same(a, b)).filter(|beep| beep.len() >= FEWEST_CYCLES);
    let mut pitches: Vec<Hertz> = beeps.filter_map(|beep| median(beep.iter().copied())).map(Hertz).collect();
    pitches.dedup_by(|a, b| is_same(a.0, b.0));
    pitches
}
