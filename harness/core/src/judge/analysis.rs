//! Judges a capture of unknown origin.

use serde::{Deserialize, Serialize};

use super::checklist::Checklist;
use super::paddles::{self, Conformance};
use super::scene::{Scene, text_check};
use super::{Basis, Judgement, ptt, timing};
use crate::error::Result;
use crate::kind::{Kind, Lengths, PaddleMode, PerKind};
use crate::measure::{self, ChannelChoice, Element, Hints, Pace, Reading, Wiring, closures, median};
use crate::profile::Profile;
use crate::record::{Check, Limits, Outcome, Subject};
use crate::trace::{Channel, Interval, Trace};
use crate::units::{Nanos, Wpm};

/// What the user asked of a capture, beside its profile.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Analysis {
    /// Which channel is which.
    pub channels: ChannelChoice,
    /// The speed that the keyer should have.
    pub wpm: Option<Wpm>,
    /// The paddle mode that it should have.
    pub mode: Option<PaddleMode>,
    /// As [`crate::morse::canonical`] writes it.
    pub text: Option<String>,
}

/// The figures of a capture.
#[derive(Debug, Clone, Serialize)]
pub struct Summary {
    /// What was decoded.
    pub text: String,
    /// Whether the text could as well be another.
    pub ambiguous: bool,
    /// By PARIS.
    pub wpm: Option<f64>,
    /// The median length of each kind that was seen.
    pub median_ms: PerKind<Option<f64>>,
    /// Leads and tails, if there is a PTT channel.
    pub ptt: Option<PttSummary>,
    /// The length of each carrier.
    pub carriers_s: Vec<f64>,
    /// How many pulses on key and PTT were too short to be Morse.
    pub glitches: usize,
    /// The modes that would have sent this, if the paddles were captured and worked.
    pub paddle_modes: Option<Vec<PaddleMode>>,
    /// The channels that were taken.
    pub channels: ChannelNames,
    /// Which channels were taken and why, and whatever else the user should know.
    pub notes: Vec<String>,
}

#[derive(Debug, Clone, Serialize)]
pub struct PttSummary {
    pub lead_ms: Option<f64>,
    pub tail_ms: Option<f64>,
}

#[derive(Debug, Clone, Serialize)]
pub struct ChannelNames {
    pub key: String,
    pub ptt: Option<String>,
    pub active_low: Vec<String>,
}

impl Analysis {
    /// `source` names the capture in errors.
    pub fn judge(&self, trace: &Trace, profile: &Profile, source: &str) -> Result<(Judgement, Summary)> {
        let wiring = self.channels.choose(trace, source)?;
        let mut profile = profile.clone();
        profile.wpm = self.wpm.or(profile.wpm);
        profile.paddle_mode = self.mode.or(profile.paddle_mode);
        let key = wiring.key.pulses(trace);
        let mut reading =
            Reading::decode(&key, &Hints { speed: profile.wpm, lengths: profile.lengths(), text: self.text.clone() });
        let ptt = wiring.ptt.map(|ptt| ptt.pulses(trace));
        if let Some(ptt) = &ptt {
            reading.find_long_word_gaps(ptt);
        }
        let paddles =
            wiring.paddles.map(|paddles| paddles.map(|paddle| closures(trace, paddle.channel, paddle.active_high)));
        let mut scene = Scene { trace, profile, key, reading, ptt, paddles, by_hand: Vec::new() };
        let mut modes = None;
        if let Some([dit, dah]) =
            scene.paddles.as_ref().filter(|paddles| paddles.iter().any(|closures| !closures.is_empty()))
        {
            let fitting = modes.insert(paddles::fitting_modes(&scene, [dit, dah]));
            let mode = fitting.first().copied().or(scene.profile.paddle_mode).unwrap_or(PaddleMode::IambicB);
            scene.by_hand = Conformance::of(&scene, mode, [dit, dah]).by_hand;
        }

        let mut checklist = Checklist::default();
        checklist.show(&scene.reading, &wiring.key.channel.name);
        self.check(&scene, modes.as_deref(), &mut checklist);
        let summary = summarise(&scene, &wiring, modes);
        checklist.evidence.key_channel.clone_from(&summary.channels.key);
        checklist.evidence.active_low.clone_from(&summary.channels.active_low);
        checklist.evidence.text.clone_from(&summary.text);
        Ok((checklist.conclude(Basis::Analysis(self.clone())), summary))
    }

