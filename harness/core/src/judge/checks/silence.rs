//! A key line with nothing to judge on it.
//!
//! It never passes. It fails unless a good keyer could have been caught between two marks.

use crate::judge::context::{Judge, Stimulus};
use crate::measure::{Closure, Sidetone};
use crate::record::{Check, CheckKind, Limits, Outcome};
use crate::units::{Nanos, Wpm};

/// The longest that a line may be on where the profile does not say. Carriers and tune-ups last up to a minute.
pub const LONGEST_ON: Nanos = Nanos::secs(60);
/// A keyer has answered a paddle by now, even behind a long PTT lead.
const LONGEST_LEAD: Nanos = Nanos::secs(1);
/// No gap of Morse is longer, QRSS aside: at 5 WPM with Farnsworth spacing a word gap is up to 7/19 of 12 s.
const LONGEST_GAP: Nanos = Nanos::millis(4_420);
/// A wait in units is taken at this speed, where none is stated.
const SLOWEST: Wpm = Wpm(5.0);

fn keying(marks: usize) -> Check {
    Check::new(CheckKind::Keying, marks as f64, Limits::at_least(1.0), 0.0)
}

/// Something is sent.
pub fn any_keying(judge: &Judge) -> Option<Check> {
    if judge.key.active.is_empty() { no_keying(judge) } else { Some(keying(judge.key.active.len())) }
}

/// Says why there is nothing to judge.
pub fn no_keying(judge: &Judge) -> Option<Check> {
    match (&judge.stimulus, judge.reception) {
        (Some(stimulus), _) => Some(unanswered(judge, stimulus)),
        // Silence says no more of the keyer than of the microphone, the tuning or the band.
        (None, Some(heard)) => {
            let why = "the recording has a tone, but no Morse: record for longer";
            heard.troubles.is_empty().then(|| Check::open(CheckKind::Recording, why))
        }
        (None, None) => Some(no_morse(judge)),
    }
}

pub fn stuck_key(judge: &Judge) -> Check {
    let places = judge.key.active.iter().map(|&mark| (mark, "the key is down".to_owned())).collect();
    let check = Check { places, ..keying(0) }.detail("the key stays down");
    check.advise("the key is down all the time: check the keying transistor for a short")
}

/// Says from the other lines why the key line has no marks.
fn unanswered(judge: &Judge, stimulus: &Stimulus) -> Check {
    let sounded = Sidetone::of(judge.trace, judge.keyer).is_some_and(|sound| !sound.keying.is_empty());
    let advice = match stimulus.worked {
        _ if !judge.key.active.is_empty() => return stuck_key(judge),
        _ if sounded => "no key output, but sidetone is present: check the keying transistor".to_owned(),
        _ if judge.ptt.as_ref().is_some_and(|ptt| !ptt.active.is_empty()) => {
            "no key output, but PTT comes on: check the keying transistor".to_owned()
        }
        Some(contact) => format!(
            "nothing answers {contact}: check that contact and its wiring, and that the keyer has power and firmware"
        ),
        None if stimulus.replies.is_some() => {
            "nothing is keyed for the host: check the port, and that the key wire is on output 1".to_owned()
        }
        None => "nothing is sent after power-up: check the keyer's power and firmware".to_owned(),
    };
    keying(0).detail("the key line is silent").advise(advice)
}

fn no_morse(judge: &Judge) -> Check {
    let is_silent = judge.key.active.is_empty();
    let why = match (is_silent, judge.reading.elements.is_empty()) {
        (true, _) => "the key line is silent",
        (false, true) => "the key line has no whole mark",
        (false, false) => "the key line has carrier and no Morse",
    };
    let advice = "check the keyer's power, the analyzer's lead and the channel";
    let rest = judge.key.rests_in(judge.key.span).map(|rest| rest.length()).max().unwrap_or_default();
    let failure = if is_silent && (judge.known.expected.is_some() || was_asked_to_send(judge)) {
        format!("{why}: {advice}")
    } else if rest > longest_good_rest(judge) {
        format!(
            "{why}, and stays at one level for {rest:.1}, so it is dead or stuck: {advice}; if the keyer was only \
             waiting, capture for longer or state `wait` in a profile"
        )
    } else {
        let why = format!("{why}: capture for longer, or {advice}");
        return Check::missing(CheckKind::Keying, Limits::at_least(1.0), Outcome::Inconclusive, why);
    };
    keying(0).detail(why).advise(failure)
}

fn was_asked_to_send(judge: &Judge) -> bool {
    // Which level of a paddle is closed is known only from a whole press.
    let went_unanswered = |press: &Closure| {
        press.closing.start > judge.trace.start && press.opening.start + LONGEST_LEAD < judge.trace.end
    };
    judge.ptt.iter().any(|ptt| ptt.active.iter().any(|&on| ptt.is_whole(on)))
        || judge.paddles.iter().flatten().flatten().any(went_unanswered)
}

/// A word gap, or the longest wait, pause or carrier that the profile expects. A carrier counts because a line
/// that never moves may be either way up. One that moves is alive, and is given the time of a beacon's wait.
fn longest_good_rest(judge: &Judge) -> Nanos {
    let profile = &judge.profile;
    let unit = profile.wpm.unwrap_or(SLOWEST).unit();
    let word_gap = LONGEST_GAP.max(unit * profile.lengths().word_gap);
    let delays = profile.ptt_tail.unwrap_or_default() + profile.ptt_lead.unwrap_or_default();
    let longer = [
        profile.wait.map(|wait| wait.at(unit) + delays),
        profile.longest_idle_ptt,
        profile.longest_key_down,
        (!judge.key.active.is_empty()).then_some(LONGEST_ON),
    ];
    let allowed = 1.0 + profile.tolerance.fraction().max(profile.delay_tolerance.fraction());
    longer.into_iter().flatten().fold(word_gap, Nanos::max) * allowed
}
