//! Keeps as much of the envelope as a report can show. Times here are milliseconds.

use std::ops::Range;

use keyrig_core::reception;
use realfft::num_complex::Complex32;

use super::envelope::Envelope;
use super::marks::Detection;

/// The whole recording is thinned to at most this many values, a few for each pixel.
const MOST_VALUES: usize = 4_000;
const FINEST_STEP: usize = 2;
/// A close view shows this many marks, and this long before and after them.
const CLOSE_MARKS: usize = 30;
const CLOSE_MARGIN: usize = 500;
/// The filter behind which a piece with no signal is shown.
const IDLE_FILTER: usize = 35;

#[derive(Default)]
pub struct Plot {
    /// The highest amplitude in each step.
    whole: Vec<f32>,
    /// How often the step has been doubled.
    doublings: u32,
    /// Round the mark that was hardest to read, with that mark's SNR.
    close: Option<(f32, reception::Envelope)>,
}

impl Plot {
    /// Takes the part `own` of a piece that begins at `origin`.
    pub fn add(&mut self, baseband: &[Complex32], found: Option<&Detection>, own: &Range<usize>, origin: usize) {
        let Some(found) = found else {
            return self.extend(&Envelope::new(baseband, IDLE_FILTER).values[own.clone()], origin + own.start);
        };
        self.extend(&found.envelope.values[own.clone()], origin + own.start);
        self.look_closer(found, origin);
    }

    /// The whole, and then a close view if that is at least twice as close.
    pub fn finish(self) -> Vec<reception::Envelope> {
        let whole = drawn(&self.whole, 0, self.step());
        let close = self.close.map(|(_, close)| close).filter(|close| close.length_s() < whole.length_s() / 2.0);
        std::iter::once(whole).chain(close).collect()
    }

    fn step(&self) -> usize {
        FINEST_STEP << self.doublings
    }

    fn extend(&mut self, values: &[f32], start: usize) {
        while (start + values.len()) / self.step() >= MOST_VALUES {
            (self.whole, self.doublings) = (peaks(&self.whole, 2), self.doublings + 1);
        }
        let step = self.step();
        self.whole.resize((start + values.len()).div_ceil(step), 0.0);
        for (time, &value) in (start..).zip(values) {
            self.whole[time / step] = self.whole[time / step].max(value);
        }
    }

    fn look_closer(&mut self, found: &Detection, origin: usize) {
        let marks: Vec<_> = found.marks().collect();
        let strengths = marks.iter().map(|mark| mark.snr_in_gaps / found.envelope.gain()).enumerate();
        let Some((weakest, strength)) = strengths.min_by(|a, b| a.1.total_cmp(&b.1)) else { return };
        if self.close.as_ref().is_some_and(|(earlier, _)| *earlier <= strength) {
            return;
        }
        let first = weakest.saturating_sub(CLOSE_MARKS / 2).min(marks.len().saturating_sub(CLOSE_MARKS));
        let last = (first + CLOSE_MARKS).min(marks.len()) - 1;
        let start = marks[first].span.start.saturating_sub(CLOSE_MARGIN);
        let values =
            &found.envelope.values[start..found.envelope.values.len().min(marks[last].span.end + CLOSE_MARGIN)];
        let step = FINEST_STEP.max(values.len().div_ceil(MOST_VALUES));
        self.close = Some((strength, drawn(&peaks(values, step), origin + start, step)));
    }
}

fn peaks(values: &[f32], step: usize) -> Vec<f32> {
    values.chunks(step).map(|chunk| chunk.iter().copied().fold(0.0, f32::max)).collect()
}

fn drawn(values: &[f32], start: usize, step: usize) -> reception::Envelope {
    let loudest = values.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
    let percent = values.iter().map(|value| (100.0 * value / loudest).round() as u8).collect();
    reception::Envelope { start_s: start as f64 / 1e3, step_s: step as f64 / 1e3, percent }
}
