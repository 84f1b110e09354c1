//! Plain figures of a list of readings.

use crate::measure::median;

/// The least and the greatest.
pub fn extent(values: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    values.into_iter().map(|value| [value; 2]).reduce(|[low, high], [value, _]| [low.min(value), high.max(value)])
}

/// How far each value is from the median of the five round it.
pub fn spikes(values: &[f64]) -> Vec<f64> {
    let height = |(index, value): (usize, &f64)| {
        let first = index.saturating_sub(2).min(values.len().saturating_sub(5));
        (value - median(values[first..].iter().take(5).copied()).unwrap_or(*value)).abs()
    };
    values.iter().enumerate().map(height).collect()
}
