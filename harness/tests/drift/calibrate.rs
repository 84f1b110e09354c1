//! `keyrig calibrate`.

use rstest::rstest;

use crate::assert_near;
use crate::common::Scratch;
use crate::synthetic::{Scene, vcd};

/// A time receiver, seen by an analyzer that is `ppm` fast. A noisy one is like DCF77 on a bad day: no
/// 59th pulse, two pulse lengths, jitter, stray pulses and five minutes without a signal.
fn receiver(ppm: f64, seconds: u32, noisy: bool) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(3);
    let mut edges = Vec::new();
    for second in (1..seconds).filter(|second| !noisy || second % 60 != 59 && !(400..700).contains(second)) {
        let mut noise = |size: f64| if noisy { size * (random.f64() - random.f64()) } else { 0.0 };
        let start = f64::from(second);
        edges.extend([start + noise(0.015), start + if noise(1.0) > 0.0 { 0.2 } else { 0.1 } + noise(0.02)]);
        if noise(1.0) > 0.3 {
            let stray = start + 0.6 + noise(0.3);
            edges.extend([stray, stray + 0.02]);
        }
    }
    edges.into_iter().map(|edge| edge * (1.0 + ppm * 1e-6)).collect()
}

#[rstest]
#[case::gps(-37.5, 60, false, 0.1)]
#[case::far_out(9_000.0, 60, false, 0.1)]
#[case::dcf77(515.0, 1_800, true, 1.5)]
fn the_analyzers_error_is_measured(#[case] ppm: f64, #[case] seconds: u32, #[case] noisy: bool, #[case] margin: f64) {
    let scratch = Scratch::new();
    scratch.write("pps.vcd", vcd(&[("D0", vec![]), ("D1", receiver(ppm, seconds, noisy))], 1e-6));
    let found = scratch.keyrig(["calibrate", "pps.vcd", "--pps", "D1", "--json"]).exits(0).json();
    assert_near(&found["timebase_uncertainty_ppm"], 0.0, margin);
    assert_near(&found["timebase_ppm"], ppm, found["timebase_uncertainty_ppm"].as_f64().unwrap());
    scratch.keyrig(["calibrate", "pps.vcd"]).exits(0).says("edges of D1").says("  timebase_ppm: ");
}

#[test]
fn an_active_low_receiver_is_timed_by_its_falling_edges() {
    let scratch = Scratch::new();
    scratch.write("pps.vcd", vcd(&[("DCF", [vec![0.3], receiver(100.0, 390, true)].concat())], 1e-6));
    let found = scratch.keyrig(["calibrate", "pps.vcd", "--json"]).exits(0).json();
    assert_eq!(found["edge"], "falling");
    assert_near(&found["timebase_ppm"], 100.0, 8.0);
}

#[test]
fn morse_or_a_wrong_name_is_refused() {
    let scratch = Scratch::new();
    scratch.write("morse.vcd", Scene::default().capture());
    scratch.keyrig(["calibrate", "morse.vcd", "--pps", "D0"]).exits(2).says("D0 carries no pulse each second");
    scratch.keyrig(["calibrate", "morse.vcd", "--pps", "GPS"]).exits(2).says("give --pps one of: D0");
}

mod reference {
    use super::*;
    use crate::common::reference;

    #[test]
    #[ignore = "needs KEYRIG_REFERENCE"]
    fn half_an_hour_of_real_dcf77_gives_515_ppm() {
        let capture = reference("formats/dcf77_1800s.sr");
        let found = Scratch::new().keyrig(["calibrate", &capture, "--pps", "DATA", "--json"]).exits(0).json();
        assert_near(&found["timebase_ppm"], 515.0, 3.0);
    }
}
