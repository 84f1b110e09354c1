//! Sorts gaps into element, letter and word gaps and pauses.
//!
//! A gap is taken together with one dit, as its *reach*. Weight moves time between a mark and its
//! gap, so the reaches stay at 2, 4 and 8 units however odd the weight is. Every way of cutting the
//! sorted reaches into classes is then costed: by how tight the classes are, how near they lie to
//! where Morse puts them, and whether the letters that result exist.

use super::marks::MarkFit;
use super::{median, misfit, surprise};
use crate::kind::{Kind, Lengths};
use crate::morse;

const KINDS: [Kind; 3] = [Kind::ElementGap, Kind::LetterGap, Kind::WordGap];
/// A reach this many times a word gap's is a pause: over 12 units, where word gaps are 7.
const PAUSE_BEYOND_WORD_GAP: f64 = 1.66;
/// Without word gaps to go by, a pause is this many times a standard word gap's reach: over 15 units.
const PAUSE_BEYOND_STANDARD: f64 = 2.05;
/// Farnsworth spacing stretches letter and word gaps alike, so they stay about 7 to 3.
const FARNSWORTH: std::ops::Range<f64> = 1.9..2.7;
const NEAREST_CLASSES: f64 = 1.28;
/// Cuts are tried where the sorted reaches cross a grid of this step.
const CUT_STEP: f64 = 0.04;
const PAUSE: f64 = 1.5;
const FARNSWORTH_SPACING: f64 = 2.0;
const UNKNOWN_LETTER: f64 = 2.5;
/// The letters of this many marks are enough to judge a cut by.
const MARKS_SPELLED: usize = 400;
/// Speeds further apart than this either side of a gap leave open which of them it was sent at.
const SPEED_JUMP: f64 = 0.12;

/// One way to read the gaps.
#[derive(Debug, Clone)]
pub struct GapFit {
    pub kinds: Vec<Kind>,
    /// The logarithm of each class's length in dits.
    pub usual: Vec<f64>,
    pub cost: f64,
}

/// The reaches of the element, letter and word gaps, where there are any.
type Centres = [Option<f64>; 3];

/// `gaps` are logarithms of seconds. `ideal` is what the keyer is expected to send.
pub fn fit(gaps: &[f64], marks: &MarkFit, ideal: &Lengths) -> GapFit {
    let beside_carrier = |index: usize| marks.kinds[index..=index + 1].contains(&Kind::Carrier);
    let is_plain =
        |index: usize| !beside_carrier(index) && (marks.dits[index + 1] - marks.dits[index]).abs() < SPEED_JUMP;
    let in_dits = |index: usize, side: usize| (gaps[index] - marks.dits[index + side]).exp();
    let shortfall = shortfall_after_dahs(
        (0..gaps.len()).filter(|&index| is_plain(index)).map(|index| (marks.kinds[index], in_dits(index, 0))),
    );
    let reach = |index: usize, side: usize| {
        (in_dits(index, side) + 1.0 + if marks.kinds[index] == Kind::Dah { shortfall } else { 0.0 }).max(1.0)
    };
    let reaches: Vec<Option<f64>> = (0..gaps.len()).map(|index| is_plain(index).then(|| reach(index, 0))).collect();

    let search = Search::new(&reaches, marks, ideal);
    let (cost, cuts) = search.best_cuts();
    let found: Centres = std::array::from_fn(|class| median(search.sorted[search.class(cuts, class)].iter().copied()));
    let expected = search.completed(found);
    let pause = found[2].map_or(expected[2] * PAUSE_BEYOND_STANDARD, |word| word * PAUSE_BEYOND_WORD_GAP);
    let nearest = |reach: f64| {
        // Speed mostly changes between words, so the shorter kinds have to fit better.
        let handicap = |kind| if kind == Kind::WordGap { 0.0 } else { SPEED_JUMP };
        let classes =
            KINDS.into_iter().zip(expected).map(|(kind, centre)| (kind, (reach / centre).ln().abs() + handicap(kind)));
        classes.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| reach < pause).unwrap_or((Kind::Pause, 2.0 * SPEED_JUMP))
    };
    let kind_of = |index: usize| match reaches[index] {
        None if beside_carrier(index) => Kind::Pause,
        None => std::cmp::min_by(nearest(reach(index, 0)), nearest(reach(index, 1)), |a, b| a.1.total_cmp(&b.1)).0,
        Some(reach) => match cuts.iter().position(|&cut| search.is_below(cut, reach)) {
            Some(class) if class < 2 || reach < pause => KINDS[class],
            _ => Kind::Pause,
        },
    };
    GapFit {
        kinds: (0..gaps.len()).map(kind_of).collect(),
        usual: expected.map(|reach| (reach - 1.0).max(0.01).ln()).into(),
        cost,
    }
}

