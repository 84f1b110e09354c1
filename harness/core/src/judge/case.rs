//! Makes every check of an analysis, on one reading of the capture's lines.

use super::alignment::{self, Finding};
use super::checklist::Checklist;
use super::paddles::{self, Conformance};
use super::scene::{Scene, text_check};
use super::symptoms::Symptoms;
use super::timing::{self, Paced};
use super::{Analysis, Summary, display, glitches, pauses, ptt, silence, stuck};
use crate::kind::{Kind, PaddleMode};
use crate::measure::{End, Hints, Pulses, Reading, Wiring, closures};
use crate::profile::Profile;
use crate::record::{Check, Limits, Outcome, Subject};
use crate::trace::{Interval, Trace};
use crate::units::Nanos;

/// Fewer marks than a long letter has can be read as some faulty Morse at more than one speed.
const FEWEST_MARKS: usize = 5;

/// The checks and figures of one reading.
pub struct Judged {
    pub checklist: Checklist,
    pub summary: Summary,
    /// How it compares with the expected text, if there is one.
    pub text: Option<Finding>,
    /// Whether PTT moves, and is on for every mark.
    ptt_fits: bool,
}

/// A capture's lines, read as far as the capture and the user's hints allow.
struct Case<'a> {
    asked: &'a Analysis,
    scene: Scene<'a>,
    /// There are none without Morse.
    ends: Option<[End; 2]>,
    text: Option<Finding>,
    /// The paddle modes that fit, if the paddles were worked.
    modes: Option<Vec<PaddleMode>>,
    /// Gaps that may be pauses or wrong word gaps.
    open_gaps: Vec<Interval>,
    /// Whether PTT may be faulty or good, by which of its levels is on.
    ptt_is_open: bool,
}

impl Judged {
    pub fn fails(&self) -> bool {
        self.checklist.outcome(|_| true) == Outcome::Fail
    }

    /// Whether PTT or the paddles fit this reading of the key line, and not the other.
    pub fn is_borne_out_against(&self, other: &Self) -> bool {
        let paddles_fit = |judged: &Self| judged.summary.paddle_modes.as_ref().is_some_and(|modes| !modes.is_empty());
        self.ptt_fits && !other.ptt_fits || paddles_fit(self) && !paddles_fit(other)
    }

    pub fn new(asked: &Analysis, trace: &Trace, profile: &Profile, wiring: &Wiring) -> Self {
        let case = Case::read(asked, trace, profile, wiring);
        let mut checklist = Checklist::default();
        let paces = if case.ends.is_some() { timing::paces(&case.scene) } else { Vec::new() };
        case.check(&paces, &mut checklist);
        display::keep(&case.scene, &paces, &wiring.key.channel.name, &mut checklist);
        if let Some(reception) = &wiring.key.channel.reception {
            super::recording::allow_for(reception, &case.scene, &paces, &mut checklist);
        }
        let ptt_fits = case.scene.ptt.as_ref().is_some_and(|ptt| ptt.active != [ptt.span])
            && checklist.outcome(|subject| subject == Subject::KeyWithoutPtt) == Outcome::Pass;
        Self { checklist, summary: Summary::of(&case.scene, wiring, case.modes), text: case.text, ptt_fits }
    }
}

