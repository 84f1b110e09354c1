//! Recordings made here from known edges, with no help from `keyrig encode`.

use std::f64::consts::{PI, TAU};

use rstest::rstest;

use super::*;

const RATE: u32 = 4000;
/// PARIS, a character for each unit.
const PARIS: &str = "10111011101000101110001011101000101000101010000000";
const AMPLITUDE: f64 = 0.1;

#[derive(Clone, Copy)]
struct Signal {
    wpm: f64,
    pitch: f64,
    /// In 500 Hz, while the key is down.
    snr_db: f64,
    rise_s: f64,
    words: usize,
    silence_s: f64,
    gain_at: fn(f64) -> f64,
    other_at: fn(f64) -> f64,
    /// In hertz a second.
    drift: f64,
}

const CLEAN: Signal = Signal {
    wpm: 20.0,
    pitch: 700.0,
    snr_db: 90.0,
    rise_s: 0.005,
    words: 2,
    silence_s: 0.3137,
    gain_at: |_| 1.0,
    other_at: |_| 0.0,
    drift: 0.0,
};

impl Signal {
    fn edges(self) -> Vec<f64> {
        let units = format!("0{}", PARIS.repeat(self.words)).into_bytes();
        let changes = (1..units.len()).filter(|&unit| units[unit] != units[unit - 1]);
        changes.map(|unit| self.silence_s + unit as f64 * 1.2 / self.wpm).collect()
    }

