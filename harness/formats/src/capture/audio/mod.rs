//! Recordings of a sidetone or a receiver.
//!
//! One pass over the file finds the [`pitch`], a second brings it down to the [`baseband`], and the
//! [`marks`] are found there.

mod baseband;
mod marks;
mod pitch;
#[cfg(test)]
mod tests;
mod wav;

use std::path::Path;

use keyrig_core::error::{Error, Result};
use keyrig_core::trace::{Channel, Trace};
use keyrig_core::units::{Hertz, Nanos};

use self::baseband::Mixer;
use self::pitch::Spectrum;
use self::wav::Recording;
use super::ReadOptions;
use super::scan::time_of;

/// The one channel of a recording: high while the tone sounds.
const CHANNEL: &str = "KEY";
/// A length is no surer than this, since the tone is followed only once a millisecond.
const FINEST: Nanos = Nanos::micros(600);

pub fn read(path: &Path, options: &ReadOptions) -> Result<Trace> {
    let recording = Recording::open(path, options.samplerate)?;
    let rate = recording.rate;
    let audible = pitch::LOWEST.0..=rate.0 * 0.45;
    if let Some(pitch) = options.pitch.filter(|pitch| !audible.contains(&pitch.0)) {
        let fix = format!("give a pitch from {} to {:.0} Hz", audible.start(), audible.end());
        return Err(Error::input("--pitch", format!("{pitch} cannot be followed in this recording"), fix));
    }

    let mut spectra: Vec<_> = (0..recording.tracks).map(|_| Spectrum::new(rate)).collect();
    let frames = recording.each_sample(|track, sample| spectra[track].add(sample))?;
    let tones =
        spectra.iter().enumerate().filter_map(|(track, spectrum)| Some((track, spectrum.keyed_tone(options.pitch)?)));
    let Some((track, tone)) = tones.reduce(|best, next| if next.1.strength > best.1.strength { next } else { best })
    else {
        return Err(Error::input(path.display(), "is too short to hold any Morse", "record for longer"));
    };
    let mut mixer = Mixer::new(rate, tone.pitch);
    recording.each_sample(|from, sample| {
        if from == track {
            mixer.add(sample);
        }
    })?;

    let mut trace = Trace { end: time_of(frames, rate), ..Trace::sampled_at(rate) };
    let mut channel = Channel::new(CHANNEL, false);
    let place = if recording.tracks > 1 { format!(" on track {}", track + 1) } else { String::new() };
    match marks::find(&mixer.finish()) {
        Some(found) => {
            for (millis, level) in found.edges() {
                match (millis * rate.0 / 1e3).round() as i64 {
                    ..=0 => channel.initial = level,
                    sample if sample < frames => channel.set(time_of(sample, rate), level),
                    _ => {}
                }
            }
            // A tone says nothing of when it was keyed within half of one of its cycles.
            channel.blur = Hertz(tone.pitch.0 * 2.0).period().max(FINEST) + found.noise_blur();
            trace.notes.push(format!(
                "{CHANNEL} is a {:.0} tone{place}, {:.0} dB above the noise in 500 Hz; audio adds ±{:.1} to each length",
                tone.pitch,
                found.signal_to_noise_db(),
                channel.blur
            ));
        }
        None => {
            trace.notes.push("no keyed tone stands clear of the noise; if one can be heard, give its --pitch".into())
        }
    }
    trace.channels.push(channel);
    Ok(trace)
}
