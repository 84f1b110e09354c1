//! Programming the emulated chip through probe-rs, with the flash algorithm that that has for it.

use keyrig_core::error::Result;
use keyrig_core::units::Volts;
use keyrig_firmware::layout::stm32l0::{CALIBRATION, CONFIGURATION, FLASH};
use probe_rs::probe::list::Accessibility::Accessible;
use rp2040_emu::CortexM0Plus;
use rp2040_emu::core::CoreBus;
use rstest::rstest;

use super::storage::programmable;
use super::*;
use crate::emu::stm32l0::chip::Chip;
use crate::emu::stm32l0::clocks::{Group, Mode};
use crate::emu::tests::debug::{CORE_0, Debugged, Target};
use crate::emu::tests::probe::Probes;
use crate::image::Image;

/// DBGMCU_CR, and the bit that clocks it.
const DEBUG_CONTROL: u32 = 0x4001_5804;
const DEBUG_CLOCK: u32 = 22;
/// What a probe's access takes.
const ACCESS: f64 = 0.1 * MILLISECOND;

impl Debugged for Chip {
    const FIRST_PORT: u32 = CORE_0;
    const HAS_RESET_PIN: bool = true;

    fn core(&mut self) -> &mut CortexM0Plus {
        &mut self.core
    }

    /// The EEPROM goes on with a write while the processor is halted.
    fn bus(&mut self) -> &mut impl CoreBus {
        let chip = &mut self.bus.peripherals;
        if chip.eeprom.is_busy(chip.clocks.now) {
            chip.idle_until(chip.clocks.now + ACCESS);
        }
        &mut self.bus
    }

    fn now(&self) -> Nanos {
        Nanos(self.bus.peripherals.clocks.now as i64)
    }

    fn is_stalled(&self) -> bool {
        self.bus.peripherals.stalled_until > self.bus.peripherals.clocks.now
    }

    fn run_step(&mut self, end: Nanos) {
        self.step(end.0 as f64);
    }

    fn reset_by_probe(&mut self) {
        self.reset();
    }

    fn unmodelled(&self) -> Option<&str> {
        self.bus.unmodelled.as_deref()
    }

    fn answers(&self) -> bool {
        self.bus.peripherals.clocks.mode != Mode::Stop || self.bus.peripherals.keeps_clocks_for_a_probe()
    }

    /// As it leaves, probe-rs stops this register's clock and only then clears it, which does nothing.
    fn lacks(&self, address: u32) -> bool {
        address == DEBUG_CONTROL && !self.bus.peripherals.clocks.is_clocked(Group::Apb2, DEBUG_CLOCK)
    }

    fn erase_byte(&mut self, offset: usize) {
        self.bus.flash[offset / 4] &= !(0xFF << (offset % 4 * 8));
    }
}

impl Bench {
    /// Lends the chip to a probe, as `spoil` leaves it.
    fn flash(&mut self, image: &Image, spoil: fn(&mut Target<Chip>)) -> Result<()> {
        let spare = Chip::new(fastrand::Rng::with_seed(0));
        let probes = Probes::new(&[("A", Accessible)], std::mem::replace(&mut self.board.chip, spare));
        spoil(&mut probes.target.lock().unwrap());
        let programmed = probes.find(None)?.program(image);

        let target = &mut *probes.target.lock().unwrap();
        assert_eq!(target.chip.unmodelled(), None);
        assert!(programmed.is_err() || !target.halted, "the board was left stopped");
        std::mem::swap(&mut self.board.chip, &mut target.chip);
        self.board.powered_since = Some(self.now - self.board.chip.now());
        programmed
    }
}

fn image(message: &str) -> Image {
    FIRMWARE.image_for(Some(&programmable(message))).unwrap()
}

#[test]
fn a_new_board_becomes_a_keyer_that_stands_by_with_no_loss_of_power_between() {
    let mut bench = Bench::running(&programmable(""));
    bench.board.chip.bus.flash.fill(0);
    // As sold it holds a demonstration. Here that is a stack, an entry, and a branch to itself.
    bench.board.chip.bus.flash[..3].copy_from_slice(&[0x2000_5000, FLASH.start + 9, 0xE7FE]);
    bench.board.chip.bus.peripherals.eeprom.words.fill(0);
    bench.flash(&image("H"), |_| {}).unwrap();
    bench.fall_asleep();
    assert!(bench.microamps() < 0.5);
    bench.hold(Line::Button1, Nanos::millis(50));
    bench.wait(Nanos::secs(1));
    assert!(bench.worst_error(30.0, &[1; 7]) < TWO_TICKS);
}

#[test]
fn an_update_in_standby_spares_the_recording_and_an_erasure_spares_the_correction() {
    let mut bench = Bench::running(&programmable("E"));
    bench.record(3);
    bench.hold(Line::Button1, Nanos::millis(50));
    bench.fall_asleep();
    assert!(!bench.board.chip.answers());
    let correction = *bench.eeprom(CALIBRATION);
    bench.flash(&image("I"), |_| {}).unwrap();
    assert_eq!(bench.marks_in_message_1(), 3);

    bench.flash(&image("I").with_blank_storage(), |_| {}).unwrap();
    bench.board.set_supply(Volts(0.0));
    assert!(correction != 0 && *bench.eeprom(CALIBRATION) == correction);
    assert_eq!(bench.marks_in_message_1(), 2);
}

#[rstest]
#[case::unpowered(|target: &mut Target<Chip>| target.powered = false, "no STM32L073RZ answers")]
#[case::faulty_flash(
    |target: &mut Target<Chip>| target.stuck_byte = Some((CONFIGURATION.start - FLASH.start) as usize),
    "the flash does not hold what was written"
)]
fn a_board_that_cannot_be_programmed_is_a_bench_fault(#[case] spoil: fn(&mut Target<Chip>), #[case] cause: &str) {
    let error = Bench::running(&programmable("")).flash(&image("E"), spoil).unwrap_err();
    assert!(error.to_string().contains(cause) && error.exit_status() == 3, "{error}");
}
