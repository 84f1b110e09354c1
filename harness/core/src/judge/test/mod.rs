//! Judges a test's capture against what its plan expects.

mod current;
mod expectations;
mod throughout;

pub use current::{Draw, MeanCurrent};
pub use expectations::{Expectation, Expectations, Halt};

use super::claim::Claim;
use super::context::{Judge, Stimulus, known};
use super::findings::Findings;
use super::{checks, evidence};
use crate::host;
use crate::keyer::{Description, Repeat};
use crate::line::Line;
use crate::measure::{Hand, IdealKeying, Observation, Pulses};
use crate::profile::Profile;
use crate::record::{Check, CheckKind};
use crate::trace::{Interval, Trace};

impl Expectations {
    pub(super) fn find(&self, trace: &Trace, profile: &Profile) -> Findings {
        let profile = self.profile.as_ref().unwrap_or(profile);
        let mut findings = Findings { waived: self.keyer.waive.clone(), ..Findings::default() };
        let judged: Vec<Interval> =
            self.each.iter().map(|expectation| self.judge_window(trace, expectation, profile, &mut findings)).collect();
        findings.checks.extend(self.draws.iter().map(|draw| draw.check(&self.keyer)));
        findings.checks.extend(self.halt.iter().map(Halt::check));
        throughout::judge(self, trace, &judged, &mut findings);
        evidence::add_traffic(&self.traffic, &mut findings.evidence);
        Line::Key.channel_name().clone_into(&mut findings.evidence.key_channel);
        findings
    }

    /// Returns the stretch whose marks were judged.
    fn judge_window(
        &self,
        trace: &Trace,
        window: &Expectation,
        profile: &Profile,
        findings: &mut Findings,
    ) -> Interval {
        let whole = trace.window(window.window);
        let first_pass = self.first_pass(&whole, window);
        // The wait lies after the first pass.
        let has_message = window.claims.iter().any(|claim| !claim.buttons().is_empty());
        let is_later = |claim: &Claim| has_message && matches!(claim, Claim::Wait | Claim::Waits(_));
        let (waits, claims): (Vec<Claim>, _) = window.claims.iter().cloned().partition(is_later);

        let (first, judge) = (findings.checks.len(), self.observe(&first_pass, window, claims, profile));
        findings.add(&judge, Line::Key.channel_name());
        if !waits.is_empty() && !judge.key.active.is_empty() {
            findings.checks.extend(checks::of_claims(&self.observe(&whole, window, waits, profile)));
        }
        for check in &mut findings.checks[first..] {
            check.made_by = Some(window.window.end);
            if let Some(advice) = window.advice.as_ref().or(self.advice.as_ref()).filter(|_| needs_advice(check)) {
                check.advice = Some(advice.clone());
            }
        }
        first_pass.span()
    }

    fn observe<'a>(
        &'a self,
        trace: &'a Trace,
        window: &'a Expectation,
        claims: Vec<Claim>,
        profile: &Profile,
    ) -> Judge<'a> {
        let keyer = window.keyer.as_ref().unwrap_or(&self.keyer);
        let profile = profile.for_keyer(keyer, window.speed);
        let message = message(&claims, window, keyer);
        let is_by_hand = window.worked.is_some_and(|line| Line::PADDLES.contains(&line)) && message.is_none();
        let mut known = known(&claims, &profile, message);
        known.hints.speed = Some(window.speed.unwrap_or(keyer.wpm));
        known.hand = if is_by_hand { Hand::Works(keyer.paddles) } else { Hand::Off };

        let Interval { start, end } = window.window;
        let stimulus = Stimulus {
            speed: window.speed,
            worked: window.worked,
            repeats: keyer.repeat != Repeat::Once || window.looping,
            replies: host::was_open(&self.traffic, start, end).then(|| host::replies(&self.traffic, start, end)),
        };
        Judge { seen: Observation::of_bench(trace, keyer, known), claims, profile, keyer, stimulus: Some(stimulus) }
    }

    /// A keyer may be expected to go on after its message, by repeating it or with the rest of it.
    fn first_pass(&self, whole: &Trace, window: &Expectation) -> Trace {
        let goes_on =
            self.keyer.repeat != Repeat::Once || window.looping || window.claims.iter().any(Claim::is_opening);
        let message = message(&window.claims, window, &self.keyer).filter(|_| goes_on);
        let second_pass = message.and_then(|message| {
            Pulses::on(whole, Line::Key)?.active.get(message.elements().len().div_ceil(2)).copied()
        });
        whole.window(Interval { start: whole.start, end: second_pass.map_or(whole.end, |mark| mark.start) })
    }
}

/// The message that some claims are about.
fn message(claims: &[Claim], window: &Expectation, keyer: &Description) -> Option<IdealKeying> {
    let claim = claims.iter().find(|claim| !claim.buttons().is_empty())?;
    let ideal = if claim.is_opening() { IdealKeying::opening } else { IdealKeying::of };
    Some(ideal(keyer, claim.buttons(), window.speed.unwrap_or(keyer.wpm)))
}

/// A plan's author knows what a wrong answer means. A dead, stuck or slow line speaks for itself.
fn needs_advice(check: &Check) -> bool {
    use CheckKind::{Idle, Keying, Latency, PttWithoutKeying, SidetoneRest};
    check.failed() && !matches!(check.kind, Keying | Idle | PttWithoutKeying | SidetoneRest | Latency)
}