/// Some keyers weight a dah three times as much as a dit, and take that from the gap after it.
fn shortfall_after_dahs(gaps: impl Iterator<Item = (Kind, f64)> + Clone) -> f64 {
    let shortest_after = |mark: Kind| {
        let mut lengths: Vec<f64> = gaps.clone().filter(|gap| gap.0 == mark).map(|gap| gap.1).collect();
        let tenth = lengths.len() / 10;
        (!lengths.is_empty()).then(|| *lengths.select_nth_unstable_by(tenth, f64::total_cmp).1)
    };
    match (shortest_after(Kind::Dit), shortest_after(Kind::Dah)) {
        (Some(dit), Some(dah)) if (0.2..dit.min(dah).min(2.0).midpoint(1.0)).contains(&(dit - dah).abs()) => dit - dah,
        _ => 0.0,
    }
}

struct Search<'a> {
    reaches: &'a [Option<f64>],
    marks: &'a MarkFit,
    ideal: &'a Lengths,
    sorted: Vec<f64>,
    /// Running sums of the logarithms of `sorted`, and of their squares.
    sums: Vec<(f64, f64)>,
    /// What a unit may be, in dits: by the dit itself, or by what a dah adds to it.
    units: [f64; 2],
}

impl<'a> Search<'a> {
    fn new(reaches: &'a [Option<f64>], marks: &'a MarkFit, ideal: &'a Lengths) -> Self {
        let mut sorted: Vec<f64> = reaches.iter().flatten().copied().collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let mut sums = vec![(0.0, 0.0)];
        for log in sorted.iter().map(|reach| reach.ln()) {
            let (sum, squares) = sums[sums.len() - 1];
            sums.push((sum + log, squares + log * log));
        }
        let units = [ideal.dit.recip(), marks.ratio.exp_m1() / (ideal.dah - ideal.dit)];
        Self { reaches, marks, ideal, sorted, sums, units }
    }

    fn class(&self, cuts: [usize; 3], class: usize) -> std::ops::Range<usize> {
        class.checked_sub(1).map_or(0, |before| cuts[before])..cuts[class]
    }

    fn is_below(&self, cut: usize, reach: f64) -> bool {
        self.sorted.get(cut).is_none_or(|&first_above| reach < first_above)
    }

    /// Where the element, letter and word gaps end in `sorted`, and what that costs.
    fn best_cuts(&self) -> (f64, [usize; 3]) {
        let cell = |index: usize| (self.sorted[index].ln() / CUT_STEP) as i32;
        let count = self.sorted.len();
        let places: Vec<usize> =
            (0..=count).filter(|&index| index == 0 || index == count || cell(index) != cell(index - 1)).collect();
        let mut best = (f64::MAX, [0; 3]);
        for (first, &element) in places.iter().enumerate() {
            if self.spread(0..element) > best.0 {
                break;
            }
            let spelling = self.spelling_cost(element);
            for (second, &letter) in places.iter().enumerate().skip(first) {
                if spelling + self.spread(0..element) + self.spread(element..letter) > best.0 {
                    break;
                }
                for &word in &places[second..] {
                    let cuts = [element, letter, word];
                    best = std::cmp::min_by(best, (spelling + self.cost(cuts), cuts), |a, b| a.0.total_cmp(&b.0));
                }
            }
        }
        // Gaps that no classes fit are read as one class each side of the standard thresholds.
        let standard = self.completed([None; 3]);
        let limits =
            [standard[0].midpoint(standard[1]), standard[1].midpoint(standard[2]), standard[2] * PAUSE_BEYOND_STANDARD];
        if best.0 < f64::MAX {
            best
        } else {
            (PAUSE * 4.0 * count as f64, limits.map(|limit| self.sorted.partition_point(|&reach| reach < limit)))
        }
    }

    fn spread(&self, class: std::ops::Range<usize>) -> f64 {
        let (sum, squares) =
            (self.sums[class.end].0 - self.sums[class.start].0, self.sums[class.end].1 - self.sums[class.start].1);
        if class.is_empty() { 0.0 } else { misfit((squares - sum * sum / class.len() as f64).max(0.0).sqrt()) }
    }

