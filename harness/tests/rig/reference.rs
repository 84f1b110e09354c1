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
    let (expected, within) =
        if file.ends_with("sigrok.csv") { (&expected["k3ng-20wpm.vcd"], 1.0) } else { (&expected[file], 0.1) };
    let result = Scratch::new()
        .keyrig(["analyze", &reference(&format!("keyers/{file}")), "--json"])
        .exits(i32::from(!failing.is_empty()))
        .json();
    assert_eq!(result["text"], expected["text"]);
    assert_eq!(checks_that("fail", &result), failing);
    for (kind, length) in expected["median_ms"].as_object().unwrap() {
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
    let result = Scratch::new().keyrig(["analyze", &reference("keyers/k3ng-45wpm-saleae.csv"), "--json"]).json();
    assert_eq!(format!("{:.1}", result["wpm"].as_f64().unwrap()), "45.9");
}
