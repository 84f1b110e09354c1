//! Dates and times as loggers and spreadsheets write them.

use jiff::civil::Date;
use keyrig_core::units::parse_number;

use super::calendar;

pub const DAY_S: f64 = 86_400.0;

/// Which comes first in a date such as 03/04/2026.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
#[allow(clippy::enum_variant_names, reason = "they are the words that --dates takes")]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
    YearFirst,
}

impl DateOrder {
    /// Each at the place of its number.
    pub const ALL: [Self; 3] = [Self::DayFirst, Self::MonthFirst, Self::YearFirst];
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
        let text = text.to_lowercase().replace(['[', ']', '(', ')'], " ").replace(['時', '时', '시', '分', '분'], ":");
        let text = if text.contains(':') { text } else { with_colons(&text).unwrap_or(text) };
        let Some([before, clock, after]) = round_the_clock(&text) else {
            return Some(Self { days: Some(days(&text, order)?), ..Self::default() });
        };
        let mut stamp = Self { clock_s: Some(time_of_day(clock)?), ..Self::default() };
        let mut date = before.to_owned();
        for word in after.split_whitespace().map(|word| word.trim_end_matches(',')) {
            match word.strip_prefix("utc").or(word.strip_prefix("gmt")).unwrap_or(word) {
                "" | "z" if !word.is_empty() => stamp.offset_s = Some(0.0),
                zone if zone.starts_with(['+', '-']) && zone.len() > 1 => stamp.offset_s = Some(offset(zone)?),
                _ => date.extend([" ", word]),
            }
        }
        // The word for the half of the day stands next to the clock. With a space in it, it is two.
        let is_word = |c: char| c.is_alphabetic() || c == '.' || c.is_whitespace();
        let following: Vec<&str> =
            after[..after.len() - after.trim_start_matches(is_word).len()].split_whitespace().collect();
        let preceding: Vec<&str> = before[before.trim_end_matches(is_word).len()..].split_whitespace().collect();
        let beside = [1, 2].into_iter().flat_map(|count| {
            [following.get(..count), preceding.len().checked_sub(count).map(|first| &preceding[first..])]
        });
        let afternoon = beside.flatten().find_map(|words| calendar::is_afternoon(&words.concat()));
        if let Some((afternoon, clock_s)) = afternoon.zip(stamp.clock_s.filter(|&clock_s| clock_s < 13.0 * 3_600.0)) {
            stamp.clock_s = Some(clock_s % (DAY_S / 2.0) + if afternoon { DAY_S / 2.0 } else { 0.0 });
        }
        if date.contains(|c: char| c.is_ascii_digit()) {
            // A date without a year is put in one that has a 29 February.
            stamp.days = Some(days(&date, order).or_else(|| days(&format!("{date} 2000"), order))?);
        }
        Some(stamp)
    }

    /// Since 1970, or since midnight where there is no date.
    pub fn seconds(self) -> f64 {
        self.days.unwrap_or(0) as f64 * DAY_S + self.clock_s.unwrap_or(0.0) - self.offset_s.unwrap_or(0.0)
    }
}

/// What stands before the time of day, that itself, and what follows it.
fn round_the_clock(text: &str) -> Option<[&str; 3]> {
    let is_digit = |c: char| c.is_ascii_digit();
    let colon = text.find(':')?;
    let (before, rest) = text.split_at(text[..colon].trim_end_matches(is_digit).len());
    let after = rest.trim_start_matches(|c: char| is_digit(c) || ":.,".contains(c));
    Some([before, rest[..rest.len() - after.len()].trim_end_matches([':', '.', ',']), after])
}

