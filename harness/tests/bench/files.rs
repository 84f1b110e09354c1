//! Bench files, and the starter file. Every file here is refused before an instrument is opened.

use rstest::rstest;

use crate::common::{Scratch, finish};

const BENCH: &str = "version: 1
limits: {volts: 5 V, amps: 100 mA}
analyzer: {driver: demo}
relays: {driver: lcus, port: no-relays}
supply: {driver: korad, port: no-supply}
wires:
  key: {channel: D0, active: low}
  dit: {channel: D1, active: low, relay: 1}
";

#[rstest]
#[case("version: 1", "version: 2\nlaser: on", "newer than this keyrig")]
#[case("version: 1\n", "", "`version` is missing")]
#[case("limits: {volts: 5 V, amps: 100 mA}\n", "", "needs both `volts` and `amps`")]
#[case("100 mA", "100", "bench.yaml:2: limits.amps: 100 A is out of range")]
#[case("5 V", "nan", "not a number of V")]
#[case("limits:", "limit:", "did you mean `limits`")]
#[case("korad", "corad", "did you mean `korad`")]
#[case("{driver: demo}", "{driver: demo, samplerate: 0}", "analyzer.samplerate: 0 Hz is out of range")]
#[case(", port: no-relays", "", "bench.yaml:4: relays: has no port")]
#[case("no-relays", "no-supply", "is the relays' port too")]
#[case("no-relays", "no-relays, unit: 2", "relays.unit: means nothing to the lcus driver")]
#[case("korad, port: no-supply", "rigol, address: localhost", "has no port number")]
#[case("no-supply", "no-supply, usb_port: 1-3", "supply.usb_port: means nothing to the korad driver")]
#[case("korad, port: no-supply", "rigol, port: no-supply, usb_port: 1-3", "needs exactly one connection")]
#[case("no-supply", "no-supply, cutoff_relay: 1", "relay 1 is also wires.dit.relay")]
#[case("relay: 1", "relay: 0", "bench.yaml:8: wires.dit.relay: the board has relays 1 to 8")]
#[case("relays: {driver: lcus, port: no-relays}\n", "", "the bench has no relay board")]
#[case(
    "port: no-relays",
    "prot: no-relays",
    "bench.yaml:4: relays.prot: means nothing to the lcus driver; did you mean `port`"
)]
#[case("no-relays", "no-relays, count: many", "bench.yaml:4: expected a whole number")]
#[case("no-relays", "no-relays, count: 17", "relays.count: 17 is out of range")]
#[case("no-relays", "no-relays, Port: other", "`Port` is given twice")]
#[case("driver: lcus, ", "", "bench.yaml:4: relays.driver: is missing\n  fix: use one of: dcttech, lcus, modbus")]
#[case("lcus", "korad", "relays.driver: there is no driver `korad`")]
#[case("{driver: demo}", "{}", "analyzer: has no driver")]
#[case("{driver: demo}", "demo", "bench.yaml:3: expected `key: value` pairs")]
#[case("{driver: lcus, port: no-relays}", "lcus", "bench.yaml:4: expected `key: value` pairs")]
#[case("wires:", "host: {port: no-supply}\nwires:", "host.port: is the supply's port too")]
#[case("D1", "d0", "shares channel d0 with key")]
#[case("D0, active: low", "D0", "wires.key: has no polarity")]
#[case("D0, active: low", "D0, active: low, relay: 2", "only paddles and buttons have a relay")]
#[case("  dit:", "  key:", "`key` is given twice")]
#[case("wires:", "meter: {driver: scpi}\nwires:", "bench.yaml:6: meter: needs exactly one connection")]
#[case("wires:", "meter: {driver: scpi, address: localhost}\nwires:", "meter.address: has no port number")]
#[case("wires:", "meter: {driver: scpi, port: no-supply}\nwires:", "a supply's display cannot resolve")]
#[case("wires:", "thermometer: {command: \"read 'x\"}\nwires:", "is not a command line")]
fn a_mistake_is_named_with_its_place_and_its_fix(#[case] from: &str, #[case] to: &str, #[case] words: &str) {
    let scratch = Scratch::new();
    assert!(BENCH.contains(from));
    scratch.write("bench.yaml", BENCH.replace(from, to));
    scratch.keyrig(["doctor", "--bench", "bench.yaml"]).exits(2).says("bench.yaml").says(words).says("fix: ");
}

#[test]
fn an_instrument_that_is_not_there_is_a_fault_of_the_bench() {
    let scratch = Scratch::new();
    scratch.write("bench.yaml", BENCH.replace("no-", &scratch.path("no-").to_string_lossy()));
    scratch.keyrig(["doctor", "--bench", "bench.yaml"]).exits(3).says("no-relays: cannot be opened");
}

#[test]
fn a_starter_file_is_written_but_never_over_another() {
    let scratch = Scratch::new();
    scratch.keyrig(["doctor", "--out", "bench.yaml"]).says("keyrig doctor --bench bench.yaml");
    let starter = std::fs::read_to_string(scratch.path("bench.yaml")).unwrap();
    assert!(starter.contains("driver: fx2lafw"));
    scratch.keyrig(["doctor", "--out", "bench.yaml"]).exits(2).says("exists already");
    scratch.keyrig(["rehearse", "--out", "bench.yaml", "--for", "1s"]).exits(2).says("not a rehearsal's");
    assert_eq!(std::fs::read_to_string(scratch.path("bench.yaml")).unwrap(), starter);
}

#[test]
fn the_udev_rules_travel_in_the_binary() {
    Scratch::new().keyrig(["doctor", "--udev-rules"]).exits(0).says(r#"ATTR{idVendor}=="16c0""#).says("uaccess");
}

#[test]
fn a_run_takes_its_firmware_from_the_environment() {
    let scratch = Scratch::new();
    scratch.write("bench.yaml", BENCH);
    scratch.write("tonight.elf", "not firmware");
    let mut run = scratch.command(["run", "smoke", "--bench", "bench.yaml"]);
    finish(run.env("KEYRIG_FIRMWARE", "tonight.elf")).exits(2).says("tonight.elf: is neither an ELF nor a UF2 file");
}
