//! Builds the small keyers of fixtures/chips, good or bad, and puts each on its bench.

use std::process::Command;

use crate::common::{Ran, Scratch, finish, project};

/// One of the keyers in fixtures/chips. Its source says how it behaves, and lists its bad builds.
#[derive(Debug, Clone, Copy)]
pub enum Keyer {
    Avr,
    Pic,
}

impl Keyer {
    /// A folder with `keyer.hex`, built with `defines`, and `bench.yaml`, which names that firmware and
    /// keeps its EEPROM in `eeprom.bin`. The AVR's has `keyer.elf` too.
    pub fn built(self, defines: &[&str]) -> Scratch {
        let scratch = Scratch::new();
        let tool = |name: &str, arguments: &[&str], defines: &[&str]| {
            let defines = defines.iter().flat_map(|define| ["-D", define]);
            finish(Command::new(name).args(defines).args(arguments).current_dir(scratch.path(""))).exits(0);
        };
        let wiring = match self {
            Self::Avr => {
                let source = project("fixtures/chips/avr-keyer.c");
                tool("avr-gcc", &["-mmcu=atmega328p", "-Os", "-Wall", "-Werror", &source, "-o", "keyer.elf"], defines);
                tool("avr-objcopy", &["-O", "ihex", "keyer.elf", "keyer.hex"], &[]);
                "fixtures/chips/avr-keyer.yaml"
            }
            Self::Pic => {
                tool("gpasm", &["-o", "keyer.hex", &project("fixtures/chips/pic-keyer.asm")], defines);
                "fixtures/chips/pic-keyer.yaml"
            }
        };
        let wiring = std::fs::read_to_string(project(wiring)).unwrap();
        scratch.write("bench.yaml", wiring + "  firmware: keyer.hex\n  eeprom: eeprom.bin\n");
        scratch
    }
}

/// What the chip's EEPROM held when it last lost power. `doctor` is enough to make the file.
pub fn eeprom(scratch: &Scratch) -> Vec<u8> {
    std::fs::read(scratch.path("eeprom.bin")).unwrap()
}

/// Changes a part of `bench.yaml`, which must be there.
pub fn rewire(scratch: &Scratch, from: &str, to: &str) {
    let bench = std::fs::read_to_string(scratch.path("bench.yaml")).unwrap();
    assert!(bench.contains(from), "no `{from}` in\n{bench}");
    scratch.write("bench.yaml", bench.replacen(from, to, 1));
}

/// Runs one test of these steps on `bench.yaml`, with exact instruments, and keeps the run in `runs`.
pub fn run_steps(scratch: &Scratch, steps: &str, flags: &[&str]) -> Ran {
    scratch.write("plan.yaml", format!("version: 1\nvolts: 5\ntests: [{{name: steps, steps: [{steps}]}}]"));
    let usual = ["run", "plan.yaml", "--bench", "bench.yaml", "--instruments", "ideal", "--out", "runs", "--json"];
    scratch.keyrig(usual.iter().chain(flags))
}