/// Writes `14.7.2026 15.04`, `2026-07-14_15-04-05`, `20260714T150405` and `15h04` in the usual way.
fn with_colons(text: &str) -> Option<String> {
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let text = text.trim();
    let packed = text.trim_end_matches('z').replacen([' ', 't', '_', '-'], "", 1);
    let has_date_first = text.bytes().take(8).all(|byte| byte.is_ascii_digit()) && packed.starts_with("20");
    if matches!(packed.len(), 12 | 14) && is_digits(&packed) && has_date_first {
        let [year, month, day, hours, minutes] = [0..4, 4..6, 6..8, 8..10, 10..12].map(|places| &packed[places]);
        let zone = if text.ends_with('z') { " z" } else { "" };
        return Some(format!("{year}-{month}-{day} {hours}:{minutes}:0{}{zone}", &packed[12..]));
    }
    let (date, clock) = text.rsplit_once([' ', 't', '_']).unwrap_or(("", text));
    let parts: Vec<&str> = clock.split(['.', '-', 'h']).collect();
    let is_clock = matches!(parts.len(), 2 | 3) && parts.iter().all(|part| is_digits(part)) && parts[1].len() == 2;
    (is_clock && (date.contains(|c: char| c.is_ascii_digit()) || clock.contains('h')))
        .then(|| format!("{date} {}", parts.join(":")))
}

/// Hours may pass 24, as in a spreadsheet's elapsed time.
fn time_of_day(text: &str) -> Option<f64> {
    let mut parts = text.split(':');
    let (hours, minutes): (u32, u8) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
    let seconds = parts.next().map_or(Some(0.0), parse_number)?;
    // Some programs put a third colon before the milliseconds.
    let seconds =
        seconds + parts.next().map_or(Some(0.0), |millis| parse_number(millis).filter(|_| millis.len() == 3))? / 1e3;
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
    // The last, since a weekday may begin as a month does.
    let named = text.rsplit(|c: char| !c.is_alphabetic()).find_map(calendar::month);
    let digits = text.split(|c: char| !c.is_ascii_digit()).filter(|part| !part.is_empty());
    let numbers: Vec<i16> = digits.map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let is_year = |first: i16| first > 31 || order == DateOrder::YearFirst;
    let (year, month, day) = match (named, numbers.as_slice()) {
        (Some(month), &[year, day]) if is_year(year) && day <= 31 => (year, month, day),
        (Some(month), &[day, year]) => (year, month, day),
        // An exponent is no day.
        (_, &[_, _, _]) if parse_number(text).is_some() => return None,
        (_, &[year, month, day]) if is_year(year) => (year, month, day),
        (_, &[day, month, year]) if order == DateOrder::DayFirst => (year, month, day),
        (_, &[month, day, year]) => (year, month, day),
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
    #[case("26.07.14 15:04:05", DateOrder::YearFirst)]
    #[case("14-07-26/15:04:05", DateOrder::DayFirst)]
    #[case("2026-07-14-15:04:05", DateOrder::DayFirst)]
    #[case("2026-07-14_15-04-05", DateOrder::DayFirst)]
    #[case("20260714T150405Z", DateOrder::DayFirst)]
    #[case("20260714150405", DateOrder::DayFirst)]
    #[case("14.7.2026 15.04.05", DateOrder::DayFirst)]
    #[case("[2026-07-14 15:04:05]", DateOrder::DayFirst)]
    #[case("15:04:05 14/Jul/2026", DateOrder::DayFirst)]
    #[case("2026-07-14 17:04:05 GMT+02:00", DateOrder::DayFirst)]
    #[case("mar. 14 juil. 2026 15:04:05", DateOrder::DayFirst)]
    #[case("07.14.26 03:04:05 odp.", DateOrder::MonthFirst)]
    #[case("14/07/2026 3:04:05\u{a0}p.\u{a0}m.", DateOrder::DayFirst)]
    #[case("14/7/2026 3:04:05 ΜΜ", DateOrder::DayFirst)]
    #[case("2026. 7. 14. 오후 3:04:05", DateOrder::DayFirst)]
    #[case("2026/7/14 下午3:04:05", DateOrder::DayFirst)]
    #[case("2026年7月14日 午後3時04分05秒", DateOrder::DayFirst)]
    #[case("07/14/26 下午03时04分05秒", DateOrder::MonthFirst)]
    fn one_moment_has_many_spellings(#[case] text: &str, #[case] order: DateOrder) {
        assert_eq!(Stamp::parse(text, order).map(Stamp::seconds), Some(MOMENT));
    }

    #[rstest]
    fn numbers_and_impossible_dates_are_no_stamps(
        #[values("12.5", "1,5", "-3", "", "hot", "30/02/2026", "7/14/26", "12:75", "pm", "1:2+é", "1.5e-3", "Temp:20")]
        text: &str,
    ) {
        assert_eq!(Stamp::parse(text, DateOrder::DayFirst), None);
    }
}
