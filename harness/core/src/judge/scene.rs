//! What was measured on a keyer's lines, gathered for judging, and the checks that any key line gets.

use std::ops::Range;

use super::checklist::Checklist;
use super::glitches;
use crate::kind::Kind;
use crate::measure::{Closure, Element, Pulses, Reading};
use crate::profile::Profile;
use crate::record::{Check, Limits, Subject};
use crate::trace::{Interval, Trace};
use crate::units::Nanos;

pub struct Scene<'a> {
    pub trace: &'a Trace,
    pub profile: Profile,
    pub key: Pulses,
    pub reading: Reading,
    pub ptt: Option<Pulses>,
    /// Dit, then dah.
    pub paddles: Option<[Vec<Closure>; 2]>,
    /// When each mark or gap began whose length the operator made, or the capture cuts. In time order.
    pub by_hand: Vec<Nanos>,
}

impl Scene<'_> {
    /// How far a length on the key line may be from true, in milliseconds.
    pub fn uncertainty_ms(&self, length: Nanos) -> f64 {
        self.key.uncertainty.as_millis() + length.as_millis() * self.trace.timebase.0 * 1e-6
    }

    /// Whether the keyer timed this mark or gap.
    pub fn is_timed(&self, element: &Element) -> bool {
        !matches!(element.kind, Kind::Pause | Kind::Carrier) && self.by_hand.binary_search(&element.span.start).is_err()
    }

    /// The elements at those places of the reading that the keyer timed.
    pub fn timed(&self, places: Range<usize>) -> impl DoubleEndedIterator<Item = Element> + Clone {
        self.reading.elements.within(places).filter(|element| self.is_timed(element))
    }

    /// The limits of a lead, a tail or another delay, in milliseconds. Relays do not care for less than one.
    pub fn delay_limits(&self, ideal: Nanos) -> Limits {
        Limits::around(
            ideal.as_millis(),
            (ideal.as_millis() * self.profile.delay_tolerance.fraction())
                .max(self.profile.delay_slack.as_millis())
                .max(1.0),
        )
    }

    /// Counts the pulses on key and PTT that were too short to be Morse. Spikes that the analyzer
    /// may have made are shown, and not held against the keyer.
    pub fn check_glitches(&self, checklist: &mut Checklist) {
        let (mut all, mut surely, mut perhaps) = (0, 0, Vec::<Interval>::new());
        for line in std::iter::once(&self.key).chain(&self.ptt) {
            let (wide, maybe_wide) = line.wide_glitches(self.trace.resolution);
            (all, surely) = (all + line.glitches.len(), surely + wide);
            perhaps.extend(maybe_wide);
            checklist
                .evidence
                .glitches
                .extend(line.glitches.iter().map(|glitch| [glitch.start.as_secs(), glitch.end.as_secs()]));
        }
        let limits = Limits::at_most(self.profile.max_glitches.into());
        let mut check = Check::new("glitches", surely as f64, "pulses", limits, 0.0);
        if surely <= self.profile.max_glitches as usize && perhaps.len() > self.profile.max_glitches as usize {
            check = Check::new("glitches", perhaps.len() as f64, "pulses", limits, (perhaps.len() - surely) as f64);
        }
        if perhaps.len() > self.profile.max_glitches as usize {
            perhaps
                .iter()
                .take(1_000)
                .for_each(|glitch| checklist.object("glitches", *glitch, format!("a pulse of {:.3}", glitch.length())));
        }
        if all > 0 {
            let detail = format!("{all} in all, of which {} short enough to be the analyzer's noise", all - surely);
            check = check.detail(detail).at(perhaps.iter().map(|glitch| glitch.start).min());
        }
        checklist.add(check.advise(glitches::cause(self)).about(Subject::Glitches));
    }
}

/// Compares two texts by the number of edits between them.
pub fn text_check(name: &str, found: &str, expected: &str) -> Check {
    /// Counting edits takes the square of the length. Past this, the count is of the start only.
    const COMPARED: usize = 2_000;
    let [found_start, expected_start] = [found, expected].map(|text| text.chars().take(COMPARED).collect::<String>());
    let edits = if found == expected { 0 } else { strsim::levenshtein(&found_start, &expected_start).max(1) };
    let detail = if edits == 0 {
        format!("`{found_start}`")
    } else {
        format!("`{found_start}` where `{expected_start}` was due")
    };
    Check::none_of(name, edits, "wrong characters").detail(detail)
}
