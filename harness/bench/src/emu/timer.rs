//! The microsecond timer with its four alarms, and the watchdog. Both count the watchdog's tick.

use keyrig_core::units::{Hertz, Nanos};

use super::peripherals::{Access, UNMODELLED};

pub const BASE: u32 = 0x4005_4000;
const FIRST_ALARM: u32 = BASE + 0x10;
const ARMED: u32 = BASE + 0x20;
const RAW_HIGH: u32 = BASE + 0x24;
const RAW_LOW: u32 = BASE + 0x28;
const RAISED: u32 = BASE + 0x34;
const ENABLED: u32 = BASE + 0x38;
const FORCED: u32 = BASE + 0x3C;
pub const WATCHDOG: u32 = 0x4005_8000;
const WATCHDOG_LOAD: u32 = WATCHDOG + 4;
const WATCHDOG_TICK: u32 = WATCHDOG + 0x2C;
pub const PSM: u32 = 0x4001_0000;
const WATCHDOG_SELECT: u32 = PSM + 8;
const ALL_BUT_OSCILLATORS: u32 = 0x1_FFFC;

#[derive(Default)]
pub struct Timer {
    tick_control: u32,
    /// Nanoseconds to a tick, if it runs.
    tick: Option<f64>,
    /// A moment and the count of ticks then.
    origin: (Nanos, u64),
    /// The tick at which the timer left reset.
    zero: u64,
    /// The tick at which each armed alarm fires.
    alarms: [Option<u64>; 4],
    raised: u32,
    enabled: u32,
    forced: u32,
    watchdog_select: u32,
    watchdog_load: u32,
    watchdog_ends: Option<u64>,
}

impl Timer {
    pub fn reset_counter(&mut self, now: Nanos) {
        (self.zero, self.alarms) = (self.ticks(now), [None; 4]);
        (self.raised, self.enabled, self.forced) = (0, 0, 0);
    }

    pub fn set_reference(&mut self, reference: Option<Hertz>, now: Nanos) {
        let (runs, cycles) = (self.tick_control >> 9 & 1 == 1, self.tick_control & 0x1FF);
        let tick = reference.filter(|_| runs && cycles > 0).map(|clock| f64::from(cycles) * 1e9 / clock.0);
        if tick != self.tick {
            (self.origin, self.tick) = ((now, self.ticks(now)), tick);
        }
    }

    pub fn read(&self, address: u32, now: Nanos) -> Access<u32> {
        Ok(match address {
            RAW_LOW => (self.ticks(now) - self.zero) as u32,
            RAW_HIGH => ((self.ticks(now) - self.zero) >> 32) as u32,
            ARMED => (0..4).filter(|&alarm| self.alarms[alarm].is_some()).map(|alarm| 1 << alarm).sum(),
            RAISED => self.raised,
            ENABLED => self.enabled,
            FORCED => self.forced,
            _ => return Err(UNMODELLED),
        })
    }

    pub fn write(&mut self, address: u32, value: u32, now: Nanos, reference: Option<Hertz>) -> Access<()> {
        let ticks = self.ticks(now);
        // RP2040-E1: the watchdog counts down twice each tick.
        let watchdog_end = |load: u32| ticks + u64::from(load / 2);
        match address {
            // An alarm compares only the low word, so one set in the past waits 71 minutes.
            FIRST_ALARM..ARMED => {
                let ahead = value.wrapping_sub((ticks - self.zero) as u32);
                self.alarms[(address - FIRST_ALARM) as usize / 4] = Some(ticks + u64::from(ahead));
            }
            ARMED => (0..4).filter(|alarm| value >> alarm & 1 == 1).for_each(|alarm| self.alarms[alarm] = None),
            RAISED => self.raised &= !value,
            ENABLED => self.enabled = value & 0xF,
            FORCED => self.forced = value & 0xF,
            WATCHDOG if value >> 30 == 0 => self.watchdog_ends = None,
            WATCHDOG if self.watchdog_select != ALL_BUT_OSCILLATORS => {
                return Err("but only a watchdog that resets all but the oscillators is modelled");
            }
            WATCHDOG => self.watchdog_ends = Some(watchdog_end(if value >> 31 == 1 { 0 } else { self.watchdog_load })),
            WATCHDOG_LOAD => {
                self.watchdog_load = value & 0xFF_FFFF;
                self.watchdog_ends = self.watchdog_ends.map(|_| watchdog_end(self.watchdog_load));
            }
            WATCHDOG_TICK => {
                self.tick_control = value;
                self.set_reference(reference, now);
            }
            WATCHDOG_SELECT => self.watchdog_select = value,
            _ => return Err(UNMODELLED),
        }
        Ok(())
    }

    pub fn catch_up(&mut self, now: Nanos) {
        let ticks = self.ticks(now);
        for (bit, alarm) in self.alarms.iter_mut().enumerate() {
            self.raised |= u32::from(alarm.take_if(|due| *due <= ticks).is_some()) << bit;
        }
    }

    pub fn watchdog_bites(&self, now: Nanos) -> bool {
        self.watchdog_ends.is_some_and(|end| end <= self.ticks(now))
    }

    /// The alarms are the chip's interrupts 0 to 3.
    pub fn interrupts(&self) -> u32 {
        (self.raised | self.forced) & self.enabled
    }

    pub fn next_event(&self) -> Nanos {
        let due = self.alarms.iter().chain([&self.watchdog_ends]).flatten().min();
        let (start, count) = self.origin;
        // The nanosecond makes sure that the count has got there.
        let moment = |(&due, tick): (&u64, f64)| start + Nanos((due.saturating_sub(count) as f64 * tick) as i64 + 1);
        due.zip(self.tick).map_or(Nanos::MAX, moment)
    }

    fn ticks(&self, now: Nanos) -> u64 {
        let (start, count) = self.origin;
        count + self.tick.map_or(0, |tick| ((now - start).0 as f64 / tick) as u64)
    }
}
