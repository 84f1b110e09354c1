//! The time of each row, and how finely it is known.

use std::path::Path;

use keyrig_core::error::{Error, Result};
use keyrig_core::units::{Hertz, Nanos};

use super::layout::{Layout, TimeUnit};
use crate::capture::scan::time_of;
use crate::capture::{ReadOptions, no_samplerate};
use crate::input::Row;

#[derive(Debug, Clone, Copy)]
enum Source {
    /// Each row is the next sample.
    Rows(Hertz),
    /// A column that grows by `step` with each sample, from `first`.
    Counter { column: usize, rate: Hertz, first: f64, step: f64 },
    /// A column of times, in ten to the `power` of a second.
    Times { column: usize, power: i32 },
    /// A column of dates with times of day, counted from the first.
    Dates { column: usize, first: jiff::Timestamp },
}

#[derive(Debug, Clone)]
pub struct Clock {
    source: Source,
    rows: i64,
    now: Option<Nanos>,
    /// The power of ten, in seconds, of the finest digit so far.
    finest_digit: i32,
    /// The same for the coarsest time in scientific notation, where digits run out as time grows.
    coarsest_scientific: i32,
}

impl Clock {
    pub fn new(path: &Path, layout: &Layout, options: &ReadOptions, first_row: &Row) -> Result<Self> {
        let rate = || options.samplerate.or(layout.samplerate).ok_or_else(|| no_samplerate(path));
        let source = match layout.time {
            None => Source::Rows(rate().map_err(|_| {
                let fix = "head the time column `Time [s]`, or state the rate, such as `--samplerate 1MHz`";
                Error::input(path.display(), "has no time column and does not give its sample rate", fix)
            })?),
            Some((column, _)) if first_row.cell(column).contains(':') => {
                Source::Dates { column, first: date(first_row, column)? }
            }
            Some((column, unit)) => {
                let first = first_row.number(column)?;
                match (unit, layout.samplerate) {
                    (_, Some(stated)) if first == sigrok_step(stated) => {
                        Source::Counter { column, rate: rate()?, first, step: first }
                    }
                    // sigrok fills the column with zeros when it learns the rate too late.
                    (TimeUnit::Samples | TimeUnit::Unstated, Some(_)) if first_row.cell(column) == "0" => {
                        Source::Rows(rate()?)
                    }
                    (TimeUnit::Samples, _) => Source::Counter { column, rate: rate()?, first: 0.0, step: 1.0 },
                    (TimeUnit::Unstated, _) => Source::Times { column, power: 0 },
                    (TimeUnit::Seconds(power), _) => Source::Times { column, power },
                }
            }
        };
        Ok(Self { source, rows: 0, now: None, finest_digit: 0, coarsest_scientific: i32::MIN })
    }

    /// The time of the next row.
    pub fn time(&mut self, row: &Row) -> Result<Nanos> {
        let time = match self.source {
            Source::Rows(rate) => time_of(self.rows, rate),
            Source::Counter { column, rate, first, step } => {
                time_of(((row.number(column)? - first) / step).round() as i64, rate)
            }
            Source::Times { column, power } => {
                self.note_digits(row.cell(column), power);
                Nanos::from_secs_f64(row.number(column)? * 10_f64.powi(power))
            }
            Source::Dates { column, first } => {
                let fraction = row.cell(column).split_once(['.', ',']).map_or("", |(_, fraction)| fraction);
                let digits = fraction.bytes().take_while(u8::is_ascii_digit).count();
                self.finest_digit = self.finest_digit.min(-(digits as i32));
                Nanos::from_secs_f64(date(row, column)?.duration_since(first).as_secs_f64())
            }
        };
        self.rows += 1;
        if self.now.replace(time).is_some_and(|before| time < before) {
            return Err(row.error("time runs backwards here", "sort the rows by time, or export the capture again"));
        }
        Ok(time)
    }

    fn note_digits(&mut self, number: &str, power: i32) {
        let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, ""));
        let decimals = mantissa.split_once(['.', ',']).map_or(0, |(_, decimals)| decimals.len() as i32);
        let digit = power - decimals + i32::from(exponent.parse::<i16>().unwrap_or(0));
        self.finest_digit = self.finest_digit.min(digit);
        if !exponent.is_empty() && decimals > 0 && mantissa.contains(|c| ('1'..='9').contains(&c)) {
            self.coarsest_scientific = self.coarsest_scientific.max(digit);
        }
    }

    /// The rate, if the rows are counted in samples.
    pub fn rate(&self) -> Option<Hertz> {
        match self.source {
            Source::Rows(rate) | Source::Counter { rate, .. } => Some(rate),
            Source::Times { .. } | Source::Dates { .. } => None,
        }
    }

    /// The worth of the last digit to which the times were printed.
    pub fn last_digit(&self) -> Nanos {
        Nanos::from_secs_f64(10_f64.powi(self.finest_digit.max(self.coarsest_scientific)))
    }
}

fn date(row: &Row, column: usize) -> Result<jiff::Timestamp> {
    let cell = row.cell(column);
    cell.parse().or_else(|_| format!("{cell}Z").parse()).map_err(|_| {
        let cause = format!("`{}` is not a time", crate::input::excerpt(cell));
        row.error(cause, "export times in seconds, or like 2026-03-01T12:00:00.000001Z")
    })
}

/// What libsigrok 0.5 adds to its time column for each sample, starting with the first. It cuts the
/// period down to a whole number (41 ns at 24 MHz), so the column is good only for counting samples.
fn sigrok_step(rate: Hertz) -> f64 {
    let unit = std::iter::successors(Some(1.0), |unit| Some(unit * 1e3)).find(|&unit| unit >= rate.0);
    (unit.unwrap_or(rate.0) / rate.0).floor()
}
