//! Reading the rows. A column of nothing but 0 and 1 is logic; any other is analog, and takes a second pass.

use std::path::Path;

use keyrig_core::error::{Error, Result};
use keyrig_core::trace::{Channel, Trace};
use keyrig_core::units::Nanos;

use super::clock::Clock;
use super::layout::{Layout, level_word};
use crate::capture::analog::Survey;
use crate::capture::gaps::Gaps;
use crate::capture::scan::time_of;
use crate::capture::{ReadOptions, grid, limits};
use crate::input::{Row, Table, excerpt};

#[derive(Default)]
struct Column {
    /// `None` once a value other than 0 or 1 has come.
    logic: Option<Channel>,
    survey: Survey,
    known: bool,
    /// When the present run of `X` began.
    missing_since: Option<Nanos>,
    gaps: Gaps,
}

impl Column {
    fn new(name: &str) -> Self {
        Self { logic: Some(Channel::new(name, false)), ..Self::default() }
    }

    /// Takes the next value, which is NaN where there is no data. True if it makes an edge.
    fn add(&mut self, time: Nanos, value: f32) -> bool {
        self.survey.add(value);
        if value.is_nan() {
            self.missing_since.get_or_insert(time);
            return false;
        }
        self.logic.take_if(|_| value != 0.0 && value != 1.0);
        let Some(channel) = &mut self.logic else { return false };
        let missing_since = self.missing_since.take();
        if !std::mem::replace(&mut self.known, true) {
            channel.initial = value == 1.0;
            return false;
        }
        let changed = channel.last_level() != (value == 1.0);
        if let Some(since) = missing_since {
            self.gaps.add(since, time, changed);
        }
        channel.set(time, value == 1.0);
        changed
    }
}

/// How the rows are spaced, which tells a log of samples from a list of changes.
#[derive(Default)]
struct Spacing {
    rows: usize,
    changes: usize,
    longest_before_change: Nanos,
}

pub fn read(path: &Path, options: &ReadOptions) -> Result<Trace> {
    let layout = Layout::of(path, &mut Table::open(path)?)?;
    limits::check_channels(path, layout.channels.len())?;
    let mut columns: Vec<Column> = layout.channels.iter().map(|(_, name)| Column::new(name)).collect();
    let mut trace = Trace::with_resolution(Nanos(1));
    let (mut spacing, mut edges) = (Spacing::default(), 0);

    let clock = each_row(path, &layout, options, |time, values| {
        if spacing.rows == 0 {
            (trace.start, trace.end) = (time, time);
        }
        let edges_before = edges;
        for (column, &value) in columns.iter_mut().zip(values) {
            edges += usize::from(column.add(time, value));
        }
        spacing.rows += 1;
        if edges > edges_before {
            spacing.changes += 1;
            spacing.longest_before_change = spacing.longest_before_change.max(time - trace.end);
        }
        trace.end = time;
        limits::check_edges(path, edges)
    })?;

    trace.samplerate = clock.rate().or(options.samplerate).or(layout.samplerate);
    trace.resolution = resolution(&trace, &clock, &spacing).max(Nanos(1));
    if let Some(rate) = clock.rate() {
        trace.end = time_of((trace.end.as_secs() * rate.0 + 1.0).round() as i64, rate);
    }
    add_channels(path, &layout, options, columns, &mut trace)?;
    if trace.samplerate.is_none() {
        trace.resolution = trace.resolution.max(grid::sample_period(&trace));
    }
    let left_out =
        |(_, name): &(_, String)| format!("the column `{}` holds no levels, and was left out", excerpt(name));
    trace.notes.extend(layout.remarks.iter().map(left_out));
    if let Some(stamp) = layout.stamp {
        stamp.apply(path, &mut trace, Nanos::micros(1))?;
    }
    Ok(trace)
}

fn resolution(trace: &Trace, clock: &Clock, spacing: &Spacing) -> Nanos {
    if let Some(rate) = clock.rate() {
        return rate.period();
    }
    let printed = clock.last_digit().max(trace.samplerate.map_or(Nanos::ZERO, |rate| rate.period()));
    // Where most rows change nothing they are samples, and an edge lies anywhere between two of them.
    if spacing.changes * 2 < spacing.rows { printed.max(spacing.longest_before_change) } else { printed }
}

fn add_channels(
    path: &Path,
    layout: &Layout,
    options: &ReadOptions,
    columns: Vec<Column>,
    trace: &mut Trace,
) -> Result<()> {
    let slicer = |(column, (_, name)): (&Column, &(_, String))| {
        column.logic.is_none().then(|| column.survey.slicer(name, options))
    };
    let mut slicers: Vec<_> = columns.iter().zip(&layout.channels).map(slicer).collect();
    if slicers.iter().any(Option::is_some) {
        each_row(path, layout, options, |time, values| {
            for (slicer, &value) in slicers.iter_mut().zip(values) {
                slicer.iter_mut().for_each(|slicer| slicer.add(time, value));
            }
            limits::check_edges(path, slicers.iter().flatten().map(|slicer| slicer.edges()).sum())
        })?;
    }
    for (column, slicer) in columns.into_iter().zip(slicers) {
        match slicer {
            Some(slicer) => slicer.finish(trace),
            None => trace.channels.extend(column.logic),
        }
        column.gaps.finish(trace);
    }
    Ok(())
}

/// Hands over the time and the channels' values of each row.
fn each_row(
    path: &Path,
    layout: &Layout,
    options: &ReadOptions,
    mut take: impl FnMut(Nanos, &[f32]) -> Result<()>,
) -> Result<Clock> {
    let mut table = Table::open(path)?;
    if layout.skip_first_row {
        table.next_row()?;
    }
    let mut clock = None;
    let mut values = vec![0.0; layout.channels.len()];
    while let Some(row) = table.next_row()? {
        if is_sigrok_chatter(row) {
            continue;
        }
        if row.width() > layout.width {
            let cause = format!("the row has {} cells, but the table has {} columns", row.width(), layout.width);
            return Err(row.error(cause, "with decimal commas, put `;` between the cells"));
        }
        for (value, (column, _)) in values.iter_mut().zip(&layout.channels) {
            *value = match (row.cell(*column), level_word(row.cell(*column))) {
                (_, Some(level)) => level,
                // Elsewhere an empty cell is a row that was cut short.
                ("", _) if layout.may_have_empty_cells => f32::NAN,
                _ => row.number(*column)? as f32,
            };
        }
        let clock = match &mut clock {
            Some(clock) => clock,
            None => clock.insert(Clock::new(path, layout, options, row)?),
        };
        take(clock.time(row)?, &values)?;
    }
    clock.ok_or_else(|| Error::input(path.display(), "has a header but no rows", "export the capture again"))
}

/// sigrok-cli prints lines such as `A0: 3.3000 V DC` among the rows.
fn is_sigrok_chatter(row: &Row) -> bool {
    row.width() == 1 && row.cell(0).contains(": ")
}
