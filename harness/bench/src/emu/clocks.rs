//! The two oscillators, the two PLLs, and the reference, system, USB and ADC clocks made from them.

use keyrig_core::units::{Hertz, Nanos};

use super::peripherals::{Access, UNMODELLED};

const REF_CONTROL: u32 = 0x4000_8030;
const REF_DIVIDER: u32 = 0x4000_8034;
const REF_SELECTED: u32 = 0x4000_8038;
const SYS_CONTROL: u32 = 0x4000_803C;
const SYS_DIVIDER: u32 = 0x4000_8040;
const SYS_SELECTED: u32 = 0x4000_8044;
const USB_CONTROL: u32 = 0x4000_8054;
const USB_DIVIDER: u32 = 0x4000_8058;
const ADC_CONTROL: u32 = 0x4000_8060;
const ADC_DIVIDER: u32 = 0x4000_8064;
const RESUS_CONTROL: u32 = 0x4000_8078;
const XOSC_CONTROL: u32 = 0x4002_4000;
const XOSC_STATUS: u32 = 0x4002_4004;
const XOSC_STARTUP: u32 = 0x4002_400C;
pub const SYSTEM_PLL: u32 = 0x4002_8000;
pub const USB_PLL: u32 = 0x4002_C000;
/// From the start of either PLL, where its status and its reference divider are.
const PLL_POWER: u32 = 4;
const PLL_FEEDBACK: u32 = 8;
const PLL_DIVIDERS: u32 = 12;
const ROSC_DIVIDER: u32 = 0x4006_0010;

/// The registers that hold what is written to them, with their values after a reset.
const REGISTERS: [(u32, u32); 20] = [
    (SYS_DIVIDER, 0x100),
    (SYS_CONTROL, 0),
    (REF_CONTROL, 0),
    (REF_DIVIDER, 0x100),
    (USB_CONTROL, 0),
    (USB_DIVIDER, 0x100),
    (ADC_CONTROL, 0),
    (ADC_DIVIDER, 0x100),
    (RESUS_CONTROL, 0xFF),
    (XOSC_CONTROL, 0),
    (XOSC_STARTUP, 0xC4),
    (SYSTEM_PLL, 1),
    (SYSTEM_PLL + PLL_POWER, 0x2D),
    (SYSTEM_PLL + PLL_FEEDBACK, 0),
    (SYSTEM_PLL + PLL_DIVIDERS, 0x77000),
    (USB_PLL, 1),
    (USB_PLL + PLL_POWER, 0x2D),
    (USB_PLL + PLL_FEEDBACK, 0),
    (USB_PLL + PLL_DIVIDERS, 0x77000),
    (ROSC_DIVIDER, 0xAA0 + 16),
];

const CRYSTAL_HZ: f64 = 12e6;
/// The ring oscillator as it starts, divided by 16. From chip to chip it is anything from 1.8 to 12 MHz.
pub const TYPICAL_RING: Hertz = Hertz(6.5e6);
const FASTEST_SYSTEM_HZ: f64 = 133e6;
const PLL_LOCK_TIME: Nanos = Nanos::micros(100);
const READY: u32 = 1 << 31;

#[derive(Clone)]
pub struct Clocks {
    pub ring_at_reset: Hertz,
    values: [u32; REGISTERS.len()],
    crystal_stable_at: Option<Nanos>,
    pll_locked_at: [Option<Nanos>; 2],
}

impl Clocks {
    pub fn new(ring_at_reset: Hertz) -> Self {
        let values = REGISTERS.map(|(_, value)| value);
        Self { ring_at_reset, values, crystal_stable_at: None, pll_locked_at: [None; 2] }
    }

    /// These clocks after a reset that spares the oscillators.
    pub fn oscillators_only(&self) -> Self {
        let mut clocks = self.clone();
        clocks.reset(|address| !matches!(address, XOSC_CONTROL | XOSC_STARTUP | ROSC_DIVIDER));
        clocks.pll_locked_at = [None; 2];
        clocks
    }

    pub fn reset_pll(&mut self, pll: u32) {
        self.reset(|address| address & !0xFF == pll);
        self.pll_locked_at[pll_number(pll)] = None;
    }

    /// For a register that shows whether something has started, when it will have.
    pub fn ready_at(&self, address: u32) -> Option<Nanos> {
        match address {
            XOSC_STATUS => self.crystal_stable_at,
            SYSTEM_PLL | USB_PLL => self.pll_locked_at[pll_number(address)],
            _ => None,
        }
    }

    pub fn read(&self, address: u32, now: Nanos) -> Access<u32> {
        let ready = if self.ready_at(address).is_some_and(|moment| moment <= now) { READY } else { 0 };
        match address {
            REF_SELECTED => Ok(1 << self.field(REF_CONTROL, 0, 2)),
            SYS_SELECTED => Ok(1 << self.field(SYS_CONTROL, 0, 1)),
            XOSC_STATUS => Ok(ready),
            _ => Ok(self.values[index(address)?] | ready),
        }
    }

