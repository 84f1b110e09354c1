//! What a recording can and cannot show of a keyer.

use super::case::is_length;
use super::checklist::Checklist;
use super::scene::Scene;
use super::symptoms::Symptoms;
use super::timing::Paced;
use crate::kind::Kind;
use crate::reception::Reception;
use crate::record::{Heard, Outcome, Subject};
use crate::trace::Interval;

/// A file that shows no damage is not believed to have more than this many mishaps.
const MOST_ACCIDENTS: usize = 3;

/// A sound that has come through noise, fading or an echo may be wrong in any way without the keyer's being so.
pub fn allow_for(reception: &Reception, scene: &Scene, paces: &[Paced], checklist: &mut Checklist) {
    let no_signal_s = no_signal(scene).into_iter().map(|span| [span.start.as_secs(), span.end.as_secs()]).collect();
    checklist.evidence.heard = Some(Heard { envelopes: reception.envelopes.clone(), no_signal_s });
    // Silence says no more of the keyer than of the microphone, the tuning or the band.
    checklist.forget(Subject::Keying);
    if scene.reading.marks().all(|mark| mark.kind == Kind::Carrier) && reception.troubles.is_empty() {
        checklist.doubt_first("recording", "troubles", "the recording has a tone, but no Morse: record for longer");
    }
    if reception.troubles.is_empty() {
        return reception.hazard.iter().for_each(|hazard| allow_for_slips(hazard, scene, paces, checklist));
    }
    checklist.withdraw(|_| true);
    let why = format!("the recording cannot show whether the keyer is right: {}", reception.troubles.join("; "));
    checklist.doubt_first("recording", "troubles", why);
}

/// A few wrong lengths or glitches may be the file's doing. Many, or a pattern, are still the keyer's.
fn allow_for_slips(hazard: &str, scene: &Scene, paces: &[Paced], checklist: &mut Checklist) {
    let is_timing = |subject| is_length(subject) || subject == Subject::Glitches;
    if checklist.outcome(is_timing) == Outcome::Fail
        && scene.key.glitches.len() <= MOST_ACCIDENTS
        // Each may spoil a mark and a gap.
        && Symptoms::of(scene, paces).is_none_or(|symptoms| symptoms.are_slips(2 * MOST_ACCIDENTS))
    {
        checklist.withdraw(|subject| is_timing(subject) || subject == Subject::Sent);
        let why = format!("it is wrong in only a few places, and {hazard}: record it again as WAV or FLAC");
        checklist.doubt_first("recording", "troubles", why);
    }
}

/// The stretches before, between and after the overs.
pub fn no_signal(scene: &Scene) -> Vec<Interval> {
    let pauses = scene.reading.of_kind(Kind::Pause).map(|pause| pause.span);
    let mut spans: Vec<Interval> = super::unjudged::outer_rests(&scene.key).into_iter().chain(pauses).collect();
    spans.retain(|span| span.end > span.start);
    spans.sort_by_key(|span| span.start);
    spans
}