impl<'a> Case<'a> {
    fn read(asked: &'a Analysis, trace: &'a Trace, profile: &Profile, wiring: &Wiring) -> Self {
        let key = wiring.key.pulses(trace);
        let hints = Hints { speed: profile.wpm, lengths: profile.lengths(), text: asked.text.clone() };
        let mut reading = Reading::decode(&key, &hints);
        let ptt = wiring.ptt.map(|ptt| ptt.pulses(trace));
        let ends = End::take_in(&mut reading, &key, ptt.as_ref(), &hints.lengths);
        let is_clean_sound = wiring.key.channel.reception.as_ref().is_some_and(|heard| heard.troubles.is_empty());
        if let Some(ends) = ends.as_ref().filter(|_| is_clean_sound) {
            End::allow_for_trimming(ends, &mut reading, key.uncertainty);
        }
        let paddles =
            wiring.paddles.map(|paddles| paddles.map(|paddle| closures(trace, paddle.channel, paddle.active_high)));
        let scene = Scene { trace, profile: profile.clone(), key, reading, ptt, paddles, by_hand: Vec::new() };
        let mut case = Self { asked, scene, ends, text: None, modes: None, open_gaps: Vec::new(), ptt_is_open: false };

        if asked.channels.ptt_active.is_none() && case.ptt_may_be_upside_down(wiring) {
            case.ptt_is_open = !case.ptt_is_on_in_mid_word();
            case.scene.ptt = None;
        }
        case.follow_paddles();
        if let Some(ends) = &ends {
            case.scene.by_hand.extend(ends.iter().filter_map(|end| Some(end.cut_mark?.start)));
            case.scene.by_hand.sort_unstable();
            pauses::find_short_waits(&mut case.scene);
            case.text =
                asked.text.as_ref().map(|expected| alignment::align(&mut case.scene, ends, expected, asked.alphabet));
            let text_fits = matches!(case.text, Some(Finding::Same | Finding::Part));
            case.open_gaps = pauses::settle(&mut case.scene, ends, text_fits);
        }
        case
    }

    /// Whether PTT is always on, or is wrong as it was read but would be right the other way up.
    fn ptt_may_be_upside_down(&self, wiring: &Wiring) -> bool {
        let Some((mut chosen, ptt)) = wiring.ptt.zip(self.scene.ptt.as_ref()) else { return false };
        let key = &self.scene.key;
        if ptt.active == [ptt.span] {
            return true;
        }
        let covers =
            |ptt: &Pulses| key.active.iter().all(|mark| ptt.at(mark.start).is_some_and(|on| on.end >= mark.end));
        if covers(ptt) {
            return false;
        }
        chosen.active_high = !chosen.active_high;
        let other = chosen.pulses(self.scene.trace);
        // A good PTT is on at an end of the capture only in mid-message.
        let is_good_at = |end: &End, moment: Nanos| {
            other.at(moment).is_none_or(|on| end.is_open() || on.length() <= end.usual.word_gap)
        };
        let last_moment = key.span.end - Nanos(1);
        let is_good_at_the_ends =
            self.ends.is_none_or(|[start, end]| is_good_at(&start, key.span.start) && is_good_at(&end, last_moment));
        // One that never moves is dead or stuck, if it had both a beginning and an end to move at.
        let had_no_cause_to_move = ptt.active.is_empty() && self.ends.iter().flatten().any(End::is_open);
        covers(&other) && (is_good_at_the_ends || had_no_cause_to_move)
    }

    /// A capture that begins and ends within words gives PTT no cause to move, so that raises no doubt.
    /// With an expected text it does: the user means the capture to hold a whole transmission.
    fn ptt_is_on_in_mid_word(&self) -> bool {
        self.asked.text.is_none()
            && self.scene.ptt.as_ref().is_some_and(|ptt| ptt.active == [ptt.span])
            && self.ends.is_some_and(|ends| ends.iter().all(|end| end.may_hide(Kind::LetterGap)))
    }

    /// Finds the mode, and with it the marks and gaps that the operator timed.
    fn follow_paddles(&mut self) {
        let scene = &self.scene;
        let Some([dit, dah]) = scene.paddles.as_ref().filter(|[dit, dah]| !dit.is_empty() || !dah.is_empty()) else {
            return;
        };
        let fitting = self.modes.insert(paddles::fitting_modes(scene, [dit, dah]));
        let mode = fitting.first().copied().or(scene.profile.paddle_mode).unwrap_or(PaddleMode::IambicB);
        self.scene.by_hand = Conformance::of(scene, mode, [dit, dah]).by_hand;
        // The paddle that was pressed shows whether marks of one length are dits or dahs.
        self.scene.reading.ambiguity.take_if(|_| !fitting.is_empty());
    }

