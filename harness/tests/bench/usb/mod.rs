//! The USB paths: discovery, the FX2's firmware and stream, dcttech and USBTMC, and what goes wrong with them.

mod bench;

use std::fs::File;
use std::sync::{Mutex, PoisonError};

use self::bench::UsbBench;
use crate::rehearsal::{Running, despite_stalls, never_retried, side_by_side};
use crate::runs::{assert_passed, to_a_verdict};

const UDEV: &str = "keyrig doctor --udev-rules";
const FIRMWARE: &str = "apt install sigrok-firmware-fx2lafw";

fn on_the_kit_bench(test: impl Fn(&UsbBench)) {
    static IN_USE: Mutex<()> = Mutex::new(());
    let _turn = IN_USE.lock().unwrap_or_else(PoisonError::into_inner);
    despite_stalls(|| test(&UsbBench::kit()));
}

fn passes(bench: &UsbBench, plan: &str) -> serde_json::Value {
    let run = to_a_verdict(&bench.rehearsal, || bench.keyrig(&format!("run {plan} --bench BENCH --json --out runs")));
    bench.rehearsal.was_always(|state| !state.output_on || state.limit_amps == 0.1 && state.keyer_volts <= 5.0);
    assert_passed(&run);
    run
}

#[test]
fn doctor_and_smoke_pass_on_the_kit_bench() {
    on_the_kit_bench(|bench| {
        let ran = bench.keyrig("doctor --bench BENCH");
        bench.rehearsal.ends_safe();
        ran.exits(0).says("(fx2lafw) at 1000 kHz").says("dcttech USBRelay8").says("No problems (SIMULATED)");
        let firmware = std::fs::metadata("/usr/share/sigrok-firmware/fx2lafw-saleae-logic.fw").unwrap();
        assert!(
            bench.log().contains(&format!("fx2 was given {} bytes\nfx2 is back", firmware.len())),
            "{}",
            bench.log()
        );
        passes(bench, "smoke");
        assert_eq!(bench.log().matches("was given").count(), 1, "firmware that runs is not loaded again");
    });
}

#[test]
fn each_usb_path_works_or_gives_the_right_advice() {
    let cases: [(&str, fn()); _] = [
        ("discovery", discovery_drafts_a_file_even_without_a_tty_class),
        ("usbtmc", smoke_passes_over_usbtmc_and_through_protocol_errors),
        ("errors in mid-run", a_run_goes_on_through_protocol_errors),
        ("no firmware", missing_firmware_is_named),
        ("no permission", a_device_that_may_not_be_opened_needs_the_udev_rules),
        ("no coil supply", a_board_whose_coils_have_no_supply_is_recognised),
    ];
    side_by_side(cases, |(_, case)| case());
}

fn discovery_drafts_a_file_even_without_a_tty_class() {
    let mut bench = UsbBench::with_usbtmc("");
    bench.order("fumble", "dcttech", 1);
    let (ran, bus) = (bench.keyrig("doctor").exits(0), bench.number);
    ran.says(&format!("fx2lafw (0925:3881) in USB port {bus}-1"))
        .says(&format!("relays: {{driver: dcttech, usb_port: \"{bus}-2\"}}"))
        .says(&format!("#supply: {{driver: rigol, usb_port: \"{bus}-3\"}}"));
    assert!(["dcttech fumbled", "fx2 is back"].iter().all(|words| bench.log().contains(words)), "{}", bench.log());
}

fn smoke_passes_over_usbtmc_and_through_protocol_errors() {
    let mut bench = UsbBench::with_usbtmc("");
    let devices = ["fx2", "dcttech", "usbtmc"];
    devices.iter().for_each(|device| bench.order("fumble", device, 2));
    passes(&bench, "smoke");
    assert!(devices.iter().all(|device| bench.log().contains(&format!("{device} fumbled"))), "{}", bench.log());
}

fn a_run_goes_on_through_protocol_errors() {
    let mut bench = UsbBench::with_usbtmc("");
    let mut run = start_until_a_button_is_pressed(&bench, "smoke");
    ["dcttech", "usbtmc"].iter().for_each(|device| bench.order("fumble", device, 2));
    let status = run.status();
    bench.rehearsal.ends_safe();
    let said = bench.rehearsal.read("run.txt");
    never_retried(|| assert_ne!(status, Some(1), "{said}"));
    assert_eq!((status, bench.log().matches("fumbled").count()), (Some(0), 4), "{said}");
}

