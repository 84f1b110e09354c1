//! How PTT goes with the key line.

use crate::judge::claim::Claim;
use crate::judge::context::{Judge, none_at};
use crate::measure::{Pulses, spike_width};
use crate::record::{Check, CheckKind, Limits, Outcome};
use crate::trace::{Interval, Trace};
use crate::units::Nanos;

/// PTT that has been on for this long since the last mark is no longer holding through a gap, even at 3 WPM.
const LONGEST_HELD_GAP: Nanos = Nanos::secs(4);

/// The key is never down without PTT.
pub fn cover(trace: &Trace, key: &Pulses, ptt: &Pulses) -> Check {
    let skew = spike_width(trace) + key.uncertainty - trace.resolution;
    let is_bare = |mark: &&Interval| {
        let inner = Interval { start: mark.start + skew, end: mark.end - skew };
        inner.start < inner.end && ptt.at(inner.start).is_none_or(|on| on.end < inner.end)
    };
    let bare = key.active.iter().filter(is_bare).map(|&mark| (mark, "the key is down without PTT".to_owned()));
    let check = none_at(CheckKind::KeyWithoutPtt, bare);
    if ptt.active.is_empty() {
        return check.advise("PTT never comes on, though the key works: check the PTT transistor and its wiring");
    }
    check
}

pub(super) fn cover_if_seen(judge: &Judge) -> Option<Check> {
    let why = "PTT never moves, or too little to show which level is on, so it may be good, stuck or dead; \
               give --ptt-active, or --ptt none";
    let open = judge.ptt_is_open.then(|| Check::open(CheckKind::KeyWithoutPtt, why));
    open.or_else(|| Some(cover(judge.trace, &judge.key, judge.ptt.as_ref()?)))
}

/// The times that PTT came on and went off again with no mark.
pub fn unkeyed(key: &Pulses, ptt: &Pulses) -> impl Iterator<Item = Interval> {
    ptt.whole().iter().copied().filter(|&on| key.during(on).is_empty())
}

/// PTT comes on only to send. `unkeyed` are the times that it did not.
pub fn keyed(unkeyed: impl IntoIterator<Item = Interval>) -> Check {
    let places = unkeyed.into_iter().map(|on| (on, format!("PTT comes on for {:.1} with no keying", on.length())));
    none_at(CheckKind::PttWithoutKeying, places)
}

/// PTT holds through each message, with its lead and its tail. `hang` is what keying by hand adds to that.
pub(super) fn sequence(judge: &Judge, hang: Option<Nanos>) -> Vec<Check> {
    let profile = &judge.profile;
    if judge.stimulus.is_some() && judge.ptt.as_ref().is_some_and(|ptt| ptt.active.is_empty()) {
        return Vec::new();
    }
    // A keyer that repeats without a wait never lets PTT go, and an opening ends before it does.
    let repeats = judge.stimulus.as_ref().is_some_and(|stimulus| stimulus.repeats);
    let holds_on =
        repeats && judge.keyer.wait().is_none() && hang.is_none() || judge.claims.iter().any(Claim::is_opening);
    let tail = profile.ptt_tail.filter(|_| !holds_on).map(|tail| judge.delay_limits(tail + hang.unwrap_or_default()));
    let mut checks = Vec::from_iter(judge.ptt.as_ref().filter(|_| profile.ptt_holds).map(|ptt| holds(judge, ptt)));

    let stays_on = judge.ptt.as_ref().is_some_and(|ptt| matches!(ptt.active[..], [on] if on.end >= ptt.span.end));
    if let Some(limits) = tail.filter(|_| stays_on && judge.if_missing() == Outcome::Fail) {
        let check = Check::missing(CheckKind::PttTail, limits, Outcome::Fail, "PTT stays on");
        checks.push(check.advise("PTT does not let go: check the PTT transistor for a short"));
        return checks;
    }
    let [leads, mut tails] = judge.leads_and_tails();
    tails.extend(tail.and_then(|limits| overlong_cut_tail(judge, limits)));
    checks.extend(profile.ptt_lead.map(|lead| delays(judge, CheckKind::PttLead, judge.delay_limits(lead), &leads)));
    checks.extend(tail.map(|limits| delays(judge, CheckKind::PttTail, limits, &tails)));
    checks
}

/// A message that is expected has its pauses within it. Any other pause may part two messages.
fn holds(judge: &Judge, ptt: &Pulses) -> Check {
    let is_one_message = judge.claims.iter().any(|claim| !claim.buttons().is_empty());
    let gaps =
        judge.reading.elements.iter().filter(|gap| !gap.kind.is_mark() && (is_one_message || judge.is_timed(gap)));
    let drops_in = |gap: Interval| {
        let next_off = ptt.active.get(ptt.active.partition_point(|on| on.end < gap.start - judge.trace.resolution));
        next_off.is_some_and(|on| on.end < gap.end)
    };
    let drops = gaps.filter(|gap| drops_in(gap.span));
    none_at(CheckKind::PttDrops, drops.map(|gap| (gap.span, format!("PTT drops in {}", gap.kind.with_article()))))
}

fn delays(judge: &Judge, kind: CheckKind, limits: Limits, spans: &[Interval]) -> Check {
    let why = if judge.ptt.is_some() { "the capture does not show it" } else { "there is no PTT channel" };
    let check = judge.worst_of(kind, limits, judge.in_millis(spans));
    check.unwrap_or_else(|| Check::missing(kind, limits, Outcome::Inconclusive, why))
}

/// A tail that the capture cuts short, if it is too long already and can be no gap.
fn overlong_cut_tail(judge: &Judge, limits: Limits) -> Option<Interval> {
    let on = judge.ptt.as_ref()?.active.last().filter(|on| on.end >= judge.trace.end)?;
    let so_far = Interval { start: judge.key.active.last()?.end.max(on.start), end: on.end };
    (so_far.length() > LONGEST_HELD_GAP && Some(so_far.length().as_millis()) > limits.max).then_some(so_far)
}
