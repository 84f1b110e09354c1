//! Finds the tone whose loudness varies most. Hum and a steady carrier may be louder, but are not keyed.

use std::f32::consts::PI;
use std::sync::Arc;

use keyrig_core::units::Hertz;
use realfft::num_complex::Complex32;
use realfft::{RealFftPlanner, RealToComplex};

pub const LOWEST: Hertz = Hertz(200.0);
const HIGHEST: Hertz = Hertz(4000.0);
/// How far from a given pitch the tone is looked for.
const NEAR: Hertz = Hertz(30.0);
/// At most this far apart, which makes a frame 40 to 80 ms long.
const BIN_SPACING: Hertz = Hertz(25.0);

pub struct Tone {
    pub pitch: Hertz,
    /// The variance of its amplitude.
    pub strength: f64,
}

/// Short spectra of one track, summed up.
pub struct Spectrum {
    rate: Hertz,
    transform: Arc<dyn RealToComplex<f32>>,
    window: Vec<f32>,
    frame: Vec<f32>,
    bins: Vec<Complex32>,
    /// For each bin, the sums of its amplitude and of its power.
    sums: Vec<(f64, f64)>,
    frames: usize,
}

impl Spectrum {
    pub fn new(rate: Hertz) -> Self {
        let length = ((rate.0 / BIN_SPACING.0) as usize).next_power_of_two();
        let transform = RealFftPlanner::new().plan_fft_forward(length);
        let window = (0..length).map(|index| (PI * index as f32 / length as f32).sin().powi(2)).collect();
        let bins = transform.make_output_vec();
        Self { rate, transform, window, frame: Vec::new(), sums: vec![(0.0, 0.0); bins.len()], bins, frames: 0 }
    }

    pub fn add(&mut self, sample: f32) {
        self.frame.push(sample * self.window[self.frame.len()]);
        if self.frame.len() < self.window.len() {
            return;
        }
        self.transform.process(&mut self.frame, &mut self.bins).expect("the buffers were made for this transform");
        for (sums, bin) in self.sums.iter_mut().zip(&self.bins) {
            let power = f64::from(bin.norm_sqr());
            *sums = (sums.0 + power.sqrt(), sums.1 + power);
        }
        self.frames += 1;
        self.frame.clear();
    }

    /// `None` if there was not one whole frame.
    pub fn keyed_tone(&self, near: Option<Hertz>) -> Option<Tone> {
        let spacing = self.rate.0 / self.window.len() as f64;
        let (low, high) = near.map_or((LOWEST.0, HIGHEST.0), |pitch| (pitch.0 - NEAR.0, pitch.0 + NEAR.0));
        let bins = ((low / spacing) as usize).max(1)..=((high / spacing) as usize + 1).min(self.sums.len() - 2);
        let frames = (self.frames > 0).then_some(self.frames as f64)?;
        let variance = |bin: usize| (self.sums[bin].1 / frames - (self.sums[bin].0 / frames).powi(2)).max(1e-30);
        let peak = bins.max_by(|&a, &b| variance(a).total_cmp(&variance(b)))?;
        // The window's main lobe is nearly a parabola in the logarithm.
        let [below, at, above] = [peak - 1, peak, peak + 1].map(|bin| self.sums[bin].1.max(1e-30).ln());
        let offset = (0.5 * (above - below) / (2.0 * at - below - above).max(1e-9)).clamp(-1.0, 1.0);
        Some(Tone { pitch: Hertz((peak as f64 + offset) * spacing), strength: variance(peak) })
    }
}
