//! TIM2 and TIM21, as far as counting up and their first channel. Moments are in cycles of the system clock.

use super::{Refusal, UNKNOWN_REGISTER, only};

const COMPARE: u32 = 1 << 1;
const FORCED_LOW: u32 = 4 << 4;
const PWM: u32 = 6 << 4;

pub struct Timer {
    /// While it runs, the cycle at which it showed zero.
    started: Option<u64>,
    /// While it does not, the cycles that it had counted.
    counted: u64,
    divider: u64,
    /// Takes the divider's place at the next update.
    next_divider: u64,
    period: u64,
    compare: u64,
    output_mode: u32,
    is_output_enabled: bool,
    interrupts: u32,
    flags: u32,
    flag_due: Option<u64>,
}

impl Timer {
    pub fn new() -> Self {
        Self {
            started: None,
            counted: 0,
            divider: 1,
            next_divider: 1,
            period: 1 << 16,
            compare: 0,
            output_mode: 0,
            is_output_enabled: false,
            interrupts: 0,
            flags: 0,
            flag_due: None,
        }
    }

    pub fn is_interrupting(&self) -> bool {
        self.flags & self.interrupts != 0
    }

    pub fn next_interrupt(&self) -> Option<u64> {
        self.flag_due.filter(|_| self.interrupts != 0)
    }

    pub fn catch_up(&mut self, now: u64) {
        if self.flag_due.is_some_and(|due| due <= now) {
            self.flags |= COMPARE;
            self.flag_due = self.next_reaching(self.compare, now);
        }
    }

    /// The level on its pin, if it drives that.
    pub fn output(&self, now: u64) -> Option<bool> {
        self.is_output_enabled.then(|| self.output_mode == PWM && self.count(now) < self.compare)
    }

    /// The cycles in one period of the wave that it puts out, if it does.
    pub fn wave(&self) -> Option<u64> {
        (self.started.is_some() && self.output_mode == PWM).then_some(self.period * self.divider)
    }

    pub fn next_edge(&self, now: u64) -> Option<u64> {
        self.wave().and(self.next_reaching(0, now).min(self.next_reaching(self.compare, now)))
    }

    pub fn read(&self, offset: u32, now: u64) -> Result<u32, Refusal> {
        if offset == 0x24 { Ok(self.count(now) as u32) } else { Err(UNKNOWN_REGISTER) }
    }

    pub fn write(&mut self, offset: u32, value: u32, now: u64) -> Result<(), Refusal> {
        let mut is_running = self.started.is_some();
        self.counted = self.elapsed(now);
        match offset {
            0x00 => is_running = only(1, value)? == 1,
            0x0C => self.interrupts = only(COMPARE, value)?,
            0x10 => self.flags &= value,
            0x14 if value == 1 => (self.counted, self.divider) = (0, self.next_divider),
            0x18 if value == FORCED_LOW || value == PWM => self.output_mode = value,
            0x20 => self.is_output_enabled = only(1, value)? == 1,
            0x28 if !is_running => self.next_divider = u64::from(only(0xFFFF, value)?) + 1,
            0x2C if !is_running => self.period = u64::from(only(0xFFFF, value)?) + 1,
            0x34 => self.compare = only(0xFFFF, value)?.into(),
            _ => return Err(UNKNOWN_REGISTER),
        }
        self.started = is_running.then(|| now - self.counted);
        self.flag_due = self.next_reaching(self.compare, now);
        Ok(())
    }

    fn elapsed(&self, now: u64) -> u64 {
        self.started.map_or(self.counted, |start| now - start)
    }

    fn count(&self, now: u64) -> u64 {
        self.elapsed(now) / self.divider % self.period
    }

    /// The first cycle after `now` at which the counter turns to that value.
    fn next_reaching(&self, value: u64, now: u64) -> Option<u64> {
        let lap = self.period * self.divider;
        let in_this_lap = self.started? + self.elapsed(now) / lap * lap + value * self.divider;
        Some(if in_this_lap > now { in_this_lap } else { in_this_lap + lap })
    }
}
