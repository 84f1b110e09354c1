//! Lines up the marks and gaps that were sent with those of the expected text.
//!
//! A stall or a lost mark changes the text that is read, though nothing is wrong with the message.
//! Element by element, the first difference says which of them it is.

use super::scene::Scene;
use crate::alphabet::Alphabet;
use crate::kind::{Kind, PerKind};
use crate::measure::{Element, End, medians};
use crate::morse::{self, Symbol};
use crate::trace::Interval;

/// A length within this share of the usual one of its kind is a sound element, if perhaps the wrong one.
const SOUND: f64 = 0.15;
/// A capture that begins in mid-message is sought among this many marks of the text, which bounds the time.
const STARTS_TRIED: usize = 2_000;
/// A lost mark may show only later, as in a row of dits. It is sought this many marks back.
const MARKS_BACK: usize = 20;
/// Of a longer capture only so many more elements than the text has are looked at: it differs by then.
const MOST_SURPLUS: usize = 100_000;

/// How what was sent compares with the expected text.
#[derive(Debug)]
pub enum Finding {
    /// It is all there, but for what the capture cuts from its first and last letters.
    Same,
    /// What is there agrees, but the capture shows only a part of the text, or the beginning of more.
    Part,
    /// One mark is missing here.
    Dropped(Interval, String),
    /// It first differs here.
    Differs(Interval, String),
}

/// A mark or a gap of the expected text, and the letter that it is in or follows.
#[derive(Debug, Clone, Copy)]
struct Due<'a> {
    kind: Kind,
    letter: Letter<'a>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Letter<'a> {
    /// Counted from 1.
    number: usize,
    code: &'a str,
    alphabet: Alphabet,
}

impl std::fmt::Display for Letter<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "letter {} (`{}`)", self.number, self.alphabet.write(&morse::text_of(self.code)))
    }
}

/// Where the text is right and only lengths are wrong, the elements take the kinds that were due.
/// Their lengths then fail as what they were meant to be.
pub fn align(scene: &mut Scene, ends: &[End; 2], expected: &str, alphabet: Alphabet) -> Finding {
    let symbols = morse::parse(expected).unwrap_or_default();
    let due = elements_of(&symbols, alphabet);
    let everything: Vec<Element> = scene.reading.elements.iter().take(due.len() + MOST_SURPLUS).collect();
    let morse_only = without_carriers(&everything);
    let comparison = |sent, lenient| Comparison::new(scene, sent, ends, lenient);
    let exact = comparison(&morse_only, false);
    if let Some((finding, _)) = exact.placed(&due).or_else(|| exact.placed_without_cut_letters(&due)) {
        return finding;
    }
    // A carrier may be a dah in which the keyer stalled.
    let placed = [&morse_only, &everything].into_iter().find_map(|sent| {
        let (finding, offset) = comparison(sent, true).placed(&due)?;
        Some((finding, sent.clone(), offset))
    });
    let Some((finding, sent, offset)) = placed else { return exact.first_difference(&due) };
    let elements = &mut scene.reading.elements;
    for (element, due) in sent.iter().zip(&due[offset..]) {
        let index = elements.begun_before(element.span.start);
        elements.kinds_mut()[index] = due.kind;
        // A space may stand for a pause, unless the mark beside it was all that made it one.
        let is_pause = element.kind == Kind::Pause && element.span.length() > ends[0].usual.word_gap * 2.0;
        if due.kind == Kind::WordGap
            && (is_pause || elements.kinds()[index + 1] == Kind::Carrier && sent.len() < elements.len())
        {
            elements.kinds_mut()[index] = Kind::Pause;
        }
    }
    scene.reading.ambiguity = None;
    finding
}

fn elements_of(text: &[Symbol], alphabet: Alphabet) -> Vec<Due<'_>> {
    let (mut due, mut gap, mut number) = (Vec::<Due>::new(), Kind::LetterGap, 0);
    for symbol in text {
        let Symbol::Letter(code) = symbol else {
            gap = Kind::WordGap;
            continue;
        };
        number += 1;
        let letter = Letter { number, code, alphabet };
        for sign in code.chars() {
            due.extend(due.last().map(|before| Due { kind: gap, ..*before }));
            due.push(Due { kind: if sign == '.' { Kind::Dit } else { Kind::Dah }, letter });
            gap = Kind::ElementGap;
        }
        gap = Kind::LetterGap;
    }
    due
}

