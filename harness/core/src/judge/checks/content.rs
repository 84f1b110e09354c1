//! What was sent: a text, a message with its carriers and pauses, and how much there was of it.

use std::collections::BTreeMap;

use super::calls::KNOB_SET_BY_HAND;
use crate::judge::claim::Count;
use crate::judge::context::{Judge, Sample, none_at, same_text};
use crate::kind::Kind;
use crate::measure::{IdealKeying, Match, Pulses, Reading};
use crate::record::{Check, CheckKind, Limits, Outcome};
use crate::text::excerpt;
use crate::trace::Interval;
use crate::units::Nanos;

/// `due` is as [`crate::morse::canonical`] writes it.
pub fn text(judge: &Judge, due: &str) -> Check {
    // A window may have a second text, which it was not read by.
    let matched = judge.matched.as_ref().filter(|_| judge.known.hints.text.as_deref() == Some(due));
    let [found, due] = [&judge.reading.text(), due].map(|text| judge.known.alphabet.write(text));
    let compared = same_text(CheckKind::Text, &found, &due);
    let wrong = format!("it sends `{}` for `{}`", excerpt(&found), excerpt(&due));
    let (place, what, advice) = match matched {
        Some(Match::Differs(place, what) | Match::Dropped(place, what)) if is_upside_down(judge) => {
            (place, what, "the key line is upside down: check the output's polarity, and the bench file's".to_owned())
        }
        Some(Match::Exact | Match::Same) => return same_text(CheckKind::Text, &found, &found),
        Some(Match::Part) => {
            let [found, due] = [&found, &due].map(|text| excerpt(text));
            let why = format!("`{found}` agrees with `{due}`, but the capture begins or ends in mid-message");
            return Check::open(CheckKind::Text, why);
        }
        Some(Match::Dropped(place, what)) => {
            let when = place.start.as_secs();
            (
                place,
                what,
                format!("an element is dropped at {when:.3} s: {what}; the rest is as due, so check the key output"),
            )
        }
        Some(Match::Differs(place, what)) => {
            let difference = format!("the first difference is at {:.3} s, {what}", place.start.as_secs());
            (place, what, format!("{wrong}: {difference}; check the callsign and the message"))
        }
        None => return compared.advise(wrong),
    };
    Check { places: vec![(*place, what.clone())], ..compared }.at(Some(place.start)).advise(advice)
}

/// Whether a bench's key line has the expected text in its gaps.
fn is_upside_down(judge: &Judge) -> bool {
    let Some(due) = judge.known.hints.text.as_ref().filter(|due| judge.stimulus.is_some() && !due.is_empty()) else {
        return false;
    };
    let gaps = Pulses { active: judge.key.rests_in(judge.key.span).collect(), ..judge.key.clone() };
    let first_word = due.split(' ').next().filter(|word| word.len() > 1).unwrap_or(due);
    Reading::decode(&gaps, &judge.known.hints).text().contains(first_word) && !judge.reading.text().contains(first_word)
}

/// The text of the message that is expected, and each of its carriers and pauses.
pub fn message(judge: &Judge) -> Vec<Check> {
    let Some(message) = &judge.known.expected else { return Vec::new() };
    let text = text(judge, &message.text());
    let rest = match judge.matched {
        Some(Match::Exact) => carriers_and_pauses(judge, message),
        _ if text.failed() => Vec::new(),
        _ => stray_carrier_or_pause(judge, message).into_iter().collect(),
    };
    [vec![text], rest].concat()
}

