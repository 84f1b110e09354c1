//! Collects checks, and the places in the capture that they object to.

use std::collections::BTreeMap;

use super::{Basis, Judgement};
use crate::keyer::Description;
use crate::kind::{Kind, PerKind};
use crate::measure::{Many, Reading, median};
use crate::record::{self, Check, Evidence, Letter, Limits, Offence, Outcome, Subject};
use crate::trace::Interval;
use crate::units::Nanos;

/// No report needs more places than this to show what one check objects to.
const MOST_OFFENCES: usize = 2_000;

/// One of many values that a limit applies to.
#[derive(Debug, Clone, Copy)]
pub struct Sample {
    pub value: f64,
    pub uncertainty: f64,
    pub span: Interval,
}

#[derive(Debug, Default)]
pub struct Checklist {
    checks: Vec<Check>,
    pub evidence: Evidence,
    /// How many times as wide the limits of some checks are, by their names.
    widen: BTreeMap<String, f64>,
    /// The names of the checks that are not to be made.
    waive: Vec<String>,
    /// Whether a check was left open because a contact moved too near a decision of the keyer.
    pub too_near_to_call: bool,
}

impl Checklist {
    /// For a keyer whose description may widen or waive some checks.
    pub fn for_keyer(keyer: &Description) -> Self {
        Self { widen: keyer.widen.clone(), waive: keyer.waive.clone(), ..Self::default() }
    }

    /// Adds a check. A name that is taken gets a number.
    pub fn add(&mut self, mut check: Check) {
        let name = check.name.clone();
        if self.waive.contains(&name) {
            return self.evidence.offences.retain(|offence| offence.check != name);
        }
        for number in 2.. {
            if self.checks.iter().all(|earlier| earlier.name != check.name) {
                break;
            }
            check.name = format!("{name}_{number}");
        }
        self.checks.push(check);
    }

    /// Adds a check that the capture leaves open.
    pub fn doubt(&mut self, name: &str, things: &str, why: impl Into<String>) {
        self.add(Check::missing(name, things, Limits::at_most(0.0), Outcome::Inconclusive, why));
    }

    /// The same, ahead of the other checks, which it explains.
    pub fn doubt_first(&mut self, name: &str, things: &str, why: impl Into<String>) {
        self.checks.insert(0, Check::missing(name, things, Limits::at_most(0.0), Outcome::Inconclusive, why));
    }

    /// Takes back the checks on a subject.
    pub fn forget(&mut self, subject: Subject) {
        self.checks.retain(|check| check.subject != subject);
    }

    /// Of the checks on such subjects together.
    pub fn outcome(&self, is_about: impl Fn(Subject) -> bool) -> Outcome {
        Outcome::of_all(self.checks.iter().filter(|check| is_about(check.subject)).map(|check| check.outcome))
    }

    /// Gives the failures on such subjects one cause, in place of their own advice.
    pub fn explain(&mut self, is_about: impl Fn(Subject) -> bool, cause: &str) {
        self.failures(is_about).for_each(|check| check.advice = Some(cause.to_owned()));
    }

    /// Leaves the failures on such subjects open, because they rest on a guess.
    pub fn withdraw(&mut self, is_about: impl Fn(Subject) -> bool) {
        self.failures(is_about).for_each(|check| (check.outcome, check.advice) = (Outcome::Inconclusive, None));
    }

    /// The advice of every failed check, each once, in the order of the checks.
    pub fn causes(&self) -> Vec<String> {
        let mut causes: Vec<String> = Vec::new();
        for advice in self.checks.iter().filter_map(|check| check.advice.as_ref()) {
            if !causes.contains(advice) {
                causes.push(advice.clone());
            }
        }
        causes
    }

    fn failures(&mut self, is_about: impl Fn(Subject) -> bool) -> impl Iterator<Item = &mut Check> {
        self.checks.iter_mut().filter(move |check| check.outcome == Outcome::Fail && is_about(check.subject))
    }

