//! What a keyer sounds for its operator.

use std::fmt;
use std::str::FromStr;

use crate::morse;
use crate::units::{Hertz, serde_as_text};

/// A greeting or an answer, written as `HI`, or as `400 Hz 1500 Hz`.
#[derive(Debug, Clone, PartialEq)]
pub enum Sound {
    /// As [`morse::canonical`] writes it.
    Morse(String),
    /// Beeps of these pitches, one after another.
    Tones(Vec<Hertz>),
}

serde_as_text!(Sound);

impl fmt::Display for Sound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Morse(text) => f.write_str(text),
            Self::Tones(pitches) => {
                f.write_str(&pitches.iter().map(|pitch| format!("{pitch:.0}")).collect::<Vec<_>>().join(" "))
            }
        }
    }
}

impl FromStr for Sound {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_lowercase();
        let pitches = lower.strip_suffix("hz").and_then(|pitches| {
            pitches.split("hz").map(|pitch| pitch.trim_start_matches([',', ' ']).parse().ok()).collect()
        });
        match (pitches, morse::canonical(text)) {
            (Some(pitches), _) => Ok(Self::Tones(pitches)),
            (None, Ok(text)) if !text.is_empty() => Ok(Self::Morse(text)),
            _ => Err(format!("`{text}` is no sound; write Morse such as `HI`, or beeps such as `400 Hz 1500 Hz`")),
        }
    }
}
