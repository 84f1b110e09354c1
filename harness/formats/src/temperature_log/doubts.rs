//! Signs that a log was misread, or is not the one that belongs to the capture.

use keyrig_core::measure::median;
use keyrig_core::stats::extent;

use super::{ODD_ONE_IN, usual_step_s};

/// Fewer degrees than this may be all noise, and give no slope.
const LEAST_SWING: f64 = 2.0;
/// Readings this many usual steps apart have a gap between them, in which `drift` uses no Morse.
pub const GAP_STEPS: f64 = 5.5;
/// From 13 to 38 °C.
const A_ROOM_IN_FAHRENHEIT: std::ops::Range<f64> = 55.0..100.0;
/// A roof space cools below this many °C every night, and an oven starts below it.
const HOT: f64 = 45.0;
/// In °C: the most that any ordinary chip is rated for.
const HOTTEST_KEYER: f64 = 125.0;
/// So many sensors may take turns.
const MOST_TAKING_TURNS: usize = 8;
/// A log with longer steps than this may go up and down with day and night.
const SEES_EACH_DAY_S: f64 = 2.0 * 3_600.0;
/// A jump of fewer degrees may be one thermometer's rounding or noise.
const LEAST_JUMP: f64 = 1.2;
/// A log is of several series if this share of its readings jump away and are soon jumped back from.
const JUMPING_SHARE: f64 = 0.1;
/// A reading has come back if it is within this share of the jump, which allows for its own series having moved.
const COME_BACK: f64 = 0.25;
/// A noisy sensor also goes up and down, but each of several series moves in steps this many times smaller.
const JUMP_OVER_OWN_STEP: f64 = 8.0;
/// The mean step of plain noise is 1.2 times its median step. This is twice that.
const MEAN_OVER_MEDIAN_STEP: f64 = 2.5;
/// A log that misses most of the capture is likelier the wrong log than a broken one.
const LEAST_COVERED_PERCENT: f64 = 50.0;

/// For readings with no unit. As °C they would never come near a room's temperature, and as °F they are one.
pub fn fahrenheit(readings: &[(f64, f64)], column: &str) -> Option<String> {
    let usual =
        median(readings.iter().map(|reading| reading.1)).filter(|usual| A_ROOM_IN_FAHRENHEIT.contains(usual))?;
    let cool = readings.iter().filter(|reading| reading.1 < HOT).count();
    (ODD_ONE_IN * cool <= readings.len()).then(|| {
        format!(
            "The log's {column} names no unit, and stays round {usual:.0}, which is likelier °F than °C. It was read \
             as °C: give --scale fahrenheit, or --scale celsius if that is right."
        )
    })
}

/// No keyer works at such a heat, so the readings are in some other unit.
pub fn too_hot(readings: &[(f64, f64)], column: &str) -> Option<String> {
    let usual = median(readings.iter().map(|reading| reading.1)).filter(|&usual| usual > HOTTEST_KEYER)?;
    Some(format!(
        "The log's {column} reads about {usual:.0} °C, which is too hot for a keyer: check --scale, and if it is in \
         tenths of a degree, divide it by ten."
    ))
}

/// `within` is the capture's span, and `column` names the temperatures.
pub fn constant(readings: &[(f64, f64)], within: [f64; 2], column: &str) -> Option<String> {
    let during = readings.iter().filter(|reading| (within[0]..=within[1]).contains(&reading.0));
    let [low, high] = extent(during.map(|reading| reading.1))?;
    (high - low < LEAST_SWING).then(|| {
        format!(
            "The log's {column} is as good as constant, at {:.1} °C: if that is not the temperature at the keyer, give \
             --temperature-column or --sensor.",
            low.midpoint(high)
        )
    })
}

pub fn coverage(readings: &[(f64, f64)], [start, end]: [f64; 2]) -> Option<String> {
    let usual = usual_step_s(readings)?;
    let unbroken = readings.windows(2).filter(|pair| pair[1].0 - pair[0].0 <= GAP_STEPS * usual);
    let covered: f64 = unbroken.map(|pair| pair[1].0.clamp(start, end) - pair[0].0.clamp(start, end)).sum();
    let percent = 100.0 * covered / (end - start);
    (percent < LEAST_COVERED_PERCENT).then(|| {
        format!(
            "The log's dates cover only {percent:.0} % of the capture: check that it is the right log, how its times \
             were read (--dates, --time-column), and --capture-start."
        )
    })
}

/// Takes the readings with their glitches, since one of the series may have been left out as such.
pub fn interleaved(readings: &[(f64, f64)], column: &str) -> Option<String> {
    if usual_step_s(readings)? > SEES_EACH_DAY_S {
        return None;
    }
    let degrees = &readings.iter().map(|reading| reading.1).collect::<Vec<_>>();
    let jump_and_back = |index: usize| {
        let jump = (degrees[index + 1] - degrees[index]).abs();
        let mut later = degrees[index + 2..].iter().take(MOST_TAKING_TURNS - 1);
        (jump > LEAST_JUMP && later.any(|later| (later - degrees[index]).abs() < COME_BACK * jump)).then_some(jump)
    };
    let jumps: Vec<f64> = (0..degrees.len().saturating_sub(2)).filter_map(jump_and_back).collect();
    let nearest = |window: &[f64]| window[2..].iter().map(|later| (later - window[0]).abs()).fold(f64::MAX, f64::min);
    let own_step = median(degrees.windows(MOST_TAKING_TURNS + 1).map(nearest))?;
    let apart = median(jumps.iter().copied())?;
    let often_jumps = jumps.len() as f64 > JUMPING_SHARE * degrees.len() as f64;
    (often_jumps && apart > JUMP_OVER_OWN_STEP * own_step && has_two_levels(degrees)).then(|| {
        format!(
            "The log's {column} holds interleaved series, about {apart:.1} °C apart, as when several sensors write to \
             one file: keep only the rows of the sensor at the keyer, or add a column that names each and give --sensor."
        )
    })
}

/// Whether a reading is far nearer to the one a fixed number of rows later than to the next, or most steps are tiny
/// beside the jumps. Noise is neither.
fn has_two_levels(degrees: &[f64]) -> bool {
    let steps = |rows: usize| degrees.windows(rows + 1).map(move |window| (window[rows] - window[0]).abs());
    let mean_step = steps(1).sum::<f64>() / (degrees.len() - 1) as f64;
    (1..=MOST_TAKING_TURNS)
        .filter_map(|rows| median(steps(rows)))
        .any(|usual| MEAN_OVER_MEDIAN_STEP * usual < mean_step)
}
