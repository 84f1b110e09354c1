//! `keyrig run --batch`.

use crate::common::{Ran, Scratch, finish};

fn batch(scratch: &Scratch, scanned: &str, flags: &[&str]) -> Ran {
    let scanner = std::fs::File::open(scratch.write("scanned", scanned)).unwrap();
    finish(scratch.command([&["run", "smoke", "--batch"], flags].concat()).stdin(scanner))
}

#[test]
fn each_serial_gets_a_run_and_a_unit_tested_twice_counts_once() {
    let scratch = Scratch::new();
    let tally =
        batch(&scratch, "A1\r\n\u{2}A2\r\nA1\r\n\r\nA3\r\n", &["--json"]).exits(0).says("takes its place").json();
    assert_eq!((&tally["units"], &tally["yield"], &tally["simulated"]), (&2.into(), &1.0.into(), &true.into()));
    assert_eq!(tally["runs"][1]["serial"], "A2");
    assert_eq!(std::fs::read_dir(scratch.path("reports")).unwrap().count(), 3);
}

#[test]
fn the_batch_ends_with_the_yield_and_the_commonest_failure() {
    batch(&Scratch::new(), "1\n2\n", &["--fault", "key-open"])
        .exits(1)
        .says("██")
        .says("0 passed, 2 failed, 0 undecided. Yield 0 %")
        .says("2 x paddles: keying: no key output");
}

#[test]
fn an_empty_batch_does_not_pass() {
    batch(&Scratch::new(), "", &[]).exits(3);
}
