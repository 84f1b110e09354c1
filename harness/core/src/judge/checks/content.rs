//! What was sent: a text, a message with its carriers and pauses, and how much there was of it.

use crate::judge::claim::Count;
use crate::judge::context::{Judge, same_text};
use crate::kind::Kind;
use crate::measure::{Elements, Match};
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

/// The text of the message that is expected, and each of its carriers and pauses.
pub fn message(judge: &Judge) -> Vec<Check> {
    let Some(message) = &judge.known.expected else { return Vec::new() };
    let (due, sent) = (message.elements(), &judge.reading.elements);
    let mut checks = vec![text(judge, &message.text())];
    let count = |elements: &Elements, kind| elements.kinds().iter().filter(|&&it| it == kind).count();
    if matches!(judge.matched, Some(Match::Exact)) {
        // A pause in units has no known length where the speed has none.
        let knows_speed = judge.stimulus.as_ref().is_some_and(|stimulus| stimulus.speed.is_some());
        let is_judged = |kind| kind == Kind::Carrier || kind == Kind::Pause && knows_speed;
        for (due, sent) in due.iter().zip(sent.iter()).filter(|(due, _)| is_judged(due.kind)) {
            checks.push(length(judge, CheckKind::of_length(due.kind), Some(sent.span), due.span.length()));
        }
    } else if !checks[0].failed() && count(due, Kind::Carrier) + count(due, Kind::Pause) > 0 {
        let [found, wanted] = [sent, due].map(|elements| count(elements, Kind::Carrier));
        let detail = format!("{found} carriers where {wanted} were due, or a length far out");
        checks.push(Check::none_of(CheckKind::CarriersAndPauses, 1).detail(detail));
    }
    checks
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
