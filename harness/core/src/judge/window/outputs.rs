//! Whether the key and PTT outputs are on when they should be, and off when they should not.

use super::WindowJudge;
use crate::judge::checklist::Checklist;
use crate::judge::sound::{self, Sidetone};
use crate::judge::{Claim, ptt};
use crate::keyer::Repeat;
use crate::line::Line;
use crate::measure::{Pulses, spike_width};
use crate::record::{Check, Limits, Outcome, Subject};
use crate::trace::Interval;
use crate::units::Nanos;

const STUCK_KEY: &str = "the key is down all the time: check the keying transistor for a short";

impl WindowJudge<'_> {
    /// Says from the other lines why the key line has no marks.
    pub(super) fn nothing_sent(&self) -> Check {
        let scene = &self.scene;
        let sounded = Sidetone::of(scene.trace, self.keyer).is_some_and(|sound| !sound.keying.is_empty());
        let advice = match self.expectation.worked {
            _ if !scene.key.active.is_empty() => STUCK_KEY.to_owned(),
            _ if sounded => "no key output, but sidetone is present: check the keying transistor".to_owned(),
            _ if scene.ptt.as_ref().is_some_and(|ptt| !ptt.active.is_empty()) => {
                "no key output, but PTT comes on: check the keying transistor".to_owned()
            }
            Some(contact) => format!(
                "nothing answers {contact}: check that contact and its wiring, and that the keyer has power and firmware"
            ),
            None if self.replies.is_some() => {
                "nothing is keyed for the host: check the port, and that the key wire is on output 1".to_owned()
            }
            None => "nothing is sent after power-up: check the keyer's power and firmware".to_owned(),
        };
        let detail = if scene.key.active.is_empty() { "the key line is silent" } else { "the key stays down" };
        Check::new("keying", 0.0, "marks", Limits::at_least(1.0), 0.0)
            .about(Subject::Keying)
            .detail(detail)
            .advise(advice)
    }

    /// `hang` is what keying by hand adds to the tail.
    pub(super) fn check_ptt(&self, hang: Option<Nanos>, checklist: &mut Checklist) {
        let Some(line) = &self.scene.ptt else { return };
        ptt::check_cover(self.scene.trace, &self.scene.key, line, checklist);
        if line.active.is_empty() {
            return;
        }
        if self.scene.profile.ptt_holds {
            ptt::check_holds(&self.scene, line, self.script.is_some(), checklist);
        }
        // A keyer that repeats without a wait never lets PTT go, and an opening ends before it does.
        let repeats = self.keyer.repeat != Repeat::Once || self.expectation.looping;
        let never_rests = repeats && self.keyer.wait().is_none() && hang.is_none();
        let holds_on = never_rests || self.expectation.is_opening();
        let hang = hang.unwrap_or_default();
        if !holds_on && line.active.last().is_some_and(|on| on.end >= line.span.end && line.active.len() == 1) {
            let limits = self.scene.delay_limits(self.keyer.ptt_tail + hang);
            let check = Check::missing("ptt_tail", "ms", limits, Outcome::Fail, "PTT stays on");
            return checklist.add(
                check.about(Subject::PttDelay).advise("PTT does not let go: check the PTT transistor for a short"),
            );
        }
        let profile = &self.scene.profile;
        ptt::check_delays(
            &self.scene,
            profile.ptt_lead,
            profile.ptt_tail.filter(|_| !holds_on).map(|tail| tail + hang),
            checklist,
        );
    }

    /// Key and PTT are off: throughout for `silent`, and at the end for `idle`.
    pub(super) fn check_off(&self, claim: &Claim, checklist: &mut Checklist) {
        let (scene, name) = (&self.scene, claim.name());
        let matters = |pulse: &Interval| *claim == Claim::Silent || pulse.end >= scene.trace.end;
        let lines = [("the key is down", Some(&scene.key)), ("PTT is on", scene.ptt.as_ref())];
        let on = lines.into_iter().flat_map(|(what, line)| {
            line.into_iter().flat_map(|line| &line.active).map(move |&pulse| (pulse, what.to_owned()))
        });
        let on: Vec<_> = on.filter(|(pulse, _)| matters(pulse) && pulse.length() > spike_width(scene.trace)).collect();
        let check = checklist.none_at(name, "pulses", &on);
        checklist.add(
            if scene.key.active == [scene.trace.span()]
                && !scene.ptt.as_ref().is_some_and(|ptt| ptt.active == [scene.trace.span()])
            {
                Check { name: "keying".into(), ..check.about(Subject::Keying).advise(STUCK_KEY) }
            } else if *claim == Claim::Idle {
                let what = check.detail.clone().unwrap_or_default();
                check
                    .about(Subject::Rest)
                    .advise(format!("{what} after the keyer should have finished: look for an output that sticks"))
            } else {
                check.advise("the keyer transmits when it should not")
            },
        );
    }

    pub(super) fn check_twins(&self, checklist: &mut Checklist) {
        let trace = self.scene.trace;
        let pulses = |line: Line| {
            trace.channel(line.channel_name()).map(|channel| Pulses::of(trace, channel, true)).unwrap_or_default()
        };
        let pairs = [(Line::Key, Line::Key2), (Line::Ptt, Line::Ptt2)];
        let faults: Vec<_> = pairs
            .iter()
            .flat_map(|&(first, second)| {
                sound::unmatched(&pulses(first), &pulses(second).active, Nanos::millis(1), second.channel_name())
            })
            .collect();
        let check = checklist.none_at("second_outputs", "pulses", &faults);
        checklist.add(check.advise("the second key or PTT output does not follow the first: check its pin"));
    }
}
