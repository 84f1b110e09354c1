//! Judges the claims on one stretch of a test's capture.

mod content;
mod outputs;

use super::checklist::Checklist;
use super::paddles::{self, Conformance};
use super::scene::{Scene, text_check};
use super::sound::{self, Sidetone};
use super::timing::{self, Paced};
use super::{Claim, Expectation, Script, display, latency, ptt, replies};
use crate::keyer::Description;
use crate::kind::{Kind, PaddleMode};
use crate::line::Line;
use crate::measure::{Hints, Pulses, Reading, closures, spike_width};
use crate::morse;
use crate::profile::Profile;
use crate::record::{Check, Limits, Outcome, Subject};
use crate::trace::Trace;
use crate::units::{Nanos, Span, Wpm};

/// One expectation with its measurements.
pub struct WindowJudge<'a> {
    expectation: &'a Expectation,
    keyer: &'a Description,
    pub scene: Scene<'a>,
    /// The configured message that is expected, and whether it was recognised.
    script: Option<(Script, bool)>,
    paces: Vec<Paced>,
    /// What the keyer said on its host port meanwhile, if that was open.
    pub replies: Option<Vec<(Nanos, u8)>>,
}

impl<'a> WindowJudge<'a> {
    pub fn new(trace: &'a Trace, expectation: &'a Expectation, keyer: &'a Description, profile: &Profile) -> Self {
        let line = |line: Line| trace.channel(line.channel_name());
        let (profile, speed) = (profile.for_keyer(keyer, expectation.speed), expectation.speed.unwrap_or(keyer.wpm));

        let key = line(Line::Key).map(|key| Pulses::of(trace, key, true)).unwrap_or_default();
        let script = expectation.script(keyer);
        let mut reading = Reading::decode(&key, &Hints { speed: Some(speed), lengths: profile.lengths(), text: None });
        let script = script
            .map(|script| (script.recognise(&mut reading), script))
            .map(|(recognised, script)| (script, recognised));
        let contacts = if keyer.swap_paddles { [Line::Dah, Line::Dit] } else { [Line::Dit, Line::Dah] };
        let paddles = line(contacts[0])
            .zip(line(contacts[1]))
            .map(|pair| <[_; 2]>::from(pair).map(|paddle| closures(trace, paddle, true)));
        let ptt = line(Line::Ptt).filter(|_| keyer.ptt).map(|ptt| Pulses::of(trace, ptt, true));
        let expects_pause = expectation.claims.iter().any(|claim| matches!(claim, Claim::LongestGap(_)));
        if let Some(ptt) = ptt.as_ref().filter(|_| !matches!(script, Some((_, true))) && !expects_pause) {
            reading.find_long_word_gaps(ptt);
        }
        let mut scene = Scene { trace, profile, key, reading, ptt, paddles, by_hand: Vec::new() };
        if matches!(expectation.worked, Some(Line::Dit | Line::Dah)) && script.is_none() {
            scene.by_hand = match &scene.paddles {
                Some([dit, dah]) => Conformance::of(&scene, keyer.paddles, [dit, dah]).by_hand,
                None => scene
                    .reading
                    .elements
                    .iter()
                    .filter(|gap| matches!(gap.kind, Kind::LetterGap | Kind::WordGap))
                    .map(|gap| gap.span.start)
                    .collect(),
            };
        }
        Self { expectation, keyer, paces: timing::paces(&scene), scene, script, replies: None }
    }

    pub fn judge(&self, checklist: &mut Checklist) {
        if self.scene.trace.span().length() <= spike_width(self.scene.trace) {
            let why = "no time passed since the last `expect`, `forget`, `loop`, `stop` or `speed`";
            return checklist.add(Check::missing("window", "ms", Limits::at_least(0.0), Outcome::Inconclusive, why));
        }
        let sent = self.scene.key.active.iter().any(|&mark| self.scene.key.is_whole(mark));
        if !sent && self.expectation.claims.iter().any(Claim::needs_keying) {
            checklist.add(self.nothing_sent());
        }
        for claim in self.expectation.claims.iter().filter(|claim| sent || !claim.needs_keying()) {
            match claim.unwatched(|line| self.scene.trace.channel(line.channel_name()).is_some()) {
                Some(line) => checklist.add(Check::missing(
                    claim.name(),
                    "",
                    Limits::at_most(0.0),
                    Outcome::Skipped,
                    format!("the bench does not watch {line}"),
                )),
                None => self.judge_claim(claim, checklist),
            }
        }
    }

