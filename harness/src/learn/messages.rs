//! Lessons on the buttons: each message, its gaps and PTT, and whether it repeats, chains and stops.

use keyrig_core::error::Result;
use keyrig_core::kind::{Kind, Lengths, PaddleMode};
use keyrig_core::line::Line;
use keyrig_core::measure::{Element, Hints, Pace, Reading, median};
use keyrig_core::trace::{Interval, Trace};
use keyrig_core::units::{Nanos, Wpm};

use super::draft::quoted;
use super::{LEAST_BOOT, Learner, lead_and_tail, marks, millis, pulses, rounded_up};

/// Long enough for two calls and the wait between them.
const TWO_CALLS: &str = "wait: 150 s";
/// What is keyed at power-up is a greeting if it is no longer than this, and does not come again.
const LONGEST_GREETING: Nanos = Nanos::secs(6);
/// A keyer that has been silent for this long after a message is taken to have finished.
const FINISHED: Nanos = Nanos::secs(4);
/// A rest of fewer dits between calls is a word gap, with no wait added.
const LEAST_WAIT_DITS: f64 = 10.0;
/// Chained messages are one of the keyer's gaps apart if they are within this share of it. A profile allows 5 %.
const SAME_GAP: f64 = 0.04;
/// Only a message with this much left to send shows by its silence that it was stopped.
const LEFT_UNSENT: Nanos = Nanos::millis(500);

/// One pass of a message.
struct Call {
    reading: Reading,
    /// That pass, from before PTT came on until it had gone off or the next pass began.
    trace: Trace,
    /// From its last mark to the next pass's first, if it repeats.
    rest: Option<Nanos>,
}

impl Call {
    fn of(seen: &Trace, speed: Option<Wpm>) -> Option<Self> {
        let mut reading = Reading::decode(&marks(seen), &Hints { speed, ..Hints::default() });
        let first = reading.elements.first()?;
        // A call that is still going on, or has begun again, is found again from its start.
        let kinds: Vec<Kind> = reading.elements.iter().map(|element| element.kind).collect();
        let is_last_word = |gap: usize| matches!(kinds[gap], Kind::WordGap | Kind::Pause);
        let goes_on = seen.end - reading.elements.last()?.span.end;
        let period = (2..kinds.len()).step_by(2).find(|&period| {
            let rest = reading.elements.at(period - 1).span.length();
            // A keyer that has been silent for well over its rest has stopped, and does not repeat.
            is_last_word(period - 1)
                && goes_on < rest * 1.5 + Nanos::secs(1)
                && kinds[period..] == kinds[..kinds.len() - period]
                && (kinds.len() >= 2 * period - 1 || kinds[period - 1] == Kind::Pause)
        });
        let rest = period.map(|period| reading.elements.at(period - 1).span);
        reading.elements.truncate(period.map_or(kinds.len(), |period| period - 1));
        let span = Interval { start: seen.start.min(first.span.start), end: rest.map_or(seen.end, |rest| rest.end) };
        Some(Self { reading, trace: seen.window(span), rest: rest.map(Interval::length) })
    }

    /// As a keyer file writes a message.
    fn text(&self) -> String {
        let is_morse = |element: &Element| !matches!(element.kind, Kind::Carrier | Kind::Pause);
        let part = |elements: &[Element]| match elements[0].kind {
            Kind::Carrier => format!("<carrier {:.3} s>", elements[0].span.length().as_secs()),
            Kind::Pause => format!("<pause {:.3} s>", elements[0].span.length().as_secs()),
            _ => {
                let mut morse = Reading::default();
                morse.elements = elements.iter().copied().collect();
                morse.text()
            }
        };
        self.reading
            .elements
            .to_vec()
            .chunk_by(|a, b| is_morse(a) && is_morse(b))
            .map(part)
            .collect::<Vec<_>>()
            .join(" ")
    }

    fn marks(&self) -> usize {
        self.reading.marks().count()
    }
}

