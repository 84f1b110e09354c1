//! The oracle keeps to the rule that docs/chips.md states.

use rstest::rstest;

use crate::common::Scratch;
use crate::family::member::{Habits, Member, TONE};
use crate::family::oracle::Oracle;
use crate::family::{gestures, session};

const KEYER: u64 = 0;
const BEACON: u64 = 1;

#[rstest]
#[case(KEYER, "UNIT_MS", "60", "60", None)]
#[case(KEYER, "UNIT_MS", "60", "61", None)]
#[case(KEYER, "UNIT_MS", "60", "75", Some("dit from 0"))]
#[case(KEYER, "DIT_MEMORY_QUARTERS", "0", "2", Some("dah from 0"))]
#[case(BEACON, "BOOT_MS", "100", "300", None)]
#[case(BEACON, "BOOT_MS", "100", "400", Some("from power-up"))]
#[case(BEACON, "WAIT_2_MS", "20000", "21000", None)]
#[case(BEACON, "WAIT_2_MS", "20000", "23000", Some("goes on"))]
#[case(BEACON, "WAIT_2_MS", "100000", "106000", Some("goes on"))]
#[case(BEACON, "TEXT_2", "\"N0CALL\"", "\"N0CALP\"", Some("goes off"))]
#[case(BEACON, "PITCH_HZ", "700", "730", None)]
#[case(BEACON, "PITCH_HZ", "700", "600", Some("pitch"))]
fn one_habit_is_changed(
    #[case] seed: u64,
    #[case] habit: &str,
    #[case] good: &str,
    #[case] other: &str,
    #[case] noticed: Option<&str>,
) {
    let (scratch, mut habits) = (Scratch::new(), Habits::drawn(seed));
    habits.outputs = vec![("key", "PB0"), ("sidetone", TONE)];
    let plain = habits.with("HAS_KEY", "true").with("GREETING", "\"\"").with("SQUEEZE", "ALTERNATES");
    let [good, other] = [good, other].map(|value| Member::build(&plain.with(habit, value), &scratch.path("")).program);
    let (emulator, gestures) = (session::emulator(&scratch.path("")), gestures::drawn(&habits, seed));
    let difference = Oracle::new(&emulator, &good, &habits, &gestures).difference(&other).unwrap();
    assert_eq!(difference.is_some(), noticed.is_some(), "{difference:?}");
    assert!(difference.iter().zip(noticed).all(|(said, words)| said.contains(words)), "{difference:?}");
}
