//! Gaps that an operator has timed, or that noise has moved. They spread out, and do not fall into tight classes.

use super::spacing::{Classes, PAUSE_BEYOND_WORD_GAP, Spacing};

/// Fewer letter gaps do not show a spread.
const FEWEST_LETTER_GAPS: usize = 12;
/// Reaches are ragged if they span this ratio, the outer tenths aside. That takes gaps which are about 20 % out.
const ELEMENT_GAP_SPREAD: f64 = 1.17;
const LETTER_GAP_SPREAD: f64 = 1.25;
/// Reaches within this ratio of each other are alike.
const NEAR: f64 = 1.08;
/// Element gaps end where the gaps are thinnest, somewhere in these percentages of their own usual reach.
const VALLEY: std::ops::RangeInclusive<u32> = 130..=160;
/// Word gaps begin at this many times a usual letter gap's reach. The standard has them at twice.
const WORD_GAPS_FROM: f64 = 1.55;

/// The reach at which each class ends, if the `sorted` reaches are ragged.
pub fn limits(sorted: &[f64], spacing: Spacing) -> Option<Classes<f64>> {
    let below = |limit: f64| sorted.partition_point(|&reach| reach < limit);
    // In any text over half of the gaps are element gaps, and over two thirds of the others letter gaps.
    let element_gap = *sorted.get(sorted.len() / 4).filter(|&&reach| reach < spacing.standard().letter)?;
    let places = VALLEY.step_by(5).map(|percent| element_gap * f64::from(percent) / 100.0);
    let element = places.min_by_key(|place| below(place * NEAR) - below(place / NEAR))?;
    let longer = &sorted[below(element)..];
    let letter = longer.get(longer.len() / 3).filter(|&&reach| reach < spacing.standard().word)? * WORD_GAPS_FROM;

    let (element_gaps, letter_gaps) = sorted[..below(letter)].split_at(below(element));
    let is_ragged = letter_gaps.len() >= FEWEST_LETTER_GAPS
        && (spreads(element_gaps, ELEMENT_GAP_SPREAD) || spreads(letter_gaps, LETTER_GAP_SPREAD));
    is_ragged.then_some(Classes { element, letter, word: letter * PAUSE_BEYOND_WORD_GAP.powi(2) })
}

/// A keyer with two wrong lengths may span that ratio too, but has nothing between them.
fn spreads(sorted: &[f64], ratio: f64) -> bool {
    let inner = &sorted[sorted.len() / 10..sorted.len() * 9 / 10];
    inner.first().zip(inner.last()).is_some_and(|(shortest, longest)| longest / shortest > ratio)
        && inner.windows(2).all(|pair| pair[1] / pair[0] < NEAR)
}
