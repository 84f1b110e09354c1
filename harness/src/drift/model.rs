//! The unit as a function of temperature and supply: a line, a parabola or an S-curve, with a thermal lag.

use keyrig_core::stats::spikes;

use super::regression::{Estimate, median, scatter};
use super::series::Series;
use super::study::Study;

/// A point this many deviations from its neighbours is an accident.
const OUTLIER: f64 = 8.0;
/// A spike of fewer ppm may be the slip of one sample, and those slips are the very drift.
const LEAST_OUTLIER: f64 = 1_000.0;

/// The unit at one moment.
#[derive(Debug, Clone, Copy)]
pub struct Point {
    pub at_s: f64,
    /// How much Morse it was measured on: its weight.
    pub keyed_s: f64,
    pub ppm: f64,
    /// The most that sampling can have put it out, in ppm.
    pub blur: f64,
    /// Whether every message is rounded alike, so that the blur never averages out.
    pub is_locked: bool,
    pub volts: Option<f64>,
}

/// The factors of 1, T, T² and T³.
#[derive(Debug, Clone, Copy, Default)]
pub struct Curve(pub [f64; 4]);

impl Curve {
    pub fn at(self, degrees: f64) -> f64 {
        self.0.iter().rfold(0.0, |higher, factor| higher * degrees + factor)
    }

    pub fn slope(self, degrees: f64) -> f64 {
        self.0[1] + degrees * (2.0 * self.0[2] + degrees * 3.0 * self.0[3])
    }

    pub fn plus(self, factor: f64, other: Self) -> Self {
        Self(std::array::from_fn(|power| self.0[power] + factor * other.0[power]))
    }
}

/// What explains the points. Everything is in their ppm.
#[derive(Debug, Clone, Default)]
pub struct Model {
    pub degrees: Option<[f64; 2]>,
    pub volts: Option<[f64; 2]>,
    /// The slope of the best straight line.
    pub per_degree: Option<Estimate>,
    /// Only where a parabola fits better.
    pub per_degree_squared: Option<Estimate>,
    /// Whether it takes a cubic, as an AT-cut crystal does.
    pub is_s_curve: bool,
    pub per_volt: Option<Estimate>,
    /// Only where one was detected.
    pub lag_s: Option<Estimate>,
    /// Whether that lag is a plain shift in time, which no heat makes.
    pub is_out_of_step: bool,
    /// Whether temperature and supply moved together, so that `per_degree` holds the effects of both.
    pub confounded: bool,
    /// The supply at which [`Self::at`] holds.
    pub usual_volts: f64,
    /// The standard deviation of what is left, and of the part of that which is slow.
    pub residual: f64,
    pub wander: f64,
    pub outliers: usize,
    pub curve: Curve,
}

impl Model {
    /// `temperature` is empty, or covers every point. None if there are too few points.
    pub fn fit(points: &[Point], temperature: &Series, supply_noise: f64) -> Option<Self> {
        let rough = Study::new(points, temperature, supply_noise).rough_model()?;
        let misses: Vec<f64> = points.iter().map(|point| point.ppm - rough.expected(point, temperature)).collect();
        let usual = median(points.iter().map(|point| point.blur)).max(scatter(&misses));
        let heights = spikes(&misses);
        let limit = LEAST_OUTLIER.max(OUTLIER * usual.max(2.0 * median(heights.iter().copied())));
        let sound = points.iter().zip(heights).filter(|&(_, height)| height <= limit).map(|(point, _)| *point);
        let sound: Vec<Point> = sound.collect();
        Some(Self {
            outliers: points.len() - sound.len(),
            ..Study::new(&sound, temperature, supply_noise).best_model()?
        })
    }

    /// The unit at a board temperature and the usual supply.
    pub fn at(&self, degrees: f64) -> f64 {
        self.curve.at(degrees)
    }

    /// What the supply adds to a point.
    pub fn supply_effect(&self, point: &Point) -> f64 {
        self.per_volt.zip(point.volts).map_or(0.0, |(per_volt, volts)| per_volt.value * (volts - self.usual_volts))
    }

    /// What the model expects of a point, given the board's temperature through time.
    pub fn expected(&self, point: &Point, board: &Series) -> f64 {
        let degrees = if board.is_empty() { 0.0 } else { board.mean(point.at_s, point.keyed_s) };
        self.at(degrees) + self.supply_effect(point)
    }

    /// Where the parabola is flat.
    pub fn turnover(&self) -> f64 {
        -self.curve.0[1] / (2.0 * self.curve.0[2])
    }

    pub fn follows_temperature(&self) -> bool {
        self.per_degree.is_some_and(|slope| slope.detected) || self.per_degree_squared.is_some() || self.is_s_curve
    }
}
