//! Turns packed logic samples into edges as they stream in.
//!
//! Feed a [`Scanner`] buffers of any size and [`Scanner::take`] the edges whenever they are wanted.

use keyrig_core::trace::{Channel, Trace};
use keyrig_core::units::{Hertz, Nanos};

/// The widest sample, in bytes.
pub const WIDEST_SAMPLE: usize = 8;

/// A key line is still nearly all the time, so samples are first compared in long blocks, then in
/// short ones. Only a short block that holds an edge is walked sample by sample.
const LONG_BLOCK: usize = 4096;
const SHORT_BLOCK: usize = 64;

/// A named bit of a sample. Bit 0 is the lowest bit of the first byte.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Probe {
    /// The channel's name.
    pub name: String,
    /// Its place in the sample.
    pub bit: usize,
}

/// When a sample was taken. Each time is worked out from its index, so no rounding adds up.
pub fn time_of(sample: i64, rate: Hertz) -> Nanos {
    Nanos((sample as f64 * (1e9 / rate.0)).round() as i64)
}

/// Finds the edges in a stream of samples.
#[derive(Debug, Clone)]
pub struct Scanner {
    rate: Hertz,
    width: usize,
    /// The bit of each channel, as a mask.
    bits: Vec<u64>,
    /// All those bits, repeated for a short block.
    watched: Vec<u8>,
    last: Option<u64>,
    /// The index of the next whole sample.
    position: i64,
    /// The start of a sample that the last buffer cut in two.
    partial: Vec<u8>,
    found: Trace,
}

impl Scanner {
    /// A scanner for samples of `width` bytes, from 1 to [`WIDEST_SAMPLE`]. A probe beyond them stays low.
    pub fn new(rate: Hertz, width: usize, probes: &[Probe]) -> Self {
        assert!((1..=WIDEST_SAMPLE).contains(&width), "a sample of {width} bytes");
        let bits: Vec<u64> =
            probes.iter().map(|probe| if probe.bit < width * 8 { 1 << probe.bit } else { 0 }).collect();
        let watched = bits.iter().fold(0, |all, bit| all | bit).to_le_bytes()[..width].repeat(SHORT_BLOCK);
        let channels = probes.iter().map(|probe| Channel::new(&probe.name, false)).collect();
        let found = Trace { channels, ..Trace::sampled_at(rate) };
        Self { rate, width, bits, watched, last: None, position: 0, partial: Vec::new(), found }
    }

    /// Numbers the first sample `first` instead of 0.
    pub(crate) fn starting_at(mut self, first: i64) -> Self {
        self.position = first;
        self.found.start = time_of(first, self.rate);
        self
    }

    /// Scans the next bytes of the stream, which need not end on a whole sample.
    pub fn feed(&mut self, mut bytes: &[u8]) {
        if !self.partial.is_empty() {
            let (rest_of_sample, later) = bytes.split_at(bytes.len().min(self.width - self.partial.len()));
            self.partial.extend_from_slice(rest_of_sample);
            if self.partial.len() < self.width {
                return;
            }
            let sample = std::mem::take(&mut self.partial);
            self.scan(&sample);
            bytes = later;
        }
        let (whole, rest) = bytes.split_at(bytes.len() - bytes.len() % self.width);
        self.scan(whole);
        self.partial.extend_from_slice(rest);
    }

    /// How many edges are waiting to be taken.
    pub fn edges(&self) -> usize {
        super::limits::edges_in(&self.found)
    }

    /// Everything since the last call. The pieces join up with [`Trace::append`], as long as the
    /// first of them holds a sample: the lines' levels are not known before that.
    pub fn take(&mut self) -> Trace {
        let end = time_of(self.position, self.rate);
        let channels = self.found.channels.iter().map(|channel| Channel::new(&channel.name, channel.last_level()));
        let next = Trace { channels: channels.collect(), start: end, ..Trace::sampled_at(self.rate) };
        Trace { end, ..std::mem::replace(&mut self.found, next) }
    }

