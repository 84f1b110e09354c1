//! The real bench, through the real command. No hardware is needed: the instruments are stand-ins.

#[path = "../common/mod.rs"]
mod common;

mod files;

#[cfg(feature = "sigrok")]
mod doctor;
#[cfg(feature = "sigrok")]
mod rehearsal;
#[cfg(feature = "sigrok")]
mod runs;
#[cfg(feature = "sigrok")]
mod safety;

#[cfg(not(feature = "sigrok"))]
#[test]
fn a_build_without_libsigrok_says_how_to_get_it() {
    let ran = common::Scratch::new().keyrig(["doctor", "--bench", &common::project("fixtures/benches/demo.yaml")]);
    ran.exits(2).says("apt install libsigrok-dev").says("--features sigrok");
}
