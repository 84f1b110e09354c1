//! `keyrig drift` on a capture and a log.

use rstest::rstest;

use crate::assert_near;
use crate::common::Scratch;
use crate::synthetic::{Scene, vcd};

#[rstest]
fn a_coefficient_is_recovered_within_2_percent(#[values(5.0, 40.0, -300.0, 2_000.0)] ppm_per_c: f64) {
    let found = Scene::with_ppm_per_c(ppm_per_c).findings();
    assert_near(&found["ppm_per_c"], ppm_per_c, 0.02 * ppm_per_c.abs());
    assert_near(&found["wpm"], 20.0, 0.005);
    assert_eq!((&found["looks_like"], &found["simulated"]), (&"rc_clock".into(), &false.into()));
    assert!(found["parabola"].is_null() && found["lag_s"].is_null(), "{found}");
}

#[rstest]
#[case::short(Scene { length_s: 90.0, ..Scene::with_ppm_per_c(2_000.0) })]
#[case::coarse(Scene { sample_period_s: 1e-3, length_s: 3_600.0, ..Scene::with_ppm_per_c(5.0) })]
#[case::jittery(Scene { jitter_s: 2e-3, ..Scene::with_ppm_per_c(100.0) })]
#[case::wandering(Scene { wander: 5.0, ..Scene::with_ppm_per_c(1_000.0) })]
#[case::oddly_proportioned(Scene { shape: [3.4, 4.0, 9.0], ..Scene::with_ppm_per_c(20.0) })]
#[case::short_waits(Scene { wait_s: 0.08, ..Scene::with_ppm_per_c(400.0) })]
#[case::long_waits(Scene { wait_s: 20.0, ..Scene::with_ppm_per_c(400.0) })]
fn a_hard_capture_gives_the_same_answer(#[case] scene: Scene) {
    let (found, truth) = (scene.findings(), scene.keyer[0]);
    assert_near(&found["ppm_per_c"], truth, 0.02 * truth);
    let [low, high] = [0, 1].map(|end| found["ppm_per_c_interval"][end].as_f64().unwrap());
    assert!((low..=high).contains(&truth), "{found}");
    assert_eq!(found["follows_temperature"], true);
}

#[rstest]
#[case::clean(Scene::default(), "steady")]
#[case::jittery(Scene { jitter_s: 1e-3, ..Scene::default() }, "steady")]
#[case::wandering(Scene { wander: 20.0, ..Scene::default() }, "unexplained")]
#[case::brief(Scene { length_s: 40.0, jitter_s: 2e-3, ..Scene::default() }, "too_little_data")]
fn with_none_injected_none_is_claimed(#[case] scene: Scene, #[case] nature: &str) {
    let found = scene.findings();
    assert_eq!((&found["follows_temperature"], &found["looks_like"]), (&false.into(), &nature.into()), "{found}");
}

#[test]
fn a_tuning_fork_shows_its_parabola() {
    let found = Scene { keyer: [0.0, 0.034], ..Scene::default() }.findings();
    assert_near(&found["parabola"]["ppm_per_c2"], 0.034, 0.0007);
    assert_near(&found["parabola"]["turnover_c"], 25.0, 0.5);
    assert_eq!((&found["looks_like"], &found["analyzer_could_explain"]), (&"crystal".into(), &true.into()));
}

#[test]
fn a_thermal_lag_is_measured_and_does_not_flatten_the_slope() {
    let found = Scene { lag_s: 60.0, ..Scene::with_ppm_per_c(400.0) }.findings();
    assert_near(&found["lag_s"], 60.0, 2.0);
    assert_near(&found["ppm_per_c"], 400.0, 4.0);
}

#[rstest]
fn a_log_that_is_out_of_step_is_noticed_and_does_not_bend_the_slope(#[values(-50.0, 50.0)] ahead_s: f64) {
    let flags = ["--json", "--capture-start", &ahead_s.to_string()];
    let found = Scene::with_ppm_per_c(400.0).drift(&Scratch::new(), &flags).exits(0).json();
    assert_near(&found["lag_s"], ahead_s, 2.0);
    assert_near(&found["ppm_per_c"], 400.0, 4.0);
}

