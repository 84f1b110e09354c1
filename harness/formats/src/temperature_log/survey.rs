//! A first look at a log: what each column is called, and what it holds.

use std::path::Path;

use keyrig_core::error::{Error, Result};

use super::reading::{reading, words};
use super::stamp::{DateOrder, Stamp};
use crate::input::Table;

/// Enough to outvote a few bad cells, and few enough to keep in memory.
const ROWS_STUDIED: usize = 200;
/// Far more than any logger has channels. It bounds the work on a file that is no log.
const COLUMNS_STUDIED: usize = 256;

#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    /// A date with its time of day.
    Moment,
    Date,
    /// A time of day.
    Clock,
    Number,
    Other,
}

/// The first rows of a log. Columns are counted from 0.
pub struct Survey {
    rows: Vec<Vec<String>>,
    pub contents: Vec<Content>,
    /// Empty for a column without a heading.
    pub names: Vec<String>,
    /// How many headings the file gives.
    pub heading_count: usize,
    /// The lines above the table.
    pub preamble: Vec<String>,
}

impl Survey {
    pub fn of(path: &Path) -> Result<Self> {
        let mut table = Table::open(path)?;
        let mut rows: Vec<Vec<String>> = Vec::new();
        while let Some(row) = table.next_row()?.filter(|_| rows.len() < ROWS_STUDIED) {
            rows.push(row.cells().take(COLUMNS_STUDIED).map(str::to_owned).collect());
        }
        let Some(width) = rows.iter().map(Vec::len).max() else {
            return Err(Error::input(path.display(), "has no readings", "export the log again"));
        };
        let contents: Vec<Content> = (0..width).map(|column| content(cells(&rows, column))).collect();
        let mut names = headings(&table, &contents);
        let heading_count = names.len();
        names.resize(width.max(heading_count), String::new());
        Ok(Self { rows, contents, names, heading_count, preamble: table.preamble })
    }

    pub fn width(&self) -> usize {
        self.contents.len()
    }

    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        cells(&self.rows, column)
    }

    /// The columns with that content, from the left.
    pub fn holding(&self, wanted: Content) -> impl Iterator<Item = usize> {
        (0..self.width()).filter(move |&column| self.contents[column] == wanted)
    }

    /// Whether a column's heading has one of these words.
    pub fn says(&self, column: usize, known: &[&str]) -> bool {
        words(&self.names[column]).iter().any(|word| known.contains(&word.as_str()))
    }
}

fn cells(rows: &[Vec<String>], column: usize) -> impl Iterator<Item = &str> {
    rows.iter().filter_map(move |row| row.get(column).map(String::as_str))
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
