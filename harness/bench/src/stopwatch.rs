//! How long something has kept keyrig waiting.

use std::time::{Duration, Instant};

/// Time in which keyrig itself stood still, as after Ctrl-Z or on a busy computer, is not counted.
pub struct Stopwatch {
    longest_step: Duration,
    counted: Duration,
    looked: Instant,
}

impl Stopwatch {
    /// No more than `longest_step` is counted from one look to the next.
    pub fn start(longest_step: Duration) -> Self {
        Self { longest_step, counted: Duration::ZERO, looked: Instant::now() }
    }

    pub fn restart(&mut self) {
        *self = Self::start(self.longest_step);
    }

    pub fn elapsed(&mut self) -> Duration {
        let before = std::mem::replace(&mut self.looked, Instant::now());
        self.counted += (self.looked - before).min(self.longest_step);
        self.counted
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stall_counts_as_one_step() {
        let step = Duration::from_millis(1);
        let mut stopwatch = Stopwatch::start(step);
        std::thread::sleep(20 * step);
        assert_eq!(stopwatch.elapsed(), step);
    }
}
