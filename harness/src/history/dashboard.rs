//! The static dashboard: yield, and every measurement over time and over units.

use std::fmt::Write;
use std::path::{Component, Path, PathBuf};

use jiff::Timestamp;
use keyrig_core::error::Result;
use keyrig_core::record::Outcome;
use keyrig_core::record::family;
use keyrig_formats::output;
use rayon::prelude::*;
use serde::Serialize;

use super::filter::matches;
use super::scan::Damage;
use super::trend::Trend;
use super::{History, Run, Series, Tally};
use crate::report::chart::{Chart, Extent, Figure, colour};
use crate::report::wording::{self, counted, label, limits_in_words, short, with_unit};
use crate::report::{REPORT_FILE, page};

/// Full charts in one series. Every other measurement has small ones in the table.
const MOST_CHARTED: usize = 8;
const MOST_CHOSEN: usize = 60;
const LATEST_RUNS: usize = 50;
/// Older series have their yield and their table of runs, but no trends.
const MOST_SERIES_DRAWN: usize = 12;
const YIELD_STEPS: usize = 50;
/// The size of a small chart, in the units of its path.
const SPARK: (usize, f64) = (48, 24.0);

#[derive(Serialize)]
struct Page<'a> {
    subtitle: String,
    simulated: bool,
    damaged: &'a [Damage],
    sections: Vec<Section<'a>>,
}

#[derive(Serialize)]
struct Section<'a> {
    title: &'a str,
    simulated: bool,
    tally: &'a Tally,
    pass_rate: Option<Figure>,
    /// Over time, and over units where there are several.
    charts: Vec<Figure>,
    moves: Vec<Moved>,
    rows: Vec<Row<'a>>,
    /// Counts of faults that were zero in every run.
    always_zero: usize,
    several_units: bool,
    latest: Vec<Listed<'a>>,
}

/// A run, and the measurements that first moved in it.
#[derive(Serialize)]
struct Moved {
    run: Link,
    changes: Vec<String>,
}

#[derive(Serialize)]
struct Link {
    text: String,
    href: String,
}

#[derive(Serialize)]
struct Row<'a> {
    test: &'a str,
    check: String,
    latest: String,
    limits: String,
    failures: usize,
    moved: Option<Link>,
    sparks: Vec<Spark>,
}

/// SVG paths.
#[derive(Serialize)]
struct Spark {
    values: String,
    limits: String,
}

#[derive(Serialize)]
struct Listed<'a> {
    link: Link,
    run: &'a Run,
}

/// Writes the page. `chosen` is a pattern for the checks that get full charts.
pub fn write(path: &Path, history: &History, series: &[Series], chosen: Option<&str>) -> Result<()> {
    let here = plain(path.parent().unwrap_or(Path::new("")));
    let sections = series.par_iter().enumerate();
    let sections = sections.map(|(index, series)| Section::of(series, &here, chosen, index < MOST_SERIES_DRAWN));
    let span = history.runs.first().zip(history.runs.last());
    let span =
        span.map(|(first, last)| format!(", {} to {}", wording::date(first.started), wording::date(last.started)));
    let filtered =
        if history.runs.len() < history.found { format!(" chosen from {}", history.found) } else { "".into() };
    let page = Page {
        subtitle: format!("{}{filtered}{}", counted(history.runs.len(), "run"), span.unwrap_or_default()),
        simulated: !series.is_empty() && series.iter().all(|series| series.simulated),
        damaged: &history.damaged,
        sections: sections.collect(),
    };
    output::write(path, page::render("history.html", include_str!("dashboard.html"), &page)?)
}

