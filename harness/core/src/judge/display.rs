//! Keeps what was read for the report to draw. Of a long capture that is one part in full, and the extremes of the rest.

use super::checklist::Checklist;
use super::scene::Scene;
use super::timing::Paced;
use crate::kind::{Kind, PerKind};
use crate::record::{Abridgement, Stretch};
use crate::trace::Interval;

/// As many elements as a report draws: seven hours at 20 WPM, and 20 MB of evidence.
const MOST_UNABRIDGED: usize = 250_000;
/// Of a longer capture, so many are kept in full.
const IN_FULL: usize = 50_000;
/// Each kind's extremes are kept from this many batches: more than its column of a chart has pixels.
const BATCHES: usize = 500;

/// Every mark and gap whose length was judged.
pub fn stretches(scene: &Scene, paces: &[Paced]) -> impl Iterator<Item = Stretch> {
    paces.iter().flat_map(|paced| {
        paced.elements(scene).map(|element| Stretch {
            kind: element.kind,
            start_s: element.span.start.as_secs(),
            ms: element.span.length().as_millis(),
            units: (element.span.length() / paced.pace.unit * 1e4).round() / 1e4,
        })
    })
}

/// Keeps an analysis's letters and lengths. It comes after the checks, to be able to keep what they object to.
pub fn keep(scene: &Scene, paces: &[Paced], channel: &str, checklist: &mut Checklist) {
    let elements = &scene.reading.elements;
    if elements.len() <= MOST_UNABRIDGED {
        checklist.show(&scene.reading, channel);
        return checklist.evidence.stretches.extend(stretches(scene, paces));
    }
    let offence = checklist.evidence.first_violation().map_or(0, |moment| elements.begun_before(moment));
    let first = offence.saturating_sub(IN_FULL / 4).min(elements.len() - IN_FULL);
    let in_full = Interval { start: elements.at(first).span.start, end: elements.at(first + IN_FULL - 1).span.end };
    checklist.show_within(&scene.reading, channel, in_full);

    let evidence = &mut checklist.evidence;
    let in_full_s = [in_full.start.as_secs(), in_full.end.as_secs()];
    let is_kept = |start_s: f64| (in_full_s[0]..in_full_s[1]).contains(&start_s);
    evidence.glitches.retain(|glitch| is_kept(glitch[0]));
    evidence.stretches.extend(stretches(scene, paces).filter(|stretch| is_kept(stretch.start_s)));

    let (mut counts, mut outside, mut extremes) = ([0; Kind::TIMED.len()], 0, Vec::new());
    let mut all = stretches(scene, paces).peekable();
    while all.peek().is_some() {
        let batch: Vec<Stretch> = all.by_ref().take(elements.len() / BATCHES).collect();
        for (kind, count) in Kind::TIMED.into_iter().zip(&mut counts) {
            let of_kind = || batch.iter().filter(move |stretch| stretch.kind == kind);
            let by_length = |a: &&Stretch, b: &&Stretch| a.units.total_cmp(&b.units);
            extremes.extend(of_kind().min_by(by_length).into_iter().chain(of_kind().max_by(by_length)));
            *count += of_kind().count();
            if let Some([least, most]) = evidence.limits.map(|limits| limits[kind]) {
                outside += of_kind().filter(|stretch| !(least..=most).contains(&stretch.units)).count();
            }
        }
    }
    let [dit, dah, element_gap, letter_gap, word_gap] = counts;
    let counts = PerKind { dit, dah, element_gap, letter_gap, word_gap };
    evidence.abridged = Some(Abridgement { in_full_s, counts, outside, extremes });
}
