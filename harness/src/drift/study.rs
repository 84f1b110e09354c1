//! Finds the model that the points bear out, and no more.

use std::ops::Range;

use keyrig_core::stats::extent;

use super::model::{Curve, Model, Point};
use super::regression::{Estimate, LeastSquares, MOST_POINTS, mean, median, scatter};
use super::series::Series;

/// A smaller change of temperature or of supply shows nothing.
const LEAST_DEGREES: f64 = 1.0;
const LEAST_VOLTS: f64 = 0.05;
/// No effect is claimed that moves the unit by less than this many ppm in all.
const LEAST_SWING: f64 = 0.5;
/// A parabola must bow by this share of the line's swing to be worth telling of.
const LEAST_BOW: f64 = 0.005;
/// A cubic must twist by this share of the larger of the two.
const LEAST_TWIST: f64 = 0.1;
/// A column is no use if this share of it is noise.
const MOSTLY_NOISE: f64 = 0.2;
/// Temperature and supply cannot be told apart if either has less than this share to itself.
const OWN_SHARE: f64 = 0.002;
/// Among fewer bins than this, each one counts.
const BINS_TO_A_STRAY: usize = 20;
const LONGEST_LAG_S: f64 = 3.0 * 3_600.0;

/// Whether the temperature is level but for a bin or two, where one bad reading would make the whole slope.
fn rests_on_strays(degrees: &[f64]) -> bool {
    let mut sorted = degrees.to_vec();
    sorted.sort_by(f64::total_cmp);
    let strays = (sorted.len() / BINS_TO_A_STRAY).min(2);
    sorted[sorted.len() - 1 - strays] - sorted[strays] < LEAST_DEGREES / 2.0
}

/// Which terms a model has.
#[derive(Clone, Copy, Default)]
struct Shape {
    /// The highest power of the temperature.
    degree: usize,
    lagged: bool,
    /// Whether the lag is a plain shift in time.
    shifted: bool,
    supplied: bool,
    confounded: bool,
}

/// Points, gathered into bins that hold about as much Morse each.
pub struct Study<'a> {
    points: &'a [Point],
    bins: Vec<Range<usize>>,
    ppm: Vec<f64>,
    volts: Vec<f64>,
    temperature: &'a Series,
    /// The standard deviation of a bin's temperature and of its supply.
    noise: [f64; 2],
}

impl<'a> Study<'a> {
    pub fn new(points: &'a [Point], temperature: &'a Series, supply_noise: f64) -> Self {
        let keyed = || points.iter().map(|point| point.keyed_s);
        let full = (keyed().sum::<f64>() / MOST_POINTS as f64).max(0.6 * median(keyed()));
        let (mut bins, mut filled) = (Vec::<Range<usize>>::new(), 0.0);
        for (index, point) in points.iter().enumerate() {
            filled += point.keyed_s;
            if filled >= full {
                bins.push(bins.last().map_or(0, |bin| bin.end)..index + 1);
                filled = 0.0;
            }
        }
        let noise = [if temperature.is_empty() { 0.0 } else { temperature.noise(full, 1.0) }, supply_noise];
        let mut study = Self { points, bins, ppm: Vec::new(), volts: Vec::new(), temperature, noise };
        study.ppm = study.binned(|index| study.points[index].ppm);
        study.volts = study.binned(|index| study.points[index].volts.unwrap_or_default());
        study
    }

    fn binned(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let average = |bin: &Range<usize>| {
            let weight = |index: usize| self.points[index].keyed_s;
            bin.clone().map(|index| weight(index) * value(index)).sum::<f64>() / bin.clone().map(weight).sum::<f64>()
        };
        self.bins.iter().map(average).collect()
    }

    /// The board's temperature at each point.
    fn board(&self, lag: f64, shifted: bool) -> Vec<f64> {
        let felt = self.temperature.lagged(lag, shifted);
        self.points.iter().filter(|_| !felt.is_empty()).map(|point| felt.mean(point.at_s, point.keyed_s)).collect()
    }

