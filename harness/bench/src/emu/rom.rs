//! Stands in for the boot ROM: starting from flash, the table of routines, and those that write flash.

use keyrig_core::units::Nanos;
use keyrig_firmware::layout::{FLASH, PAGE_BYTES};
use rp2040_emu::CortexM0Plus;
use rp2040_emu::core::CoreBus;

use super::bus::{Bus, RAM_END};
use crate::image;

pub const END: u32 = 0x4000;
/// These addresses are the stand-in's own. Firmware learns the others from the header and the table.
pub const RESET: u32 = 0x100;
const LOOK_UP: u32 = 0x104;
const TABLE: u32 = 0x108;
const FIRST_ROUTINE: u32 = 0x200;
/// By their codes in the table.
const ROUTINES: [&[u8; 2]; 6] = [b"IF", b"EX", b"RE", b"RP", b"FC", b"CX"];

/// An allowance for the regulator, the power-on reset and the ROM's own work.
const START_UP: Nanos = Nanos::millis(15);
const CALL_CYCLES: u32 = 200;

fn routines() -> impl Iterator<Item = (u32, &'static [u8; 2])> {
    (FIRST_ROUTINE..).step_by(4).zip(ROUTINES)
}

/// The header, which has a magic number, the version and pointers to the table and to its reader;
/// and the table, of codes and addresses, which ends with a zero.
pub fn word(address: u32) -> Option<u32> {
    match address {
        0x10 => Some(u32::from_le_bytes(*b"Mu\x01\x03")),
        0x14 => Some(TABLE),
        0x18 => Some(LOOK_UP | 1),
        TABLE..FIRST_ROUTINE => Some(match routines().nth((address - TABLE) as usize / 4) {
            Some((routine, code)) => (routine | 1) << 16 | u32::from(u16::from_le_bytes(*code)),
            None => 0,
        }),
        _ => None,
    }
}

/// Does the work of the routine that the processor has jumped to.
pub fn call(core: &mut CortexM0Plus, bus: &mut Bus) {
    let [first, second, third, ..] = core.regs.r;
    let pc = core.regs.pc();
    let now = bus.peripherals.now;
    match routines().find(|&(address, _)| address == pc).map(|(_, code)| code) {
        None if pc == RESET => return boot(core, bus),
        None if pc == LOOK_UP => {
            let code = (second as u16).to_le_bytes();
            core.regs.r[0] = match routines().find(|&(_, known)| *known == code && first == TABLE) {
                Some((address, _)) => address | 1,
                None => bus.refuse(format_args!("looked for `{}` in the boot ROM", code.escape_ascii())),
            };
        }
        None => drop(bus.refuse(format_args!("jumped to {pc:#x}"))),
        Some(b"IF" | b"EX") => bus.flash.mapped = false,
        Some(b"CX") => bus.flash.mapped = true,
        Some(b"FC") => bus.flash.flush_cache(),
        Some(b"RE") => {
            let end = bus.flash.erase(now, first as usize, second as usize);
            await_flash(bus, end);
        }
        Some(_) => {
            let data: Vec<u8> = (second..).take(FLASH.len().min(third as usize)).map(|at| bus.read8(at)).collect();
            let end = bus.flash.program(now, first as usize, &data);
            await_flash(bus, end);
        }
    }
    bus.peripherals.spend(CALL_CYCLES);
    core.regs.set_pc(core.regs.lr() & !1);
}

fn await_flash(bus: &mut Bus, end: Option<Nanos>) {
    match end {
        Some(end) => bus.peripherals.stalled_until = end,
        None => drop(bus.refuse(format_args!("wrote to flash that was mapped, or not in whole pages or sectors"))),
    }
}

/// Copies the second-stage loader to the top of RAM and enters it, if its checksum is right.
fn boot(core: &mut CortexM0Plus, bus: &mut Bus) {
    let loader = bus.flash.bytes()[..PAGE_BYTES].to_vec();
    if !image::boots(&loader) {
        // The real ROM would wait for a file over USB.
        bus.awaits_event = true;
        return;
    }
    let start = RAM_END - PAGE_BYTES as u32;
    (start..).zip(loader).for_each(|(address, byte)| bus.write8(address, byte));
    bus.flash.flush_cache();
    bus.peripherals.stalled_until = bus.peripherals.now + START_UP;
    core.regs.set_sp(start);
    core.regs.set_lr(0);
    core.regs.set_pc(start);
}
