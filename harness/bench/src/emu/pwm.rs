//! The eight PWM slices, free-running. A counter's value is worked out from the time, never stepped.

use keyrig_core::units::Nanos;

use super::peripherals::{Access, UNMODELLED};

pub const BASE: u32 = 0x4005_0000;
const CONTROL: usize = 0;
const DIVIDER: usize = 1;
const COUNTER: usize = 2;
const COMPARE: usize = 3;
const TOP: usize = 4;

#[derive(Clone, Copy)]
struct Slice {
    registers: [u32; 5],
    /// When the counter held the value in its register.
    since: Nanos,
}

pub struct Pwm {
    slices: [Slice; 8],
    cycle_picos: i64,
}

impl Default for Pwm {
    fn default() -> Self {
        Self { slices: [Slice { registers: [0, 0x10, 0, 0, 0xFFFF], since: Nanos::ZERO }; 8], cycle_picos: 0 }
    }
}

impl Pwm {
    pub fn set_clock(&mut self, cycle_picos: i64, now: Nanos) {
        let old = std::mem::replace(&mut self.cycle_picos, cycle_picos);
        self.slices
            .iter_mut()
            .filter(|slice| slice.runs() && old != cycle_picos)
            .for_each(|slice| slice.mark(now, old));
    }

    pub fn read(&self, address: u32, now: Nanos) -> Access<u32> {
        let (slice, register) = locate(address)?;
        let slice = &self.slices[slice];
        Ok(if register == COUNTER { slice.counter(now, self.cycle_picos) } else { slice.registers[register] })
    }

    pub fn write(&mut self, address: u32, value: u32, now: Nanos) -> Access<()> {
        let (slice, register) = locate(address)?;
        let slice = &mut self.slices[slice];
        match register {
            CONTROL if value > 1 => return Err("but only plain free-running PWM is modelled"),
            DIVIDER if value < 0x10 => return Err("but a divider of 256 is not modelled"),
            COMPARE | TOP if slice.runs() => return Err("but the buffering of a running slice is not modelled"),
            _ => slice.mark(now, self.cycle_picos),
        }
        slice.registers[register] = value;
        Ok(())
    }

    /// Two bits a slice, output A first.
    pub fn levels(&self, now: Nanos) -> u32 {
        self.slices.iter().rev().fold(0, |levels, slice| {
            let (counter, [a, b]) = (slice.counter(now, self.cycle_picos), slice.compares());
            levels << 2 | u32::from(counter < b) << 1 | u32::from(counter < a)
        })
    }

    pub fn next_edge(&self, now: Nanos) -> Nanos {
        let running = self.slices.iter().filter(|slice| slice.runs());
        running.map(|slice| slice.next_edge(now, self.cycle_picos)).min().unwrap_or(Nanos::MAX)
    }
}

impl Slice {
    fn runs(&self) -> bool {
        self.registers[CONTROL] == 1
    }

    fn compares(&self) -> [u32; 2] {
        [self.registers[COMPARE] & 0xFFFF, self.registers[COMPARE] >> 16]
    }

    /// The divider has four bits of fraction.
    fn count_nanos(&self, cycle_picos: i64) -> f64 {
        cycle_picos as f64 * f64::from(self.registers[DIVIDER]) / 16e3
    }

    fn counted(&self, now: Nanos, cycle_picos: i64) -> u64 {
        if self.runs() { ((now - self.since).0 as f64 / self.count_nanos(cycle_picos)) as u64 } else { 0 }
    }

    fn counter(&self, now: Nanos, cycle_picos: i64) -> u32 {
        let period = u64::from(self.registers[TOP]) + 1;
        ((u64::from(self.registers[COUNTER]) + self.counted(now, cycle_picos)) % period) as u32
    }

    /// Brings the counter's register up to date.
    fn mark(&mut self, now: Nanos, cycle_picos: i64) {
        (self.registers[COUNTER], self.since) = (self.counter(now, cycle_picos), now);
    }

    fn next_edge(&self, now: Nanos, cycle_picos: i64) -> Nanos {
        let counter = self.counter(now, cycle_picos);
        let wrap = self.registers[TOP].saturating_add(1);
        let next = self.compares().into_iter().filter(|&compare| compare > counter).fold(wrap, u32::min);
        let counts = self.counted(now, cycle_picos) + u64::from(next - counter);
        self.since + Nanos((counts as f64 * self.count_nanos(cycle_picos)) as i64 + 1)
    }
}

fn locate(address: u32) -> Access<(usize, usize)> {
    let word = (address - BASE) as usize / 4;
    if word < 8 * 5 { Ok((word / 5, word % 5)) } else { Err(UNMODELLED) }
}
