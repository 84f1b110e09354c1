//! The column or columns in which a log has its times.

use super::calendar;
use super::stamp::{DateOrder, Stamp};
use super::survey::{Content, Survey};
use crate::input::Row;

pub const TIME_WORDS: &str = "time t date datetime timestamp elapsed epoch unix uptime zeit temps tiempo tempo";
/// With the seconds in each.
const TIME_UNITS: [(&str, f64); 5] = [
    ("ms msec millis milliseconds", 1e-3),
    ("s sec secs second seconds", 1.0),
    ("min mins minute minutes", 60.0),
    ("h hr hrs hour hours", 3_600.0),
    ("d day days", 86_400.0),
];
/// The headings of a moment that is spread over columns, as weather stations have it, and what goes before each.
const PARTS: [(&str, &str); 6] = [
    ("year yyyy yr", ""),
    ("month mon mo", "-"),
    ("day dd dy", "-"),
    ("hour hh hr", " "),
    ("minute min mn", ":"),
    ("second sec ss", ":"),
];

pub struct Times {
    /// Each column, and what joins it to the one before.
    parts: Vec<(usize, &'static str)>,
    /// What completes the last of them.
    ending: &'static str,
    /// Whether the time is a plain number rather than a stamp.
    pub counts: bool,
    /// How many seconds one of that number is, if its heading says.
    pub unit: Option<f64>,
    /// Whether a row is written only when the reading changes, as by Home Assistant.
    pub on_change: bool,
}

impl Times {
    /// That column, with the time of day and its AM or PM where those stand apart.
    pub fn at(column: usize, survey: &Survey) -> Self {
        let clock = survey.holding(Content::Clock).next().filter(|_| survey.contents[column] == Content::Date);
        let next = clock.unwrap_or(column) + 1;
        let half = survey.cells(next).next().and_then(calendar::is_afternoon).map(|_| next);
        let counts = survey.contents[column] == Content::Number;
        let apart = || [Some(column), clock, half.filter(|_| !counts)].into_iter().flatten().collect();
        Self {
            parts: in_words(column, survey).unwrap_or_else(apart).into_iter().map(|column| (column, " ")).collect(),
            ending: "",
            counts,
            unit: time_unit(survey, column),
            on_change: survey.says(column, "changed"),
        }
    }

    /// Where there is a column each for the year, the month, the day and the hour, and perhaps for more.
    pub fn in_parts(survey: &Survey) -> Option<Self> {
        let headed = |(headings, joint): (&str, &'static str)| {
            let is_it = |&column: &usize| headings.split(' ').any(|it| survey.names[column].eq_ignore_ascii_case(it));
            Some((survey.holding(Content::Number).find(is_it)?, joint))
        };
        let parts: Vec<_> = PARTS.into_iter().map_while(headed).collect();
        let ending = if parts.len() == 4 { ":00" } else { "" };
        (parts.len() >= 4).then_some(Self { parts, ending, counts: false, unit: None, on_change: false })
    }

    pub fn takes(&self, column: usize) -> bool {
        self.parts.iter().any(|part| part.0 == column)
    }

    /// A row's time as one text.
    pub fn in_row(&self, row: &Row) -> String {
        self.parts.iter().flat_map(|&(column, joint)| [joint, row.cell(column)]).chain([self.ending]).collect()
    }
}

/// The columns that spaces make of `Tue Jul 14 15:04:05 BST 2026`, if that stands round a column of clocks.
fn in_words(clock: usize, survey: &Survey) -> Option<Vec<usize>> {
    let cell = |column: usize| survey.cells(column).next().unwrap_or_default();
    let is_word = |column: usize| !cell(column).is_empty() && cell(column).chars().all(char::is_alphabetic);
    let is_year = |column: usize| cell(column).len() == 4 && cell(column).parse::<u16>().is_ok_and(|year| year >= 1970);
    let mut later = (clock + 1..survey.width()).take(3).take_while(|&column| is_word(column) || is_year(column));
    let has_half = calendar::is_afternoon(cell(clock + 1)).is_some();
    let last = later.find(|&column| is_year(column)).unwrap_or(clock + usize::from(has_half));
    let columns: Vec<usize> = (0..=last).collect();
    let text = columns.iter().map(|&column| cell(column)).collect::<Vec<_>>().join(" ");
    let names_a_month = (0..clock).any(|column| calendar::month(&cell(column).to_lowercase()).is_some());
    let is_dated = Stamp::parse(&text, DateOrder::DayFirst)?.days.is_some();
    (survey.contents[clock] == Content::Clock && names_a_month && is_dated).then_some(columns)
}

/// The seconds in the unit that a column's heading names.
pub fn time_unit(survey: &Survey, column: usize) -> Option<f64> {
    TIME_UNITS.iter().find(|(known, _)| survey.says(column, known)).map(|&(_, seconds)| seconds)
}
