//! Which column of a log is the time, which the temperature and which the supply.

use std::path::Path;

use keyrig_core::error::{Error, Result};

use super::LogOptions;
use super::reading::{Scale, reading, words};
use super::survey::{Content, Survey};
use crate::input::excerpt;

const TIME_WORDS: [&str; 12] =
    ["time", "t", "date", "datetime", "timestamp", "elapsed", "epoch", "unix", "uptime", "zeit", "temps", "tiempo"];
/// With the seconds in each.
const TIME_UNITS: [(&[&str], f64); 5] = [
    (&["ms", "msec", "millis", "milliseconds"], 1e-3),
    (&["s", "sec", "secs", "second", "seconds"], 1.0),
    (&["min", "mins", "minute", "minutes"], 60.0),
    (&["h", "hr", "hrs", "hour", "hours"], 3_600.0),
    (&["d", "day", "days"], 86_400.0),
];
const COUNTER_WORDS: [&str; 9] = ["#", "no", "nr", "n", "id", "index", "sample", "record", "row"];
const SUPPLY_WORDS: [&str; 9] = ["v", "mv", "volt", "volts", "voltage", "supply", "vcc", "vdd", "vsys"];
/// What loggers record beside the temperature, some of it in degrees too.
const OTHER_WORDS: [&str; 9] = ["dew", "dewpoint", "alarm", "humidity", "rh", "pressure", "hpa", "battery", "setpoint"];

/// In bytes. `Fahrenheit` and `°F` fit; a remark that happens to hold a lone F does not.
const LONGEST_UNIT: usize = 11;

/// Columns are counted from 0.
pub struct Columns {
    pub time: usize,
    /// The time of day, where it stands apart from the date.
    pub clock: Option<usize>,
    /// Whether the time is a plain number rather than a stamp.
    pub counts: bool,
    /// How many seconds one of that number is, if its heading says.
    pub time_unit: Option<f64>,
    pub temperature: usize,
    pub scale: Option<Scale>,
    /// With the volts that one of it is.
    pub supply: Option<(usize, f64)>,
    names: Vec<String>,
}

impl Columns {
    /// Each column is the one that the user names, or else the likeliest of those that are left.
    pub fn find(path: &Path, options: &LogOptions) -> Result<Self> {
        let search = Search { path, survey: Survey::of(path)? };
        let time = search.time(options.time_column.as_deref())?;
        let supply = search.supply(options.supply_column.as_deref(), time)?;
        let temperature = search.temperature(options.temperature_column.as_deref(), time, supply)?;
        search.refuse_decimal_commas(temperature)?;

        let survey = &search.survey;
        let volts_in_one = |column| if survey.says(column, &["mv"]) { 1e-3 } else { 1.0 };
        Ok(Self {
            time,
            clock: survey.holding(Content::Clock).next().filter(|_| survey.contents[time] == Content::Date),
            counts: survey.contents[time] == Content::Number,
            time_unit: search.time_unit(time),
            temperature,
            scale: options.scale.or_else(|| search.scale(temperature)),
            supply: supply.map(|column| (column, volts_in_one(column))),
            names: survey.names.clone(),
        })
    }

    /// A column as a message names it.
    pub fn name(&self, column: usize) -> String {
        match self.names[column].as_str() {
            "" => format!("column {}", column + 1),
            name => format!("`{}`", excerpt(name)),
        }
    }
}

struct Search<'a> {
    path: &'a Path,
    survey: Survey,
}

