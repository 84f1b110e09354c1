//! Members of the seeded family, whose habits nobody chose, put through `learn` and `certify`.

use std::path::Path;

use crate::common::Scratch;
use crate::family::member::{Habits, Member};

const KEYRIG: &str = env!("CARGO_BIN_EXE_keyrig");

#[test]
fn a_stranger_fails_once_it_is_built_slower() {
    let (scratch, habits) = (Scratch::new(), Habits::drawn(0));
    let member = Member::build(&habits, &scratch.path(""));
    member.learn(Path::new(KEYRIG)).exits(0);
    let slower = Member::build(&habits.with("UNIT_MS", &(habits.unit_ms * 6 / 5).to_string()), &member.folder);
    slower.certify(Path::new(KEYRIG), "good").exits(1).says("WPM");
}