/// Carriers are no part of a text. One pause stands for each, with the pauses round it.
fn without_carriers(elements: &[Element]) -> Vec<Element> {
    let mut morse: Vec<Element> = elements.iter().copied().filter(|element| element.kind != Kind::Carrier).collect();
    morse.dedup_by(|later, earlier| later.kind == Kind::Pause && earlier.kind == Kind::Pause);
    morse.pop_if(|last| last.kind == Kind::Pause);
    morse.into_iter().skip_while(|first| first.kind == Kind::Pause).collect()
}

#[derive(Clone, Copy)]
struct Comparison<'a> {
    scene: &'a Scene<'a>,
    sent: &'a [Element],
    ends: &'a [End; 2],
    /// The usual length of each kind in milliseconds, if elements of no sound length may stand for anything.
    lenient: Option<PerKind<Option<f64>>>,
}

impl<'a> Comparison<'a> {
    fn new(scene: &'a Scene<'a>, sent: &'a [Element], ends: &'a [End; 2], lenient: bool) -> Self {
        let usual = || {
            // One or two of a kind cannot vouch for themselves.
            let (medians, count) = (medians(sent), |kind| scene.reading.of_kind(kind).count());
            PerKind::from_fn(|kind| medians[kind].filter(|_| count(kind) > 2))
        };
        Self { scene, sent, ends, lenient: lenient.then(usual) }
    }

    fn agrees(&self, sent: &Element, due: Kind) -> bool {
        let is_cut = || self.ends.iter().any(|end| end.cut_mark == Some(sent.span));
        match (sent.kind, due) {
            (Kind::Pause, Kind::WordGap) => true,
            (Kind::Dit, Kind::Dah) if is_cut() => true,
            (kind, due) => kind == due || self.may_be_meant_as(sent, due),
        }
    }

    fn may_be_meant_as(&self, sent: &Element, due: Kind) -> bool {
        let Some(usual) = self.lenient else { return false };
        // What is not timed would pass as anything.
        if self.scene.by_hand.binary_search(&sent.span.start).is_ok() {
            return false;
        }
        let ideal = self.scene.profile.lengths();
        let is_sound = |kind: Kind| {
            let by_the_dit = sent.dit.as_millis() * ideal[kind] / ideal.dit;
            (sent.span.length().as_millis() / usual[kind].unwrap_or(by_the_dit) - 1.0).abs() <= SOUND
        };
        match (sent.kind, due) {
            (Kind::Pause | Kind::Carrier, _) | (Kind::WordGap, Kind::ElementGap) => true,
            // Farnsworth spacing makes letter gaps as long as word gaps.
            (Kind::WordGap, Kind::LetterGap) if usual.letter_gap.is_none() && usual.word_gap.is_some() => true,
            (kind, _) => !is_sound(kind),
        }
    }

    /// How many elements agree, from the first on.
    fn agreeing(&self, sent: &[Element], due: &[Due]) -> usize {
        sent.iter().zip(due).take_while(|(sent, due)| self.agrees(sent, due.kind)).count()
    }

    /// Where in the text the capture may have begun.
    fn offsets(&self, due: &[Due]) -> impl Iterator<Item = usize> {
        let marks = (0..due.len()).step_by(2).take(STARTS_TRIED);
        marks.filter(|&offset| offset == 0 || self.ends[0].may_hide(due[offset - 1].kind))
    }

    /// Whether all that was sent agrees, and what is left of the text may lie beyond the end.
    fn runs_to_the_end(&self, sent: &[Element], due: &[Due]) -> bool {
        sent.len() <= due.len()
            && due.get(sent.len()).is_none_or(|gap| self.ends[1].may_hide(gap.kind))
            && self.agreeing(sent, due) == sent.len()
    }

    /// Whether what was sent is the text or a part of it, and where in the text it begins.
    fn placed(&self, due: &[Due]) -> Option<(Finding, usize)> {
        let last = self.sent.len().checked_sub(1)?;
        let offsets: Vec<usize> =
            self.offsets(due).filter(|&offset| self.runs_to_the_end(self.sent, &due[offset..])).collect();
        let shows_every_letter = |&&offset: &&usize| {
            due[offset].letter.number == 1 && due[offset + last].letter == due[due.len() - 1].letter
        };
        match offsets.iter().find(shows_every_letter) {
            Some(&offset) => Some((Finding::Same, offset)),
            None => Some((Finding::Part, *offsets.first()?)),
        }
    }

