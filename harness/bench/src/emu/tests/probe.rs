//! A stand-in for a debug probe on the emulated chip. It answers at the level of ARM's debug
//! registers, so probe-rs's own attach, reset and flash algorithm all run.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex};

use keyrig_core::units::Nanos;
use probe_rs::CoreStatus;
use probe_rs::architecture::arm::sequences::ArmDebugSequence;
use probe_rs::architecture::arm::{
    ArmCommunicationInterface, ArmDebugInterface, ArmError, DapError, DapProbe, RawDapAccess, RegisterAddress,
};
use probe_rs::integration::ProbeLister;
use probe_rs::probe::cmsisdap::CmsisDapFactory;
use probe_rs::probe::list::{Accessibility, ProbeListItem};
use probe_rs::probe::{DebugProbe, DebugProbeError, DebugProbeInfo, DebugProbeSelector, Probe, WireProtocol};
use rp2040_emu::core::CoreBus;

use crate::emu::bus::{RAM_END, RAM_START};
use crate::emu::chip::Chip;
use crate::emu::rom;

/// The debug ports that share the RP2040's two wires.
const CORE_0: u32 = 0x0100_2927;
const RESCUE: u32 = 0xF100_2927;
const POWER_REQUEST: u32 = 1 << 28;
const AIRCR: u32 = 0xE000_ED0C;
const DFSR: u32 = 0xE000_ED30;
const DHCSR: u32 = 0xE000_EDF0;
const DCRSR: u32 = 0xE000_EDF4;
const DCRDR: u32 = 0xE000_EDF8;
const DEMCR: u32 = 0xE000_EDFC;

/// The chip, and its debug hardware.
pub struct Target {
    pub chip: Chip,
    pub powered: bool,
    /// A byte of flash that will not take its value.
    pub stuck_byte: Option<usize>,
    pub halted: bool,
    port: u32,
    select: u32,
    transfer_control: u32,
    address: u32,
    /// Registers that only remember, by port and address.
    registers: HashMap<(u32, u32), u32>,
}

impl Target {
    pub fn new(chip: Chip) -> Self {
        let registers = HashMap::new();
        Self {
            chip,
            powered: true,
            stuck_byte: None,
            halted: false,
            port: 0,
            select: 0,
            transfer_control: 2,
            address: 0,
            registers,
        }
    }

    fn register(&mut self, address: u32) -> &mut u32 {
        self.registers.entry((self.port, address)).or_default()
    }

    /// Runs a while, or to a breakpoint instruction.
    fn run(&mut self) {
        let end = self.chip.bus.peripherals.now + Nanos::millis(50);
        while !self.halted && self.chip.bus.peripherals.now < end {
            let (pc, bus) = (self.chip.core.regs.pc(), &mut self.chip.bus);
            let ready = bus.peripherals.stalled_until <= bus.peripherals.now;
            self.halted = ready && (RAM_START..RAM_END).contains(&pc) && bus.read16(pc) >> 8 == 0xBE;
            if !self.halted {
                self.chip.step(end);
            }
            self.halted |= self.chip.bus.unmodelled.is_some();
        }
        if let Some(offset) = self.stuck_byte {
            self.chip.flash().bytes_mut()[offset] = 0xFF;
        }
    }

    fn load(&mut self, address: u32) -> u32 {
        match address {
            DHCSR if self.port == CORE_0 => {
                self.run();
                *self.register(DHCSR) & 0xD | 1 << 16 | if self.halted { 1 << 17 | 1 << 1 } else { 0 }
            }
            // The second core only stops and starts.
            DHCSR => *self.register(DHCSR) & 0xF | 1 << 16 | u32::from(*self.register(DHCSR) & 0b110 != 0) << 17,
            ..rom::END | 0xE000_0000.. => *self.register(address),
            _ => self.chip.bus.read32(address),
        }
    }

