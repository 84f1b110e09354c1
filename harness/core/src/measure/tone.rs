//! Finds the marks in a sidetone that was captured as its square wave.

use super::median;
use super::pulses::{Pulses, spike_width};
use crate::keyer::Description;
use crate::line::Line;
use crate::trace::{Channel, Interval, Trace};
use crate::units::{Hertz, Nanos};

/// Longer than half a cycle of the lowest sidetone, and shorter than the shortest gap.
const SILENCE: Nanos = Nanos::millis(4);
/// Four cycles. Fewer are a contact's bounce, or a click.
const FEWEST_EDGES: usize = 8;

/// One mark of tone.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Burst {
    /// Known to within a cycle.
    pub span: Interval,
    /// Measured over its first cycles.
    pub pitch: Hertz,
}

/// A channel's edges, with the spikes of noise passed over.
pub(super) fn clean_edges(trace: &Trace, channel: &Channel) -> Vec<Nanos> {
    let spike = spike_width(trace);
    let runs = channel.edges.chunk_by(|&before, &after| after - before <= spike);
    runs.filter(|run| run.len() % 2 == 1).map(|run| run[0]).collect()
}

impl Pulses {
    /// The marks on a bench's key line.
    pub fn keying(trace: &Trace, keyer: &Description) -> Self {
        let (Some(pitch), Some(channel)) = (keyer.tone_output, trace.channel(Line::Key.channel_name())) else {
            return Self::on(trace, Line::Key).unwrap_or_default();
        };
        // A tone's first and last edges lie up to half a cycle inside its mark.
        let (quarter, span) = (pitch.period() * 0.25, trace.span());
        let mark = |tone: &Burst| Interval {
            start: if tone.span.start - span.start <= SILENCE { span.start } else { tone.span.start - quarter },
            end: if span.end - tone.span.end <= SILENCE { span.end } else { tone.span.end + quarter },
        };
        let active = bursts(trace, channel).iter().map(mark).collect();
        Self { active, glitches: Vec::new(), span, uncertainty: trace.resolution + quarter * 2.0 }
    }

    /// When a tone sounded.
    pub fn of_bursts(trace: &Trace, bursts: &[Burst]) -> Self {
        let cycle = bursts.first().map_or(Nanos::ZERO, |burst| burst.pitch.period());
        let active = bursts.iter().map(|burst| burst.span).collect();
        Self { active, glitches: Vec::new(), span: trace.span(), uncertainty: trace.resolution + cycle }
    }
}

/// The bursts of tone on a channel.
pub fn bursts(trace: &Trace, channel: &Channel) -> Vec<Burst> {
    let edges = clean_edges(trace, channel);
    let tones = edges.chunk_by(|&before, &after| after - before <= SILENCE).filter(|edges| edges.len() >= FEWEST_EDGES);
    let burst = |edges: &[Nanos]| {
        let period = median(edges.windows(3).take(64).map(|cycle| (cycle[2] - cycle[0]).as_secs()))?;
        Some(Burst { span: Interval { start: edges[0], end: edges[edges.len() - 1] }, pitch: Hertz(period.recip()) })
    };
    tones.filter_map(burst).collect()
}
