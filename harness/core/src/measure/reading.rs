//! A key line read as Morse.

use std::ops::Range;

use super::elements::{Element, Elements};
use super::gaps::{self, GapFit};
use super::marks::{self, MarkFit};
use super::pulses::Pulses;
use crate::kind::{Kind, Lengths};
use crate::morse;
use crate::trace::Interval;
use crate::units::{Nanos, Wpm};

/// A mark that the capture cuts short is a carrier if this much of it was seen, and more than any dah.
const CUT_CARRIER: Nanos = Nanos::secs(1);
/// Dahs are up to 4.5 dits long.
const LONGEST_DAH_DITS: f64 = 5.0;
/// Stands in a text for a letter of which the capture may hold only a part.
const CUT_LETTER: &str = "…";
/// Two readings whose costs are nearer than this cannot be told apart.
const TOSS_UP: f64 = 1.5;
const SQUEEZED_GAPS: f64 = 5.0;
/// Twice what even a double space makes. A longer gap is a pause, whatever else the capture holds.
pub const LONGEST_WORD_GAP_DITS: f64 = 30.0;
/// A reading that is within the first factor of the stated speed is never given up for one beyond the second.
const AS_STATED: f64 = 1.1;
const NEAR_STATED: f64 = 2.0;
const USUAL_SPEED: Wpm = Wpm(20.0);
/// Two hours at 20 WPM. A longer line is read in parts, since the searches take some hundred bytes a mark.
const MARKS_READ_AT_ONCE: usize = 32_000;

/// What is known beforehand. It settles only what the key line leaves open.
#[derive(Debug, Clone)]
pub struct Hints {
    /// The speed that was stated.
    pub speed: Option<Wpm>,
    /// The lengths that the keyer should have.
    pub lengths: Lengths,
    /// As [`morse::canonical`] writes it.
    pub text: Option<String>,
}

impl Default for Hints {
    fn default() -> Self {
        Self { speed: None, lengths: Lengths::ITU, text: None }
    }
}

/// The marks and gaps of a key line, each with its kind.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Reading {
    /// Marks, with a gap between each two.
    pub elements: Elements,
    /// Says what else it could be, if the key line does not settle that.
    pub ambiguity: Option<String>,
    /// How badly it fits Morse. Only good for comparing readings of the same line.
    pub cost: f64,
    /// Whether the capture cuts the first letter, and the last. Only [`End::take_in`](super::End) sets it.
    pub(super) cut: [bool; 2],
}

impl Reading {
    /// Marks that the ends of the capture cut short are left out, unless they are plainly carriers.
    pub fn decode(key: &Pulses, hints: &Hints) -> Self {
        let whole = key.whole();
        let step = whole.len().div_ceil(whole.len().div_ceil(MARKS_READ_AT_ONCE).max(1)).max(1);
        let mut reading = Self::default();
        // Each part but the first begins with the last mark of the one before, so that no gap is left out.
        for first in (0..whole.len()).step_by(step) {
            let part = Self::decode_whole(key, &whole[first.saturating_sub(1)..whole.len().min(first + step)], hints);
            let read_until = reading.elements.last().map(|last| last.span.end);
            reading.elements.extend(part.elements.iter().filter(|element| Some(element.span.start) >= read_until));
            reading.ambiguity = reading.ambiguity.or(part.ambiguity);
            reading.cost += part.cost;
        }
        let shortest_carrier =
            reading.elements.first().map_or(CUT_CARRIER, |mark| (mark.dit * LONGEST_DAH_DITS).max(CUT_CARRIER));
        for &mark in key.active.iter().filter(|&&mark| !key.is_whole(mark) && mark.length() >= shortest_carrier) {
            reading.add_carrier(mark);
        }
        reading
    }

    fn decode_whole(key: &Pulses, whole: &[Interval], hints: &Hints) -> Self {
        let reading = Self::choose(whole, hints);
        // Heavy weight squeezes gaps down to glitches. They were gaps if the marks make far more sense so.
        let parted = key.parted_at_dropouts(whole);
        let with_gaps = (parted.len() > whole.len()).then(|| Self::choose(&parted, hints));
        with_gaps.filter(|with_gaps| with_gaps.cost + SQUEEZED_GAPS < reading.cost).unwrap_or(reading)
    }

