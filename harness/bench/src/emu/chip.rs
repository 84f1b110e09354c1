//! An RP2040: one Cortex-M0+ that runs, sleeps and is reset. The second stays asleep in the boot ROM.

use keyrig_core::error::{Error, Result};
use keyrig_core::units::{Nanos, Percent};
use rp2040_emu::CortexM0Plus;

use super::bus::Bus;
use super::flash::Flash;
use super::gpio::Wiring;
use super::rom;

/// A tenth of a second at 125 MHz. Starting up, which is a keyer's longest job, takes a fifth of that.
const MOST_CYCLES_AWAKE: u64 = 12_500_000;

pub struct Chip {
    pub(super) core: CortexM0Plus,
    pub(super) bus: Bus,
    /// The time spent on instructions, through all power cycles.
    pub awake: Nanos,
    cycles_since_sleep: u64,
}

impl Chip {
    pub fn new(flash: Flash) -> Self {
        let mut chip =
            Self { core: CortexM0Plus::new(), bus: Bus::new(flash), awake: Nanos::ZERO, cycles_since_sleep: 0 };
        chip.power_cycle();
        chip
    }

    pub fn flash(&mut self) -> &mut Flash {
        &mut self.bus.flash
    }

    /// Only the flash keeps anything, and a write to it stops where it is. Time starts again.
    pub fn power_cycle(&mut self) {
        self.bus.power_cycle();
        self.enter_rom();
    }

    /// Changes what is connected outside the chip.
    pub fn rewire(&mut self, change: impl FnOnce(&mut Wiring)) {
        self.bus.peripherals.rewire(change);
    }

    /// Returns each new set of pin levels with its moment, or why the emulation cannot go on.
    pub fn run_until(&mut self, end: Nanos) -> Result<Vec<(Nanos, u32)>> {
        while self.bus.peripherals.now.0 < end.0 {
            self.step(end);
            if let Some(cause) = &self.bus.unmodelled {
                let fix = "docs/firmware.md lists what the emu bench models";
                return Err(Error::bench("emulated RP2040", format!("the firmware {cause}"), fix));
            }
            // The bench would say the same after a whole second, which is slow to emulate.
            if self.cycles_since_sleep > MOST_CYCLES_AWAKE {
                return Err(Error::NeverSleeps(Percent(100.0)));
            }
        }
        Ok(std::mem::take(&mut self.bus.peripherals.history))
    }

    /// Runs one instruction, or waits for one event but not past `end`.
    pub fn step(&mut self, end: Nanos) {
        let bus = &mut self.bus;
        if bus.peripherals.now.0 >= bus.peripherals.next_event.0 && bus.peripherals.catch_up() {
            bus.watchdog_reset();
            return self.enter_rom();
        }
        // Interrupts are levels: one that is still asserted is pending again, unless it is being handled.
        bus.nvic.pending |= bus.peripherals.interrupts & !(bus.ppb.active >> 16) as u32;
        if bus.nvic.pending & bus.nvic.enabled != 0 {
            self.core.wake();
            bus.awaits_event &= self.core.regs.primask != 0;
        }
        if bus.peripherals.now.0 < bus.peripherals.stalled_until.0 {
            bus.peripherals.idle_until(end.min(bus.peripherals.stalled_until));
        } else if bus.awaits_event || self.core.is_halted() {
            self.cycles_since_sleep = 0;
            bus.peripherals.idle_until(end);
        } else if self.core.regs.r[15] < rom::END {
            rom::call(&mut self.core, bus);
        } else {
            let cycles = self.core.step(bus) + bus.wait_states;
            bus.wait_states = 0;
            self.cycles_since_sleep += u64::from(cycles);
            let before = bus.peripherals.now;
            bus.peripherals.spend(cycles);
            self.awake.0 += bus.peripherals.now.0 - before.0;
        }
    }

    pub(super) fn enter_rom(&mut self) {
        (self.core, self.cycles_since_sleep) = (CortexM0Plus::new(), 0);
        self.core.regs.set_pc(rom::RESET);
    }
}
