//! Who gets a certificate, and that it is one page.

use serde_json::{Value, json};

use crate::browser;
use crate::common::Scratch;
use crate::stored::{Stored, checks, in_order};

/// No hardware is needed to test the page: the record of a simulated run is made to look like a real one.
fn as_if_real(record: &mut Value) {
    (record["simulated"], record["bench"]["simulated"]) = (false.into(), false.into());
    record["bench"]["firmware_sha256"] = "5f".repeat(32).into();
}

#[test]
fn only_a_real_complete_pass_with_a_serial_is_certified() {
    let scratch = Scratch::new();
    let run = Stored::make(&scratch, "out", &["run", "smoke", "--serial", "K-7"], 0);
    assert!(!run.has("certificate.html"));
    in_order(&run.read("specimen.html"), &["<body>", "SPECIMEN", "not a certificate", "K-7", "SIMULATED"]);

    let objections = [
        ("/simulated", json!(true)),
        ("/bench/simulated", json!(true)),
        ("/complete", json!(false)),
        ("/serial", json!(null)),
        ("/serial", json!(" ")),
        ("/verdict", json!("inconclusive")),
        ("/verdict", json!("fail")),
        ("/error", json!("interrupted")),
        ("/rejudged_from", json!("another run")),
        ("/job", json!("analysis")),
        ("/tests/0/checks/0/outcome", json!("inconclusive")),
        ("/tests", json!([])),
    ];
    let copy = scratch.path("copy");
    for (field, value) in objections {
        let real = run.changed(&copy, as_if_real);
        real.report_again(&scratch);
        assert!(real.has("certificate.html") && !real.has("specimen.html"));
        real.changed(&copy, |record| *record.pointer_mut(field).unwrap() = value).report_again(&scratch);
        assert!(!real.has("certificate.html"), "{field}");
    }
}

#[test]
fn the_certificate_is_one_page_on_a4_and_on_letter_and_shows_the_worst_case() {
    let scratch = Scratch::new();
    let run = Stored::make(&scratch, "out", &["run", "certify", "--serial", "K-7"], 0);
    run.changed(&run.0, |record| {
        as_if_real(record);
        checks(record).filter(|check| check["name"] == "dah_ratio").nth(1).unwrap()["value"] = 3.125.into();
    });
    run.report_again(&scratch).exits(0);
    let sheets = browser::sheets(&scratch, &run.read("certificate.html"), "A4");
    assert_eq!(sheets.len(), 1);
    let contents = [
        "Test certificate",
        "K-7",
        "Dah ratio",
        "3.125",
        "2.85 to 3.15",
        "Supply",
        "Measured",
        "Tested as",
        "5f5f",
        "Analyzer",
    ];
    in_order(&sheets[0], &contents);

    // Far more than a page could hold, on the shorter paper.
    run.changed(&run.0, |record| {
        let long = "W0 MWM ".repeat(60);
        for field in ["/serial", "/name", "/bench/name", "/profile/name", "/keyer/callsign", "/keyer/preset"] {
            *record.pointer_mut(field).unwrap() = long.as_str().into();
        }
        record["keyer"]["messages"] = json!({"1": long, "2": long, "3": long, "4": long, "5": long});
        record["bench"]["instruments"] = json!(vec![json!({"role": "analyzer", "identity": long}); 6]);
        checks(record).enumerate().for_each(|(index, check)| check["name"] = format!("measurement{index}").into());
        let skipped = |index| json!({"name": format!("test {index}"), "conditions": {}, "outcome": "skipped", "attempts": 0, "checks": []});
        record["tests"].as_array_mut().unwrap().extend((0..100).map(skipped));
    });
    run.report_again(&scratch).exits(0);
    let sheets = browser::sheets(&scratch, &run.read("certificate.html"), "Letter");
    assert_eq!(sheets.len(), 1);
    in_order(&sheets[0], &["Not tested", "Signature"]);
}

#[test]
fn a_certificate_prints_what_was_measured_and_not_what_was_declared() {
    let scratch = Scratch::new();
    // The simulated keyer sends at 15 WPM with a ratio of 3, which this is just near enough to.
    scratch
        .write("unit.yaml", "{version: 2, supply: 4 V, wpm: 15.2, dah_ratio: 3.07, paddles: iambic_b, latency: 30 ms}");
    let result = scratch.keyrig(["run", "certify", "--keyer", "unit.yaml", "--serial", "1", "--json"]).exits(0).json();
    let page = scratch.path(result["report"].as_str().unwrap()).with_file_name("specimen.html");
    let sheets = browser::sheets(&scratch, &std::fs::read_to_string(page).unwrap(), "A4");
    in_order(&sheets[0], &["Not tested", "the keyer has no message 1", "Measured", "Dah ratio 3.00"]);
    assert!(!sheets[0].contains("15.2 WPM") && !sheets[0].contains("3.07"), "{}", sheets[0]);
}
