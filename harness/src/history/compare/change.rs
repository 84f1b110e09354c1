//! What became of one check, from the earlier run to the later.

use keyrig_core::record::{Check, Limits, Outcome, Record, TestRecord, family};
use keyrig_core::units::{Nanos, Percent, Wpm};
use serde::Serialize;

use crate::report::wording::{limits, short};

/// Records keep seven places.
const ROUNDING: f64 = 2e-7;
/// The worst element is a noisier figure than the median, so it must also lose this share of the allowed range.
const WORST_ELEMENT_SLACK: f64 = 0.1;

/// What became of a check, the gravest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Finding {
    Regressed,
    /// The later run could not measure it, through no fault of the keyer.
    Undecided,
    Improved,
    /// By more than its uncertainty, but not so as to matter.
    Moved,
    /// Only the earlier run has it.
    Dropped,
    /// Only the later run has it.
    Added,
}

#[derive(Debug, Serialize)]
pub struct Change {
    /// With its conditions.
    pub test: String,
    /// None where the test as a whole is meant.
    pub check: Option<String>,
    pub finding: Finding,
    pub why: String,
    pub unit: String,
    pub before: Option<f64>,
    pub after: Option<f64>,
    pub change_percent: Option<f64>,
    /// Of the difference.
    pub uncertainty: f64,
}

/// How far a figure may move before that counts. A figure near zero is scaled by its allowed range.
pub fn allowance(figure: f64, limits: Limits, uncertainty: f64, threshold: Percent) -> f64 {
    (uncertainty + ROUNDING).max(threshold.fraction() * figure.abs().max(range(limits)))
}

/// A deadline or a count has no ideal value, and where it falls within its limits depends on when the relays landed.
pub fn is_bound(limits: Limits, uncertainty: f64) -> bool {
    limits.min.is_some() != limits.max.is_some() || uncertainty == 0.0
}

fn range(limits: Limits) -> f64 {
    limits.max.zip(limits.min).map_or(0.0, |(max, min)| max - min)
}

fn figure(check: &Check) -> Option<f64> {
    check.typical.or(check.value)
}

/// What a figure is meant to be: the middle of its limits.
fn nominal(check: &Check) -> Option<f64> {
    Some(check.min?.midpoint(check.max?))
}

/// What two paired tests have in common, which decides how their figures are held against each other.
pub struct Footing {
    /// Whether they have the same name and conditions.
    pub is_same_test: bool,
    /// The later speed over the earlier, if the plan ran them at different speeds.
    pub speed_ratio: Option<f64>,
    /// Whether both runs describe the keyer alike, so that only the tests can have made two nominals differ.
    is_same_keyer: bool,
    /// Whether the keyer adds a fixed time to its marks or gaps, which is more units at a higher speed.
    has_fixed_times: bool,
    /// Whether both describe its PTT alike, so that only the speed can have made two tails differ.
    is_same_ptt: bool,
}

impl Footing {
    pub fn of([(before, was), (after, now)]: [(&Record, &TestRecord); 2]) -> Self {
        let speed = |run: &Record, test: &TestRecord| test.conditions.wpm.or(run.keyer.as_ref().map(|keyer| keyer.wpm));
        let speeds = speed(before, was).zip(speed(after, now)).filter(|_| was.conditions.wpm != now.conditions.wpm);
        let ptt = |run: &Record| run.keyer.as_ref().map(|it| (it.ptt_lead, it.ptt_tail, it.ptt_hang, it.hand_tail));
        let mut keyers = before.keyer.iter().chain(&after.keyer);
        Self {
            is_same_test: (&was.name, &was.conditions) == (&now.name, &now.conditions),
            speed_ratio: speeds.filter(|(old, new)| old != new).map(|(old, new)| new.0 / old.0),
            is_same_keyer: before.keyer == after.keyer && before.profile == after.profile,
            is_same_ptt: ptt(before).zip(ptt(after)).is_none_or(|(old, new)| old == new),
            has_fixed_times: keyers.any(|keyer| keyer.compensation != Nanos::ZERO || keyer.farnsworth != Wpm(0.0)),
        }
    }

    /// What the earlier figure is multiplied by, where the two are comparable only as shares of their nominals.
    /// A nominal that differs because the keyer was set otherwise, as a longer wait does, is a change to be shown.
    fn scale(&self, was: &Check, now: &Check) -> Option<f64> {
        let may_follow_speed = match now.unit.as_str() {
            "WPM" => true,
            // A tail holds a hang, which is set in units.
            "ms" => self.is_same_ptt,
            "units" | "" => self.has_fixed_times && family(&now.name) != "wait",
            _ => false,
        };
        let is_by_the_tests = self.is_same_keyer || self.speed_ratio.is_some() && may_follow_speed;
        let (old, new) = nominal(was).zip(nominal(now)).filter(|_| !self.is_same_test && is_by_the_tests)?;
        ((new - old).abs() > ROUNDING && old > 0.0 && new > 0.0).then(|| new / old)
    }
}

