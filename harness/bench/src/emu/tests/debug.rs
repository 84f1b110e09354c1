//! A chip's debug hardware, as a probe finds it: ARM's registers that halt, reset and reach into the processor.

use std::collections::HashMap;
use std::ops::Range;

use keyrig_core::units::Nanos;
use rp2040_emu::CortexM0Plus;
use rp2040_emu::core::CoreBus;

/// The debug ports that share the RP2040's two wires.
pub const CORE_0: u32 = 0x0100_2927;
pub const RESCUE: u32 = 0xF100_2927;
pub const POWER_REQUEST: u32 = 1 << 28;
const AIRCR: u32 = 0xE000_ED0C;
const DFSR: u32 = 0xE000_ED30;
const DHCSR: u32 = 0xE000_EDF0;
const DCRSR: u32 = 0xE000_EDF4;
const DCRDR: u32 = 0xE000_EDF8;
const DEMCR: u32 = 0xE000_EDFC;

/// Where both chips have their RAM, from which a flash algorithm runs.
const RAM: Range<u32> = 0x2000_0000..0x3000_0000;
pub const RESET_PIN: u32 = 1 << 7;

/// What a probe reaches of a chip.
pub trait Debugged: Send + 'static {
    /// The debug port that answers until another is selected.
    const FIRST_PORT: u32;
    /// Whether the board's debug connector has one.
    const HAS_RESET_PIN: bool;

    fn core(&mut self) -> &mut CortexM0Plus;
    fn bus(&mut self) -> &mut impl CoreBus;
    fn now(&self) -> Nanos;
    fn is_stalled(&self) -> bool;
    /// Runs one instruction, or waits for one event but not past `end`.
    fn run_step(&mut self, end: Nanos);
    fn reset_by_probe(&mut self);
    fn unmodelled(&self) -> Option<&str>;
    /// Whether its debug port has a clock.
    fn answers(&self) -> bool;
    /// Whether the model would refuse an address that a probe may use. It then only remembers what is written.
    fn lacks(&self, address: u32) -> bool;
    /// Puts a byte of the flash back as it is when erased.
    fn erase_byte(&mut self, offset: usize);
}

/// The chip, and its debug hardware.
pub struct Target<C> {
    pub chip: C,
    pub powered: bool,
    /// A byte of flash that will not take its value.
    pub stuck_byte: Option<usize>,
    pub halted: bool,
    pub port: u32,
    pub select: u32,
    pub transfer_control: u32,
    pub address: u32,
    /// Registers that only remember, by port and address.
    pub registers: HashMap<(u32, u32), u32>,
}

impl<C: Debugged> Target<C> {
    pub fn new(chip: C) -> Self {
        let registers = HashMap::new();
        Self {
            chip,
            powered: true,
            stuck_byte: None,
            halted: false,
            port: C::FIRST_PORT,
            select: 0,
            transfer_control: 2,
            address: 0,
            registers,
        }
    }

    pub fn register(&mut self, address: u32) -> &mut u32 {
        self.registers.entry((self.port, address)).or_default()
    }

    /// Runs a while, or to a breakpoint instruction.
    fn run(&mut self) {
        let end = self.chip.now() + Nanos::millis(50);
        while !self.halted && self.chip.now() < end {
            let pc = self.chip.core().regs.pc();
            self.halted = !self.chip.is_stalled() && RAM.contains(&pc) && self.chip.bus().read16(pc) >> 8 == 0xBE;
            if !self.halted {
                self.chip.run_step(end);
            }
            self.halted |= self.chip.unmodelled().is_some();
        }
        if let Some(offset) = self.stuck_byte {
            self.chip.erase_byte(offset);
        }
    }

    /// The processor starts afresh, unless it has been told to halt as it does and debugging is enabled.
    pub fn reset(&mut self) {
        self.chip.reset_by_probe();
        self.halted = *self.register(DEMCR) & *self.register(DHCSR) & 1 == 1;
    }

    pub fn load(&mut self, address: u32) -> u32 {
        match address {
            DHCSR if self.port == CORE_0 => {
                self.run();
                *self.register(DHCSR) & 0xD | 1 << 16 | if self.halted { 1 << 17 | 1 << 1 } else { 0 }
            }
            // The second core only stops and starts.
            DHCSR => *self.register(DHCSR) & 0xF | 1 << 16 | u32::from(*self.register(DHCSR) & 0b110 != 0) << 17,
            _ if address >= 0xE000_0000 || self.chip.lacks(address) => *self.register(address),
            _ => self.chip.bus().read32(address),
        }
    }

    pub fn store(&mut self, address: u32, value: u32) {
        if address < 0xE000_0000 && !self.chip.lacks(address) {
            return match self.transfer_control & 7 {
                0 => self.chip.bus().write8(address, (value >> (address % 4 * 8)) as u8),
                _ => self.chip.bus().write32(address, value),
            };
        }
        *self.register(address) = value;
        match address {
            _ if self.port != CORE_0 => {}
            DHCSR => {
                if value & 0b111 == 0b101 {
                    self.chip.run_step(Nanos::MAX);
                }
                self.halted = value & 0b110 != 0 && value & 1 == 1;
            }
            // The reason for the last halt is always given as a request.
            DFSR => *self.register(DFSR) = 1,
            AIRCR => self.reset(),
            DCRSR => {
                let (data, regs) = (*self.register(DCRDR), &mut self.chip.core().regs);
                let register = match value as usize & 0x1F {
                    15 if value >> 16 == 1 => return regs.set_pc(data & !1),
                    number @ 0..16 => &mut regs.r[number],
                    16 => &mut regs.xpsr,
                    17 => &mut regs.r[13],
                    _ => &mut regs.psp,
                };
                *self.register(DCRDR) = if value >> 16 == 1 { std::mem::replace(register, data) } else { *register };
            }
            _ => {}
        }
    }

    /// The address of this transfer. The next follows it, if the port is set to count.
    pub fn next_address(&mut self) -> u32 {
        let step = (self.transfer_control >> 4 & 1) << (self.transfer_control & 7);
        self.address += step;
        self.address - step
    }
}
