//! Tells pauses from word and letter gaps that are far too long.
//!
//! The decoder calls any gap of more than about two word gaps a pause, and no limit applies to a pause.
//! A keyer whose every word gap is that long must not pass by it.

use super::scene::Scene;
use crate::kind::Kind;
use crate::measure::{Element, End, LONGEST_WORD_GAP_DITS, median};
use crate::trace::Interval;

/// Farnsworth spacing of 5 WPM with letters at 40 WPM makes letter gaps of 58 dits.
const LONGEST_LETTER_GAP_DITS: f64 = 60.0;
/// Gaps within this share of their median were timed by one rule.
const ALIKE: f64 = 0.1;
/// Gaps within this share of two word gaps may be double spaces.
const DOUBLE_SPACE: f64 = 0.03;
/// So many alike gaps show the spacing. In a part of a message, fewer may be a beacon's pauses.
const ENOUGH: usize = 3;
/// A gap this many times the usual word gap is no word gap that has strayed.
const BEYOND_A_WORD_GAP: f64 = 1.25;

/// A keyer that holds PTT through its word gaps has ended its message where it lets go in a longer one.
pub fn find_short_waits(scene: &mut Scene) {
    let Some(ptt) = &scene.ptt else { return };
    let held = scene.reading.of_kind(Kind::WordGap).filter(|gap| ptt.holds_through(gap.span));
    let Some(usual) = median(held.map(|gap| gap.span.length() / gap.dit)) else { return };
    let is_wait =
        |gap: &Element| gap.span.length() / gap.dit > usual * BEYOND_A_WORD_GAP && !ptt.holds_through(gap.span);
    let waits = scene.reading.of_kind(Kind::WordGap).filter(is_wait).collect();
    read_as(Kind::Pause, waits, scene);
}

fn read_as(kind: Kind, gaps: Vec<Element>, scene: &mut Scene) {
    for gap in gaps {
        let index = scene.reading.elements.begun_before(gap.span.start);
        scene.reading.elements.kinds_mut()[index] = kind;
    }
}

/// Reads as word or letter gaps the pauses that can be nothing else. Returns those that may be either.
/// `text_fits` says that the keyer sent the expected text, so that each pause stands for one of its spaces.
pub fn settle(scene: &mut Scene, ends: &[End; 2], text_fits: bool) -> Vec<Interval> {
    let pauses = pauses_within_messages(scene);
    let (kind, certain, gaps) = match scene.profile.shortest_pause {
        Some(shortest) => {
            let dit_units = scene.profile.lengths().dit;
            let is_short = |gap: &Element| gap.span.length() < shortest.at(gap.dit * dit_units.recip());
            (Kind::WordGap, true, pauses.into_iter().filter(is_short).collect())
        }
        None if scene.reading.of_kind(Kind::WordGap).next().is_some() => {
            (Kind::WordGap, false, double_spaces(scene, pauses))
        }
        // What has a carrier is a beacon, and may well have pauses too.
        None if scene.reading.of_kind(Kind::Carrier).next().is_some() => return Vec::new(),
        None => {
            let is_open = if scene.profile.ptt_holds { End::is_open_under_ptt } else { End::is_open };
            stretched_gaps(scene, pauses, ends.iter().any(is_open), text_fits)
        }
    };
    if !certain {
        return gaps.iter().map(|gap| gap.span).collect();
    }
    read_as(kind, gaps, scene);
    Vec::new()
}

/// A pause under PTT may be meant, but from a keyer that shows no other sign of being a beacon it may be a stall.
pub fn warning(scene: &Scene) -> Option<String> {
    let is_beacon = scene.profile.shortest_pause.is_some() || scene.reading.of_kind(Kind::Carrier).next().is_some();
    let ptt = scene.ptt.as_ref().filter(|_| !is_beacon)?;
    let pause = pauses_within_messages(scene).into_iter().find(|pause| ptt.holds_through(pause.span))?.span;
    Some(format!(
        "the keying stops for {:.1} at {:.3} s while PTT stays on, which may be a stall; give `--profile beacon` if \
         pauses are meant",
        pause.length(),
        pause.start.as_secs()
    ))
}

/// The pauses that nothing accounts for: no carrier is beside them, PTT does not drop, and no operator made them.
fn pauses_within_messages(scene: &Scene) -> Vec<Element> {
    let is_unexplained = |[before, gap, after]: &[Element; 3]| {
        scene.is_timed(before)
            && scene.is_timed(after)
            && scene.by_hand.binary_search(&gap.span.start).is_err()
            && scene.ptt.as_ref().is_none_or(|ptt| !scene.profile.ptt_holds || ptt.holds_through(gap.span))
    };
    let elements = &scene.reading.elements;
    let inner_pauses = (1..elements.len().saturating_sub(1)).filter(|&index| elements.kinds()[index] == Kind::Pause);
    let with_marks = inner_pauses.map(|index| [index - 1, index, index + 1].map(|index| elements.at(index)));
    with_marks.filter(is_unexplained).map(|[_, pause, _]| pause).collect()
}

fn double_spaces(scene: &Scene, mut pauses: Vec<Element>) -> Vec<Element> {
    let word_gap =
        median(scene.reading.of_kind(Kind::WordGap).map(|gap| gap.span.length().as_secs())).unwrap_or_default();
    pauses.retain(|gap| (gap.span.length().as_secs() / (2.0 * word_gap) - 1.0).abs() <= DOUBLE_SPACE);
    pauses
}

/// Where there are no word gaps: what the pauses may be instead, whether that is certain, and which of them.
fn stretched_gaps(scene: &Scene, mut gaps: Vec<Element>, is_part: bool, text_fits: bool) -> (Kind, bool, Vec<Element>) {
    let only_lone_letters = scene.reading.of_kind(Kind::LetterGap).next().is_none();
    let (kind, longest) = if only_lone_letters && !text_fits && gaps.len() >= ENOUGH {
        (Kind::LetterGap, LONGEST_LETTER_GAP_DITS)
    } else {
        (Kind::WordGap, LONGEST_WORD_GAP_DITS)
    };
    let dits = |gap: &Element| gap.span.length() / gap.dit;
    gaps.retain(|gap| dits(gap) < longest);
    let usual = median(gaps.iter().map(dits)).unwrap_or_default();
    gaps.retain(|gap| (dits(gap) / usual - 1.0).abs() <= ALIKE);

    let ptt_holds_them = scene.ptt.is_some() && scene.profile.ptt_holds;
    let are_enough = gaps.len() >= ENOUGH || !is_part && (gaps.len() > 1 || ptt_holds_them || text_fits);
    if repeats_one_word(scene) && kind == Kind::LetterGap {
        // A beacon may send one letter over and over, but no word is spelled so.
        gaps.clear();
    }
    (kind, are_enough && (text_fits || !repeats_one_word(scene)), gaps)
}

/// As a beacon does. The capture may cut the first and the last.
fn repeats_one_word(scene: &Scene) -> bool {
    let words: Vec<&[Kind]> = scene.reading.transmissions().map(|word| &scene.reading.elements.kinds()[word]).collect();
    match &words[..] {
        [first, second] => first == second,
        // The outermost marks may be cut, and so of the wrong kind.
        [first, inner @ .., last] => {
            inner.iter().all(|word| *word == inner[0])
                && inner[0].ends_with(&first[1..])
                && inner[0].starts_with(&last[..last.len() - 1])
        }
        _ => false,
    }
}
