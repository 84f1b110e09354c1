//! A message as sound, for a check by ear.

use std::f64::consts::{PI, TAU};
use std::io::Cursor;

use keyrig_core::error::{Error, Result};
use keyrig_core::units::{Hertz, Nanos};

use super::Keying;

/// What multimon-ng takes, and plenty for a tone.
const RATE: u32 = 22_050;
const AMPLITUDE: f64 = 0.7 * i16::MAX as f64;
/// Each slope is half a cosine this long, which makes no click.
const SLOPE: Nanos = Nanos::millis(5);
const SILENCE_BEFORE: Nanos = Nanos::millis(500);
/// Enough for a decoder to see that the last word has ended.
const UNITS_AFTER: f64 = 14.0;
const LONGEST: Nanos = Nanos::secs(3600);

/// A 16-bit mono WAV file. Slopes are centred on the edges, so lengths are exact at half amplitude.
pub fn wav(keying: &Keying, pitch: Hertz) -> Result<Vec<u8>> {
    let length = SILENCE_BEFORE + keying.unit * (keying.units() + UNITS_AFTER);
    if length > LONGEST {
        return Err(Error::input(&keying.name, "would sound for longer than the limit of an hour", "shorten it"));
    }
    let rate = f64::from(RATE);
    let mut samples = vec![0_i16; (length.as_secs() * rate) as usize];
    let mut end = SILENCE_BEFORE.as_secs();
    let shortest = keying.runs.iter().map(|run| keying.unit * run.units).fold(SLOPE, Nanos::min);
    let slope = shortest.as_secs();
    for run in &keying.runs {
        let start = end;
        end += run.units * keying.unit.as_secs();
        if run.down {
            let sounding = ((start - slope / 2.0) * rate).ceil() as usize..((end + slope / 2.0) * rate) as usize;
            for (sample, index) in samples[sounding.clone()].iter_mut().zip(sounding) {
                let time = index as f64 / rate;
                let inside = ((time - start).min(end - time) / slope).min(0.5);
                *sample = (AMPLITUDE * (0.5 + 0.5 * (PI * inside).sin()) * (TAU * pitch.0 * time).sin()).round() as i16;
            }
        }
    }
    Ok(pack(&samples).expect("an hour of samples fits a WAV file, and memory takes every write"))
}

fn pack(samples: &[i16]) -> hound::Result<Vec<u8>> {
    let spec =
        hound::WavSpec { channels: 1, sample_rate: RATE, bits_per_sample: 16, sample_format: hound::SampleFormat::Int };
    let mut file = Cursor::new(Vec::new());
    let mut writer = hound::WavWriter::new(&mut file, spec)?;
    samples.iter().try_for_each(|&sample| writer.write_sample(sample))?;
    writer.finalize()?;
    Ok(file.into_inner())
}
