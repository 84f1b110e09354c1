//! Temperature logs, as loggers and spreadsheets really save them.

mod axis;
mod columns;
mod reading;
mod stamp;
mod survey;
#[cfg(test)]
mod tests;

use std::path::Path;

use keyrig_core::error::{Error, Result};
use keyrig_core::measure::median;
use keyrig_core::stats::{extent, spikes};

use self::axis::Axis;
use self::columns::Columns;
use self::reading::{Scale, reading};
use self::stamp::{DateOrder, Stamp};
use crate::input::{Table, excerpt};

const MOST_ROWS: usize = 5_000_000;
/// What a DS18B20 reads when it has lost power, in °C.
const POWER_ON: f64 = 85.0;
/// Readings outside this are a logger's codes for a fault, such as −127 and 999.
const POSSIBLE: std::ops::RangeInclusive<f64> = -90.0..=200.0;
/// Beyond this, readings with no unit are unlikely to be in °C.
const HOTTEST_UNNAMED: f64 = 100.0;
/// A reading this many degrees from its neighbours, and far more than they differ, is a glitch.
const GLITCH: f64 = 3.0;

/// What a log may leave unsaid.
#[derive(Debug, Clone, Default, clap::Args)]
#[command(next_help_heading = "Reading the log")]
pub struct LogOptions {
    /// What the log's clock showed as the capture began: a date and time, or a number like the log's
    #[arg(long, value_name = "WHEN", allow_hyphen_values = true, requires = "temperature")]
    capture_start: Option<String>,
    /// The scale of the temperatures, where the log does not say
    #[arg(long, value_enum, ignore_case = true, requires = "temperature")]
    scale: Option<Scale>,
    /// How to read a date such as 03/04/2026 [default: the way that makes the log shortest]
    #[arg(long, value_enum, value_name = "ORDER", requires = "temperature")]
    dates: Option<DateOrder>,
    /// The column of times, by its heading or its number from 1
    #[arg(long, value_name = "COLUMN", requires = "temperature")]
    time_column: Option<String>,
    /// The column of temperatures
    #[arg(long, value_name = "COLUMN", requires = "temperature")]
    temperature_column: Option<String>,
    /// The column of the keyer's supply in volts, or `none`
    #[arg(long, value_name = "COLUMN", requires = "temperature")]
    supply_column: Option<String>,
}

/// One row of a log.
struct Entry {
    /// Its place among the rows, from 1.
    row: usize,
    /// As it reads day first and month first. NaN is no date that way round.
    time: [f64; 2],
    degrees: Option<f64>,
    volts: Option<f64>,
}

/// A log on a capture's time axis. Each reading has its time in seconds, and they are in time order.
#[derive(Debug)]
pub struct TemperatureLog {
    /// In °C, without the glitches.
    pub temperature: Vec<(f64, f64)>,
    /// In volts, if the log has a column for it.
    pub supply: Vec<(f64, f64)>,
    /// How it was read, and what was left out.
    pub notes: Vec<String>,
}

impl TemperatureLog {
    /// `span_s` is the capture's, and `started` is when its time was zero, if that is known.
    pub fn read(path: &Path, options: &LogOptions, span_s: [f64; 2], started: Option<jiff::Timestamp>) -> Result<Self> {
        let columns = Columns::find(path, options)?;
        let mut notes = Vec::new();
        let (mut entries, sample) = entries(path, &columns, &mut notes)?;
        let axis = Axis { path, options, span_s, started, sample, unit: columns.time_unit };
        axis.place(&mut entries, &mut notes)?;

        let readings = entries.iter().filter_map(|entry| Some((entry.time[0], entry.degrees?))).collect();
        let temperature = without_glitches(in_celsius(path, readings, &columns, &mut notes)?, &mut notes);
        let supply = entries.iter().filter_map(|entry| Some((entry.time[0], entry.volts?))).collect();
        notes.extend(columns.supply.map(|(column, _)| format!("The supply is {} of the log.", columns.name(column))));
        if !temperature.windows(2).any(|pair| pair[1].0 > pair[0].0) {
            let cause = format!("has fewer than two usable temperatures in {}", columns.name(columns.temperature));
            return Err(Error::input(path.display(), cause, "check the log, and --temperature-column and --scale"));
        }
        Ok(Self { temperature, supply, notes })
    }
}

