//! Captures of other people's keyers, against figures that were worked out from their known text.

use rstest::rstest;

use crate::checks_that;
use crate::common::{Scratch, reference};

const GAPS: [&str; 3] = ["element_gap", "letter_gap", "word_gap"];

#[rstest]
#[case("k3ng-20wpm.vcd", &[], Some(100.2))]
#[case("k3ng-20wpm-open-collector.sr", &[], Some(100.2))]
#[case("k3ng-20wpm-sigrok.csv", &[], Some(100.2))]
#[case("k3ng-45wpm-saleae.csv", &[], None)]
#[case("k3ng-25wpm-weight60.sr", &GAPS, None)]
#[case("k3ng-25wpm-weight70.sr", &[GAPS[0], GAPS[1], GAPS[2], "glitches"], None)]
#[case("k3ng-20wpm-ptt-drops.vcd", &["ptt_drops", GAPS[0], GAPS[1], GAPS[2]], None)]
#[case("uy5dj-cq.vcd", &GAPS, None)]
#[ignore = "needs KEYRIG_REFERENCE"]
fn a_capture_gives_its_text_medians_and_verdict_with_no_flags(
    #[case] file: &str,
    #[case] failing: &[&str],
    #[case] lead_ms: Option<f64>,
) {
    let expected: serde_json::Value =
        serde_json::from_slice(&std::fs::read(reference("keyers/expected.json")).unwrap()).unwrap();
    // The CSV file is the VCD file sampled again.
    let expected = &expected[file.replace("-sigrok.csv", ".vcd")];
    let capture = reference(&format!("keyers/{file}"));
    // A length is known to one sample. The figures are rounded, the lead to a tenth of a millisecond.
    let samples_per_s = Scratch::new().keyrig(["info", &capture, "--json"]).exits(0).json()["samplerate_hz"].as_f64();
    let within = 1e3 / samples_per_s.unwrap_or(f64::INFINITY) + 0.05;
    let result = Scratch::new().keyrig(["analyze", &capture, "--json"]).exits(i32::from(!failing.is_empty())).json();
    assert_eq!(result["text"], expected["text"]);
    assert_eq!(checks_that("fail", &result), failing);
    for kind in ["dit", "dah"].iter().chain(&GAPS) {
        let length = &expected["median_ms"][kind];
        assert!(
            (result["median_ms"][kind].as_f64().unwrap() - length.as_f64().unwrap()).abs() <= within,
            "{kind}: {}",
            result["median_ms"]
        );
    }
    assert!(
        lead_ms.is_none_or(|lead| (result["ptt"]["lead_ms"].as_f64().unwrap() - lead).abs() <= within),
        "{}",
        result["ptt"]
    );
}

#[test]
#[ignore = "needs KEYRIG_REFERENCE"]
fn k3ng_at_45_wpm_really_sends_45_9() {
    let result =
        Scratch::new().keyrig(["analyze", &reference("keyers/k3ng-45wpm-saleae.csv"), "--json"]).exits(0).json();
    assert_eq!(format!("{:.1}", result["wpm"].as_f64().unwrap()), "45.9");
}

#[test]
#[ignore = "needs KEYRIG_REFERENCE"]
fn no_capture_of_a_bus_or_a_time_signal_has_morse_in_it() {
    let expected: serde_json::Value =
        serde_json::from_slice(&std::fs::read(reference("formats/expected.json")).unwrap()).unwrap();
    let files = expected.as_object().unwrap();
    assert!(!files.is_empty());
    for (file, stated) in files {
        let capture = reference(&format!("formats/{file}"));
        let rate: &[&str] = if stated["samplerate"].is_null() { &["--samplerate", "1MHz"] } else { &[] };
        Scratch::new().keyrig([&["analyze", &capture], rate].concat()).exits(3).says("there is no Morse");
    }
}
