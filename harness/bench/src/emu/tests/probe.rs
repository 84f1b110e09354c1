//! A stand-in for a debug probe on an emulated chip. It answers at the level of ARM's debug
//! registers, so probe-rs's own attach, reset and flash algorithm all run.

use std::fmt;
use std::sync::{Arc, Mutex};

use probe_rs::CoreStatus;
use probe_rs::architecture::arm::sequences::ArmDebugSequence;
use probe_rs::architecture::arm::{
    ArmCommunicationInterface, ArmDebugInterface, ArmError, DapError, DapProbe, RawDapAccess, RegisterAddress,
};
use probe_rs::integration::ProbeLister;
use probe_rs::probe::cmsisdap::CmsisDapFactory;
use probe_rs::probe::list::{Accessibility, Lister, ProbeListItem};
use probe_rs::probe::{DebugProbe, DebugProbeError, DebugProbeInfo, DebugProbeSelector, Probe, WireProtocol};

use super::debug::{CORE_0, Debugged, POWER_REQUEST, RESCUE, RESET_PIN, Target};
use crate::probe::Programmer;

/// The probes that are attached, by serial number. Any of them reaches the one target.
pub struct Probes<C> {
    attached: Vec<(&'static str, Accessibility)>,
    pub target: Arc<Mutex<Target<C>>>,
}

impl<C: Debugged> Probes<C> {
    pub fn new(attached: &[(&'static str, Accessibility)], chip: C) -> Self {
        Self { attached: attached.to_vec(), target: Arc::new(Mutex::new(Target::new(chip))) }
    }

    pub fn find(&self, selector: Option<&str>) -> keyrig_core::error::Result<Programmer> {
        Programmer::find_with(Lister::with_lister(Box::new(self.twin())), selector)
    }

    fn twin(&self) -> Self {
        Self { attached: self.attached.clone(), target: Arc::clone(&self.target) }
    }
}

impl<C> fmt::Debug for Probes<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.attached.fmt(f)
    }
}

impl<C: Debugged> ProbeLister for Probes<C> {
    fn open(&self, _: &DebugProbeSelector) -> Result<Probe, DebugProbeError> {
        Ok(Probe::new(self.twin()))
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

impl<C: Debugged> RawDapAccess for Probes<C> {
    fn raw_read_register(&mut self, register: RegisterAddress) -> Result<u32, ArmError> {
        let target = &mut *self.target.lock().unwrap();
        Ok(match (register.is_ap(), u32::from(register.a2_and_3()), target.select) {
            _ if !target.powered || !target.chip.answers() => return Err(DapError::NoAcknowledge.into()),
            _ if target.chip.unmodelled().is_some() => {
                return Err(ArmError::Other(format!("{:?}", target.chip.unmodelled())));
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
                    target.chip.reset_by_probe();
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

    fn swj_pins(&mut self, levels: u32, pins: u32, _: u32) -> Result<u32, DebugProbeError> {
        if C::HAS_RESET_PIN && levels & pins & RESET_PIN != 0 {
            self.target.lock().unwrap().reset();
        }
        Ok(levels)
    }

    fn into_probe(self: Box<Self>) -> Box<dyn DebugProbe> {
        self
    }

    fn core_status_notification(&mut self, _: CoreStatus) -> Result<(), DebugProbeError> {
        Ok(())
    }
}

impl<C: Debugged> DapProbe for Probes<C> {}

const NO_RESET: DebugProbeError = DebugProbeError::CommandNotSupportedByProbe { command_name: "reset" };

impl<C: Debugged> DebugProbe for Probes<C> {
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
        let target = &mut *self.target.lock().unwrap();
        if !C::HAS_RESET_PIN {
            return Err(NO_RESET);
        }
        target.chip.reset_by_probe();
        target.halted = true;
        Ok(())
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
