//! The manual keeps up with the product.

use crate::common::{Scratch, project};

#[test]
fn every_nightly_test_is_in_the_table_of_behaviours_and_the_reverse() {
    let [plan, manual] = ["harness/builtin/plans/nightly.yaml", "docs/behaviours.md"]
        .map(|path| std::fs::read_to_string(project(path)).unwrap());
    let mut tests: Vec<&str> = plan.lines().filter_map(|line| line.strip_prefix("  - name: ")).collect();
    let last_cells = manual
        .split("## What relays cannot show")
        .next()
        .unwrap()
        .lines()
        .filter(|line| line.starts_with('|'))
        .filter_map(|row| row.rsplit('|').nth(1));
    let mut documented: Vec<&str> = last_cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    for names in [&mut tests, &mut documented] {
        names.sort_unstable();
        names.dedup();
    }
    assert!(!tests.is_empty(), "the plan is no longer laid out as this test reads it");
    assert_eq!(documented, tests);
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        Scratch::new().keyrig(["completions", shell]).exits(0).says("analyze").says("stop-on-failure");
    }
}
