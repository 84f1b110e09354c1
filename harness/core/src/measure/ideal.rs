//! The marks and gaps that a message or a text should come out as.

use super::elements::{Element, Elements};
use super::reading::Reading;
use crate::keyer::{Chaining, Description};
use crate::kind::Kind;
use crate::message::{self, Item};
use crate::morse::{self, Symbol};
use crate::trace::Interval;
use crate::units::{Nanos, Wpm};

/// An opening has at least this many marks: as a rule enough for both kinds, and for a gap between letters.
const OPENING_MARKS: usize = 5;

/// The first part of one or more messages, sent after power-up: the serial number starts at 000.
#[derive(Debug, Clone, Default)]
pub struct IdealKeying {
    /// On a time axis that starts with the first mark.
    reading: Reading,
    /// The pause that the last message ends with.
    pub closing_pause: Nanos,
    /// Whether sending it moves the serial number on.
    pub advances_serial: bool,
    /// A text cannot state carriers or pauses, so it says nothing against them.
    pub(crate) is_text: bool,
}

impl IdealKeying {
    /// The messages of these buttons, one after another, at that speed.
    pub fn of(keyer: &Description, buttons: &[u8], speed: Wpm) -> Self {
        let items = |text: &String| message::parse(text).unwrap_or_default().into_iter().map(|at| at.item).collect();
        Self::of_items(keyer, buttons.iter().filter_map(|button| keyer.messages.get(button)).map(items), speed)
    }

    /// Plain Morse, at no speed in particular.
    pub(crate) fn of_text(text: &str) -> Self {
        let item = |symbol| if let Symbol::Letter(code) = symbol { Item::Letter(code) } else { Item::WordGap };
        let items = morse::parse(text).unwrap_or_default().into_iter().map(item).collect();
        let keyer = Description::default();
        Self { is_text: true, ..Self::of_items(&keyer, std::iter::once(items), keyer.wpm) }
    }

    fn of_items(keyer: &Description, messages: impl Iterator<Item = Vec<Item>>, speed: Wpm) -> Self {
        let (unit, lengths) = (speed.unit(), keyer.lengths(speed));
        let added = unit * keyer.added_to_marks(speed);
        let mut ideal = Self::default();
        let timed = |kind: Kind| (kind, unit * lengths[kind]);
        let longer = |a: (Kind, Nanos), b: (Kind, Nanos)| if b.1 > a.1 { b } else { a };
        let (mut gap, mut serial) = (timed(Kind::WordGap), 0_u16);
        for items in messages {
            if keyer.chains != Chaining::LetterGap {
                gap = longer(gap, timed(Kind::WordGap));
            }
            for item in items.into_iter().take_while(|item| *item != Item::EndOfMessage) {
                let codes: Vec<String> = match item {
                    Item::Letter(code) => vec![code],
                    Item::Serial => {
                        format!("{serial:03}").chars().filter_map(morse::code_of).map(str::to_owned).collect()
                    }
                    Item::Carrier(length) => {
                        ideal.push((Kind::Pause, gap.1), (Kind::Carrier, length + added), unit);
                        (gap, ideal.closing_pause) = (timed(Kind::LetterGap), Nanos::ZERO);
                        continue;
                    }
                    Item::WordGap => {
                        gap = longer(gap, timed(Kind::WordGap));
                        continue;
                    }
                    Item::Pause(span) => {
                        ideal.closing_pause += span.at(unit);
                        gap = longer(gap, (Kind::Pause, ideal.closing_pause - added));
                        continue;
                    }
                    Item::AdvanceSerial | Item::EndOfMessage => {
                        (serial, ideal.advances_serial, ideal.closing_pause) =
                            ((serial + 1) % 1_000, true, Nanos::ZERO);
                        continue;
                    }
                };
                for code in codes {
                    for element in code.chars() {
                        ideal.push(gap, timed(if element == '.' { Kind::Dit } else { Kind::Dah }), unit);
                        gap = timed(Kind::ElementGap);
                    }
                    (gap, ideal.closing_pause) = (timed(Kind::LetterGap), Nanos::ZERO);
                }
            }
        }
        ideal
    }

    /// The same, but of the last message only its opening letters.
    pub fn opening(keyer: &Description, buttons: &[u8], speed: Wpm) -> Self {
        let earlier = Self::of(keyer, &buttons[..buttons.len().saturating_sub(1)], speed).elements().len();
        let mut ideal = Self::of(keyer, buttons, speed);
        let elements = &mut ideal.reading.elements;
        let mut later = elements.kinds().iter().enumerate().skip(earlier + 2 * OPENING_MARKS - 1);
        let end = later.find(|(_, kind)| kind.parts_letters()).map_or(elements.len(), |(index, _)| index);
        elements.truncate(end);
        ideal
    }

    fn push(&mut self, mut gap: (Kind, Nanos), mark: (Kind, Nanos), dit: Nanos) {
        let elements = &mut self.reading.elements;
        if elements.last().is_some_and(|last| last.kind == Kind::Carrier) {
            gap.0 = Kind::Pause;
        }
        for (kind, length) in [gap, mark].into_iter().skip(usize::from(elements.is_empty())) {
            let start = elements.last().map_or(Nanos::ZERO, |last| last.span.end);
            elements.push(Element { kind, span: Interval { start, end: start + length }, dit });
        }
    }

    /// Marks, with a gap between each two.
    pub fn elements(&self) -> &Elements {
        &self.reading.elements
    }

    /// As the decoder would write it.
    pub fn text(&self) -> String {
        self.reading.text()
    }

    /// Each of its letters.
    pub(super) fn letters(&self) -> impl Iterator<Item = String> {
        self.reading.words().flatten().map(|(letter, _)| letter)
    }

    /// From the start of the first mark to the end of the last.
    pub fn length(&self) -> Nanos {
        self.elements().last().map_or(Nanos::ZERO, |last| last.span.end)
    }
}
