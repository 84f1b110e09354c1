//! Judges a test's capture against what its plan expects.

use serde::{Deserialize, Serialize};

use super::checklist::Checklist;
use super::window::WindowJudge;
use super::{Basis, Claim, Judgement, Script};
use crate::keyer::{Description, Repeat};
use crate::line::Line;
use crate::measure::Pulses;
use crate::profile::Profile;
use crate::record::{Check, Outcome, Subject};
use crate::trace::{Interval, Trace};
use crate::units::Wpm;

/// All that one test expects of its capture.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Expectations {
    /// What the keyer should be seen to do.
    pub keyer: Description,
    /// The test's own profile, which takes the place of the run's.
    pub profile: Option<Profile>,
    /// Where to look if the test fails, in its author's words.
    pub advice: Option<String>,
    /// In time order.
    pub each: Vec<Expectation>,
}

/// What is claimed of one stretch of the capture.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Expectation {
    /// The stretch, on the capture's time axis.
    pub window: Interval,
    /// What the keyer was set to, unless that was left to a knob which the bench cannot turn.
    pub speed: Option<Wpm>,
    /// The contact that was last closed.
    pub worked: Option<Line>,
    /// All of them must hold.
    pub claims: Vec<Claim>,
}

impl Expectations {
    /// Makes the checks of every claim. `profile` is the run's.
    pub fn judge(&self, trace: &Trace, profile: &Profile) -> Judgement {
        let mut checklist = Checklist::default();
        let mut texts = Vec::new();
        for expectation in &self.each {
            let window = self.first_pass(trace.window(expectation.window), expectation);
            let judge = WindowJudge::new(&window, expectation, &self.keyer, self.profile.as_ref().unwrap_or(profile));
            checklist.show(&judge.scene.reading, Line::Key.channel_name());
            texts.push(judge.scene.reading.text());
            judge.judge(&mut checklist);
        }
        texts.retain(|text| !text.is_empty());
        checklist.evidence.text = texts.join(" ");
        Line::Key.channel_name().clone_into(&mut checklist.evidence.key_channel);
        let mut judgement = checklist.conclude(Basis::Test(Box::new(self.clone())));
        // The author knows what a wrong answer means; a dead or stuck line speaks for itself.
        let general = |check: &&mut Check| check.outcome == Outcome::Fail && check.subject != Subject::Keying;
        if let Some(advice) = &self.advice {
            judgement.checks.iter_mut().filter(general).for_each(|check| check.advice = Some(advice.clone()));
        }
        judgement
    }

    /// A keyer that repeats is expected to go on after its message. Only the first pass is judged.
    fn first_pass(&self, trace: Trace, expectation: &Expectation) -> Trace {
        let script = expectation.script(&self.keyer).filter(|_| self.keyer.repeat != Repeat::Once);
        let second_pass = script.zip(trace.channel(Line::Key.channel_name())).and_then(|(script, key)| {
            Pulses::of(&trace, key, true).active.get(script.elements().len().div_ceil(2)).copied()
        });
        match second_pass {
            Some(mark) => trace.window(Interval { start: trace.start, end: mark.start }),
            None => trace,
        }
    }
}

impl Expectation {
    pub(super) fn script(&self, keyer: &Description) -> Option<Script> {
        let buttons = self.claims.iter().map(Claim::buttons).find(|buttons| !buttons.is_empty())?;
        Some(Script::of(keyer, buttons, self.speed.unwrap_or(keyer.wpm)))
    }
}
