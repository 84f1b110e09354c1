//! One fault fails many checks. This puts the failures that cause others first.

use crate::record::{Check, CheckKind, Limits};

/// Faults that drag other checks down with them, each before its consequences.
const FUNDAMENTAL: [CheckKind; 9] = [
    CheckKind::LongestKeyDown,
    CheckKind::KeyWithoutPtt,
    CheckKind::PttDrops,
    CheckKind::FirstMark,
    CheckKind::Dit,
    CheckKind::Dah,
    CheckKind::DahRatio,
    CheckKind::ElementGap,
    CheckKind::Speed,
];

/// How basic a failure is, from 0, if it is fundamental. A stray length among good ones comes after the speed:
/// paddles that are worked for another speed than the keyer's make such lengths.
pub fn rank(check: &Check) -> Option<usize> {
    let limits = Limits { min: check.min, max: check.max };
    let is_usually_right = check.typical.is_some_and(|usual| limits.headroom(usual) > 0.0);
    let is_stray = is_usually_right && check.kind.is_length() && check.kind != CheckKind::FirstMark;
    let place = FUNDAMENTAL.iter().position(|&kind| kind == check.kind)?;
    Some(if is_stray { FUNDAMENTAL.len() + place } else { place })
}

/// The failures that have advice, the most basic first.
pub fn causes_first<'a>(failures: impl Iterator<Item = &'a Check>) -> impl Iterator<Item = &'a Check> {
    let mut advised: Vec<&Check> = failures.filter(|check| check.advice.is_some()).collect();
    advised.sort_by_key(|check| rank(check).unwrap_or(usize::MAX));
    advised.into_iter()
}

/// What is wrong in one capture and where to look: each cause once, the most basic first.
pub fn causes<'a>(failures: impl Iterator<Item = &'a Check>) -> Vec<String> {
    let mut causes: Vec<String> = Vec::new();
    for advice in causes_first(failures).filter_map(|check| check.advice.clone()) {
        if !causes.contains(&advice) {
            causes.push(advice);
        }
    }
    causes
}
