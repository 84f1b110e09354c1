//! What speaks against reading a key line one way up, beside how well it reads.
//!
//! Upside down, word gaps become marks that Morse does not have, and that mostly settles it. But within
//! a word both marks and gaps are of 1 or 3 units, so a single word reads as well either way.

use super::{Pulses, Reading, medians};
use crate::kind::Kind;
use crate::trace::Channel;

/// What it costs to believe that the capture begins or ends in a carrier: as much as any other carrier.
/// To begin or end in a dit or a dah is free, since that is where a triggered analyzer starts.
const CARRIER_AT_AN_END: f64 = 4.0;
/// A cut mark is a carrier if it is longer than this many dits, and than the dahs by a sixth.
const LONGEST_DAH: (f64, f64) = (3.5, 7.0 / 6.0);
/// Upside down, dahs and letter gaps change places. In usual texts 45 % of marks are dahs and 30 % of
/// gaps part letters, so each letter gap more than there are dahs costs half the logarithm of those odds.
const LETTER_GAP_OVER_DAHS: f64 = 0.32;
/// Some texts are nearly all dits, so that count may break a tie and must never settle the matter.
const MOST_FOR_THE_TEXT: f64 = 1.25;
/// What it costs to believe that PTT mostly moves while the key is down: more than two carriers.
const PTT_MOVES_IN_MARKS: f64 = 9.0;

/// `ptt` is the PTT channel, if that is known already. Which way up it is does not matter.
pub fn cost(key: &Pulses, reading: &Reading, ptt: Option<&Channel>) -> f64 {
    reading.cost + carriers_at_the_ends(key, reading) + odd_text(reading) + ptt.map_or(0.0, |ptt| hot_edges(key, ptt))
}

/// How much dearer one of two readings is, each with its [`cost`]. An odd text does not unsettle what the rest shows.
pub fn margin(one: &Reading, other: &Reading) -> f64 {
    let in_all = one.cost - other.cost;
    let for_the_text = odd_text(one) - odd_text(other);
    in_all.abs().max((in_all - for_the_text).abs())
}

fn carriers_at_the_ends(key: &Pulses, reading: &Reading) -> f64 {
    let whole: Vec<_> = reading.marks().filter(|mark| key.is_whole(mark.span)).collect();
    let usual = medians(&whole);
    // Where there are no dits, what was read as dahs may be dits.
    let dit = usual.dit.or(usual.dah.filter(|_| reading.ambiguity.is_some())).unwrap_or_default();
    let longest_dah = (dit * LONGEST_DAH.0).max(usual.dah.unwrap_or_default() * LONGEST_DAH.1);
    let carriers = key.active.iter().filter(|&&mark| !key.is_whole(mark) && mark.length().as_millis() > longest_dah);
    CARRIER_AT_AN_END * carriers.count() as f64
}

fn odd_text(reading: &Reading) -> f64 {
    let [letter_gaps, dahs] = [Kind::LetterGap, Kind::Dah].map(|kind| reading.of_kind(kind).count() as f64);
    (LETTER_GAP_OVER_DAHS * (letter_gaps - dahs)).clamp(-MOST_FOR_THE_TEXT, MOST_FOR_THE_TEXT)
}

fn hot_edges(key: &Pulses, ptt: &Channel) -> f64 {
    // The two edges of a spike say nothing, and neither does an edge that PTT shares with the key line.
    let movements = ptt.edges.chunk_by(|&a, &b| b - a <= super::pulses::GLITCH).filter(|run| run.len() % 2 == 1);
    let (mut hot, mut cold) = (0, 0);
    for edge in movements.map(|run| run[0]).take_while(|&edge| edge < key.span.end) {
        match [edge - key.uncertainty, edge + key.uncertainty].map(|moment| key.at(moment).is_some()) {
            [true, true] => hot += 1,
            [false, false] => cold += 1,
            _ => {}
        }
    }
    if hot > cold { PTT_MOVES_IN_MARKS } else { 0.0 }
}
