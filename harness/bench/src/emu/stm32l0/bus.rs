//! The STM32L073's address space, as its processor sees it.

use keyrig_firmware::layout::stm32l0::{EEPROM, FLASH};
use rp2040_emu::bus::ppb::Ppb;
use rp2040_emu::core::{CoreBus, Nvic};

use super::peripherals::Peripherals;
use crate::image::Image;

const FLASH_START: u32 = FLASH.start;
const FLASH_END: u32 = FLASH.end;
pub const RAM_START: u32 = 0x2000_0000;
const RAM_END: u32 = 0x2000_5000;
/// RAM does not power up empty, and firmware must not count on it.
pub const RAM_AT_POWER_UP: u32 = 0xA5A5_A5A5;
/// The bridge to the peripherals adds this to a load or a store. The pins have a port of their own.
const APB_WAIT_STATES: u32 = 2;

const NVIC_ENABLE: u32 = 0xE000_E100;
const NVIC_DISABLE: u32 = 0xE000_E180;
const NVIC_UNPEND: u32 = 0xE000_E280;
/// They say nothing while no handler runs.
const NVIC_PRIORITIES: std::ops::Range<u32> = 0xE000_E400..0xE000_E420;
const SYSTEM_CONTROL: u32 = 0xE000_ED10;
const SLEEP_DEEP: u32 = 1 << 2;

pub struct Bus {
    pub peripherals: Peripherals,
    pub nvic: Nvic,
    pub ppb: Ppb,
    pub ram: Vec<u32>,
    pub flash: Vec<u32>,
    /// Cycles that the present instruction has waited for a peripheral.
    pub wait_states: u32,
    pub sleeps_deeply: bool,
    /// The first thing that the firmware did whose outcome on a real chip is not known here.
    pub unmodelled: Option<String>,
    pc: u32,
}

impl Bus {
    pub fn new(random: fastrand::Rng) -> Self {
        Self {
            peripherals: Peripherals::new(random),
            nvic: Nvic::new(),
            ppb: Ppb::new(),
            ram: vec![RAM_AT_POWER_UP; (RAM_END - RAM_START) as usize / 4],
            wait_states: 0,
            sleeps_deeply: false,
            unmodelled: None,
            flash: vec![0; FLASH.len() / 4],
            pc: 0,
        }
    }

    /// Writes flash and EEPROM as a probe would.
    pub fn install(&mut self, image: &Image) {
        for (start, sector) in image.iter() {
            let (memory, origin) = if EEPROM.contains(&start) {
                (&mut self.peripherals.eeprom.words, EEPROM.start)
            } else {
                (&mut self.flash, FLASH.start)
            };
            let words = memory.iter_mut().skip(start.wrapping_sub(origin) as usize / 4);
            words.zip(sector.as_chunks().0).for_each(|(word, &bytes)| *word = u32::from_le_bytes(bytes));
        }
    }

    pub fn power_cycle(&mut self) {
        self.ram.fill(RAM_AT_POWER_UP);
        self.unmodelled = None;
        self.peripherals.power_cycle();
    }

    pub fn reset_processor(&mut self) {
        (self.nvic, self.ppb, self.sleeps_deeply) = (Nvic::new(), Ppb::new(), false);
        // The chip shows its flash at address zero too, where the vectors are looked for.
        self.ppb.vtor = FLASH.start;
    }

    /// Stops the emulation. `what` follows the words "the firmware".
    pub fn refuse(&mut self, what: std::fmt::Arguments) -> u32 {
        self.unmodelled.get_or_insert_with(|| format!("{what}, at instruction {:#010x}", self.pc));
        0
    }

    /// The aligned word that holds `address`, shifted so that its byte comes first.
    fn load(&mut self, address: u32) -> u32 {
        let word = match address & !3 {
            RAM_START..RAM_END => self.ram.as_slice()[(address - RAM_START) as usize / 4],
            FLASH_START..FLASH_END => self.flash.as_slice()[(address - FLASH_START) as usize / 4],
            word if NVIC_PRIORITIES.contains(&word) => 0,
            word => {
                self.cross_bridge(word);
                self.peripherals.read(word).unwrap_or_else(|why| self.refuse(format_args!("read {word:#010x}, {why}")))
            }
        };
        word >> (8 * (address & 3))
    }

    /// `mask` has the bits of a byte, a halfword or a word.
    fn store(&mut self, address: u32, value: u32, mask: u32) {
        match address {
            RAM_START..RAM_END => {
                let (word, shift) =
                    (&mut self.ram.as_mut_slice()[(address - RAM_START) as usize / 4], 8 * (address & 3));
                *word = *word & !(mask << shift) | value << shift;
            }
            _ if mask != u32::MAX && !(mask == 0xFFFF && Peripherals::has_16_bits(address)) => {
                self.refuse(format_args!("wrote part of a word at {address:#010x}"));
            }
            NVIC_ENABLE => self.nvic.enabled |= value,
            NVIC_DISABLE => self.nvic.enabled &= !value,
            // An interrupt whose flag is still up stays pending.
            NVIC_UNPEND => self.nvic.pending &= !value | self.peripherals.interrupts,
            SYSTEM_CONTROL if value & !SLEEP_DEEP == 0 => self.sleeps_deeply = value != 0,
            _ if NVIC_PRIORITIES.contains(&address) => {}
            _ => {
                self.cross_bridge(address);
                let written = if FLASH.contains(&address) {
                    self.peripherals.eeprom.program(&mut self.flash, (address - FLASH_START) as usize / 4, value)
                } else {
                    self.peripherals.write(address, value)
                };
                if let Err(why) = written {
                    self.refuse(format_args!("wrote {value:#x} to {address:#010x}, {why}"));
                }
            }
        }
    }

    fn cross_bridge(&mut self, address: u32) {
        self.wait_states += if address >> 28 == 4 { APB_WAIT_STATES } else { 0 };
    }
}

impl CoreBus for Bus {
    fn read8(&mut self, address: u32) -> u8 {
        self.load(address) as u8
    }

    fn read16(&mut self, address: u32) -> u16 {
        self.load(address) as u16
    }

    fn read32(&mut self, address: u32) -> u32 {
        self.load(address)
    }

    fn write8(&mut self, address: u32, value: u8) {
        self.store(address, value.into(), 0xFF);
    }

    fn write16(&mut self, address: u32, value: u16) {
        self.store(address, value.into(), 0xFFFF);
    }

    fn write32(&mut self, address: u32, value: u32) {
        self.store(address, value, u32::MAX);
    }

    fn set_active_pc(&mut self, pc: u32) {
        self.pc = pc;
    }

    fn set_wfe_waiting(&mut self, _: usize, _: bool) {
        self.refuse(format_args!("waited for an event, which is not modelled"));
    }

    fn consume_event_flag(&mut self, _: usize) -> bool {
        false
    }

    fn event_flag(&self, _: usize) -> bool {
        false
    }

    fn signal_sev(&mut self) {}

    fn active_core(&self) -> usize {
        0
    }

    fn nvic(&self, _: usize) -> &Nvic {
        &self.nvic
    }

    fn ppb(&self, _: usize) -> &Ppb {
        &self.ppb
    }

    fn nvic_mut(&mut self, _: usize) -> &mut Nvic {
        &mut self.nvic
    }

    fn ppb_mut(&mut self, _: usize) -> &mut Ppb {
        &mut self.ppb
    }

    fn clear_bus_fault(&mut self) {}

    fn bus_fault_addr(&self) -> u32 {
        0
    }

    fn bus_fault(&self) -> bool {
        false
    }
}
