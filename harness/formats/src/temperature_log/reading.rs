//! What one cell or heading of a log says: its number, its words and its scale.

use keyrig_core::units::parse_number;

/// A scale of temperature.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Scale {
    #[value(alias = "c")]
    Celsius,
    #[value(alias = "f")]
    Fahrenheit,
    #[value(alias = "k")]
    Kelvin,
}

impl Scale {
    pub fn to_celsius(self, reading: f64) -> f64 {
        match self {
            Self::Celsius => reading,
            Self::Fahrenheit => (reading - 32.0) / 1.8,
            Self::Kelvin => reading - 273.15,
        }
    }

    /// The scale that a heading or a cell names. A lone letter counts only if `briefly`.
    pub fn named_in(text: &str, briefly: bool) -> Option<Self> {
        let words = words(&text.replace(['°', 'º', '\u{fffd}'], " deg ").replace('℃', " degc").replace('℉', " degf"));
        let after_degrees = |index: usize| index > 0 && words[index - 1].starts_with("deg");
        words.iter().enumerate().find_map(|(index, word)| match (word.as_str(), briefly || after_degrees(index)) {
            ("celsius" | "centigrade" | "degc" | "tempc", _) | ("c", true) => Some(Self::Celsius),
            ("fahrenheit" | "degf" | "tempf", _) | ("f", true) => Some(Self::Fahrenheit),
            ("kelvin", _) | ("k", true) => Some(Self::Kelvin),
            _ => None,
        })
    }
}

/// The number in a cell such as `23,5 °C`.
pub fn reading(cell: &str) -> Option<f64> {
    parse_number(cell.trim_end_matches(|c: char| c.is_alphabetic() || " °℃℉\u{a0}".contains(c)))
}

/// In lower case. `#` is a word, since it heads a column of row numbers.
pub fn words(text: &str) -> Vec<String> {
    let words = text.split(|c: char| !c.is_alphabetic() && c != '#').filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}