    fn store(&mut self, address: u32, value: u32) {
        if address < 0xE000_0000 {
            return match self.transfer_control & 7 {
                0 => self.chip.bus.write8(address, (value >> (address % 4 * 8)) as u8),
                _ => self.chip.bus.write32(address, value),
            };
        }
        *self.register(address) = value;
        match address {
            _ if self.port != CORE_0 => {}
            DHCSR => {
                if value & 0b111 == 0b101 {
                    self.chip.step(Nanos::MAX);
                }
                self.halted = value & 0b110 != 0 && value & 1 == 1;
            }
            // The reason for the last halt is always given as a request.
            DFSR => *self.register(DFSR) = 1,
            AIRCR => {
                self.chip.power_cycle();
                self.halted = *self.register(DEMCR) & 1 == 1;
            }
            DCRSR => {
                let (data, regs) = (*self.register(DCRDR), &mut self.chip.core.regs);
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
    fn next_address(&mut self) -> u32 {
        let step = (self.transfer_control >> 4 & 1) << (self.transfer_control & 7);
        self.address += step;
        self.address - step
    }
}

/// The probes that are attached, by serial number. Any of them reaches the one target.
#[derive(Clone)]
pub struct Probes {
    pub attached: Vec<(&'static str, Accessibility)>,
    pub target: Arc<Mutex<Target>>,
}

impl fmt::Debug for Probes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.attached.fmt(f)
    }
}

impl ProbeLister for Probes {
    fn open(&self, _: &DebugProbeSelector) -> Result<Probe, DebugProbeError> {
        Ok(Probe::new(self.clone()))
    }

    fn list_with_access(&self, _: Option<&DebugProbeSelector>) -> Vec<ProbeListItem> {
        let info = |serial: &str| {
            DebugProbeInfo::new("stand-in", 0x2E8A, 0x000C, Some(serial.into()), &CmsisDapFactory, None, false)
        };
        self.attached
            .iter()
            .map(|&(serial, accessibility)| ProbeListItem { info: info(serial), accessibility })
            .collect()
    }
}

impl RawDapAccess for Probes {
    fn raw_read_register(&mut self, register: RegisterAddress) -> Result<u32, ArmError> {
        let target = &mut *self.target.lock().unwrap();
        Ok(match (register.is_ap(), u32::from(register.a2_and_3()), target.select) {
            _ if !target.powered => return Err(DapError::NoAcknowledge.into()),
            _ if target.chip.bus.unmodelled.is_some() => {
                return Err(ArmError::Other(format!("{:?}", target.chip.bus.unmodelled)));
            }
            (false, 0, _) => 0x0BC1_2477,
            // Each request for power is acknowledged in the bit above it.
            (false, 4, select) => match select & 0xF {
                2 => CORE_0,
                3 => target.port & 0xF000_0000 | 1,
                _ => *target.register(4) | (*target.register(4) & 0x5000_0000) << 1,
            },
            (true, 0, ..0x10) => target.transfer_control | 1 << 6,
            (true, 4, ..0x10) => target.address,
            (true, 12, ..0x10) => {
                let address = target.next_address();
                target.load(address & !3)
            }
            (true, 12, 0xF0..0x100) => 0x0477_0031,
            _ => 0,
        })
    }

    fn raw_write_register(&mut self, register: RegisterAddress, value: u32) -> Result<(), ArmError> {
        let target = &mut *self.target.lock().unwrap();
        match (register.is_ap(), register.a2_and_3()) {
            (false, 4) => {
                // Asking the rescue port for power resets the chip, which then waits in its ROM.
                let asked_before = std::mem::replace(target.register(4), value) & POWER_REQUEST;
                if target.port == RESCUE && value & POWER_REQUEST > asked_before {
                    target.chip.power_cycle();
                    target.halted = true;
                    target.registers.retain(|&(_, address), _| address == 4);
                }
            }
            (false, 8) => target.select = value,
            (true, 0) => target.transfer_control = value,
            (true, 4) => target.address = value,
            (true, 12) => {
                let address = target.next_address();
                target.store(address, value);
            }
            _ => {}
        }
        Ok(())
    }

    /// A write to TARGETSEL gets no reply, so it is sent as bare bits.
    fn swj_sequence(&mut self, length: u8, bits: u64) -> Result<(), DebugProbeError> {
        if length == 48 && bits & 0xFF == 0x99 {
            self.target.lock().unwrap().port = (bits >> 13) as u32;
        }
        Ok(())
    }

    fn jtag_sequence(&mut self, _: u8, _: bool, _: u64) -> Result<(), DebugProbeError> {
        Err(DebugProbeError::UnsupportedProtocol(WireProtocol::Jtag))
    }

    fn swj_pins(&mut self, levels: u32, _: u32, _: u32) -> Result<u32, DebugProbeError> {
        Ok(levels)
    }

    fn into_probe(self: Box<Self>) -> Box<dyn DebugProbe> {
        self
    }

    fn core_status_notification(&mut self, _: CoreStatus) -> Result<(), DebugProbeError> {
        Ok(())
    }
}

impl DapProbe for Probes {}

/// A Pico's debug connector has no reset pin.
const NO_RESET: DebugProbeError = DebugProbeError::CommandNotSupportedByProbe { command_name: "reset" };

impl DebugProbe for Probes {
    fn get_name(&self) -> &str {
        "stand-in"
    }

    fn speed_khz(&self) -> u32 {
        1_000
    }

    fn set_speed(&mut self, _: u32) -> Result<u32, DebugProbeError> {
        Ok(self.speed_khz())
    }

    fn attach(&mut self) -> Result<(), DebugProbeError> {
        Ok(())
    }

    fn detach(&mut self) -> Result<(), probe_rs::Error> {
        Ok(())
    }

    fn target_reset(&mut self) -> Result<(), DebugProbeError> {
        Err(NO_RESET)
    }

    fn target_reset_assert(&mut self) -> Result<(), DebugProbeError> {
        Err(NO_RESET)
    }

    fn target_reset_deassert(&mut self) -> Result<(), DebugProbeError> {
        Err(NO_RESET)
    }

    fn select_protocol(&mut self, _: WireProtocol) -> Result<(), DebugProbeError> {
        Ok(())
    }

    fn active_protocol(&self) -> Option<WireProtocol> {
        Some(WireProtocol::Swd)
    }

    fn has_arm_interface(&self) -> bool {
        true
    }

    fn try_get_arm_debug_interface<'probe>(
        self: Box<Self>,
        sequence: Arc<dyn ArmDebugSequence>,
    ) -> Result<Box<dyn ArmDebugInterface + 'probe>, (Box<dyn DebugProbe>, ArmError)> {
        Ok(ArmCommunicationInterface::create(self, sequence, false))
    }

    fn into_probe(self: Box<Self>) -> Box<dyn DebugProbe> {
        self
    }
}