    /// Every term that the data could show.
    fn fullest_shape(&self) -> Shape {
        let moved = |values: &[f64], least: f64, noise: f64| {
            extent(values.iter().copied()).is_some_and(|[low, high]| high - low >= least)
                && self.solve(&[values.to_vec()]).is_some_and(|fit| fit.noise_share(0, noise) < MOSTLY_NOISE)
        };
        let air = self.board(0.0, false);
        let degrees = if air.is_empty() { air } else { self.binned(|index| air[index]) };
        let sloped = moved(&degrees, LEAST_DEGREES, self.noise[0]) && !rests_on_strays(&degrees);
        let supplied = moved(&self.volts, LEAST_VOLTS, self.noise[1]);
        let apart = || {
            let (alone, both) =
                (self.solve(std::slice::from_ref(&degrees))?, self.solve(&[degrees.clone(), self.volts.clone()])?);
            let quiet = (0..2).all(|column| both.noise_share(column, self.noise[column]) < MOSTLY_NOISE);
            (quiet && alone.noise_share(0, 1.0) > OWN_SHARE * both.noise_share(0, 1.0)).then_some(())
        };
        let confounded = sloped && supplied && apart().is_none();
        Shape {
            degree: if sloped { 3 } else { 0 },
            lagged: sloped,
            shifted: false,
            supplied: supplied && !confounded,
            confounded,
        }
    }

    fn solve(&self, columns: &[Vec<f64>]) -> Option<LeastSquares> {
        LeastSquares::fit(columns, &self.ppm)
    }

    /// The fullest curve that can be fitted, with no lag and no intervals, which take time.
    pub fn rough_model(&self) -> Option<Model> {
        let (fullest, air) = (self.fullest_shape(), self.board(0.0, false));
        (0..=fullest.degree).rev().find_map(|degree| {
            let shape = Shape { degree, ..fullest };
            let (columns, curves) = self.columns(shape, &air);
            Some(self.outline(shape, &self.solve(&columns)?, &curves))
        })
    }

    /// Starts with every term, and keeps the lag and the higher powers only if they prove themselves.
    pub fn best_model(&self) -> Option<Model> {
        let (fullest, air) = (self.fullest_shape(), self.board(0.0, false));
        let misfit = |degree| Some(self.solve(&self.columns(Shape { degree, ..fullest }, &air).0)?.misfit());
        let of_degree =
            |degree| (degree <= fullest.degree).then(|| self.with_lag_if_any(Shape { degree, ..fullest }))?;
        let is_worth_a_cubic =
            fullest.degree == 3 && misfit(3).zip(misfit(2)).is_some_and(|(with, without)| with < 0.8 * without);
        (is_worth_a_cubic.then(|| of_degree(3)).flatten().filter(|model| model.is_s_curve))
            .or_else(|| of_degree(2).filter(|model| model.per_degree_squared.is_some()))
            .or_else(|| of_degree(fullest.degree.min(1)))
    }

    fn with_lag_if_any(&self, shape: Shape) -> Option<Model> {
        let mut prompt = self.model(Shape { lagged: false, ..shape }, 0.0)?;
        let Some(lagged) = shape.lagged.then(|| self.with_lag(shape)).flatten() else {
            return Some(prompt);
        };
        // A lag also smooths the thermometer's noise, and must do more good than that.
        let thermometer = lagged.per_degree.map_or(0.0, |slope| slope.value * self.noise[0]);
        let helps = prompt.residual.powi(2) - lagged.residual.powi(2) > 2.0 * thermometer.powi(2);
        if helps && lagged.lag_s.is_some() && lagged.follows_temperature() {
            return Some(lagged);
        }
        // A lag that cannot be shown may still be there, and the intervals must allow for it.
        for (held, free) in [(&mut prompt.per_degree, lagged.per_degree), (&mut prompt.per_volt, lagged.per_volt)] {
            if let Some((held, free)) = held.as_mut().zip(free).filter(|(held, _)| held.detected) {
                held.margin = held.margin.max(free.margin.hypot(free.value - held.value));
            }
        }
        Some(prompt)
    }

