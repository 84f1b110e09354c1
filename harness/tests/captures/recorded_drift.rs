//! `keyrig drift` on recordings of a beacon with an RC clock, 10 dB above the noise.

use std::fmt::Write;
use std::time::{Duration, UNIX_EPOCH};

use rstest::rstest;

use crate::air::{Air, Trouble, keyed};
use crate::common::Scratch;

const PPM_PER_C: f64 = 400.0;
/// 2026-07-14T00:00:00Z.
const MIDNIGHT: u64 = 1_783_987_200;
const CALL_S: u64 = 12;

/// From 11 to 39 °C and back, once in a `day_s`.
fn celsius(time_s: u64, day_s: u64) -> f64 {
    25.0 - 14.0 * (std::f64::consts::TAU * time_s as f64 / day_s as f64).cos()
}

/// Calls for `length_s` from `start_s`.
fn record(scratch: &Scratch, name: &str, start_s: u64, length_s: u64, day_s: u64) {
    let call = |at_s: u64| {
        let unit_s = 0.06 * (1.0 + PPM_PER_C * 1e-6 * (celsius(start_s + at_s + CALL_S / 2, day_s) - 25.0));
        keyed("VVV DE N0CALL", at_s as f64 + 1.0, unit_s)
    };
    let marks = (0..length_s).step_by(CALL_S as usize).flat_map(call).collect();
    let troubles = &[Trouble::Drift, Trouble::Agc];
    Air { marks, length_s: length_s as f64, snr_db: 10.0, troubles, seed: start_s }.record(&scratch.path(name));
}

fn stamp(time_s: u64) -> jiff::Timestamp {
    jiff::Timestamp::from_second((MIDNIGHT + time_s) as i64).unwrap()
}

/// The log begins a quarter of a day before the recordings, so only their times can align it.
fn assert_finds_the_slope(scratch: &Scratch, input: &str, day_s: u64) -> crate::common::Ran {
    let mut log = "time,temperature (C)\n".to_owned();
    for time_s in (day_s * 3 / 4..=2 * day_s).step_by(day_s as usize / 200) {
        writeln!(log, "{},{:.2}", stamp(time_s), celsius(time_s, day_s)).unwrap();
    }
    scratch.write("log.csv", log);
    let ran = scratch.keyrig(["drift", input, "--temperature", "log.csv", "--json"]).exits(0);
    let found = ran.json();
    assert!((found["ppm_per_c"].as_f64().unwrap() / PPM_PER_C - 1.0).abs() < 0.05, "{found}");
    assert_eq!(found["looks_like"], "rc_clock", "{found}");
    println!("{} in {}", found["ppm_per_c"], found["ppm_per_c_interval"]);
    ran.says("sound card's clock is the timebase")
}

fn one_long_recording(day_s: u64) {
    let (scratch, name) = (Scratch::new(), stamp(day_s).strftime("beacon-%Y%m%d-%H%M%SZ.wav").to_string());
    record(&scratch, &name, day_s, day_s, day_s);
    assert_finds_the_slope(&scratch, &name, day_s);
}

#[test]
fn one_recording_shows_the_slope() {
    one_long_recording(600);
}

#[rstest]
fn a_folder_shows_the_slope(#[values(true, false)] by_names: bool) {
    let (scratch, day_s) = (Scratch::new(), 86_400);
    std::fs::create_dir(scratch.path("day")).unwrap();
    for (count, start_s) in (day_s..2 * day_s).step_by(3_600).enumerate() {
        let name = if by_names { stamp(start_s).strftime("%FT%H_%M_%SZ").to_string() } else { format!("take{count}") };
        let name = format!("day/{name}.wav");
        record(&scratch, &name, start_s, CALL_S, day_s);
        if !by_names {
            let ended = UNIX_EPOCH + Duration::from_secs(MIDNIGHT + start_s + CALL_S);
            std::fs::File::options().write(true).open(scratch.path(&name)).unwrap().set_modified(ended).unwrap();
        }
    }
    scratch.write("day/notes.txt", "no recording");
    scratch.write("day/broken.wav", "RIFF");
    assert_finds_the_slope(&scratch, "day", day_s).says("24 recordings").says("broken.wav, which is cut short");
}

#[test]
fn recordings_that_have_lost_their_times_are_refused() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("day")).unwrap();
    for name in ["day/a.wav", "day/b.wav"] {
        record(&scratch, name, 0, CALL_S, 600);
        let copied = UNIX_EPOCH + Duration::from_secs(MIDNIGHT);
        std::fs::File::options().write(true).open(scratch.path(name)).unwrap().set_modified(copied).unwrap();
    }
    scratch.keyrig(["drift", "day"]).exits(2).says("times overlap");
}

mod slow {
    #[test]
    #[ignore = "makes and reads three hours of sound"]
    fn hours_of_a_beacon_show_the_slope() {
        super::one_long_recording(3 * 3_600);
    }
}
