//! Synthetic captures of the symptoms that users have reported, from `fixtures/captures/field`.

use rstest::rstest;

use crate::common::{Scratch, project};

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
fn a_symptom_from_the_field_is_named(
    #[case] file: &str,
    #[case] flags: &[&str],
    #[case] status: i32,
    #[case] says: &str,
) {
    let capture = project(&format!("fixtures/captures/field/{file}.vcd"));
    Scratch::new().keyrig([&["analyze", &capture], flags].concat()).exits(status).says(says);
}
