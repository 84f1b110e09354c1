//! What every check is made from, and the two usual ways to make one.

use std::ops::Deref;

use super::claim::Claim;
use crate::keyer::Description;
use crate::kind::{Kind, PaddleMode, PerKind};
use crate::line::Line;
use crate::measure::{Hand, Hints, IdealKeying, Known, Many, Observation, median};
use crate::profile::Profile;
use crate::record::{Check, CheckKind, Limits, Outcome};
use crate::trace::Interval;
use crate::units::{Nanos, Span, Wpm};

/// No report needs more places than this to show what one check objects to.
const MOST_PLACES: usize = 2_000;
/// Relays do not care for less, so no delay's limits are closer to its ideal.
const LEAST_DELAY_SLACK: Nanos = Nanos::millis(1);

/// An observation, with all that it is held against.
pub struct Judge<'a> {
    pub seen: Observation<'a>,
    pub claims: Vec<Claim>,
    pub profile: Profile,
    pub keyer: &'a Description,
    /// A capture of unknown origin has none.
    pub stimulus: Option<Stimulus>,
}

/// What the rig did to the keyer.
pub struct Stimulus {
    /// What it set the speed to.
    pub speed: Option<Wpm>,
    /// The contact that it last closed.
    pub worked: Option<Line>,
    /// Whether messages repeat.
    pub repeats: bool,
    /// How long after the start of the stretch its order may have taken effect.
    pub lag: Nanos,
    /// The mark that was still being sent when the stretch ended, where that was left out of the observation.
    pub cut_mark: Option<Interval>,
    /// What the keyer said on its host port meanwhile, if that was open.
    pub replies: Option<Vec<(Nanos, u8)>>,
}

/// One of many values that a limit applies to.
#[derive(Debug, Clone, Copy)]
pub struct Sample {
    pub value: f64,
    pub uncertainty: f64,
    pub span: Interval,
}

impl Sample {
    /// Of one in milliseconds.
    pub fn in_secs(self) -> Self {
        Self { value: self.value / 1e3, uncertainty: self.uncertainty / 1e3, ..self }
    }
}

/// What some claims and a profile tell of a capture before it is read.
pub fn known(claims: &[Claim], profile: &Profile, message: Option<IdealKeying>) -> Known {
    let text = claims.iter().find_map(|claim| if let Claim::Text(text) = claim { Some(text) } else { None });
    let expected = message.or_else(|| Some(IdealKeying::of_text(text?)));
    let expects_pause = claims.iter().any(|claim| matches!(claim, Claim::LongestGap(_)));
    Known {
        hints: Hints { speed: profile.wpm, lengths: profile.lengths(), text: expected.as_ref().map(IdealKeying::text) },
        expected,
        tolerances: claims.contains(&Claim::Timing).then(|| PerKind::from_fn(|kind| tolerance(profile, kind))),
        hand: Hand::Unknown(profile.paddle_mode.unwrap_or(PaddleMode::IambicB)),
        ptt_lead: profile.ptt_lead,
        ptt_holds: profile.ptt_holds,
        shortest_pause: if expects_pause { Some(Span::Time(Nanos::ZERO)) } else { profile.shortest_pause },
        ..Known::default()
    }
}

/// The share by which a mark or a gap may be out.
fn tolerance(profile: &Profile, kind: Kind) -> f64 {
    profile.tolerance.fraction() * profile.widen.get(CheckKind::of_length(kind).name()).unwrap_or(&1.0)
}

/// A check reads the observation's fields as its own, and can change none of them.
impl<'a> Deref for Judge<'a> {
    type Target = Observation<'a>;

    fn deref(&self) -> &Self::Target {
        &self.seen
    }
}