    fn judge_claim(&self, claim: &Claim, checklist: &mut Checklist) {
        let scene = &self.scene;
        let canonical = |text: &str| morse::canonical(text).unwrap_or_else(|_| text.to_owned());
        let unit = timing::unit_at(&self.paces, Nanos::MAX).unwrap_or(self.keyer.wpm.unit());
        let sound = || Sidetone::of(scene.trace, self.keyer);
        let heard = self.replies.as_deref().unwrap_or_default();
        match claim {
            _ if claim.is_about_replies() && self.replies.is_none() => {
                let why = "the host port was not open: send something first, or use `open_port`";
                checklist.add(Check::missing(claim.name(), "", Limits::at_most(0.0), Outcome::Inconclusive, why));
            }
            Claim::Text(text) => checklist.add(
                text_check("text", &scene.reading.text(), &canonical(text))
                    .about(Subject::Sent)
                    .advise("the keyer sends something else than it should"),
            ),
            Claim::Message(_) | Claim::Messages(_) | Claim::Begins(_) => self.check_script(checklist),
            Claim::Keying if scene.key.active.is_empty() => checklist.add(self.nothing_sent()),
            Claim::Keying => {
                let marks = scene.key.active.len() as f64;
                checklist
                    .add(Check::new(claim.name(), marks, "marks", Limits::at_least(1.0), 0.0).about(Subject::Sent));
            }
            Claim::Greeting => {
                sound::check_greeting(scene, self.keyer, checklist);
                if !self.keyer.greeting_on_air {
                    self.check_off(&Claim::Silent, checklist);
                }
            }
            Claim::Signal(text) => sound::check_signal(scene, self.keyer, &canonical(text), checklist),
            Claim::NoSignal | Claim::Answers => sound::check_signal(scene, self.keyer, "", checklist),
            Claim::Sidetone(text) => {
                sound().iter().for_each(|sound| sound::check_sidetone_text(scene, sound, &canonical(text), checklist))
            }
            Claim::Tone => sound().iter().for_each(|sound| sound::check_tone(scene, sound, self.keyer, checklist)),
            Claim::Silent | Claim::Idle => self.check_off(claim, checklist),
            Claim::Timing if self.is_only_carrier() => scene.check_glitches(checklist),
            Claim::Timing => {
                timing::check_lengths(scene, &self.paces, checklist);
                checklist.evidence.stretches.extend(display::stretches(scene, &self.paces));
                self.check_speed(scene.profile.wpm, checklist);
                scene.check_glitches(checklist);
            }
            Claim::Wpm(stated) => self.check_speed(Some(*stated), checklist),
            Claim::Ptt => self.check_ptt(None, checklist),
            Claim::Hang => {
                let speed = scene.profile.wpm.unwrap_or(Wpm::from_unit(unit));
                self.check_ptt(Some(self.keyer.hang(speed) - self.keyer.ptt_tail), checklist);
            }
            Claim::Wait => {
                let wait = scene.profile.wait.unwrap_or(self.keyer.wait);
                let speed = Wpm::from_unit(unit);
                let letter_gap = unit * (self.keyer.lengths(speed).letter_gap + self.keyer.added_to_marks(speed));
                let closing_pause = Script::of(self.keyer, &[1], speed).closing_pause.max(letter_gap);
                ptt::check_wait(
                    scene,
                    &self.paces,
                    if closing_pause > wait.at(unit) { Span::Time(closing_pause) } else { wait },
                    Outcome::Fail,
                    checklist,
                );
            }
            Claim::Waits(wait) => ptt::check_wait(scene, &self.paces, *wait, Outcome::Fail, checklist),
            Claim::Paddles => self.check_paddles(scene.profile.paddle_mode.unwrap_or(self.keyer.paddles), checklist),
            Claim::Mode(mode) => self.check_paddles(*mode, checklist),
            Claim::Twins => self.check_twins(checklist),
            Claim::Carrier(length) => self.check_longest(claim, true, *length, checklist),
            Claim::LongestGap(length) => self.check_longest(claim, false, length.at(unit), checklist),
            Claim::Marks(count) => self.check_marks(*count, checklist),
            Claim::Within(most) => self.check_keying_time(claim, *most, checklist),
            Claim::Replies(pattern) => replies::check_pattern(heard, pattern, checklist),
            Claim::NoReply(pattern) => replies::check_none(heard, pattern, checklist),
            Claim::Echo => replies::check_echo(heard, &scene.reading, checklist),
            Claim::Status => replies::check_status(heard, &scene.key, checklist),
        }
    }

    fn check_paddles(&self, mode: PaddleMode, checklist: &mut Checklist) {
        paddles::check_mode(&self.scene, mode, true, checklist);
        latency::check(&self.scene, self.keyer, self.expectation.speed.unwrap_or(self.keyer.wpm).unit(), checklist);
        if !self.expectation.claims.contains(&Claim::Timing) {
            self.scene.check_glitches(checklist);
        }
    }

    fn check_speed(&self, stated: Option<Wpm>, checklist: &mut Checklist) {
        match stated {
            _ if self.paces.is_empty() => checklist.add(Check::missing(
                "timing",
                "elements",
                Limits::at_least(1.0),
                Outcome::Fail,
                "the keyer timed no dit or dah",
            )),
            Some(stated) => timing::check_speed(&self.scene, &self.paces, stated, checklist),
            None => {}
        }
    }
}
