//! Which column of a log is the time, which the temperature and which the supply.

use std::path::Path;

use keyrig_core::error::{Error, Result};
use keyrig_core::units::parse_number;
use keyrig_formats::input::{Table, excerpt};

use super::LogOptions;
use super::stamp::{DateOrder, Stamp};

const ROWS_STUDIED: usize = 200;
const TIME_WORDS: [&str; 12] =
    ["time", "t", "date", "datetime", "timestamp", "elapsed", "epoch", "unix", "uptime", "zeit", "temps", "tiempo"];
const TIME_UNITS: [(&[&str], f64); 5] = [
    (&["ms", "msec", "millis", "milliseconds"], 1e-3),
    (&["s", "sec", "secs", "second", "seconds"], 1.0),
    (&["min", "mins", "minute", "minutes"], 60.0),
    (&["h", "hr", "hrs", "hour", "hours"], 3_600.0),
    (&["d", "day", "days"], 86_400.0),
];
const COUNTER_WORDS: [&str; 9] = ["#", "no", "nr", "n", "id", "index", "sample", "record", "row"];
const SUPPLY_WORDS: [&str; 9] = ["v", "mv", "volt", "volts", "voltage", "supply", "vcc", "vdd", "vsys"];
const OTHER_WORDS: [&str; 9] = ["dew", "dewpoint", "alarm", "humidity", "rh", "pressure", "hpa", "battery", "setpoint"];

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

#[derive(Clone, Copy, PartialEq)]
enum Content {
    Moment,
    Date,
    Clock,
    Number,
    Other,
}

