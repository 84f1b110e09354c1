//! Which test or check of the earlier run each one of the later run is held against.

use std::collections::BTreeSet;

use keyrig_core::record::{Check, Outcome, Record, TestRecord, family};

use crate::history::is_baseline_test;

/// Nothing is in more than one pair.
pub struct Pairs<'a, T> {
    /// Each of the later ones in order, after its earlier one if it has one.
    pub later: Vec<(Option<&'a T>, &'a T)>,
    /// The earlier ones that are left over.
    pub dropped: Vec<&'a T>,
}

type Likeness<'a, T> = &'a dyn Fn(&T, &T) -> bool;

/// Each likeness in turn pairs what is still single, so the closest goes first.
fn pair<'a, T>(mut earlier: Vec<&'a T>, later: Vec<&'a T>, likenesses: &[Likeness<T>]) -> Pairs<'a, T> {
    let mut later: Vec<(Option<&T>, &T)> = later.into_iter().map(|now| (None, now)).collect();
    for is_like in likenesses {
        for (partner, now) in later.iter_mut().filter(|(partner, _)| partner.is_none()) {
            *partner = earlier.iter().position(|was| is_like(was, now)).map(|place| earlier.remove(place));
        }
    }
    Pairs { later, dropped: earlier }
}

/// The plan's own tests, without the one that holds the run against a baseline.
pub fn tests_of(record: &Record) -> impl Iterator<Item = &TestRecord> {
    record.tests.iter().filter(|test| !is_baseline_test(&test.name, &test.conditions, test.capture.is_some()))
}

/// A test keeps its supply and its variant. It may have been hurried to another speed, or renamed.
pub fn tests<'a>(before: &'a Record, after: &'a Record) -> Pairs<'a, TestRecord> {
    let has_test = |record: &Record, name: &str| tests_of(record).any(|test| test.name == name);
    // A new release adds checks to old tests, so only the kinds that both runs know can tell tests apart.
    let shared = &kinds(tests_of(before)) & &kinds(tests_of(after));
    let is_renamed = |was: &TestRecord, now: &TestRecord| {
        let [old, new] = [was, now].map(|test| &kinds([test]) & &shared);
        !old.is_empty() && old == new && !has_test(after, &was.name) && !has_test(before, &now.name)
    };
    let at_any_speed = |was: &TestRecord, now: &TestRecord| {
        (was.conditions.volts, &was.conditions.variant) == (now.conditions.volts, &now.conditions.variant)
    };
    let likenesses: [Likeness<TestRecord>; 4] = [
        &|was, now| was.conditions == now.conditions && was.name == now.name,
        &|was, now| at_any_speed(was, now) && was.name == now.name,
        &|was, now| was.conditions == now.conditions && is_renamed(was, now),
        &|was, now| at_any_speed(was, now) && is_renamed(was, now),
    ];
    let earlier = tests_of(before).filter(|test| test.outcome != Outcome::Skipped);
    pair(earlier.collect(), tests_of(after).collect(), &likenesses)
}

fn kinds<'a>(tests: impl IntoIterator<Item = &'a TestRecord>) -> BTreeSet<&'a str> {
    tests.into_iter().flat_map(|test| &test.checks).map(|check| family(&check.name)).collect()
}

/// A step that is put into a test makes `speed_2` of its `speed`, so limits say more than that number does.
pub fn checks<'a>(was: &'a TestRecord, now: &'a TestRecord) -> Pairs<'a, Check> {
    let is_same_kind = |was: &Check, now: &Check| (family(&was.name), &was.unit) == (family(&now.name), &now.unit);
    let is_same_claim = |was: &Check, now: &Check| is_same_kind(was, now) && (was.min, was.max) == (now.min, now.max);
    let is_same_check = |was: &Check, now: &Check| is_same_claim(was, now) && was.name == now.name;
    pair(was.checks.iter().collect(), now.checks.iter().collect(), &[&is_same_check, &is_same_claim, &is_same_kind])
}