    /// A thermal lag flattens the swing and a shift does not. The lag is believed unless a shift fits far better.
    fn with_lag(&self, shape: Shape) -> Option<Model> {
        let (lag, misfit) = self.best_lag(shape);
        let shifted = Shape { shifted: true, ..shape };
        match (lag > 0.02 * self.longest_lag()).then(|| self.best_lag(shifted)) {
            Some((shift, less)) if less < misfit / 2.0 => self.model(shifted, shift),
            _ => self.model(shape, lag),
        }
    }

    fn longest_lag(&self) -> f64 {
        (self.span_s() / 5.0).min(LONGEST_LAG_S)
    }

    fn span_s(&self) -> f64 {
        self.points[self.points.len() - 1].at_s - self.points[0].at_s
    }

    /// With its misfit.
    fn best_lag(&self, shape: Shape) -> (f64, f64) {
        let longest = self.longest_lag();
        let misfit = |lag: f64| {
            self.solve(&self.columns(shape, &self.board(lag, shape.shifted)).0).map_or(f64::MAX, |fit| fit.misfit())
        };
        let tried = [-0.5, -0.15, -0.04, 0.0, 0.01, 0.04, 0.12, 0.3, 0.6, 1.0].map(|share| share * longest);
        let misfits = tried.map(misfit);
        let best = (0..tried.len()).min_by(|&a, &b| misfits[a].total_cmp(&misfits[b])).unwrap_or_default();
        // A golden-section search between its neighbours.
        let (mut near, mut far) = (tried[best.saturating_sub(1)], tried[(best + 1).min(tried.len() - 1)]);
        let (mut lag, mut least) = (tried[best], misfits[best]);
        for _ in 0..14 {
            if (far - lag).abs() < (near - lag).abs() {
                (near, far) = (far, near);
            }
            let next = lag + 0.382 * (far - lag);
            match misfit(next) {
                better if better < least => (near, lag, least) = (lag, next, better),
                _ => far = next,
            }
        }
        (lag, least)
    }

    /// The columns but the lag's, and the curve that each of the temperature's stands for. Each power
    /// has the lower ones taken out of it, so that the first coefficient is always the mean slope.
    fn columns(&self, shape: Shape, board: &[f64]) -> (Vec<Vec<f64>>, Vec<Curve>) {
        let (mut columns, mut curves) = (Vec::new(), Vec::new());
        for power in 1..=shape.degree {
            let values = self.binned(|index| board[index].powi(power as i32));
            // Too few different temperatures leave nothing but rounding, which must not pass for a column.
            let Some(lower) = LeastSquares::fit(&columns, &values).filter(|fit| fit.misfit() > 1e-6) else {
                return (vec![vec![0.0; values.len()]], curves);
            };
            let mut curve = Curve([-lower.constant, 0.0, 0.0, 0.0]);
            curve.0[power] = 1.0;
            curves.push(
                curves.iter().zip(&lower.coefficients).fold(curve, |curve, (&other, share)| curve.plus(-share, other)),
            );
            columns.push(lower.residuals);
        }
        columns.extend(shape.supplied.then(|| self.volts.clone()));
        (columns, curves)
    }

    /// All of a model that needs no intervals.
    fn outline(&self, shape: Shape, fit: &LeastSquares, curves: &[Curve]) -> Model {
        let per_volt = fit.coefficients.get(shape.degree).copied();
        let volts = || self.points.iter().filter_map(|point| point.volts);
        let usual_volts = median(volts());
        let level = Curve([fit.constant + per_volt.unwrap_or(0.0) * usual_volts, 0.0, 0.0, 0.0]);
        let residual = (fit.misfit() / self.bins.len() as f64).sqrt();
        Model {
            curve: curves.iter().zip(&fit.coefficients).fold(level, |sum, (&curve, &factor)| sum.plus(factor, curve)),
            per_volt: per_volt.map(|value| Estimate { value, margin: f64::INFINITY, detected: false }),
            volts: extent(volts()),
            usual_volts,
            confounded: shape.confounded,
            residual,
            wander: (residual.powi(2) - 2.0 * scatter(&fit.residuals).powi(2) - self.blur().powi(2)).max(0.0).sqrt(),
            ..Model::default()
        }
    }

