//! Choosing a probe, and programming the emulated chip through probe-rs.

use keyrig_core::units::Nanos;
use keyrig_firmware::layout::{CONFIGURATION, FLASH, STORAGE};
use keyrig_formats::keyer_file::KeyerConfig;
use probe_rs::probe::list::Accessibility::{self, Accessible, PermissionDenied};
use rp2040_emu::CortexM0Plus;
use rp2040_emu::core::CoreBus;
use rstest::rstest;

use super::debug::{Debugged, Target};
use super::probe::Probes;
use super::{FIRMWARE, START_UP, keyer};
use crate::Flasher;
use crate::emu::chip::Chip;
use crate::emu::flash::Flash;
use crate::emu::rom;
use crate::probe::ProbeFlasher;

const KEY_PIN: u32 = 1 << 2;
const STORAGE_OFFSET: usize = (STORAGE.start - FLASH.start) as usize;

impl Debugged for Chip {
    /// None does.
    const FIRST_PORT: u32 = 0;
    const HAS_RESET_PIN: bool = false;

    fn core(&mut self) -> &mut CortexM0Plus {
        &mut self.core
    }

    fn bus(&mut self) -> &mut impl CoreBus {
        &mut self.bus
    }

    fn now(&self) -> Nanos {
        self.bus.peripherals.now
    }

    fn is_stalled(&self) -> bool {
        self.bus.peripherals.stalled_until > self.now()
    }

    fn run_step(&mut self, end: Nanos) {
        self.step(end);
    }

    fn reset_by_probe(&mut self) {
        self.power_cycle();
    }

    fn unmodelled(&self) -> Option<&str> {
        self.bus.unmodelled.as_deref()
    }

    fn answers(&self) -> bool {
        true
    }

    fn lacks(&self, address: u32) -> bool {
        address < rom::END
    }

    fn erase_byte(&mut self, offset: usize) {
        self.flash().bytes_mut()[offset] = 0xFF;
    }
}

/// Probes on a Pico that is new from the factory.
fn probes(attached: &[(&'static str, Accessibility)]) -> Probes<Chip> {
    let mut chip = Chip::new(Flash::new(fastrand::Rng::with_seed(0)));
    chip.rewire(|wiring| wiring.pwm_watched = false);
    Probes::new(attached, chip)
}

fn sends_a_dit_at(wpm: f64) -> KeyerConfig {
    KeyerConfig { autostart: true, ..keyer(wpm, "E") }
}

/// How long the key is down as the board runs on by itself, to the millisecond.
fn mark_millis(probes: &Probes<Chip>) -> f64 {
    let target = &mut *probes.target.lock().unwrap();
    assert_eq!(target.chip.bus.unmodelled, None);
    assert!(!target.halted, "the board was left stopped");
    let mut levels = target.chip.run_until(target.chip.bus.peripherals.now + START_UP + Nanos::secs(1)).unwrap();
    levels.dedup_by_key(|(_, levels)| *levels & KEY_PIN);
    let [.., (down, _), (up, _)] = levels[..] else { panic!("it never keyed") };
    (up - down).as_millis().round()
}

#[test]
fn a_blank_board_becomes_a_keyer_and_an_update_spares_its_storage() {
    let probes = probes(&[("A", Accessible)]);
    let programmer = probes.find(None).unwrap();
    programmer.program(&FIRMWARE.image_for(Some(&sends_a_dit_at(12.0))).unwrap()).unwrap();
    assert_eq!(mark_millis(&probes), 100.0);

    probes.target.lock().unwrap().chip.flash().bytes_mut()[STORAGE_OFFSET] = 0x42;
    programmer.program(&FIRMWARE.image_for(Some(&sends_a_dit_at(30.0))).unwrap()).unwrap();
    assert_eq!(mark_millis(&probes), 40.0);
    assert_eq!(probes.target.lock().unwrap().chip.flash().bytes()[STORAGE_OFFSET], 0x42);
}

#[test]
fn a_bench_reconfigures_the_keyer_and_blanks_its_storage() {
    let probes = probes(&[("A", Accessible)]);
    let mut flasher = ProbeFlasher::new(probes.find(None).unwrap());
    for (wpm, millis) in [(12.0, 100.0), (30.0, 40.0)] {
        probes.target.lock().unwrap().chip.flash().bytes_mut()[STORAGE_OFFSET] = 0x42;
        flasher.program(&FIRMWARE.image_for(Some(&sends_a_dit_at(wpm))).unwrap().with_blank_storage()).unwrap();
        assert_eq!(mark_millis(&probes), millis);
        assert_eq!(probes.target.lock().unwrap().chip.flash().bytes()[STORAGE_OFFSET], 0xFF);
    }
}

#[rstest]
#[case::unpowered(|target: &mut Target<Chip>| target.powered = false, "no RP2040 answers")]
#[case::faulty_flash(
    |target: &mut Target<Chip>| target.stuck_byte = Some((CONFIGURATION.start - FLASH.start) as usize),
    "the flash does not hold what was written"
)]
fn a_board_that_cannot_be_programmed_is_a_bench_fault(#[case] spoil: fn(&mut Target<Chip>), #[case] cause: &str) {
    let probes = probes(&[("A", Accessible)]);
    spoil(&mut probes.target.lock().unwrap());
    let image = FIRMWARE.image_for(Some(&keyer(20.0, ""))).unwrap();
    let error = probes.find(None).unwrap().program(&image).unwrap_err();
    assert!(error.to_string().contains(cause) && error.exit_status() == 3, "{error}");
}

#[test]
fn a_selector_chooses_among_probes() {
    let probes = probes(&[("A", PermissionDenied), ("B", Accessible)]);
    assert_eq!(probes.find(Some("2E8A:000c:B")).unwrap().name(), "2e8a:000c:B (stand-in)");
}

#[rstest]
#[case(&[], None, 3, "none is attached")]
#[case(&[("A", PermissionDenied)], None, 3, "keyrig doctor --udev-rules")]
#[case(&[("A", Accessible), ("B", Accessible)], None, 2, "there are 2: 2e8a:000c:A (stand-in), 2e8a:000c:B")]
#[case(&[("A", Accessible)], Some("2e8a:000c:B"), 3, "name one that is: 2e8a:000c:A")]
#[case(&[("A", Accessible)], Some("first"), 2, "`first` does not name a probe")]
fn a_probe_that_cannot_be_chosen_is_explained(
    #[case] attached: &[(&'static str, Accessibility)],
    #[case] selector: Option<&str>,
    #[case] status: u8,
    #[case] words: &str,
) {
    let error = probes(attached).find(selector).err().unwrap();
    assert!(error.to_string().contains(words) && error.exit_status() == status, "{error}");
}
