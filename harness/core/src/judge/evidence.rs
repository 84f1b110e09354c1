//! Keeps what was read for the report to draw. Of a long capture that is one part in full, and the extremes of the rest.

use super::context::Judge;
use crate::host::{BYTE_TIME, PortEvent, Traffic};
use crate::kind::{Kind, PerKind};
use crate::line::Line;
use crate::measure::{self, Reading, Sidetone};
use crate::record::{Abridgement, Check, CheckKind, Evidence, Heard, Letter, Stretch};
use crate::trace::Interval;
use crate::units::Nanos;

/// As many elements as a report draws: seven hours at 20 WPM, and 20 MB of evidence.
const MOST_UNABRIDGED: usize = 250_000;
/// Of a longer capture, so many are kept in full.
const IN_FULL: usize = 50_000;
/// Each kind's extremes are kept from this many batches: more than its column of a chart has pixels.
const BATCHES: usize = 500;

/// Keeps the text of one observation, and its letters as far as they lie `in_full`.
pub fn add_letters(judge: &Judge, key_channel: &str, in_full: Option<Interval>, evidence: &mut Evidence) {
    let has = |test: fn(CheckKind) -> bool| judge.claims.iter().any(|claim| test(claim.check()));
    let is_kept = |span: &Interval| in_full.is_none_or(|part| part.contains(span.start));
    let mut show = |reading: &Reading, channel: &str| {
        let written = |(text, span): (String, _)| {
            // What is not one character is a prosign.
            (if text.chars().count() == 1 { judge.known.alphabet.write(&text) } else { text }, span)
        };
        let carriers = reading.of_kind(Kind::Carrier).map(|it| (format!("carrier {:.1}", it.span.length()), it.span));
        let shown = reading.words().flatten().map(written).chain(carriers).filter(|(_, span)| is_kept(span));
        evidence.letters.extend(shown.map(|(text, span)| letter(text, channel, span)));
    };
    show(&judge.reading, key_channel);
    if has(|kind| kind == CheckKind::Signal) {
        measure::signals(judge.trace, judge.keyer).iter().for_each(|(line, _, read)| show(read, line.channel_name()));
    }
    if let Some(sound) =
        has(|kind| kind == CheckKind::SidetoneText).then(|| Sidetone::of(judge.trace, judge.keyer)).flatten()
    {
        show(&sound.reading(judge.trace, &judge.known.hints), Line::Sidetone.channel_name());
    }
    key_channel.clone_into(&mut evidence.key_channel);
    let text = judge.known.alphabet.write(&judge.reading.text());
    evidence.text = format!("{} {text}", evidence.text).trim().to_owned();
}

/// Keeps the lengths and the glitches that some `checks` were made from. Returns the part that is kept in full, if not all is.
pub fn add_lengths(judge: &Judge, checks: &[Check], evidence: &mut Evidence) -> Option<Interval> {
    let has = |test: fn(CheckKind) -> bool| checks.iter().any(|check| test(check.kind));
    let in_full = part_in_full(judge, checks);
    let is_kept = |span: &Interval| in_full.is_none_or(|part| part.contains(span.start));
    if has(|kind| kind == CheckKind::Glitches) {
        evidence
            .glitches
            .extend(judge.outputs().flat_map(|line| &line.glitches).copied().filter(is_kept).map(Interval::in_secs));
    }
    if let Some(heard) = judge.reception {
        let no_signal_s = judge.silences().into_iter().map(Interval::in_secs).collect();
        evidence.heard = Some(Heard { envelopes: heard.envelopes.clone(), no_signal_s });
    }
    if has(CheckKind::is_length) {
        let limits =
            |kind| [-1.0, 1.0].map(|side| judge.profile.lengths()[kind] * (1.0 + side * judge.tolerance(kind)));
        let limits = *evidence.limits.get_or_insert(PerKind::from_fn(limits));
        evidence.stretches.extend(
            stretches(judge).filter(|it| in_full.is_none_or(|part| part.contains(Nanos::from_secs_f64(it.start_s)))),
        );
        evidence.abridged = in_full.map(|part| abridged(judge, part, &limits));
    }
    in_full
}

