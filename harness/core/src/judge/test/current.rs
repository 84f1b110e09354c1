//! A keyer's supply current against the figure that its description states.

use serde::{Deserialize, Serialize};

use crate::keyer::{Description, Duty};
use crate::record::{Check, CheckKind, Limits, Outcome};
use crate::units::{Amps, Nanos};

const MICROAMPS_IN_AN_AMP: f64 = 1e6;

/// The mean current over some seconds.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct MeanCurrent {
    /// Into the keyer.
    pub amps: Amps,
    /// Either way.
    pub uncertainty: Amps,
    /// How it was come by, in words. An estimate says that it is one.
    pub source: String,
}

/// One measurement of a test.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Draw {
    /// What the keyer was doing.
    pub duty: Duty,
    /// When it began, on the capture's time axis.
    pub at: Nanos,
    /// What was found.
    pub mean: MeanCurrent,
}

impl Draw {
    pub(super) fn check(&self, keyer: &Description) -> Check {
        let kind = if self.duty == Duty::Standby { CheckKind::StandbyCurrent } else { CheckKind::KeyingCurrent };
        let [value, uncertainty] = [self.mean.amps, self.mean.uncertainty].map(|amps| amps.0 * MICROAMPS_IN_AN_AMP);
        let Some(limit) = keyer.currents.limit(self.duty) else {
            return Check::open(kind, "the keyer states none");
        };
        let limits = Limits::at_most(limit.0 * MICROAMPS_IN_AN_AMP);
        let check = Check::new(kind, value, limits, uncertainty).at(Some(self.at));
        let source = &self.mean.source;
        let doubt = if value < -uncertainty {
            "it flows backwards: exchange the meter's leads, and see that nothing else feeds the keyer"
        } else if uncertainty >= limit.0 * MICROAMPS_IN_AN_AMP && check.outcome != Outcome::Fail {
            "the meter cannot resolve the stated figure"
        } else if value <= uncertainty {
            "it cannot be told from none: see that the meter is in the supply's lead, and that nothing else feeds the keyer"
        } else {
            return check.detail(source);
        };
        Check { outcome: Outcome::Inconclusive, ..check }.detail(format!("{doubt}; {source}"))
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::keyer::Currents;

    /// Against a stated 1 µA. Values are in µA.
    #[rstest]
    #[case::good(0.5, 0.05, Outcome::Pass, "a meter")]
    #[case::just_inside(0.94, 0.05, Outcome::Pass, "a meter")]
    #[case::too_near(0.97, 0.05, Outcome::Inconclusive, "a meter")]
    #[case::just_outside(1.06, 0.05, Outcome::Fail, "a meter")]
    #[case::open_leads(0.0, 0.05, Outcome::Inconclusive, "cannot be told from none")]
    #[case::the_meters_own_offset(0.03, 0.05, Outcome::Inconclusive, "cannot be told from none")]
    #[case::an_estimate_without_power(0.0, 0.0, Outcome::Inconclusive, "cannot be told from none")]
    #[case::leads_exchanged(-0.5, 0.05, Outcome::Inconclusive, "backwards")]
    #[case::leads_exchanged_on_a_bad_keyer(-70.0, 0.05, Outcome::Inconclusive, "backwards")]
    #[case::coarse_meter(0.5, 5.0, Outcome::Inconclusive, "cannot resolve")]
    #[case::coarse_meter_on_a_bad_keyer(70.0, 5.0, Outcome::Fail, "a meter")]
    fn only_a_current_that_is_seen_and_is_under_the_limit_passes(
        #[case] value: f64,
        #[case] uncertainty: f64,
        #[case] outcome: Outcome,
        #[case] words: &str,
    ) {
        let currents = Currents { standby_current: Some(Amps(1e-6)), ..Currents::default() };
        let mean =
            MeanCurrent { amps: Amps(value * 1e-6), uncertainty: Amps(uncertainty * 1e-6), source: "a meter".into() };
        let check = Draw { duty: Duty::Standby, at: Nanos::ZERO, mean }
            .check(&Description { currents, ..Description::default() });
        assert_eq!((check.name.as_str(), check.outcome), ("standby_current", outcome));
        assert!(check.detail.unwrap().contains(words));
        assert_eq!(check.advice.is_some(), outcome == Outcome::Fail);
    }
}