/// One check for all that should have the same length.
fn carriers_and_pauses(judge: &Judge, message: &IdealKeying) -> Vec<Check> {
    let mut alike = BTreeMap::<_, (CheckKind, Vec<Interval>)>::new();
    for (place, (due, sent)) in message.elements().iter().zip(judge.reading.elements.iter()).enumerate() {
        let kind =
            if message.waits.binary_search(&place).is_ok() { CheckKind::Wait } else { CheckKind::of_length(due.kind) };
        if !kind.is_length() {
            alike.entry((kind.name(), due.span.length())).or_insert((kind, Vec::new())).1.push(sent.span);
        }
    }
    let knows_speed = judge.stimulus.as_ref().is_some_and(|stimulus| stimulus.speed.is_some());
    let check = |((_, ideal), (kind, spans)): ((_, Nanos), (_, Vec<_>))| {
        // A pause in units has no exact length where the speed has none.
        let roughly = Limits::around(ideal.as_millis(), ideal.as_millis() * KNOB_SET_BY_HAND);
        let limits = if knows_speed || kind == CheckKind::Carrier { judge.delay_limits(ideal) } else { roughly };
        if kind == CheckKind::Wait {
            // A wait is stated from PTT off to PTT on.
            let delays = (judge.keyer.ptt_tail + judge.keyer.ptt_lead).as_millis();
            let [min, max] = [limits.min, limits.max].map(|limit| Some((limit? - delays) / 1e3));
            let waits = judge.in_millis(&spans).map(|gap| Sample { value: gap.value - delays, ..gap }.in_secs());
            return judge.worst_of(kind, Limits { min, max }, waits);
        }
        judge.worst_of(kind, limits, judge.in_millis(&spans))
    };
    alike.into_iter().filter_map(check).collect()
}

/// The letters are right, but what lies between them is not.
fn stray_carrier_or_pause(judge: &Judge, message: &IdealKeying) -> Option<Check> {
    let (due, sent) = (message.elements().kinds(), &judge.reading.elements);
    let same = due.iter().zip(sent.kinds()).take_while(|(due, sent)| due == sent).count();
    if same == due.len() && same == sent.len() {
        return None;
    }
    let mut around = sent.within(same.saturating_sub(1).min(sent.len())..sent.len().min(same + 2));
    let stray = around.clone().find(|it| it.kind == Kind::Carrier).or(around.find(|it| it.kind == Kind::Pause));
    let (span, what) = match stray.filter(|stray| due.get(sent.begun_before(stray.span.start)) != Some(&stray.kind)) {
        Some(stray) if stray.kind == Kind::Carrier => {
            (stray.span, format!("the key is down for {:.1}", stray.span.length()))
        }
        Some(stray) => (stray.span, format!("the keying stops for {:.1}", stray.span.length())),
        None => (sent.at(same.min(sent.len().checked_sub(1)?)).span, "a carrier or a pause is missing".to_owned()),
    };
    let advice = format!("{what} at {:.3} s, which is not as the message is described", span.start.as_secs());
    Some(none_at(CheckKind::CarriersAndPauses, [(span, what)]).advise(advice))
}

fn length(judge: &Judge, kind: CheckKind, found: Option<Interval>, ideal: Nanos) -> Check {
    let limits = judge.delay_limits(ideal);
    match judge.worst_of(kind, limits, judge.in_millis(found.as_slice())) {
        Some(check) => Check { detail: None, ..check },
        None => Check::missing(kind, limits, Outcome::Fail, "there is none"),
    }
}

/// The longest mark for [`CheckKind::Carrier`], and otherwise the longest gap.
pub fn longest(judge: &Judge, kind: CheckKind, ideal: Nanos) -> Check {
    let alike = judge.reading.elements.iter().filter(|element| element.kind.is_mark() == (kind == CheckKind::Carrier));
    length(judge, kind, alike.map(|element| element.span).max_by_key(|span| span.length()), ideal)
}

pub fn marks(judge: &Judge, count: Count) -> Check {
    let limits = Limits::between(count.min.into(), count.max.into());
    Check { marginal: false, ..Check::new(CheckKind::Marks, judge.key.active.len() as f64, limits, 0.0) }
}

pub fn keying_time(judge: &Judge, most: Nanos) -> Check {
    let marks = &judge.key.active;
    let length = marks.last().zip(marks.first()).map_or(Nanos::ZERO, |(last, first)| last.end - first.start);
    let uncertainty = judge.uncertainty_ms(length) / 1e3;
    Check::new(CheckKind::KeyingTime, length.as_secs(), Limits::at_most(most.as_secs()), uncertainty)
}
