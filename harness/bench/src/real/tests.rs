//! A device that the bench has never heard of, from its bench file to its shutdown.

use std::path::PathBuf;

use keyrig_core::error::{Error, Result};
use keyrig_core::line::Line;
use keyrig_core::units::{Celsius, Nanos, Volts};
use rstest::rstest;

use crate::drivers::entry::Role;
use crate::drivers::relay_board::Relays;
use crate::drivers::test_device::TestDevice;
use crate::{Bench, BenchFile, Purpose, doctor, open_instruments};

const BENCH: &str = "version: 1
limits: {volts: 5 V, amps: 100 mA}
analyzer: {driver: test, port: device}
relays: {driver: test}
supply: {driver: test}
thermometer: {driver: test, every: 1 s}
host: {driver: test}
wires:
  key: {channel: KEY, active: high}
  dit: {channel: DIT, active: high, relay: 1}
";

/// The folder only gives each test's device a port of its own.
fn plugged_in(text: &str) -> (Result<BenchFile>, TestDevice) {
    let folder: PathBuf = tempfile::tempdir().unwrap().path().into();
    (BenchFile::parse(&folder.join("bench.yaml"), text), TestDevice::plug_into(&folder.join("device")))
}

fn open(text: &str, purpose: Purpose) -> (Box<dyn Bench>, TestDevice) {
    let (file, device) = plugged_in(text);
    (open_instruments(&file.unwrap(), purpose).unwrap(), device)
}

fn wait_for_the_alarm(bench: &mut dyn Bench) -> Error {
    bench.wait_until(bench.now() + Nanos::secs(30)).unwrap_err()
}

#[test]
fn one_device_fills_five_roles_and_is_opened_once() {
    let (mut bench, device) = open(BENCH, Purpose::Test);
    let roles: Vec<_> = bench.info().instruments.into_iter().map(|instrument| instrument.role).collect();
    assert_eq!(roles, ["analyzer", "relays", "supply", "host port", "thermometer"]);
    assert!(bench.info().simulated);
    bench.supply().unwrap().power(Volts(3.3)).unwrap();
    assert_eq!(bench.supply().unwrap().read().unwrap().unwrap().volts, Volts(3.3));
    assert_eq!(bench.thermometer().unwrap().temperature().unwrap(), Celsius(21.5));
    let port = bench.host_port().unwrap();
    port.set_open(true).and_then(|()| port.write(b"K")).unwrap();
    assert!(matches!(port.take_replies().unwrap()[..], [(_, b'K')]));
    drop(bench);
    let state = device.state();
    assert_eq!((state.openings, state.is_on), (1, false));
}

#[test]
fn the_options_of_one_device_stand_in_its_first_entry() {
    let (file, _) = plugged_in(&BENCH.replace("supply: {driver: test}", "supply: {driver: test, port: other}"));
    assert!(file.unwrap_err().to_string().contains("bench.yaml:5: supply.port: means nothing here"));
}

/// Returns the moment asked for, the time when the order returned, and the moment of the edge.
fn close_the_dit_in_a_second(text: &str) -> [Nanos; 3] {
    let (mut bench, _) = open(text, Purpose::Test);
    bench.analyzer().start(&[Line::Dit]).unwrap();
    let moment = bench.now() + Nanos::secs(1);
    bench.contacts().unwrap().set_at(moment, &[(Line::Dit, true)]).unwrap();
    let returned = bench.now();
    bench.wait_until(moment + Nanos::millis(500)).unwrap();
    [moment, returned, bench.analyzer().stop().unwrap().channels[0].edges[0]]
}

#[test]
fn a_device_with_a_clock_is_told_ahead_and_moves_on_the_nanosecond() {
    // A computer that stalls for the whole lead is late, as it would be with a real device.
    let is_exact = |[moment, returned, edge]: [Nanos; 3]| returned < moment && edge == moment;
    assert!((0..5).any(|_| is_exact(close_the_dit_in_a_second(BENCH))));
}

#[test]
fn a_device_without_a_clock_is_told_when_the_moment_has_come() {
    let [moment, returned, edge] = close_the_dit_in_a_second(&BENCH.replace("port: device", "port: device, clock: no"));
    assert!(returned >= moment && edge > moment, "{moment} {returned} {edge}");
}

#[test]
fn the_watchdog_cuts_the_power_of_a_keyer_that_stays_down() {
    let (mut bench, device) = open(&BENCH.replace("100 mA", "100 mA, key_down: 1 s"), Purpose::Test);
    bench.supply().unwrap().power(Volts(3.3)).unwrap();
    bench.contacts().unwrap().set(&[(Line::Dit, true)]).unwrap();
    assert!(matches!(wait_for_the_alarm(bench.as_mut()), Error::PowerCut(_)));
    // The bench is still open, so this is the watchdog's doing.
    let is_safe = |_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        let state = device.state();
        !state.is_on && state.relays == Relays::OPEN
    };
    assert!((0..3_000).any(is_safe) && !bench.has_lost_analyzer());
}

#[rstest]
fn the_analyzer_is_lost_whichever_of_its_parts_finds_out(#[values(Role::Analyzer, Role::Relays)] part: Role) {
    let (mut bench, device) = open(BENCH, Purpose::Test);
    assert!(!bench.has_lost_analyzer());
    device.state().fails_as = Some(part);
    assert_eq!(wait_for_the_alarm(bench.as_mut()).exit_status(), 3);
    assert!(bench.has_lost_analyzer());
}

#[test]
fn a_contact_that_does_not_move_is_a_fault_but_no_lost_analyzer() {
    let (mut bench, _) = open(&BENCH.replace("relay: 1", "relay: 2"), Purpose::Test);
    bench.supply().unwrap().power(Volts(3.3)).unwrap();
    let moment = bench.now() + Nanos::millis(200);
    bench.contacts().unwrap().set_at(moment, &[(Line::Dit, true)]).unwrap();
    assert!(wait_for_the_alarm(bench.as_mut()).to_string().contains("did not see the dit contact close"));
    assert!(!bench.has_lost_analyzer());
}

#[test]
fn listening_switches_nothing() {
    let (file, device) = plugged_in(BENCH);
    device.state().is_on = true;
    let mut bench = open_instruments(&file.unwrap(), Purpose::Listen).unwrap();
    assert!(bench.supply().is_none() && bench.contacts().is_none() && bench.host_port().is_none());
    drop(bench);
    assert!(device.state().is_on);
}

#[test]
fn the_doctor_times_its_contacts() {
    let (file, device) = plugged_in(&BENCH.replace("host: {driver: test}\n", ""));
    let diagnosis = doctor::examine(&file.unwrap(), None, None).unwrap();
    assert_eq!((diagnosis.problems(), diagnosis.contacts.len()), (0, 1), "{diagnosis}");
    assert!(!device.state().is_on);
}
