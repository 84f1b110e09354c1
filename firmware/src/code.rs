//! Morse characters, from ITU-R M.1677-1, and the national letters and signs that are customary beside them.

use serde::{Deserialize, Serialize};

/// One mark of a character.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Element {
    Dit,
    Dah,
}

impl Element {
    pub fn opposite(self) -> Self {
        match self {
            Self::Dit => Self::Dah,
            Self::Dah => Self::Dit,
        }
    }
}

/// Up to 15 dits and dahs that are sent without a letter gap between them.
// A leading 1, then a bit for each element from the first: 0 is a dit, 1 a dah.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Code(u16);

const LETTERS: [Code; 26] = Code::table([
    ".-", "-...", "-.-.", "-..", ".", "..-.", "--.", "....", "..", ".---", "-.-", ".-..", "--", "-.", "---", ".--.",
    "--.-", ".-.", "...", "-", "..-", "...-", ".--", "-..-", "-.--", "--..",
]);
const DIGITS: [Code; 10] =
    Code::table(["-----", ".----", "..---", "...--", "....-", ".....", "-....", "--...", "---..", "----."]);
const QUICK_DIGITS: [Code; 10] =
    Code::table(["-", ".-", "..-", "...-", "....-", ".....", "-....", "--...", "---..", "-."]);

impl Code {
    /// No elements yet.
    pub const EMPTY: Self = Self(1);
    pub(crate) const END_OF_MESSAGE: Self = Self::spelled(".-----");
    pub(crate) const SERIAL: Self = Self::spelled("-.-.-.");
    pub(crate) const ADVANCE_SERIAL: Self = Self::spelled(".--.-.");
    pub(crate) const QUESTION_MARK: Self = Self::spelled("..--..");

    pub(crate) const fn spelled(elements: &str) -> Self {
        let (mut bits, mut index) = (1, 0);
        while index < elements.len() {
            bits = bits * 2 + (elements.as_bytes()[index] == b'-') as u16;
            index += 1;
        }
        Self(bits)
    }

    const fn table<const N: usize>(spellings: [&str; N]) -> [Self; N] {
        let (mut codes, mut index) = ([Self::EMPTY; N], 0);
        while index < N {
            codes[index] = Self::spelled(spellings[index]);
            index += 1;
        }
        codes
    }

    /// The code of a letter in either case, a digit or a punctuation mark.
    pub const fn of(character: char) -> Option<Self> {
        let spelling = match character.to_ascii_uppercase() {
            letter @ 'A'..='Z' => return Some(Self::letter(letter as u8)),
            digit @ '0'..='9' => return Some(DIGITS[(digit as u8 - b'0') as usize]),
            'É' | 'é' | 'Ę' | 'ę' | 'Đ' | 'đ' => "..-..",
            'Ä' | 'ä' | 'Æ' | 'æ' | 'Ą' | 'ą' => ".-.-",
            'Ö' | 'ö' | 'Ø' | 'ø' | 'Ó' | 'ó' => "---.",
            'Ü' | 'ü' | 'Ŭ' | 'ŭ' => "..--",
            'Å' | 'å' | 'À' | 'à' | 'Á' | 'á' => ".--.-",
            'Ñ' | 'ñ' | 'Ń' | 'ń' => "--.--",
            'Ç' | 'ç' | 'Ć' | 'ć' | 'Ĉ' | 'ĉ' => "-.-..",
            'È' | 'è' | 'Ł' | 'ł' => ".-..-",
            'Š' | 'š' | 'Ĥ' | 'ĥ' => "----",
            'Ð' | 'ð' => "..--.",
            'Þ' | 'þ' => ".--..",
            'Ĝ' | 'ĝ' => "--.-.",
            'Ĵ' | 'ĵ' => ".---.",
            'Ŝ' | 'ŝ' => "...-.",
            'Ś' | 'ś' => "...-...",
            'Ź' | 'ź' => "--..-.",
            'Ż' | 'ż' => "--..-",
            'ẞ' | 'ß' => "...--..",
            '!' => "-.-.--",
            '&' => ".-...",
            ';' => "-.-.-.",
            '_' => "..--.-",
            '$' => "...-..-",
            '×' => "-..-",
            '.' => ".-.-.-",
            ',' => "--..--",
            ':' => "---...",
            '?' => "..--..",
            '\'' | '’' => ".----.",
            '-' | '–' => "-....-",
            '/' => "-..-.",
            '(' => "-.--.",
            ')' => "-.--.-",
            '"' | '“' | '”' => ".-..-.",
            '=' => "-...-",
            '+' => ".-.-.",
            '@' => ".--.-.",
            _ => return None,
        };
        Some(Self::spelled(spelling))
    }

    /// This code run together with `next`, as in a prosign, unless that makes it too long.
    pub fn joined(self, next: Self) -> Option<Self> {
        (0..next.len()).try_fold(self, |code, index| code.with(next.element(index)?))
    }

    pub(crate) const fn letter(capital: u8) -> Self {
        LETTERS[(capital - b'A') as usize]
    }

    pub(crate) fn as_letter(self) -> Option<u8> {
        (b'A'..=b'Z').find(|&capital| Self::letter(capital) == self)
    }

    /// The code of the last decimal digit of `number`.
    pub(crate) fn digit(number: u16, quick: bool) -> Self {
        (if quick { QUICK_DIGITS } else { DIGITS })[usize::from(number % 10)]
    }

    /// The value of a digit in either form.
    pub(crate) fn as_digit(self) -> Option<u16> {
        (0..10).find(|&digit| Self::digit(digit, false) == self || Self::digit(digit, true) == self)
    }

    pub(crate) fn with(self, element: Element) -> Option<Self> {
        Some(Self(self.0.checked_mul(2)? + u16::from(element == Element::Dah)))
    }

    pub(crate) fn element(self, index: u32) -> Option<Element> {
        let shift = self.len().checked_sub(index + 1)?;
        Some(if (self.0 >> shift) & 1 == 1 { Element::Dah } else { Element::Dit })
    }

    fn len(self) -> u32 {
        self.0.checked_ilog2().unwrap_or(0)
    }
}
