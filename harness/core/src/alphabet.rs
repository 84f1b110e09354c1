//! Other alphabets than the Latin one.
//!
//! They use the same codes, so nothing on a key line says which is meant: the user chooses. Text is
//! turned into the Latin letters of the same codes on its way in, and back on its way out.

use serde::{Deserialize, Serialize};

/// Each Russian letter stands above the Latin one that has its code. Ё is sent as Е.
const RUSSIAN: &str = "АБВГДЕЖЗИЙКЛМНОПРСТУФХЦЧШЩЪЫЬЭЮЯЁ";
const SAME_CODE: &str = "ABWGDEVZIJKLMNOPRSTUFHCÖŠQÑYXÉÜÄE";

/// The letters that codes stand for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Alphabet {
    /// A to Z, and national letters such as Ä and Ñ
    #[default]
    Latin,
    /// Russian Morse. Latin letters may be mixed in, as in a callsign
    Cyrillic,
}

impl Alphabet {
    /// A user's text in Latin letters. Each character keeps its position.
    pub fn to_latin(self, text: &str) -> String {
        match self {
            Self::Latin => text.to_owned(),
            Self::Cyrillic => text.chars().map(|character| swapped(character, RUSSIAN, SAME_CODE)).collect(),
        }
    }

    /// A decoded text in this alphabet. What stands in angle brackets, such as `<SK>`, stays as it is.
    pub fn write(self, latin: &str) -> String {
        let mut in_brackets = false;
        let written = latin.chars().map(|character| {
            in_brackets = character == '<' || in_brackets && character != '>';
            if self == Self::Latin || in_brackets { character } else { swapped(character, SAME_CODE, RUSSIAN) }
        });
        written.collect()
    }
}

fn swapped(character: char, from: &str, to: &str) -> char {
    let capital = character.to_uppercase().next();
    from.chars().zip(to.chars()).find(|&(letter, _)| Some(letter) == capital).map_or(character, |(_, other)| other)
}
