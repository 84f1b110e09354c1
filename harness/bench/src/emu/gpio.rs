//! The 30 user pins: their functions, pads, software control and interrupts.

use super::peripherals::{Access, UNMODELLED};

pub const IO: u32 = 0x4001_4000;
const EDGES: u32 = IO + 0xF0;
const ENABLES: u32 = IO + 0x100;
const ENABLES_END: u32 = IO + 0x110;
pub const PADS: u32 = 0x4001_C000;
const FIRST_PAD: u32 = PADS + 4;
const PADS_END: u32 = FIRST_PAD + 4 * PINS as u32;
pub const SIO: u32 = 0xD000_0000;
const SIO_CORE_NUMBER: u32 = SIO;
const SIO_IN: u32 = SIO + 4;
const SIO_OUT: u32 = SIO + 0x10;
const SIO_DRIVEN: u32 = SIO + 0x20;
const SIO_END: u32 = SIO + 0x30;

const PINS: usize = 30;
const FUNCTION_PWM: u32 = 4;
const FUNCTION_SIO: u32 = 5;
const FUNCTION_NONE: u32 = 31;
const PAD_AT_RESET: u32 = 0x56;
const PAD_PULL_UP: u32 = 1 << 3;
const PAD_INPUT_ENABLED: u32 = 1 << 6;
const PAD_OUTPUT_DISABLED: u32 = 1 << 7;

/// What is connected outside the chip.
#[derive(Clone, Copy)]
pub struct Wiring {
    /// The pins that a contact holds low.
    pub grounded: u32,
    /// GP26, as a fraction of the ADC's reference.
    pub adc0: f64,
    /// If nobody looks, PWM outputs are taken as low, which saves the work of their edges.
    pub pwm_watched: bool,
}

impl Default for Wiring {
    fn default() -> Self {
        Self { grounded: 0, adc0: 0.0, pwm_watched: true }
    }
}

pub struct Gpio {
    controls: [u32; PINS],
    pads: [u32; PINS],
    /// Software's levels, and which of them it drives.
    sio: [u32; 2],
    levels: u32,
    inputs: u32,
    /// Four bits a pin: low, high, fell, rose. Only the last two are modelled.
    edges: [u32; 4],
    enables: [u32; 4],
    /// What the levels were last worked out from, unless a register has been written since.
    settled_for: Option<(u32, u32)>,
}

impl Default for Gpio {
    fn default() -> Self {
        Self {
            controls: [FUNCTION_NONE; PINS],
            pads: [PAD_AT_RESET; PINS],
            sio: [0; 2],
            levels: 0,
            inputs: 0,
            edges: [0; 4],
            enables: [0; 4],
            settled_for: None,
        }
    }
}

impl Gpio {
    pub fn reset(&mut self, block: u32) {
        let new = Self::default();
        match block {
            IO => (self.controls, self.edges, self.enables) = (new.controls, new.edges, new.enables),
            _ => self.pads = new.pads,
        }
        self.settled_for = None;
    }

    pub fn read(&mut self, address: u32) -> Access<u32> {
        match address {
            SIO_CORE_NUMBER => Ok(0),
            SIO_IN => Ok(self.inputs),
            _ => self.register(address).copied(),
        }
    }

    pub fn write(&mut self, address: u32, value: u32) -> Access<()> {
        match address {
            EDGES..ENABLES => {
                self.edges[(address - EDGES) as usize / 4] &= !value;
                return Ok(());
            }
            ENABLES..ENABLES_END if value & 0x3333_3333 != 0 => return Err("but level interrupts are not modelled"),
            // Each is followed by addresses that set, clear and toggle its bits.
            SIO_OUT..SIO_END => {
                let register = self.register(address & !0xF)?;
                *register = [value, *register | value, *register & !value, *register ^ value][address as usize / 4 % 4];
            }
            _ => *self.register(address)? = value,
        }
        self.settled_for = None;
        Ok(())
    }

    /// Works out every pin from the 16 PWM outputs and the contacts. Returns the levels if they moved.
    pub fn settle(&mut self, pwm: u32, grounded: u32) -> Option<u32> {
        if self.settled_for.replace((pwm, grounded)) == Some((pwm, grounded)) {
            return None;
        }
        let (mut levels, mut inputs) = (0, 0);
        for pin in 0..PINS {
            let (control, pad) = (self.controls[pin], self.pads[pin]);
            let (high, driven) = match control & 0x1F {
                FUNCTION_SIO => (self.sio[0] >> pin & 1 == 1, self.sio[1] >> pin & 1 == 1),
                FUNCTION_PWM => (pwm >> (pin % 16) & 1 == 1, true),
                _ => (false, false),
            };
            let level = if overridden(driven, control >> 12) && pad & PAD_OUTPUT_DISABLED == 0 {
                overridden(high, control >> 8)
            } else {
                pad & PAD_PULL_UP != 0 && grounded >> pin & 1 == 0
            };
            let input = overridden(level && pad & PAD_INPUT_ENABLED != 0, control >> 16);
            if input != (self.inputs >> pin & 1 == 1) {
                self.edges[pin / 8] |= (if input { 0b1000 } else { 0b0100 }) << (pin % 8 * 4);
            }
            levels |= u32::from(level) << pin;
            inputs |= u32::from(input) << pin;
        }
        self.inputs = inputs;
        (std::mem::replace(&mut self.levels, levels) != levels).then_some(levels)
    }

    pub fn interrupts(&self) -> bool {
        self.edges.iter().zip(&self.enables).any(|(edges, enables)| edges & enables != 0)
    }

    fn register(&mut self, address: u32) -> Access<&mut u32> {
        Ok(match address {
            IO..EDGES if address % 8 == 4 => &mut self.controls[(address - IO) as usize / 8],
            ENABLES..ENABLES_END => &mut self.enables[(address - ENABLES) as usize / 4],
            FIRST_PAD..PADS_END => &mut self.pads[(address - FIRST_PAD) as usize / 4],
            SIO_OUT => &mut self.sio[0],
            SIO_DRIVEN => &mut self.sio[1],
            _ => return Err(UNMODELLED),
        })
    }
}

/// A two-bit field passes a signal, inverts it, or forces it low or high.
fn overridden(signal: bool, field: u32) -> bool {
    [signal, !signal, false, true][field as usize & 3]
}
