//! Judges the claims on one stretch of a test's capture.

use super::checklist::Checklist;
use super::paddles::{self, Conformance};
use super::scene::{Scene, text_check};
use super::sound::{self, Sidetone};
use super::timing::{self, Paced};
use super::{Claim, Expectation, Script, latency, ptt};
use crate::keyer::{Description, Repeat};
use crate::kind::{Kind, PaddleMode};
use crate::line::Line;
use crate::measure::{Hints, Pulses, Reading, closures, spike_width};
use crate::morse;
use crate::profile::Profile;
use crate::record::{Check, Limits, Outcome, Subject};
use crate::trace::{Interval, Trace};
use crate::units::{Nanos, Span, Wpm};

const STUCK_KEY: &str = "the key is down all the time: check the keying transistor for a short";

/// One expectation with its measurements.
pub struct WindowJudge<'a> {
    expectation: &'a Expectation,
    keyer: &'a Description,
    pub scene: Scene<'a>,
    /// The configured message that is expected, and whether it was recognised.
    script: Option<(Script, bool)>,
    paces: Vec<Paced>,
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
        Self { expectation, keyer, paces: timing::paces(&scene), scene, script }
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
        match claim {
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
            Claim::Marks(count) => {
                let check = Check::new(
                    "marks",
                    scene.key.active.len() as f64,
                    "marks",
                    Limits::between(count.min.into(), count.max.into()),
                    0.0,
                );
                checklist.add(Check {
                    marginal: false,
                    ..check.advise("the keyer sends more or fewer marks than it should")
                });
            }
            Claim::Within(most) => {
                let length = scene
                    .key
                    .active
                    .last()
                    .zip(scene.key.active.first())
                    .map_or(Nanos::ZERO, |(last, first)| last.end - first.start);
                let check = Check::new(
                    claim.name(),
                    length.as_secs(),
                    "s",
                    Limits::at_most(most.as_secs()),
                    scene.uncertainty_ms(length) / 1e3,
                );
                checklist.add(check.advise("the keyer goes on for longer than it should"));
            }
        }
    }

    /// Says from the other lines why the key line has no marks.
    fn nothing_sent(&self) -> Check {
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
            None => "nothing is sent after power-up: check the keyer's power and firmware".to_owned(),
        };
        let detail = if scene.key.active.is_empty() { "the key line is silent" } else { "the key stays down" };
        Check::new("keying", 0.0, "marks", Limits::at_least(1.0), 0.0)
            .about(Subject::Keying)
            .detail(detail)
            .advise(advice)
    }

    fn check_script(&self, checklist: &mut Checklist) {
        let Some((script, recognised)) = &self.script else { return };
        let (sent, due) = (self.scene.reading.text(), script.text());
        let advice =
            format!("it sends `{sent}` for `{due}`: check the callsign and the messages that it was programmed with");
        checklist.add(text_check("text", &sent, &due).about(Subject::Sent).advise(advice));
        let untimed = |elements: &[crate::measure::Element]| {
            elements.iter().filter(|element| element.kind == Kind::Carrier).count()
        };
        if !recognised {
            if sent == due
                && script.elements().iter().any(|element| matches!(element.kind, Kind::Carrier | Kind::Pause))
            {
                let detail = format!(
                    "{} carriers where {} were due, or a length far out",
                    untimed(&self.scene.reading.elements),
                    untimed(script.elements())
                );
                checklist.add(
                    Check::none_of("carriers_and_pauses", 1, "messages")
                        .detail(detail)
                        .advise("the message's carriers or pauses are not as configured"),
                );
            }
            return;
        }
        // A pause in units has no known length where the speed has none.
        for kind in [Kind::Carrier, Kind::Pause]
            .into_iter()
            .filter(|&kind| kind == Kind::Carrier || self.expectation.speed.is_some())
        {
            for (ideal, found) in
                script.elements().iter().zip(&self.scene.reading.elements).filter(|(ideal, _)| ideal.kind == kind)
            {
                self.check_length(kind.name(), kind.name(), found.span, ideal.span.length(), checklist);
            }
        }
    }

    /// `what` is the thing that has the length, in words.
    fn check_length(&self, name: &str, what: &str, found: Interval, ideal: Nanos, checklist: &mut Checklist) {
        if let Some(check) =
            checklist.worst_of(name, "ms", self.scene.delay_limits(ideal), &ptt::in_millis(&self.scene, &[found]))
        {
            checklist.add(Check { detail: None, ..check }.advise(format!("a {what} has the wrong length")));
        }
    }

    fn check_longest(&self, claim: &Claim, mark: bool, ideal: Nanos, checklist: &mut Checklist) {
        let spans = self
            .scene
            .reading
            .elements
            .iter()
            .filter(|element| element.kind.is_mark() == mark)
            .map(|element| element.span);
        match spans.max_by_key(|span| span.length()) {
            Some(longest) => {
                self.check_length(claim.name(), if mark { "carrier" } else { "gap" }, longest, ideal, checklist)
            }
            None => checklist.add(Check::missing(
                claim.name(),
                "ms",
                self.scene.delay_limits(ideal),
                Outcome::Fail,
                "there is none",
            )),
        }
    }

    fn is_only_carrier(&self) -> bool {
        matches!(&self.script, Some((script, true)) if script.text().is_empty())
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

    /// `hang` is what keying by hand adds to the tail.
    fn check_ptt(&self, hang: Option<Nanos>, checklist: &mut Checklist) {
        let Some(line) = &self.scene.ptt else { return };
        ptt::check_cover(&self.scene, line, checklist);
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
    fn check_off(&self, claim: &Claim, checklist: &mut Checklist) {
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

    fn check_twins(&self, checklist: &mut Checklist) {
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