    fn check(&self, scene: &Scene, fitting_modes: Option<&[PaddleMode]>, checklist: &mut Checklist) {
        let marks = scene.reading.marks().filter(|mark| mark.kind != Kind::Carrier).count();
        if marks == 0 {
            let why = if scene.reading.elements.is_empty() {
                "the key line is silent"
            } else {
                "the key line has carrier and no Morse"
            };
            let check =
                Check::new("keying", 0.0, "marks", Limits::at_least(1.0), 0.0).about(Subject::Keying).detail(why);
            checklist.add(check.advise(format!("{why}: check the keyer's power, the analyzer's lead and the channel")));
            return scene.check_glitches(checklist);
        }
        if let Some(expected) = &self.text {
            checklist.add(
                text_check("text", &scene.reading.text(), expected)
                    .about(Subject::Sent)
                    .advise("the keyer sends another text than expected: check its message"),
            );
        }
        if let Some(ambiguity) = &scene.reading.ambiguity {
            let why = format!("{ambiguity}; give --wpm or --expect");
            checklist.add(Check::missing("reading", "readings", Limits::at_most(1.0), Outcome::Inconclusive, why));
        }
        if let Some(ptt) = &scene.ptt {
            if ptt.active == [ptt.span] && self.channels.ptt_active.is_none() {
                let why = "PTT never moves, so it may be on or dead; give --ptt-active, or --ptt none";
                checklist.add(Check::missing(
                    "key_without_ptt",
                    "marks",
                    Limits::at_most(0.0),
                    Outcome::Inconclusive,
                    why,
                ));
            } else {
                ptt::check_cover(scene, ptt, checklist);
            }
            if scene.profile.ptt_holds {
                ptt::check_holds(scene, ptt, false, checklist);
            }
        }
        let paces = timing::paces(scene);
        let compared =
            paces.iter().map(|paced| paced.elements.len()).sum::<usize>() + usize::from(scene.profile.wpm.is_some());
        if compared < 2 {
            let why = "the keyer timed no two lengths that could be compared";
            checklist.add(Check::missing("timing", "elements", Limits::at_least(2.0), Outcome::Inconclusive, why));
        }
        timing::check_lengths(scene, &paces, checklist);
        if let Some(stated) = scene.profile.wpm {
            timing::check_speed(scene, &paces, stated, checklist);
        }
        ptt::check_delays(scene, scene.profile.ptt_lead, scene.profile.ptt_tail, checklist);
        if let Some(wait) = scene.profile.wait {
            ptt::check_wait(scene, &paces, wait, Outcome::Inconclusive, checklist);
        }

        if let Some(mode) = scene.profile.paddle_mode.filter(|_| fitting_modes.is_some() || self.mode.is_some()) {
            paddles::check_mode(scene, mode, false, checklist);
        } else if fitting_modes.is_some_and(<[_]>::is_empty) {
            let why = "no known paddle mode would have sent this; give --mode to see where it departs";
            checklist.add(Check::missing(
                "paddle_mode",
                "wrong elements",
                Limits::at_most(0.0),
                Outcome::Inconclusive,
                why,
            ));
        }
        scene.check_glitches(checklist);
    }
}

fn summarise(scene: &Scene, wiring: &Wiring, paddle_modes: Option<Vec<PaddleMode>>) -> Summary {
    let rounded = |value: f64| (value * 1e4).round() / 1e4;
    let timed: Vec<Element> =
        scene.reading.elements.iter().copied().filter(|element| scene.is_timed(element)).collect();
    let medians = measure::medians(&timed);
    let median_ms = |spans: Vec<Interval>| median(spans.iter().map(|span| span.length().as_millis())).map(rounded);
    let lines = [
        ("key", Some(wiring.key)),
        ("PTT", wiring.ptt),
        ("dit", wiring.paddles.map(|pair| pair[0])),
        ("dah", wiring.paddles.map(|pair| pair[1])),
    ];
    let lines = || lines.iter().filter_map(|(role, chosen)| Some((role, chosen.as_ref()?)));

    let mut notes: Vec<String> = lines().map(|(role, chosen)| format!("{role} is {chosen}")).collect();
    notes.extend(wiring.ptt.is_none().then(|| "there is no PTT channel, so PTT is not judged".to_owned()));
    let is_unused = |channel: &&Channel| {
        !channel.edges.is_empty() && !lines().any(|(_, chosen)| std::ptr::eq(chosen.channel, *channel))
    };
    let unused: Vec<&str> =
        scene.trace.channels.iter().filter(is_unused).map(|channel| channel.name.as_str()).collect();
    notes
        .extend((!unused.is_empty()).then(|| format!("these channels move and are not judged: {}", unused.join(", "))));
    notes.extend(
        ptt::held_pauses(scene)
            .max_by_key(|pause| pause.length())
            .map(|pause| format!("PTT holds through a pause of {:.1} at {:.1}", pause.length(), pause.start)),
    );
    notes.extend(
        ptt::left_on(scene)
            .map(|so_far| format!("PTT is still on at the end, {:.1} after the last mark", so_far.length())),
    );
    notes.extend(scene.trace.notes.iter().cloned());
    let cut = scene.key.active.iter().filter(|&&mark| !scene.key.is_whole(mark));
    notes.extend(cut.map(|mark| {
        format!("the key is down at an end of the capture, for {:.2}; that mark is not judged", mark.length())
    }));
    let (slowest, fastest) = timed
        .iter()
        .fold((Nanos::ZERO, Nanos::MAX), |(most, least), element| (most.max(element.dit), least.min(element.dit)));
    if slowest > fastest * 1.1 {
        notes.push(format!("the speed changes: dits last from {fastest:.0} to {slowest:.0}"));
    }
    Summary {
        text: scene.reading.text(),
        ambiguous: scene.reading.ambiguity.is_some(),
        wpm: Pace::of(&timed, &Lengths::ITU, scene.key.uncertainty).map(|pace| rounded(pace.speed.0)),
        median_ms: PerKind::from_fn(|kind| medians[kind].map(rounded)),
        ptt: scene.ptt.as_ref().map(|ptt| {
            let (leads, tails) = ptt::leads_and_tails(&scene.key, ptt);
            PttSummary { lead_ms: median_ms(leads), tail_ms: median_ms(tails) }
        }),
        carriers_s: scene
            .reading
            .of_kind(Kind::Carrier)
            .map(|carrier| rounded(carrier.span.length().as_secs()))
            .collect(),
        glitches: std::iter::once(&scene.key).chain(&scene.ptt).map(|line| line.glitches.len()).sum(),
        paddle_modes,
        channels: ChannelNames {
            key: wiring.key.channel.name.clone(),
            ptt: wiring.ptt.map(|ptt| ptt.channel.name.clone()),
            active_low: lines()
                .filter(|(_, chosen)| !chosen.active_high)
                .map(|(_, chosen)| chosen.channel.name.clone())
                .collect(),
        },
        notes,
    }
}
