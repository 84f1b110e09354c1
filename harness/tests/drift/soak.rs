//! The soak step on the simulated bench, and what it leaves on the disk.

use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

use rstest::rstest;
use serde_json::Value;

use crate::assert_near;
use crate::common::{Ran, Scratch, finish};

/// Runs a plan of one soak, as `{for: 1 h}`, with a beacon.
fn soak(scratch: &Scratch, step: &str, flags: &[&str]) -> Ran {
    scratch
        .write("plan.yaml", format!("version: 1\nkeyer: beacon\ntests:\n- name: soak\n  steps:\n  - soak: {step}\n"));
    scratch.keyrig(["run", "plan.yaml", "--json"].iter().chain(flags))
}

fn folder(scratch: &Scratch) -> Option<PathBuf> {
    let entries = std::fs::read_dir(scratch.path("reports")).ok()?;
    entries.map(|entry| entry.unwrap().path()).find(|path| path.is_dir())
}

fn drift(scratch: &Scratch) -> Ran {
    scratch.keyrig(["drift", folder(scratch).unwrap().to_str().unwrap(), "--json"])
}

fn check(run: &Value, name: &str) -> Value {
    run["checks"].as_array().unwrap().iter().find(|check| check["name"] == name).unwrap().clone()
}

#[rstest]
fn a_coefficient_put_into_the_board_is_recovered_within_2_percent(#[values(5.0, 2_000.0)] ppm_per_c: f64) {
    let scratch = Scratch::new();
    let clock = format!("{ppm_per_c}ppm/C");
    soak(&scratch, "{for: 12 h, within: 20 %}", &["--climate", "roof-space", "--clock", &clock]).exits(0);
    let found = drift(&scratch).exits(0).json();
    assert_near(&found["ppm_per_c"], ppm_per_c, 0.02 * ppm_per_c);
    assert_near(&found["lag_s"], 720.0, 30.0);
    assert_eq!(found["simulated"], true);
}

#[test]
fn a_clock_that_ignores_the_heat_is_called_steady() {
    let scratch = Scratch::new();
    let flags = ["--climate", "roof-space", "--clock", "0ppm/C", "--instruments", "noisy"];
    soak(&scratch, "{for: 6 h, max_ppm_per_c: 1}", &flags).exits(0);
    let found = drift(&scratch).exits(0).json();
    assert_eq!((&found["looks_like"], &found["follows_temperature"]), (&"steady".into(), &false.into()));
}

#[rstest]
#[case("crystal", "an AT-cut crystal")]
#[case("watch-crystal", "fastest at 25 °C")]
fn a_crystal_is_known_by_its_curve(#[case] clock: &str, #[case] words: &str) {
    let ran = soak(&Scratch::new(), "{for: 12 h}", &["--climate", "roof-space", "--clock", clock]);
    ran.exits(0).says("looks like a crystal").says(words);
}

#[test]
fn the_built_in_plan_fails_an_rc_clock_in_a_roof_and_says_why() {
    let scratch = Scratch::new();
    let ran = scratch.keyrig(["run", "soak", "--soak-for", "10h", "--climate", "roof-space", "--clock", "rc"]);
    ran.exits(1)
        .says("SIMULATED")
        .says("looks like an RC clock")
        .says("± 1 % below 0.3 °C (extrapolated) and above 50.2 °C");
    let page = std::fs::read_to_string(folder(&scratch).unwrap().join("drift.html")).unwrap();
    assert!(page.contains("SIMULATED") && page.contains("Drift against temperature") && page.len() < 2_000_000);
}

#[test]
fn stepping_the_supply_parts_its_effect_from_the_temperatures() {
    let scratch = Scratch::new();
    let step = "{for: 8 h, volts: [3.0, 3.6, 5.0], within: 10 %, max_ppm_per_v: 100, max_ppm_per_c: 500}";
    let run = soak(&scratch, step, &["--climate", "roof-space", "--clock", "rc"]).exits(1).json();
    assert_eq!(["ppm_per_c", "ppm_per_v"].map(|name| check(&run, name)["outcome"].clone()), ["pass", "fail"]);
    let found = drift(&scratch).exits(0).json();
    assert_near(&found["ppm_per_c"], 400.0, 4.0);
    assert_near(&found["ppm_per_v"], 28_000.0, 280.0);
    assert_eq!(found["looks_like"], "supply");
}

#[test]
fn a_limit_on_what_was_never_varied_does_not_pass() {
    soak(&Scratch::new(), "{for: 5 min, max_ppm_per_c: 10}", &[]).exits(3).says("did not change enough");
}

#[rstest]
#[case::never_sends("{for: 10 min}", &["--fault", "key-open"], 1)]
#[case::stuck_down("{for: 10 min}", &["--fault", "key-shorted"], 1)]
#[case::dies_for_good("{for: 10 min, volts: [3.6, 1.0], dwell: 5 min}", &[], 1)]
#[case::dies_for_a_while("{for: 15 min, volts: [3.6, 1.0], dwell: 5 min}", &[], 1)]
#[case::dies_at_the_very_end("{for: 10 min, volts: [3.6, 1.0], dwell: 560 s}", &[], 3)]
fn a_keyer_that_falls_silent_does_not_pass(#[case] step: &str, #[case] flags: &[&str], #[case] status: i32) {
    let run = soak(&Scratch::new(), step, flags).exits(status).json();
    assert_eq!(check(&run, "longest_silence")["outcome"], if status == 1 { "fail" } else { "inconclusive" });
}

#[test]
fn too_high_a_voltage_is_refused_before_the_soak() {
    let scratch = Scratch::new();
    let ran = soak(&scratch, "{for: 7 d, volts: [3.6, 12]}", &[]).says("12 V");
    assert!(
        [2, 3].contains(&ran.status) && folder(&scratch).is_none_or(|folder| !folder.join("soak.jsonl").exists()),
        "{ran:?}"
    );
}

#[rstest]
#[case::power_cut("-KILL", false)]
#[case::interrupted("-INT", true)]
fn what_was_written_before_the_end_can_be_analysed(#[case] signal: &str, #[case] tidy: bool) {
    let scratch = Scratch::new();
    let mut command =
        scratch.command(["run", "soak", "--soak-for", "300d", "--climate", "roof-space", "--clock", "rc"]);
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let journal = || Some(folder(&scratch)?.join("soak.jsonl"));
    while journal().and_then(|journal| journal.metadata().ok()).is_none_or(|journal| journal.len() < 200_000) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(10));
    }
    finish(Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())])).exits(0);
    assert!(!child.wait().unwrap().success());
    assert_eq!(folder(&scratch).unwrap().join("drift.html").exists(), tidy);

    let mut torn = std::fs::read(journal().unwrap()).unwrap();
    torn.truncate(torn.len() - 20);
    torn.extend([0; 4_096]);
    std::fs::write(journal().unwrap(), torn).unwrap();
    let found = drift(&scratch).exits(0).says("Damaged lines").says("of the 300 d that were planned").json();
    assert_near(&found["ppm_per_c"], 400.0, 8.0);
}

#[test]
fn a_journal_from_a_later_keyrig_is_refused() {
    let scratch = Scratch::new();
    scratch.write("soak.jsonl", "{\"format\":\"keyrig-soak\",\"version\":3}\n");
    scratch.keyrig(["drift", "."]).exits(2).says("soak.jsonl:1: is in version 3");
}
