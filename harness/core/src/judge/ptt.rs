//! How PTT goes with the key line.

use super::checklist::{Checklist, Sample};
use super::scene::Scene;
use super::timing::{Paced, unit_at};
use crate::kind::Kind;
use crate::measure::{Element, Pulses, spike_width};
use crate::record::{Check, Limits, Outcome, Subject};
use crate::trace::{Interval, Trace};
use crate::units::{Nanos, Span};

/// The key is never down without PTT.
pub fn check_cover(trace: &Trace, key: &Pulses, ptt: &Pulses, checklist: &mut Checklist) {
    let skew = spike_width(trace) + key.uncertainty - trace.resolution;
    let is_bare = |mark: &&Interval| {
        let inner = Interval { start: mark.start + skew, end: mark.end - skew };
        inner.start < inner.end && ptt.at(inner.start).is_none_or(|on| on.end < inner.end)
    };
    let bare = key.active.iter().filter(is_bare).map(|&mark| (mark, "the key is down without PTT".to_owned()));
    let advice = if ptt.active.is_empty() {
        "PTT never comes on, though the key works: check the PTT transistor and its wiring"
    } else {
        "the key is down while PTT is off, which would switch the relays hot: check the PTT sequencing"
    };
    let check = checklist.none_at("key_without_ptt", "marks", bare).about(Subject::KeyWithoutPtt).advise(advice);
    checklist.add(check);
}

/// The times that PTT came on and went off again with no mark.
pub fn unkeyed(key: &Pulses, ptt: &Pulses) -> impl Iterator<Item = Interval> {
    ptt.whole().iter().copied().filter(|&on| marks_during(key, on).is_empty())
}

/// PTT comes on only to send. `unkeyed` are the times that it did not.
pub fn check_keyed(unkeyed: &[Interval], checklist: &mut Checklist) {
    let places = unkeyed.iter().map(|&on| (on, format!("PTT comes on for {:.1} with no keying", on.length())));
    let advice = "PTT comes on with no keying: look for an empty message, a lost call, or a stray pulse from the PTT \
                  transistor or the firmware";
    let check = checklist.none_at("ptt_without_keying", "times", places).about(Subject::Rest);
    checklist.add(check.advise(advice));
}

/// PTT holds through each message. `whole` says that all that was sent is one message, pauses and all.
pub fn check_holds(scene: &Scene, ptt: &Pulses, whole: bool, checklist: &mut Checklist) {
    let within_message =
        scene.reading.elements.iter().filter(|gap| !gap.kind.is_mark() && (whole || scene.is_timed(gap)));
    let drops_in = |gap: Interval| {
        let next_off = ptt.active.get(ptt.active.partition_point(|on| on.end < gap.start - scene.trace.resolution));
        next_off.is_some_and(|on| on.end < gap.end)
    };
    let drops = within_message
        .filter(|gap| drops_in(gap.span))
        .map(|gap| (gap.span, format!("PTT drops in {}", gap.kind.with_article())));
    let check = checklist.none_at("ptt_drops", "times", drops).about(Subject::PttDrops);
    checklist.add(
        check.advise("PTT drops within a message, so the relays chatter and gaps gain the lead: lengthen the tail"),
    );
}

/// From each PTT on to its first mark, and from its last mark to PTT off, where both edges were seen.
pub fn leads_and_tails(key: &Pulses, ptt: &Pulses) -> (Vec<Interval>, Vec<Interval>) {
    let (mut leads, mut tails) = (Vec::new(), Vec::new());
    for on in &ptt.active {
        let marks = marks_during(key, *on);
        leads.extend(
            marks
                .first()
                .filter(|_| on.start > ptt.span.start)
                .map(|first| Interval { start: on.start, end: first.start }),
        );
        tails.extend(
            marks.last().filter(|_| on.end < ptt.span.end).map(|last| Interval { start: last.end, end: on.end }),
        );
    }
    (leads, tails)
}

/// The marks that overlap a stretch.
pub fn marks_during(key: &Pulses, stretch: Interval) -> &[Interval] {
    let marks = &key.active[key.active.partition_point(|mark| mark.end <= stretch.start)..];
    &marks[..marks.partition_point(|mark| mark.start < stretch.end)]
}

/// Every lead, and every tail, against its ideal where there is one.
pub fn check_delays(scene: &Scene, lead: Option<Nanos>, tail: Option<Nanos>, checklist: &mut Checklist) {
    let (leads, mut tails) = scene.ptt.as_ref().map(|ptt| leads_and_tails(&scene.key, ptt)).unwrap_or_default();
    // A tail that the capture cuts short may be far too long already.
    tails.extend(left_on(scene).filter(|so_far| tail.is_some_and(|tail| so_far.length() > tail * 2.0)));
    let delays = [
        (
            "ptt_lead",
            lead,
            leads,
            "the delay from PTT to the first mark is wrong, so the key may close before the relay has settled: check the PTT lead",
        ),
        (
            "ptt_tail",
            tail,
            tails,
            "PTT lets go at the wrong time after the last mark: check the tail and hang settings",
        ),
    ];
    for (name, ideal, spans, advice) in delays {
        let Some(limits) = ideal.map(|ideal| scene.delay_limits(ideal)) else { continue };
        let check = checklist.worst_of(name, "ms", limits, in_millis(scene, &spans));
        let why = if scene.ptt.is_some() { "the capture does not show it" } else { "there is no PTT channel" };
        checklist.add(check.map_or_else(
            || Check::missing(name, "ms", limits, Outcome::Inconclusive, why),
            |check| check.about(Subject::PttDelay).advise(advice),
        ));
    }
}

