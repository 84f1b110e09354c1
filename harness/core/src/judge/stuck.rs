//! A key or a PTT that is on when there is nothing to send.

use super::checklist::Checklist;
use super::ptt::{in_millis, marks_during};
use super::scene::Scene;
use crate::kind::Kind;
use crate::measure::{Element, Pulses};
use crate::record::{Check, Limits, Outcome};
use crate::trace::Interval;
use crate::units::Nanos;

/// The limit where the profile states none. Beacons' carriers and tune-ups last up to a minute.
pub const LONGEST_ON: Nanos = Nanos::secs(60);
/// A line that is not seen to let go is trusted for this share of the limit: most carriers are under 20 s.
const TRUSTED: f64 = 1.0 / 3.0;
/// At QRSS speeds the limit is this many dits instead, which no mark or gap reaches.
const BEYOND_MORSE_DITS: f64 = 10.0;

/// The stretches in which one line is on, and how to speak of them.
struct Held {
    check: &'static str,
    what: &'static str,
    stuck: &'static str,
    stated_limit: Option<Nanos>,
    stretches: Vec<Interval>,
    /// The longest such stretch that the keyer was seen to end by itself.
    precedent: Nanos,
}

/// No carrier outlasts the profile's limit. `strict` says that the user has told what is to be sent.
pub fn check_key(scene: &Scene, strict: bool, checklist: &mut Checklist) {
    let limit = usual_limit(scene);
    let is_long = |mark: &&Element| mark.kind == Kind::Carrier || mark.span.length() > limit;
    let stretches: Vec<Interval> = scene.reading.marks().filter(is_long).map(|mark| mark.span).collect();
    let held = Held {
        check: "longest_key_down",
        what: "the key is down",
        stuck: "the key is stuck: check the keying transistor, the paddles and whether the keyer hangs",
        stated_limit: scene.profile.longest_key_down,
        precedent: longest_whole(&scene.key, &stretches),
        stretches,
    };
    held.check(scene, strict, checklist);
}

/// PTT comes on only to send, and does not stay on with the key up beyond the profile's limit.
pub fn check_ptt(scene: &Scene, ptt: &Pulses, strict: bool, checklist: &mut Checklist) {
    let is_empty = |on: &&Interval| ptt.is_whole(**on) && marks_during(&scene.key, **on).is_empty();
    let describe = |&on: &Interval| (on, format!("PTT comes on for {:.1} with no keying", on.length()));
    let empty: Vec<_> = ptt.active.iter().filter(is_empty).map(describe).collect();
    let check = checklist.none_at("ptt_without_keying", "times", &empty);
    let advice = empty.first().map(|(on, what)| {
        format!(
            "{what}, at {:.3} s: look for an empty message, a lost call or a stray pulse on PTT",
            on.start.as_secs()
        )
    });
    checklist.add(check.advise(advice.unwrap_or_default()));

    let idle = idle_stretches(&scene.key, ptt);
    let is_timed_gap = |stretch: &Interval| {
        let elements = &scene.reading.elements;
        let found = elements.binary_search_by_key(&stretch.start, |element| element.span.start);
        found.is_ok_and(|index| scene.is_timed(&elements[index]))
    };
    let after_marks: Vec<Interval> =
        idle.iter().copied().filter(|idle| scene.key.at(idle.start - Nanos(1)).is_some()).collect();
    let has_unkeyed_end = ptt.active.iter().any(|&on| !ptt.is_whole(on) && marks_during(&scene.key, on).is_empty());
    let held = Held {
        check: "longest_idle_ptt",
        what: "PTT is on with the key up",
        stuck: "PTT is stuck: check the PTT transistor, and the tail and hang settings",
        stated_limit: scene.profile.longest_idle_ptt,
        // The gaps of one transmission do not vouch for a PTT that is on at some other time.
        precedent: if has_unkeyed_end { Nanos::ZERO } else { longest_whole(ptt, &after_marks) },
        stretches: idle.into_iter().filter(|idle| !is_timed_gap(idle)).collect(),
    };
    held.check(scene, strict, checklist);
}

fn usual_limit(scene: &Scene) -> Nanos {
    let dit = scene.reading.marks().find(|mark| mark.kind != Kind::Carrier).map_or(Nanos::ZERO, |mark| mark.dit);
    LONGEST_ON.max(dit * BEYOND_MORSE_DITS)
}

/// When PTT is on and the key is up: leads, gaps, tails and pulses with no marks.
fn idle_stretches(key: &Pulses, ptt: &Pulses) -> Vec<Interval> {
    let mut idle = Vec::new();
    for &on in &ptt.active {
        let mut start = on.start;
        for mark in marks_during(key, on) {
            idle.push(Interval { start, end: mark.start });
            start = mark.end;
        }
        idle.push(Interval { start, end: on.end });
    }
    idle.retain(|stretch| stretch.end > stretch.start);
    idle
}

fn longest_whole(line: &Pulses, stretches: &[Interval]) -> Nanos {
    stretches
        .iter()
        .filter(|&&stretch| line.is_whole(stretch))
        .map(|stretch| stretch.length())
        .max()
        .unwrap_or_default()
}

impl Held {
    fn check(&self, scene: &Scene, strict: bool, checklist: &mut Checklist) {
        let limit = self.stated_limit.unwrap_or_else(|| usual_limit(scene));
        // A carrier that is set to the very limit is as good as any other delay.
        let allowed = 1.0 + scene.profile.delay_tolerance.fraction();
        let limits = Limits::at_most(limit.as_millis() * allowed);
        let Some(longest) = self.stretches.iter().max_by_key(|stretch| stretch.length()) else { return };
        let Some(check) = checklist.worst_of(self.check, "ms", limits, &in_millis(scene, &self.stretches)) else {
            return;
        };
        let seen = |stretch: &Interval| {
            format!("{} for {:.1} from {:.3} s", self.what, stretch.length(), stretch.start.as_secs())
        };

        let trusted = match self.stated_limit {
            Some(stated) => stated,
            None if strict => self.precedent,
            None => self.precedent.max(limit * TRUSTED),
        };
        let is_doubtful = |stretch: &&Interval| !scene.key.is_whole(**stretch) && stretch.length() > trusted * allowed;
        match self.stretches.iter().find(is_doubtful).filter(|_| longest.length() <= limit * allowed) {
            Some(open) => {
                let fix = format!("capture for longer, or state `{}` in the profile", self.check);
                let why = format!("{}, up to an end of the capture, so it may be stuck; {fix}", seen(open));
                checklist.add(Check::missing(self.check, "ms", limits, Outcome::Inconclusive, why));
            }
            None => {
                let if_meant = format!("if that is meant, raise `{}` in the profile", self.check);
                checklist.add(check.advise(format!("{}, so {}; {if_meant}", seen(longest), self.stuck)));
            }
        }
    }
}
