//! A log that may have been misread is named as the cause, and the keyer is not called restless.

use rstest::rstest;

use crate::assert_near;
use crate::common::{Scratch, project};
use crate::synthetic::Scene;

fn noise() -> impl Iterator<Item = f64> {
    let mut random = fastrand::Rng::with_seed(1);
    std::iter::repeat_with(move || 20.0 + 8.0 * random.f64())
}

#[rstest]
#[case::constant(|_, _| Some(4.0), "constant")]
#[case::noise(|second, _| noise().nth(second as usize), "jumps")]
#[case::fahrenheit(|_, air| Some(55.0 + air / 2.0), "--scale fahrenheit")]
#[case::level_but_for_a_moment(|second, _| Some(if (600..603).contains(&second) { 40.0 } else { 20.0 }), "jumps")]
#[case::two_rooms(|second, air| Some(if second % 2 == 0 { air } else { 20.0 }), "interleaved")]
#[case::two_sensors_in_one_room(|second, air| Some(air + f64::from(second % 2) * 8.0), "interleaved")]
#[case::another_days_log(|second, _| (second < 300).then(|| 20.0 + f64::from(second % 40) / 10.0), "cover only")]
fn the_log_is_named_as_the_cause(#[case] reading: fn(u32, f64) -> Option<f64>, #[case] cause: &str) {
    let (scratch, scene) = (Scratch::new(), Scene::with_ppm_per_c(400.0));
    let row = |second: u32| Some(format!("{second},{:.2}\n", reading(second, scene.air(second.into()))?));
    scratch.write("beacon.vcd", scene.capture());
    scratch.write("log.csv", format!("t,temp\n{}", (0..=scene.length_s as u32).filter_map(row).collect::<String>()));
    let found = scratch.keyrig(["drift", "beacon.vcd", "--temperature", "log.csv", "--json"]).exits(3).json();
    let summary = found["summary"].to_string();
    assert!(
        found["looks_like"] == "doubtful_log" && summary.contains(cause) && !summary.contains("explains"),
        "{found}"
    );
}

#[rstest]
#[case("czech-clock.csv", &[])]
#[case("hash-rows.txt", &[])]
#[case("home-assistant.csv", &[])]
#[case("no-headings.csv", &[])]
#[case("slash-time.txt", &[])]
#[case("two-rooms.csv", &["--sensor", "loft"])]
#[case("year-first.csv", &[])]
fn a_log_from_the_field_gives_400_ppm_over_11_to_39_degrees(#[case] log: &str, #[case] flags: &[&str]) {
    let [beacon, log] = ["beacon.vcd", log].map(|file| project(&format!("fixtures/captures/field/logs/{file}")));
    let arguments = [&["drift", &beacon, "--temperature", &log, "--json"], flags].concat();
    let found = Scratch::new().keyrig(arguments).exits(0).json();
    assert_near(&found["ppm_per_c"], 400.0, 8.0);
    assert_near(&found["temperature_c"][0], 11.0, 0.1);
    assert_near(&found["temperature_c"][1], 39.0, 0.1);
}