    fn choose(spans: &[Interval], hints: &Hints) -> Self {
        let marks: Vec<f64> = spans.iter().map(|mark| mark.length().as_secs().ln()).collect();
        let gaps: Vec<f64> = spans.windows(2).map(|pair| (pair[1].start - pair[0].end).as_secs().ln()).collect();
        let with_gaps = |mut marks: MarkFit| {
            marks.take_stuck_marks_for_dahs(&gaps);
            (gaps::fit(&gaps, &marks, &hints.lengths), marks)
        };

        let mixed = marks::dah_ratio(&marks).map(|ratio| match with_gaps(MarkFit::mixed(&marks, ratio, &gaps, &[])) {
            (first_try, fit) if fit.changes => with_gaps(MarkFit::mixed(&marks, ratio, &gaps, &first_try.usual)),
            steady => steady,
        });
        let mixed = mixed.map(|(gaps, marks)| Self::assemble(spans, &marks, &gaps));
        let ratio = (hints.lengths.dah / hints.lengths.dit).ln();
        let of_one_kind = |kind: Kind| {
            let fit = MarkFit::all(kind, &marks, ratio);
            let uniform = fit.kinds.iter().all(|&found| found == kind || found == Kind::Carrier);
            (uniform || mixed.is_none())
                .then(|| with_gaps(fit))
                .map(|(gaps, marks)| Self::assemble(spans, &marks, &gaps))
        };
        let uniform = of_one_kind(Kind::Dit)
            .zip(of_one_kind(Kind::Dah))
            .map(|(dits, dahs)| Self::dits_or_dahs(dits, dahs, hints));
        let dahs_and_carriers = || of_one_kind(Kind::Dah);
        // A few short letters between pauses also fit as dahs at three times the speed, some of them stuck.
        let is_settled = mixed.as_ref().is_some_and(|mixed| mixed.is_within(AS_STATED, hints));
        let uniform = uniform.or_else(dahs_and_carriers).filter(|it| !is_settled || it.is_within(NEAR_STATED, hints));
        [mixed.clone(), uniform].into_iter().flatten().min_by(|a, b| a.cost.total_cmp(&b.cost)).unwrap_or_default()
    }

    /// Whether a speed is stated, and all of this is within that factor of it.
    fn is_within(&self, factor: f64, hints: &Hints) -> bool {
        let stated_dit = hints.speed.map(|speed| speed.unit().as_secs() * hints.lengths.dit);
        stated_dit.is_some_and(|dit| self.marks().all(|mark| (mark.dit.as_secs() / dit).ln().abs() < factor.ln()))
    }

    /// Marks of one length may be dits, or dahs at three times the speed.
    fn dits_or_dahs(dits: Self, dahs: Self, hints: &Hints) -> Self {
        let speed = |reading: &Self| Wpm::from_unit(reading.elements.at(0).dit * hints.lengths.dit.recip());
        let distance = |reading: &Self, from: Wpm| (speed(reading).0 / from.0).ln().abs();
        let rank = |reading: &Self| match (hints.speed, &hints.text) {
            (Some(stated), _) => distance(reading, stated),
            (None, Some(text)) if reading.text() == *text => f64::MIN,
            _ => reading.cost + 0.3 * distance(reading, USUAL_SPEED),
        };
        let (mut best, other) = if rank(&dits) <= rank(&dahs) { (dits, dahs) } else { (dahs, dits) };
        let settled = hints.speed.is_some() || hints.text.as_ref() == Some(&best.text());
        let has_element_gaps = best.elements.iter().any(|element| element.kind == Kind::ElementGap);
        if !settled && (!has_element_gaps || other.cost - best.cost < TOSS_UP) {
            let [first, second] = [&best, &other]
                .map(|reading| format!("`{}` at {:.2}", crate::text::excerpt(&reading.text()), speed(reading)));
            best.ambiguity = Some(format!("every mark has one length, so the text is ambiguous: {first}, or {second}"));
        }
        best
    }

