//! The marks and gaps that a configured message should come out as.

use crate::keyer::{Chaining, Description};
use crate::kind::Kind;
use crate::measure::{Element, Elements, Reading};
use crate::message::{self, Item};
use crate::morse;
use crate::trace::Interval;
use crate::units::{Nanos, Wpm};

/// A length within this share of its ideal is taken for what the script says it is.
const RECOGNISABLE: f64 = 0.25;

/// An opening has at least this many marks: as a rule enough for both kinds, and for a gap between letters.
const OPENING_MARKS: usize = 5;

/// The first part of one or more messages, sent after power-up: the serial number starts at 000.
#[derive(Debug, Clone)]
pub struct Script {
    /// On a time axis that starts with the first mark.
    reading: Reading,
    /// The pause that the last message ends with.
    pub closing_pause: Nanos,
    /// Whether sending it moves the serial number on.
    pub advances_serial: bool,
}

impl Script {
    /// The messages of these buttons, one after another, at that speed.
    pub fn of(keyer: &Description, buttons: &[u8], speed: Wpm) -> Self {
        let (unit, lengths) = (speed.unit(), keyer.lengths(speed));
        let added = unit * keyer.added_to_marks(speed);
        let mut script = Self { reading: Reading::default(), closing_pause: Nanos::ZERO, advances_serial: false };
        let timed = |kind: Kind| (kind, unit * lengths[kind]);
        let longer = |a: (Kind, Nanos), b: (Kind, Nanos)| if b.1 > a.1 { b } else { a };
        let (mut gap, mut serial) = (timed(Kind::WordGap), 0_u16);
        for text in buttons.iter().filter_map(|button| keyer.messages.get(button)) {
            if keyer.chains != Chaining::LetterGap {
                gap = longer(gap, timed(Kind::WordGap));
            }
            let items = message::parse(text).unwrap_or_default().into_iter().map(|located| located.item);
            for item in items.take_while(|item| *item != Item::EndOfMessage) {
                let codes: Vec<String> = match item {
                    Item::Letter(code) => vec![code],
                    Item::Serial => {
                        format!("{serial:03}").chars().filter_map(morse::code_of).map(str::to_owned).collect()
                    }
                    Item::Carrier(length) => {
                        script.push((Kind::Pause, gap.1), (Kind::Carrier, length + added), unit);
                        (gap, script.closing_pause) = (timed(Kind::LetterGap), Nanos::ZERO);
                        continue;
                    }
                    Item::WordGap => {
                        gap = longer(gap, timed(Kind::WordGap));
                        continue;
                    }
                    Item::Pause(span) => {
                        script.closing_pause += span.at(unit);
                        gap = longer(gap, (Kind::Pause, script.closing_pause - added));
                        continue;
                    }
                    Item::AdvanceSerial | Item::EndOfMessage => {
                        (serial, script.advances_serial, script.closing_pause) =
                            ((serial + 1) % 1_000, true, Nanos::ZERO);
                        continue;
                    }
                };
                for code in codes {
                    for element in code.chars() {
                        script.push(gap, timed(if element == '.' { Kind::Dit } else { Kind::Dah }), unit);
                        gap = timed(Kind::ElementGap);
                    }
                    (gap, script.closing_pause) = (timed(Kind::LetterGap), Nanos::ZERO);
                }
            }
        }
        script
    }

    /// The same, but of the last message only its opening letters.
    pub fn opening(keyer: &Description, buttons: &[u8], speed: Wpm) -> Self {
        let earlier = Self::of(keyer, &buttons[..buttons.len().saturating_sub(1)], speed).elements().len();
        let mut script = Self::of(keyer, buttons, speed);
        let elements = &mut script.reading.elements;
        let ends_a_letter = |gap: Kind| !gap.is_mark() && gap != Kind::ElementGap;
        let mut later = elements.kinds().iter().enumerate().skip(earlier + 2 * OPENING_MARKS - 1);
        let end = later.find(|&(_, &kind)| ends_a_letter(kind)).map_or(elements.len(), |(index, _)| index);
        elements.truncate(end);
        script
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

    /// From the start of the first mark to the end of the last.
    pub fn length(&self) -> Nanos {
        self.elements().last().map_or(Nanos::ZERO, |last| last.span.end)
    }

    /// Whether a reading is this script, at any speed. If so, its elements take the script's kinds:
    /// a short carrier or pause cannot be told from a long dah or gap by its length alone.
    pub(crate) fn recognise(&self, reading: &mut Reading) -> bool {
        let pairs = || self.elements().iter().zip(reading.elements.iter());
        let ratios = || pairs().map(|(ideal, found)| found.span.length() / ideal.span.length());
        let usual = crate::measure::median(ratios()).unwrap_or(1.0);
        let near = |ratio: f64| (ratio - 1.0).abs() <= RECOGNISABLE;
        let same =
            self.elements().len() == reading.elements.len() && ratios().all(|ratio| near(ratio / usual) || near(ratio));
        if same {
            reading.elements.kinds_mut().copy_from_slice(self.elements().kinds());
        }
        same
    }
}
