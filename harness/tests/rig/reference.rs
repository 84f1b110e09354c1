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

/// The table of key lines in the folder's README: the exit status, and what the terminal says.
#[rstest]
#[case("stuck-key", &[], 1, "the key is stuck")]
#[case("stuck-ptt", &[], 1, "PTT is stuck")]
#[case("ptt-blip", &[], 1, "40.0 ms with no keying")]
#[case("empty-call", &[], 1, "4.0 s with no keying")]
#[case("word-gaps-16", &[], 1, "word_gap 16 units")]
#[case("farnsworth-one-word", &["--expect", "N0CALL"], 1, "Farnsworth spacing with letters at 20.0 WPM and 5.0 WPM")]
#[case("rf-in-marks", &[], 1, "points at RF")]
#[case("no-lead", &[], 0, "hot switching")]
#[case("uneven-lead", &[], 0, "leads 50.0 and 1600.0")]
#[case("triggered", &["--expect", "N0CALL"], 0, "text     N0CALL\n")]
#[case("window-3s", &[], 0, "text     …L N…\n")]
#[case("starts-mid-letter", &["--expect", "CQ CQ DE N0CALL N0CALL K"], 0, "text     …Q CQ DE N0CALL N0CALL …\n")]
#[case("light-weight", &[], 1, "light weight: every mark is 36.0 ms too short")]
#[case("double-spaces", &[], 1, "half the word gaps")]
#[case("bouncing-dits", &[], 1, "bounces")]
#[case("just-inside", &[], 0, "marginal dit 1.048")]
#[case("full-break-in", &[], 1, "full break-in (QSK): if that is meant, give `--profile break-in`")]
#[case("full-break-in", &["--profile", "break-in"], 0, "PASS")]
#[case("semi-break-in", &[], 1, "semi break-in: if that is meant, give `--profile break-in`")]
#[case("semi-break-in", &["--profile", "break-in"], 0, "PASS")]
#[case("stall-key-up", &["--expect", "CQ TEST N0CALL"], 1, "stalls with the key up at 8.980 s")]
#[case("stall-key-down", &["--expect", "CQ TEST N0CALL"], 1, "stalls with the key down at 3.040 s")]
#[case("dropped-element", &["--expect", "CQ CQ DE N0CALL N0CALL K"], 1, "a dah of letter 8 (`0`) is missing")]
#[case("one-long-mark", &[], 1, "one mark is 40.0 ms too long")]
#[case("first-mark-short", &[], 1, "the first mark of the transmission")]
#[case("first-of-each-word-short", &[], 1, "the first mark of each word")]
#[case("fast-report", &[], 1, "from 28.0 WPM to 43.0 WPM")]
#[case("bug", &[], 1, "looks like a bug")]
#[case("qrss3", &["--wpm", "0.4"], 0, "text     N0CALL\n")]
#[case("national-letters", &["--expect", "Järvi Müller España öl"], 0, "JÄRVI MÜLLER ESPAÑA ÖL")]
#[ignore = "needs KEYRIG_REFERENCE"]
fn a_symptom_from_the_field_is_named(
    #[case] file: &str,
    #[case] flags: &[&str],
    #[case] status: i32,
    #[case] says: &str,
) {
    let capture = reference(&format!("field/{file}.vcd"));
    Scratch::new().keyrig([&["analyze", &capture], flags].concat()).exits(status).says(says);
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
