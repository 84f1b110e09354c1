//! What one cell or heading of a log says: its number, its words and its scale.

use keyrig_core::units::parse_number;

/// Found within a word of a heading, these say temperature.
const TEMPERATURE: [&str; 11] =
    ["temp", "teplot", "темп", "lämpö", "hőmérs", "sıcak", "θερμ", "温度", "溫度", "気温", "온도"];
/// In French and Italian these are the time.
const NOT_TEMPERATURE: [&str; 3] = ["temps", "tempo", "attempts"];
/// The words and the units of what else is logged beside a temperature.
const OTHER_QUANTITIES: &str = "humidity hum humid rh feuchte luftfeuchtigkeit humidité humedad moisture pressure hpa \
    kpa mbar battery bat voltage volts v mv current ma power energy lux light illuminance uv wind rain precip co ppm pm \
    ph rssi signal linkquality dew dewpoint noise tilt depth";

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
            ("celsius" | "centigrade" | "degc" | "tempc" | "oc", _) | ("c" | "tc", true) => Some(Self::Celsius),
            ("fahrenheit" | "degf" | "tempf", _) | ("f", true) => Some(Self::Fahrenheit),
            ("kelvin", _) | ("k", true) => Some(Self::Kelvin),
            _ => None,
        })
    }
}

/// The number in a cell such as `23,5 °C` or `temp=23.5'C`.
pub fn reading(cell: &str) -> Option<f64> {
    let value = &cell[key(cell).map_or(0, |key| key.len() + 1)..];
    parse_number(value.trim_end_matches(|c: char| c.is_alphabetic() || " °℃℉'*\u{fffd}\u{a0}".contains(c)))
}

/// The name that a script has put before a value, in a cell such as `temp=23.5` or `Temp:`.
pub fn key(cell: &str) -> Option<&str> {
    cell.split_once(['=', ':'])
        .map(|(key, _)| key)
        .filter(|key| key.starts_with(char::is_alphabetic) || key.ends_with(char::is_alphabetic))
}

/// Whether a heading or a label says temperature, or names a scale of it.
pub fn names_temperature(text: &str) -> bool {
    let says_so =
        |word: &String| TEMPERATURE.iter().any(|it| word.contains(it)) && !NOT_TEMPERATURE.contains(&word.as_str());
    words(text).iter().any(says_so) || Scale::named_in(text, false).is_some()
}

/// Whether a heading has nothing but that, as `Temp (°C)` has and `Temp 2` and `CPU temp` have not.
pub fn names_only_temperature(text: &str) -> bool {
    let is_plain = |word: &String| {
        TEMPERATURE.iter().any(|it| word.starts_with(it))
            || has_word(word, "t in deg degree degrees º")
            || Scale::named_in(word, true).is_some()
    };
    !text.is_empty() && !text.contains(|c: char| c.is_ascii_digit()) && words(text).iter().all(is_plain)
}

/// Whether it names something else that is measured.
pub fn names_another_quantity(text: &str) -> bool {
    has_word(text, OTHER_QUANTITIES) || text.contains('%')
}

/// Whether it has one of the `known` words, which are parted by spaces.
pub fn has_word(text: &str, known: &str) -> bool {
    words(text).iter().any(|word| known.split(' ').any(|known| known == word))
}

/// In lower case. `#` is a word, since it heads a column of row numbers.
fn words(text: &str) -> Vec<String> {
    let words = text.split(|c: char| !c.is_alphabetic() && c != '#').filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}