impl<'a> Section<'a> {
    fn of(series: &'a Series, here: &Path, chosen: Option<&str>, drawn: bool) -> Self {
        let link = |run: usize| Link::to(series.runs[run], here);
        let several_units = series.units.iter().any(|&unit| unit > 0);
        let trends = if drawn && series.runs.len() > 1 { &series.trends[..] } else { &[] };
        let is_zero = |trend: &&Trend| {
            trend.points.iter().all(|(_, it)| it.figure == 0.0 && it.uncertainty == 0.0 && it.outcome == Outcome::Pass)
        };
        let (zeros, trends): (Vec<&Trend>, Vec<&Trend>) = trends.par_iter().partition(is_zero);
        let rows = trends.par_iter().map(|trend| {
            let (_, latest) = trend.points[trend.points.len() - 1];
            let over_units = several_units.then(|| Spark::of(trend, |run| series.units[run] as usize));
            Row {
                test: &trend.measurement.test,
                check: label(&trend.measurement.check),
                latest: figure_in_words(latest.figure, trend),
                limits: limits_in_words(latest.limits()),
                failures: trend.failures(),
                moved: trend.moved.map(|moved| link(moved.run)),
                sparks: [Some(Spark::of(trend, |run| run)), over_units].into_iter().flatten().collect(),
            }
        });
        let mut moves: Vec<_> = trends.iter().filter_map(|trend| Some((trend.moved?, trend))).collect();
        moves.sort_by_key(|(moved, _)| moved.run);
        let moves = moves.chunk_by(|a, b| a.0.run == b.0.run).map(|together| {
            let changes = together.iter().map(|(moved, trend)| {
                format!("{}: {} to {}", title(trend), short(moved.from), figure_in_words(moved.to, trend))
            });
            Moved { run: link(together[0].0.run), changes: changes.collect() }
        });
        let charted = charted(&trends, chosen);
        let latest = (0..series.runs.len()).rev().take(LATEST_RUNS);
        Self {
            title: &series.title,
            simulated: series.simulated,
            tally: &series.tally,
            pass_rate: drawn.then(|| pass_rate(&series.runs)).flatten(),
            charts: charted.par_iter().flat_map_iter(|trend| charts(series, trend, several_units)).collect(),
            moves: moves.collect(),
            rows: rows.collect(),
            always_zero: zeros.len(),
            several_units,
            latest: latest.map(|run| Listed { link: link(run), run: series.runs[run] }).collect(),
        }
    }
}

fn title(trend: &Trend) -> String {
    format!("{} in {}", label(&trend.measurement.check), trend.measurement.test)
}

fn figure_in_words(figure: f64, trend: &Trend) -> String {
    if figure.is_finite() { with_unit(short(figure), &trend.measurement.unit) } else { "no value".to_owned() }
}

/// Those that were asked for, or else one of each name: first those that moved, then those that failed.
fn charted<'a, 'b>(trends: &[&'a Trend<'b>], chosen: Option<&str>) -> Vec<&'a Trend<'b>> {
    let mut trends = trends.to_vec();
    if let Some(pattern) = chosen {
        trends.retain(|trend| matches(pattern, family(&trend.measurement.check)));
        trends.truncate(MOST_CHOSEN);
        return trends;
    }
    let is_count = |trend: &Trend| trend.points[0].1.uncertainty == 0.0;
    trends.sort_by_cached_key(|it| {
        (is_count(it), it.moved.is_none(), it.failures() == 0, it.measurement.check != "speed")
    });
    let mut names = std::collections::HashSet::new();
    trends.into_iter().filter(|trend| names.insert(family(&trend.measurement.check))).take(MOST_CHARTED).collect()
}

fn charts(series: &Series, trend: &Trend, several_units: bool) -> Vec<Figure> {
    let (_, latest) = trend.points[trend.points.len() - 1];
    let draw = |chart: Chart, x: &dyn Fn(usize) -> f64| {
        let of = |failed: bool| {
            let points = trend.points.iter().filter(move |(_, it)| (it.outcome == Outcome::Fail) == failed);
            points.map(|&(run, reading)| (x(run), reading.figure))
        };
        let chart = [latest.limits().min, latest.limits().max].into_iter().flatten().fold(chart, Chart::limit);
        let chart = chart.size(490, 210).dots("", colour::BLUE, of(false)).dots("failed", colour::RED, of(true));
        chart.marker("first moved", trend.moved.map_or(f64::NAN, |moved| x(moved.run))).figure()
    };
    let unit = &trend.measurement.unit;
    let time = TimeAxis::of(&series.runs);
    let mut charts = vec![draw(time.chart(&title(trend), unit), &|run| time.place(series.runs[run]))];
    if several_units {
        let mut serials = Vec::new();
        for (run, &unit) in series.runs.iter().zip(&series.units) {
            if unit as usize == serials.len() {
                serials.push(wording::clipped(run.serial.as_deref().unwrap_or("none"), 14));
            }
        }
        let serial = move |at: f64| serials.get(at as usize).filter(|_| at >= 0.0 && at.fract() == 0.0).cloned();
        let chart = Chart::new("Over units", "Units, in the order first tested", unit);
        charts.push(draw(chart.x_text(move |at| serial(at).unwrap_or_default()), &|run| series.units[run].into()));
    }
    charts
}

