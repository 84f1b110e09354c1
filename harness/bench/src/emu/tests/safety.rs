//! Whatever becomes of the program, the transmitter is let go.

use keyrig_core::line::Line;
use keyrig_core::units::{Nanos, Volts};
use object::{Object, ObjectSymbol};
use rp2040_emu::core::CoreBus;
use rstest::rstest;

use super::{Breadboard, EDGE, FIRMWARE, START_UP, ideal, keyer};
use crate::board::Board;
use crate::emu::board::EmulatedBoard;

/// Free RAM, between the program and its stack.
const SCRATCH: u32 = 0x2003_0000;
const BRANCH_TO_ITSELF: u16 = 0xE7FE;
const UNDEFINED: u16 = 0xDE00;
const LOAD_R0_FROM_R0: u16 = 0x6800;
/// The period that the firmware gives its watchdog.
const WATCHDOG: Nanos = Nanos::millis(500);
/// Some 1,000 cycles: time for a handler to write the pins, and none to wait for anything.
const AT_ONCE: Nanos = Nanos::micros(10);

/// A keyer a second into a long carrier.
fn keyed_down() -> Breadboard {
    let mut pico = Breadboard::emulating(&keyer(20.0, "<carrier 60 s>"));
    pico.hold(Line::Button1, Nanos::millis(50));
    pico.wait(Nanos::secs(1));
    pico.board.watch_sidetone(true);
    pico.wait(Nanos::millis(5));
    assert!([Line::Key, Line::Ptt, Line::Key2, Line::Ptt2].into_iter().all(|line| pico.is_active(line)));
    pico
}

fn jump(pico: &mut Breadboard, address: u32) {
    pico.board.chip.core.regs.set_pc(address & !1);
    pico.board.chip.core.wake();
}

fn execute(pico: &mut Breadboard, instruction: u16) {
    pico.board.chip.bus.write16(SCRATCH, instruction);
    jump(pico, SCRATCH);
}

/// The outputs go off within `limit` and stay off, and the keyer then works again.
fn assert_recovers(mut pico: Breadboard, limit: Nanos) {
    pico.wait(limit);
    assert!(!Line::OUTPUTS.into_iter().any(|line| pico.is_active(line)));
    pico.changes.clear();
    pico.wait(WATCHDOG + START_UP);
    assert_eq!(pico.changes, []);
    assert_keys(&mut pico);
}

/// A dead board is quiet too, so every claim of quiet ends with this.
#[track_caller]
fn assert_keys(pico: &mut Breadboard) {
    pico.hold(Line::Dit, Nanos::millis(10));
    assert!(pico.is_active(Line::Key), "it does not answer a paddle");
}

#[test]
fn a_panic_turns_the_outputs_off_at_once() {
    let elf = std::fs::read(FIRMWARE.path()).unwrap();
    let elf = object::File::parse(&*elf).unwrap();
    let panic = elf.symbols().find(|symbol| symbol.name().is_ok_and(|name| name.contains("panic_fmt"))).unwrap();
    let mut pico = keyed_down();
    jump(&mut pico, panic.address() as u32);
    assert_recovers(pico, AT_ONCE);
}

#[test]
fn a_hard_fault_turns_the_outputs_off_at_once() {
    let mut pico = keyed_down();
    execute(&mut pico, UNDEFINED);
    assert_recovers(pico, AT_ONCE);
}

#[test]
fn the_watchdog_ends_a_hang() {
    let mut pico = keyed_down();
    execute(&mut pico, BRANCH_TO_ITSELF);
    pico.wait(Nanos::millis(1));
    // The rest of the loop is spared: a stopped processor looks the same to the watchdog.
    pico.board.chip.bus.nvic.enabled = 0;
    pico.board.chip.core.halt();
    pico.wait(Nanos::millis(200));
    assert!(pico.is_active(Line::Key));
    assert_recovers(pico, WATCHDOG - Nanos::millis(200));
}

#[test]
fn the_watchdog_leaves_a_long_carrier_alone() {
    let mut pico = keyed_down();
    pico.board.watch_sidetone(false);
    pico.wait(Nanos::secs(70));
    let edges = pico.edges(Line::Key);
    assert!(edges.len() == 2 && (edges[1] - edges[0] - Nanos::secs(60)).abs() < EDGE, "{edges:?}");
}

#[rstest]
fn no_output_stirs_at_power_up(#[values(None, Some(Line::Dit), Some(Line::Dah))] shorted: Option<Line>) {
    let mut pico = Breadboard::emulating(&keyer(20.0, "E"));
    shorted.into_iter().for_each(|paddle| pico.board.set_contact(paddle, true));
    pico.board.watch_sidetone(true);
    pico.power_cycle();
    pico.wait(Nanos::secs(5));
    assert_eq!(pico.changes, []);
    shorted.into_iter().for_each(|paddle| pico.board.set_contact(paddle, false));
    pico.wait(Nanos::secs(1));
    assert_keys(&mut pico);
}

#[test]
fn losing_power_turns_the_outputs_off() {
    let mut pico = keyed_down();
    pico.board.set_supply(Volts(1.5));
    pico.wait(Nanos::ZERO);
    assert!(!Line::OUTPUTS.into_iter().any(|line| pico.is_active(line)));
}

#[rstest]
#[case::unpersonalised(None)]
#[case::damaged(Some(&b"KRCF\x01\x02\x00 not a configuration"[..]))]
fn without_a_configuration_it_is_a_plain_keyer_at_15_wpm(#[case] configuration: Option<&[u8]>) {
    let mut board = EmulatedBoard::new(FIRMWARE.image(), &ideal());
    configuration
        .into_iter()
        .for_each(|bytes| board.program(&FIRMWARE.image().clone().with_configuration(bytes)).unwrap());
    let mut pico = Breadboard::new(board);
    pico.hold(Line::Dit, Nanos::millis(10));
    pico.wait(Nanos::secs(1));
    pico.hold(Line::Button1, Nanos::millis(50));
    pico.wait(Nanos::secs(2));
    let edges = pico.edges(Line::Key);
    assert!(edges.len() == 2 && (edges[1] - edges[0] - Nanos::millis(80)).abs() < EDGE, "{edges:?}");
}

#[test]
fn firmware_that_uses_what_is_not_modelled_stops_the_run() {
    let mut pico = Breadboard::emulating(&keyer(20.0, ""));
    pico.board.chip.core.regs.r[0] = 0x4003_4000;
    execute(&mut pico, LOAD_R0_FROM_R0);
    let error = pico.board.run_until(pico.now + START_UP, &mut Vec::new()).unwrap_err();
    assert!(error.to_string().contains("read 0x40034000, which is not modelled"), "{error}");
    assert_eq!(error.exit_status(), 3);
}
