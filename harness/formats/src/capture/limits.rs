//! How much a capture may hold. Past these, a file is refused rather than filling the memory.

use std::ops::RangeInclusive;
use std::path::Path;

use keyrig_core::error::{Error, Result};
use keyrig_core::trace::Trace;
use keyrig_core::units::Nanos;

/// On all channels together.
pub const MOST_EDGES: usize = 50_000_000;
pub(crate) const MOST_CHANNELS: usize = 1024;
/// What the entries of a ZIP archive may expand to, all together.
pub(crate) const MOST_EXPANDED_BYTES: u64 = 64 << 30;
pub(crate) const SAMPLE_RATES: RangeInclusive<f64> = 1.0..=1e11;
/// Far enough from zero for Unix times, and near enough that no sum of two overflows.
pub(crate) const FARTHEST_TIME: Nanos = Nanos::secs(4_000_000_000);

/// On all channels together.
pub fn edges_in(trace: &Trace) -> usize {
    trace.channels.iter().map(|channel| channel.edges.len()).sum()
}

/// Refuses a capture of more than [`MOST_EDGES`].
pub fn check_edges(path: &Path, edges: usize) -> Result<()> {
    if edges <= MOST_EDGES {
        return Ok(());
    }
    let cause = format!("has more edges than the limit of {} million", MOST_EDGES / 1_000_000);
    Err(Error::input(path.display(), cause, "export a shorter stretch, or leave out clocks and noisy channels"))
}

pub(crate) fn check_channels(path: &Path, channels: usize) -> Result<()> {
    if channels <= MOST_CHANNELS {
        return Ok(());
    }
    let cause = format!("has more channels than the limit of {MOST_CHANNELS}");
    Err(Error::input(path.display(), cause, "export only the keyer's lines"))
}

pub(crate) fn check_span(path: &Path, trace: &Trace) -> Result<()> {
    if trace.start.abs().max(trace.end.abs()) <= FARTHEST_TIME {
        return Ok(());
    }
    Err(Error::input(path.display(), "has times beyond the limit of 126 years", "check its time unit and sample rate"))
}
