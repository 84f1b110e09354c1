//! Judges a test's capture against what its plan expects, and then against all that the rig knew to be due.

mod current;
mod expectations;
mod throughout;
mod window;

pub use current::{Draw, MeanCurrent};
pub use expectations::{Expectation, Expectations, Halt};

use self::window::Window;
use super::evidence;
use super::findings::Findings;
use crate::line::Line;
use crate::profile::Profile;
use crate::trace::{Interval, Trace};

impl Expectations {
    pub(super) fn find(&self, trace: &Trace, profile: &Profile) -> Findings {
        let profile = self.profile.as_ref().unwrap_or(profile);
        let mut findings = Findings { waived: self.keyer.waive.clone(), ..Findings::default() };
        let claimed = self.each.iter().map(|expectation| Window { test: self, expectation, profile });
        let mut judged: Vec<Interval> = claimed.map(|window| window.judge(trace, &mut findings)).collect();
        findings.checks.extend(self.draws.iter().map(|draw| draw.check(&self.keyer)));
        findings.checks.extend(self.halt.iter().map(Halt::check));
        throughout::key_and_ptt(self, trace, &mut findings);
        judged.extend(throughout::all_that_was_due(self, trace, profile, &mut findings));
        findings.evidence.not_judged.extend(throughout::unjudged(self, trace, &judged));
        evidence::add_traffic(&self.traffic, &mut findings.evidence);
        Line::Key.channel_name().clone_into(&mut findings.evidence.key_channel);
        findings
    }
}