/// The pauses that PTT holds through.
pub fn held_pauses(scene: &Scene) -> impl Iterator<Item = Interval> {
    let is_held = |pause: &Interval| scene.ptt.as_ref().is_some_and(|ptt| ptt.holds_through(*pause));
    scene.reading.of_kind(Kind::Pause).map(|pause| pause.span).filter(is_held)
}

/// From the last mark to the end of the capture, if PTT stays on through that and it is longer than any gap.
pub fn left_on(scene: &Scene) -> Option<Interval> {
    let on = scene.ptt.as_ref()?.active.last().filter(|on| on.end >= scene.trace.end)?;
    Some(Interval { start: scene.key.active.last()?.end.max(on.start), end: on.end })
        .filter(|so_far| so_far.length() > Nanos::secs(4))
}

pub fn in_millis(scene: &Scene, spans: &[Interval]) -> impl Iterator<Item = Sample> + Clone {
    spans.iter().map(|&span| Sample {
        value: span.length().as_millis(),
        uncertainty: scene.uncertainty_ms(span.length()),
        span,
    })
}

/// The rest between calls, from PTT off to PTT on. Where PTT is not seen, it is the silence less
/// the lead and the tail. `if_missing` is the outcome where there is no second call.
pub fn check_wait(scene: &Scene, paces: &[Paced], wait: Span, if_missing: Outcome, checklist: &mut Checklist) {
    let rests: Vec<Interval> = match scene.ptt.as_ref().filter(|ptt| !ptt.active.is_empty()) {
        Some(ptt) => {
            let off = ptt.active.windows(2).map(|pair| Interval { start: pair[0].end, end: pair[1].start });
            let within_message = |rest: &Interval| {
                let elements = &scene.reading.elements;
                let is_before_all = |first: &Element| rest.start < first.span.start;
                let during = elements.during(rest.start).or(elements.first().filter(is_before_all));
                during.is_some_and(|gap| gap.kind != Kind::Pause)
            };
            // Under Farnsworth spacing a wait may be no longer than a word gap.
            let is_about_right = |rest: &Interval| {
                unit_at(paces, rest.start).is_some_and(|unit| (rest.length() / wait.at(unit) - 1.0).abs() < 0.3)
            };
            // A wait that PTT holds through is no wait at all.
            let held = held_pauses(scene).filter(is_about_right).map(|pause| Interval { end: pause.start, ..pause });
            off.filter(|rest| !within_message(rest) || is_about_right(rest)).chain(held).collect()
        }
        None => {
            let [lead, tail] = [scene.profile.ptt_lead, scene.profile.ptt_tail].map(Option::unwrap_or_default);
            scene
                .reading
                .of_kind(Kind::Pause)
                .map(|pause| Interval { start: pause.span.start + tail, end: pause.span.end - lead })
                .collect()
        }
    };
    // A wait in units is judged in the unit of the call before it, so that a wrong speed is not blamed on it.
    let (ideal, unit_name) = match wait {
        Span::Units(units) => (units, "units"),
        Span::Time(time) => (time.as_secs(), "s"),
    };
    let sample = |&span: &Interval| {
        let (scale, of_scale) = match wait {
            Span::Time(_) => (Nanos::secs(1), scene.trace.timebase.0 * 1e-6),
            Span::Units(_) => {
                (unit_at(paces, span.start)?, paces.iter().map(|paced| paced.pace.uncertainty).fold(0.0, f64::max))
            }
        };
        let value = span.length() / scale;
        Some(Sample { value, uncertainty: scene.key.uncertainty / scale + value * of_scale, span })
    };
    let limits = Limits::around(ideal, ideal * scene.profile.delay_tolerance.fraction());
    let check = match checklist.worst_of("wait", unit_name, limits, rests.iter().filter_map(sample)) {
        Some(check) => {
            let seconds = rests.first().map_or(0.0, |rest| rest.length().as_secs());
            let detail = format!("{}; the first is {seconds:.3} s", check.detail.as_deref().unwrap_or_default());
            check.detail(detail)
        }
        None => Check::missing("wait", unit_name, limits, if_missing, "no second call was seen"),
    };
    checklist
        .add(check.advise("the wait between calls is wrong: check its setting, and that it scales with the speed"));
}