impl Change {
    pub(super) fn new(test: &str, was: Option<&Check>, now: Option<&Check>, finding: Finding, why: &str) -> Self {
        let either = now.or(was);
        Self {
            test: test.to_owned(),
            check: either.map(|check| check.name.clone()),
            finding,
            why: why.to_owned(),
            unit: either.map(|check| check.unit.clone()).unwrap_or_default(),
            before: None,
            after: None,
            change_percent: None,
            uncertainty: was.iter().chain(&now).fold(0.0, |sum, check| sum + check.uncertainty),
        }
        .showing(was.and_then(figure), now.and_then(figure))
    }

    fn showing(self, before: Option<f64>, after: Option<f64>) -> Self {
        let both = before.zip(after).filter(|(before, _)| before.abs() > self.uncertainty * 10.0);
        let change_percent = both.map(|(before, after)| (1e6 * (after - before) / before.abs()).round() / 1e4);
        Self { before, after, change_percent, ..self }
    }

    /// None if nothing changed.
    pub(super) fn between(test: &str, was: &Check, now: &Check, footing: &Footing, threshold: Percent) -> Option<Self> {
        let Some(scale) = footing.scale(was, now) else {
            return Self::on_one_scale(test, was, now, footing, threshold);
        };
        let [value, typical, min, max] = [was.value, was.typical, was.min, was.max].map(|it| Some(it? * scale));
        let scaled = Check { value, typical, min, max, uncertainty: was.uncertainty * scale, ..was.clone() };
        let change = Self::on_one_scale(test, &scaled, now, footing, threshold)?;
        Some(Self { why: format!("{} (the earlier figure is scaled to this nominal)", change.why), ..change })
    }

    fn on_one_scale(test: &str, was: &Check, now: &Check, footing: &Footing, threshold: Percent) -> Option<Self> {
        let change = |finding, why: &str| Self::new(test, Some(was), Some(now), finding, why);
        let of_worst = |finding, why: &str| Some(change(finding, why).showing(was.value, now.value));
        match (was.outcome, now.outcome) {
            (Outcome::Fail, Outcome::Fail) | (Outcome::Pass | Outcome::Inconclusive, Outcome::Pass) => {}
            (_, Outcome::Fail) => return of_worst(Finding::Regressed, "now fails"),
            (_, Outcome::Pass) => return of_worst(Finding::Improved, "now passes"),
            (before, after) if before == after => {}
            (_, after) => return of_worst(Finding::Undecided, &format!("now {after}")),
        }
        let uncertainty = was.uncertainty + now.uncertainty;
        let (before, after) = figure(was).zip(figure(now))?;
        let (step, allowed) = ((after - before).abs(), limits(was));
        let beyond_uncertainty = step > uncertainty + ROUNDING;
        if is_bound(allowed, uncertainty) {
            return beyond_uncertainty.then(|| change(Finding::Moved, "a deadline or a count, with the same outcome"));
        }
        let least = allowance(before, allowed, uncertainty, threshold);
        if let Some(speed_ratio) = footing.speed_ratio {
            // A delay of fixed length, as in an optocoupler, is a larger share of a shorter unit.
            let by_fixed_delay = ((before - nominal(was)?) * (speed_ratio - 1.0)).abs();
            return if step <= least + by_fixed_delay {
                beyond_uncertainty.then(|| change(Finding::Moved, "too little to count at another speed"))
            } else if allowed.headroom(after) < allowed.headroom(before).min(0.0) - least {
                Some(change(Finding::Regressed, "moved past its earlier limits"))
            } else {
                // A keyer that rounds its unit is out by a different share at each speed.
                Some(change(Finding::Undecided, "moved, but the other speed may be the cause"))
            };
        }
        // Both are held against the earlier limits, so that wider limits cannot pass for an improvement.
        let gain = allowed.headroom(after) - allowed.headroom(before);
        if step > least {
            return Some(match gain > step / 2.0 {
                true => change(Finding::Improved, "moved away from its limit"),
                false => change(Finding::Regressed, "moved"),
            });
        }
        if let (Some(old), Some(new), Some(_)) = (was.value, now.value, was.typical) {
            let noise = (old - before).abs() + WORST_ELEMENT_SLACK * range(allowed);
            if allowed.headroom(old) - allowed.headroom(new) > noise + allowance(old, allowed, uncertainty, threshold) {
                return of_worst(Finding::Regressed, "the worst element moved");
            }
        }
        let why = || format!("less than the threshold of {} %", short(threshold.0));
        beyond_uncertainty.then(|| change(Finding::Moved, &why()))
    }
}
