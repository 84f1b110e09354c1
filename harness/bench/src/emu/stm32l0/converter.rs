//! The ADC, for single conversions of the knob's channel. Moments are in cycles of the system clock.

use super::{Refusal, UNKNOWN_REGISTER, only};

const READY: u32 = 1 << 0;
const CONVERTED: u32 = 1 << 2;
const ENABLE: u32 = 1 << 0;
const DISABLE: u32 = 1 << 1;
const START: u32 = 1 << 2;
const REGULATOR: u32 = 1 << 28;
const CALIBRATE: u32 = 1 << 31;
const HALF_THE_SYSTEM_CLOCK: u32 = 1 << 30;
const KNOB_CHANNEL: u32 = 1 << 1;
const FULL_SCALE: f64 = 4095.0;

/// These are in cycles of the converter's own clock, which takes two of the system's for each.
const CALIBRATION: u64 = 83;
const ENABLING: u64 = 8;
const SAMPLING_AND_CONVERTING: [u64; 8] = [14, 16, 20, 25, 32, 52, 92, 173];

#[derive(Default)]
pub struct Converter {
    control: u32,
    flags: u32,
    has_clock: bool,
    channels: u32,
    sampling: usize,
    result: u32,
    /// What it is doing, as a bit of its control register, and when that is done.
    task: Option<(u32, u64)>,
}

impl Converter {
    pub fn has_regulator_on(&self) -> bool {
        self.control & REGULATOR != 0
    }

    pub fn is_enabled(&self) -> bool {
        self.control & ENABLE != 0
    }

    pub fn read(&mut self, offset: u32, now: u64) -> Result<u32, Refusal> {
        self.catch_up(now);
        match offset {
            0x00 => Ok(self.flags),
            0x08 => Ok(self.control),
            0x40 => {
                self.flags &= !CONVERTED;
                Ok(self.result)
            }
            _ => Err(UNKNOWN_REGISTER),
        }
    }

    /// `input` is the knob's voltage, as a share of the supply.
    pub fn write(&mut self, offset: u32, value: u32, now: u64, input: f64) -> Result<(), Refusal> {
        self.catch_up(now);
        match offset {
            0x00 => self.flags &= !value,
            0x08 if self.task.is_some() => return Err("while the converter is busy"),
            0x08 => self.command(only(ENABLE | DISABLE | START | REGULATOR | CALIBRATE, value)?, now, input)?,
            0x10 if !self.is_enabled() => self.has_clock = only(HALF_THE_SYSTEM_CLOCK, value)? != 0,
            0x14 => self.sampling = only(7, value)? as usize,
            0x28 => self.channels = only(KNOB_CHANNEL, value)?,
            _ => return Err(UNKNOWN_REGISTER),
        }
        Ok(())
    }

    fn command(&mut self, value: u32, now: u64, input: f64) -> Result<(), Refusal> {
        let order = value & !self.control & !REGULATOR;
        let is_able = self.has_clock && value & REGULATOR != 0;
        let length = match (order, self.is_enabled()) {
            (0, false) => None,
            (CALIBRATE, false) if is_able => Some(CALIBRATION),
            (ENABLE, false) | (DISABLE, true) if is_able => Some(ENABLING),
            (START, true) if is_able && self.channels != 0 => {
                self.result = (input * FULL_SCALE).round() as u32;
                Some(SAMPLING_AND_CONVERTING[self.sampling])
            }
            _ => return Err("which the converter does not take in its present state"),
        };
        self.control = self.control & ENABLE | value;
        self.task = length.map(|length| (order, now + 2 * length));
        Ok(())
    }

    fn catch_up(&mut self, now: u64) {
        match self.task.take_if(|(_, done)| *done <= now) {
            Some((ENABLE, _)) => self.flags |= READY,
            Some((START, _)) => (self.control, self.flags) = (self.control & !START, self.flags | CONVERTED),
            Some(_) => self.control &= REGULATOR,
            None => {}
        }
    }
}
