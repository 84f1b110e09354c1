//! What a recording can and cannot show of a keyer.

use super::checklist::Checklist;
use super::scene::Scene;
use crate::kind::Kind;
use crate::reception::Reception;
use crate::record::{Heard, Subject};
use crate::trace::Interval;

/// A sound that has come through noise, fading or an echo may be wrong in any way without the keyer's being so.
pub fn allow_for(reception: &Reception, scene: &Scene, checklist: &mut Checklist) {
    let no_signal_s = no_signal(scene).into_iter().map(|span| [span.start.as_secs(), span.end.as_secs()]).collect();
    checklist.evidence.heard = Some(Heard { envelopes: reception.envelopes.clone(), no_signal_s });
    // Silence says no more of the keyer than of the microphone, the tuning or the band.
    checklist.forget(Subject::Keying);
    if scene.reading.marks().all(|mark| mark.kind == Kind::Carrier) && reception.troubles.is_empty() {
        checklist.doubt_first("recording", "troubles", "the recording has a tone, but no Morse: record for longer");
    }
    if reception.troubles.is_empty() {
        return;
    }
    checklist.withdraw(|_| true);
    let why = format!("the recording cannot show whether the keyer is right: {}", reception.troubles.join("; "));
    checklist.doubt_first("recording", "troubles", why);
}

/// The stretches before, between and after the overs.
pub fn no_signal(scene: &Scene) -> Vec<Interval> {
    let pauses = scene.reading.of_kind(Kind::Pause).map(|pause| pause.span);
    let mut spans: Vec<Interval> = super::unjudged::outer_rests(&scene.key).into_iter().chain(pauses).collect();
    spans.retain(|span| span.end > span.start);
    spans.sort_by_key(|span| span.start);
    spans
}
