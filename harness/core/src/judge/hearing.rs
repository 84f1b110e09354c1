//! Telling what a keyer has sounded for its operator: a greeting, or an answer in a dialogue.

use super::sound::{Sidetone, as_pulses};
use crate::keyer::{Description, Sound};
use crate::line::Line;
use crate::measure::{Hints, Pulses, Reading, bursts, median, spike_width};
use crate::trace::{Interval, Trace};
use crate::units::{Hertz, Nanos, Wpm};

/// Pitches within this share of each other are one. It covers an RC clock, and is far less than a musical third.
const SAME_PITCH: f64 = 0.12;
/// Fewer cycles than this are the join between two beeps, or noise.
const FEWEST_CYCLES: usize = 6;

/// Whether the keyer made that sound in this trace, and off the air.
pub fn hears(trace: &Trace, keyer: &Description, sound: &Sound) -> bool {
    match sound {
        Sound::Morse(text) => {
            let speed = keyer.signals.map_or(keyer.wpm, |signals| Wpm(signals.slowest.0.midpoint(signals.fastest.0)));
            let hints = Hints { speed: Some(speed), ..Hints::default() };
            let led = trace.channel(Line::SignalLed.channel_name()).map(|led| Pulses::of(trace, led, true));
            let tone = Sidetone::of(trace, keyer)
                .map(|tone| as_pulses(if keyer.signals.is_some() { &tone.signals } else { &tone.keying }, trace));
            let says_it =
                |pulses: &Pulses| Reading::decode(pulses, &hints).text().replace(' ', "") == text.replace(' ', "");
            led.into_iter().chain(tone).any(|pulses| says_it(&pulses) && is_off_air(trace, &pulses.active))
        }
        Sound::Tones(due) => {
            let found = pitches(trace);
            let tones = trace.channel(Line::Sidetone.channel_name()).map(|pin| bursts(trace, pin)).unwrap_or_default();
            found.len() == due.len()
                && found.iter().zip(due).all(|(found, due)| is_same(found.0, due.0))
                && is_off_air(trace, &as_pulses(&tones, trace).active)
        }
    }
}

/// What the sidetone sounded, if anything: Morse if it keeps to one pitch.
pub fn sound_in(trace: &Trace, speed: Option<Wpm>) -> Option<Sound> {
    let tones = bursts(trace, trace.channel(Line::Sidetone.channel_name())?);
    let pitches = pitches(trace);
    match (pitches.len(), tones.len()) {
        (0, _) => None,
        (1, 2..) => {
            Some(Sound::Morse(Reading::decode(&as_pulses(&tones, trace), &Hints { speed, ..Hints::default() }).text()))
        }
        _ => Some(Sound::Tones(pitches)),
    }
}

/// The sidetone of a message is no answer, even if it spells one.
fn is_off_air(trace: &Trace, sounds: &[Interval]) -> bool {
    let key = trace.channel(Line::Key.channel_name()).map(|key| Pulses::of(trace, key, true)).unwrap_or_default();
    sounds.iter().all(|sound| key.at(sound.start + sound.length() * 0.5).is_none())
}

fn is_same(pitch: f64, other: f64) -> bool {
    (pitch / other - 1.0).abs() < SAME_PITCH
}

/// Each pitch that the sidetone takes in turn, with or without a silence between.
fn pitches(trace: &Trace) -> Vec<Hertz> {
    let Some(channel) = trace.channel(Line::Sidetone.channel_name()) else { return Vec::new() };
    let spike = spike_width(trace);
    let runs = channel.edges.chunk_by(|&before, &after| after - before <= spike);
    let edges: Vec<Nanos> = runs.filter(|run| run.len() % 2 == 1).map(|run| run[0]).collect();
    let cycles: Vec<f64> = edges.windows(3).step_by(2).map(|cycle| (cycle[2] - cycle[0]).as_secs().recip()).collect();
    let beeps = cycles.chunk_by(|&a, &b| is_same(a, b)).filter(|beep| beep.len() >= FEWEST_CYCLES);
    let mut pitches: Vec<Hertz> = beeps.filter_map(|beep| median(beep.iter().copied())).map(Hertz).collect();
    pitches.dedup_by(|a, b| is_same(a.0, b.0));
    pitches
}