    fn cost(&self, cuts: [usize; 3]) -> f64 {
        let centres: Centres = std::array::from_fn(|class| {
            let class = self.class(cuts, class);
            (!class.is_empty())
                .then(|| ((self.sums[class.end].0 - self.sums[class.start].0) / class.len() as f64).exp())
        });
        let shortest_pause = self.sorted.get(cuts[2]).copied();
        let prior = self
            .units
            .iter()
            .filter_map(|&unit| self.prior(centres, self.class(cuts, 1).len(), shortest_pause, unit))
            .fold(f64::INFINITY, f64::min);
        // Words of one letter, and nothing else, are rare.
        let lone_letters = if centres[1].is_none() { (0.5 * self.class(cuts, 2).len() as f64).min(3.0) } else { 0.0 };
        prior
            + if centres[0].is_some() { lone_letters } else { 0.0 }
            + (0..3).map(|class| self.spread(self.class(cuts, class))).sum::<f64>()
            + PAUSE * (self.sorted.len() - cuts[2]) as f64
    }

    /// What it costs to have the classes where they are, unless they cannot be there at all.
    fn prior(&self, found: Centres, letter_gaps: usize, shortest_pause: Option<f64>, unit: f64) -> Option<f64> {
        let [element, letter, word] = found;
        let [usual_element, usual_letter, _] = self.expected([element, None, None], unit);
        let usual_word = self.expected([element, letter, None], unit)[2];
        let pause = self.expected([element, None, None], unit)[2] * PAUSE_BEYOND_STANDARD;
        let farnsworth = letter
            .zip(word)
            .map(|(letter, word)| (word - 1.0) / (letter - 1.0))
            .filter(|ratio| FARNSWORTH.contains(ratio));
        let apart =
            |shorter: f64, longer: f64, usual_ratio: f64| longer / shorter >= NEAREST_CLASSES.min(usual_ratio.sqrt());
        let standard = self.expected([None; 3], unit);
        let possible = element.is_none_or(|element| element < standard[2])
            && letter.is_none_or(|letter| apart(usual_element, letter, standard[1] / standard[0]))
            && word.is_none_or(|word| apart(letter.unwrap_or(usual_element), word, standard[2] / standard[1]))
            && (farnsworth.is_some() && element.is_some() || word.or(letter).is_none_or(|longest| longest < pause))
            && shortest_pause
                .is_none_or(|shortest| shortest >= word.map_or(pause, |word| word * PAUSE_BEYOND_WORD_GAP));
        let word_cost = |word: f64| {
            surprise(word / usual_word).min(farnsworth.map_or(f64::MAX, |ratio| surprise(ratio * 3.0 / 7.0)))
        };
        let letter_cost = |letter: f64| {
            let stretched = farnsworth.filter(|_| element.is_some() && letter_gaps >= 3 && letter > usual_letter);
            surprise(letter / usual_letter)
                .min(stretched.map_or(f64::MAX, |ratio| FARNSWORTH_SPACING + surprise(ratio * 3.0 / 7.0)))
        };
        possible.then(|| {
            element.map_or(0.0, |element| surprise(element / standard[0]))
                + letter.map_or(0.0, letter_cost)
                + word.map_or(0.0, word_cost)
        })
    }

    /// The classes that were found, with each missing one at its ideal distance from the one below.
    fn expected(&self, found: Centres, unit: f64) -> [f64; 3] {
        let element = found[0].unwrap_or((self.ideal.dit + self.ideal.element_gap) * unit);
        let letter = found[1].unwrap_or(element + (self.ideal.letter_gap - self.ideal.element_gap) * unit);
        [element, letter, found[2].unwrap_or(letter + (self.ideal.word_gap - self.ideal.letter_gap) * unit)]
    }

    fn completed(&self, found: Centres) -> [f64; 3] {
        self.expected(found, self.units[0].midpoint(self.units[1]))
    }

    /// What the letters cost that come of ending the element gaps at `cut`.
    fn spelling_cost(&self, cut: usize) -> f64 {
        let kinds = &self.marks.kinds[..self.marks.kinds.len().min(MARKS_SPELLED)];
        // Marks of one kind may be a held paddle, which spells nothing. With both, only E and T is rare.
        match (kinds.contains(&Kind::Dit) && kinds.contains(&Kind::Dah), cut) {
            (false, 0) => return 0.3,
            (false, _) => return 0.0,
            (true, 0) => return (0.25 * kinds.len() as f64).min(3.5),
            (true, _) => {}
        }
        let (mut code, mut unknown) = (String::new(), 0.0);
        for (index, &kind) in kinds.iter().enumerate() {
            code.push(if kind == Kind::Dit { '.' } else { '-' });
            if !self.reaches.get(index).copied().flatten().is_some_and(|reach| self.is_below(cut, reach)) {
                unknown += if morse::is_known(&code) { 0.0 } else { UNKNOWN_LETTER };
                code.clear();
            }
        }
        unknown
    }
}
