//! No line is judged while the keyer has no power, whatever the analyzer's inputs then show.

use rstest::rstest;

use crate::common::Scratch;
use crate::folder_of;

#[rstest]
fn a_good_keyer_is_certified(
    #[values("pulled-up", "floating", "clamped")] inputs: &str,
    #[values("contest", "beacon")] keyer: &str,
) {
    let scratch = Scratch::new();
    let run = scratch.keyrig(["run", "certify", "--keyer", keyer, "--inputs", inputs, "--json"]).exits(0).json();
    let captures = folder_of(&scratch, &run).join("captures");
    let first = captures.join("001-message-1.vcd");
    let info = scratch.keyrig(["info", "--json", first.to_str().unwrap()]).exits(0).json();
    // The first test touches no paddle, and the keyer gives no signal in it.
    let line = if inputs == "clamped" { "DAH" } else { "SIGNAL_LED" };
    let channel = info["channels"].as_array().unwrap().iter().find(|channel| channel["name"] == line).unwrap();
    assert_ne!(channel["edges"], 0, "{line} should have moved with the power");
}

#[rstest]
fn a_line_that_is_wrong_with_power_on_still_fails(
    #[values("pulled-up", "floating")] inputs: &str,
    #[values("key-shorted", "sidetone-rests-high", "no-sidetone")] fault: &str,
) {
    Scratch::new().keyrig(["run", "certify", "--only", "message 1", "--inputs", inputs, "--fault", fault]).exits(1);
}

#[test]
fn learning_takes_no_hum_for_a_greeting() {
    let scratch = Scratch::new();
    scratch.keyrig(["learn", "--keyer", "contest", "--inputs", "floating", "--out", "unit.yaml"]).exits(0);
    let learnt = std::fs::read_to_string(scratch.path("unit.yaml")).unwrap();
    assert!(learnt.contains("It starts in silence") && !learnt.contains("greeting"), "{learnt}");
}
