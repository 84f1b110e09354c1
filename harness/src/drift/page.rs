//! `drift.html`: drift against time, against temperature and against the supply.

use std::path::{Path, PathBuf};

use keyrig_core::error::Result;
use keyrig_core::stats::extent;
use keyrig_formats::output;
use plotters::style::RGBColor;
use serde::Serialize;

use super::findings::DriftAnalysis;
use super::gaps::Unseen;
use super::model::{Model, Point};
use super::observations::Observations;
use super::words;
use crate::report::chart::{Chart, FULL_WIDTH, Figure, colour};
use crate::report::page;

pub const PAGE_FILE: &str = "drift.html";
const DRIFT_AXIS: &str = "ppm slow";

#[derive(Serialize)]
struct Contents<'a> {
    name: &'a str,
    simulated: bool,
    summary: &'a [String],
    notes: &'a [String],
    facts: Vec<(&'static str, String)>,
    figures: Vec<Figure>,
}

/// The page that belongs beside a journal: `drift.html` for `soak.jsonl`, `drift-2.html` for `soak-2.jsonl`.
pub fn beside(journal: &Path) -> PathBuf {
    let stem = journal.file_stem().unwrap_or_default().to_string_lossy();
    journal.with_file_name(format!("drift{}.html", stem.strip_prefix("soak").unwrap_or(&format!("-{stem}"))))
}

pub fn write(path: &Path, seen: &Observations, analysis: &DriftAnalysis) -> Result<()> {
    let found = &analysis.findings;
    let plots = Plots { seen, analysis, time_unit: keyrig_core::text::time_unit(found.duration_s) };
    let model = analysis.model.as_ref();
    let charts = [
        (!analysis.points.is_empty()).then(|| plots.against_time(model)),
        model.filter(|model| model.per_degree.is_some()).map(|model| plots.against_temperature(model)),
        (!seen.temperature.is_empty()).then(|| plots.temperature()),
        model.filter(|model| model.per_volt.is_some()).map(|model| plots.against_supply(model)),
        model.map(|model| plots.residuals(model)),
        analysis.gauge.clock.as_ref().map(|clock| {
            plots.over_time("The analyzer's own clock", "ppm fast").line(
                "",
                colour::GREY,
                plots.timed(clock.readings().map(|(time, ppm)| (time, (ppm * 10.0).round() / 10.0))),
            )
        }),
    ];
    let contents = Contents {
        name: &seen.name,
        simulated: found.simulated,
        summary: &found.summary,
        notes: &found.notes,
        facts: words::facts(found),
        figures: charts.into_iter().flatten().map(Chart::figure).collect(),
    };
    output::write(path, page::render(PAGE_FILE, include_str!("drift.html"), &contents)?)
}

struct Plots<'a> {
    seen: &'a Observations,
    analysis: &'a DriftAnalysis,
    time_unit: (f64, &'static str),
}