    fn read(self, options: &ReadOptions) -> Trace {
        let edges = self.edges();
        let deviation =
            (AMPLITUDE.powi(2) / 2.0 / 10_f64.powf(self.snr_db / 10.0) * f64::from(RATE / 2) / 500.0).sqrt();
        let mut random = fastrand::Rng::with_seed((self.wpm * self.pitch) as u64);
        let file = tempfile::NamedTempFile::new().unwrap();
        let spec = hound::WavSpec {
            channels: 1,
            sample_rate: RATE,
            bits_per_sample: 16,
            sample_format: hound::SampleFormat::Int,
        };
        let mut wav = hound::WavWriter::create(&file, spec).unwrap();
        let length = edges.last().unwrap_or(&5.0) + 0.3;
        for time in (0..).map(|sample| f64::from(sample) / f64::from(RATE)).take_while(|&time| time < length) {
            let begun = edges.partition_point(|&edge| edge - self.rise_s / 2.0 <= time);
            let progress = begun.checked_sub(1).map_or(0.5, |edge| ((time - edges[edge]) / self.rise_s).min(0.5));
            let keying = 0.5 + (PI * progress).sin() * if begun % 2 == 1 { 0.5 } else { -0.5 };
            let tone =
                AMPLITUDE * keying * (self.gain_at)(time) * (TAU * (self.pitch + self.drift * time / 2.0) * time).sin();
            let noise = deviation * (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos();
            wav.write_sample(((tone + noise + (self.other_at)(time)) * 32767.0).round() as i16).unwrap();
        }
        wav.finalize().unwrap();
        read(file.path(), options).unwrap()
    }

    /// Checks that every length is within the stated blur. Returns that, and the marks' mean error in ms.
    #[track_caller]
    fn check(self, options: &ReadOptions) -> (Nanos, f64) {
        let trace = self.read(options);
        let (key, edges) = (&trace.channels[0], self.edges());
        assert_eq!((key.initial, key.edges.len()), (false, edges.len()), "{:?}", trace.notes);
        let lengths = key.edges.windows(2).zip(edges.windows(2));
        let errors: Vec<f64> =
            lengths.map(|(read, sent)| (read[1] - read[0]).as_millis() - (sent[1] - sent[0]) * 1e3).collect();
        let worst = errors.iter().fold(0.0, |worst, error| error.abs().max(worst));
        assert!(worst <= (key.blur + trace.resolution).as_millis(), "off by {worst} ms; {:?}", trace.notes);
        let bias = errors.iter().step_by(2).sum::<f64>() / (edges.len() / 2) as f64;
        println!("worst {worst:.2} ms, bias {bias:.2} ms; {:?}", trace.notes);
        (key.blur, bias)
    }
}

#[rstest]
fn every_element_is_found_at_10_db(
    #[values((5.0, 1), (12.0, 2), (25.0, 4), (60.0, 8))] speed: (f64, usize),
    #[values(300.0, 733.0, 1200.0)] pitch: f64,
) {
    let (blur, bias) =
        Signal { wpm: speed.0, words: speed.1, pitch, snr_db: 10.0, ..CLEAN }.check(&ReadOptions::default());
    // A known shortfall: at 10 dB this is too coarse to hold any but the slowest keying to 5 %.
    assert!(blur < Nanos::millis(13), "{blur}");
    // The error of a mean shrinks with the root of its 14 marks to a word. The sizes pin what is reached.
    assert!(bias.abs() < 3.5 / (14.0 * speed.1 as f64).sqrt() + 0.1, "{bias}");
}

#[rstest]
fn a_clean_tone_is_timed_closely_whatever_its_slopes(
    #[values(300.0, 1200.0)] pitch: f64,
    #[values(1e-9, 0.005, 0.010)] rise_s: f64,
) {
    let (blur, bias) = Signal { wpm: 47.0, pitch, rise_s, ..CLEAN }.check(&ReadOptions::default());
    // An edge cannot be placed much closer than half a cycle of its tone.
    assert!(blur.as_secs() < 0.75 / pitch, "{blur}");
    // In milliseconds: about half a sample.
    assert!(bias.abs() < 0.15, "{bias}");
}

#[rstest]
#[case::weaker_but_slower(Signal { wpm: 12.0, snr_db: 3.0, ..CLEAN })]
#[case::slower_still(Signal { wpm: 5.0, snr_db: 2.5, ..CLEAN })]
#[case::fading_by_12_db(Signal { snr_db: 30.0, words: 4, gain_at: |t| 0.625 + 0.375 * (TAU * t / 8.0).cos(), ..CLEAN })]
#[case::mostly_noise(Signal { snr_db: 10.0, words: 1, silence_s: 60.0, ..CLEAN })]
#[case::hum_and_an_offset(Signal { snr_db: 20.0, other_at: |t| 0.3 + 0.3 * (TAU * 50.0 * t).sin(), ..CLEAN })]
#[case::a_louder_carrier(Signal { snr_db: 20.0, other_at: |t| 0.3 * (TAU * 1130.0 * t).sin(), ..CLEAN })]
#[case::a_drift_of_200_hz(Signal { snr_db: 10.0, words: 7, drift: 10.0, ..CLEAN })]
#[case::read_in_three_pieces(Signal { snr_db: 20.0, words: 23, ..CLEAN })]
#[case::qrss(Signal { wpm: 0.8, words: 1, ..CLEAN })]
fn a_receiver_s_troubles_lose_no_element(#[case] signal: Signal) {
    signal.check(&ReadOptions::default());
}

#[test]
fn a_given_pitch_picks_the_weaker_of_two_stations() {
    let other_at = |t: f64| 0.3 * (TAU * 3.0 * t).sin().max(0.0) * (TAU * 1300.0 * t).sin();
    Signal { snr_db: 30.0, other_at, ..CLEAN }.check(&ReadOptions { pitch: Some(Hertz(690.0)), ..Default::default() });
}

#[rstest]
fn noise_or_silence_holds_no_marks(#[values(0.0, 200.0)] snr_db: f64) {
    let trace = Signal { words: 0, snr_db, ..CLEAN }.read(&ReadOptions::default());
    let key = &trace.channels[0];
    assert_eq!((key.initial, key.edges.len()), (false, 0));
    assert_eq!(key.reception.as_ref().unwrap().troubles, [NO_TONE]);
}