fn letter(text: String, channel: &str, span: Interval) -> Letter {
    Letter { text, channel: channel.to_owned(), start_s: span.start.as_secs(), end_s: span.end.as_secs() }
}

/// Every mark and gap whose length was judged.
fn stretches(judge: &Judge) -> impl Iterator<Item = Stretch> {
    judge.transmissions.iter().flat_map(|sent| {
        judge.timed_in(sent).map(|element| Stretch {
            kind: element.kind,
            start_s: element.span.start.as_secs(),
            ms: element.span.length().as_millis(),
            units: (element.span.length() / sent.pace.unit * 1e4).round() / 1e4,
        })
    })
}

/// Of a capture too long to keep whole: the part round the first offence, or failing that the first glitch.
fn part_in_full(judge: &Judge, checks: &[Check]) -> Option<Interval> {
    let elements = Some(&judge.reading.elements).filter(|elements| elements.len() > MOST_UNABRIDGED)?;
    let offence = checks.iter().flat_map(|check| &check.places).map(|(place, _)| place.start).min();
    let glitch = judge.outputs().find_map(|line| Some(line.glitches.first()?.start));
    let place = offence.or(glitch).map_or(0, |moment| elements.begun_before(moment));
    let first = place.saturating_sub(IN_FULL / 4).min(elements.len() - IN_FULL);
    Some(Interval { start: elements.at(first).span.start, end: elements.at(first + IN_FULL - 1).span.end })
}

fn abridged(judge: &Judge, in_full: Interval, limits: &PerKind<[f64; 2]>) -> Abridgement {
    let (mut counts, mut outside, mut extremes) = ([0; Kind::TIMED.len()], 0, Vec::new());
    let mut all = stretches(judge).peekable();
    while all.peek().is_some() {
        let batch: Vec<Stretch> = all.by_ref().take(judge.reading.elements.len() / BATCHES).collect();
        for (kind, count) in Kind::TIMED.into_iter().zip(&mut counts) {
            let of_kind = || batch.iter().filter(move |stretch| stretch.kind == kind);
            let by_length = |a: &&Stretch, b: &&Stretch| a.units.total_cmp(&b.units);
            extremes.extend(of_kind().min_by(by_length).into_iter().chain(of_kind().max_by(by_length)));
            *count += of_kind().count();
            outside +=
                of_kind().filter(|stretch| !(limits[kind][0]..=limits[kind][1]).contains(&stretch.units)).count();
        }
    }
    let [dit, dah, element_gap, letter_gap, word_gap] = counts;
    let counts = PerKind { dit, dah, element_gap, letter_gap, word_gap };
    Abridgement { in_full_s: in_full.in_secs(), counts, outside, extremes }
}

/// Keeps the traffic for the report: each burst for as long as it would take at 1200 baud.
pub fn add_traffic(traffic: &[Traffic], evidence: &mut Evidence) {
    let [to_keyer, from_keyer] = Evidence::HOST_LANES;
    let mut free_at = [Nanos::ZERO; 2];
    for Traffic { at, event } in traffic {
        let (channel, text, bytes) = match event {
            PortEvent::Open(is_open) => (to_keyer, (if *is_open { "open" } else { "close" }).to_owned(), 0),
            PortEvent::Sent(bytes) => (to_keyer, bytes.to_string(), bytes.0.len()),
            PortEvent::Received(bytes) => (from_keyer, bytes.to_string(), bytes.0.len()),
        };
        let free_at = &mut free_at[usize::from(channel == from_keyer)];
        let start = (*at).max(*free_at);
        let end = start + (BYTE_TIME * (bytes as f64 - 0.1)).max(BYTE_TIME * 0.1);
        *free_at = end + BYTE_TIME * 0.1;
        evidence.letters.push(letter(text, channel, Interval { start, end }));
    }
}