impl Plots<'_> {
    fn over_time(&self, title: &str, axis: &str) -> Chart {
        // Marking both ends gives every plot one axis, and shows a keyer that fell silent.
        let chart = Chart::new(title, &format!("time ({})", self.time_unit.1), axis).size(FULL_WIDTH, 220);
        let chart = self.seen.gaps.iter().fold(chart, |chart, gap| {
            let span = [gap.from_s, gap.to_s].map(|time| time / self.time_unit.0);
            match gap.unseen {
                Unseen::Keyer => chart.shade("gap: not watched", colour::INK, span),
                Unseen::Temperature => chart.shade("gap: no temperature", colour::RED, span),
            }
        });
        self.seen.span_s.iter().fold(chart, |chart, end| chart.marker("", end / self.time_unit.0))
    }

    /// Adds a line through time that is lifted over each gap.
    fn line(&self, chart: Chart, name: &str, colour: RGBColor, readings: impl Iterator<Item = (f64, f64)>) -> Chart {
        let mut breaks: Vec<f64> = self.seen.gaps.iter().map(|gap| gap.from_s.midpoint(gap.to_s)).collect();
        breaks.sort_by(f64::total_cmp);
        let breaks_before = |&(time, _): &(f64, f64)| breaks.partition_point(|&middle| middle < time);
        let readings: Vec<(f64, f64)> = readings.collect();
        let parts = readings.chunk_by(|one, next| breaks_before(one) == breaks_before(next));
        parts.fold(chart, |chart, part| chart.line(name, colour, self.timed(part.iter().copied())))
    }

    fn timed(&self, readings: impl Iterator<Item = (f64, f64)>) -> impl Iterator<Item = (f64, f64)> {
        let ([start, end], unit) = (self.seen.span_s, self.time_unit.0);
        readings.filter(move |(time, _)| (start..=end).contains(time)).map(move |(time, value)| (time / unit, value))
    }

    /// The points that the model can speak of.
    fn logged(&self) -> impl Iterator<Item = &Point> {
        self.analysis.points.iter().filter(|point| self.seen.is_logged(point.at_s))
    }

    fn board(&self, point: &Point) -> f64 {
        self.analysis.board.mean(point.at_s, point.keyed_s)
    }

    /// Adds the limits, unless they are so far off that they would flatten the plot.
    fn with_limits(&self, chart: Chart) -> Chart {
        let drifts = self.analysis.points.iter().map(|point| self.analysis.drift(point.ppm));
        let [low, high] = extent(drifts).unwrap_or_default();
        let within = self.seen.target.within.fraction();
        let limits = [within, -within].map(|speed| 1e6 * (1.0 / (1.0 + speed) - 1.0));
        let near = limits.into_iter().filter(|limit| (2.0 * low - high..=2.0 * high - low).contains(limit));
        near.fold(chart, Chart::limit)
    }

    fn against_time(&self, model: Option<&Model>) -> Chart {
        let analysis = self.analysis;
        let measured = analysis.points.iter().map(|point| (point.at_s, analysis.drift(point.ppm)));
        let explaining = model.filter(|model| model.follows_temperature() || analysis.findings.follows_supply);
        let fitted = explaining.into_iter().flat_map(|model| {
            self.logged().map(|point| (point.at_s, analysis.drift(model.expected(point, &analysis.board))))
        });
        let chart = self.over_time("Drift against time", DRIFT_AXIS).size(FULL_WIDTH, 320);
        let chart = self.with_limits(chart.dots("measured", colour::BLUE, self.timed(measured)));
        self.line(chart, "fitted", colour::AMBER, fitted)
            .note(format!("Zero is a unit of {:.4} ms.", 1e3 * analysis.wanted_unit_s))
    }

    fn against_temperature(&self, model: &Model) -> Chart {
        let analysis = self.analysis;
        let own = |point: &Point| analysis.drift(point.ppm - model.supply_effect(point));
        let [low, high] = model.degrees.unwrap_or_default();
        let curve = (0..=100).map(|step| low + (high - low) * f64::from(step) / 100.0);
        let by_air = self.logged().filter(|_| model.lag_s.is_some());
        let by_air = by_air.map(|point| (self.seen.temperature.mean(point.at_s, point.keyed_s), own(point)));
        let chart = Chart::new("Drift against temperature", "°C", DRIFT_AXIS)
            .size(FULL_WIDTH, 360)
            .dots("by the thermometer", colour::GRID, by_air)
            .dots(
                if model.lag_s.is_some() { "after the thermal lag" } else { "measured" },
                colour::BLUE,
                self.logged().map(|point| (self.board(point), own(point))),
            )
            .line("fitted", colour::AMBER, curve.map(|degrees| (degrees, analysis.drift(model.at(degrees)))));
        let note = model.per_volt.map(|_| format!("Brought to a supply of {:.2} V.", model.usual_volts));
        self.with_limits(chart).note(note.unwrap_or_default())
    }

    fn against_supply(&self, model: &Model) -> Chart {
        let left = |point: &Point| point.ppm - model.expected(point, &self.analysis.board);
        let measured = self.logged().filter_map(|point| Some((point.volts?, model.supply_effect(point) + left(point))));
        let per_volt = model.per_volt.map_or(0.0, |found| found.value);
        let ends = model.volts.unwrap_or_default().map(|volts| (volts, per_volt * (volts - model.usual_volts)));
        Chart::new("Drift against the supply", "V", DRIFT_AXIS)
            .line("fitted", colour::AMBER, ends)
            .dots("measured", colour::BLUE, measured)
            .note("With the effect of temperature taken out.")
    }

    fn temperature(&self) -> Chart {
        let board = self.analysis.board.readings().filter(|_| self.analysis.findings.lag_s.is_some());
        let chart = self.over_time("Temperature", "°C");
        let chart = self.line(chart, "thermometer", colour::RED, self.seen.temperature.readings());
        self.line(chart, "after the thermal lag", colour::BLUE, board)
    }

    fn residuals(&self, model: &Model) -> Chart {
        let left = self.logged().map(|point| (point.at_s, point.ppm - model.expected(point, &self.analysis.board)));
        self.over_time("What is left unexplained", DRIFT_AXIS).dots("", colour::GREY, self.timed(left))
    }
}
