//! The sample period of a file that lists changes and states no rate, read from the times themselves.

use keyrig_core::trace::Trace;
use keyrig_core::units::Nanos;

/// Fewer may share a step by chance.
const FEWEST_EDGES: usize = 8;
/// A longer common step is the keying's own, as in a file of ideal dits and dahs.
const COARSEST: Nanos = Nanos::millis(1);
/// Analyzers divide their rates from 48 MHz too, and those periods are no whole number of nanoseconds.
const CLOCK_PERIOD_NS: f64 = 1e3 / 48.0;

/// The longest step of which every length in the trace is a multiple, or zero if none can be told.
pub fn sample_period(trace: &Trace) -> Nanos {
    let edges = || trace.channels.iter().flat_map(|channel| &channel.edges);
    let Some(&first) = edges().next().filter(|_| edges().count() >= FEWEST_EDGES) else { return Nanos::ZERO };
    let lengths = || edges().map(|&edge| (edge - first).0.unsigned_abs());
    let in_clocks = |length: u64| {
        let clocks = (length as f64 / CLOCK_PERIOD_NS).round();
        // Each of the two times was rounded to a nanosecond.
        ((length as f64 - clocks * CLOCK_PERIOD_NS).abs() <= 1.0).then_some(clocks as u64)
    };
    let whole = lengths().fold(0, common_divisor);
    let clocks = lengths().try_fold(0, |step, length| Some(common_divisor(step, in_clocks(length)?)));
    let period = Nanos((whole as f64).max(clocks.unwrap_or(0) as f64 * CLOCK_PERIOD_NS).round() as i64);
    if period <= COARSEST { period } else { Nanos::ZERO }
}

fn common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}
