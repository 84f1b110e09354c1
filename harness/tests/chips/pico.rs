//! The image that ships, on an RP2040 whose peripherals others wrote.

use std::process::Command;

use crate::common::{Scratch, finish, project};
use crate::keyers::{rewire, run_steps};

/// A folder with the shipped bench file as `bench.yaml`, and `keyer.uf2` made as a release makes it.
pub fn scratch() -> Scratch {
    let scratch = Scratch::new();
    let elf = std::env::var("KEYRIG_FIRMWARE").unwrap_or_else(|_| {
        finish(&mut Command::new(project("ci/build-firmware"))).exits(0).stdout.lines().last().unwrap().to_owned()
    });
    scratch.keyrig(["image", "--firmware", &elf, "--out", "keyer.uf2"]).exits(0);
    std::fs::copy(project("fixtures/benches/pico.yaml"), scratch.path("bench.yaml")).unwrap();
    rewire(&scratch, "  pins:", "  firmware: keyer.uf2\n  pins:");
    scratch
}

#[test]
fn the_shipped_uf2_is_certified_on_rp2040js() {
    let scratch = scratch();
    let result = scratch.keyrig(["run", "certify", "--bench", "bench.yaml", "--json"]).exits(0).json();
    let sum = finish(Command::new("sha256sum").arg(scratch.path("keyer.uf2"))).stdout;
    assert_eq!((&result["complete"], &result["simulated"]), (&true.into(), &true.into()));
    assert_eq!(result["firmware_sha256"], sum[..64]);
    assert!(
        std::fs::read_to_string(scratch.path(result["report"].as_str().unwrap())).unwrap().contains("rp2040js 1.4.3")
    );
}

#[test]
fn with_its_key_line_upside_down_it_fails() {
    let scratch = scratch();
    rewire(&scratch, "GP2, active: high", "GP2, active: low");
    scratch.keyrig(["run", "smoke", "--bench", "bench.yaml"]).exits(1);
}

#[test]
fn it_keeps_a_recording_through_a_power_cycle_and_can_be_reprogrammed() {
    let scratch = scratch();
    scratch.write(
        "plan.yaml",
        "version: 1\ntests:\n\
        - {name: kept, steps: [record: {button: 1, text: SOS}, power_cycle, play: 1, expect: [text: SOS]]}\n\
        - {name: anew, configure: {wpm: 31, messages: {1: PARIS}}, steps: [play: 1, expect: [text: PARIS, wpm: 31]]}\n\
        - {name: knob, configure: {knob: 10 to 40}, steps: [knob: 50 %, wait: 1 s, play: 1, expect: [wpm: 25]]}",
    );
    let result = scratch.keyrig(["run", "plan.yaml", "--bench", "bench.yaml", "--json"]).exits(0).json();
    assert_eq!(result["complete"], true);
}

/// Without its label the image is anybody's.
#[test]
fn other_firmware_is_run_as_it_is_and_never_reprogrammed() {
    let scratch = scratch();
    let mut uf2 = std::fs::read(scratch.path("keyer.uf2")).unwrap();
    let label = uf2.chunks(512).position(|block| block[32..].starts_with(b"KRIM")).unwrap();
    uf2[label * 512 + 32] = 0;
    scratch.write("keyer.uf2", uf2);
    let dit = "forget, hold: {contacts: [dit], for: 40 ms}, wait: 1 s, expect: [marks: {min: 1, max: 1}]";
    run_steps(&scratch, dit, &[]).exits(0);
    scratch.write("plan.yaml", format!("version: 1\ntests: [{{name: a, configure: {{wpm: 31}}, steps: [{dit}]}}]"));
    scratch.keyrig(["run", "plan.yaml", "--bench", "bench.yaml", "--json"]).says("cannot reprogram");
}

#[test]
fn it_has_no_eeprom_and_no_pin_30() {
    let scratch = scratch();
    rewire(&scratch, "  pins:", "  eeprom: eeprom.bin\n  pins:");
    scratch.keyrig(["doctor", "--bench", "bench.yaml"]).exits(2).says("this chip has no EEPROM");
    rewire(&scratch, "GP15", "GP30");
    scratch.keyrig(["doctor", "--bench", "bench.yaml"]).exits(2).says("has no pin GP30");
}

#[test]
fn a_missing_rp2040js_gets_the_line_that_installs_it() {
    let scratch = scratch();
    let mut run = scratch.command(["run", "smoke", "--bench", "bench.yaml"]);
    let line = format!("fix: npm install --prefix '{}' rp2040js@1.4.3 && pip install", scratch.path("a b").display());
    finish(run.env("KEYRIG_CACHE", "a b").env_remove("NODE_PATH")).exits(3).says(&line);
}
