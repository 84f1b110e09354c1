//! Finds the marks in a sidetone that was captured as its square wave.

use super::{median, spike_width};
use crate::trace::{Channel, Interval, Trace};
use crate::units::{Hertz, Nanos};

/// Longer than half a cycle of the lowest sidetone, and shorter than the shortest gap.
const SILENCE: Nanos = Nanos::millis(4);
const FEWEST_EDGES: usize = 8;

/// One mark of tone.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Burst {
    /// Known to within a cycle.
    pub span: Interval,
    /// Measured over its first cycles.
    pub pitch: Hertz,
}

/// The bursts of tone on a channel. Spikes of noise are passed over.
pub fn bursts(trace: &Trace, channel: &Channel) -> Vec<Burst> {
    let spike = spike_width(trace);
    let runs = channel.edges.chunk_by(|&before, &after| after - before <= spike);
    let edges: Vec<Nanos> = runs.filter(|run| run.len() % 2 == 1).map(|run| run[0]).collect();
    let tones = edges.chunk_by(|&before, &after| after - before <= SILENCE).filter(|edges| edges.len() >= FEWEST_EDGES);
    let burst = |edges: &[Nanos]| {
        let period = median(edges.windows(3).take(64).map(|cycle| (cycle[2] - cycle[0]).as_secs()))?;
        Some(Burst { span: Interval { start: edges[0], end: edges[edges.len() - 1] }, pitch: Hertz(period.recip()) })
    };
    tones.filter_map(burst).collect()
}