#[test]
fn a_drift_that_hides_within_one_sample_of_each_message_is_not_ruled_out() {
    let (scratch, scene) = (Scratch::new(), Scene::default());
    let message = |start: f64| {
        let unit = 0.06 * (1.0 + 5e-6 * (scene.air(start) - 25.0));
        [0, 3, 4, 5, 6, 9, 10, 11, 14, 17, 18, 21, 22, 23].map(|units| start - 1e-4 + unit * f64::from(units))
    };
    scratch
        .write("timed.vcd", vcd(&[("KEY", (1..180).flat_map(|call| message(5.0 * f64::from(call))).collect())], 1e-3));
    scratch.write("log.csv", scene.log());
    let found = scratch.keyrig(["drift", "timed.vcd", "--temperature", "log.csv", "--json"]).json();
    assert!(found["ppm_per_c_interval"][1].as_f64().unwrap() > 5.0, "{found}");
    assert_eq!(found["looks_like"], "too_little_data");
}

#[test]
fn it_says_where_the_keyer_leaves_its_limits() {
    // 2 % slow is a unit 20408 ppm long, and 2 % fast one 19608 ppm short.
    let ran = Scene::with_ppm_per_c(1_000.0).drift(&Scratch::new(), &[]).exits(0);
    ran.says("looks like an RC clock").says("below 5.4 °C (extrapolated) and above 45.4 °C.");
}

#[test]
fn a_second_pulse_takes_the_analyzers_own_drift_out() {
    let scene = Scene { analyzer: 1.0, length_s: 3_000.0, ..Scene::default() };
    let blind = scene.findings();
    assert_near(&blind["ppm_per_c"], 1.0, 0.02);
    assert_eq!(blind["analyzer_could_explain"], true);
    assert_near(&Scene { pps: true, ..scene }.findings()["ppm_per_c"], 0.0, 0.02);
}

#[test]
fn a_spreadsheets_log_with_a_gap_and_glitches_does_as_well() {
    let (scratch, scene) = (Scratch::new(), Scene::with_ppm_per_c(250.0));
    scratch.write("beacon.vcd", scene.capture());
    let row = |second: u32| {
        let celsius = if second.is_multiple_of(95) { 85.0 } else { scene.air(f64::from(second) - 120.0) };
        format!("14.07.2026 13:{:02}:{:02};{:.1}\r\n", second / 60, second % 60, celsius * 1.8 + 32.0)
    };
    let rows: String = (0..1_100).step_by(5).filter(|second| !(300..480).contains(second)).map(row).collect();
    scratch.write("log.csv", format!("\u{feff}Loft\r\n\r\nZeit;Temperatur [°F]\r\n{rows}"));
    let ran = scratch.keyrig(["drift", "beacon.vcd", "--temperature", "log.csv", "--capture-start", "13:02", "--json"]);
    let found = ran.exits(0).says("Glitches in the log").says("have no temperature").json();
    assert_near(&found["ppm_per_c"], 250.0, 1.0);
}

#[test]
fn without_a_log_it_shows_the_swing_and_claims_nothing() {
    let scratch = Scratch::new();
    scratch.write("a<b>.vcd", Scene::with_ppm_per_c(100.0).capture());
    let found = scratch.keyrig(["drift", "a<b>.vcd", "--json", "--out", "plots"]).exits(0).says("--temperature").json();
    assert_near(&found["swing_ppm"], 5_500.0, 100.0);
    assert!(found["ppm_per_c"].is_null());
    let page = std::fs::read_to_string(scratch.path("plots/drift.html")).unwrap();
    assert!(page.contains("Drift against time") && page.contains("a&lt;b&gt;.vcd") && !page.contains("SIMULATED"));
}

#[rstest]
#[case(vec![], "No Morse")]
#[case(vec![1.0, 1.06, 1.12, 1.3, 1.36, 1.42], "too little Morse")]
fn a_silent_or_brief_key_line_is_inconclusive(#[case] edges: Vec<f64>, #[case] why: &str) {
    let scratch = Scratch::new();
    scratch.write("quiet.vcd", vcd(&[("KEY", edges)], 1e-6));
    scratch.keyrig(["drift", "quiet.vcd"]).exits(3).says("too little data").says(why);
}
