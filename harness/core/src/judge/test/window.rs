//! Judges the claims on one stretch of a test's capture.

use super::expectations::{Expectation, Expectations};
use crate::host;
use crate::judge::checks;
use crate::judge::claim::Claim;
use crate::judge::context::{Judge, Stimulus, known};
use crate::judge::findings::Findings;
use crate::keyer::{Description, Repeat};
use crate::line::Line;
use crate::measure::{Hand, IdealKeying, Match, Observation, Pulses};
use crate::profile::Profile;
use crate::record::{Check, CheckKind};
use crate::trace::{Interval, Trace};
use crate::units::{Nanos, Wpm};

/// One expectation, with all that it is judged by.
pub struct Window<'a> {
    pub test: &'a Expectations,
    pub expectation: &'a Expectation,
    pub profile: &'a Profile,
}

impl Window<'_> {
    pub fn keyer(&self) -> &Description {
        self.expectation.keyer.as_ref().unwrap_or(&self.test.keyer)
    }

    pub fn speed(&self) -> Wpm {
        self.expectation.speed.unwrap_or(self.keyer().wpm)
    }

    fn repeat(&self) -> Repeat {
        if self.expectation.looping && self.keyer().repeat == Repeat::Once { Repeat::Loop } else { self.keyer().repeat }
    }

    /// Returns the stretch whose marks were judged.
    pub fn judge(&self, trace: &Trace, findings: &mut Findings) -> Interval {
        let (whole, first) = (trace.window(self.expectation.window), findings.checks.len());
        let key = Pulses::keying(&whole, self.keyer());
        let message = self.message(&key);
        let next_mark = message.as_ref().and_then(|message| self.mark_after(message, &key));
        let heard = whole.window(Interval { start: whole.start, end: next_mark.map_or(whole.end, |mark| mark.start) });
        // The wait lies after the first pass.
        let is_later = |claim: &Claim| message.is_some() && matches!(claim, Claim::Wait | Claim::Waits(_));
        let (waits, claims): (Vec<Claim>, _) = self.expectation.claims.iter().cloned().partition(is_later);

        let mut judge = self.observe(&heard, claims, message, self.expectation.speed);
        judge.stimulus.iter_mut().for_each(|stimulus| stimulus.cut_mark = next_mark);
        let speeds = speeds_to_time_apart(&mut judge);
        findings.add(&judge, Line::Key.channel_name());
        for (span, part, speed) in speeds {
            let trace = trace.window(span);
            findings.add_checks(&self.observe(
                &trace,
                vec![Claim::Timing],
                Some(part),
                self.expectation.speed.map(|_| speed),
            ));
        }
        if !waits.is_empty() && !judge.key.active.is_empty() {
            findings.checks.extend(checks::of_claims(&self.observe(&whole, waits, None, self.expectation.speed)));
        }
        let advice = self.expectation.advice.as_ref().or(self.test.advice.as_ref());
        for check in &mut findings.checks[first..] {
            check.made_by = Some(self.expectation.window.end);
            check.advice = advice.filter(|_| needs_advice(check)).cloned().or(check.advice.take());
        }
        heard.span()
    }

    /// What the claims say is to be sent. Calls are taken for as far as the `key` line has got.
    fn message(&self, key: &Pulses) -> Option<IdealKeying> {
        let claim = self.expectation.claims.iter().find(|claim| !claim.buttons().is_empty())?;
        let (keyer, buttons, speed) = (self.keyer(), claim.buttons(), self.speed());
        Some(match claim {
            Claim::Calls(_) => IdealKeying::calls(keyer, buttons, speed, self.repeat(), key.whole().len()),
            Claim::Begins(_) => IdealKeying::opening(keyer, buttons, speed),
            _ => IdealKeying::of(keyer, buttons, speed),
        })
    }

    /// A keyer may be expected to go on after that, by repeating it or with the rest of it.
    fn mark_after(&self, message: &IdealKeying, key: &Pulses) -> Option<Interval> {
        let claims = &self.expectation.claims;
        if claims.iter().any(Claim::is_calls) {
            return key.active.last().copied().filter(|last| last.end >= key.span.end && !key.whole().is_empty());
        }
        let goes_on = self.repeat() != Repeat::Once || claims.iter().any(Claim::is_opening);
        key.active.get(message.marks()).copied().filter(|_| goes_on)
    }

    fn observe<'a>(
        &'a self,
        trace: &'a Trace,
        claims: Vec<Claim>,
        message: Option<IdealKeying>,
        speed: Option<Wpm>,
    ) -> Judge<'a> {
        let (keyer, Expectation { window, worked, lag, .. }) = (self.keyer(), self.expectation);
        let profile = self.profile.for_keyer(keyer, speed);
        let is_by_hand = worked.is_some_and(|line| Line::PADDLES.contains(&line)) && message.is_none();
        let mut known = known(&claims, &profile, message);
        known.hints.speed = Some(speed.unwrap_or(keyer.wpm));
        known.latency = keyer.latency.unwrap_or_default();
        known.hand = if is_by_hand { Hand::Works } else { Hand::Off };

        let traffic = &self.test.traffic;
        let replies =
            host::was_open(traffic, window.start, window.end).then(|| host::replies(traffic, window.start, window.end));
        let repeats = self.repeat() != Repeat::Once;
        let stimulus = Stimulus { speed, worked: *worked, repeats, lag: *lag, cut_mark: None, replies };
        Judge { seen: Observation::of_bench(trace, keyer, known), claims, profile, keyer, stimulus: Some(stimulus) }
    }
}

/// A message that changes its speed is timed part by part, in place of as a whole.
fn speeds_to_time_apart(judge: &mut Judge) -> Vec<(Interval, IdealKeying, Wpm)> {
    let Some(message) = judge.known.expected.as_ref().filter(|_| judge.claims.contains(&Claim::Timing)) else {
        return Vec::new();
    };
    if !matches!(judge.matched, Some(Match::Exact)) {
        // Its text fails, and nothing says where one speed ends.
        let cannot_be_timed = message.speeds().len() > 1 && matches!(judge.matched, Some(Match::Differs(..)));
        judge.claims.retain(|claim| *claim != Claim::Timing || !cannot_be_timed);
        return Vec::new();
    }
    let sent = &judge.reading.elements;
    let part = |places: std::ops::Range<usize>| {
        // Half of each gap beside it goes with it, so that its outer marks are whole.
        let middle = |gap: Option<usize>| gap.filter(|&gap| gap < sent.len()).map(|gap| sent.at(gap).span.middle());
        let start = middle(places.start.checked_sub(1)).unwrap_or(judge.trace.start);
        let span = Interval { start, end: middle(Some(places.end)).unwrap_or(judge.trace.end) };
        (span, message.part(places.clone()), Wpm::from_unit(message.elements().at(places.start).dit))
    };
    let parts: Vec<_> = message.speeds().into_iter().map(part).collect();
    let is_as_set =
        |speed: Wpm| judge.known.hints.speed.is_some_and(|set| (speed.unit() - set.unit()).abs() <= Nanos(1));
    if parts.iter().all(|(.., speed)| is_as_set(*speed)) {
        return Vec::new();
    }
    judge.claims.retain(|claim| *claim != Claim::Timing);
    parts
}

/// A plan's author knows what a wrong answer means. A dead, stuck or slow line speaks for itself.
fn needs_advice(check: &Check) -> bool {
    use CheckKind::{Idle, Keying, Latency, PttWithoutKeying, SidetoneRest};
    check.failed() && !matches!(check.kind, Keying | Idle | PttWithoutKeying | SidetoneRest | Latency)
}
