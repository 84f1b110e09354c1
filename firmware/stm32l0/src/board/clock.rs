//! One time, from two oscillators.
//!
//! The crystal takes seconds to start, so after power-up and after standby the RC oscillator keeps the time.
//! Once the crystal runs, the two are compared, and the crystal takes over at one of its own ticks, so that
//! time makes no step. What the comparison showed corrects the RC oscillator the next time.

use keyrig_firmware::Micros;

use super::power::Depth;
use super::timers::crystal::{self, Alarm};
use super::timers::rc;
use super::{memory, oscillator};

/// Lengths of counts are in microseconds with this many bits of fraction, so one step is about 1 ppm.
const FRACTION_BITS: u32 = 20;
const MICROSECOND: u32 = 1 << FRACTION_BITS;
/// 1/32,768 s is exactly this, so no error adds up.
const CRYSTAL: Rate = Rate::of(32_000_000);
/// The stored correction is 16 bits of this step, which reaches 6 % either way.
const CORRECTION_STEP: i32 = 2;
/// A stored correction that is within 0.02 % is left alone, to spare the EEPROM.
const NEAR_ENOUGH: u16 = 100;

/// The ready flag outlasts the oscillator by a few ticks, so it is not believed at first.
const QUICKEST_START_US: u64 = 10_000;
/// Each end of the comparison is known to a microsecond or two, which makes this good to about 10 ppm.
const COMPARISON_US: u64 = 250_000;
/// Each step of the handover is over within this.
const HANDOVER_STEP_US: u64 = 1_000;

/// Short of the 65 ms in which the RC counter comes round, and of the watchdog's time.
const LONGEST_SLEEP_US: u64 = 50_000;
/// Short of the 2 s in which the crystal's counter comes round.
const LONGEST_STOP_US: u64 = 1_500_000;
/// In counts: time enough to set the RC counter's alarm before it is due.
const NEAREST_RC_ALARM: u16 = 30;

/// How a counter's counts relate to time, both ways, since a division is slow.
#[derive(Clone, Copy)]
struct Rate {
    count_length: u32,
    /// With 31 bits of fraction.
    counts_per_micro: u32,
}

impl Rate {
    const fn of(count_length: u32) -> Self {
        Self { count_length, counts_per_micro: ((1 << (FRACTION_BITS + 31)) / count_length as u64) as u32 }
    }

    fn of_rc(correction: i16) -> Self {
        Self::of(MICROSECOND.wrapping_add_signed(i32::from(correction) * CORRECTION_STEP))
    }

    /// Rounded up.
    fn counts_in(self, micros: u32) -> u16 {
        (u64::from(micros) * u64::from(self.counts_per_micro)).div_ceil(1 << 31) as u16
    }
}

#[derive(Clone, Copy)]
enum Phase {
    /// The crystal has been told to start.
    Starting {
        since: Micros,
    },
    /// Both counters run. The crystal's showed `tick` at `since`.
    Comparing {
        since: Micros,
        tick: u16,
    },
    OnCrystal,
}

pub struct Clock {
    phase: Phase,
    /// The time, and what the counter in use showed, when it was last read.
    micros: u64,
    fraction: u32,
    count: u16,
    rate: Rate,
    rc_rate: Rate,
    alarm: Alarm,
    /// The correction is stored at most once for each power-up.
    has_compared: bool,
}

impl Clock {
    pub fn start() -> Self {
        let rc_rate = Rate::of_rc(memory::correction().unwrap_or(0));
        let (phase, alarm) = (Phase::OnCrystal, Alarm::default());
        let mut clock =
            Self { phase, micros: 0, fraction: 0, count: 0, rate: rc_rate, rc_rate, alarm, has_compared: false };
        clock.restart();
        clock
    }

    /// Goes on from where [`Self::stop`] left the time.
    pub fn restart(&mut self) {
        rc::start();
        oscillator::start();
        (self.phase, self.count, self.rate) = (Phase::Starting { since: Micros(self.micros) }, 0, self.rc_rate);
    }

    pub fn stop(&mut self) {
        if !matches!(self.phase, Phase::OnCrystal) {
            rc::stop();
        }
        crystal::stop_counting();
        oscillator::stop();
    }