impl Learner<'_> {
    /// For a keyer that keys at power-up: learns its call. False if that is only a greeting.
    pub(super) fn first_call(&mut self) -> Result<bool> {
        let seen = self.watch_one(TWO_CALLS)?;
        let Some(call) = Call::of(&seen, None).filter(|call| marks(&seen).is_whole(call.reading.elements.at(0).span))
        else {
            return Ok(false);
        };
        let (first, last) =
            (call.reading.elements.at(0).span, call.reading.elements.at(call.reading.elements.len() - 1).span);
        if call.rest.is_none() && last.end - first.start < LONGEST_GREETING {
            return Ok(false);
        }
        let starts = first.start - seen.start;
        self.draft.set(
            "boot",
            rounded_up(starts).max(LEAST_BOOT),
            format_args!("It begins to send after {starts:.0}."),
        );
        self.draft.set("autostart", "yes", "");
        self.describe_calls(&[(1, call)], false)?;
        if self.info.worked.contains(&Line::Dit) {
            self.draft.set("dialect", "{stop: [press: dit]}", "A paddle stops a message.");
            let after = self.watch_one(&format!("stop, {TWO_CALLS}"))?;
            if !marks(&after).active.is_empty() {
                self.draft.set("dialect", "{}", "No paddle stops a message.");
            }
        }
        Ok(true)
    }

    /// Returns the keying of a message, if it has any.
    pub(super) fn messages(&mut self) -> Result<Option<Trace>> {
        let keyer = self.draft.keyer()?.description;
        let has_paddles = self.draft.has_seen("paddles");
        if keyer.autostart {
            if !has_paddles {
                self.draft.set("paddles", "none", "");
            }
            self.draft.unknown.push("Its buttons, which are not tried on a keyer that sends by itself.".into());
            return self.watch_one("wait: 10 s").map(Some);
        }
        let speed = (has_paddles && keyer.paddles != PaddleMode::Straight).then_some(keyer.wpm);
        let mut calls = Vec::new();
        for (number, button) in (1..).zip(Line::BUTTONS) {
            if !self.info.worked.contains(&button) {
                continue;
            }
            eprintln!("Pressing {button}");
            // The last wait is for a pause within the message, or for its next call.
            let mut seen =
                self.watch_one(&format!("forget, press: {button}, wait: 1 s, listen_for: 90 s, wait: {FINISHED}"))?;
            if marks(&seen).active.last().is_some_and(|last| seen.end - last.end < FINISHED) {
                seen = self.watch_one(&format!("forget, press: {button}, {TWO_CALLS}"))?;
            }
            match Call::of(&seen, speed) {
                Some(call) => calls.push((number, call)),
                None => self.draft.unknown.push(format!("What {button} is for: a short press sent nothing.")),
            }
        }
        if calls.is_empty() {
            return Ok(None);
        }
        self.describe_calls(&calls, speed.is_some())?;
        if !has_paddles {
            self.draft.set("paddles", "none", "");
        }
        self.draft
            .unknown
            .push("Whether a message changes from one press to the next, as with a serial number.".into());
        match &calls[..] {
            [(1, first), later @ ..] if first.rest.is_none() => {
                if let [(2, second), ..] = later {
                    self.chaining(first, second)?;
                }
                if has_paddles {
                    self.stopping(first)?;
                }
            }
            _ => {}
        }
        Ok(calls.pop().map(|(_, call)| call.trace))
    }

    fn describe_calls(&mut self, calls: &[(u8, Call)], knows_speed: bool) -> Result<()> {
        let texts: String =
            calls.iter().map(|(button, call)| format!("\n  {button}: {}", quoted(&call.text()))).collect();
        self.draft.set("messages", texts, "");
        let elements: Vec<Element> = calls.iter().flat_map(|(_, call)| call.reading.elements.iter()).collect();
        let usual = |kind: Kind| {
            let lengths =
                elements.iter().filter(|element| element.kind == kind).map(|element| element.span.length().as_secs());
            median(lengths).map(Nanos::from_secs_f64)
        };
        if !knows_speed {
            match usual(Kind::Dit).zip(usual(Kind::ElementGap)) {
                Some((dit, gap)) => self.proportions_of(dit, gap, usual(Kind::Dah)),
                None => {
                    let pace = Pace::of(&elements, &Lengths::ITU, Nanos::ZERO);
                    self.draft.set(
                        "wpm",
                        format_args!("{:.2}", pace.map_or(20.0, |pace| pace.speed.0)),
                        "Taking its lengths to be standard.",
                    );
                }
            }
        }
        let keyer = self.draft.keyer()?.description;
        let in_units = |gap: Nanos| gap / keyer.wpm.unit() + (keyer.weight.0 / 50.0 - 1.0);
        let letter_gap = usual(Kind::LetterGap).map(in_units);
        // A word gap must be longer than the letter gap, so letter gaps near the standard's 7 units stretch it too.
        let word_gap =
            usual(Kind::WordGap).map(in_units).or(letter_gap.filter(|&gap| gap > 6.0).map(|gap| gap * 7.0 / 3.0));
        for (key, gap, standard) in
            [("letter_gap", letter_gap, Lengths::ITU.letter_gap), ("word_gap", word_gap, Lengths::ITU.word_gap)]
        {
            match gap {
                Some(units) => self.compare(key, units, standard, ""),
                None => self.draft.unknown.push(format!("Its {}: no message has one.", key.replace('_', " "))),
            }
        }
        self.message_ptt(&calls[0].1);
        Ok(())
    }

    fn message_ptt(&mut self, call: &Call) {
        let ptt = pulses(&call.trace, Line::Ptt).unwrap_or_default();
        let is_held = ptt.active.first().is_some_and(|on| on.end >= call.trace.end);
        let (lead, tail) = lead_and_tail(&call.trace).unwrap_or_default();
        if lead_and_tail(&call.trace).is_some() {
            let drops = ptt.active.iter().filter(|&&on| ptt.is_whole(on)).count() > 1;
            self.draft.set("ptt_lead", millis(lead), "");
            self.draft.set("ptt_tail", millis(if is_held { Nanos::ZERO } else { tail }), "");
            self.draft.set(
                "ptt_holds",
                if drops { "no" } else { "yes" },
                if drops { "PTT drops between the marks of a message." } else { "" },
            );
        }
        let Some(rest) = call.rest else { return };
        self.draft.set("repeat", "forever", "It was still repeating when the lesson ended.");
        let follows_a_word_gap = rest < call.reading.elements.at(0).dit * LEAST_WAIT_DITS;
        if !is_held && !follows_a_word_gap {
            self.draft.set("wait", millis(rest - lead - tail), "From PTT off to PTT on.");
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
        let ends = first.reading.elements.at(first.reading.elements.len() - 1).span.end - first.trace.start;
        if ends < seen[2].start - seen[0].start + LEFT_UNSENT {
            self.draft.unknown.push("Whether a paddle stops a message: message 1 is too short to tell.".into());
        } else if marks(&seen[2]).active.is_empty() {
            self.draft.set("dialect", "{stop: [press: dit]}", "A paddle stops a message.");
        }
        Ok(())
    }
}
