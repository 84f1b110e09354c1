//! How far a fitted coefficient may be out.
//!
//! The textbook interval takes the residuals to be independent. A clock's are not, and two series that
//! both change slowly always seem related. So the coefficients are those of ordinary least squares, and
//! their errors come from Bayesian model averaging over spectra of the noise, each weighed by its
//! restricted (REML) likelihood in Whittle's approximation:
//!
//! 1. Write each series as a sum of cosines, in which the noise's terms are nearly independent.
//! 2. Keep the slow band in which the coefficient is decided.
//! 3. Weigh each spectrum of a fixed list, white noise plus some wander, by how well it fits that band.
//! 4. Under one spectrum the error follows Student's t. The interval is that of the weighted mixture.
//!
//! The band and the list are choices, not theory: `coverage` holds them against known truths.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::regression::{dot, orthogonalise, running_sums};

/// The share of intervals that may miss the truth.
const MISSES: f64 = 0.05;
/// A coefficient is decided by the slowest cosines that hold this share of its weights' power.
const DECIDING_SHARE: f64 = 0.9;
/// The band is this many times as wide as those, so that the fit leaves most of it to show the noise.
const BAND_WIDTHS: usize = 3;
/// The fewest cosines in a band. They leave some 25 degrees of freedom, where Student's 95 % point is
/// only 5 % beyond the normal law's.
const NARROWEST_BAND: usize = 28;
/// A spectrum that is less likely than this is forgotten. All of them together are under a tenth of
/// the one chance in 1,000 at which an effect is claimed.
const NEGLIGIBLE: f64 = 1e-6;
/// Stands in for the scale of a perfect fit, which cannot be divided by.
const LEAST_SCALE: f64 = 1e-100;
/// Student's 95 % point is under this many scales, from three degrees of freedom up.
const WIDEST_MARGIN: f64 = 4.0;
/// Each halves the logarithm of the bracket. These narrow a ratio of a million to 0.1 %.
const BISECTIONS: usize = 14;
/// The corner and the steepness of each kind of wander. The corners run from none to about half the
/// narrowest band, beyond which wander looks white.
const SHAPES: [(f64, i32); 9] =
    [(0.0, 1), (4.0, 1), (16.0, 1), (0.0, 2), (4.0, 2), (12.0, 2), (3.0, 4), (6.0, 4), (12.0, 4)];
/// The powers of wander: closely spaced where it competes with the white noise, widely where it drowns it.
const SIZES: [f64; 9] = [1.0, 5.0, 25.0, 125.0, 1e3, 1e4, 1e5, 1e6, 1e9];

/// What the residuals of one fit say of the noise.
pub struct Noise {
    cosines: Cosines,
    /// The columns and then the residuals, as cosines.
    series: Vec<Vec<f64>>,
    /// By the number of cosines that they were judged from.
    beliefs: BTreeMap<usize, Vec<Belief>>,
}

struct Belief {
    spectrum: Spectrum,
    /// What the spectrum must be multiplied by.
    level: f64,
    chance: f64,
}

impl Noise {
    /// Takes a fit's columns and then its residuals.
    pub fn new<'a>(series: impl Iterator<Item = &'a Vec<f64>> + Clone) -> Self {
        let cosines = Cosines::new(series.clone().next().map_or(0, Vec::len));
        Self { series: series.map(|one| cosines.of(one)).collect(), cosines, beliefs: BTreeMap::new() }
    }

    /// The error of the coefficient that these weights make from the values.
    pub fn errors(&mut self, contrast: &[f64]) -> Errors {
        let powers: Vec<f64> = self.cosines.of(contrast).iter().map(|weight| weight * weight).collect();
        let band = band_for(&powers);
        let columns = self.series.len() - 1;
        let freedom = (band - columns) as f64;
        let beliefs = self.beliefs.entry(band).or_insert_with(|| beliefs(&self.series, band, freedom));
        let student = StudentsT::new(0.0, 1.0, freedom).expect("a fit has points to spare");
        Errors { student, scales: beliefs.iter().map(|belief| (belief.scale(&powers), belief.chance)).collect() }
    }
}

impl Belief {
    /// The standard error, under this noise, of a coefficient whose weights have that power in each cosine.
    fn scale(&self, powers: &[f64]) -> f64 {
        let variance: f64 = powers.iter().zip(1..).map(|(power, cosine)| power * self.spectrum.power(cosine)).sum();
        (self.level * variance).sqrt().max(LEAST_SCALE)
    }
}

/// How many cosines to judge the noise from. Only noise about as slow as the column matters, and
/// faster noise would outvote it.
fn band_for(powers: &[f64]) -> usize {
    let deciding_power = DECIDING_SHARE * powers.iter().sum::<f64>();
    let deciding = 1 + running_sums(powers.iter().copied()).take_while(|&sum| sum < deciding_power).count();
    (BAND_WIDTHS * deciding).max(NARROWEST_BAND).min(powers.len())
}