    /// The user may have left out of the text the letters that the capture cuts.
    fn placed_without_cut_letters(&self, due: &[Due]) -> Option<(Finding, usize)> {
        let parts_letters = |gap: &Element| !gap.kind.is_mark() && gap.kind != Kind::ElementGap;
        let after_first = self.sent.iter().position(parts_letters).filter(|_| self.ends[0].may_cut_a_letter());
        let before_last = self.sent.iter().rposition(parts_letters).filter(|_| self.ends[1].may_cut_a_letter());
        [(after_first, None), (None, before_last), (after_first, before_last)].into_iter().find_map(|(first, last)| {
            let sent = self.sent.get(first.map_or(0, |gap| gap + 1)..last.unwrap_or(self.sent.len()))?;
            let (finding, offset) = Self { sent, ..*self }.placed(due)?;
            // A mark beyond a pause belongs to no letter of this message. It may be a stray one.
            let stands_apart = first.into_iter().chain(last).any(|gap| self.sent[gap].kind == Kind::Pause);
            Some((if stands_apart { Finding::Part } else { finding }, offset))
        })
    }

    fn first_difference(&self, due: &[Due]) -> Finding {
        let agreeing = |&offset: &usize| (self.agreeing(self.sent, &due[offset..]), std::cmp::Reverse(offset));
        let due = &due[self.offsets(due).max_by_key(agreeing).unwrap_or(0)..];
        let same = self.agreeing(self.sent, due);
        self.dropped_mark(due, same).unwrap_or_else(|| match (self.sent.get(same), due.get(same)) {
            (Some(sent), Some(due)) => {
                let (found, wanted) = (sent.kind.with_article(), due.kind.with_article());
                let place = if due.kind.is_mark() || due.kind == Kind::ElementGap { "in" } else { "after" };
                let what = format!("{found} where {wanted} was due, {place} {}", due.letter);
                Finding::Differs(sent.span, what)
            }
            (Some(sent), None) => Finding::Differs(sent.span, "more marks after the last that was due".to_owned()),
            (None, _) => {
                let what = due.get(same + 1).map(|next| format!("{} of {}", next.kind.with_article(), next.letter));
                Finding::Differs(
                    self.ends[1].silence,
                    format!("nothing more where {} was due", what.unwrap_or_default()),
                )
            }
        })
    }

    /// Finds a mark whose loss explains everything. `same` elements agree.
    fn dropped_mark(&self, due: &[Due], same: usize) -> Option<Finding> {
        let ideal = self.scene.profile.lengths();
        let dropped = |place, mark: &Due, how| {
            Finding::Dropped(place, format!("{} of {} is missing{how}", mark.kind.with_article(), mark.letter))
        };
        let gaps = (1..=same.min(self.sent.len().saturating_sub(1))).rev().filter(|index| index % 2 == 1);
        let explains =
            |&gap: &usize| due.get(gap + 3..).is_some_and(|rest| self.runs_to_the_end(&self.sent[gap + 1..], rest));
        let keeps_its_time = |&gap: &usize| {
            let units: f64 = due[gap..gap + 3].iter().map(|due| ideal[due.kind]).sum();
            (self.sent[gap].span.length() / self.sent[gap].dit * ideal.dit / units - 1.0).abs() <= SOUND
        };
        let places: Vec<usize> = gaps.take(MARKS_BACK).filter(explains).collect();
        if let Some(&gap) = places.iter().find(|gap| keeps_its_time(gap)) {
            Some(dropped(self.sent[gap].span, &due[gap + 1], ", and its time is kept"))
        } else if due.get(2..).is_some_and(|rest| self.runs_to_the_end(self.sent, rest)) && same < self.sent.len() {
            Some(dropped(self.sent[0].span, &due[0], ": the very first mark"))
        } else if same == self.sent.len() && due.len() == same + 2 {
            Some(dropped(self.ends[1].silence, &due[same + 1], ": the very last mark"))
        } else {
            places.first().map(|&gap| dropped(self.sent[gap].span, &due[gap + 1], ""))
        }
    }
}