fn pass_rate(runs: &[&Run]) -> Option<Figure> {
    let decided: Vec<_> = runs.iter().filter(|run| matches!(run.verdict, Outcome::Pass | Outcome::Fail)).collect();
    let (step, time) = (decided.len().div_ceil(YIELD_STEPS).max(5), TimeAxis::of(runs));
    let rates: Vec<_> = (decided.rchunks(step).rev())
        .map(|runs| {
            let passed = runs.iter().filter(|run| run.verdict == Outcome::Pass).count();
            (time.place(runs[runs.len() - 1]), 100.0 * passed as f64 / runs.len() as f64)
        })
        .collect();
    let chart = time.chart(&format!("Runs that passed, {step} at a time"), "%").size(490, 210);
    (rates.len() > 1).then(|| chart.line("", colour::GREEN, rates.clone()).dots("", colour::GREEN, rates).figure())
}

/// Counts in days, hours, minutes or seconds, so that ticks at round numbers fall on round times.
#[derive(Clone, Copy)]
struct TimeAxis {
    seconds: f64,
    format: &'static str,
}

impl TimeAxis {
    fn of(runs: &[&Run]) -> Self {
        let span = runs[runs.len() - 1].started.as_second() - runs[0].started.as_second();
        let (seconds, format) = match span {
            ..300 => (1.0, "%H:%M:%S"),
            300..18_000 => (60.0, "%H:%M"),
            18_000..432_000 => (3_600.0, "%b %d %H:%M"),
            _ => (86_400.0, "%Y-%m-%d"),
        };
        Self { seconds, format }
    }

    fn place(self, run: &Run) -> f64 {
        run.started.as_millisecond() as f64 / 1e3 / self.seconds
    }

    fn chart(self, title: &str, unit: &str) -> Chart {
        Chart::new(title, "Time (UTC)", unit).x_text(move |at| {
            let moment = Timestamp::from_second((at * self.seconds).round() as i64);
            moment.map(|moment| moment.strftime(self.format).to_string()).unwrap_or_default()
        })
    }
}

impl Spark {
    /// An upright from the least to the greatest figure in each column, so that no outlier is lost.
    fn of(trend: &Trend, place: impl Fn(usize) -> usize) -> Self {
        let places = trend.points.iter().map(|&(run, _)| place(run)).max().unwrap_or(0).max(1);
        let mut columns = [Extent::NONE; SPARK.0];
        for &(run, reading) in &trend.points {
            let column = &mut columns[place(run) * (SPARK.0 - 1) / places];
            *column = column.with(reading.figure);
        }
        let limits = trend.points[trend.points.len() - 1].1.limits();
        let limits = [limits.min, limits.max].into_iter().flatten();
        let used = || columns.iter().enumerate().filter(|(_, column)| column.least <= column.most);
        let figures = used().flat_map(|(_, column)| [column.least, column.most]);
        let range = figures.chain(limits.clone()).fold(Extent::NONE, Extent::with).padded(0.08);
        let y = |figure: f64| (SPARK.1 * (range.end - figure) / (range.end - range.start)).round();
        let mut spark = Self { values: String::new(), limits: limits.map(|it| format!("M0 {}h150", y(it))).collect() };
        for (index, column) in used() {
            let _ = write!(spark.values, "M{} {}V{}", index * 3 + 4, y(column.most), y(column.least));
        }
        spark
    }
}

impl Link {
    /// The link is relative to the dashboard's folder, so the two can be moved or served together.
    fn to(run: &Run, here: &Path) -> Self {
        let report = plain(&run.folder).join(REPORT_FILE);
        let shared = here.components().zip(report.components()).take_while(|(a, b)| a == b).count();
        let up = here.components().skip(shared).map(|_| Component::ParentDir);
        let relative: PathBuf = up.chain(report.components().skip(shared)).collect();
        let serial = run.serial.as_ref().map(|serial| format!(", {serial}")).unwrap_or_default();
        Self {
            text: format!("{}{serial}", wording::date(run.started)),
            href: page::link(&relative.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")),
        }
    }
}

/// An absolute path without `..`, worked out as a browser does, with no regard to links.
fn plain(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in std::path::absolute(Path::new(".").join(path)).unwrap_or_default().components() {
        if part == Component::ParentDir {
            plain.pop();
        } else {
            plain.push(part);
        }
    }
    plain
}
