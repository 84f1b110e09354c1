//! The peripherals together: the chip's time, their resets, their registers and their interrupts.

use keyrig_core::units::{Hertz, Nanos};

use super::clocks::{self, Clocks};
use super::gpio::{self, Gpio, Wiring};
use super::pwm::{self, Pwm};
use super::timer::{self, Timer};

/// A register's value, or the end of a sentence that says why there is none.
pub type Access<T> = Result<T, &'static str>;
pub const UNMODELLED: &str = "which is not modelled";

const RESETS: u32 = 0x4000_C000;
const RESETS_DONE: u32 = RESETS + 8;
const ALL_BLOCKS: u32 = 0x01FF_FFFF;
/// The ROM lets the flash's pins and pads out of reset.
const QSPI_BLOCKS: u32 = 1 << 6 | 1 << 9;
const PADS_QSPI: u32 = 0x4002_0000;
const ADC: u32 = 0x4004_C000;
const ADC_RESULT: u32 = ADC + 4;
const ADC_CYCLES: f64 = 96.0;
/// The USB controller has no cable: it takes any setting, and nothing ever happens to it.
const USB_MEMORY: u32 = 0x5010_0000;
const USB: u32 = 0x5011_0000;
/// The blocks that have a reset, each with its bit.
const BLOCKS: [(u32, u32); 9] = [
    (ADC, 0),
    (gpio::IO, 5),
    (gpio::PADS, 8),
    (clocks::SYSTEM_PLL, 12),
    (clocks::USB_PLL, 13),
    (pwm::BASE, 14),
    (timer::BASE, 21),
    (USB_MEMORY, 24),
    (USB, 24),
];
const GPIO_INTERRUPT: u32 = 13;

pub struct Peripherals {
    /// Since power-up, by the crystal.
    pub now: Nanos,
    /// Nothing changes by itself before this.
    pub next_event: Nanos,
    /// The processor is polling something that will not be ready until then, so it need not be run.
    pub stalled_until: Nanos,
    /// The asserted interrupt lines.
    pub interrupts: u32,
    /// Each new set of pin levels.
    pub history: Vec<(Nanos, u32)>,
    cycle_picos: i64,
    spare_picos: i64,
    wiring: Wiring,
    held_in_reset: u32,
    pub clocks: Clocks,
    timer: Timer,
    gpio: Gpio,
    pwm: Pwm,
    adc: Adc,
}

#[derive(Default)]
struct Adc {
    control: u32,
    result: u32,
}

impl Peripherals {
    pub fn new(ring_at_reset: Hertz) -> Self {
        let clocks = Clocks::new(ring_at_reset);
        Self {
            now: Nanos::ZERO,
            next_event: Nanos::MAX,
            stalled_until: Nanos::ZERO,
            interrupts: 0,
            history: Vec::new(),
            cycle_picos: clocks.cycle_picos(),
            spare_picos: 0,
            wiring: Wiring::default(),
            held_in_reset: ALL_BLOCKS & !QSPI_BLOCKS,
            clocks,
            timer: Timer::default(),
            gpio: Gpio::default(),
            pwm: Pwm::default(),
            adc: Adc::default(),
        }
    }

    pub fn power_cycle(&mut self) {
        *self = Self { wiring: self.wiring, ..Self::new(self.clocks.ring_at_reset) };
    }

    /// Resets everything but the oscillators.
    pub fn watchdog_reset(&mut self) {
        let (clocks, history) = (self.clocks.oscillators_only(), std::mem::take(&mut self.history));
        *self = Self { now: self.now, wiring: self.wiring, clocks, history, ..Self::new(self.clocks.ring_at_reset) };
        self.history.push((self.now, 0));
        self.retime();
    }

    pub fn rewire(&mut self, change: impl FnOnce(&mut Wiring)) {
        change(&mut self.wiring);
        self.settle_pins();
    }

    pub fn spend(&mut self, cycles: u32) {
        let picos = self.spare_picos + cycles as i64 * self.cycle_picos;
        self.now.0 += picos / 1_000;
        self.spare_picos = picos % 1_000;
    }

    /// Skips to `moment`, or to an event before it.
    pub fn idle_until(&mut self, moment: Nanos) {
        self.now = moment.min(self.next_event).max(self.now);
    }

    /// Does what has come due. Returns whether the watchdog has run out.
    pub fn catch_up(&mut self) -> bool {
        self.timer.catch_up(self.now);
        self.settle_pins();
        self.timer.watchdog_bites(self.now)
    }

