//! Pulses too short to be Morse. It tells bounce, RF and noise apart by where the glitches fall.

use crate::judge::context::{Judge, none_at};
use crate::record::{Check, CheckKind, Limits};
use crate::trace::Interval;
use crate::units::Nanos;

/// Bounce and ringing are over this long after an edge.
const SETTLING: Nanos = Nanos::millis(12);
/// Glitches keep to a place if this share of them fall there. The analyzer's own noise may add a few.
const NEARLY_ALL: f64 = 0.9;
/// The logarithm of the odds against chance that are taken for proof: a million to one.
const PROOF: f64 = 14.0;
/// An analyzer with sound leads makes a spike now and then. This many, at ten a second, hide what a line does.
const STORM: (usize, f64) = (100, 10.0);

pub fn all(judge: &Judge) -> Vec<Check> {
    let is_waived = judge.keyer.waive.iter().any(|name| CheckKind::named(name) == CheckKind::Glitches);
    interference(judge).filter(|_| !is_waived).into_iter().chain([wide_glitches(judge)]).collect()
}

/// Counts those on key and PTT. Spikes that the analyzer may have made are not held against the keyer.
fn wide_glitches(judge: &Judge) -> Check {
    let (mut surely, mut perhaps) = (0, Vec::new());
    for (wide, maybe_wide) in judge.outputs().map(|line| line.wide_glitches(judge.trace.resolution)) {
        surely += wide;
        perhaps.extend(maybe_wide);
    }
    let (most, all) = (judge.profile.max_glitches as usize, glitches(judge).count());
    let counted = if surely <= most && perhaps.len() > most { perhaps.len() } else { surely };
    let mut check =
        Check::new(CheckKind::Glitches, counted as f64, Limits::at_most(most as f64), (counted - surely) as f64);
    if counted > most {
        check.places =
            none_at(check.kind, perhaps.iter().map(|&it| (it, format!("a pulse of {:.3}", it.length())))).places;
    }
    if all > 0 {
        let detail = format!("{all} in all, of which {} short enough to be the analyzer's noise", all - surely);
        check = check.detail(detail).at(perhaps.iter().map(|glitch| glitch.start).min());
    }
    match cause(judge) {
        Some(cause) => check.advise(cause),
        None => check,
    }
}

/// What the places of the wide glitches point at, if anything.
fn cause(judge: &Judge) -> Option<&'static str> {
    let wide = judge.key.wide_glitches(judge.trace.resolution).1;
    let after_edges = wide.iter().filter(|glitch| follows_an_edge(judge, glitch)).count();
    if !from_rf(judge).is_empty() {
        return CheckKind::Rf.advice();
    }
    (after_edges as f64 > NEARLY_ALL * wide.len() as f64).then_some(
        "the key line bounces just after it closes or opens: check the keying relay or the key's contacts, and the debounce",
    )
}

/// Spikes are put down to the analyzer only while they are few and fall anywhere.
fn interference(judge: &Judge) -> Option<Check> {
    let (rf, count) = (from_rf(judge), glitches(judge).count());
    if let Some(first) = rf.first() {
        let check = Check::none_of(CheckKind::Rf, rf.len()).at(Some(first.start));
        return Some(check.detail(format!("of {count} glitches in all")));
    }
    let why = format!("{count} glitches are too many to overlook: look for RF, and check the analyzer's ground lead");
    let is_storm = count >= STORM.0 && count as f64 > STORM.1 * judge.trace.span().length().as_secs();
    is_storm.then(|| Check::open(CheckKind::Noise, why))
}

fn glitches<'a>(judge: &'a Judge) -> impl Iterator<Item = &'a Interval> {
    judge.outputs().flat_map(|line| &line.glitches)
}

/// The glitches in mid-mark, if there are too few elsewhere for that to be chance.
fn from_rf(judge: &Judge) -> Vec<Interval> {
    let (in_marks, elsewhere): (Vec<Interval>, Vec<Interval>) = glitches(judge)
        .filter(|glitch| !follows_an_edge(judge, glitch) && !is_read_as_a_gap(judge, glitch))
        .partition(|glitch| judge.key.at(glitch.start).is_some());
    let key_down: Nanos = judge.key.active.iter().map(|mark| mark.length()).sum();
    let odds_against_chance = in_marks.len() as f64 * (judge.trace.span().length() / key_down).ln();
    let keep_to_marks = in_marks.len() as f64 >= NEARLY_ALL * (in_marks.len() + elsewhere.len()) as f64;
    if keep_to_marks && odds_against_chance > PROOF { in_marks } else { Vec::new() }
}

fn follows_an_edge(judge: &Judge, glitch: &Interval) -> bool {
    let begun = judge.key.active.partition_point(|mark| mark.start <= glitch.start);
    judge.key.active[..begun].last().is_some_and(|mark| {
        let edge = if mark.end <= glitch.start { mark.end } else { mark.start };
        glitch.start - edge <= SETTLING
    })
}

fn is_read_as_a_gap(judge: &Judge, glitch: &Interval) -> bool {
    judge.reading.elements.beginning_at(glitch.start).is_some()
}
