//! A key or a PTT that is on when there is nothing to send.

use super::checklist::Checklist;
use super::ptt::{check_keyed, in_millis, marks_during, unkeyed};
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
    let is_long = |mark: &Element| mark.kind == Kind::Carrier || mark.span.length() > limit;
    let stretches: Vec<Interval> = scene.reading.marks().filter(is_long).map(|mark| mark.span).collect();
    let held = Held {
        check: "longest_key_down",
        what: "the key is down",
        stuck: "the key is stuck: check the keying transistor, the paddles and whether the keyer hangs",
        stated_limit: scene.profile.longest_key_down,
        precedent: longest_whole(&scene.key, stretches.iter().copied()),
        stretches,
    };
    held.check(scene, strict, checklist);
}

/// PTT comes on only to send, and does not stay on with the key up beyond the profile's limit.
pub fn check_ptt(scene: &Scene, ptt: &Pulses, strict: bool, checklist: &mut Checklist) {
    check_keyed(&unkeyed(&scene.key, ptt).collect::<Vec<_>>(), checklist);

    let idle = || idle_stretches(&scene.key, ptt);
    let is_timed_gap =
        |idle: &Interval| scene.reading.elements.beginning_at(idle.start).is_some_and(|gap| scene.is_timed(&gap));
    let after_marks = idle().filter(|idle| scene.key.at(idle.start - Nanos(1)).is_some());
    let has_unkeyed_end = ptt.active.iter().any(|&on| !ptt.is_whole(on) && marks_during(&scene.key, on).is_empty());
    let held = Held {
        check: "longest_idle_ptt",
        what: "PTT is on with the key up",
        stuck: "PTT is stuck: check the PTT transistor, and the tail and hang settings",
        stated_limit: scene.profile.longest_idle_ptt,
        // The gaps of one transmission do not vouch for a PTT that is on at some other time.
        precedent: if has_unkeyed_end { Nanos::ZERO } else { longest_whole(ptt, after_marks) },
        stretches: idle().filter(|idle| !is_timed_gap(idle)).collect(),
    };
    held.check(scene, strict, checklist);
}

fn usual_limit(scene: &Scene) -> Nanos {
    // A lone mark would be its own measure, and so never too long.
    let shows_a_speed = scene.profile.wpm.is_some() || scene.reading.marks().nth(1).is_some();
    let mark = scene.reading.marks().find(|mark| mark.kind != Kind::Carrier).filter(|_| shows_a_speed);
    let dit = mark.map_or(Nanos::ZERO, |mark| mark.dit);
    LONGEST_ON.max(dit * BEYOND_MORSE_DITS)
}

/// When PTT is on and the key is up: leads, gaps, tails and pulses with no marks.
fn idle_stretches(key: &Pulses, ptt: &Pulses) -> impl Iterator<Item = Interval> {
    let between_marks = |&on: &Interval| {
        let marks = marks_during(key, on);
        let starts = std::iter::once(on.start).chain(marks.iter().map(|mark| mark.end));
        let ends = marks.iter().map(|mark| mark.start).chain([on.end]);
        starts.zip(ends).map(|(start, end)| Interval { start, end })
    };
    ptt.active.iter().flat_map(between_marks).filter(|stretch| stretch.end > stretch.start)
}

fn longest_whole(line: &Pulses, stretches: impl Iterator<Item = Interval>) -> Nanos {
    stretches.filter(|&stretch| line.is_whole(stretch)).map(Interval::length).max().unwrap_or_default()
}

impl Held {
    fn check(&self, scene: &Scene, strict: bool, checklist: &mut Checklist) {
        let limit = self.stated_limit.unwrap_or_else(|| usual_limit(scene));
        // A carrier that is set to the very limit is as good as any other delay.
        let allowed = 1.0 + scene.profile.delay_tolerance.fraction();
        let limits = Limits::at_most(limit.as_millis() * allowed);
        let Some(longest) = self.stretches.iter().max_by_key(|stretch| stretch.length()) else { return };
        let Some(check) = checklist.worst_of(self.check, "ms", limits, in_millis(scene, &self.stretches)) else {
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
