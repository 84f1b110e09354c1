//! The RP2040's address space, as its processor sees it.

use keyrig_firmware::layout::FLASH;
use rp2040_emu::bus::ppb::Ppb;
use rp2040_emu::core::{CoreBus, Nvic};

use super::clocks::TYPICAL_RING;
use super::flash::Flash;
use super::peripherals::Peripherals;
use super::rom;

pub const RAM_START: u32 = 0x2000_0000;
pub const RAM_END: u32 = 0x2004_2000;
/// RAM does not power up empty, and firmware must not count on it.
const RAM_AT_POWER_UP: u8 = 0xA5;
/// The bridge to the slow peripherals adds this to a load or a store.
const APB_WAIT_STATES: u32 = 3;

const NVIC_ENABLE: u32 = 0xE000_E100;
const NVIC_DISABLE: u32 = 0xE000_E180;
const NVIC_PEND: u32 = 0xE000_E200;
const NVIC_UNPEND: u32 = 0xE000_E280;
const VTOR: u32 = 0xE000_ED08;
const SSI_ENABLE: u32 = 0x1800_0008;
const SSI_STATUS: u32 = 0x1800_0028;
const SSI_DATA: u32 = 0x1800_0060;

pub struct Bus {
    pub flash: Flash,
    pub peripherals: Peripherals,
    pub nvic: Nvic,
    pub ppb: Ppb,
    /// Cycles that the present instruction has waited for memory.
    pub wait_states: u32,
    /// The processor is asleep in a WFE.
    pub awaits_event: bool,
    /// The first thing that the firmware did whose outcome on a real chip is not known here.
    pub unmodelled: Option<String>,
    ram: Vec<u8>,
    event: bool,
    pc: u32,
}

impl Bus {
    pub fn new(flash: Flash) -> Self {
        Self {
            flash,
            peripherals: Peripherals::new(TYPICAL_RING),
            nvic: Nvic::new(),
            ppb: Ppb::new(),
            wait_states: 0,
            awaits_event: false,
            unmodelled: None,
            ram: vec![RAM_AT_POWER_UP; (RAM_END - RAM_START) as usize],
            event: false,
            pc: 0,
        }
    }

    pub fn power_cycle(&mut self) {
        self.flash.cut_power(self.peripherals.now);
        self.ram = vec![RAM_AT_POWER_UP; self.ram.len()];
        self.unmodelled = None;
        self.peripherals.power_cycle();
        self.reset_processor();
    }

    pub fn watchdog_reset(&mut self) {
        self.peripherals.watchdog_reset();
        self.reset_processor();
    }

    fn reset_processor(&mut self) {
        (self.nvic, self.ppb) = (Nvic::new(), Ppb::new());
        (self.awaits_event, self.event, self.flash.mapped) = (false, false, false);
    }

    /// Stops the emulation. `what` follows the words "the firmware".
    pub fn refuse(&mut self, what: std::fmt::Arguments) -> u32 {
        self.unmodelled.get_or_insert_with(|| format!("{what}, at instruction {:#010x}", self.pc));
        0
    }

    /// The aligned word that holds `address`, shifted so that its byte comes first.
    fn load(&mut self, address: u32) -> u32 {
        let word = address & !3;
        let value = match word {
            RAM_START..RAM_END => {
                let (ram, at) = (self.ram.as_slice(), (word - RAM_START) as usize);
                ram[at] as u32 | (ram[at + 1] as u32) << 8 | (ram[at + 2] as u32) << 16 | (ram[at + 3] as u32) << 24
            }
            _ if FLASH.contains(&word) => {
                self.fetch_from_flash(word);
                self.flash.word(word)
            }
            ..rom::END => rom::word(word).unwrap_or_else(|| self.refuse(format_args!("read the ROM at {address:#x}"))),
            NVIC_ENABLE | NVIC_DISABLE => self.nvic.enabled,
            NVIC_PEND | NVIC_UNPEND => self.nvic.pending,
            VTOR => self.ppb.vtor,
            // For the second-stage loader: the transfer is over, and the flash has quad reads enabled.
            SSI_STATUS => 0b100,
            SSI_DATA => 0b10,
            _ => {
                self.cross_bridge(word);
                self.peripherals.read(word).unwrap_or_else(|why| self.refuse(format_args!("read {word:#010x}, {why}")))
            }
        };
        value >> (8 * (address & 3))
    }

    fn store_in_ram(&mut self, address: u32, value: u32, bytes: u32) {
        let RAM_START..RAM_END = address else {
            self.refuse(format_args!("wrote part of a word at {address:#010x}"));
            return;
        };
        let (ram, mut byte) = (self.ram.as_mut_slice(), 0);
        while byte < bytes {
            ram[(address - RAM_START + byte) as usize] = (value >> (8 * byte)) as u8;
            byte += 1;
        }
    }

    fn fetch_from_flash(&mut self, address: u32) {
        if !self.flash.mapped {
            self.refuse(format_args!("read {address:#010x} while the flash was out of the memory map"));
        }
        self.wait_states += self.flash.wait_states(address);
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
        self.store_in_ram(address, value.into(), 1);
    }

    fn write16(&mut self, address: u32, value: u16) {
        self.store_in_ram(address, value.into(), 2);
    }

    fn write32(&mut self, address: u32, value: u32) {
        match address {
            RAM_START..RAM_END => self.store_in_ram(address, value, 4),
            NVIC_ENABLE => self.nvic.enabled |= value,
            NVIC_DISABLE => self.nvic.enabled &= !value,
            NVIC_PEND => self.nvic.pending |= value,
            NVIC_UNPEND => self.nvic.pending &= !value,
            VTOR => self.ppb.vtor = value,
            SSI_ENABLE => self.flash.mapped = value & 1 == 1,
            0x1800_0000..0x1800_0100 => {}
            _ => {
                self.cross_bridge(address);
                if let Err(why) = self.peripherals.write(address, value) {
                    self.refuse(format_args!("wrote {value:#x} to {address:#010x}, {why}"));
                }
            }
        }
    }

    /// The processor remembers what it has decoded, so this is the only sign of a fetch.
    fn set_active_pc(&mut self, pc: u32) {
        self.pc = pc;
        if pc < RAM_START && FLASH.contains(&pc) {
            self.fetch_from_flash(pc);
        }
    }

    fn bus_fault(&self) -> bool {
        false
    }

    fn bus_fault_addr(&self) -> u32 {
        0
    }

    fn clear_bus_fault(&mut self) {}

    fn ppb(&self, _: usize) -> &Ppb {
        &self.ppb
    }

    fn ppb_mut(&mut self, _: usize) -> &mut Ppb {
        &mut self.ppb
    }

    fn nvic(&self, _: usize) -> &Nvic {
        &self.nvic
    }

    fn nvic_mut(&mut self, _: usize) -> &mut Nvic {
        &mut self.nvic
    }

    fn active_core(&self) -> usize {
        0
    }

    fn event_flag(&self, _: usize) -> bool {
        self.event
    }

    fn consume_event_flag(&mut self, _: usize) -> bool {
        std::mem::take(&mut self.event)
    }

    fn set_wfe_waiting(&mut self, _: usize, waiting: bool) {
        self.awaits_event = waiting;
    }

    fn signal_sev(&mut self) {
        self.event = true;
    }
}