impl Search<'_> {
    /// Dates and clocks, or else numbers that are headed as times, or else the first of several numbers.
    fn time(&self, choice: Option<&str>) -> Result<usize> {
        if let Some(choice) = choice {
            return self.chosen("--time-column", choice);
        }
        let survey = &self.survey;
        let stamped =
            [Content::Moment, Content::Date, Content::Clock].into_iter().find_map(|kind| survey.holding(kind).next());
        let is_headed_as_time = |column| survey.says(column, &TIME_WORDS) || self.time_unit(column).is_some();
        let headed = self.measurements().find(|&column| is_headed_as_time(column) && !self.is_degrees(column));
        let has_several_numbers = survey.holding(Content::Number).count() > 1;
        let first = self.measurements().next().filter(|&column| has_several_numbers && !self.is_degrees(column));
        let fix = "give a table of times and temperatures, or name the column with --time-column";
        stamped.or(headed).or(first).ok_or_else(|| self.error("has no column of times", fix))
    }

    /// Only a heading can show that numbers are volts.
    fn supply(&self, choice: Option<&str>, time: usize) -> Result<Option<usize>> {
        let is_supply = |&column: &usize| self.survey.says(column, &SUPPLY_WORDS) && !self.is_degrees(column);
        match choice {
            Some(none) if none.eq_ignore_ascii_case("none") => Ok(None),
            Some(choice) => self.chosen("--supply-column", choice).map(Some),
            None => Ok(self.measurements_beside(time).find(is_supply)),
        }
    }

    /// Numbers that are headed as degrees, or else the first after the time that are nothing else.
    fn temperature(&self, choice: Option<&str>, time: usize, supply: Option<usize>) -> Result<usize> {
        if let Some(choice) = choice {
            return self.chosen("--temperature-column", choice);
        }
        let survey = &self.survey;
        let headed = self.measurements_beside(time).find(|&column| self.is_degrees(column));
        // To a physicist `t` is the time and `T` the temperature.
        let is_something_else = |column| {
            survey.names[column] != "T" && (survey.says(column, &SUPPLY_WORDS) || survey.says(column, &TIME_WORDS))
        };
        let next = self
            .measurements_beside(time)
            .find(|&column| column > time && Some(column) != supply && !is_something_else(column));
        headed.or(next).ok_or_else(|| self.error("has no column of temperatures", "name it with --temperature-column"))
    }

    /// Between commas, `20,5` is two whole numbers, and leaves the rows longer than the headings.
    fn refuse_decimal_commas(&self, temperature: usize) -> Result<()> {
        let (headings, width) = (self.survey.heading_count, self.survey.width());
        let is_whole = |column| self.survey.cells(column).all(|cell| cell.parse::<i64>().is_ok());
        if (1..width).contains(&headings) && is_whole(temperature) && is_whole(width - 1) {
            let cause = format!("has {headings} headings over {width} columns: its commas may be decimal commas");
            return Err(self.error(&cause, "save it with semicolons between the columns, or with decimal points"));
        }
        Ok(())
    }

    /// The nearer to the readings that a scale is named, the more it is believed.
    fn scale(&self, temperature: usize) -> Option<Scale> {
        let survey = &self.survey;
        let in_heading = Scale::named_in(&survey.names[temperature], true);
        let mut readings = survey.cells(temperature).filter(|cell| reading(cell).is_some());
        let in_readings = readings.find_map(|cell| Scale::named_in(cell, true));
        let beside = survey.cells(temperature + 1).next().filter(|cell| cell.len() <= LONGEST_UNIT);
        let in_next_column = beside.and_then(|cell| Scale::named_in(cell, true));
        // A line of headings may name the scale of another column.
        let is_headings = |line: &str| survey.names.iter().all(|name| !name.is_empty() && line.contains(name));
        let mut titles = survey.preamble.iter().filter(|line| !is_headings(line));
        let in_title = titles.find_map(|line| Scale::named_in(line, false));
        in_heading.or(in_readings).or(in_next_column).or(in_title)
    }

    /// The column that a flag names: by its heading, by its number, or by part of its heading.
    fn chosen(&self, flag: &str, choice: &str) -> Result<usize> {
        let (names, width) = (&self.survey.names, self.survey.width());
        let by_name = names.iter().position(|name| name.eq_ignore_ascii_case(choice));
        let by_number = choice.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        let by_part = names.iter().position(|name| name.to_lowercase().contains(&choice.to_lowercase()));
        by_name.or(by_number).or(by_part).filter(|&column| column < width).ok_or_else(|| {
            let known: Vec<String> = names.iter().map(|name| format!("`{}`", excerpt(name))).collect();
            let fix = format!("give {flag} 1 to {width}, or one of {}", known.join(", "));
            self.error(&format!("has no column `{choice}`"), &fix)
        })
    }

    /// The columns of numbers that do more than count the rows.
    fn measurements(&self) -> impl Iterator<Item = usize> {
        let counts_rows = |column| self.survey.says(column, &COUNTER_WORDS) && self.time_unit(column).is_none();
        self.survey.holding(Content::Number).filter(move |&column| !counts_rows(column))
    }

    /// Those that may be the temperature or the supply.
    fn measurements_beside(&self, time: usize) -> impl Iterator<Item = usize> {
        self.measurements().filter(move |&column| column != time && !self.survey.says(column, &OTHER_WORDS))
    }

    fn time_unit(&self, column: usize) -> Option<f64> {
        TIME_UNITS.iter().find(|(known, _)| self.survey.says(column, known)).map(|&(_, seconds)| seconds)
    }

    fn is_degrees(&self, column: usize) -> bool {
        let name = &self.survey.names[column];
        // `Temps` is French for time.
        let is_temperature = |word: &String| word.starts_with("temp") && word != "temps";
        words(name).iter().any(is_temperature) || Scale::named_in(name, true).is_some()
    }

    fn error(&self, cause: &str, fix: &str) -> Error {
        Error::input(self.path.display(), cause, fix)
    }
}
