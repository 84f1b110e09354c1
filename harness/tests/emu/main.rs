//! The image that ships: personalising it, flashing it and testing it, as a user would.

#[path = "../common/mod.rs"]
mod common;
mod flash;
mod image;
mod runs;
mod stm32l0;

use std::process::Command;
use std::sync::LazyLock;

/// The file that KEYRIG_FIRMWARE names, or else a fresh build.
static FIRMWARE: LazyLock<String> = LazyLock::new(|| {
    std::env::var("KEYRIG_FIRMWARE").unwrap_or_else(|_| {
        let built = common::finish(&mut Command::new(common::project("ci/build-firmware"))).exits(0);
        built.stdout.lines().last().unwrap().to_owned()
    })
});

const UNIT: &str = "version: 1\npreset: five-memory\ncallsign: N0CALL/P\nwpm: 27\n";

/// A folder with `unit.yaml`, and the images named, each made from it.
fn scratch_with(images: &[&str]) -> common::Scratch {
    let scratch = common::Scratch::new();
    scratch.write("unit.yaml", UNIT);
    for image in images {
        scratch.keyrig(["image", "unit.yaml", "--firmware", &FIRMWARE, "--out", image]).exits(0);
    }
    scratch
}

fn sha256sum(path: impl AsRef<std::ffi::OsStr>) -> String {
    common::finish(Command::new("sha256sum").arg(path)).exits(0).stdout[..64].to_owned()
}