impl Judge<'_> {
    /// What the rig asked for and did not get is a failure. Any other capture may simply have missed it.
    pub fn if_missing(&self) -> Outcome {
        if self.stimulus.is_some() { Outcome::Fail } else { Outcome::Inconclusive }
    }

    /// Whether there is anything to hold the claims about keying against.
    pub fn has_keying(&self) -> bool {
        if self.stimulus.is_some() { !self.key.whole().is_empty() } else { self.has_morse() }
    }

    pub fn widening(&self, kind: CheckKind) -> Option<f64> {
        self.profile.widen.get(kind.name()).copied()
    }

    pub fn tolerance(&self, kind: Kind) -> f64 {
        tolerance(&self.profile, kind)
    }

    /// The limits of a lead, a tail or another delay, in milliseconds.
    pub fn delay_limits(&self, ideal: Nanos) -> Limits {
        let slack = self.profile.delay_slack.max(LEAST_DELAY_SLACK).as_millis();
        Limits::around(ideal.as_millis(), (ideal.as_millis() * self.profile.delay_tolerance.fraction()).max(slack))
    }

    /// The length of each stretch.
    pub fn in_millis(&self, spans: &[Interval]) -> impl Iterator<Item = Sample> + Clone {
        let sample = |span: Interval| (span.length().as_millis(), self.uncertainty_ms(span.length()), span);
        spans.iter().copied().map(sample).map(|(value, uncertainty, span)| Sample { value, uncertainty, span })
    }

    /// Holds every sample against the limits. The check has the worst; there is none without samples.
    pub fn worst_of(&self, kind: CheckKind, limits: Limits, samples: impl Many<Sample>) -> Option<Check> {
        let limits = self.widening(kind).map_or(limits, |times| limits.widened(times));
        let outcome = |sample: &Sample| limits.outcome(sample.value, sample.uncertainty);
        let badness = |sample: &Sample| {
            (outcome(sample) == Outcome::Fail, outcome(sample) != Outcome::Pass, -limits.headroom(sample.value))
        };
        let worst =
            &samples.each().reduce(|worst, next| if badness(&next) > badness(&worst) { next } else { worst })?;
        let check = |sample: &Sample| Check::new(kind, sample.value, limits, sample.uncertainty);
        let (mut count, mut same, mut places) = (0, 0, Vec::new());
        for sample in samples.each() {
            count += 1;
            same += usize::from(outcome(&sample) == outcome(worst));
            if outcome(&sample) != Outcome::Pass && places.len() < MOST_PLACES {
                places.push((sample.span, check(&sample).reading()));
            }
        }
        let detail = match outcome(worst) {
            Outcome::Pass => format!("worst of {count}"),
            Outcome::Fail => format!("{same} of {count} outside the limits"),
            _ => format!("{same} of {count} too near a limit to call"),
        };
        let typical = median(samples.each().map(|sample| sample.value)).unwrap_or(f64::NAN);
        Some(Check { places, ..check(worst) }.typical(typical).at(Some(worst.span.start)).detail(detail))
    }
}

/// A check that none of these places should exist.
pub fn none_at(kind: CheckKind, places: impl IntoIterator<Item = (Interval, String)>) -> Check {
    let mut rest = places.into_iter();
    let places: Vec<_> = rest.by_ref().take(MOST_PLACES).collect();
    let check = Check::none_of(kind, places.len() + rest.count());
    let check = match places.first() {
        Some((span, detail)) => check.at(Some(span.start)).detail(detail),
        None => check,
    };
    Check { places, ..check }
}

/// Compares two texts by the number of edits between them.
pub fn same_text(kind: CheckKind, found: &str, expected: &str) -> Check {
    /// Counting edits takes the square of the length. Past this, the count is of the start only.
    const COMPARED: usize = 2_000;
    let [found_start, expected_start] = [found, expected].map(|text| text.chars().take(COMPARED).collect::<String>());
    if found == expected {
        return Check::none_of(kind, 0).detail(format!("`{found_start}`"));
    }
    let edits = strsim::levenshtein(&found_start, &expected_start).max(1);
    Check::none_of(kind, edits).detail(format!("`{found_start}` where `{expected_start}` was due"))
}
