//! Text from WAV files, through `keyrig analyze`.

use rstest::rstest;

use crate::common::Scratch;
use crate::tools::tool;

const TEXT: &str = "CQ DE N0CALL 73";

fn sound(scratch: &Scratch, wpm: u32, pitch: u32) {
    let flags = format!("--format wav --out clean.wav --wpm {wpm} --pitch {pitch}");
    scratch.keyrig(["encode", TEXT].into_iter().chain(flags.split(' '))).exits(0);
}

#[rstest]
fn a_clean_recording_passes_however_it_was_saved(
    #[values("-r 8000 -b 8 saved.wav", "-r 44100 -b 24 saved.wav remix 0 1", "-r 11025 -e float saved.wav vol 0.01")]
    saving: &str,
) {
    let scratch = Scratch::new();
    sound(&scratch, 30, 600);
    tool(&scratch, &format!("sox -R clean.wav {saving}"));
    let result = scratch.keyrig(["analyze", "saved.wav", "--wpm", "30", "--json"]).exits(0).json();
    assert_eq!(result["text"], TEXT);
    // A fifth of a cycle of the tone, which is as finely as its envelope shows an edge.
    assert!((result["median_ms"]["dit"].as_f64().unwrap() - 40.0).abs() < 0.3, "{result}");
}

/// The noise can hide whether the keyer is within 5 %, but must never make it fail.
#[rstest]
fn text_is_read_at_10_db_in_500_hz(
    #[values((5, 1200), (18, 300), (35, 750), (60, 300), (60, 1200))] signal: (u32, u32),
) {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(signal.0.into()));
    sound(&scratch, signal.0, signal.1);
    tool(&scratch, "sox -R clean.wav -r 4000 narrow.wav");
    let mut clean = hound::WavReader::open(scratch.path("narrow.wav")).unwrap();
    let samples: Vec<f64> = clean.samples::<i16>().map(|sample| f64::from(sample.unwrap()) / 8.0).collect();
    let tone_power = samples.iter().copied().fold(0.0, f64::max).powi(2) / 2.0;
    let deviation = (tone_power / 10.0 * 2000.0 / 500.0).sqrt();
    let mut noisy = hound::WavWriter::create(scratch.path("noisy.wav"), clean.spec()).unwrap();
    for sample in samples {
        let normal = (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
        noisy.write_sample((sample + deviation * normal) as i16).unwrap();
    }
    noisy.finalize().unwrap();

    let result = scratch.keyrig(["analyze", "noisy.wav", "--json"]).json();
    assert_eq!(result["text"], TEXT);
    assert!(result["verdict"] == "pass" || result["verdict"] == "inconclusive", "{result}");
    // The usual tolerance of speed.
    assert!((result["wpm"].as_f64().unwrap() / f64::from(signal.0) - 1.0).abs() < 0.02, "{result}");
}
