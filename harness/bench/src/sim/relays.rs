//! When a relay's contacts really move.

use keyrig_core::units::Nanos;

use super::{Quality, SimOptions};

/// Latency and bounce of a USB relay board.
#[derive(Debug)]
pub struct RelayModel {
    quality: Quality,
    random: fastrand::Rng,
}

impl RelayModel {
    pub fn new(options: &SimOptions) -> Self {
        Self { quality: options.instruments, random: options.random(1) }
    }

    /// The edges of one contact that is told to move, as delays from the command and new states.
    pub fn edges(&mut self, closed: bool) -> Vec<(Nanos, bool)> {
        if self.quality == Quality::Ideal {
            return vec![(Nanos::ZERO, closed)];
        }
        let stalls = self.quality == Quality::Noisy && self.random.u32(..400) == 0;
        let mut delay = Nanos::micros(self.random.i64(5_000..=if stalls { 150_000 } else { 15_000 }));
        let mut edges = vec![(delay, closed)];
        // Contacts bounce more as they meet than as they part.
        for _ in 0..self.random.u32(..=if closed { 3 } else { 1 }) {
            for state in [!closed, closed] {
                delay += Nanos::micros(self.random.i64(50..=500));
                edges.push((delay, state));
            }
        }
        edges
    }
}
