//! Each measurement over a series of like runs, and the first run where it moved.

use std::collections::HashMap;

use keyrig_core::record::{Job, Outcome};
use rayon::prelude::*;

use super::compare::{THRESHOLD, allowance, is_bound};
use super::digest::{Measurement, Reading};
use super::{History, Run, Tally, UnitId};
use crate::report::chart::Extent;

/// A new unit is held against the first units, once there are enough to know how units differ.
const FEWEST_PEERS: usize = 5;
const MOST_PEERS: usize = 20;
/// A new unit has moved when it is this many times their spread from their median.
const PEER_SPREADS: f64 = 3.0;
/// So many new units in a row, or the latest, must differ: one bad unit must not hide a later change in them all.
const LASTING: usize = 3;

/// Runs of one plan on one preset, all real or all on one simulated bench. Those judged again are left out.
pub struct Series<'a> {
    pub title: String,
    pub simulated: bool,
    pub runs: Vec<&'a Run>,
    pub tally: Tally,
    pub trends: Vec<Trend<'a>>,
    /// For each run, the number of its unit in the order first seen. Runs with no serial count as one unit.
    pub units: Vec<u32>,
}

pub struct Trend<'a> {
    pub measurement: &'a Measurement,
    /// A run's place in the series and what it measured, in time order.
    pub points: Vec<(usize, &'a Reading)>,
    pub moved: Option<Move>,
}

/// The first run in which a measurement differed from where it began.
#[derive(Debug, Clone, Copy)]
pub struct Move {
    pub run: usize,
    pub from: f64,
    pub to: f64,
}

impl History {
    /// The series with the latest run comes first.
    pub fn series(&self) -> Vec<Series<'_>> {
        let mut groups: HashMap<_, Vec<&Run>> = HashMap::new();
        for run in self.runs.iter().filter(|run| !run.rejudged) {
            let bench = run.bench.as_ref().filter(|_| run.simulated);
            groups.entry((run.job == Job::Run, &run.plan, &run.preset, run.simulated, bench)).or_default().push(run);
        }
        let mut series: Vec<_> = groups.into_par_iter().map(|(_, runs)| Series::of(runs, &self.measurements)).collect();
        series.sort_by_key(|series| std::cmp::Reverse(series.runs.last().map(|run| (run.started, &run.folder))));
        series
    }
}

impl<'a> Series<'a> {
    fn of(runs: Vec<&'a Run>, measurements: &'a [Measurement]) -> Self {
        let mut serials = HashMap::new();
        let numbered = runs.iter().map(|run| {
            let next = serials.len() as u32;
            *serials.entry(UnitId::of_run(&run.serial)).or_insert(next)
        });
        let units: Vec<u32> = numbered.collect();
        let (mut places, mut trends) = (vec![None; measurements.len()], Vec::new());
        for (index, run) in runs.iter().enumerate() {
            for reading in &run.readings {
                let place = *places[reading.measurement as usize].get_or_insert(trends.len());
                if place == trends.len() {
                    let measurement = &measurements[reading.measurement as usize];
                    trends.push(Trend { measurement, points: Vec::with_capacity(runs.len() - index), moved: None });
                }
                trends[place].points.push((index, reading));
            }
        }
        trends.par_iter_mut().for_each(|trend| trend.moved = first_move(&trend.points, &runs, &units, serials.len()));
        let first = runs[0];
        let preset = first.preset.as_ref().filter(|preset| !preset.is_empty()).map(|preset| format!(", {preset}"));
        let bench = first.bench.as_ref().filter(|_| first.simulated).map(|bench| format!(", on {bench}"));
        let title = format!("{}{}{}", first.plan, preset.unwrap_or_default(), bench.unwrap_or_default());
        Self { title, simulated: first.simulated, tally: Tally::of(&runs), runs, trends, units }
    }
}

impl Trend<'_> {
    pub fn failures(&self) -> usize {
        self.points.iter().filter(|(_, reading)| reading.outcome == Outcome::Fail).count()
    }
}

/// A unit is held against its own first run, so that slow creep shows; a new one against the first units.
fn first_move(points: &[(usize, &Reading)], runs: &[&Run], units: &[u32], unit_count: usize) -> Option<Move> {
    let mut firsts: Vec<Option<&Reading>> = vec![None; unit_count];
    let (mut peers, mut spread): (Vec<&Reading>, _) = (Vec::new(), Extent::NONE);
    let mut streak = Vec::new();
    for &(run, reading) in points.iter().filter(|(_, reading)| reading.figure.is_finite()) {
        let moved_from = |from: &Reading, scatter: f64| {
            let uncertainty = f64::from(from.uncertainty + reading.uncertainty);
            let allowed = scatter + allowance(from.figure, from.limits(), uncertainty, THRESHOLD);
            let differs = match is_bound(from.limits(), uncertainty) {
                true => reading.outcome != from.outcome,
                false => (reading.figure - from.figure).abs() > allowed,
            };
            differs.then_some(Move { run, from: from.figure, to: reading.figure })
        };
        let first = &mut firsts[units[run] as usize];
        if let Some(first) = first {
            match moved_from(first, 0.0) {
                None => continue,
                moved => return moved,
            }
        }
        let scatter = PEER_SPREADS * (spread.most - spread.least);
        match (peers.len() >= FEWEST_PEERS).then(|| moved_from(peers[peers.len() / 2], scatter)).flatten() {
            Some(moved) => streak.push(moved),
            None => streak.clear(),
        }
        if streak.len() == LASTING {
            break;
        }
        // Among many units, one that failed is mended before it is seen again, and is no yardstick.
        if unit_count == 1 || runs[run].verdict != Outcome::Fail {
            *first = Some(reading);
            if peers.len() < MOST_PEERS && streak.is_empty() {
                peers.insert(peers.partition_point(|peer| peer.figure < reading.figure), reading);
                spread = spread.with(reading.figure);
            }
        }
    }
    streak.first().copied()
}
