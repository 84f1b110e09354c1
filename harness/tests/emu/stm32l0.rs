//! The second board, and the checks of its current.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use rstest::rstest;
use serde_json::Value;

use crate::common::{Ran, Scratch, finish, project};
use crate::{FIRMWARE, UNIT};

static IMAGE: LazyLock<String> = LazyLock::new(|| build(Path::new(&project(""))));

fn build(root: &Path) -> String {
    let built = finish(Command::new(root.join("ci/build-firmware")).args(["--board", "stm32l0"])).exits(0);
    built.stdout.lines().last().unwrap().to_owned()
}

fn run(scratch: &Scratch, plan: &str, firmware: &str, more: &[&str]) -> Ran {
    scratch
        .keyrig(["run", plan, "--bench", "emu", "--firmware", firmware, "--out", "runs", "--json"].iter().chain(more))
}

fn checks<'a>(run: &'a Value, name: &str) -> Vec<&'a Value> {
    run["checks"].as_array().unwrap().iter().filter(|check| check["name"] == name).collect()
}

fn skipped(run: &Value) -> Vec<&str> {
    let tests = run["tests"].as_array().unwrap().iter();
    tests.filter(|test| test["outcome"] == "skipped").map(|test| test["name"].as_str().unwrap()).collect()
}

#[rstest]
fn certify_passes_and_estimates_under_a_microamp_even_with_a_mono_plug(
    #[values("contest", "cq-caller", "five-memory", "push-sender")] preset: &str,
) {
    let run = run(&Scratch::new(), "certify", &IMAGE, &["--keyer", preset]).exits(0).json();
    assert_eq!((&run["complete"], &run["simulated"]), (&true.into(), &true.into()));
    let standby = checks(&run, "standby_current");
    let tests: Vec<&Value> = standby.iter().map(|check| &check["test"]).collect();
    assert_eq!(tests, ["standby current", "standby current with a mono plug"]);
    for check in standby {
        assert!((0.43..1.0).contains(&check["value"].as_f64().unwrap()) && check["unit"] == "µA", "{check}");
        assert!(check["detail"].as_str().unwrap().contains("ESTIMATE"));
    }
    assert_eq!(checks(&run, "keying_current").len(), 1);
}

#[test]
fn a_beacon_passes_though_it_never_stands_by() {
    let run = run(&Scratch::new(), "certify", &IMAGE, &["--keyer", "beacon"]).exits(0).json();
    assert!(run["complete"] == true && checks(&run, "standby_current").is_empty());
}

#[test]
fn a_keyer_without_paddles_is_woken_by_a_button() {
    let scratch = Scratch::new();
    scratch.write("unit.yaml", format!("{UNIT}paddles: none\n"));
    let run = run(&scratch, "certify", &IMAGE, &["--keyer", "unit.yaml", "--only", "standby current"]).exits(0).json();
    assert_eq!(checks(&run, "standby_current").len(), 1);
}

#[test]
fn nightly_passes() {
    let run = run(&Scratch::new(), "nightly", &IMAGE, &[]).exits(0).json();
    let with_no_need_of_a_port: Vec<_> =
        skipped(&run).into_iter().filter(|name| !name.starts_with("a host ")).collect();
    assert_eq!(with_no_need_of_a_port, ["after 32 bits of milliseconds"]);
    assert!(checks(&run, "standby_current").len() >= 4);
}

/// Each seed is another new board, whose RC oscillator is up to 1 % out. The profile allows far less.
#[rstest]
fn a_new_board_is_run_in_before_it_is_judged_and_the_record_says_so(#[values("0", "1", "2")] seed: &str) {
    let scratch = Scratch::new();
    run(&scratch, "nightly", &IMAGE, &["--only", "speeds", "--seed", seed]).exits(0);
    let folder = fs::read_dir(scratch.path("runs")).unwrap().next().unwrap().unwrap().path();
    assert!(fs::read_to_string(folder.join("record.json")).unwrap().contains("before the first test"));
}

/// Each mistake leaves out one line of a copy of the board's source.
#[test]
fn each_mistake_fails_the_standby_current_and_is_named() {
    let mistakes = [
        ("pins.rs", "Flex::new(chip.PA4).set_as_analog();", "floating input PA4"),
        ("mod.rs", "self.pins.pull_up_all_but(closed);", "dah on PB9"),
        ("knob.rs", "self.supply.set_low();", "knob on PC5"),
        ("oscillator.rs", "reset_crystal_and_guard();", "crystal"),
        ("oscillator.rs", "RCC.csr().modify(|w| w.set_lsion(false));", "37 kHz oscillator"),
        ("power.rs", "w.set_ulp(depth == Depth::Standby);", "voltage reference"),
    ];
    let copy = Scratch::new();
    fs::create_dir(copy.path("target")).unwrap();
    let parts = ["Cargo.toml", "ci", "firmware"].map(project);
    finish(Command::new("cp").arg("-Rp").args(parts).arg(copy.path(""))).exits(0);
    // With the HAL as it has been built already, a mistake takes seconds.
    let built = Path::new(&*IMAGE).ancestors().nth(3).unwrap();
    finish(Command::new("cp").arg("-Rp").arg(built).arg(copy.path("target"))).exits(0);

    for (file, line, culprit) in mistakes {
        let file = format!("firmware/stm32l0/src/board/{file}");
        let sound = fs::read_to_string(copy.path(&file)).unwrap();
        assert_eq!(sound.matches(line).count(), 1, "{line}");
        copy.write(&file, sound.replace(line, ""));
        let run = run(&copy, "certify", &build(&copy.path("")), &[]).exits(1).says("too much in standby").json();
        copy.write(&file, sound);

        let failed: Vec<_> =
            run["checks"].as_array().unwrap().iter().filter(|check| check["outcome"] != "pass").collect();
        assert!(!failed.is_empty());
        for check in failed {
            assert_eq!((&check["name"], &check["outcome"]), (&"standby_current".into(), &"fail".into()), "{line}");
            assert!(check["detail"].as_str().unwrap().contains(culprit), "{check}");
        }
    }
}

