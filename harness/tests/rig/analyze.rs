//! `keyrig analyze`.

use rstest::rstest;

use crate::common::{Scratch, project};
use crate::keying::Keying;
use crate::{checks_that, folder_of};

fn scratch_with(keying: Keying) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("k.vcd", keying.vcd());
    scratch
}

#[test]
fn the_json_has_the_figures_and_null_for_what_was_not_seen() {
    let scratch = scratch_with(Keying { code: ".--. .- .-. .. ...", ..Keying::PERFECT });
    let result = scratch.keyrig(["analyze", "k.vcd", "--json"]).exits(0).json();
    assert_eq!(
        (&result["verdict"], &result["text"], &result["wpm"]),
        (&"pass".into(), &"PARIS PARIS".into(), &20.0.into())
    );
    assert_eq!(
        result["median_ms"],
        serde_json::json!({"dit": 60.0, "dah": 180.0, "element_gap": 60.0, "letter_gap": 180.0, "word_gap": null})
    );
    assert_eq!(result["ptt"], serde_json::json!({"lead_ms": 100.0, "tail_ms": 200.0}));
    assert!(
        scratch.keyrig(["analyze", "k.vcd", "--ptt", "none", "--json"]).exits(0).json().get("ptt").unwrap().is_null()
    );
}

#[rstest]
#[case("a", "b", "iambic_a", "<HH> 0 K A")]
#[case("b", "a", "iambic_b", "<HH> 0 C R")]
fn k3ngs_paddle_modes_are_told_apart(#[case] mode: &str, #[case] other: &str, #[case] found: &str, #[case] text: &str) {
    let (scratch, capture) = (Scratch::new(), project(&format!("fixtures/captures/k3ng-paddles-iambic-{mode}.vcd")));
    let result = scratch.keyrig(["analyze", &capture, "--json"]).exits(0).json();
    assert_eq!((&result["paddle_modes"][0], &result["text"]), (&found.into(), &text.into()));
    scratch.keyrig(["analyze", &capture, "--mode", mode]).exits(0);
    let result = scratch.keyrig(["analyze", &capture, "--mode", other, "--json"]).exits(1).json();
    assert_eq!(checks_that("fail", &result), ["paddle_mode"]);
}

#[rstest]
#[case::only_es(". . ./. .")]
#[case::only_ts("- - -/- -")]
fn text_that_is_ambiguous_by_nature_is_said_to_be_until_the_speed_is_given(#[case] code: &'static str) {
    let scratch = scratch_with(Keying { code, calls: 1, ..Keying::PERFECT });
    scratch.keyrig(["analyze", "k.vcd"]).exits(3).says("ambiguous");
    let text = code.replace(' ', "").replace('.', "E").replace('-', "T").replace('/', " ");
    assert_eq!(scratch.keyrig(["analyze", "k.vcd", "--wpm", "20", "--json"]).exits(0).json()["text"], text);
}

#[rstest]
#[case("five-memory", 9.0)]
#[case("push-sender", 5.0)]
fn a_keyer_with_its_own_word_gap_passes_only_its_own_profile(#[case] profile: &str, #[case] word_gap: f64) {
    let scratch = scratch_with(Keying { word_gap: 60.0 * word_gap, ..Keying::PERFECT });
    scratch
        .keyrig(["analyze", "k.vcd", "--profile", profile, "--wpm", "20", "--expect", "cq de paris cq de paris"])
        .exits(0);
    assert_eq!(checks_that("fail", &scratch.keyrig(["analyze", "k.vcd", "--json"]).exits(1).json()), ["word_gap"]);
}

#[test]
fn the_cq_callers_profile_needs_to_see_the_settle_delay_and_the_wait() {
    scratch_with(Keying::PERFECT).keyrig(["analyze", "k.vcd", "--profile", "cq-caller"]).exits(0);
    scratch_with(Keying { calls: 1, ..Keying::PERFECT })
        .keyrig(["analyze", "k.vcd", "--profile", "cq-caller"])
        .exits(3)
        .says("no second call");
    scratch_with(Keying::PERFECT)
        .keyrig(["analyze", "k.vcd", "--profile", "cq-caller", "--ptt", "none"])
        .exits(3)
        .says("no PTT channel");
}

#[test]
fn another_text_than_expected_fails() {
    scratch_with(Keying { calls: 1, ..Keying::PERFECT })
        .keyrig(["analyze", "k.vcd", "--expect", "CQ DE PARIZ"])
        .exits(1)
        .says("`CQ DE PARIS` where `CQ DE PARIZ` was due")
        .says("at 6.000 s, a dit where a dah was due, in letter 9 (`Z`)");
}

#[rstest]
#[case::noise(2, 0)]
#[case::dropout(500, 1)]
fn a_glitch_is_counted_and_fails_unless_it_may_be_the_analyzers(#[case] micros: u32, #[case] status: i32) {
    let scratch = Scratch::new();
    let vcd = Keying { calls: 1, ..Keying::PERFECT }.vcd();
    scratch.write("k.vcd", vcd.replacen("#780000\n", &format!("#700000\n0k\n#{}\n1k\n#780000\n", 700_000 + micros), 1));
    let result = scratch.keyrig(["analyze", "k.vcd", "--json"]).exits(status).json();
    assert_eq!((&result["glitches"], &result["text"]), (&1.into(), &"CQ DE PARIS".into()));
}

#[rstest]
#[case::never_on("1p", "0p")]
#[case::late("#500000\n1p\n#600000\n1k", "#600000\n1k\n#610000\n1p")]
fn a_key_down_without_ptt_fails(#[case] healthy: &str, #[case] faulty: &str) {
    let scratch = Scratch::new();
    scratch.write("k.vcd", Keying::PERFECT.vcd().replace(healthy, faulty));
    assert!(
        checks_that("fail", &scratch.keyrig(["analyze", "k.vcd", "--json"]).exits(1).json())
            .contains(&"key_without_ptt".to_owned())
    );
}

