//! The lengths of marks and gaps, and the speed.

use std::ops::Range;

use super::checklist::{Checklist, Sample};
use super::scene::Scene;
use crate::kind::{Kind, PerKind};
use crate::measure::{Element, Pace, median};
use crate::record::{Check, Limits, Subject};
use crate::trace::Interval;
use crate::units::{Nanos, Wpm};

/// A transmission of fewer elements, and of only one or two kinds, is too short to set its own unit.
const OWN_UNIT: usize = 15;

/// The timed elements of one transmission, and how fast they were sent.
#[derive(Clone)]
pub struct Paced {
    /// Where in the reading it is.
    pub places: Range<usize>,
    /// How many of those the keyer timed.
    pub count: usize,
    pub pace: Pace,
    pub span: Interval,
}

impl Paced {
    pub fn elements(&self, scene: &Scene) -> impl Iterator<Item = Element> + Clone {
        scene.timed(self.places.clone())
    }
}

/// Each transmission has its own unit, since an operator may change the speed between two.
pub fn paces(scene: &Scene) -> Vec<Paced> {
    let (ideal, uncertainty) = (scene.profile.lengths(), scene.key.uncertainty);
    let timed = |places: &Range<usize>| scene.timed(places.clone());
    let pace_of = |places: &Range<usize>| Pace::of(timed(places), &ideal, uncertainty);
    let Some(longest) = scene.reading.transmissions().max_by_key(|places| timed(places).count()) else {
        return Vec::new();
    };
    let Some(usual_dit) = timed(&longest).next().map(|first| first.dit) else { return Vec::new() };
    let sets_its_own_unit = |places: &Range<usize>| {
        let count = timed(places).take(OWN_UNIT).count();
        let kinds = || Kind::TIMED.iter().filter(|&&kind| timed(places).any(|element| element.kind == kind)).count();
        let changed_speed = timed(places).next().is_some_and(|first| (first.dit / usual_dit - 1.0).abs() > 0.1);
        count >= OWN_UNIT || kinds() >= 3 || count >= 3 && changed_speed
    };
    let everything = 0..scene.reading.elements.len();
    let shared = std::cell::LazyCell::new(|| pace_of(if sets_its_own_unit(&longest) { &longest } else { &everything }));
    let paced = scene.reading.transmissions().filter_map(|places| {
        let span = Interval { start: timed(&places).next()?.span.start, end: timed(&places).next_back()?.span.end };
        let pace = if sets_its_own_unit(&places) { pace_of(&places) } else { *shared }?;
        Some(Paced { count: timed(&places).count(), places, pace, span })
    });
    paced.collect()
}

/// The unit in force at a moment: that of the last transmission to have begun.
pub fn unit_at(paces: &[Paced], moment: Nanos) -> Option<Nanos> {
    paces.get(paces.partition_point(|paced| paced.span.start <= moment).saturating_sub(1)).map(|paced| paced.pace.unit)
}

/// Every dit, dah and gap against its ideal length, the dah ratio, and the first marks.
pub fn check_lengths(scene: &Scene, paces: &[Paced], checklist: &mut Checklist) {
    let (ideal, tolerance) = (scene.profile.lengths(), scene.profile.tolerance.fraction());
    let limits = |kind: Kind| Limits::around(ideal[kind], ideal[kind] * tolerance);
    checklist
        .evidence
        .limits
        .get_or_insert(PerKind::from_fn(|kind| [1.0 - tolerance, 1.0 + tolerance].map(|share| ideal[kind] * share)));
    let sample = |paced: &Paced, element: &Element| {
        // The analyzer's timebase cancels out of a ratio of two lengths.
        let value = element.span.length() / paced.pace.unit;
        Sample {
            value,
            uncertainty: scene.key.uncertainty / paced.pace.unit + value * paced.pace.uncertainty,
            span: element.span,
        }
    };
    if let Some(check) = first_marks(scene, paces, checklist) {
        checklist.add(
            check.about(Subject::FirstMark).advise(
                "the first mark of a transmission is cut short: the PTT lead or the waking up is taken out of it",
            ),
        );
    }
    for kind in Kind::TIMED {
        let samples = paces.iter().flat_map(|paced| {
            paced
                .elements(scene)
                .filter(move |element| element.kind == kind)
                .map(move |element| sample(paced, &element))
        });
        if let Some(check) = checklist.worst_of(kind.name(), "units", limits(kind), samples.clone()) {
            let how = if check.value > Some(ideal[kind]) { "long" } else { "short" };
            let setting = match kind {
                Kind::Dit | Kind::ElementGap => "the weight, and how long the key output takes to open",
                Kind::Dah => "the weight and the dah ratio",
                _ => "the spacing and Farnsworth settings",
            };
            let is_out =
                |side: f64| samples.clone().any(|sample| side * (sample.value / ideal[kind] - 1.0) > tolerance);
            let advice = if is_out(1.0) && is_out(-1.0) {
                format!("{kind}s are uneven, some long and some short: look for jitter or a speed that does not hold")
            } else {
                format!("{kind}s are too {how}: check {setting}")
            };
            checklist.add(check.about(Subject::Length(kind)).advise(advice));
        }
    }
    let ratios: Vec<Sample> = paces.iter().filter_map(|paced| dah_ratio(scene, paced)).collect();
    let ratio = ideal.dah / ideal.dit;
    if let Some(check) = checklist.worst_of("dah_ratio", "", Limits::around(ratio, ratio * tolerance), &ratios) {
        checklist.add(
            check
                .about(Subject::Length(Kind::Dah))
                .advise("dahs and dits are out of proportion: check the dah ratio and the weight"),
        );
    }
}