impl Columns {
    pub fn find(path: &Path, options: &LogOptions) -> Result<Self> {
        let mut table = Table::open(path)?;
        let mut rows: Vec<Vec<String>> = Vec::new();
        while let Some(row) = table.next_row()?.filter(|_| rows.len() < ROWS_STUDIED) {
            rows.push(row.cells().take(256).map(str::to_owned).collect());
        }
        if rows.is_empty() {
            return Err(Error::input(path.display(), "has no readings", "export the log again"));
        }
        let width = rows.iter().map(Vec::len).max().unwrap_or(0);
        let cells = |column: usize| rows.iter().filter_map(move |row| row.get(column).map(String::as_str));
        let contents: Vec<Content> = (0..width).map(|column| content(cells(column))).collect();
        let mut names = headings(&table, &contents);
        let named_columns = names.len();
        names.resize(width.max(named_columns), String::new());

        let wrong = |cause: String, fix: &str| Error::input(path.display(), cause, fix);
        let given = |flag: &str, choice: &Option<String>| {
            let Some(choice) = choice else { return Ok(None) };
            let by_name = names.iter().position(|name| name.eq_ignore_ascii_case(choice));
            let by_number = choice.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
            let by_part = || names.iter().position(|name| name.to_lowercase().contains(&choice.to_lowercase()));
            by_name.or(by_number).or_else(by_part).filter(|&column| column < width).map(Some).ok_or_else(|| {
                let known: Vec<String> = names.iter().map(|name| format!("`{}`", excerpt(name))).collect();
                wrong(
                    format!("has no column `{choice}`"),
                    &format!("give {flag} 1 to {width}, or one of {}", known.join(", ")),
                )
            })
        };
        let holding = |wanted: Content| (0..width).filter(|&column| contents[column] == wanted).collect::<Vec<_>>();
        let says =
            |column: usize, known: &[&str]| words(&names[column]).iter().any(|word| known.contains(&word.as_str()));
        let unit = |column: usize| TIME_UNITS.iter().find(|(known, _)| says(column, known)).map(|unit| unit.1);
        let is_degrees = |column: usize| {
            let is_temperature = |word: &String| word.starts_with("temp") && word != "temps";
            words(&names[column]).iter().any(is_temperature) || Scale::named_in(&names[column], true).is_some()
        };
        let numbers = holding(Content::Number);
        let measured =
            || numbers.iter().copied().filter(|&column| !says(column, &COUNTER_WORDS) || unit(column).is_some());

        let stamped = [Content::Moment, Content::Date, Content::Clock].into_iter().flat_map(holding).next();
        let time = given("--time-column", &options.time_column)?
            .or(stamped)
            .or_else(|| {
                measured().find(|&column| (says(column, &TIME_WORDS) || unit(column).is_some()) && !is_degrees(column))
            })
            .or_else(|| measured().next().filter(|&column| numbers.len() > 1 && !is_degrees(column)))
            .ok_or_else(|| {
                wrong(
                    "has no column of times".into(),
                    "give a table of times and temperatures, or name the column with --time-column",
                )
            })?;
        let free = || measured().filter(|&column| column != time && !says(column, &OTHER_WORDS));
        let supply = match &options.supply_column {
            Some(none) if none.eq_ignore_ascii_case("none") => None,
            choice => given("--supply-column", choice)?
                .or_else(|| free().find(|&column| says(column, &SUPPLY_WORDS) && !is_degrees(column))),
        };
        let unnamed = || {
            free().filter(|&column| !says(column, &SUPPLY_WORDS) && !says(column, &TIME_WORDS) || names[column] == "T")
        };
        let temperature = given("--temperature-column", &options.temperature_column)?
            .or_else(|| free().find(|&column| is_degrees(column)))
            .or_else(|| unnamed().find(|&column| column > time && Some(column) != supply))
            .ok_or_else(|| wrong("has no column of temperatures".into(), "name it with --temperature-column"))?;

        let is_whole = |column: usize| cells(column).all(|cell| cell.parse::<i64>().is_ok());
        if (1..width).contains(&named_columns) && is_whole(temperature) && is_whole(width - 1) {
            let cause = format!("has {named_columns} headings over {width} columns: its commas may be decimal commas");
            return Err(wrong(cause, "save it with semicolons between the columns, or with decimal points"));
        }
        let scale = (options.scale.or_else(|| Scale::named_in(&names[temperature], true)))
            .or_else(|| {
                cells(temperature).filter(|cell| reading(cell).is_some()).find_map(|cell| Scale::named_in(cell, true))
            })
            .or_else(|| {
                cells(temperature + 1)
                    .take(1)
                    .filter(|cell| cell.len() < 12)
                    .find_map(|cell| Scale::named_in(cell, true))
            })
            .or_else(|| {
                table
                    .preamble
                    .iter()
                    .filter(|line| !names.iter().all(|name| !name.is_empty() && line.contains(name)))
                    .find_map(|line| Scale::named_in(line, false))
            });
        Ok(Self {
            time,
            clock: holding(Content::Clock).first().copied().filter(|_| contents[time] == Content::Date),
            counts: contents[time] == Content::Number,
            time_unit: unit(time),
            temperature,
            scale,
            supply: supply.map(|column| (column, if says(column, &["mv"]) { 1e-3 } else { 1.0 })),
            names,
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

fn headings(table: &Table, contents: &[Content]) -> Vec<String> {
    let mut names = table.header.clone();
    // A heading that starts with `#` reads as a comment.
    if let Some(comment) = table.preamble.last().filter(|line| line.trim_start_matches('"').starts_with('#')) {
        let split = |delimiter: u8| {
            let mut reader = csv::ReaderBuilder::new().delimiter(delimiter).from_reader(comment.as_bytes());
            let cells = reader.headers().ok()?.iter().map(|cell| cell.trim().to_owned());
            let mut cells: Vec<String> =
                cells.filter(|cell| delimiter != b' ' || !cell.is_empty() && cell != "#").collect();
            let first = cells.first_mut()?;
            *first = if first.len() > 1 { first.trim_start_matches(['#', ' ']).to_owned() } else { first.clone() };
            let fits = if delimiter == b' ' { cells.len() == contents.len() } else { cells.len() >= contents.len() };
            (fits && names.len() < contents.len()).then_some(cells)
        };
        names = b"\t;, ".iter().copied().find_map(split).unwrap_or(names);
    }
    // Between spaces, a date and its time are two cells under one heading.
    let parted = contents.windows(2).position(|pair| pair == [Content::Date, Content::Clock]);
    if let Some(date) = parted.filter(|&date| date < names.len() && names.len() + 1 == contents.len()) {
        names.insert(date + 1, String::new());
    }
    names
}

/// What most of a column's readable cells hold.
fn content<'a>(cells: impl Iterator<Item = &'a str>) -> Content {
    let of_cell = |cell: &str| match Stamp::parse(cell, DateOrder::DayFirst)
        .or_else(|| Stamp::parse(cell, DateOrder::MonthFirst))
    {
        Some(Stamp { days: Some(_), clock_s: Some(_), .. }) => Some(Content::Moment),
        Some(Stamp { days: Some(_), .. }) => Some(Content::Date),
        Some(_) => Some(Content::Clock),
        None => reading(cell).map(|_| Content::Number),
    };
    let found: Vec<Content> = cells.filter_map(of_cell).collect();
    let count = |wanted: &&Content| found.iter().filter(|content| content == wanted).count();
    found.iter().max_by_key(count).copied().unwrap_or(Content::Other)
}

fn words(text: &str) -> Vec<String> {
    let words = text.split(|c: char| !c.is_alphabetic() && c != '#').filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}
