//! The intervals and the claims, held against known truths over many seeds.

use std::f64::consts::TAU;

use fastrand::Rng;
use rstest::rstest;

use super::model::{Model, Point};
use super::regression::{Estimate, median};
use super::series::Series;

const SEEDS: u64 = 100;
/// Of 100 honest 95 % intervals, more than 11 miss once in 200 tries.
const MOST_MISSES: usize = 11;
/// Of 100 tests that each claim one effect in 1,000, more than one does so once in 200 tries.
const MOST_CLAIMS: usize = 1;
/// Known shortfalls, which docs/drift.md states: a swell that keeps time with the temperature cannot be
/// told from its effect. These bounds only keep them from growing.
const MOST_MISSES_IN_A_SWELL: usize = 20;
const MOST_CLAIMS_IN_A_SWELL: usize = 5;
/// If the noise were known, a 95 % margin would be 1.96 rms errors. Not knowing it may cost as much again.
const WIDEST_MARGIN: f64 = 2.0 * 1.96;
const POINTS: u32 = 80;
const STEP_S: f64 = 600.0;
const PER_DEGREE: f64 = 50.0;
const PER_VOLT: f64 = 2_000.0;

#[derive(Debug, Clone, Copy)]
enum Noise {
    White,
    /// Forgets its past in ten points.
    Correlated,
    RandomWalk,
    /// A slow swell and an ageing, with next to no scatter.
    Smooth,
}

fn normal(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos()
}

impl Noise {
    fn draw(self, random: &mut Rng) -> Vec<f64> {
        let (mut state, ageing) = (normal(random), normal(random));
        let swell = [(); 3].map(|()| (normal(random), 0.3 + 3.0 * random.f64(), random.f64()));
        let next = |index: u32| {
            let (share, fresh) = (f64::from(index) / f64::from(POINTS), normal(random));
            state = match self {
                Self::White => fresh,
                Self::Correlated => 0.9 * state + 0.44 * fresh,
                Self::RandomWalk => state + 0.3 * fresh,
                Self::Smooth => {
                    ageing * share
                        + swell
                            .iter()
                            .map(|(size, rate, phase)| size * (TAU * (rate * share + phase)).sin())
                            .sum::<f64>()
                }
            };
            30.0 * state + normal(random)
        };
        (0..POINTS).map(next).collect()
    }
}

fn ramp(share: f64) -> f64 {
    10.0 + 55.0 * share
}

fn days(share: f64) -> f64 {
    37.5 - 27.5 * (2.0 * TAU * share).cos()
}

/// Fits a keyer with those coefficients, seen by a thermometer that is 0.1 °C noisy.
fn fit(seed: u64, noise: Noise, air: fn(f64) -> f64, supply: fn(f64) -> f64, per_degree: f64) -> Model {
    let mut random = Rng::with_seed(seed);
    let share = |time: f64| time / STEP_S / f64::from(POINTS);
    let point = |(index, noise): (usize, f64)| {
        let at_s = STEP_S * (index as f64 + 0.5);
        let volts = supply(share(at_s));
        let ppm = per_degree * air(share(at_s)) + PER_VOLT * volts + noise;
        Point { at_s, keyed_s: 30.0, ppm, blur: 0.01, is_locked: false, volts: Some(volts) }
    };
    let points: Vec<Point> = noise.draw(&mut random).into_iter().enumerate().map(point).collect();
    let log = Series::new(points.iter().map(|point| (point.at_s, air(share(point.at_s)) + 0.1 * normal(&mut random))));
    Model::fit(&points, &log, 0.0).unwrap()
}

/// Asserts that few intervals miss the truth, and not by being vast. Returns their usual margin.
#[track_caller]
fn assert_honest(name: &str, found: impl Iterator<Item = Option<Estimate>>, truth: f64, most_misses: usize) -> f64 {
    let found: Vec<Estimate> = found.map(Option::unwrap).collect();
    let held = found.iter().filter(|found| (found.value - truth).abs() <= found.margin).count();
    let missed = SEEDS as usize - held;
    let error = (found.iter().map(|found| (found.value - truth).powi(2)).sum::<f64>() / SEEDS as f64).sqrt();
    let margin = median(found.iter().map(|found| found.margin));
    println!("{name}: {missed} of {SEEDS} missed; the usual margin is {:.1} rms errors", margin / error);
    assert!(missed <= most_misses && margin < WIDEST_MARGIN * error);
    margin
}

#[rstest]
#[case(Noise::White, ramp, MOST_MISSES)]
#[case(Noise::Correlated, days, MOST_MISSES)]
#[case(Noise::RandomWalk, ramp, MOST_MISSES)]
#[case(Noise::RandomWalk, days, MOST_MISSES)]
#[case(Noise::Smooth, days, MOST_MISSES_IN_A_SWELL)]
fn intervals_hold_the_truth(#[case] noise: Noise, #[case] air: fn(f64) -> f64, #[case] most_misses: usize) {
    let slopes = (0..SEEDS).map(|seed| fit(seed, noise, air, |_| 3.6, PER_DEGREE).per_degree);
    assert_honest(&format!("{noise:?}"), slopes, PER_DEGREE, most_misses);
}

#[rstest]
#[case(Noise::White, days, MOST_CLAIMS)]
#[case(Noise::Correlated, days, MOST_CLAIMS)]
#[case(Noise::RandomWalk, ramp, MOST_CLAIMS)]
#[case(Noise::Smooth, days, MOST_CLAIMS_IN_A_SWELL)]
fn with_no_effect_none_is_claimed(#[case] noise: Noise, #[case] air: fn(f64) -> f64, #[case] most_claims: usize) {
    let claims = (0..SEEDS).filter(|&seed| fit(seed, noise, air, |_| 3.6, 0.0).follows_temperature()).count();
    println!("{noise:?}: {claims} of {SEEDS} claimed");
    assert!(claims <= most_claims);
    assert!(fit(0, noise, air, |_| 3.6, PER_DEGREE).follows_temperature(), "an effect that is there is claimed");
}

#[test]
fn a_supply_that_mostly_follows_the_temperature_widens_the_interval_and_both_hold() {
    let noise = Noise::RandomWalk;
    let supply = |share| 3.0 + days(share) / 55.0 + 0.08 * (5.3 * TAU * share).sin();
    let models: Vec<Model> = (0..SEEDS).map(|seed| fit(seed, noise, days, supply, PER_DEGREE)).collect();
    let margin = assert_honest("per degree", models.iter().map(|model| model.per_degree), PER_DEGREE, MOST_MISSES);
    assert_honest("per volt", models.iter().map(|model| model.per_volt), PER_VOLT, MOST_MISSES);
    let alone = (0..SEEDS).map(|seed| fit(seed, noise, days, |_| 3.6, PER_DEGREE).per_degree.unwrap().margin);
    assert!(margin > median(alone));
}

#[test]
fn a_supply_that_wholly_follows_the_temperature_cannot_be_told_from_it() {
    let model = fit(0, Noise::White, days, |share| 3.0 + days(share) / 55.0, PER_DEGREE);
    assert!(model.confounded && model.per_volt.is_none());
}
