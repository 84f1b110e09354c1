//! LPTIM1, which counts the crystal's ticks.
//!
//! It runs on a clock of its own, so a write takes ticks to arrive and a read can catch it changing. As others have
//! found on real chips, it matches at and above its compare value, and raises its flag a tick after a match begins.

use super::{Refusal, UNKNOWN_REGISTER, only};

const MATCH: u32 = 1 << 0;
const COMPARE_WRITTEN: u32 = 1 << 3;
const TOP_WRITTEN: u32 = 1 << 4;
const ENABLE: u32 = 1 << 0;
const START: u32 = 1 << 2;
const WRITE_TICKS: u64 = 3;
/// The only top that is modelled.
const TOP: u64 = 0xFFFF;
/// For this share of a tick, 100 ns, the counter shows bits of both its old value and its new.
const UNSETTLED: f64 = 0.0033;

#[derive(Default)]
pub struct Lptim {
    flags: u32,
    interrupts: u32,
    is_enabled: bool,
    /// The crystal's tick at which the counter showed zero.
    started: Option<u64>,
    compare: u64,
    /// A compare value, and the tick at which it arrives.
    arriving: Option<(u64, u64)>,
    top_arrives: Option<u64>,
    match_flag_due: Option<u64>,
}

impl Lptim {
    pub fn is_interrupting(&self) -> bool {
        self.flags & self.interrupts != 0
    }

    pub fn is_being_written(&self) -> bool {
        self.arriving.is_some() || self.top_arrives.is_some()
    }

    /// The tick at which it next does something.
    pub fn next_event(&self) -> Option<u64> {
        [self.match_flag_due, self.arriving.map(|(_, tick)| tick), self.top_arrives].into_iter().flatten().min()
    }

    pub fn catch_up(&mut self, now: u64) {
        while let Some(tick) = self.next_event().filter(|&tick| tick <= now) {
            if self.top_arrives.take_if(|due| *due == tick).is_some() {
                self.flags |= TOP_WRITTEN;
            }
            if self.match_flag_due == Some(tick) {
                self.flags |= MATCH;
                self.match_flag_due = Some(self.next_match(tick) + 1);
            }
            if let Some((compare, _)) = self.arriving.take_if(|(_, due)| *due == tick) {
                let matched_before = self.matches(tick - 1);
                (self.compare, self.flags) = (compare, self.flags | COMPARE_WRITTEN);
                let begins = if self.matches(tick) && !matched_before { tick } else { self.next_match(tick + 1) };
                self.match_flag_due = self.started.map(|_| begins + 1);
            }
        }
    }

    pub fn read(&self, offset: u32, ticks: f64) -> Result<u32, Refusal> {
        let tick = ticks as u64;
        Ok(match offset {
            0x00 => self.flags,
            0x08 => self.interrupts,
            0x10 => u32::from(self.is_enabled),
            0x1C if ticks.fract() < UNSETTLED => (self.count(tick) | self.count(tick.saturating_sub(1))) as u32,
            0x1C => self.count(tick) as u32,
            _ => return Err(UNKNOWN_REGISTER),
        })
    }

    pub fn write(&mut self, offset: u32, value: u32, tick: u64) -> Result<(), Refusal> {
        match offset {
            0x04 if value & !(self.flags & self.interrupts) != 0 => {
                return Err("which clears a flag in a way that ST's errata say can leave the interrupt stuck");
            }
            0x04 => self.flags &= !value,
            0x08 if self.is_enabled => return Err("which may be written only while the timer is disabled"),
            0x08 => self.interrupts = only(MATCH | COMPARE_WRITTEN, value)?,
            0x10 if self.is_enabled && value & ENABLE == 0 => {
                return Err("which disables the timer in a way that ST's errata say can leave the interrupt stuck");
            }
            0x10 if only(ENABLE | START, value)? & START == 0 => self.is_enabled = value == ENABLE,
            0x10 if self.is_enabled && self.flags & TOP_WRITTEN != 0 => {
                let start = *self.started.get_or_insert(tick + WRITE_TICKS);
                self.match_flag_due = Some(self.next_match(start.max(tick)) + 1);
            }
            0x10 | 0x14 | 0x18 if !self.is_enabled => return Err("before the timer is enabled"),
            0x14 if self.arriving.is_some() => return Err("before the last value has arrived"),
            0x14 if u64::from(value) >= TOP => return Err("which must be less than the counter's top"),
            0x14 => self.arriving = Some((value.into(), tick + WRITE_TICKS)),
            0x18 if u64::from(value) == TOP => self.top_arrives = Some(tick + WRITE_TICKS),
            _ => return Err(UNKNOWN_REGISTER),
        }
        Ok(())
    }

    fn count(&self, tick: u64) -> u64 {
        self.started.map_or(0, |start| tick.saturating_sub(start) & TOP)
    }

    fn matches(&self, tick: u64) -> bool {
        (self.compare..TOP).contains(&self.count(tick))
    }

    /// The first tick from this one on at which the counter equals the compare value.
    fn next_match(&self, tick: u64) -> u64 {
        tick + (self.compare.wrapping_sub(self.count(tick)) & TOP)
    }
}
