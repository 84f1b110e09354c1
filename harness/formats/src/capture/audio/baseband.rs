//! Brings a tone down to zero frequency: its amplitude and phase, once a millisecond.
//!
//! Every filter on the tone is symmetrical in time, so edges are neither delayed nor skewed.

use std::f64::consts::TAU;

use keyrig_core::units::Hertz;
use realfft::num_complex::{Complex32, Complex64};

pub struct Mixer {
    millis_per_sample: f64,
    samples: u64,
    oscillator: Complex64,
    turn: Complex64,
    /// What lies far below the tone: an offset, or hum.
    rumble: f64,
    rumble_gain: f64,
    /// The weighted sums, and their weights, for the milliseconds before and after the current sample.
    open: [(Complex64, f64); 2],
    output: Vec<Complex32>,
}

impl Mixer {
    pub fn new(rate: Hertz, pitch: Hertz) -> Self {
        let angle = TAU * pitch.0 / rate.0;
        Self {
            millis_per_sample: 1e3 / rate.0,
            samples: 0,
            oscillator: Complex64::ONE,
            turn: Complex64::cis(-angle),
            rumble: 0.0,
            rumble_gain: angle / 4.0,
            open: Default::default(),
            output: Vec::new(),
        }
    }

    pub fn add(&mut self, sample: f32) {
        let sample = f64::from(sample);
        self.rumble += (sample - self.rumble) * if self.samples == 0 { 1.0 } else { self.rumble_gain };
        let mixed = self.oscillator.scale(sample - self.rumble);
        self.oscillator *= self.turn;

        let time = self.samples as f64 * self.millis_per_sample;
        self.samples += 1;
        if time as usize > self.output.len() {
            let (sum, weight) = self.open[0];
            self.output.push(Complex32::new((sum.re / weight) as f32, (sum.im / weight) as f32));
            self.open = [self.open[1], Default::default()];
        }
        let later = time - self.output.len() as f64;
        for (open, weight) in self.open.iter_mut().zip([1.0 - later, later]) {
            *open = (open.0 + mixed.scale(weight), open.1 + weight);
        }
    }

    /// Smooths once more, against the image at twice the pitch.
    pub fn finish(mut self) -> Vec<Complex32> {
        let mut before = self.output.first().copied().unwrap_or_default();
        for index in 0..self.output.len() {
            let (this, after) = (self.output[index], self.output[(index + 1).min(self.output.len() - 1)]);
            self.output[index] = (before + this + this + after).scale(0.25);
            before = this;
        }
        self.output
    }
}
