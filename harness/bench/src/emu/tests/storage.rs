//! Recording message 1 on the paddles, and cutting the power while the image stores it.

use std::collections::BTreeSet;

use keyrig_core::line::Line;
use keyrig_core::units::{Nanos, Volts};
use keyrig_firmware::layout::{FLASH, SECTOR_BYTES, STORAGE};
use keyrig_formats::keyer_file::KeyerConfig;
use rstest::rstest;

use super::FIRMWARE;
use super::{Breadboard, keyer};
use crate::board::Board;

/// At 60 WPM.
const UNIT: Nanos = Nanos::millis(20);
const CONFIGURED: &str = "...";

fn programmable() -> KeyerConfig {
    KeyerConfig { programmable: true, ..keyer(60.0, "S") }
}

impl Breadboard {
    /// Records one character, up to the press that ends the recording.
    fn record(&mut self, code: &str) {
        self.hold(Line::Button1, Nanos::millis(600));
        self.wait(Nanos::secs(1));
        for element in code.chars() {
            let (paddle, units) = if element == '.' { (Line::Dit, 1.0) } else { (Line::Dah, 3.0) };
            self.hold(paddle, UNIT * 0.5);
            self.wait(UNIT * (units + 0.7));
        }
        self.board.set_contact(Line::Button1, true);
    }

    fn finish_recording(&mut self) {
        self.wait(Nanos::millis(100));
        self.board.set_contact(Line::Button1, false);
        self.wait(Nanos::secs(1));
    }

    /// Message 1 as it is sent after a loss of power.
    fn stored(&mut self) -> String {
        self.board.set_contact(Line::Button1, false);
        self.power_cycle();
        self.changes.clear();
        self.hold(Line::Button1, Nanos::millis(50));
        self.wait(Nanos::secs(1));
        self.edges(Line::Key).chunks(2).map(|mark| if mark[1] - mark[0] < UNIT * 2.0 { '.' } else { '-' }).collect()
    }

    fn storage(&mut self) -> &mut [u8] {
        &mut self.board.chip.flash().bytes_mut()[(STORAGE.start - FLASH.start) as usize..][..STORAGE.len()]
    }
}

#[test]
fn a_recording_survives_a_loss_of_power_and_never_keys() {
    let mut pico = Breadboard::emulating(&programmable());
    assert_eq!(pico.stored(), CONFIGURED);
    pico.changes.clear();
    pico.record("-.-");
    pico.finish_recording();
    assert!(pico.edges(Line::Key).is_empty() && pico.edges(Line::Ptt).is_empty());
    // M, then S.
    assert_eq!(pico.edges(Line::SignalLed).len(), 2 * (2 + 3));
    assert_eq!(pico.stored(), "-.-");

    pico.board.program(&FIRMWARE.image_for(Some(&programmable())).unwrap().with_blank_storage()).unwrap();
    assert_eq!(pico.stored(), CONFIGURED);
}

#[rstest]
fn damaged_storage_gives_the_defaults_and_can_be_written(#[values(false, true)] noise: bool) {
    let mut pico = Breadboard::emulating(&programmable());
    let mut random = fastrand::Rng::with_seed(1);
    pico.storage().fill_with(|| if noise { random.u8(..) } else { 0 });
    assert_eq!(pico.stored(), CONFIGURED);
    pico.record("--");
    pico.finish_recording();
    assert_eq!(pico.stored(), "--");
}

#[test]
fn the_watchdog_waits_for_the_slowest_erase() {
    let mut pico = Breadboard::emulating(&programmable());
    pico.record("--");
    pico.wait(Nanos::millis(20));
    assert!(!pico.board.chip.flash().mapped, "it is erasing");
    // From the W25Q16JV's typical 45 ms to the most that its data sheet allows.
    pico.board.chip.bus.peripherals.stalled_until += Nanos::millis(400 - 45);
    pico.finish_recording();
    assert_eq!(pico.stored(), "--");
}

#[test]
fn a_save_erases_one_sector_and_no_more() {
    let mut pico = Breadboard::emulating(&programmable());
    pico.storage().fill(0);
    // A sector holds four saves.
    for code in [".", "-", "..", "--", ".-"] {
        pico.record(code);
        pico.finish_recording();
    }
    let untouched: Vec<_> = pico.storage().chunks(SECTOR_BYTES).map(|sector| sector == [0; SECTOR_BYTES]).collect();
    assert_eq!(untouched, [false, false, true, true]);
    assert_eq!(pico.stored(), ".-");
}

/// The seventeenth save wraps round the ring, and erases a sector of old values first.
#[rstest]
#[case::first_ever(0)]
#[case::within_a_sector(1)]
#[case::wrapping_round(16)]
fn power_cut_at_any_step_leaves_the_old_message_or_the_new(#[case] earlier_saves: usize) {
    let mut pico = Breadboard::emulating(&programmable());
    let mut old = CONFIGURED;
    for save in 0..earlier_saves {
        old = if save + 1 == earlier_saves { ".-" } else { ["..", "--"][save % 2] };
        pico.record(old);
        pico.finish_recording();
    }
    let before = pico.storage().to_vec();
    pico.power_cycle();

    // Each call of the ROM that changes the flash, counted from the press that ends the recording.
    pico.record("-..-");
    let (pressed, mut steps) = (pico.now, Vec::new());
    while pico.now - pressed < Nanos::millis(100) {
        pico.wait(Nanos::micros(10));
        match (pico.board.chip.flash().mapped, steps.last_mut()) {
            (true, _) => {}
            (false, Some((_, end))) if *end + Nanos::micros(10) == pico.now - pressed => *end = pico.now - pressed,
            (false, _) => steps.push((pico.now - pressed, pico.now - pressed)),
        }
    }
    assert_eq!(steps.len(), if earlier_saves == 1 { 1 } else { 2 }, "an erase if need be, and a write");

    let (mut outcomes, mut torn) = (Vec::new(), 0);
    let after = pico.storage().to_vec();
    let fractions = [-0.02, 0.001, 0.05, 0.12, 0.24, 0.3, 0.6, 0.98, 1.02];
    let cuts = steps.iter().flat_map(|&(start, end)| fractions.map(|fraction| start + (end - start) * fraction));
    for cut in cuts.collect::<BTreeSet<_>>() {
        pico.board.set_supply(Volts(0.0));
        pico.board.set_contact(Line::Button1, false);
        pico.storage().copy_from_slice(&before);
        pico.power_cycle();
        pico.record("-..-");
        pico.wait(cut);
        let stored = pico.stored();
        torn += usize::from(pico.storage() != before && pico.storage() != after);
        outcomes.push(stored);

        pico.record("-");
        pico.finish_recording();
        assert_eq!(pico.stored(), "-", "the save after a cut at {cut}");
    }
    outcomes.dedup();
    assert_eq!(outcomes, [old, "-..-"]);
    // The premise: several cuts fell within a write, and not merely round it.
    assert!(torn >= 3, "only {torn} cuts tore anything");
}