/// The rows that have a time, and the first of those times unless they are plain numbers.
fn entries(path: &Path, columns: &Columns, notes: &mut Vec<String>) -> Result<(Vec<Entry>, Option<Stamp>)> {
    let mut table = Table::open(path)?;
    let (mut entries, mut sample, mut unread, mut first_unread) = (Vec::new(), None, 0, None);
    for number in 1.. {
        let Some(row) = table.next_row()? else { break };
        let text = format!("{} {}", row.cell(columns.time), columns.clock.map_or("", |clock| row.cell(clock)));
        let time = [DateOrder::DayFirst, DateOrder::MonthFirst].map(|order| {
            let stamp = (!columns.counts).then(|| Stamp::parse(&text, order)).flatten();
            let like = |stamp: &Stamp| sample.get_or_insert(*stamp).days.is_some() == stamp.days.is_some();
            let number = columns.counts.then(|| reading(&text)).flatten().filter(|number| number.abs() < 1e19);
            number.or(stamp.filter(like).map(Stamp::seconds)).unwrap_or(f64::NAN)
        });
        let (degrees, timed) = (reading(row.cell(columns.temperature)), time.iter().any(|time| time.is_finite()));
        if !timed || degrees.is_none() {
            let (cell, what) =
                if timed { (row.cell(columns.temperature), "temperature") } else { (text.trim(), "time") };
            unread += 1;
            let fix = "name the right columns with --time-column and --temperature-column";
            first_unread.get_or_insert_with(|| row.error(format!("`{}` is not a {what}", excerpt(cell)), fix));
        }
        if entries.len() == MOST_ROWS {
            return Err(row.error(format!("the log has more than {MOST_ROWS} rows"), "keep one reading in ten"));
        } else if timed {
            let volts = columns.supply.and_then(|(column, unit)| Some(reading(row.cell(column))? * unit));
            entries.push(Entry { row: number, time, degrees, volts: volts.filter(|volts| volts.abs() < 1e3) });
        }
    }
    match first_unread {
        Some(error) if unread > 9 * entries.iter().filter(|entry| entry.degrees.is_some()).count() => {
            return Err(error);
        }
        Some(Error::Input { place, cause, .. }) => {
            notes.push(format!("Rows of the log were passed over: {unread}. The first is {place}, where {cause}."));
        }
        _ => {}
    }
    Ok((entries, sample))
}

fn in_celsius(
    path: &Path,
    mut readings: Vec<(f64, f64)>,
    columns: &Columns,
    notes: &mut Vec<String>,
) -> Result<Vec<(f64, f64)>> {
    let name = columns.name(columns.temperature);
    // Linux gives thousandths of a degree.
    let thousandths = median(readings.iter().map(|reading| reading.1.abs())) > Some(1_000.0);
    readings.iter_mut().for_each(|reading| reading.1 /= if thousandths { 1e3 } else { 1.0 });
    let hot = readings.iter().filter(|reading| (HOTTEST_UNNAMED..500.0).contains(&reading.1)).count();
    if columns.scale.is_none() && 20 * hot > readings.len() {
        let cause = format!("{name} names no unit, and is too hot for °C");
        return Err(Error::input(path.display(), cause, "give --scale fahrenheit, celsius or kelvin"));
    }
    let scale = columns.scale.unwrap_or(Scale::Celsius);
    let caveat = if columns.scale.is_none() { " (it names no unit: see --scale)" } else { "" };
    let size = if thousandths { "thousandths of a degree " } else { "" };
    notes.push(format!("The temperature is {name} of the log, in {size}{scale:?}{caveat}."));
    Ok(readings.into_iter().map(|(time, reading)| (time, scale.to_celsius(reading))).collect())
}

fn without_glitches(readings: Vec<(f64, f64)>, notes: &mut Vec<String>) -> Vec<(f64, f64)> {
    let is_power_on = |reading: &(f64, f64)| (reading.1 - POWER_ON).abs() < 1e-6;
    let possible: Vec<(f64, f64)> = readings.iter().copied().filter(|reading| POSSIBLE.contains(&reading.1)).collect();
    // A sensor can stay at 85 °C for many readings. It is believed only if the log comes near that by itself.
    let hottest = extent(possible.iter().filter(|reading| !is_power_on(reading)).map(|reading| reading.1));
    let believed = hottest.is_some_and(|[_, hottest]| hottest > POWER_ON - GLITCH);
    let powered: Vec<(f64, f64)> = possible.into_iter().filter(|reading| believed || !is_power_on(reading)).collect();

    let degrees: Vec<f64> = powered.iter().map(|reading| reading.1).collect();
    let limit = GLITCH.max(6.0 * median(degrees.windows(2).map(|pair| (pair[1] - pair[0]).abs())).unwrap_or_default());
    // The ends of a steep log stand apart from the median too, but a glitch also jumps.
    let jumps = |index: usize| {
        let beside = [index.checked_sub(1), Some(index + 1)].map(|other| degrees.get(other?));
        beside.into_iter().flatten().any(|other| (other - degrees[index]).abs() > limit)
    };
    let heights = spikes(&degrees);
    let sound = (0..powered.len()).filter(|&index| degrees.len() < 5 || heights[index] <= limit || !jumps(index));
    let sound: Vec<(f64, f64)> = sound.map(|index| powered[index]).collect();
    if sound.len() < readings.len() {
        notes.push(format!(
            "Glitches in the log, such as a DS18B20's 85 °C, were left out: {}.",
            readings.len() - sound.len()
        ));
    }
    sound
}