    pub fn read(&mut self, address: u32) -> Access<u32> {
        let address = without_alias(address);
        match self.block_of(address)? {
            timer::BASE | timer::WATCHDOG | timer::PSM => self.timer.read(address, self.now),
            gpio::IO | gpio::PADS | gpio::SIO => self.gpio.read(address),
            pwm::BASE => self.pwm.read(address, self.now),
            PADS_QSPI | USB_MEMORY | USB => Ok(0),
            _ => match address {
                RESETS => Ok(self.held_in_reset),
                RESETS_DONE => Ok(!self.held_in_reset & ALL_BLOCKS),
                // The processor is held for the whole of a conversion, so an enabled ADC is ready.
                ADC => Ok(self.adc.control | (self.adc.control & 1) << 8),
                ADC_RESULT => Ok(self.adc.result),
                _ => {
                    self.stalled_until = self.clocks.ready_at(address).unwrap_or(self.stalled_until);
                    self.clocks.read(address, self.now)
                }
            },
        }
    }

    pub fn write(&mut self, aliased: u32, bits: u32) -> Access<()> {
        let address = without_alias(aliased);
        let value = match (aliased - address) >> 12 {
            0 => bits,
            1 => self.read(address)? ^ bits,
            2 => self.read(address)? | bits,
            _ => self.read(address)? & !bits,
        };
        match self.block_of(address)? {
            timer::BASE | timer::WATCHDOG | timer::PSM => {
                self.timer.write(address, value, self.now, self.clocks.reference())?;
                self.schedule();
                return Ok(());
            }
            gpio::IO | gpio::PADS | gpio::SIO => self.gpio.write(address, value)?,
            pwm::BASE => self.pwm.write(address, value, self.now)?,
            PADS_QSPI | USB_MEMORY | USB => {}
            _ if address == RESETS => self.hold_in_reset(value & ALL_BLOCKS),
            _ if address == ADC => self.control_adc(value)?,
            _ => {
                self.clocks.write(address, value, self.now)?;
                self.retime();
                return Ok(());
            }
        }
        self.settle_pins();
        Ok(())
    }

    fn block_of(&self, address: u32) -> Access<u32> {
        let block = address & !0xFFF;
        match BLOCKS.iter().find(|&&(base, _)| base == block) {
            Some((_, bit)) if self.held_in_reset >> bit & 1 == 1 => Err("whose block is held in reset"),
            _ => Ok(block),
        }
    }

    fn hold_in_reset(&mut self, blocks: u32) {
        // A block is as new both as it enters reset and as it leaves.
        let changed = std::mem::replace(&mut self.held_in_reset, blocks) ^ blocks;
        for (block, _) in BLOCKS.into_iter().filter(|(_, bit)| changed >> bit & 1 == 1) {
            match block {
                ADC => self.adc = Adc::default(),
                gpio::IO | gpio::PADS => self.gpio.reset(block),
                clocks::SYSTEM_PLL | clocks::USB_PLL => self.clocks.reset_pll(block),
                pwm::BASE => self.pwm = Pwm::default(),
                timer::BASE => self.timer.reset_counter(self.now),
                _ => {}
            }
        }
        self.retime();
    }

    fn control_adc(&mut self, value: u32) -> Access<()> {
        const ENABLE: u32 = 1;
        const START_ONCE: u32 = 1 << 2;
        const READY: u32 = 1 << 8;
        if value & !(ENABLE | START_ONCE | READY) != 0 {
            return Err("but only single conversions of ADC0 are modelled");
        }
        let clock = self.clocks.adc().ok_or("but the ADC has no clock")?;
        self.adc.control = value & ENABLE;
        if value & (ENABLE | START_ONCE) == ENABLE | START_ONCE {
            self.adc.result = (self.wiring.adc0 * 4095.0).round() as u32;
            self.stalled_until = self.now + Nanos::from_secs_f64(ADC_CYCLES / clock.0);
        }
        Ok(())
    }

    fn retime(&mut self) {
        self.cycle_picos = self.clocks.cycle_picos();
        self.pwm.set_clock(self.cycle_picos, self.now);
        self.timer.set_reference(self.clocks.reference(), self.now);
        self.schedule();
    }

    fn settle_pins(&mut self) {
        let pwm = if self.wiring.pwm_watched { self.pwm.levels(self.now) } else { 0 };
        if let Some(levels) = self.gpio.settle(pwm, self.wiring.grounded) {
            self.history.push((self.now, levels));
        }
        self.schedule();
    }

    fn schedule(&mut self) {
        let tone_edge = if self.wiring.pwm_watched { self.pwm.next_edge(self.now) } else { Nanos::MAX };
        self.next_event = self.timer.next_event().min(tone_edge);
        self.interrupts = self.timer.interrupts() | u32::from(self.gpio.interrupts()) << GPIO_INTERRUPT;
    }
}

/// Each register of the slow bus has three more addresses, which toggle, set and clear its bits.
fn without_alias(address: u32) -> u32 {
    if address >> 28 == 4 { address & !0x3000 } else { address }
}