/// The spectra that may be the noise's, by Bayes' rule over the slowest `band` cosines.
fn beliefs(series: &[Vec<f64>], band: usize, freedom: f64) -> Vec<Belief> {
    let trials: Vec<Trial> =
        Spectrum::candidates().map(|(prior, spectrum)| Trial::of(spectrum, prior, series, band, freedom)).collect();
    // Weights are taken against the best, since their own sizes would overflow.
    let best = trials.iter().map(|trial| trial.log_weight).fold(f64::MIN, f64::max);
    let weight = |trial: &Trial| (trial.log_weight - best).exp();
    let total: f64 = trials.iter().map(weight).sum();
    let belief = |trial: &Trial| Belief { spectrum: trial.spectrum, level: trial.level, chance: weight(trial) / total };
    trials.iter().map(belief).filter(|belief| belief.chance > NEGLIGIBLE).collect()
}

/// How well one spectrum fits.
struct Trial {
    spectrum: Spectrum,
    /// The multiple of it that fits best.
    level: f64,
    /// The logarithm of its prior weight times its restricted likelihood.
    log_weight: f64,
}

impl Trial {
    fn of(spectrum: Spectrum, prior: f64, series: &[Vec<f64>], band: usize, freedom: f64) -> Self {
        // Divided by the spread that this spectrum gives each cosine, the noise would be white.
        let spreads: Vec<f64> = (1..=band).map(|cosine| spectrum.power(cosine).sqrt()).collect();
        let whiten = |one: &Vec<f64>| one.iter().zip(&spreads).map(|(part, spread)| part / spread).collect();
        // Fitting again leaves each column's own part, and last what no column explains.
        let parts = orthogonalise(series.iter().map(whiten).collect());
        let mut sizes: Vec<f64> = parts.iter().map(|part| dot(part, part).max(f64::MIN_POSITIVE)).collect();
        let misfit = sizes.pop().unwrap_or_default();
        // Half the logarithms of REML's two determinants: the noise's covariance, and the columns' products.
        let of_noise = spreads.iter().map(|spread| spread.ln());
        let of_columns = sizes.iter().map(|size| size.ln() / 2.0);
        let penalty: f64 = of_noise.chain(of_columns).sum();
        Self { spectrum, level: misfit / freedom, log_weight: prior.ln() - penalty - freedom / 2.0 * misfit.ln() }
    }
}

/// The distribution of one coefficient's error: Student's t, at a scale that is itself uncertain.
pub struct Errors {
    student: StudentsT,
    /// Each scale with its probability.
    scales: Vec<(f64, f64)>,
}

impl Errors {
    /// The chance of an error larger than this, to either side.
    pub fn chance_beyond(&self, error: f64) -> f64 {
        self.scales.iter().map(|(scale, chance)| chance * 2.0 * self.student.sf(error / scale)).sum()
    }

    /// Half the width of the 95 % interval.
    pub fn margin(&self) -> f64 {
        let scales = self.scales.iter().map(|scale| scale.0);
        let (mut low, mut high) = (scales.clone().fold(f64::MAX, f64::min), WIDEST_MARGIN * scales.fold(0.0, f64::max));
        for _ in 0..BISECTIONS {
            let middle = (low * high).sqrt();
            if self.chance_beyond(middle) > MISSES {
                low = middle;
            } else {
                high = middle;
            }
        }
        high
    }
}

/// White noise of power 1, and wander on top of it.
#[derive(Clone, Copy)]
struct Spectrum {
    /// The wander's power in the slowest cosine.
    wander: f64,
    /// The cosine below which the wander grows no more.
    corner: f64,
    /// 1 for a random walk, 2 for a smooth curve, 4 for a swell.
    steepness: i32,
}

impl Spectrum {
    /// With their prior weights: white noise alone gets a third.
    fn candidates() -> impl Iterator<Item = (f64, Self)> {
        let white = ((SHAPES.len() * SIZES.len()) as f64 / 2.0, Self { wander: 0.0, corner: 0.0, steepness: 1 });
        let of_shape = |(corner, steepness)| SIZES.map(|wander| (1.0, Self { wander, corner, steepness }));
        SHAPES.into_iter().flat_map(of_shape).chain([white])
    }

    /// Level below the corner and falling steeply above it, as after a Butterworth filter.
    fn power(self, cosine: usize) -> f64 {
        let (corner, pitch) = (self.corner.powi(2 * self.steepness), (cosine as f64).powi(2 * self.steepness));
        1.0 + self.wander * (corner + 1.0) / (corner + pitch)
    }
}

/// The orthonormal cosine transform (DCT-II), without its constant. It makes a random walk's terms
/// independent. The table holds one turn in four steps for each point, which is every angle that it needs.
struct Cosines(Vec<f64>);

impl Cosines {
    fn new(points: usize) -> Self {
        let size = (2.0 / points as f64).sqrt();
        Self((0..4 * points).map(|step| size * (PI * step as f64 / (2 * points) as f64).cos()).collect())
    }

    fn of(&self, values: &[f64]) -> Vec<f64> {
        let (turn, table) = (self.0.len(), self.0.as_slice());
        let term = |cosine: usize| {
            let (mut sum, mut angle) = (0.0, cosine);
            for value in values {
                sum += value * table[angle];
                angle = (angle + 2 * cosine) % turn;
            }
            sum
        };
        (1..values.len()).map(term).collect()
    }
}