    /// If the crystal has stopped, the RC oscillator goes on from its last tick, and it is told to start again.
    pub fn replace_a_dead_crystal(&mut self) {
        if oscillator::has_failed() {
            self.now();
            self.stop();
            self.restart();
        }
    }

    /// Must be called before the counter in use has come round, or that time is lost.
    pub fn now(&mut self) -> Micros {
        let count = if matches!(self.phase, Phase::OnCrystal) { crystal::count() } else { rc::count() };
        if count != self.count {
            let counted = u64::from(count.wrapping_sub(self.count));
            let passed = counted * u64::from(self.rate.count_length) + u64::from(self.fraction);
            self.micros += passed >> FRACTION_BITS;
            (self.fraction, self.count) = (passed as u32 % MICROSECOND, count);
        }
        Micros(self.micros)
    }

    /// The RC counter may have come round unseen, which would spoil a comparison.
    pub fn excuse_absence(&mut self) {
        if let Phase::Comparing { since, .. } = self.phase {
            crystal::stop_counting();
            self.phase = Phase::Starting { since };
        }
    }

    /// Takes the handover a step further, if one is due and there is time for it before `busy_at`.
    pub fn tend(&mut self, busy_at: Micros) {
        let due = match self.phase {
            Phase::Starting { since } if oscillator::is_ready() => since.0 + QUICKEST_START_US,
            Phase::Comparing { since, .. } => since.0 + COMPARISON_US,
            _ => return,
        };
        if !(due..busy_at.0.saturating_sub(HANDOVER_STEP_US)).contains(&self.now().0) {
            return;
        }
        if let Phase::Comparing { since, tick: first_tick } = self.phase {
            let (now, tick) = self.at_next_tick();
            (self.phase, self.count, self.rate) = (Phase::OnCrystal, tick, CRYSTAL);
            rc::stop();
            self.correct_rc(now.0 - since.0, tick.wrapping_sub(first_tick));
        } else {
            oscillator::guard();
            self.alarm = Alarm::start();
            let (since, tick) = self.at_next_tick();
            self.phase = Phase::Comparing { since, tick };
        }
    }

    /// Arranges to be woken at `moment` or before, and says how deeply the chip may sleep until then.
    /// `None` if the moment is too near for that.
    pub fn set_alarm(&mut self, moment: Micros, needs_fast_clock: bool) -> Option<Depth> {
        if !matches!(self.phase, Phase::Starting { .. }) {
            self.alarm.acknowledge();
        }
        let is_on_crystal = matches!(self.phase, Phase::OnCrystal);
        let may_stop = is_on_crystal && !needs_fast_clock;
        let left = moment.0.saturating_sub(self.now().0);
        let counts = self.rate.counts_in(left.min(if may_stop { LONGEST_STOP_US } else { LONGEST_SLEEP_US }) as u32);
        if counts < if is_on_crystal { crystal::NEAREST_ALARM } else { NEAREST_RC_ALARM } {
            return None;
        }
        if is_on_crystal {
            self.alarm.wake_within(self.count, counts);
        } else {
            rc::wake_at(self.count.wrapping_add(counts));
        }
        Some(if may_stop && !self.alarm.is_being_written { Depth::Stop } else { Depth::Sleep })
    }

    /// Not inlined, so that both ends of a comparison are read with the same delay.
    #[inline(never)]
    fn at_next_tick(&mut self) -> (Micros, u16) {
        let tick = crystal::next_tick();
        (self.now(), tick)
    }

    /// The RC oscillator made `micros` of the time in which the crystal ticked so often.
    fn correct_rc(&mut self, micros: u64, ticks: u16) {
        let true_micros = u64::from(ticks) * u64::from(CRYSTAL.count_length) / u64::from(MICROSECOND);
        let count_length = u64::from(self.rc_rate.count_length) * true_micros / micros;
        let Ok(correction) = i16::try_from((count_length as i64 - i64::from(MICROSECOND)) / i64::from(CORRECTION_STEP))
        else {
            return;
        };
        self.rc_rate = Rate::of_rc(correction);
        if !self.has_compared && memory::correction().is_none_or(|stored| stored.abs_diff(correction) > NEAR_ENOUGH) {
            memory::begin_storing_correction(correction);
        }
        self.has_compared = true;
    }
}
