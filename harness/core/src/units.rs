//! Times, speeds and voltages, each with its own type and the spelling people use for it.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Sub};
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A moment or a length of time in whole nanoseconds: enough for 292 years.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Nanos(pub i64);

impl Nanos {
    /// No time at all, or the start of an axis.
    pub const ZERO: Self = Self(0);
    /// Later than anything.
    pub const MAX: Self = Self(i64::MAX);
    /// The longest time that a user may write. Sums of a few of these cannot overflow.
    const LONGEST_WRITTEN: Self = Self::secs(400 * 86_400);

    /// From microseconds.
    pub const fn micros(micros: i64) -> Self {
        Self(micros * 1_000)
    }

    /// From milliseconds.
    pub const fn millis(millis: i64) -> Self {
        Self(millis * 1_000_000)
    }

    /// From seconds.
    pub const fn secs(secs: i64) -> Self {
        Self(secs * 1_000_000_000)
    }

    /// Rounds to the nearest nanosecond, and saturates.
    pub fn from_secs_f64(secs: f64) -> Self {
        Self((secs * 1e9).round() as i64)
    }

    /// In seconds.
    pub fn as_secs(self) -> f64 {
        self.0 as f64 / 1e9
    }

    /// In milliseconds.
    pub fn as_millis(self) -> f64 {
        self.0 as f64 / 1e6
    }

    /// Without its sign.
    pub fn abs(self) -> Self {
        Self(self.0.saturating_abs())
    }

    /// The same length for the standard library; zero if negative.
    pub fn to_std(self) -> std::time::Duration {
        std::time::Duration::from_nanos(self.0.max(0).unsigned_abs())
    }
}

impl From<std::time::Duration> for Nanos {
    fn from(duration: std::time::Duration) -> Self {
        Self(i64::try_from(duration.as_nanos()).unwrap_or(i64::MAX))
    }
}

impl Add for Nanos {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Nanos {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Nanos {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<f64> for Nanos {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self((self.0 as f64 * factor).round() as i64)
    }
}

impl Div for Nanos {
    type Output = f64;
    fn div(self, other: Self) -> f64 {
        self.0 as f64 / other.0 as f64
    }
}

impl Sum for Nanos {
    fn sum<I: Iterator<Item = Self>>(lengths: I) -> Self {
        lengths.fold(Self::ZERO, Add::add)
    }
}

/// Exact by default; give a precision (`{:.1}`) to round.
impl fmt::Display for Nanos {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (value, unit) = if self.abs() < Self::secs(2) { (self.as_millis(), "ms") } else { (self.as_secs(), "s") };
        value.fmt(f)?;
        write!(f, " {unit}")
    }
}

impl FromStr for Nanos {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let not_a_time = || {
            format!(
                "`{text}` is not a time; write a number and its unit, such as `100 ms`, `2.5 s`, `10 min`, `6 h` or `7 d`"
            )
        };
        let (value, unit) = split_quantity(text).ok_or_else(not_a_time)?;
        let secs = match unit.as_str() {
            "" if value == 0.0 => 0.0,
            "ns" => 1e-9,
            "us" | "µs" | "μs" => 1e-6,
            "ms" => 1e-3,
            "s" | "sec" | "second" | "seconds" => 1.0,
            "min" | "minute" | "minutes" => 60.0,
            "h" | "hour" | "hours" => 3_600.0,
            "d" | "day" | "days" => 86_400.0,
            _ => return Err(not_a_time()),
        };
        let time = Self::from_secs_f64(value * secs);
        if value < 0.0 || time > Self::LONGEST_WRITTEN {
            return Err(format!("`{text}` is out of range; write a time from 0 to 400 days"));
        }
        Ok(time)
    }
}

/// A length that is either fixed or scales with the keyer's speed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Span {
    /// The same at any speed.
    Time(Nanos),
    /// So many Morse units.
    Units(f64),
}

impl Span {
    const MOST_UNITS: f64 = 1e7;

    /// The length when one Morse unit lasts `unit`.
    pub fn at(self, unit: Nanos) -> Nanos {
        match self {
            Self::Time(time) => time,
            Self::Units(units) => unit * units,
        }
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Time(time) => time.fmt(f),
            Self::Units(units) => write!(f, "{units} units"),
        }
    }
}

impl FromStr for Span {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        match split_quantity(text) {
            Some((units, unit)) if matches!(unit.as_str(), "u" | "unit" | "units") => (0.0..=Self::MOST_UNITS)
                .contains(&units)
                .then_some(Self::Units(units))
                .ok_or_else(|| format!("`{text}` is out of range; write 0 to {} units", Self::MOST_UNITS)),
            _ => text.parse().map(Self::Time).map_err(|cause| format!("{cause}, or Morse units, such as `7 units`")),
        }
    }
}

/// Stores a type as its `Display` text and reads it back with `FromStr`.
macro_rules! serde_as_text {
    ($($name:ty),+) => {$(
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
                $crate::units::parse_scalar(deserializer)
            }
        }
    )+};
}
pub(crate) use serde_as_text;
serde_as_text!(Nanos, Span);

/// Defines a number with a unit, which users may write with or without that unit.
macro_rules! quantity {
    ($(#[$doc:meta])* $name:ident, $symbol:literal, $example:literal, [$($spelling:literal => $scale:expr),*]) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
        pub struct $name(
            /// The plain number.
            pub f64,
        );

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)?;
                write!(f, " {}", $symbol)
            }
        }

        impl FromStr for $name {
            type Err = String;
            fn from_str(text: &str) -> Result<Self, String> {
                split_quantity(text)
                    .and_then(|(value, unit)| match unit.as_str() {
                        "" => Some(Self(value)),
                        $($spelling => Some(Self(value * $scale)),)*
                        _ => None,
                    })
                    .ok_or_else(|| format!("`{text}` is not a number of {}; write it like `{}`", $symbol, $example))
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_f64(self.0)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                parse_scalar(deserializer)
            }
        }
    };
}