fn usual_length(kind: Kind, elements: impl Iterator<Item = Element>) -> Option<f64> {
    median(elements.filter(|element| element.kind == kind).map(|element| element.span.length().as_millis()))
}

fn dah_ratio(scene: &Scene, paced: &Paced) -> Option<Sample> {
    let (dit, dah) =
        usual_length(Kind::Dit, paced.elements(scene)).zip(usual_length(Kind::Dah, paced.elements(scene)))?;
    let step = scene.key.uncertainty.as_millis();
    Some(Sample { value: dah / dit, uncertainty: step * (1.0 + dah / dit) / dit, span: paced.span })
}

/// How much longer each transmission's first mark is than the later marks of its kind.
fn first_marks(scene: &Scene, paces: &[Paced], checklist: &mut Checklist) -> Option<Check> {
    let limits = Limits::around(0.0, scene.profile.first_mark_tolerance?.fraction());
    let first_mark = |paced: &Paced| {
        let mut later = paced.elements(scene);
        let first = later.next().filter(|first| first.kind.is_mark())?;
        let unit = paced.pace.unit.as_millis();
        let value = (first.span.length().as_millis() - usual_length(first.kind, later)?) / unit;
        Some(Sample { value, uncertainty: 2.0 * scene.key.uncertainty.as_millis() / unit, span: first.span })
    };
    checklist.worst_of("first_mark", "units", limits, paces.iter().filter_map(first_mark))
}

/// The speed of every transmission against the stated one.
pub fn check_speed(scene: &Scene, paces: &[Paced], stated: Wpm, checklist: &mut Checklist) {
    let sample = |paced: &Paced| {
        let value = paced.pace.speed.0;
        Sample {
            value,
            uncertainty: value * (paced.pace.uncertainty + scene.trace.timebase.0 * 1e-6),
            span: paced.span,
        }
    };
    let limits = Limits::around(stated.0, stated.0 * scene.profile.speed_tolerance.fraction());
    if let Some(check) = checklist.worst_of("speed", "WPM", limits, paces.iter().map(sample)) {
        let measured = check.value.unwrap_or(stated.0);
        let unit_ms = Wpm(measured).unit().as_millis();
        let cause = match () {
            () if (measured / stated.0).ln().abs() > 0.2 => {
                "the speed setting is wrong, as when it is read from blank or stale storage"
            }
            () if (unit_ms - stated.unit().as_millis().floor()).abs() < 0.02 => {
                "the unit is rounded down to whole milliseconds"
            }
            () => "check the clock and the speed setting",
        };
        let decimals = decimals_to_tell(measured, stated.0);
        let advice = format!("it sends at {measured:.decimals$} WPM for {stated}: {cause}");
        checklist.add(check.about(Subject::Speed).advise(advice));
    }
}

/// How many decimals show the difference between two figures: at least one.
pub fn decimals_to_tell(one: f64, other: f64) -> usize {
    /// A millionth is finer than any limit.
    const MOST: usize = 6;
    (1..MOST).find(|&decimals| (one - other).abs() >= 2.0 * 0.1_f64.powi(decimals as i32)).unwrap_or(MOST)
}
