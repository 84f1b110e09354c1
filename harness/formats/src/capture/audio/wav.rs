//! The samples of a WAV file.

use std::fs::File;
use std::io::BufReader;
use std::ops::RangeInclusive;
use std::path::Path;

use hound::{SampleFormat, WavReader};
use keyrig_core::error::{Error, Result};
use keyrig_core::units::Hertz;

const RATES: RangeInclusive<f64> = 3e3..=768e3;
const MOST_TRACKS: usize = 8;
/// The tone is held in memory, at a thousand values a second.
const MOST_HOURS: f64 = 6.0;
/// A recorder that writes to a pipe cannot go back to fill in the length, and leaves a huge one.
const PLACEHOLDER_BYTES: u64 = 0x7fff_0000;

pub struct Recording<'a> {
    path: &'a Path,
    pub rate: Hertz,
    pub tracks: usize,
    samples: usize,
}

fn unplayable(path: &Path, error: &hound::Error) -> Error {
    match error {
        hound::Error::IoError(_) => Error::input(path.display(), "is cut short", "copy or save the recording again"),
        _ => Error::input(
            path.display(),
            format!("is not a WAV file that keyrig reads: {error}"),
            "save it as 16-bit PCM, such as with `sox IN -e signed -b 16 OUT.wav`",
        ),
    }
}

impl<'a> Recording<'a> {
    pub fn open(path: &'a Path, rate: Option<Hertz>) -> Result<Self> {
        let reader = WavReader::open(path).map_err(|error| unplayable(path, &error))?;
        let (spec, mut samples) = (reader.spec(), u64::from(reader.len()));
        let width = u64::from(spec.bits_per_sample.div_ceil(8)).max(1);
        if samples * width >= PLACEHOLDER_BYTES {
            samples = samples.min(bytes_left(reader.into_inner()).map_err(|e| Error::unreadable(path, &e))? / width);
        }
        let (rate, tracks) = (rate.unwrap_or(Hertz(spec.sample_rate.into())), usize::from(spec.channels));
        let refuse = |cause: String, fix| Err(Error::input(path.display(), cause, fix));
        if !RATES.contains(&rate.0) {
            refuse(format!("is sampled at {rate}, outside the limits of 3 to 768 kHz"), "resample it")
        } else if tracks > MOST_TRACKS {
            refuse(format!("has more tracks than the limit of {MOST_TRACKS}"), "save the one with the Morse")
        } else if samples as f64 / tracks as f64 / rate.0 > MOST_HOURS * 3600.0 {
            refuse(format!("is longer than the limit of {MOST_HOURS} hours"), "split it")
        } else {
            Ok(Self { path, rate, tracks, samples: samples as usize })
        }
    }

    /// Hands over each sample with its track, at full scale 1, and returns the length of a track.
    pub fn each_sample(&self, mut take: impl FnMut(usize, f32)) -> Result<i64> {
        let mut play = || {
            let mut reader = WavReader::open(self.path)?;
            let spec = reader.spec();
            let scale = 0.5_f32.powi(i32::from(spec.bits_per_sample) - 1);
            let samples: Box<dyn Iterator<Item = hound::Result<f32>>> = match spec.sample_format {
                SampleFormat::Float => Box::new(reader.samples::<f32>()),
                SampleFormat::Int => Box::new(reader.samples::<i32>().map(|sample| Ok(sample? as f32 * scale))),
            };
            for (index, sample) in samples.take(self.samples).enumerate() {
                let sample = sample?;
                take(index % self.tracks, if sample.abs() < 1e10 { sample } else { 0.0 });
            }
            Ok((self.samples / self.tracks) as i64)
        };
        play().map_err(|error| unplayable(self.path, &error))
    }
}

fn bytes_left(mut file: BufReader<File>) -> std::io::Result<u64> {
    Ok(file.get_ref().metadata()?.len().saturating_sub(std::io::Seek::stream_position(&mut file)?))
}
