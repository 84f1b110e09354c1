//! Whatever becomes of the program, the transmitter is let go. And the model guesses at nothing.

use keyrig_core::units::Hertz;
use object::{Object, ObjectSymbol};
use rp2040_emu::core::CoreBus;
use rstest::rstest;

use super::*;
use crate::emu::stm32l0::bus::RAM_START;

/// Free RAM, above the statics and below the stack.
const SCRATCH: u32 = RAM_START + 0x100;
const BRANCH_TO_ITSELF: u16 = 0xE7FE;
const UNDEFINED: u16 = 0xDE00;
/// 64 steps of 32,768 cycles, on an oscillator that is 1 % slow.
const WATCHDOG: Nanos = Nanos::millis(133);
/// Some 300 cycles: time for a handler to write the pins, and none to wait for anything.
const AT_ONCE: Nanos = Nanos::micros(20);

fn panic_routine() -> u32 {
    let elf = std::fs::read(FIRMWARE.path()).unwrap();
    let elf = object::File::parse(&*elf).unwrap();
    elf.symbols().find(|symbol| symbol.name().is_ok_and(|name| name.contains("panic_fmt"))).unwrap().address() as u32
}

#[rstest]
#[case::panic(None, AT_ONCE)]
#[case::hard_fault(Some(UNDEFINED), AT_ONCE)]
#[case::hang(Some(BRANCH_TO_ITSELF), WATCHDOG)]
fn the_outputs_go_off_and_the_keyer_starts_again(#[case] instruction: Option<u16>, #[case] limit: Nanos) {
    let mut bench = Bench::running(&keyer(20.0, "<carrier 60 s>"));
    bench.board.watch_sidetone(true);
    bench.hold(Line::Button1, Nanos::millis(100));
    assert!([Line::Key, Line::Ptt, Line::Key2, Line::Ptt2].into_iter().all(|line| bench.is_active(line)));

    let chip = &mut bench.board.chip;
    instruction.into_iter().for_each(|instruction| chip.bus.write16(SCRATCH, instruction));
    chip.core.regs.set_pc(instruction.map_or_else(panic_routine, |_| SCRATCH) & !1);
    chip.core.wake();
    chip.change(|chip| chip.clocks.wake());
    bench.wait(limit);
    assert!(!Line::OUTPUTS.into_iter().any(|line| bench.is_active(line)));

    bench.changes.clear();
    bench.wait(WATCHDOG + Nanos::millis(100));
    assert_eq!(bench.changes, []);
    assert!(bench.tap().1 < TWO_TICKS);
}

fn kill_crystal(bench: &mut Bench) {
    bench.board.chip.change(|chip| chip.clocks.slow.kill_crystal(chip.clocks.now));
}

/// The steps cover two dahs, their gap and PTT's tail. Time is lost until the guard speaks, which the model puts at 0.2 ms.
#[rstest]
fn a_crystal_that_dies_leaves_neither_key_nor_ptt_on(
    #[values(0.0, 700.0)] sidetone: f64,
    #[values(100.0, NEVER)] starts_again_in: f64,
) {
    let mut bench = Bench::running(&KeyerConfig { sidetone: Hertz(sidetone), ..keyer(20.0, "") });
    let errors = (0..40).map(|step| {
        bench.let_crystal_start_in(starts_again_in);
        bench.changes.clear();
        bench.board.set_contact(Line::Dah, true);
        let dies_after = Nanos::micros(1_000 + 23_003 * step);
        let held = Nanos::millis(300);
        bench.wait(dies_after.min(held));
        bench.board.set_contact(Line::Dah, dies_after < held);
        bench.wait((dies_after - held).max(Nanos::ZERO));
        assert!(bench.is_active(Line::Ptt), "step {step}");
        kill_crystal(&mut bench);
        bench.wait((held - dies_after).max(Nanos::ZERO));
        bench.board.set_contact(Line::Dah, false);
        bench.wait(Nanos::secs(1));
        assert!(!bench.is_active(Line::Key) && !bench.is_active(Line::Ptt), "step {step}");
        let error = bench.worst_error(20.0, &[3, 1, 3]);

        bench.fall_asleep();
        assert!(bench.microamps() < 0.5);
        bench.let_crystal_start_in(0.0);
        bench.tap();
        bench.wait(Nanos::secs(1));
        error
    });
    assert_figure("a mark or gap in which the crystal dies", errors, Nanos::micros(500));
}

/// It dies before, in and after the comparison of the oscillators. At worst the watchdog cuts the carrier short.
#[test]
fn a_crystal_that_dies_as_it_takes_over_does_not_hold_the_key_down() {
    let mut bench = Bench::running(&KeyerConfig { sidetone: Hertz(0.0), ..keyer(20.0, "<carrier 1 s>") });
    for step in 0..30 {
        bench.fall_asleep();
        bench.let_crystal_start_in(100.0);
        bench.hold(Line::Button1, Nanos::millis(50));
        bench.wait(Nanos::millis(55 + 13 * step));
        assert!(bench.is_active(Line::Key), "step {step}");
        kill_crystal(&mut bench);
        bench.wait(Nanos::millis(1_100));
        assert!(!bench.is_active(Line::Key) && !bench.is_active(Line::Ptt), "step {step}");
    }
}

#[rstest]
#[case::a_serial_port(0x4000_4400, 1, "0x40004400, which is not modelled")]
#[case::the_pll(0x4002_1000, 1 << 24 | 1, "a setting that is not modelled")]
#[case::sts_standby_mode(0x4000_7000, 1 << 11 | 1 << 1, "a setting that is not modelled")]
#[case::a_timer_that_is_off(0x4001_0800, 1, "whose clock is off")]
#[case::disabling_the_low_power_timer(0x4000_7C10, 0, "errata")]
#[case::clearing_a_flag_without_an_interrupt(0x4000_7C04, 1 << 4, "errata")]
#[case::an_alarm_at_the_top(0x4000_7C14, 0xFFFF, "less than the counter's top")]
#[case::switching_a_guarded_crystal_off(0x4002_1050, 0, "only a reset")]
#[case::the_locked_flash(0x0800_0000, 1, "locked")]
#[case::the_locked_eeprom(0x0808_0000, 1, "locked")]
#[case::below_the_ram(0x1FFF_FFFC, 1, "0x1ffffffc")]
fn what_is_not_modelled_or_not_allowed_stops_the_run(#[case] address: u32, #[case] value: u32, #[case] words: &str) {
    let mut bench = Bench::running(&keyer(20.0, ""));
    bench.board.chip.bus.write32(address, value);
    let error = bench.board.run_until(bench.now + Nanos::millis(1), &mut Vec::new()).unwrap_err();
    assert!(error.to_string().contains(words) && error.exit_status() == 3, "{error}");
}
