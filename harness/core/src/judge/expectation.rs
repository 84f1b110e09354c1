//! Judges a test's capture against what its plan expects.

use crate::host::{self, Traffic};
use serde::{Deserialize, Serialize};

use super::checklist::Checklist;
use super::window::WindowJudge;
use super::{Basis, Claim, Draw, Judgement, Script, paddles, replies, throughout};
use crate::keyer::{Description, Repeat, Sound};
use crate::kind::PaddleMode;
use crate::line::Line;
use crate::measure::Pulses;
use crate::profile::Profile;
use crate::record::{Check, Outcome, Subject};
use crate::trace::{Interval, Trace};
use crate::units::{Nanos, Wpm};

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
    /// The stretches in which the keyer had power.
    #[serde(default)]
    pub powered: Vec<Interval>,
    /// When a contact that stops a message was told to close, or a host said to stop.
    #[serde(default)]
    pub touches: Vec<Nanos>,
    /// Why the steps were not carried out to their end.
    #[serde(default)]
    pub halt: Option<Halt>,
    /// The currents that were measured.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub draws: Vec<Draw>,
    /// All that happened on the host port, in time order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub traffic: Vec<Traffic>,
}

/// What ends a dialogue, because going on might key the transmitter or harm what the keyer has stored.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Halt {
    /// This answer did not come.
    Unheard(Sound),
    /// What was keyed to the keyer went on the air.
    OnTheAir,
    /// It did not answer on its host port.
    NoHostAnswer,
}

impl Halt {
    fn check(&self) -> Check {
        let (name, what) = match self {
            Self::Unheard(sound) => {
                ("answer", format!("the keyer does not answer `{sound}`, so nothing more was keyed to it"))
            }
            Self::NoHostAnswer => {
                let advice =
                    "the keyer does not answer on its host port: check its power, its cable, and that it is a WinKeyer";
                return Check::none_of("answer", 1, "dialogues").detail("no answer on the host port").advise(advice);
            }
            Self::OnTheAir => ("off_air", "a command went on the air, so nothing more was keyed".to_owned()),
        };
        let advice = format!("{what}: check its buttons and its sidetone, and that the keyer file is the right one");
        Check::none_of(name, 1, "dialogues").detail(what).advise(advice)
    }
}

/// What is claimed of one stretch of the capture.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Expectation {
    /// The stretch, on the capture's time axis.
    pub window: Interval,
    /// What the keyer was set to, unless that was left to a knob which the bench cannot turn.
    pub speed: Option<Wpm>,
    /// The contact that was last closed.
    pub worked: Option<Line>,
    /// Whether a command has made messages repeat.
    #[serde(default)]
    pub looping: bool,
    /// Where to look if a claim fails, in place of the test's advice.
    #[serde(default)]
    pub advice: Option<String>,
    /// What a host has made of the keyer, where that is not as it is described.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub keyer: Option<Description>,
    /// All of them must hold.
    pub claims: Vec<Claim>,
}

impl Expectations {
    /// Makes the checks of every claim. `profile` is the run's.
    pub fn judge(&self, trace: &Trace, profile: &Profile) -> Judgement {
        let profile = self.profile.as_ref().unwrap_or(profile);
        let mut checklist = Checklist::for_keyer(&self.keyer);
        let (mut texts, mut made_by, mut advice) = (Vec::new(), Vec::new(), Vec::new());
        let mut judged = Vec::new();
        for expectation in &self.each {
            let (text, span) = self.judge_window(trace, expectation, profile, &mut checklist);
            texts.extend(Some(text).filter(|text| !text.is_empty()));
            judged.push(span);
            made_by.resize(checklist.made().len(), expectation.window.end);
            advice.resize(checklist.made().len(), expectation.advice.as_ref().or(self.advice.as_ref()));
        }
        self.draws.iter().for_each(|draw| checklist.add(draw.check(&self.keyer)));
        self.halt.iter().for_each(|halt| checklist.add(halt.check()));
        throughout::judge(self, trace, &judged, &mut checklist);
        replies::show(&self.traffic, &mut checklist.evidence);
        checklist.evidence.text = texts.join(" ");
        Line::Key.channel_name().clone_into(&mut checklist.evidence.key_channel);

        let mut judgement = checklist.conclude(Basis::Test(Box::new(self.clone())));
        // The author knows what a wrong answer means; a dead, stuck or slow line speaks for itself.
        for (check, advice) in judgement.checks.iter_mut().zip(advice) {
            let speaks_for_itself = matches!(check.subject, Subject::Keying | Subject::Rest | Subject::Latency);
            if check.outcome == Outcome::Fail && !speaks_for_itself && advice.is_some() {
                check.advice = advice.cloned();
            }
        }
        Judgement { made_by, ..judgement }
    }

    /// Returns the text that was sent, and the stretch whose marks were judged.
    fn judge_window(
        &self,
        trace: &Trace,
        expectation: &Expectation,
        profile: &Profile,
        checklist: &mut Checklist,
    ) -> (String, Interval) {
        let whole = trace.window(expectation.window);
        let first_pass = self.first_pass(whole.clone(), expectation);
        // The wait lies after the first pass.
        let is_later =
            |claim: &Claim| matches!(claim, Claim::Wait | Claim::Waits(_)) && !expectation.buttons().is_empty();
        let (waits, claims) = expectation.claims.iter().cloned().partition(is_later);
        let [first, later] = [claims, waits].map(|claims| Expectation { claims, ..expectation.clone() });

        let keyer = expectation.keyer.as_ref().unwrap_or(&self.keyer);
        let mut judge = WindowJudge::new(&first_pass, &first, keyer, profile);
        let Interval { start, end } = expectation.window;
        judge.replies = host::was_open(&self.traffic, start, end).then(|| host::replies(&self.traffic, start, end));
        checklist.show(&judge.scene.reading, Line::Key.channel_name());
        judge.judge(checklist);
        if !later.claims.is_empty() && !judge.scene.key.active.is_empty() {
            WindowJudge::new(&whole, &later, keyer, profile).judge(checklist);
        }
        (judge.scene.reading.text(), first_pass.span())
    }

    /// A keyer may be expected to go on after the script, by repeating it or with the rest of its message.
    fn first_pass(&self, trace: Trace, expectation: &Expectation) -> Trace {
        let goes_on = self.keyer.repeat != Repeat::Once || expectation.looping || expectation.is_opening();
        let script = expectation.script(&self.keyer).filter(|_| goes_on);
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
        let buttons = Some(self.buttons()).filter(|buttons| !buttons.is_empty())?;
        let script = if self.is_opening() { Script::opening } else { Script::of };
        Some(script(keyer, buttons, self.speed.unwrap_or(keyer.wpm)))
    }

    fn buttons(&self) -> &[u8] {
        self.claims.iter().map(Claim::buttons).find(|buttons| !buttons.is_empty()).unwrap_or_default()
    }

    pub(super) fn is_opening(&self) -> bool {
        self.claims.iter().any(|claim| matches!(claim, Claim::Begins(_)))
    }
}

/// The paddle modes that would have sent a bench's trace. None can be told unless the paddles were captured.
pub fn modes_that_fit(trace: &Trace, keyer: &Description) -> Vec<PaddleMode> {
    let no_claims = Expectation::default();
    let scene = WindowJudge::new(trace, &no_claims, keyer, &Profile::default()).scene;
    scene.paddles.as_ref().map(|[dit, dah]| paddles::fitting_modes(&scene, [dit, dah])).unwrap_or_default()
}