    fn check(&self, paces: &[Paced], checklist: &mut Checklist) {
        let (scene, strict) = (&self.scene, self.asked.text.is_some());
        stuck::check_key(scene, strict, checklist);
        if self.ends.is_none() {
            silence::check(scene, strict, checklist);
        }
        self.check_text(checklist);
        if self.ptt_is_open {
            let why = "PTT never moves, or too little to show which level is on, so it may be good, stuck or dead; \
                       give --ptt-active, or --ptt none";
            checklist.doubt("key_without_ptt", "marks", why);
        }
        if let Some(line) = &scene.ptt {
            ptt::check_cover(scene.trace, &scene.key, line, checklist);
            if scene.profile.ptt_holds {
                ptt::check_holds(scene, line, false, checklist);
            }
            stuck::check_ptt(scene, line, strict, checklist);
        }
        if self.ends.is_some() {
            self.check_timing(paces, checklist);
            self.allow_for_a_glimpse(checklist);
            self.check_paddles(checklist);
            self.explain(paces, checklist);
        }
        glitches::check_interference(scene, checklist);
        scene.check_glitches(checklist);
    }

    fn check_text(&self, checklist: &mut Checklist) {
        let Some((finding, expected)) = self.text.as_ref().zip(self.asked.text.as_ref()) else { return };
        let [found, expected] = [&self.scene.reading.text(), expected].map(|text| self.asked.alphabet.write(text));
        let mut differs = |place: &Interval, what: &str, advice: String| {
            checklist.object("text", *place, what);
            text_check("text", &found, &expected).at(Some(place.start)).advise(advice)
        };
        let check = match finding {
            Finding::Same => text_check("text", &found, &found),
            Finding::Part => {
                let [found, expected] = [&found, &expected].map(|text| crate::text::excerpt(text));
                let why = format!("`{found}` agrees with `{expected}`, but the capture begins or ends in mid-message");
                Check::missing("text", "wrong characters", Limits::at_most(0.0), Outcome::Inconclusive, why)
            }
            Finding::Dropped(place, what) => differs(place, what, dropped(place, what)),
            Finding::Differs(place, what) => {
                let difference = format!("the first difference is at {:.3} s, {what}", place.start.as_secs());
                differs(
                    place,
                    what,
                    format!("the keyer sends another text than expected: {difference}; check its message"),
                )
            }
        };
        checklist.add(check.about(Subject::Sent));
    }

    fn check_timing(&self, paces: &[Paced], checklist: &mut Checklist) {
        let scene = &self.scene;
        if let Some(ambiguity) = scene.reading.ambiguity.as_ref() {
            let why = format!("{ambiguity}; give --wpm or --expect");
            checklist.add(Check::missing("reading", "readings", Limits::at_most(1.0), Outcome::Inconclusive, why));
        }
        if let Some(gap) = self.open_gaps.first() {
            let why = format!(
                "a gap of {:.1} at {:.3} s may be a pause, a double space or a word gap that is far too long; give \
                 `--profile beacon` if pauses are meant, or state `shortest_pause` in a profile",
                gap.length(),
                gap.start.as_secs()
            );
            checklist.doubt("long_gaps", "gaps", why);
        }
        let timed: usize = paces.iter().map(|paced| paced.count).sum();
        if timed + usize::from(scene.profile.wpm.is_some()) < 2 {
            let why = "the keyer timed no two lengths that could be compared";
            checklist.add(Check::missing("timing", "elements", Limits::at_least(2.0), Outcome::Inconclusive, why));
        }
        timing::check_lengths(scene, paces, checklist);
        if let Some(stated) = scene.profile.wpm {
            timing::check_speed(scene, paces, stated, checklist);
        }
        ptt::check_delays(scene, scene.profile.ptt_lead, scene.profile.ptt_tail, checklist);
        if let Some(wait) = scene.profile.wait {
            ptt::check_wait(scene, paces, wait, Outcome::Inconclusive, checklist);
        }
    }

