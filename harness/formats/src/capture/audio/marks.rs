//! Finds the marks in a tone's baseband. Indexes and times here are milliseconds.
//!
//! A filter as narrow as the noise demands tells where the marks are. Each edge is then placed in
//! the unfiltered signal, where the tone passes half of that mark's own amplitude, so neither the
//! filter nor fading makes marks longer or shorter.

use std::ops::Range;

use keyrig_core::units::Nanos;
use realfft::num_complex::{Complex32, Complex64};

/// The lengths of moving average that are tried in turn. Odd, so that each has a middle.
const FILTERS: [usize; 6] = [5, 9, 15, 23, 35, 55];
/// Ratios of the tone's amplitude to the deviation of the filtered noise: below the first there is
/// no telling a tone from noise, and past the last a narrower filter gains nothing.
const BARELY_CLEAR: f32 = 6.0;
const CLEAR_ENOUGH_TO_TIME: f32 = 8.0;
const QUITE_CLEAR: f32 = 20.0;
/// The median amplitude of noise, in deviations (Rayleigh's distribution).
const MEDIAN_NOISE: f32 = 1.177;
/// Noise alone passes this many deviations about once in four million tries.
const NOISE_PEAK: f32 = 5.5;
/// The trigger follows a fading tone only down to here, or long pauses would fill with false dits.
const SAFE_ABOVE_NOISE: f32 = 8.0;
/// Where a mark starts and ends, as shares of the tone's level.
const ON: f32 = 0.58;
const OFF: f32 = 0.38;
const FEWEST_NOISE_VALUES: usize = 20;
/// How far the slope of a shaped mark reaches into the gap.
const SLOPE: usize = 3;
/// The level of a fading tone is the loudest within this many blocks either way.
const FADING_REACH: usize = 6;
const FADING_BLOCK: usize = 100;

pub struct Marks {
    spans: Vec<Range<f64>>,
    /// The deviation of the noise in one millisecond, as a share of a weak mark's amplitude.
    noise: f64,
}

impl Marks {
    /// Each edge and the level after it, in time order.
    pub fn edges(&self) -> impl Iterator<Item = (f64, bool)> {
        self.spans.iter().flat_map(|span| [(span.start, true), (span.end, false)])
    }

    pub fn signal_to_noise_db(&self) -> f64 {
        (-20.0 * self.noise.log10()).min(99.0)
    }

    /// How far noise may move a length. The first term is its push on the slope of an edge; the
    /// second covers the rare burst beside an edge that is taken for part of the mark or the gap.
    pub fn noise_blur(&self) -> Nanos {
        Nanos::millis(1) * (8.0 * self.noise + 50.0 * self.noise.powi(2))
    }
}

/// `None` if no keyed tone stands clear of the noise.
pub fn find(baseband: &[Complex32]) -> Option<Marks> {
    let mut best: Option<(Envelope, Vec<Range<usize>>)> = None;
    for filter in FILTERS {
        if let Some((envelope, marks)) = &best {
            let would_smear = envelope.clarity() > CLEAR_ENOUGH_TO_TIME && filter * 10 > short_element(marks) * 9;
            if would_smear || envelope.clarity() > QUITE_CLEAR {
                break;
            }
        }
        if let Some(mut envelope) = Envelope::new(baseband, filter) {
            envelope.noise = envelope.noise_between(&envelope.marks()).unwrap_or(envelope.noise);
            let marks = envelope.marks();
            best = Some((envelope, marks));
        }
    }
    let (envelope, marks) = best.filter(|(_, marks)| !marks.is_empty())?;

    let mut amplitudes: Vec<f32> = marks.iter().map(|mark| envelope.amplitude_of(mark)).collect();
    let spans = marks.iter().enumerate().map(|(index, mark)| {
        // Each edge keeps to its own half of the mark and of the gap.
        let earliest = index.checked_sub(1).map_or(0, |before| marks[before].end.midpoint(mark.start));
        let latest = marks.get(index + 1).map_or(baseband.len(), |after| mark.end.midpoint(after.start));
        let (middle, reach) = (mark.start.midpoint(mark.end), envelope.filter);
        let rising = mark.start.saturating_sub(reach).max(earliest)..(mark.start + reach).min(middle);
        let falling = mark.end.saturating_sub(reach).max(middle)..(mark.end + reach).min(latest);
        let start = match mark.start {
            0 => 0.0,
            _ => rising.start as f64 + onset(baseband[rising].iter(), amplitudes[index]),
        };
        let end = match mark.end {
            end if end == baseband.len() => f64::INFINITY,
            _ => falling.end as f64 - 1.0 - onset(baseband[falling].iter().rev(), amplitudes[index]),
        };
        start..end
    });
    let spans = spans.collect();
    amplitudes.sort_by(f32::total_cmp);
    let noise = envelope.noise * (envelope.filter as f32).sqrt() / amplitudes[amplitudes.len() / 4];
    Some(Marks { spans, noise: noise.into() })
}

/// The length of a dit or of the gap after one, whichever is shorter, passing over a few strays.
fn short_element(marks: &[Range<usize>]) -> usize {
    let gaps = marks.windows(2).map(|pair| pair[1].start - pair[0].end);
    let mut lengths: Vec<usize> = marks.iter().map(Range::len).chain(gaps).collect();
    lengths.sort_unstable();
    lengths.get(lengths.len() / 6).copied().unwrap_or(usize::MAX / 10)
}