    fn model(&self, shape: Shape, lag: f64) -> Option<Model> {
        let board = self.board(lag, shape.shifted);
        let (mut columns, curves) = self.columns(shape, &board);
        let fit = self.solve(&columns)?;
        let outline = self.outline(shape, &fit, &curves);

        let mut noise = vec![0.0; shape.degree + 1];
        noise[0] = self.noise[0];
        noise[shape.degree] = if shape.supplied { self.noise[1] } else { 0.0 };
        let usual_step = median(self.points.iter().map(|point| point.keyed_s));
        if shape.lagged {
            // As a column, the effect of a little more lag passes its uncertainty on to the other terms.
            let step = (0.02 * lag.abs()).max(0.1 * usual_step);
            let later = self.board(lag + step, shape.shifted);
            columns.push(self.binned(|index| outline.curve.slope(board[index]) * (later[index] - board[index]) / step));
        }
        let estimates = self.solve(&columns)?.estimates(&noise, self.hidden_error(&fit));

        // How far each term moves the unit over the range that was seen.
        let swing = |term: usize| {
            let values = columns.get(term).filter(|_| term < fit.coefficients.len());
            values
                .and_then(|values| extent(values.iter().copied()))
                .map_or(0.0, |[low, high]| fit.coefficients[term].abs() * (high - low))
        };
        let claim = |term: usize, least: f64| Estimate {
            value: fit.coefficients[term],
            margin: estimates[term].margin,
            detected: estimates[term].detected && swing(term) >= least.max(LEAST_SWING),
        };
        // Given three powers, wander too often finds one to hide in: a cubic must stand far out of it.
        let least_twist = (LEAST_TWIST * swing(0).max(swing(1))).max(10.0 * outline.residual);
        // The lag's column gives a correction near zero. At twice its 95 % margin the lag is beyond doubt.
        let lag_margin = estimates.last().filter(|_| shape.lagged).map(|more| more.margin + more.value.abs());
        Some(Model {
            degrees: extent(board),
            per_degree: (shape.degree > 0).then(|| claim(0, 0.0)),
            per_degree_squared: (shape.degree == 2).then(|| claim(1, LEAST_BOW * swing(0))).filter(|bow| bow.detected),
            is_s_curve: shape.degree == 3 && claim(2, least_twist).detected,
            per_volt: shape.supplied.then(|| claim(shape.degree, 0.0)),
            lag_s: lag_margin
                .filter(|margin| lag.abs() > (2.0 * margin).max(0.55 * usual_step.max(self.temperature.usual_step())))
                .map(|margin| Estimate { value: lag, margin, detected: true }),
            is_out_of_step: shape.shifted || lag < 0.0,
            ..outline
        })
    }

    fn blur(&self) -> f64 {
        mean(&self.binned(|index| self.points[index].blur))
    }

    /// Sampling usually shows as scatter. Where every message is rounded alike it does not, and only
    /// in Morse without a break does it cancel.
    fn hidden_error(&self, fit: &LeastSquares) -> f64 {
        let is_broken = self.points.iter().map(|point| point.keyed_s).sum::<f64>() < 0.99 * self.span_s();
        let blur = self.blur();
        let points_in_a_bin = self.points.len() as f64 / self.bins.len() as f64;
        let shown = (fit.misfit() / self.bins.len() as f64).sqrt() * points_in_a_bin;
        if self.points[0].is_locked || is_broken && shown < blur / 20.0 { blur / 2.0 } else { 0.0 }
    }
}
