//! Measuring the keyer's supply current.

use keyrig_core::error::Result;
use keyrig_core::judge::Draw;
use keyrig_core::keyer::Duty;
use keyrig_core::units::Nanos;

use super::Operator;

/// Many dits at any speed, and over before any keyer takes a held paddle for a stuck one.
const MEASURED_OVER: Nanos = Nanos::secs(3);
/// A keyer may time its own wait by a clock that is this much slow.
const SLOW_CLOCK: f64 = 1.05;
/// For the supply's capacitors, and for a keyer that states no wait.
const SETTLING: Nanos = Nanos::secs(1);

impl Operator<'_> {
    /// For standby, the keyer is first left alone for as long as it says that it needs.
    pub(super) fn measure(&mut self, duty: Duty) -> Result<()> {
        let currents = self.keyer.currents;
        if duty == Duty::Standby {
            self.sequencer.cursor += currents.standby_after.unwrap_or_default() * SLOW_CLOCK + SETTLING;
        }
        self.sequencer.catch_up()?;
        let at = self.sequencer.cursor;
        if let Some((ammeter, limit)) = self.sequencer.bench.ammeter().zip(currents.limit(duty)) {
            let mean = ammeter.mean_current(duty, limit, MEASURED_OVER)?;
            self.expectations.draws.push(Draw { duty, at, mean });
        }
        self.sequencer.resume();
        Ok(())
    }
}