quantity!(
    /// A resistance.
    Ohms, "ohms", "4.7k", ["r" => 1.0, "ohm" => 1.0, "ohms" => 1.0, "ω" => 1.0, "k" => 1e3, "kohm" => 1e3, "kω" => 1e3, "m" => 1e6]
);
quantity!(
    /// A supply voltage.
    Volts, "V", "3.6 V", ["v" => 1.0, "mv" => 1e-3]
);
quantity!(
    /// A supply current.
    Amps, "A", "100 mA", ["a" => 1.0, "ma" => 1e-3, "ua" => 1e-6, "µa" => 1e-6, "μa" => 1e-6, "na" => 1e-9]
);
quantity!(
    /// A temperature.
    Celsius, "°C", "25 C", ["c" => 1.0, "°c" => 1.0]
);
quantity!(
    /// A speed in words a minute, where the word is PARIS: 50 units.
    Wpm, "WPM", "20", ["wpm" => 1.0]
);
quantity!(
    /// A relative error in parts per million.
    Ppm, "ppm", "100 ppm", ["ppm" => 1.0]
);
quantity!(
    /// A share of a whole, from 0 to 100.
    Percent, "%", "5 %", ["%" => 1.0]
);
quantity!(
    /// A sample rate or a pitch.
    Hertz, "Hz", "1 MHz", ["hz" => 1.0, "k" => 1e3, "khz" => 1e3, "m" => 1e6, "mhz" => 1e6, "g" => 1e9, "ghz" => 1e9]
);

impl Wpm {
    /// The speeds that a user may state for any keyer. The slowest is QRSS with dits of two minutes.
    pub const STATED: std::ops::RangeInclusive<f64> = 0.01..=300.0;

    /// The length of one unit at this speed.
    pub fn unit(self) -> Nanos {
        Nanos::from_secs_f64(1.2 / self.0)
    }

    /// The speed at which a unit lasts that long.
    pub fn from_unit(unit: Nanos) -> Self {
        Self(1.2 / unit.as_secs())
    }
}

impl Percent {
    /// The same share, from 0 to 1.
    pub fn fraction(self) -> f64 {
        self.0 / 100.0
    }
}

impl Ppm {
    /// As a share of the whole.
    pub fn fraction(self) -> f64 {
        self.0 * 1e-6
    }
}

impl Hertz {
    /// The length of one cycle.
    pub fn period(self) -> Nanos {
        Nanos::from_secs_f64(1.0 / self.0)
    }
}

/// Deserializes a time that may be negative.
pub fn signed_time<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Nanos, D::Error> {
    struct Signed(Nanos);
    impl FromStr for Signed {
        type Err = String;
        fn from_str(text: &str) -> Result<Self, String> {
            match text.trim().strip_prefix(['-', '−']) {
                Some(size) => size.parse().map(|size| Self(Nanos::ZERO - size)),
                None => text.parse().map(Self),
            }
        }
    }
    parse_scalar(deserializer).map(|Signed(time)| time)
}

/// Reads a finite number written with a decimal point or a decimal comma.
pub fn parse_number(text: &str) -> Option<f64> {
    let number: f64 = text.trim().replace(',', ".").replace('−', "-").parse().ok()?;
    number.is_finite().then_some(number)
}

/// Splits `3,6 V` into its number and its unit in lower case.
fn split_quantity(text: &str) -> Option<(f64, String)> {
    let text = text.trim();
    let number = text.trim_end_matches(|c: char| c.is_alphabetic() || matches!(c, '%' | '°'));
    Some((parse_number(number)?, text[number.len()..].to_lowercase()))
}

/// Deserializes a string or a number through `FromStr`.
pub fn parse_scalar<'de, D: Deserializer<'de>, T: FromStr<Err: fmt::Display>>(deserializer: D) -> Result<T, D::Error> {
    struct Scalar;
    impl de::Visitor<'_> for Scalar {
        type Value = String;
        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a single value")
        }
        fn visit_str<E>(self, text: &str) -> Result<String, E> {
            Ok(text.to_owned())
        }
        fn visit_i64<E>(self, number: i64) -> Result<String, E> {
            Ok(number.to_string())
        }
        fn visit_u64<E>(self, number: u64) -> Result<String, E> {
            Ok(number.to_string())
        }
        fn visit_f64<E>(self, number: f64) -> Result<String, E> {
            Ok(number.to_string())
        }
    }
    deserializer.deserialize_any(Scalar)?.parse().map_err(de::Error::custom)
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    #[rstest]
    #[case("100 ms", Nanos::millis(100))]
    #[case("2,5S", Nanos::millis(2_500))]
    #[case("25 µs", Nanos::micros(25))]
    #[case("7 d", Nanos::secs(604_800))]
    #[case("0", Nanos::ZERO)]
    fn times_read_as_people_write_them(#[case] text: &str, #[case] time: Nanos) {
        assert_eq!(text.parse(), Ok(time));
        assert_eq!(time.to_string().parse(), Ok(time));
    }

    #[rstest]
    fn a_time_needs_its_unit_and_a_sane_size(#[values("100", "-1 s", "nan s", "inf ms", "1e30 d", "")] text: &str) {
        assert!(text.parse::<Nanos>().is_err());
    }

    #[test]
    fn a_unit_is_1200_ms_over_the_speed() {
        assert_eq!(Wpm(20.0).unit(), Nanos::millis(60));
        assert_eq!("250 units".parse::<Span>().unwrap().at(Wpm(12.0).unit()), Nanos::secs(25));
    }
}
