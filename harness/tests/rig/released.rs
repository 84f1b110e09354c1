//! What users stored with the first release opens whole, and means what it meant.

use std::path::Path;

use keyrig_bench::BenchFile;
use keyrig_core::line::Line;
use keyrig_formats::run_folder::RunFolder;
use serde_json::Value;

use crate::common::{Scratch, project};

fn v1(name: &str) -> String {
    project(&format!("fixtures/released/v1/{name}"))
}

fn stored_record() -> Value {
    serde_json::from_slice(&std::fs::read(v1("run/record.json")).unwrap()).unwrap()
}

/// Later releases may add to what was stored, and take nothing away.
#[track_caller]
fn assert_holds(now: &Value, stored: &Value, path: &str) {
    match stored {
        Value::Object(fields) => {
            fields.iter().for_each(|(key, stored)| assert_holds(&now[key], stored, &format!("{path}.{key}")));
        }
        Value::Array(items) => {
            assert_eq!(now.as_array().map(Vec::len), Some(items.len()), "{path}");
            items.iter().enumerate().for_each(|(at, stored)| assert_holds(&now[at], stored, &format!("{path}[{at}]")));
        }
        _ => assert_eq!(now, stored, "{path}"),
    }
}

/// Every stored check is made again, with the same limits and outcome, and a value within `share` of its own.
#[track_caller]
fn assert_has_the_stored_checks(result: &Value, share: f64) {
    let stored = stored_record();
    let mut compared = 0;
    for test in stored["tests"].as_array().unwrap() {
        for was in test["checks"].as_array().unwrap() {
            let is_it = |check: &&Value| check["test"] == test["name"] && check["name"] == was["name"];
            let now = result["checks"].as_array().unwrap().iter().find(is_it).unwrap_or_else(|| panic!("no {was}"));
            assert!(["min", "max", "unit", "outcome"].iter().all(|key| now[key] == was[key]), "{now} was {was}");
            let [new, old] = [now, was].map(|check| check["value"].as_f64().unwrap());
            assert!((new - old).abs() <= share * old.abs().max(1.0), "{now} was {was}");
            compared += 1;
        }
    }
    assert_eq!(compared, 21);
}

#[test]
fn a_record_is_read_with_nothing_lost() {
    let record = RunFolder::open(Path::new(&v1("run"))).read_record().unwrap();
    assert_holds(&serde_json::to_value(record).unwrap(), &stored_record(), "record");
}

#[test]
fn its_captures_are_judged_again_to_the_same_values() {
    let result =
        Scratch::new().keyrig(["report", &v1("run"), "--profile", &v1("profile.yaml"), "--out", ".", "--json"]);
    assert_has_the_stored_checks(&result.exits(0).json(), 1e-6);
}

#[test]
fn a_plan_with_its_keyer_file_and_profile_gives_the_same_checks() {
    let scratch = Scratch::new();
    let result = scratch.keyrig(["run", &v1("plan.yaml"), "--json"]).exits(0).json();
    assert_has_the_stored_checks(&result, 1e-3);
    let record = std::fs::read(crate::folder_of(&scratch, &result).join("record.json")).unwrap();
    let (record, stored): (Value, Value) = (serde_json::from_slice(&record).unwrap(), stored_record());
    for part in ["keyer", "profile"] {
        assert_holds(&record[part], &stored[part], part);
    }
}

#[test]
fn a_run_serves_as_a_baseline_with_none_of_its_checks_left_out() {
    let scratch = Scratch::new();
    let result = scratch.keyrig(["run", &v1("plan.yaml"), "--baseline", &v1("run"), "--json"]).exits(0).json();
    let run = crate::folder_of(&scratch, &result).display().to_string();
    assert_eq!(scratch.keyrig(["compare", &v1("run"), &run, "--json"]).exits(0).json()["compared"], 21);
}

#[test]
fn a_bench_file_is_read() {
    let file = BenchFile::load(Path::new(&v1("bench.yaml"))).unwrap();
    assert_eq!((file.name().as_str(), file.keyer.as_deref()), ("Nightly bench", Some("keyer.yaml")));
    assert_eq!(file.flasher.as_ref().unwrap().probe.as_deref(), Some("2e8a:000c"));
    assert_eq!(file.watched(), [&Line::OUTPUTS[..], &Line::CONTACTS, &[Line::Pps]].concat());
}

#[test]
fn a_soak_journal_gives_the_coefficient_that_was_modelled() {
    let found = Scratch::new().keyrig(["drift", &v1("soak.jsonl"), "--out", ".", "--json"]).exits(0).json();
    let [low, high] = [0, 1].map(|end| found["ppm_per_c_interval"][end].as_f64().unwrap());
    assert!(found["follows_temperature"] == true && (low..=high).contains(&250.0), "{found}");
    // A coefficient is to be recovered within 2 %.
    assert!((found["ppm_per_c"].as_f64().unwrap() / 250.0 - 1.0).abs() < 0.02, "{found}");
}

#[test]
fn an_image_knows_its_configuration_and_runs() {
    let scratch = Scratch::new();
    let copied = scratch.keyrig(["image", "--firmware", &v1("image.uf2"), "--out", "copy.uf2", "--json"]).exits(0);
    assert_holds(&copied.json()["keyer"], &stored_record()["keyer"], "keyer");
    assert_eq!(std::fs::read(scratch.path("copy.uf2")).unwrap(), std::fs::read(v1("image.uf2")).unwrap());
    let result = scratch.keyrig(["run", &v1("plan.yaml"), "--bench", "emu", "--firmware", &v1("image.uf2"), "--json"]);
    assert_has_the_stored_checks(&result.exits(0).json(), 1e-2);
}
