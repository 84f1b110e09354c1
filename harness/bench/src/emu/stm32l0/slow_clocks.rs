//! The crystal, the 37 kHz oscillator, and the guard that watches the one by the other: ST's LSE, LSI and LSE CSS.

use keyrig_core::units::Ppm;

use super::{HAIR, MICROSECOND, MILLISECOND, Moment, NEVER, Refusal, only};

/// In nanoseconds.
const CRYSTAL_TICK: f64 = 1e9 / 32_768.0;
const CRYSTAL_START: f64 = 2_000.0 * MILLISECOND;
/// An allowance for the guard to miss the ticks: a few cycles of its own oscillator.
const GUARD_DELAY: f64 = 200.0 * MICROSECOND;

// RCC_CSR
const LSI_ON: u32 = 1 << 0;
const LSI_READY: u32 = 1 << 1;
const LSE_ON: u32 = 1 << 8;
const LSE_READY: u32 = 1 << 9;
const LSE_DRIVE: u32 = 3 << 11;
const GUARD_ON: u32 = 1 << 13;
const LSE_FAILED: u32 = 1 << 14;
const CALENDAR_ON_LSE: u32 = 1 << 16;
const LSE_RESET: u32 = 1 << 19;
const READ_ONLY: u32 = LSI_READY | LSE_READY | LSE_FAILED;
/// In RCC_CIER and RCC_CICR.
const GUARD_INTERRUPT: u32 = 1 << 7;

#[derive(Clone, Copy)]
pub struct SlowClocks {
    /// How long the crystal takes to start.
    pub crystal_start: f64,
    tick: f64,
    /// The crystal had ticked so often by `ticking_from`, and ticks on from then.
    ticks: f64,
    ticking_from: Moment,
    /// When the crystal stopped by itself. It is still called ready.
    died_at: Moment,
    control: u32,
    interrupts: u32,
}

impl SlowClocks {
    pub fn new() -> Self {
        Self {
            crystal_start: CRYSTAL_START,
            tick: CRYSTAL_TICK,
            ticks: 0.0,
            ticking_from: NEVER,
            died_at: NEVER,
            control: 0,
            interrupts: 0,
        }
    }

    pub fn after_power_cycle(self) -> Self {
        Self { crystal_start: self.crystal_start, tick: self.tick, ..Self::new() }
    }

    /// The crystal runs on through any other reset.
    pub fn after_reset(self) -> Self {
        Self { control: self.control & !LSI_ON, interrupts: 0, ..self }
    }

    /// The crystal is now so much slower than it should be.
    pub fn retune(&mut self, slowness: Ppm, now: Moment) {
        self.tick_from(self.ticking_from.max(now), now);
        self.tick = CRYSTAL_TICK * (1.0 + slowness.0 * 1e-6);
    }

    /// As a crack or a drop of water would.
    #[cfg(test)]
    pub fn kill_crystal(&mut self, now: Moment) {
        self.tick_from(NEVER, now);
        self.died_at = now;
    }

    /// How often the crystal has ticked, with the fraction of the tick that is going on.
    pub fn ticks(&self, now: Moment) -> f64 {
        if now > self.ticking_from { self.ticks + (now - self.ticking_from) / self.tick } else { self.ticks }
    }

    pub fn moment_of_tick(&self, tick: u64) -> Moment {
        self.ticking_from + (tick as f64 - self.ticks) * self.tick + HAIR
    }

    /// From when the guard interrupts.
    pub fn alarm_from(&self) -> Moment {
        if self.interrupts == GUARD_INTERRUPT { self.found_dead_at() } else { NEVER }
    }

    pub fn has_crystal_on(&self) -> bool {
        self.control & LSE_ON != 0
    }

    pub fn has_rc_on(&self) -> bool {
        self.control & LSI_ON != 0
    }

    pub fn read(&self, now: Moment) -> u32 {
        let when = |is_so: bool, bit: u32| if is_so { bit } else { 0 };
        self.control
            | when(self.has_rc_on(), LSI_READY)
            | when(now >= self.ticking_from.min(self.died_at), LSE_READY)
            | when(now >= self.found_dead_at(), LSE_FAILED)
    }

    pub fn write(&mut self, value: u32, is_unlocked: bool, now: Moment) -> Result<(), Refusal> {
        let value = only(LSI_ON | LSE_ON | LSE_DRIVE | GUARD_ON | CALENDAR_ON_LSE | LSE_RESET, value & !READ_ONLY)?;
        let changed = value ^ self.control;
        let before_guard = LSI_READY | LSE_READY | CALENDAR_ON_LSE;
        if changed & !LSI_ON != 0 && !is_unlocked {
            return Err("though the crystal's bits are locked");
        }
        if changed & value & GUARD_ON != 0 && self.read(now) & before_guard != before_guard {
            return Err("before the crystal's guard has both its oscillators and the calendar's clock");
        }
        if self.control & GUARD_ON != 0 && changed & (GUARD_ON | LSE_ON) != 0 {
            return Err("though only a reset takes the guard off the crystal");
        }
        let was_on = self.has_crystal_on();
        self.control = if value & LSE_RESET == 0 { value } else { value & (LSI_ON | LSE_RESET) };
        if self.has_crystal_on() != was_on {
            self.tick_from(if was_on { NEVER } else { now + self.crystal_start }, now);
            self.died_at = NEVER;
        }
        Ok(())
    }

    pub fn enable_interrupts(&mut self, value: u32) -> Result<(), Refusal> {
        only(GUARD_INTERRUPT, value).map(|value| self.interrupts = value)
    }

    /// The guard's flag is modelled only as part of the failure, which a reset ends.
    pub fn clear_interrupts(&self, value: u32) -> Result<(), Refusal> {
        only(GUARD_INTERRUPT, value).map(drop)
    }

    fn found_dead_at(&self) -> Moment {
        if self.control & GUARD_ON != 0 && self.has_rc_on() { self.died_at + GUARD_DELAY } else { NEVER }
    }

    fn tick_from(&mut self, from: Moment, now: Moment) {
        (self.ticks, self.ticking_from) = (self.ticks(now), from);
    }
}