/// All that the run prints goes to `run.txt`.
fn start_until_a_button_is_pressed(bench: &UsbBench, plan: &str) -> Running {
    let said = File::create(bench.rehearsal.scratch.path("run.txt")).unwrap();
    let mut run = bench.command(&format!("run {plan} --bench BENCH --out runs"));
    let run = Running(run.stdout(said.try_clone().unwrap()).stderr(said).spawn().unwrap());
    bench.rehearsal.wait_for("a pressed button", |rehearsal| {
        rehearsal.states().iter().any(|state| state.keyer_volts > 0.0 && state.closed_relays.contains(&3))
    });
    run
}

fn missing_firmware_is_named() {
    let mut bench = UsbBench::with_usbtmc("");
    bench.has_firmware = false;
    for words in ["doctor", "doctor --bench BENCH", "run smoke --bench BENCH --out runs"] {
        let ran = bench.keyrig(words);
        never_had_power(&bench);
        let ran = ran.exits(3).says(FIRMWARE);
        assert!(!(ran.stdout + &ran.stderr).contains("other programs"));
    }
}

fn a_device_that_may_not_be_opened_needs_the_udev_rules() {
    for device in ["fx2", "dcttech", "usbtmc"] {
        let mut bench = UsbBench::with_usbtmc("");
        bench.order("forbid", device, 0);
        for words in ["doctor", "doctor --bench BENCH"] {
            let ran = bench.keyrig(words);
            never_had_power(&bench);
            // Until a bench file names it, a USBTMC instrument may be nothing to do with keyrig.
            let status = if (device, words) == ("usbtmc", "doctor") { 0 } else { 3 };
            assert!(!ran.exits(status).says(UDEV).stdout.contains(FIRMWARE));
        }
    }
}

fn never_had_power(bench: &UsbBench) {
    never_retried(|| assert!(bench.rehearsal.states().iter().all(|state| !state.output_on)));
}

fn a_board_whose_coils_have_no_supply_is_recognised() {
    let bench = UsbBench::with_usbtmc("--no-coil-supply");
    let ran = bench.keyrig("doctor --bench BENCH");
    bench.rehearsal.comes_to_be_safe("no output", |rehearsal| !rehearsal.state().output_on);
    ran.exits(3).says("no contact moves").says("12 V").says("1 problem");
}

#[test]
fn a_device_that_is_pulled_out_in_mid_run_leaves_the_keyer_without_power() {
    let cases = [
        ("fx2", "ended its capture early", "check its cable"),
        ("dcttech", "relays in USB port", "Take the relay board's power away"),
        ("usbtmc", "has gone", "Switch it off by hand"),
    ];
    side_by_side(cases, |(device, error, advice)| {
        let mut bench = UsbBench::with_usbtmc("");
        let mut run = start_until_a_button_is_pressed(&bench, "certify");
        bench.order("pull", device, 0);
        let rehearsal = &bench.rehearsal;
        rehearsal.comes_to_be_safe("the end of the run", |rehearsal| rehearsal.read("run.txt").contains("fix: "));
        let status = run.status();
        // What has been pulled out stays as it was.
        rehearsal.comes_to_be_safe("a safe bench", |rehearsal| {
            let state = rehearsal.state();
            state.keyer_volts == 0.0
                && (device == "usbtmc" || !state.output_on)
                && (device == "dcttech" || state.closed_relays.is_empty())
        });
        let said = rehearsal.read("run.txt");
        never_retried(|| assert_eq!(status, Some(3), "{said}"));
        assert!(said.contains(error) && said.contains(advice), "{said}");
    });
}

mod slow {
    use super::*;

    #[test]
    #[ignore = "takes minutes of real time"]
    fn all_of_certify_passes_on_the_kit_bench() {
        on_the_kit_bench(|bench| {
            let run = passes(bench, "certify");
            assert_eq!(run["complete"], true, "{}", run["tests"]);
            assert!(!run["notes"].to_string().contains("could not be shown"), "{}", run["notes"]);
        });
    }
}