    pub fn write(&mut self, address: u32, value: u32, now: Nanos) -> Access<()> {
        self.values[index(address)?] = if matches!(address, SYSTEM_PLL | USB_PLL) { value & !READY } else { value };
        match address {
            XOSC_CONTROL if self.field(XOSC_CONTROL, 12, 12) == 0xD1E => self.crystal_stable_at = None,
            XOSC_CONTROL if self.field(XOSC_CONTROL, 12, 12) == 0xFAB => {
                let delay = Nanos::from_secs_f64(f64::from(self.field(XOSC_STARTUP, 0, 14)) * 256.0 / CRYSTAL_HZ);
                self.crystal_stable_at.get_or_insert(now + delay);
            }
            _ if matches!(address - PLL_POWER, SYSTEM_PLL | USB_PLL) => {
                let locked_at = &mut self.pll_locked_at[pll_number(address)];
                // The whole PLL and its oscillator each have a bit that powers them down.
                *locked_at = (value & 0x21 == 0).then(|| locked_at.unwrap_or(now + PLL_LOCK_TIME));
            }
            _ => {}
        }
        match self.system() {
            Some(hertz) if hertz <= FASTEST_SYSTEM_HZ => Ok(()),
            _ => Err("which stops the system clock or takes it past 133 MHz"),
        }
    }

    /// The length of a processor cycle.
    pub fn cycle_picos(&self) -> i64 {
        (1e12 / self.system().unwrap_or(CRYSTAL_HZ)).round() as i64
    }

    pub fn reference(&self) -> Option<Hertz> {
        let source = match self.field(REF_CONTROL, 0, 2) {
            0 => self.ring(),
            2 => self.crystal()?,
            _ => return None,
        };
        Some(Hertz(source / f64::from(self.field(REF_DIVIDER, 8, 2))))
    }

    pub fn adc(&self) -> Option<Hertz> {
        let source = match (self.field(ADC_CONTROL, 11, 1), self.field(ADC_CONTROL, 5, 3)) {
            (1, 0) => self.pll(USB_PLL)?,
            (1, 1) => self.pll(SYSTEM_PLL)?,
            (1, 3) => self.crystal()?,
            _ => return None,
        };
        Some(Hertz(source / f64::from(self.field(ADC_DIVIDER, 8, 2))))
    }

    fn system(&self) -> Option<f64> {
        let source = match (self.field(SYS_CONTROL, 0, 1), self.field(SYS_CONTROL, 5, 3)) {
            (0, _) => self.reference()?.0,
            (_, 0) => self.pll(SYSTEM_PLL)?,
            (_, 1) => self.pll(USB_PLL)?,
            (_, 2) => self.ring(),
            (_, 3) => self.crystal()?,
            _ => return None,
        };
        Some(source * 256.0 / f64::from(self.field(SYS_DIVIDER, 0, 32)))
    }

    fn ring(&self) -> f64 {
        let divider = self.field(ROSC_DIVIDER, 0, 12).wrapping_sub(0xAA0);
        16.0 * self.ring_at_reset.0 / f64::from(if (1..32).contains(&divider) { divider } else { 32 })
    }

    fn crystal(&self) -> Option<f64> {
        self.crystal_stable_at.map(|_| CRYSTAL_HZ)
    }

    fn pll(&self, pll: u32) -> Option<f64> {
        let oscillator =
            self.crystal()? / f64::from(self.field(pll, 0, 6)) * f64::from(self.field(pll + PLL_FEEDBACK, 0, 12));
        let runs = self.pll_locked_at[pll_number(pll)].is_some() && self.field(pll + PLL_POWER, 3, 1) == 0;
        let divider = self.field(pll + PLL_DIVIDERS, 16, 3) * self.field(pll + PLL_DIVIDERS, 12, 3);
        (runs && (750e6..=1600e6).contains(&oscillator)).then_some(oscillator / f64::from(divider))
    }

    fn field(&self, address: u32, lowest_bit: u32, bits: u32) -> u32 {
        index(address).map_or(0, |index| self.values[index] >> lowest_bit & u32::MAX >> (32 - bits))
    }

    fn reset(&mut self, affected: impl Fn(u32) -> bool) {
        for (value, (address, initial)) in self.values.iter_mut().zip(REGISTERS) {
            *value = if affected(address) { initial } else { *value };
        }
    }
}

fn pll_number(address: u32) -> usize {
    usize::from(address >= USB_PLL)
}

fn index(address: u32) -> Access<usize> {
    REGISTERS.iter().position(|&(known, _)| known == address).ok_or(UNMODELLED)
}
