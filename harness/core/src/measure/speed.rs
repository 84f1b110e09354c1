//! The unit and the speed of a stretch of Morse.

use super::{Element, Many, median, scatter};
use crate::kind::{Kind, Lengths, PerKind};
use crate::units::{Nanos, Wpm};

/// Kinds whose units are nearer than this agree.
const AGREEMENT: f64 = 0.05;

/// Dahs that scatter by this share, and this many times as much as the dits, are made by hand.
const BY_HAND: (f64, f64) = (0.08, 3.0);

/// Whether the dits are even and the dahs are not, as from a bug.
pub(crate) fn looks_like_a_bug(elements: impl Many<Element>) -> bool {
    let dahs = scatter(lengths_of(Kind::Dah, &elements)).filter(|&dahs| dahs > BY_HAND.0);
    dahs.is_some_and(|dahs| scatter(lengths_of(Kind::Dit, &elements)).is_some_and(|dits| dahs > BY_HAND.1 * dits))
}

/// The unit, if the lengths are right but for the weight: the same time added to each mark and taken
/// from each gap. `lengths` and `step`, their uncertainty, are in milliseconds.
pub(crate) fn unit_under_weight(lengths: &PerKind<Option<f64>>, ideal: &Lengths, step: f64) -> Option<f64> {
    let unit = (lengths.dit? + lengths.element_gap?) / (ideal.dit + ideal.element_gap);
    let weight = lengths.dit? - ideal.dit * unit;
    // Were only the dit or only its gap wrong, these would be out by twice the weight or more.
    let misses = [(Kind::Dah, weight), (Kind::LetterGap, -weight)]
        .map(|(kind, added)| lengths[kind].map(|length| (length - added - ideal[kind] * unit).abs()));
    let worst = misses.into_iter().flatten().reduce(f64::max).unwrap_or_default();
    (weight.abs() > step && worst < weight.abs() / 2.0 + step).then_some(unit)
}

/// The median length of each kind, in milliseconds.
pub fn medians(elements: impl Many<Element>) -> PerKind<Option<f64>> {
    PerKind::from_fn(|kind| median(lengths_of(kind, &elements)))
}

fn lengths_of(kind: Kind, elements: &impl Many<Element>) -> impl Iterator<Item = f64> {
    elements.each().filter(move |element| element.kind == kind).map(|element| element.span.length().as_millis())
}

/// How fast some elements were sent.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pace {
    /// The unit that most kinds agree on, so that one wrong kind does not make the rest look wrong.
    pub unit: Nanos,
    /// By the time that PARIS would take.
    pub speed: Wpm,
    /// Of both, as a share, from the sample period alone.
    pub uncertainty: f64,
}

impl Pace {
    /// `uncertainty` is that of one length. There is no pace without a timed element.
    pub fn of(elements: impl Many<Element>, ideal: &Lengths, uncertainty: Nanos) -> Option<Self> {
        let step = uncertainty.as_millis();
        // Sampling rounds a length to a step either side. The mean of those is finer than the median.
        let centres = PerKind::from_fn(|kind| {
            let middle = median(lengths_of(kind, &elements))?;
            let near = lengths_of(kind, &elements).filter(|length| (length - middle).abs() <= 1.5 * step);
            let (sum, count) = near.fold((0.0, 0), |(sum, count), length| (sum + length, count + 1));
            Some(if count == 0 { middle } else { sum / f64::from(count) })
        });
        let seen: Vec<(Kind, f64)> = Kind::TIMED.into_iter().filter_map(|kind| Some((kind, centres[kind]?))).collect();
        let units = || seen.iter().map(|&(kind, length)| length / ideal[kind]);
        let agree = |a: f64, b: f64| (a / b - 1.0).abs() <= AGREEMENT;
        let middle = median(units())?;
        let agreed = match centres.dit.zip(centres.dah).map(|(dit, dah)| (dit / ideal.dit, dah / ideal.dah)) {
            Some((dit, dah))
                if agree(dit, dah) && 2 * units().filter(|&unit| agree(unit, middle)).count() <= seen.len() =>
            {
                dit.midpoint(dah)
            }
            _ => middle,
        };
        let by_dits = centres.dit.filter(|_| looks_like_a_bug(elements.clone())).map(|dit| dit / ideal.dit);
        let unit = by_dits.or_else(|| unit_under_weight(&centres, ideal, step)).unwrap_or(agreed);
        let paris = |length: &dyn Fn(Kind, f64) -> f64| {
            seen.iter().map(|&(kind, centre)| Lengths::IN_PARIS[kind] * length(kind, centre)).sum::<f64>()
        };
        let paris_unit = paris(&|_, centre| centre) / paris(&|kind, _| ideal[kind]);
        let count = elements.each().filter(|element| ideal.get(element.kind).is_some()).count();
        Some(Self {
            unit: Nanos::from_secs_f64(unit / 1e3),
            speed: Wpm(1_200.0 / paris_unit),
            uncertainty: step / unit / (count as f64).sqrt(),
        })
    }
}