    fn assemble(spans: &[Interval], marks: &MarkFit, gaps: &GapFit) -> Self {
        let mut elements = Elements::default();
        for (index, &span) in spans.iter().enumerate() {
            let dit = Nanos::from_secs_f64(marks.dits[index].exp());
            elements.push(Element { kind: marks.kinds[index], span, dit });
            if let Some(next) = spans.get(index + 1) {
                elements.push(Element {
                    kind: gaps.kinds[index],
                    span: Interval { start: span.end, end: next.start },
                    dit,
                });
            }
        }
        Self { elements, cost: marks.cost + gaps.cost, ..Self::default() }
    }

    fn add_carrier(&mut self, span: Interval) {
        let dit = self.elements.first().map_or(Nanos::ZERO, |element| element.dit);
        let element = |kind, start, end| Element { kind, span: Interval { start, end }, dit };
        let carrier = element(Kind::Carrier, span.start, span.end);
        match self.elements.first().zip(self.elements.last()) {
            None => self.elements.push(carrier),
            Some((first, _)) if span.end <= first.span.start => {
                self.elements.prepend([carrier, element(Kind::Pause, span.end, first.span.start)]);
            }
            // A key that sticks in mid-letter is no carrier.
            Some((_, last)) if span.start - last.span.end < last.dit * marks::WITHIN_LETTER => {
                self.elements.extend([
                    element(Kind::ElementGap, last.span.end, span.start),
                    Element { kind: Kind::Dah, ..carrier },
                ]);
            }
            Some((_, last)) => self.elements.extend([element(Kind::Pause, last.span.end, span.start), carrier]),
        }
    }

    /// Where no gap was short enough for a word gap, those that PTT holds through are word gaps
    /// all the same: the keyer's own PTT says that the message goes on.
    pub(crate) fn find_long_word_gaps(&mut self, ptt: &Pulses) {
        if self.of_kind(Kind::WordGap).chain(self.of_kind(Kind::Carrier)).next().is_some() {
            return;
        }

        for index in 0..self.elements.len() {
            let Element { kind, span, dit } = self.elements.at(index);
            if kind == Kind::Pause && ptt.holds_through(span) && span.length() < dit * LONGEST_WORD_GAP_DITS {
                self.elements.kinds_mut()[index] = Kind::WordGap;
            }
        }
    }

    /// Dits, dahs and carriers, in time order.
    pub fn marks(&self) -> impl DoubleEndedIterator<Item = Element> + Clone {
        self.elements.iter().step_by(2)
    }

    /// The elements of one kind, in time order.
    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = Element> {
        let kinds = self.elements.kinds();
        (0..kinds.len()).filter(move |&index| kinds[index] == kind).map(|index| self.elements.at(index))
    }

    /// The places of the stretches of Morse between pauses and carriers.
    pub(crate) fn transmissions(&self) -> impl Iterator<Item = Range<usize>> {
        self.elements.split(0..self.elements.len(), &[Kind::Pause, Kind::Carrier])
    }

    /// Each word, as its characters and when they were sent.
    pub fn words(&self) -> impl Iterator<Item = Vec<(String, Interval)>> {
        let elements = &self.elements;
        let letter = move |places: Range<usize>| {
            let marks = elements.kinds()[places.clone()].iter().step_by(2);
            let code: String = marks.map(|&mark| if mark == Kind::Dit { '.' } else { '-' }).collect();
            let is_cut = self.cut[0] && places.start == 0 || self.cut[1] && places.end == elements.len();
            let span =
                Interval { start: elements.at(places.start).span.start, end: elements.at(places.end - 1).span.end };
            (if is_cut { CUT_LETTER.to_owned() } else { morse::text_of(&code) }, span)
        };
        let words = self.transmissions().flat_map(|places| elements.split(places, &[Kind::WordGap]));
        words.map(move |word| elements.split(word, &[Kind::LetterGap]).map(letter).collect())
    }

    /// When the letters were sent that the ends of the capture cut.
    pub(crate) fn cut_letters(&self) -> Vec<Interval> {
        if self.cut == [false; 2] {
            return Vec::new();
        }
        self.words().flatten().filter(|(text, _)| text == CUT_LETTER).map(|(_, span)| span).collect()
    }

    /// The text. A pause or a carrier shows as a space.
    pub fn text(&self) -> String {
        let mut text = String::new();
        for word in self.words() {
            text.extend(word.into_iter().map(|(letter, _)| letter));
            text.push(' ');
        }
        text.pop();
        text
    }
}