    pub fn made(&self) -> &[Check] {
        &self.checks
    }

    pub fn object(&mut self, check: &str, span: Interval, detail: impl Into<String>) {
        let (start_s, end_s) = (span.start.as_secs(), span.end.as_secs());
        self.evidence.offences.push(Offence { check: check.to_owned(), start_s, end_s, detail: detail.into() });
    }

    /// Holds every sample against the limits. The check has the worst; there is none without samples.
    pub fn worst_of(&mut self, name: &str, unit: &str, limits: Limits, samples: impl Many<Sample>) -> Option<Check> {
        let limits = self.widen.get(name).map_or(limits, |&times| limits.widened(times));
        let outcome = |sample: &Sample| limits.outcome(sample.value, sample.uncertainty);
        let badness = |sample: &Sample| {
            (outcome(sample) == Outcome::Fail, outcome(sample) != Outcome::Pass, -limits.headroom(sample.value))
        };
        let worst =
            &samples.each().reduce(|worst, next| if badness(&next) > badness(&worst) { next } else { worst })?;
        let check = |sample: &Sample| Check::new(name, sample.value, unit, limits, sample.uncertainty);
        let (mut count, mut same, mut offences) = (0, 0, 0);
        for sample in samples.each() {
            count += 1;
            same += usize::from(outcome(&sample) == outcome(worst));
            if outcome(&sample) != Outcome::Pass && offences < MOST_OFFENCES {
                offences += 1;
                self.object(name, sample.span, check(&sample).reading());
            }
        }
        let detail = match outcome(worst) {
            Outcome::Pass => format!("worst of {count}"),
            Outcome::Fail => format!("{same} of {count} outside the limits"),
            _ => format!("{same} of {count} too near a limit to call"),
        };
        let typical = median(samples.each().map(|sample| sample.value)).unwrap_or(f64::NAN);
        Some(check(worst).typical(typical).at(Some(worst.span.start)).detail(detail))
    }

    /// A check that none of these places should exist.
    pub fn none_at(&mut self, name: &str, things: &str, places: impl Many<(Interval, String)>) -> Check {
        for (span, detail) in places.each().take(MOST_OFFENCES) {
            self.object(name, span, detail);
        }
        let check = Check::none_of(name, places.each().count(), things);
        match places.each().next() {
            Some((span, detail)) => check.at(Some(span.start)).detail(detail),
            None => check,
        }
    }

    /// Keeps a reading's characters and carriers for the report.
    pub fn show(&mut self, reading: &Reading, channel: &str) {
        self.show_within(reading, channel, Interval { start: Nanos(i64::MIN), end: Nanos::MAX });
    }

    /// The same, for those that begin in one part of it.
    pub fn show_within(&mut self, reading: &Reading, channel: &str, part: Interval) {
        let carriers = reading
            .of_kind(Kind::Carrier)
            .map(|carrier| (format!("carrier {:.1}", carrier.span.length()), carrier.span));
        let letters = reading.words().flatten().chain(carriers).filter(|(_, span)| part.contains(span.start));
        self.evidence.letters.extend(letters.map(|(text, span)| Letter {
            text,
            channel: channel.to_owned(),
            start_s: span.start.as_secs(),
            end_s: span.end.as_secs(),
        }));
    }

    pub fn conclude(mut self, basis: Basis) -> Judgement {
        self.evidence.limits = self.evidence.limits.map(|limits| {
            PerKind::from_fn(|kind| {
                let [least, most] = limits[kind];
                let more = (most - least) / 2.0 * self.widen.get(kind.name()).map_or(0.0, |times| times - 1.0);
                [least - more, most + more]
            })
        });
        self.evidence.letters.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
        self.evidence.offences.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
        Judgement {
            checks: self.checks,
            too_near_to_call: self.too_near_to_call,
            made_by: Vec::new(),

            evidence: Evidence { version: record::VERSION, ..self.evidence },
            basis,
        }
    }
}
