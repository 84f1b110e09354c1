//! Recordings with a receiver's troubles. `benches/off_air.rs` tries many more.

use rstest::rstest;

use crate::air::{Air, Trouble, keyed};
use crate::common::Scratch;
use crate::tools::tool;

fn analyze(air: &Air) -> (Scratch, serde_json::Value) {
    let scratch = Scratch::new();
    air.record(&scratch.path("air.wav"));
    let result = scratch.keyrig(["analyze", "air.wav", "--json"]).json();
    (scratch, result)
}

#[track_caller]
fn assert_is_open_because(result: &serde_json::Value, why: &str) {
    assert_eq!(result["verdict"], "inconclusive", "{result}");
    assert_eq!(result["diagnosis"], serde_json::json!([]));
    assert!(result["checks"][0]["detail"].as_str().unwrap().contains(why), "{result}");
}

#[rstest]
#[case(&[], 6.0, "it is weak")]
#[case(&[Trouble::Drift], 6.0, "it is weak")]
#[case(&[Trouble::Fading], 20.0, "it fades")]
#[case(&[Trouble::Agc], 15.0, "AGC")]
#[case(&[Trouble::OtherStation], 30.0, "another signal")]
fn a_troubled_recording_is_read_and_is_inconclusive(#[case] troubles: &[Trouble], #[case] db: f64, #[case] why: &str) {
    let (air, text) = Air::two_overs(db, troubles, 7);
    let (_, result) = analyze(&air);
    assert_eq!(result["text"], text);
    assert_is_open_because(&result, why);
}

#[test]
fn a_crash_may_spoil_a_letter_but_fails_no_keyer() {
    let (air, text) = Air::two_overs(30.0, &[Trouble::Crashes], 7);
    let (_, result) = analyze(&air);
    let words = text.split(' ').zip(result["text"].as_str().unwrap().split(' '));
    // A known shortfall: a crash that fills a gap joins two marks.
    assert!(words.filter(|(sent, read)| sent == read).count() >= 7, "{result}");
    assert_is_open_because(&result, "bursts of noise");
}

/// Noise that moves an edge by 4 ms is too much for a fast dit, and nothing beside one of a second.
#[rstest]
#[case(1.0, "pass")]
#[case(0.06, "inconclusive")]
fn qrss_needs_less_signal(#[case] unit_s: f64, #[case] verdict: &str) {
    let marks = keyed("DE K", 10.0, unit_s);
    let (_, result) = analyze(&Air { marks, length_s: 50.0, snr_db: 14.0, troubles: &[], seed: 1 });
    assert!(result["text"] == "DE K" && result["verdict"] == verdict, "{result}");
}

#[test]
fn a_codec_that_mangles_the_tone_is_named() {
    let file = crate::common::project("fixtures/captures/audio/starved.m4a");
    assert_is_open_because(&Scratch::new().keyrig(["analyze", &file, "--json"]).json(), "AAC coding has mangled");
}

#[rstest]
fn noise_is_no_morse_and_no_dead_keyer(#[values(&[][..], &[Trouble::Agc, Trouble::Crashes])] troubles: &[Trouble]) {
    let (_, result) = analyze(&Air { marks: Vec::new(), length_s: 40.0, snr_db: 10.0, troubles, seed: 1 });
    assert_eq!(result["text"], "");
    assert_is_open_because(&result, "no keyed tone");
    assert!(!result.to_string().contains("power"), "{result}");
}

#[test]
fn a_room_s_echo_is_not_taken_for_weight() {
    let scratch = Scratch::new();
    scratch.keyrig(["encode", "CQ CQ DE N0CALL 599 K", "--format", "wav", "--out", "dry.wav"]).exits(0);
    tool(&scratch, "sox -R dry.wav -r 8000 room.wav echo 0.4 0.9 10 0.5 20 0.4 40 0.2");
    let result = scratch.keyrig(["analyze", "room.wav", "--json"]).json();
    assert_eq!(result["text"], "CQ CQ DE N0CALL 599 K");
    assert_is_open_because(&result, "rings on");
}

#[test]
fn a_hand_s_ragged_spacing_is_read() {
    const TEXT: &str = "THE QUICK BROWN FOX JUMPS OVER THE LAZY DOG AND RUNS BACK HOME AGAIN";
    let (mut marks, mut random, mut delay) = (keyed(TEXT, 0.5, 0.05), fastrand::Rng::with_seed(1), 0.0);
    let gaps: Vec<f64> = marks.windows(2).map(|pair| pair[1].start - pair[0].end).collect();
    for (mark, gap) in marks[1..].iter_mut().zip(gaps) {
        // From 15 % short to 60 % long, and a word gap up to three times as long.
        delay += gap * (random.f64() * if gap > 0.3 { 2.0 } else { 0.75 } - if gap > 0.3 { 0.0 } else { 0.15 });
        *mark = mark.start + delay..mark.end + delay;
    }
    let length_s = marks[marks.len() - 1].end + 1.0;
    assert_eq!(analyze(&Air { marks, length_s, snr_db: 15.0, troubles: &[], seed: 1 }).1["text"], TEXT);
}

#[test]
fn the_record_says_where_there_is_no_signal_and_keeps_its_doubt() {
    let (air, _) = Air::two_overs(10.0, &[Trouble::Agc], 7);
    let (scratch, result) = analyze(&air);
    let pause = air.marks.windows(2).find(|pair| pair[1].start - pair[0].end > 5.0).unwrap();
    let due = [0.0, air.marks[0].start, pause[0].end, pause[1].start, air.length_s - 5.0, air.length_s];
    let listed = &result["not_judged"][0];
    assert_eq!(listed["reason"], "no signal, so nothing was read");
    let spans: Vec<[f64; 2]> = serde_json::from_value(listed["spans_s"].clone()).unwrap();
    // Within half a dit at the highest speed.
    assert!(spans.len() == 3 && spans.concat().iter().zip(due).all(|(at, due)| (at - due).abs() < 0.02), "{listed}");

    let report = scratch.path(result["report"].as_str().unwrap());
    let page = std::fs::read_to_string(&report).unwrap();
    assert!(["round the weakest mark", "taken as a mark", "no signal<"].iter().all(|words| page.contains(words)));
    let run = report.parent().unwrap().to_str().unwrap();
    scratch.keyrig(["report", run, "--profile", "crystal", "--out", "again"]).exits(3).says("it is weak");
    let again = scratch.path("again").read_dir().unwrap().next().unwrap().unwrap().path();
    assert!(
        std::fs::read_to_string(again.join(report.file_name().unwrap())).unwrap().contains("round the weakest mark")
    );
}
