//! The real bench, through the real command. No hardware is needed: the instruments are stand-ins.

#[path = "../common/mod.rs"]
mod common;

mod files;

#[cfg(feature = "sigrok")]
mod doctor;
#[cfg(feature = "sigrok")]
mod meter;
#[cfg(feature = "sigrok")]
mod rehearsal;
#[cfg(feature = "sigrok")]
mod runs;
#[cfg(feature = "sigrok")]
mod safety;
#[cfg(feature = "sigrok")]
mod soak;
#[cfg(all(feature = "sigrok", target_os = "linux"))]
mod usb;
#[cfg(all(feature = "sigrok", target_os = "linux"))]
mod winkeyer;

#[cfg(feature = "sigrok")]
#[test]
fn a_stall_excuses_any_failure_but_one_of_safety() {
    use std::panic::catch_unwind;

    let stall = std::time::Duration::from_secs(5);
    let ordinary = catch_unwind(|| panic!("a reply came late")).unwrap_err();
    let of_safety = catch_unwind(|| rehearsal::never_retried(|| panic!("the supply is still on"))).unwrap_err();
    assert!(rehearsal::may_be_retried(&*ordinary, stall) && !rehearsal::may_be_retried(&*ordinary, stall / 100));
    assert!(!rehearsal::may_be_retried(&*of_safety, stall));
}

#[cfg(not(feature = "sigrok"))]
#[test]
fn a_build_without_libsigrok_says_how_to_get_it() {
    let ran = common::Scratch::new().keyrig(["doctor", "--bench", &common::project("fixtures/benches/demo.yaml")]);
    ran.exits(2).says("apt install libsigrok-dev").says("--features sigrok");
}