    /// Holds the samples against themselves, one sample later. That works for any width, and
    /// comparing slices is the C library's vectorised `memcmp` in every kind of build.
    fn scan(&mut self, samples: &[u8]) {
        let width = self.width;
        if samples.is_empty() {
            return;
        }
        self.visit(self.position, &samples[..width]);
        let (earlier, later) = (&samples[..samples.len() - width], &samples[width..]);
        for (long, earlier, later) in differing_blocks(earlier, later, LONG_BLOCK * width) {
            for (short, earlier, later) in differing_blocks(earlier, later, SHORT_BLOCK * width) {
                // Unwatched inputs often float and flicker. This loop has no branch, so it vectorises.
                let pairs = earlier.iter().zip(later).zip(&self.watched);
                if pairs.fold(0, |changed, ((a, b), watched)| changed | (a ^ b) & watched) == 0 {
                    continue;
                }
                let first = self.position + (1 + long * LONG_BLOCK + short * SHORT_BLOCK) as i64;
                for (index, sample) in (first..).zip(later.chunks_exact(width)) {
                    self.visit(index, sample);
                }
            }
        }
        self.position += (samples.len() / width) as i64;
    }

    fn visit(&mut self, index: i64, sample: &[u8]) {
        let levels = sample.iter().rfold(0, |levels, &byte| levels << 8 | u64::from(byte));
        let last = self.last.replace(levels);
        if last == Some(levels) {
            return;
        }
        let time = time_of(index, self.rate);
        for (channel, bit) in self.found.channels.iter_mut().zip(&self.bits) {
            match last {
                None => channel.initial = levels & bit != 0,
                Some(last) if (last ^ levels) & bit != 0 => channel.set(time, levels & bit != 0),
                Some(_) => {}
            }
        }
    }
}

fn differing_blocks<'a>(a: &'a [u8], b: &'a [u8], size: usize) -> impl Iterator<Item = (usize, &'a [u8], &'a [u8])> {
    a.chunks(size).zip(b.chunks(size)).enumerate().filter(|(_, (a, b))| a != b).map(|(index, (a, b))| (index, a, b))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    #[rstest]
    fn finds_what_a_sample_by_sample_search_finds(#[values(1, 2, 3, 5, 8)] width: usize) {
        let mut random = fastrand::Rng::with_seed(width as u64);
        let mut samples = Vec::new();
        for _ in 0..80 {
            let longest = [2, 130, 9_000][random.usize(..3)];
            samples.extend(std::iter::repeat_n(random.u64(..), random.usize(1..longest)));
        }
        let probes = [0, 5, width * 8 - 1].map(|bit| Probe { name: bit.to_string(), bit });
        let bytes: Vec<u8> = samples.iter().flat_map(|sample| sample.to_le_bytes().into_iter().take(width)).collect();

        let mut scanner = Scanner::new(Hertz(1e6), width, &probes);
        let (first, mut rest) = bytes.split_at(width);
        scanner.feed(first);
        let mut trace = scanner.take();
        while !rest.is_empty() {
            let longest = [4, 50_000][random.usize(..2)].min(rest.len());
            scanner.feed(rest.split_off(..random.usize(..=longest)).unwrap());
            trace.append(scanner.take());
        }

        assert_eq!(trace.end, Nanos::micros(samples.len() as i64));
        assert_eq!(trace.channels.len(), probes.len());
        for (channel, probe) in trace.channels.iter().zip(probes) {
            let level = |index: usize| samples[index] >> probe.bit & 1 == 1;
            let edges = (1..samples.len()).filter(|&index| level(index) != level(index - 1));
            assert_eq!(channel.edges, edges.map(|index| Nanos::micros(index as i64)).collect::<Vec<_>>());
            assert_eq!(channel.initial, level(0));
        }
    }

    #[test]
    fn a_period_that_is_no_whole_nanosecond_does_not_drift() {
        assert_eq!(time_of(24_000_000 * 86_400, Hertz(24e6)), Nanos::secs(86_400));
    }
}
