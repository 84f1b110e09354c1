//! What the lines above the data say about the columns.

use std::path::Path;

use keyrig_core::error::{Error, Result};
use keyrig_core::units::{Hertz, parse_number};

use crate::capture::parse_samplerate;
use crate::capture::stamp::{self, Stamp};
use crate::input::{Table, excerpt};

/// What the numbers in a time column count.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum TimeUnit {
    /// Ten to this power of a second.
    Seconds(i32),
    /// A bare `Time`: seconds, except from sigrok.
    Unstated,
    Samples,
}

pub struct Layout {
    /// The index of the time column and its unit.
    pub time: Option<(usize, TimeUnit)>,
    /// The index and the name of each channel.
    pub channels: Vec<(usize, String)>,
    /// The same for columns that hold no levels.
    pub remarks: Vec<(usize, String)>,
    pub width: usize,
    pub samplerate: Option<Hertz>,
    pub stamp: Option<Stamp>,
    /// Whether the table took a header of numbers for its first row.
    pub skip_first_row: bool,
    /// Saleae's waveform export leaves out the values of a channel that was off.
    pub may_have_empty_cells: bool,
}

impl Layout {
    pub fn of(path: &Path, table: &mut Table) -> Result<Self> {
        let samplerate = remark(table, "samplerate", ":").and_then(|rate| parse_samplerate(&rate).ok());
        let listed = remark(table, "; channels", "):").unwrap_or_default();
        let listed: Vec<&str> = listed.split([',', ';', '\t']).map(str::trim).filter(|n| !n.is_empty()).collect();
        let stamp = table.preamble.iter().find_map(|line| line.split_once(stamp::LABEL));
        let stamp = stamp.map(|(_, json)| parse_stamp(path, json)).transpose()?;
        let mut header = table.header.clone();
        if header.first().is_some_and(|first| first.starts_with("META ")) {
            header.clear();
        }

        let Some(first) = table.next_row()? else {
            let cause = "has no rows of numbers, so it is cut short or not a capture";
            return Err(Error::input(path.display(), cause, crate::capture::give_a_capture()));
        };
        let skip_first_row = header.is_empty() && listed.len() > 2 && first.cells().eq(listed.iter().copied());
        let width = if header.is_empty() { first.width() } else { header.len() };
        let named_time = header.iter().enumerate().find_map(|(column, name)| Some((column, time_unit(name)?)));
        let time = match named_time {
            Some((_, Err(unit))) => {
                let cause = format!("the time column is in `{}`, which is no unit of time", excerpt(&unit));
                return Err(Error::input(path.display(), cause, "name it like `Time [s]` or `Time [ms]`"));
            }
            Some((column, Ok(unit))) => Some((column, unit)),
            None if !header.is_empty() => None,
            None if !listed.is_empty() => (width > listed.len()).then_some((0, TimeUnit::Unstated)),
            None => (width > 1 && first.cell(0).contains(['.', ','])).then_some((0, TimeUnit::Unstated)),
        };

        let trigger = header.iter().position(|name| name.eq_ignore_ascii_case("Trigger [s]"));
        let columns =
            (0..width).filter(|&column| time.is_none_or(|(time, _)| time != column) && trigger != Some(column));
        let is_level = |cell: &str| level_word(cell).is_some() || parse_number(cell).is_some();
        let name = |(index, column): (usize, usize)| {
            let heading = header.get(column).filter(|heading| !heading.eq_ignore_ascii_case("logic"));
            let name = listed.get(index).map(|name| (*name).to_owned()).or(heading.cloned());
            (column, name.unwrap_or_else(|| format!("D{index}")))
        };
        let (channels, remarks) = columns
            .enumerate()
            .map(name)
            .partition(|(column, _)| trigger.is_some() || table.column_has(*column, is_level));
        Ok(Self {
            time,
            channels,
            remarks,
            width,
            samplerate,
            stamp,
            skip_first_row,
            may_have_empty_cells: trigger.is_some(),
        })
    }
}

/// The value of a cell that is one of the words for a level. Saleae's `X`, for no data, is NaN.
pub fn level_word(cell: &str) -> Option<f32> {
    let words = [("0", 0.0), ("1", 1.0), ("x", f32::NAN), ("false", 0.0), ("true", 1.0)];
    words.into_iter().find(|(word, _)| word.eq_ignore_ascii_case(cell)).map(|(_, value)| value)
}

/// What follows `separator` in the first line above the data that mentions `topic`.
fn remark(table: &Table, topic: &str, separator: &str) -> Option<String> {
    let mut lines = table.preamble.iter().filter(|line| !line.contains(stamp::LABEL));
    let (_, value) = lines.find(|line| line.to_lowercase().contains(topic))?.split_once(separator)?;
    Some(value.replace('"', "").trim_matches([' ', ',', ';', '\t']).to_owned())
}

/// The stamp is written with escapes for all that a spreadsheet would split or quote.
fn parse_stamp(path: &Path, text: &str) -> Result<Stamp> {
    let text = text.trim_matches([' ', ',', ';', '\t', '"']);
    let json = super::write::ESCAPES.iter().rfold(text.to_owned(), |text, (plain, escape)| text.replace(escape, plain));
    Stamp::parse(path, &json)
}

/// The unit of a column with this heading if it is a time column; `Err` holds a unit that is unknown.
fn time_unit(heading: &str) -> Option<Result<TimeUnit, String>> {
    let heading = heading.to_lowercase();
    let mut words = heading.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let first = words.next()?;
    let unit = match (first, words.next()) {
        ("time" | "timestamp" | "t" | "zeit", None) => return Some(Ok(TimeUnit::Unstated)),
        ("time" | "timestamp" | "t" | "zeit", Some("in")) => words.next()?,
        ("time" | "timestamp" | "t" | "zeit", Some(unit)) => unit,
        (_, None) if first.ends_with("seconds") || matches!(first, "second" | "sample" | "samples") => first,
        _ => return None,
    };
    Some(match unit {
        "s" | "sec" | "second" | "seconds" => Ok(TimeUnit::Seconds(0)),
        "ms" | "milliseconds" => Ok(TimeUnit::Seconds(-3)),
        "us" | "µs" | "μs" | "microseconds" => Ok(TimeUnit::Seconds(-6)),
        "ns" | "nanoseconds" => Ok(TimeUnit::Seconds(-9)),
        "ps" | "picoseconds" => Ok(TimeUnit::Seconds(-12)),
        "sample" | "samples" => Ok(TimeUnit::Samples),
        other => Err(other.to_owned()),
    })
}
