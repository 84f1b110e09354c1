//! Lessons on the buttons: each message, its gaps and PTT, and whether it repeats, chains and stops.

use keyrig_core::error::Result;
use keyrig_core::keyer::Description;
use keyrig_core::kind::{Kind, Lengths, PaddleMode};
use keyrig_core::line::Line;
use keyrig_core::measure::{Element, sound_in};
use keyrig_core::trace::{Interval, Trace};
use keyrig_core::units::{Hertz, Nanos, Wpm};

use super::call::{Call, without_ptt};
use super::draft::quoted;
use super::listening::{AT_LEAST, FINISHED, Heard};
use super::seen::{ALIKE, last_sound, marks, pitch, shortest_usual, usual};
use super::{LEAST_BOOT, LONGEST_BOOT, Learner, after_greeting, millis, rounded_up};

/// A cycle keeps a period if it never strays from that by more than this share, which is half of what is allowed.
const STEADY: f64 = 0.01;
/// Pitches within this share of each other are one. A profile allows 5 %.
const SAME_PITCH: f64 = 0.03;
/// Chained messages are one of the keyer's gaps apart if they are within this share of it. A profile allows 5 %.
const SAME_GAP: f64 = 0.04;
/// Only a message with this much left to send shows by its silence that it was stopped.
const LEFT_UNSENT: Nanos = Nanos::millis(500);

