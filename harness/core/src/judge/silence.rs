//! A capture with no Morse in it.
//!
//! It never passes. It fails unless a good keyer could have been caught between two marks.

use super::checklist::Checklist;
use super::scene::Scene;
use super::stuck::LONGEST_ON;
use crate::measure::Closure;
use crate::record::{Check, Limits, Outcome, Subject};
use crate::units::{Nanos, Wpm};

/// A keyer has answered a paddle by now, even behind a long PTT lead.
const LONGEST_LEAD: Nanos = Nanos::secs(1);
/// No gap of Morse is longer, QRSS aside: at 5 WPM with Farnsworth spacing a word gap is up to 7/19 of 12 s.
const LONGEST_GAP: Nanos = Nanos::millis(4_420);
/// A wait in units is taken at this speed, where none is stated.
const SLOWEST: Wpm = Wpm(5.0);

/// `text_is_due` says that the user has told what is to be sent.
pub fn check(scene: &Scene, text_is_due: bool, checklist: &mut Checklist) {
    let is_silent = scene.key.active.is_empty();
    let why = match (is_silent, scene.reading.elements.is_empty()) {
        (true, _) => "the key line is silent",
        (false, true) => "the key line has no whole mark",
        (false, false) => "the key line has carrier and no Morse",
    };
    let advice = "check the keyer's power, the analyzer's lead and the channel";
    let rest = longest_rest(scene);
    let failure = if is_silent && (text_is_due || was_asked_to_send(scene)) {
        format!("{why}: {advice}")
    } else if rest > longest_good_rest(scene) {
        format!(
            "{why}, and stays at one level for {rest:.1}, so it is dead or stuck: {advice}; if the keyer was only \
             waiting, capture for longer or state `wait` in a profile"
        )
    } else {
        let why = format!("{why}: capture for longer, or {advice}");
        let open = Check::missing("keying", "marks", Limits::at_least(1.0), Outcome::Inconclusive, why);
        return checklist.add(open.about(Subject::Keying));
    };
    let check = Check::new("keying", 0.0, "marks", Limits::at_least(1.0), 0.0);
    checklist.add(check.detail(why).advise(failure).about(Subject::Keying));
}

fn was_asked_to_send(scene: &Scene) -> bool {
    // Which level of a paddle is closed is known only from a whole press.
    let went_unanswered = |press: &Closure| {
        press.closing.start > scene.trace.start && press.opening.start + LONGEST_LEAD < scene.trace.end
    };
    scene.ptt.iter().any(|ptt| ptt.active.iter().any(|&on| ptt.is_whole(on)))
        || scene.paddles.iter().flatten().flatten().any(went_unanswered)
}

/// The longest time for which the key is up.
fn longest_rest(scene: &Scene) -> Nanos {
    let (marks, span) = (&scene.key.active, scene.key.span);
    let starts = std::iter::once(span.start).chain(marks.iter().map(|mark| mark.end));
    let ends = marks.iter().map(|mark| mark.start).chain([span.end]);
    starts.zip(ends).map(|(start, end)| end - start).max().unwrap_or_default()
}

/// A word gap, or the longest wait, pause or carrier that the profile expects. A carrier counts because a line
/// that never moves may be either way up. One that moves is alive, and is given the time of a beacon's wait.
fn longest_good_rest(scene: &Scene) -> Nanos {
    let profile = &scene.profile;
    let unit = profile.wpm.unwrap_or(SLOWEST).unit();
    let word_gap = LONGEST_GAP.max(unit * profile.lengths().word_gap);
    let delays = profile.ptt_tail.unwrap_or_default() + profile.ptt_lead.unwrap_or_default();
    let longer = [
        profile.wait.map(|wait| wait.at(unit) + delays),
        profile.longest_idle_ptt,
        profile.longest_key_down,
        (!scene.key.active.is_empty()).then_some(LONGEST_ON),
    ];
    let allowed = 1.0 + profile.tolerance.fraction().max(profile.delay_tolerance.fraction());
    longer.into_iter().flatten().fold(word_gap, Nanos::max) * allowed
}