#[test]
fn what_is_not_judged_is_listed_in_the_terminal_the_json_and_the_record() {
    let scratch = scratch_with(Keying::PERFECT);
    // The first call lasts 95 units from 0.6 s. Then come the tail, the wait and the lead.
    let line = "not judged: KEY, 6.300 to 21.600 s: a pause";
    scratch.keyrig(["analyze", "k.vcd"]).exits(0).says(line);
    let result = scratch.keyrig(["analyze", "k.vcd", "--json"]).json();
    let spans = serde_json::json!([[6.3, 21.6]]);
    assert!(result["not_judged"].as_array().unwrap().iter().any(|it| it["channel"] == "KEY" && it["spans_s"] == spans));
    assert!(std::fs::read_to_string(folder_of(&scratch, &result).join("record.json")).unwrap().contains(line));
}

#[rstest]
#[case(0.0, 1)]
#[case(4.0, 1)]
#[case(6.0, 0)]
fn a_lead_too_short_for_any_relay_draws_a_warning(#[case] lead: f64, #[case] warnings: usize) {
    let result =
        scratch_with(Keying { lead, ..Keying::PERFECT }).keyrig(["analyze", "k.vcd", "--json"]).exits(0).json();
    let found = result["warnings"].as_array().unwrap();
    assert_eq!(found.len(), warnings);
    assert!(found.iter().all(|warning| warning.as_str().unwrap().contains("hot switching")));
}

#[test]
fn uneven_leads_are_each_given() {
    let scratch = Scratch::new();
    scratch.write("k.vcd", Keying::PERFECT.vcd().replace("#500000\n", "#200000\n"));
    scratch.keyrig(["analyze", "k.vcd"]).says("leads 100.0 and 400.0").says("the PTT lead is uneven");
    let ptt = &scratch.keyrig(["analyze", "k.vcd", "--json"]).json()["ptt"];
    assert_eq!((&ptt["lead_ms"], &ptt["leads_ms"]), (&100.0.into(), &serde_json::json!([100.0, 400.0])));
}

#[test]
fn a_wrong_speed_has_enough_decimals_to_show_it() {
    scratch_with(Keying { scale: 20.0 / 5.02, ..Keying::PERFECT })
        .keyrig(["analyze", "k.vcd", "--wpm", "5", "--profile", "crystal"])
        .exits(1)
        .says("it sends at 5.02");
}

#[rstest]
fn qrss_passes(#[values(0.4, 0.01)] wpm: f64) {
    let scratch = scratch_with(Keying { scale: 20.0 / wpm, calls: 1, ..Keying::PERFECT });
    scratch.keyrig(["analyze", "k.vcd", "--wpm", &wpm.to_string()]).exits(0).says("CQ DE PARIS");
}

#[rstest]
#[case::a_farnsworth_word_gap_at_5_wpm(4_400, &[], 3)]
#[case::longer_than_any_gap(5_000, &[], 1)]
#[case::a_text_is_due(1_000, &["--expect", "CQ"], 1)]
#[case::a_word_gap_in_qrss3(21_000, &["--wpm", "0.4"], 3)]
#[case::a_callers_wait(15_000, &["--profile", "cq-caller", "--wpm", "20"], 3)]
#[case::longer_than_a_callers_wait(17_000, &["--profile", "cq-caller", "--wpm", "20"], 1)]
#[case::a_beacons_pause(60_000, &["--profile", "beacon"], 3)]
#[case::longer_than_a_beacons_pause(70_000, &["--profile", "beacon"], 1)]
fn a_silent_key_line_fails_unless_a_good_keyer_rests_as_long(
    #[case] millis: u64,
    #[case] flags: &[&str],
    #[case] status: i32,
) {
    let scratch = Scratch::new();
    scratch.write("k.vcd", format!("{}#{millis}000\n", Keying { calls: 0, ..Keying::PERFECT }.vcd()));
    scratch.keyrig([&["analyze", "k.vcd"], flags].concat()).exits(status).says("the key line is silent");
}

#[test]
fn a_key_line_that_is_silent_under_ptt_fails() {
    scratch_with(Keying { code: "", ..Keying::PERFECT })
        .keyrig(["analyze", "k.vcd"])
        .exits(1)
        .says("the key line is silent");
}

#[rstest]
#[case::empty(String::new())]
#[case::truncated(Keying::PERFECT.vcd()[..40].to_owned())]
#[case::wrong("Dear Sir,\nyour keyer is slow.\n".to_owned())]
fn a_file_that_is_no_capture_is_refused_by_name(#[case] contents: String) {
    let scratch = Scratch::new();
    scratch.write("k.vcd", contents);
    scratch.keyrig(["analyze", "k.vcd"]).exits(2).says("k.vcd").says("fix:");
    assert!(!scratch.path("reports").exists());
}

#[rstest]
#[case(["--key", "D7"], "give --key one of: KEY, PTT")]
#[case(["--profile", "itv"], "itu, crystal")]
#[case(["--expect", "CQ #"], "character 4")]
#[case(["--expect", "CQ #"], "<.-.->")]
#[case(["--expect", "МИР"], "`cyrillic`")]
#[case(["--wpm", "0"], "0.01 to 300")]
#[case(["--out", "k.vcd/below"], "cannot be written")]
fn a_bad_flag_is_refused_with_the_fix(#[case] flag: [&str; 2], #[case] says: &str) {
    scratch_with(Keying::PERFECT).keyrig(["analyze", "k.vcd", flag[0], flag[1]]).exits(2).says(says);
}
