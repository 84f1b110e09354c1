//! Dates and times as loggers and spreadsheets write them.

use jiff::civil::Date;
use keyrig_core::units::parse_number;

pub const DAY_S: f64 = 86_400.0;
const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// Which comes first in a date such as 03/04/2026.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// A date, a time of day, or both.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Stamp {
    /// Since 1970.
    pub days: Option<i64>,
    pub clock_s: Option<f64>,
    /// How far the clock is ahead of UTC, if it says.
    pub offset_s: Option<f64>,
}

impl Stamp {
    /// None for a plain number.
    pub fn parse(text: &str, order: DateOrder) -> Option<Self> {
        let (mut stamp, mut date, mut afternoon) = (Self::default(), String::new(), None);
        for word in words(text).split_whitespace() {
            match word.trim_end_matches(',') {
                "am" | "pm" => afternoon = Some(word.starts_with('p')),
                "z" | "utc" | "gmt" => stamp.offset_s = Some(0.0),
                zone if stamp.clock_s.is_some() && zone.starts_with(['+', '-']) => stamp.offset_s = Some(offset(zone)?),
                clock if clock.contains(':') => {
                    let (clock, zone) = clock.split_at(clock.find(['+', '-']).unwrap_or(clock.len()));
                    stamp.clock_s = Some(time_of_day(clock)?);
                    stamp.offset_s = if zone.is_empty() { None } else { Some(offset(zone)?) };
                }
                _ => date.extend([word, " "]),
            }
        }
        if let Some(afternoon) = afternoon {
            stamp.clock_s = Some(stamp.clock_s? % (DAY_S / 2.0) + if afternoon { DAY_S / 2.0 } else { 0.0 });
        }
        if date.contains(|c: char| c.is_ascii_digit()) {
            stamp.days = Some(days(&date, order)?);
        }
        (stamp != Self::default() && (stamp.days.is_some() || stamp.clock_s.is_some())).then_some(stamp)
    }

    /// Since 1970, or since midnight where there is no date.
    pub fn seconds(self) -> f64 {
        self.days.unwrap_or(0) as f64 * DAY_S + self.clock_s.unwrap_or(0.0) - self.offset_s.unwrap_or(0.0)
    }
}

/// In lower case, with a space for the `T` of ISO 8601 and before letters that follow a time.
fn words(text: &str) -> String {
    let (mut spaced, mut in_time) = (String::new(), false);
    let mut characters = text.chars().map(|c| c.to_ascii_lowercase()).peekable();
    while let Some(character) = characters.next() {
        let after_digit = spaced.ends_with(|c: char| c.is_ascii_digit());
        in_time |= character == ':';
        match character {
            't' | '_' if after_digit && characters.peek().is_some_and(char::is_ascii_digit) => spaced.push(' '),
            letter if letter.is_alphabetic() && after_digit && in_time => spaced.extend([' ', letter]),
            other => spaced.push(other),
        }
    }
    spaced.replace("a.m.", "am").replace("p.m.", "pm")
}

/// Hours may pass 24, as in a spreadsheet's elapsed time.
fn time_of_day(text: &str) -> Option<f64> {
    let mut parts = text.split(':');
    let (hours, minutes): (u32, u8) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
    let seconds = parts.next().map_or(Some(0.0), parse_number)?;
    let sound = minutes < 60 && (0.0..61.0).contains(&seconds) && parts.next().is_none();
    sound.then(|| f64::from(hours) * 3_600.0 + f64::from(minutes) * 60.0 + seconds)
}

fn offset(text: &str) -> Option<f64> {
    let digits = text[1..].replace(':', "");
    let number = f64::from(digits.parse::<u16>().ok()?);
    let minutes = if digits.len() <= 2 { 60.0 * number } else { 60.0 * (number / 100.0).floor() + number % 100.0 };
    Some(if text.starts_with('-') { -60.0 } else { 60.0 } * minutes)
}

fn days(text: &str, order: DateOrder) -> Option<i64> {
    let parts = || text.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty());
    let named = parts().find_map(|part| MONTHS.iter().position(|month| part.starts_with(month)));
    let numbers: Vec<i16> = parts().filter_map(|part| part.parse().ok()).collect();
    let (year, month, day) = match (named, numbers.as_slice()) {
        (Some(month), &[year, day]) if year > 31 => (year, month as i16 + 1, day),
        (Some(month), &[day, year]) => (year, month as i16 + 1, day),
        (None, &[year, month, day]) if year > 31 => (year, month, day),
        (None, &[day, month, year]) if order == DateOrder::DayFirst => (year, month, day),
        (None, &[month, day, year]) => (year, month, day),
        _ => return None,
    };
    let date = Date::new(if year < 100 { year + 2000 } else { year }, month.try_into().ok()?, day.try_into().ok()?);
    Some(date.ok()?.duration_since(jiff::civil::date(1970, 1, 1)).as_hours() / 24)
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    /// `date -u -d '2026-07-14 15:04:05' +%s`
    const MOMENT: f64 = 1_784_041_445.0;

    #[rstest]
    #[case("2026-07-14 15:04:05", DateOrder::DayFirst)]
    #[case("2026-07-14T17:04:05.000+02:00", DateOrder::DayFirst)]
    #[case("2026-07-14T15:04:05Z", DateOrder::MonthFirst)]
    #[case("2026/07/14 10:04:05 -0500", DateOrder::DayFirst)]
    #[case("14.07.2026, 15:04:05", DateOrder::DayFirst)]
    #[case("7/14/26 3:04:05 PM", DateOrder::MonthFirst)]
    #[case("14-Jul-2026 03:04:05pm", DateOrder::MonthFirst)]
    #[case("Tue Jul 14 15:04:05 UTC 2026", DateOrder::DayFirst)]
    fn one_moment_has_many_spellings(#[case] text: &str, #[case] order: DateOrder) {
        assert_eq!(Stamp::parse(text, order).map(Stamp::seconds), Some(MOMENT));
    }

    #[rstest]
    fn numbers_and_impossible_dates_are_no_stamps(
        #[values("12.5", "1,5", "-3", "", "hot", "30/02/2026", "7/14/26", "12:75", "pm", "1:2+é")] text: &str,
    ) {
        assert_eq!(Stamp::parse(text, DateOrder::DayFirst), None);
    }
}