#[test]
fn a_figure_in_the_configuration_travels_in_the_image_and_takes_the_boards_place() {
    let scratch = Scratch::new();
    scratch.write("unit.yaml", format!("{UNIT}standby_current: 400 nA\n"));
    let said =
        scratch.keyrig(["image", "unit.yaml", "--firmware", &IMAGE, "--out", "unit.elf", "--json"]).exits(0).json();
    assert_eq!((&said["board"], &said["keyer"]["callsign"]), (&"stm32l0".into(), &"N0CALL/P".into()));
    let run = run(&scratch, "certify", "unit.elf", &["--only", "standby current"]).exits(1).json();
    assert_eq!(checks(&run, "standby_current")[0]["max"], 0.4);
}

#[rstest]
#[case::sim(&[])]
#[case::a_pico(&["--bench", "emu", "--firmware", &FIRMWARE])]
fn a_supplys_display_is_never_taken_for_a_meter(#[case] bench: &[&str]) {
    let scratch = Scratch::new();
    // The modelled supply shows 20 mA.
    scratch.write("unit.yaml", format!("{UNIT}standby_current: 50 mA\n"));
    let arguments = ["run", "certify", "--keyer", "unit.yaml", "--out", "runs", "--json"];
    let run = scratch.keyrig(arguments.iter().chain(bench)).says("the bench has no meter").json();
    assert_eq!(skipped(&run), ["standby current", "standby current with a mono plug"]);
    assert!(run["complete"] == false && checks(&run, "standby_current").is_empty());
}

#[test]
fn a_described_keyers_figure_is_checked_too() {
    let scratch = Scratch::new();
    let keyer = "version: 2\nsupply: 3 to 5 V\nwpm: 15\npaddles: iambic_b\nptt_lead: 25 ms\nhand_tail: 690 ms\n";
    // It says that it is asleep after 5 s, when this one's crystal still runs.
    scratch.write("other.yaml", format!("{keyer}standby_current: 1 µA\nstandby_after: 5 s\n"));
    let run = run(&scratch, "certify", &IMAGE, &["--keyer", "other.yaml", "--only", "standby current"]).exits(1).json();
    assert!(checks(&run, "standby_current")[0]["detail"].as_str().unwrap().contains("crystal"));
}

#[rstest]
#[case("standby_current: 1", "give 0.01 uA to 250 mA, with its unit")]
#[case("keying_current: 0 mA", "keying_current is 0 A")]
#[case("standby_current: 1 V", "not a number of A")]
#[case("standby_after: 2 h", "give up to 1 h")]
fn a_figure_that_cannot_be_meant_is_refused(
    #[case] line: &str,
    #[case] words: &str,
    #[values(UNIT, "version: 2\nbased_on: dl4yhf\n")] rest: &str,
) {
    let scratch = Scratch::new();
    scratch.write("keyer.yaml", format!("{rest}{line}\n"));
    scratch.keyrig(["run", "certify", "--keyer", "keyer.yaml"]).exits(2).says("keyer.yaml:").says(words);
}

#[test]
fn it_takes_no_uf2_and_no_image_without_a_reset_vector() {
    let scratch = Scratch::new();
    scratch.keyrig(["image", "--firmware", &IMAGE, "--out", "new.uf2"]).exits(2).says("takes no UF2");
    let mut elf = fs::read(&*IMAGE).unwrap();
    let top_of_ram = 0x2000_5000_u32.to_le_bytes();
    let vectors = elf.windows(4).position(|word| word == top_of_ram).unwrap();
    elf[vectors + 7] = 0x10;
    scratch.write("bad.elf", elf);
    scratch.keyrig(["image", "--firmware", "bad.elf", "--out", "new.elf"]).exits(2).says("reset vector");
}

#[test]
fn an_emulated_rp2040_refuses_it() {
    let bench = project("fixtures/benches/pico.yaml");
    Scratch::new()
        .keyrig(["run", "smoke", "--bench", &bench, "--firmware", &IMAGE])
        .exits(2)
        .says("another kind of chip");
}
