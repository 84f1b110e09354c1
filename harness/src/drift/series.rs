//! A quantity read now and then: a temperature, a voltage, a clock's error.

use keyrig_formats::temperature_log::GAP_STEPS;

use super::regression::{median, scatter};

/// Readings in time order, joined by straight lines. Times are seconds on the capture's axis.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Series {
    times: Vec<f64>,
    values: Vec<f64>,
    /// The integral up to each reading.
    areas: Vec<f64>,
    usual_step: f64,
}

impl Series {
    /// A reading that is no later than the one before it is left out.
    pub fn new(readings: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut series = Self::default();
        readings.into_iter().for_each(|(time, value)| series.push(time, value));
        series.usual_step = median(series.times.windows(2).map(|pair| pair[1] - pair[0]));
        series
    }

    fn push(&mut self, time: f64, value: f64) {
        let area = match self.times.len().checked_sub(1) {
            None => 0.0,
            Some(last) if time <= self.times[last] => return,
            Some(last) => self.areas[last] + (time - self.times[last]) * (value + self.values[last]) / 2.0,
        };
        self.times.push(time);
        self.values.push(value);
        self.areas.push(area);
    }

    pub fn is_empty(&self) -> bool {
        self.times.is_empty()
    }

    pub fn readings(&self) -> impl Iterator<Item = (f64, f64)> {
        self.times.iter().copied().zip(self.values.iter().copied())
    }

    /// The standard deviation of the error in a mean over `width` seconds. Readings that repeat
    /// are taken to be rounded, by `coarsest_step` at most.
    pub fn noise(&self, width: f64, coarsest_step: f64) -> f64 {
        let steps = || self.values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        let rounded = 20 * steps().filter(|&step| step == 0.0).count() > self.values.len();
        let step = if rounded { steps().filter(|&step| step > 0.0).fold(coarsest_step, f64::min) } else { 0.0 };
        (scatter(&self.values) / (width / self.usual_step).max(1.0).sqrt()).max(step / 12f64.sqrt())
    }

    /// Whether there are readings on both sides of a moment, with no gap between them.
    pub fn covers(&self, time: f64) -> bool {
        let next = self.times.partition_point(|&reading| reading < time);
        (1..self.times.len()).contains(&next) && self.times[next] - self.times[next - 1] <= GAP_STEPS * self.usual_step
    }

    /// The mean over `width` seconds round `time`. Beyond its ends the series stays level.
    pub fn mean(&self, time: f64, width: f64) -> f64 {
        (self.area(time + width / 2.0) - self.area(time - width / 2.0)) / width
    }

    fn area(&self, time: f64) -> f64 {
        let before = self.times.partition_point(|&reading| reading <= time).saturating_sub(1);
        let since = time - self.times[before];
        let slope = match self.times.get(before + 1) {
            Some(next) if since > 0.0 => (self.values[before + 1] - self.values[before]) / (next - self.times[before]),
            _ => 0.0,
        };
        self.areas[before] + since * (self.values[before] + slope * since / 2.0)
    }

    pub fn usual_step(&self) -> f64 {
        self.usual_step
    }

    /// What a body that follows this series with a time constant of `lag` seconds feels. A lag that is
    /// negative, or `is_shift`, only moves the series: it is a log that is out of step.
    pub fn lagged(&self, lag: f64, is_shift: bool) -> Self {
        let (lag, shift) = if is_shift || lag < 0.0 { (0.0, lag) } else { (lag, 0.0) };
        let mut felt = Self { usual_step: self.usual_step, ..Self::default() };
        let (mut behind, mut last) = (0.0, None);
        for (time, value) in self.readings() {
            if let Some((earlier, was)) = last.replace((time, value)).filter(|_| lag > 0.0) {
                // Exact where the series is straight: the body settles to `lag` seconds behind.
                let settled = lag * (value - was) / (time - earlier);
                behind = settled + (behind - settled) * ((earlier - time) / lag).exp();
            }
            felt.push(time + shift, value - behind);
        }
        felt
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_body_makes_63_percent_of_a_step_in_one_time_constant() {
        let step = Series::new([(0.0, 0.0)].into_iter().chain((0..200).map(|second| (f64::from(second) + 1e-6, 1.0))));
        assert!((step.lagged(50.0, false).mean(50.0, 0.01) - 0.632).abs() < 0.001);
    }

    #[test]
    fn gaps_and_what_lies_beyond_the_ends_are_not_covered() {
        let series = Series::new([0.0, 1.0, 2.0, 3.0, 20.0, 21.0].map(|time| (time, 2.0 * time)));
        assert_eq!([-1.0, 1.5, 10.0, 20.5, 22.0].map(|time| series.covers(time)), [false, true, false, true, false]);
        assert_eq!(series.mean(1.5, 2.0), 3.0);
    }
}
