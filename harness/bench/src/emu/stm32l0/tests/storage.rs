//! The EEPROM, and the RAM that the keyer needs to read and write it.

use keyrig_core::units::Volts;
use keyrig_firmware::layout::stm32l0::{CALIBRATION, EEPROM};

use super::*;
use crate::emu::stm32l0::bus::RAM_AT_POWER_UP;

pub(super) fn programmable(message: &str) -> KeyerConfig {
    KeyerConfig { programmable: true, ..keyer(30.0, message) }
}

impl Bench {
    /// Keys one letter of so many dits into message 1, and presses the button that saves it.
    pub(super) fn record(&mut self, dits: usize) {
        self.hold(Line::Button1, Nanos::millis(600));
        self.wait(Nanos::secs(1));
        self.hold(Line::Dit, Nanos::millis(80 * dits as i64 - 40));
        self.wait(Nanos::millis(200));
        self.board.set_contact(Line::Button1, true);
    }

    pub(super) fn marks_in_message_1(&mut self) -> usize {
        self.board.set_contact(Line::Button1, false);
        self.power_cycle();
        self.changes.clear();
        self.hold(Line::Button1, Nanos::millis(50));
        self.wait(Nanos::secs(1));
        self.edges(Line::Key).len() / 2
    }

    fn is_writing(&self) -> bool {
        let chip = &self.board.chip.bus.peripherals;
        chip.eeprom.is_busy(chip.clocks.now)
    }

    pub(super) fn eeprom(&mut self, address: u32) -> &mut u32 {
        &mut self.board.chip.bus.peripherals.eeprom.words[(address - EEPROM.start) as usize / 4]
    }
}

/// A word takes 3.3 ms, so each word of an erase and of a write is cut short several times.
#[test]
fn a_loss_of_power_at_any_moment_of_a_save_leaves_the_old_message_or_the_new() {
    let mut bench = Bench::running(&programmable("E"));
    let (mut held, mut kept, mut replaced, mut torn) = (1, 0, 0, 0);
    for step in (0..100).rev() {
        let new = held % 4 + 1;
        bench.record(new);
        bench.wait(Nanos::micros(900 * step));
        torn += usize::from(bench.is_writing());
        bench.board.set_supply(Volts(0.0));
        let found = bench.marks_in_message_1();
        assert!(found == held || found == new, "step {step}: {found} dits, after {held} and {new}");
        (kept, replaced, held) = (kept + usize::from(found == held), replaced + usize::from(found == new), found);
    }
    assert!(kept > 10 && replaced > 10 && torn > 10, "{kept} kept, {replaced} replaced, {torn} torn");
}

#[test]
fn a_correction_that_was_cut_short_is_not_used() {
    let mut bench = Bench::unused(&keyer(20.0, ""), Ppm(0.0));
    while !bench.is_writing() {
        assert!(bench.now < ON_CRYSTAL, "it stores none");
        bench.wait(Nanos::millis(1));
    }
    let whole = *bench.eeprom(CALIBRATION);
    bench.power_cycle();
    assert_ne!(*bench.eeprom(CALIBRATION), whole);
    assert!(bench.tap().1 < TWO_TICKS);
}

/// The RC counter comes round unseen during a save, which here falls at each moment of the comparison.
#[test]
fn a_save_while_the_crystal_is_starting_does_not_spoil_the_correction() {
    let mut bench = Bench::running(&KeyerConfig { programmable: true, ..keyer(20.0, "") });
    for step in 0..12 {
        bench.fall_asleep();
        bench.let_crystal_start_in(1_600.0 + 30.0 * f64::from(step));
        // So much to erase makes the save last longer than the counter's lap.
        (0..3 * 256).filter(|word| word % 256 > 220).for_each(|word| *bench.eeprom(EEPROM.start + 4 * word) = 1);
        bench.record(1 + step as usize % 2 * 2);
        bench.hold(Line::Button1, Nanos::millis(50));
        bench.fall_asleep();
        assert!(bench.tap().1 < TWO_TICKS, "step {step}");
    }
}

/// Nothing guards the stack but its length, so a tenth of the RAM is to stay untouched.
#[test]
fn the_stack_has_room_with_any_configuration() {
    let full = KeyerConfig { messages: (3..=5).map(|button| (button, "E".repeat(128))).collect(), ..programmable("") };
    let damaged = FIRMWARE.image().clone().with_configuration(b"KRCF");
    for image in [FIRMWARE.image_for(Some(&full)).unwrap(), damaged] {
        let mut bench = Bench::running(&full);
        bench.board.program(&image).unwrap();
        bench.wait(ON_CRYSTAL);
        for dits in [2, 1] {
            bench.record(dits);
            bench.hold(Line::Button1, Nanos::millis(50));
            bench.wait(Nanos::secs(2));
        }
        let above_statics = bench.board.chip.bus.ram.iter().skip_while(|&&word| word != RAM_AT_POWER_UP);
        let untouched = 4 * above_statics.take_while(|&&word| word == RAM_AT_POWER_UP).count();
        println!("STM32L0, RAM that is never touched: {untouched} bytes");
        assert!(untouched > 2_048, "{untouched} bytes");
        assert_eq!(bench.marks_in_message_1(), 1);
    }
}