    /// A glimpse of a message may not show which marks are dits, so no failure may rest on that.
    fn allow_for_a_glimpse(&self, checklist: &mut Checklist) {
        let (reading, ends) = (&self.scene.reading, || self.ends.iter().flatten());
        let marks = reading.marks().filter(|mark| self.scene.is_timed(mark)).count();
        let may_be_dits = reading.of_kind(Kind::Dit).next().is_none();
        let may_be_open = |end: &End| if may_be_dits { end.is_open_if_dahs_are_dits() } else { end.is_open() };
        let is_glimpse =
            reading.ambiguity.is_some() && ends().any(may_be_open) || marks < FEWEST_MARKS && ends().any(End::is_open);
        let rests_on_it = |subject| is_length(subject) || matches!(subject, Subject::Sent | Subject::PttDrops);
        if is_glimpse && checklist.outcome(rests_on_it) == Outcome::Fail {
            checklist.withdraw(rests_on_it);
            checklist.doubt(
                "glimpse",
                "readings",
                "the capture shows too little to tell what each mark is: capture for longer",
            );
        }
    }

    fn check_paddles(&self, checklist: &mut Checklist) {
        if let Some(mode) = self.scene.profile.paddle_mode.filter(|_| self.modes.is_some() || self.asked.mode.is_some())
        {
            paddles::check_mode(&self.scene, mode, false, checklist);
        } else if self.modes.as_ref().is_some_and(Vec::is_empty) {
            let why = "no known paddle mode would have sent this; give --mode to see where it departs";
            checklist.doubt("paddle_mode", "wrong elements", why);
            // With no mode to go by, the long gaps may be the operator's.
            checklist.withdraw(|subject| matches!(subject, Subject::Length(Kind::WordGap) | Subject::PttDrops));
        }
    }

    /// Replaces the advice of single checks by what they show together.
    fn explain(&self, paces: &[Paced], checklist: &mut Checklist) {
        if checklist.outcome(is_length) != Outcome::Fail {
            return self.explain_break_in(checklist);
        }
        let Some(symptoms) = Symptoms::of(&self.scene, paces) else { return };
        match &self.text {
            Some(Finding::Dropped(place, what)) if symptoms.are_only_at(*place) => {
                checklist.explain(is_length, &dropped(place, what));
            }
            _ => checklist.explain(is_length, &symptoms.cause()),
        }
    }

    /// PTT that drops between marks, but covers each and disturbs no length, is meant to drop.
    fn explain_break_in(&self, checklist: &mut Checklist) {
        let Some(line) = &self.scene.ptt else { return };
        let drops = |kind| self.scene.reading.of_kind(kind).filter(|gap| !line.holds_through(gap.span)).count();
        let always_drops = |kind| drops(kind) > 0 && drops(kind) == self.scene.reading.of_kind(kind).count();
        let habit = match [Kind::ElementGap, Kind::LetterGap, Kind::WordGap].into_iter().find(|&kind| drops(kind) > 0) {
            Some(Kind::ElementGap) if always_drops(Kind::ElementGap) => "follows each mark, as in full break-in (QSK)",
            Some(kind) if always_drops(kind) => "drops in the longer gaps, as in semi break-in",
            _ => return,
        };
        if checklist.outcome(|subject| subject == Subject::KeyWithoutPtt) == Outcome::Pass {
            let cause = format!("PTT {habit}: if that is meant, give `--profile break-in`; if not, lengthen the tail");
            checklist.explain(|subject| subject == Subject::PttDrops, &cause);
        }
    }
}

pub(super) fn is_length(subject: Subject) -> bool {
    matches!(subject, Subject::Length(_) | Subject::FirstMark)
}

fn dropped(place: &Interval, what: &str) -> String {
    format!(
        "an element is dropped at {:.3} s: {what}; the rest is as due, so check the key output",
        place.start.as_secs()
    )
}
