//! The charts of a whole run: element lengths against their limits, and timing against voltage.

use keyrig_core::kind::Kind;
use keyrig_core::record::family;
use keyrig_core::record::{Check, Evidence, Outcome, Record, TestRecord};

use super::chart::{Chart, FULL_WIDTH, Figure, Point, colour};
use super::wording::{counted, label};

const MOST_VOLTAGE_CHARTS: usize = 12;
/// The share of each kind's column that is left empty on either side.
const GUTTER: f64 = 0.06;

/// Every judged mark and gap, as its distance from the middle of its limits.
pub fn elements(tests: &[&Evidence]) -> Option<Figure> {
    let mut chart = Chart::new("", "", "Off the ideal length (%)").size(FULL_WIDTH, 280);
    let (mut inside, mut outside, mut names) = (Vec::new(), Vec::new(), Vec::new());
    // Only an analysis is abridged, and it has one test.
    let abridged = tests.iter().find_map(|test| test.abridged.as_ref());
    for (column, kind) in Kind::TIMED.into_iter().enumerate() {
        let mut lengths = Vec::new();
        for (evidence, [least, most]) in tests.iter().filter_map(|test| Some((test, test.limits?[kind]))) {
            let off = |units: f64| 200.0 * units / (least + most) - 100.0;
            let drawn = abridged.map_or(&evidence.stretches, |abridged| &abridged.extremes);
            let of_kind = drawn.iter().filter(|stretch| stretch.kind == kind);
            lengths.extend(of_kind.map(|stretch| (off(stretch.units), off(most))));
        }
        let x = |place: f64| column as f64 + GUTTER + (1.0 - 2.0 * GUTTER) * place / lengths.len() as f64;
        let (mut band, mut place) = (Vec::new(), 0.0);
        for alike in lengths.chunk_by(|a, b| (a.1 - b.1).abs() < 1e-6) {
            let (from, allowed) = (place, alike[0].1);
            for &(off, _) in alike {
                if off.abs() <= allowed { &mut inside } else { &mut outside }.push((x(place + 0.5), off));
                place += 1.0;
            }
            band.extend([from, place].map(|place| (x(place), -allowed, allowed)));
        }
        chart = chart.band("allowed", colour::GREEN, band);
        let count = abridged.map_or(lengths.len(), |abridged| abridged.counts[kind]);
        names.push(format!("{} ({count})", label(kind.name())));
    }
    let (count, wrong, drawn) = match abridged {
        Some(abridged) => {
            let count = Kind::TIMED.iter().map(|&kind| abridged.counts[kind]).sum();
            (count, abridged.outside, " The dots are the shortest and the longest of each batch.")
        }
        None => (inside.len() + outside.len(), outside.len(), ""),
    };
    let note = format!("{}, each kind in the order sent; {wrong} outside.{drawn}", counted(count, "length"));
    let chart = chart.dots("within limits", colour::BLUE, inside).dots("outside", colour::RED, outside);
    (count > 0).then(|| chart.columns(names).note(note).figure())
}

/// A check with two limits, made at a known voltage.
struct Sample<'a> {
    test: &'a TestRecord,
    check: &'a Check,
    volts: f64,
    value: f64,
    limits: [f64; 2],
}

impl Sample<'_> {
    /// Whether the two differ in nothing but the voltage.
    fn is_sweep_with(&self, other: &Self) -> bool {
        let (ours, theirs) = (&self.test.conditions, &other.test.conditions);
        (&self.check.name, &self.test.name, ours.wpm, &ours.variant)
            == (&other.check.name, &other.test.name, theirs.wpm, &theirs.variant)
    }
}

/// A chart for each measurement that was repeated at several voltages, those with a failure first.
pub fn against_voltage(record: &Record) -> Vec<Figure> {
    let samples = record.checks().filter_map(|(test, check)| {
        let limits = [check.min?, check.max?];
        let sample = Sample { test, check, volts: test.conditions.volts?.0, value: check.value?, limits };
        (limits[0] < limits[1]).then_some(sample)
    });
    let families =
        grouped(samples, |a, b| (family(&a.check.name), &a.check.unit) == (family(&b.check.name), &b.check.unit));
    let mut swept: Vec<Vec<Vec<Sample>>> = (families.into_iter())
        .map(|samples| {
            let mut sweeps = grouped(samples.into_iter(), Sample::is_sweep_with);
            sweeps.retain(|sweep| sweep.iter().any(|sample| sample.volts != sweep[0].volts));
            sweeps.iter_mut().for_each(|sweep| sweep.sort_by(|a, b| a.volts.total_cmp(&b.volts)));
            sweeps
        })
        .filter(|sweeps| !sweeps.is_empty())
        .collect();
    swept.sort_by_key(|sweeps| sweeps.iter().flatten().all(|sample| sample.check.outcome == Outcome::Pass));
    swept.iter().take(MOST_VOLTAGE_CHARTS).map(|sweeps| voltage_chart(sweeps)).collect()
}

fn voltage_chart(sweeps: &[Vec<Sample>]) -> Figure {
    let (first, all) = (&sweeps[0][0], || sweeps.iter().flatten());
    // Sweeps with different limits, such as those at two speeds, can share only a relative axis.
    let relative = all().any(|it| it.limits != first.limits) && all().all(|it| it.limits[0] > 0.0);
    let y = |sample: &Sample, value: f64| {
        if relative { 200.0 * value / (sample.limits[0] + sample.limits[1]) - 100.0 } else { value }
    };
    let unit = if relative { "% off the ideal" } else { &first.check.unit };
    let mut chart = Chart::new(&label(family(&first.check.name)), "Supply (V)", unit).size(320, 180);
    let mut bands = Vec::new();
    for sweep in sweeps {
        let band: Vec<_> = sweep.iter().map(|it| (it.volts, y(it, it.limits[0]), y(it, it.limits[1]))).collect();
        let rounded: Vec<_> = band.iter().map(|&(volts, _, most)| (volts, (most * 100.0).round())).collect();
        if !bands.contains(&rounded) {
            bands.push(rounded);
            chart = chart.band("", colour::GREEN, band);
        }
    }
    for sweep in sweeps {
        let medians = sweep.iter().map(|it| (it.volts, y(it, it.check.typical.unwrap_or(it.value))));
        chart = chart.line("", colour::BLUE, medians);
    }
    let worst = |outcome| -> Vec<Point> {
        all().filter(|it| it.check.outcome == outcome).map(|it| (it.volts, y(it, it.value))).collect()
    };
    (chart.dots("", colour::BLUE, worst(Outcome::Pass)))
        .dots("", colour::AMBER, worst(Outcome::Inconclusive))
        .dots("", colour::RED, worst(Outcome::Fail))
        .figure()
}

/// Groups in the order in which they are first met.
pub fn grouped<T>(items: impl Iterator<Item = T>, alike: impl Fn(&T, &T) -> bool) -> Vec<Vec<T>> {
    let mut groups: Vec<Vec<T>> = Vec::new();
    for item in items {
        match groups.iter_mut().find(|group| alike(&group[0], &item)) {
            Some(group) => group.push(item),
            None => groups.push(vec![item]),
        }
    }
    groups
}