/// The likeliest moment at which a tone of this amplitude sets in, in values that end inside the mark.
fn onset<'a>(values: impl Iterator<Item = &'a Complex32> + Clone, amplitude: f32) -> f64 {
    let tone: Complex32 = values.clone().sum();
    let phase = tone.conj().unscale(tone.norm().max(f32::MIN_POSITIVE));
    let excess: Vec<f32> = values.map(|value| (value * phase).re - amplitude / 2.0).collect();
    let (mut first, mut lowest, mut sum) = (0, 0.0, 0.0);
    for (index, value) in excess.iter().enumerate() {
        sum += value;
        if sum < lowest {
            (first, lowest) = (index + 1, sum);
        }
    }
    match excess.get(first.saturating_sub(1)..=first) {
        Some(&[below, above]) => first as f64 - f64::from(above / (above - below)).clamp(0.0, 1.0),
        _ => first as f64 - 0.5,
    }
}

/// The tone's amplitude behind one filter.
struct Envelope {
    filter: usize,
    values: Vec<f32>,
    /// The usual amplitude of a mark.
    tone: f32,
    /// The deviation of the noise, in phase or in quadrature.
    noise: f32,
}

impl Envelope {
    fn new(baseband: &[Complex32], filter: usize) -> Option<Self> {
        let at =
            |index: usize| baseband.get(index).map_or(Complex64::ZERO, |z| Complex64::new(z.re.into(), z.im.into()));
        let mut sum: Complex64 = (0..filter / 2).map(at).sum();
        let average = |index: usize| {
            sum += at(index + filter / 2) - at(index.wrapping_sub(filter / 2 + 1));
            let count = (index + filter / 2 + 1).min(baseband.len()) - index.saturating_sub(filter / 2);
            (sum.norm_sqr().sqrt() / count as f64) as f32
        };
        let values: Vec<f32> = (0..baseband.len()).map(average).collect();

        let mut sorted: Vec<f32> = values.iter().step_by(filter.max(values.len() / 100_000)).copied().collect();
        sorted.sort_unstable_by(f32::total_cmp);
        // Marks may fill most of the recording or very little of it, and a few crashes may be louder.
        let (tone, noise) = [0.9, 0.99, 0.999].into_iter().find_map(|share| {
            let loud = sorted.get((sorted.len() as f64 * share) as usize)?;
            let (gaps, marks) = sorted.split_at(sorted.partition_point(|&value| value <= loud / 2.0));
            let (tone, noise) = (*marks.get(marks.len() / 2)?, gaps.get(gaps.len() / 2)? / MEDIAN_NOISE);
            (tone > noise * BARELY_CLEAR && tone > 1e-6).then_some((tone, noise))
        })?;
        Some(Self { filter, values, tone, noise })
    }

    /// The noise in the gaps, clear of the slopes that make the first estimate too high.
    fn noise_between(&self, marks: &[Range<usize>]) -> Option<f32> {
        let margin = self.filter / 2 + SLOPE;
        let gaps = marks
            .windows(2)
            .filter_map(|pair| self.values.get(pair[0].end + margin..pair[1].start.checked_sub(margin)?));
        let mut quiet: Vec<f32> = gaps.flatten().step_by(self.filter).copied().collect();
        let middle = (quiet.len() >= FEWEST_NOISE_VALUES).then_some(quiet.len() / 2)?;
        Some(*quiet.select_nth_unstable_by(middle, f32::total_cmp).1 / MEDIAN_NOISE)
    }

    fn clarity(&self) -> f32 {
        self.tone / self.noise
    }

    /// A Schmitt trigger whose levels follow the tone as it fades, but never down into the noise.
    fn marks(&self) -> Vec<Range<usize>> {
        let loudest = |values: &[f32]| values.iter().copied().fold(0.0, f32::max);
        let peaks: Vec<f32> = self.values.chunks(FADING_BLOCK).map(loudest).collect();
        let floor = (ON * self.tone).clamp(NOISE_PEAK * self.noise, SAFE_ABOVE_NOISE * self.noise);
        let (mut marks, mut start) = (Vec::new(), None);
        for (block, values) in self.values.chunks(FADING_BLOCK).enumerate() {
            let nearby = &peaks[block.saturating_sub(FADING_REACH)..peaks.len().min(block + FADING_REACH + 1)];
            let level = (loudest(nearby) - 2.0 * self.noise).clamp(0.25 * self.tone, 1.25 * self.tone);
            let (on, off) = ((ON * level).max(floor), OFF * level);
            for (index, &value) in (block * FADING_BLOCK..).zip(values) {
                match start {
                    None if value > on => start = Some(index),
                    Some(first) if value < off => {
                        marks.push(first..index);
                        start = None;
                    }
                    _ => {}
                }
            }
        }
        marks.extend(start.map(|first| first..self.values.len()));
        marks
    }

    /// Taken from the middle third, clear of both slopes.
    fn amplitude_of(&self, mark: &Range<usize>) -> f32 {
        let middle = &self.values[mark.start + mark.len() / 3..mark.end - mark.len() / 3];
        middle.iter().sum::<f32>() / middle.len() as f32
    }
}