impl Learner<'_> {
    /// Learns a keyer that sends by itself. Returns some of its keying, unless it sent nothing.
    pub(super) fn first_calls(&mut self, heard: &Heard) -> Result<Option<Trace>> {
        let (Some(call), trace) = (heard.call(None), &heard.trace) else { return Ok(None) };
        ["greeting", "greeting_on_air"].into_iter().for_each(|key| self.draft.unset(key));
        self.draft.set("messages", "{}", heard.how_long());
        self.describe_calls(&[(1, &call)], false, None)?;
        self.draft.set("autostart", "yes", "");
        let keyer = self.draft.keyer()?.description;
        let announcement = heard.announcement(None);
        if let Some((first, gap)) = announcement.as_ref().and_then(|first| Some((first, first.rest?))) {
            let text = format!("{} {}", first.text(&keyer), first.spelled(gap.span, &keyer, keyer.wpm));
            self.draft.set("announces", quoted(&text), "Once, before its first call.");
        }
        let periods = heard.periods();
        let is_steady = |&usual: &Nanos| periods.iter().all(|&period| (period / usual - 1.0).abs() <= STEADY);
        if let Some(period) = usual(periods.iter().copied()).filter(is_steady) {
            self.draft.set(
                "period",
                format_args!("{:.3} s", period.as_secs()),
                "From the start of one call to the next.",
            );
        }
        let first_mark = announcement.as_ref().unwrap_or(&call).span().start;
        self.silence_at_power_up(
            &trace.window(Interval { start: trace.start, end: first_mark - keyer.ptt_lead }),
            &keyer,
        );

        if self.info.worked.contains(&Line::Dit) {
            self.draft.set("dialect", "{stop: [press: dit]}", "A paddle stops a message.");
            let a_cycle = call.span().length() + call.rest.map_or(Nanos::ZERO, |rest| rest.span.length());
            let after = self.watch_one(&format!("stop, wait: {}", a_cycle + FINISHED))?;
            if !marks(&after).active.is_empty() {
                self.draft.set("dialect", "{}", "No paddle stops a message.");
            }
        }
        if self.paddles()?.is_none() {
            self.draft.set("paddles", "none", "");
        }
        self.draft.unknown.push("Its buttons, which are not tried on a keyer that sends by itself.".into());
        Ok(Some(call.trace))
    }

    /// What comes before the first call's PTT.
    fn silence_at_power_up(&mut self, before: &Trace, keyer: &Description) {
        let silence = before.span().length();
        self.draft.set("first_call", format_args!("{:.3} s", (silence + keyer.ptt_lead).as_secs()), "From power-up.");
        self.draft.set("boot", rounded_up(silence).clamp(LEAST_BOOT, LONGEST_BOOT), "");
        if let Some((sound, end)) = sound_in(before, Some(keyer.wpm)).zip(last_sound(before)) {
            self.draft.set("greeting", quoted(&sound.to_string()), "On the sidetone, at power-up.");
            self.draft.set("boot", after_greeting(end).min((end + silence) * 0.5), "Its greeting is over by then.");
        }
    }

    /// Returns the keying of a message, if it has any.
    pub(super) fn messages(&mut self, by_paddles: Option<&Trace>) -> Result<Option<Trace>> {
        let (keyer, has_paddles) = (self.draft.keyer()?.description, by_paddles.is_some());
        let speed = (has_paddles && keyer.paddles != PaddleMode::Straight).then_some(keyer.wpm);
        let (mut calls, mut how_long) = (Vec::new(), String::new());
        // What has no paddles may well be a beacon, with a long wait.
        let mut silence = (self.listen_for * if has_paddles { AT_LEAST } else { 1.0 }).max(FINISHED);
        for (number, button) in (1..).zip(Line::BUTTONS) {
            if !self.info.worked.contains(&button) {
                continue;
            }
            eprintln!("Pressing {button}");
            let heard = self.listen(Some(button), silence)?;
            let Some(call) = heard.call(speed) else {
                self.draft.unknown.push(format!("What {button} is for: a short press sent nothing."));
                continue;
            };
            how_long += &format!("{number}: {}\n", heard.how_long());
            silence = if heard.cycle.is_some() { silence } else { FINISHED };
            calls.push((number, call));
        }
        let calls: Vec<(u8, &Call)> = calls.iter().map(|(number, call)| (*number, call)).collect();
        if calls.is_empty() {
            by_paddles.inspect(|keying| self.pitches(Some(keying), &[]));
            return Ok(None);
        }
        self.draft.set("messages", "{}", how_long);
        self.describe_calls(&calls, speed.is_some(), by_paddles)?;
        if !has_paddles {
            self.draft.set("paddles", "none", "");
        }
        let changes = "Whether a message changes from one press to the next, as with a serial number.";
        self.draft.unknown.push(changes.into());
        match calls[..] {
            [(1, first), ref later @ ..] if first.rest.is_none() => {
                if let [(2, second), ..] = later {
                    self.chaining(first, second)?;
                }
                if has_paddles {
                    self.stopping(first)?;
                }
            }
            _ => {}
        }
        Ok(Some(calls[0].1.trace.clone()))
    }

    fn describe_calls(&mut self, calls: &[(u8, &Call)], knows_speed: bool, by_paddles: Option<&Trace>) -> Result<()> {
        self.spacing(calls, knows_speed)?;
        self.message_ptt(calls[0].1);
        let keyer = self.draft.keyer()?.description;
        let waits: Vec<Option<Nanos>> = calls.iter().map(|(_, call)| wait_after(call, &keyer)).collect();
        let is_alike =
            |wait: &Option<Nanos>| wait.zip(waits[0]).map_or(*wait == waits[0], |(a, b)| (a / b - 1.0).abs() < STEADY);
        let word_gap = keyer.wpm.unit() * keyer.lengths(keyer.wpm).word_gap * (1.0 - ALIKE);
        let repeats = |(_, call): &(u8, &Call)| call.rest.is_some_and(|rest| rest.span.length() >= word_gap);
        let repeat_alike = calls.iter().all(repeats) && waits.iter().all(is_alike);
        let written = |(button, call): &(u8, &Call)| {
            let ending = match call.rest.map(|rest| rest.span) {
                Some(rest) if !repeat_alike => format!(" <wait {:.3} s>", without_ptt(rest, &keyer).as_secs()),
                Some(rest) if waits[0].is_none() && call.usual_kind(rest, &keyer, keyer.wpm) != Some(Kind::WordGap) => {
                    format!(" {}", call.spelled(rest, &keyer, keyer.wpm))
                }
                _ => String::new(),
            };
            format!("\n  {button}: {}", quoted(&(call.text(&keyer) + &ending)))
        };
        self.draft.change("messages", calls.iter().map(written).collect::<String>());
        if repeat_alike {
            self.draft.set("repeat", "forever", "It was still repeating when the lesson ended.");
            waits[0].inspect(|&wait| self.draft.set("wait", millis(wait), "From PTT off to PTT on."));
        }
        self.pitches(by_paddles, calls);
        Ok(())
    }

    /// Its letter and word gaps, and its speed and weight unless the paddles have shown those.
    fn spacing(&mut self, calls: &[(u8, &Call)], knows_speed: bool) -> Result<()> {
        let keyer = self.draft.keyer()?.description;
        let passages: Vec<(&[Element], Wpm)> = calls
            .iter()
            .flat_map(|(_, call)| {
                call.passages(&keyer.lengths(keyer.wpm))
                    .into_iter()
                    .map(|(places, speed)| (&call.elements[places], speed))
            })
            .collect();
        let longest = passages.iter().max_by_key(|(elements, _)| elements.len()).map(|(_, speed)| *speed);
        let own_speed = longest.filter(|_| !knows_speed).unwrap_or(keyer.wpm);
        let at_own_speed = passages.iter().filter(|(_, speed)| (speed.0 / own_speed.0 - 1.0).abs() <= ALIKE);
        let elements: Vec<Element> = at_own_speed.flat_map(|(elements, _)| *elements).copied().collect();
        let lengths = |kind: Kind| elements.iter().filter(move |it| it.kind == kind).map(|it| it.span.length());
        match usual(lengths(Kind::Dit)).zip(usual(lengths(Kind::ElementGap))) {
            _ if knows_speed => {}
            Some((dit, gap)) => self.proportions_of(dit, gap, usual(lengths(Kind::Dah))),
            None => self.draft.set("wpm", format_args!("{:.2}", own_speed.0), "Taking its lengths to be standard."),
        }
        let keyer = self.draft.keyer()?.description;
        let in_units = |gap: Nanos| gap / keyer.wpm.unit() + (keyer.weight.0 / 50.0 - 1.0);
        let letter_gap = shortest_usual(lengths(Kind::LetterGap)).map(in_units);
        // A word gap must be longer than the letter gap, so letter gaps near the standard's 7 units stretch it too.
        let stretched = letter_gap.filter(|&gap| gap > 6.0).map(|gap| gap * 7.0 / 3.0);
        let word_gap = shortest_usual(lengths(Kind::WordGap)).map(in_units).or(stretched);
        for (key, gap, standard) in
            [("letter_gap", letter_gap, Lengths::ITU.letter_gap), ("word_gap", word_gap, Lengths::ITU.word_gap)]
        {
            match gap {
                Some(units) => self.compare(key, units, standard, ""),
                None => self.draft.unknown.push(format!("Its {}: no message has one.", key.replace('_', " "))),
            }
        }
        let dit_and_gap = |(elements, _): &(&[Element], Wpm)| {
            let of_kind = |kind| usual(elements.iter().filter(|it| it.kind == kind).map(|it| it.span.length()));
            of_kind(Kind::Dit).zip(of_kind(Kind::ElementGap))
        };
        self.compensation(passages.iter().filter_map(dit_and_gap))
    }

    pub(super) fn message_ptt(&mut self, call: &Call) {
        let Some((lead, tail)) = call.lead_and_tail else { return };
        self.draft.set("ptt_lead", millis(lead), "");
        self.draft.set("ptt_tail", millis(tail), "");
        let is_morse_gap = |gap: &&Element| matches!(gap.kind, Kind::ElementGap | Kind::LetterGap | Kind::WordGap);
        match call.elements.iter().filter(is_morse_gap).any(|gap| call.lets_go_in(gap.span)) {
            true => self.draft.set("ptt_holds", "no", "PTT drops between the marks of a message."),
            false => self.draft.set("ptt_holds", "yes", ""),
        }
    }

    /// Its sidetone is that of its paddles, or else of its first message.
    fn pitches(&mut self, by_paddles: Option<&Trace>, calls: &[(u8, &Call)]) {
        if !self.info.watched.contains(&Line::Sidetone) {
            return self.draft.unknown.push("Whether it has a sidetone: the bench watches none.".into());
        }
        let pitch_in = |keying: &Trace| pitch(keying, Line::Sidetone).unwrap_or(Hertz(0.0));
        let own = by_paddles.or(calls.first().map(|(_, call)| &call.trace)).map_or(Hertz(0.0), pitch_in);
        if own.0 > 0.0 {
            self.draft.set("sidetone", format_args!("{:.0} Hz", own.0), "");
        }
        let each = calls.iter().map(|(button, call)| (button, pitch_in(&call.trace)));
        let others = each.filter(|(_, pitch)| (pitch.0 - own.0).abs() > own.0 * SAME_PITCH);
        let others: String = others.map(|(button, pitch)| format!("\n  {button}: {:.0} Hz", pitch.0)).collect();
        if !others.is_empty() {
            self.draft.set("pitches", others, "These messages have a pitch of their own.");
        }
    }

    fn chaining(&mut self, first: &Call, second: &Call) -> Result<()> {
        eprintln!("Asking for one message during another");
        let seen =
            marks(&self.watch_one("forget, start: 1, wait: 250 ms, press: button2, wait: 1 s, listen_for: 3 min")?)
                .active;
        let keyer = self.draft.keyer()?.description;
        let lengths = keyer.lengths(keyer.wpm);
        let join = seen.get(first.marks() - 1..=first.marks()).filter(|_| seen.len() == first.marks() + second.marks());
        let units = join.map(|marks| (marks[1].start - marks[0].end) / keyer.wpm.unit());
        let is_about = |ideal: f64| units.is_some_and(|units| (units / ideal - 1.0).abs() < SAME_GAP);
        match units {
            _ if is_about(lengths.letter_gap) => self.draft.set("chains", "letter_gap", ""),
            _ if is_about(lengths.word_gap) => self.draft.set("chains", "word_gap", ""),
            Some(units) => self
                .draft
                .unknown
                .push(format!("Its chaining: messages are {units:.2} units apart, which is no gap of its own.")),
            None => {
                self.draft.set("chains", "no", "Message 2, asked for during message 1, did not follow the whole of it.")
            }
        }
        Ok(())
    }

    /// The touch may itself be sent, as a few dits.
    fn stopping(&mut self, first: &Call) -> Result<()> {
        eprintln!("Stopping a message");
        let seen = self.watch("forget, start: 1, expect: [keying], press: dit, settle, SEEN, wait: 30 units, SEEN")?;
        let ends = first.span().end - first.trace.start;
        if ends < seen[2].start - seen[0].start + LEFT_UNSENT {
            self.draft.unknown.push("Whether a paddle stops a message: message 1 is too short to tell.".into());
        } else if marks(&seen[2]).active.is_empty() {
            self.draft.set("dialect", "{stop: [press: dit]}", "A paddle stops a message.");
        }
        Ok(())
    }
}

/// The wait before it begins again. A gap that PTT holds through is none, nor is one that reads as Morse without PTT.
fn wait_after(call: &Call, keyer: &Description) -> Option<Nanos> {
    let is_wait = |rest: &Element| if keyer.ptt { call.lets_go_in(rest.span) } else { rest.kind == Kind::Pause };
    call.rest.filter(is_wait).map(|rest| without_ptt(rest.span, keyer))
}
