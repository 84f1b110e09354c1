//! The stretches of a soak without Morse. A carrier is one too: a stuck key looks the same.
//!
//! They are kept in the journal and judged from it, so that a restart forgets none and a gap adds to none.

use std::cmp::max_by_key;
use std::path::Path;

use keyrig_core::error::Result;
use keyrig_core::record::{Check, CheckKind, Limits, Outcome};
use keyrig_core::trace::Interval;
use keyrig_core::units::Nanos;

use super::journal::{Reader, Row};
use super::periods::Period;

/// The last period of a soak may be this long in coming and the keyer still be sending.
const LAST_PERIOD: Nanos = Nanos::secs(3);

/// Follows the silences of one unbroken capture.
#[derive(Debug, Default)]
pub struct Silence {
    /// Of those that have ended.
    longest: Option<Nanos>,
    /// When the last period ended.
    since: Nanos,
    last_edge: Nanos,
}

impl Silence {
    /// Returns the longest silence that these periods end, if none before it was as long.
    pub fn note(&mut self, periods: &[Period], last_edge: Option<Nanos>) -> Option<Interval> {
        self.last_edge = last_edge.unwrap_or(self.last_edge);
        let ended = periods.iter().map(|period| Interval {
            start: std::mem::replace(&mut self.since, period.span.end),
            end: period.span.start,
        });
        let record = ended.max_by_key(|silence| silence.length()).filter(|new| Some(new.length()) > self.longest)?;
        self.longest = Some(record.length());
        Some(record)
    }

    /// How long the keyer has surely been silent. Until the capture is over, edges may yet turn out to be Morse.
    pub fn lasting(&self, until: Nanos, is_over: bool) -> Nanos {
        until - if is_over { self.since } else { self.last_edge }
    }
}

/// Holds the longest silence in a journal against `most`.
pub fn check(journal: &Path, most: Nanos) -> Result<Check> {
    let limits = Limits::at_most(most.as_secs());
    let (Some(ended), cut_short) = longest(journal)? else {
        return Ok(Check::missing(CheckKind::LongestSilence, limits, Outcome::Fail, "no Morse was sent"));
    };
    let worst = longer(ended, cut_short);
    let check = Check::new(CheckKind::LongestSilence, worst.length().as_secs(), limits, 0.0).at(Some(worst.start));
    if check.outcome == Outcome::Pass && cut_short.length() > ended.length() * 1.5 + LAST_PERIOD {
        let doubt = "watching ended in a far longer silence than any other, so the keyer may have stopped";
        return Ok(Check { outcome: Outcome::Inconclusive, ..check }.detail(doubt));
    }
    Ok(check)
}

/// The longest silence that Morse ended, and the longest that a gap or the end of the soak cut short.
fn longest(journal: &Path) -> Result<(Option<Interval>, Interval)> {
    let between =
        |times: [f64; 2]| Interval { start: Nanos::from_secs_f64(times[0]), end: Nanos::from_secs_f64(times[1]) };
    let (mut ended, mut cut_short, mut lasting) = (None, Interval::default(), Interval::default());
    let mut reader = Reader::open(journal)?;
    while let Some(row) = reader.next_row()? {
        if row.is_unwatched() {
            cut_short = longer(cut_short, lasting);
        }
        let Row { t_s, pause_s, silent_s, .. } = row;
        ended = ended.into_iter().chain(pause_s.map(between)).reduce(longer);
        lasting = between([t_s - silent_s.unwrap_or(0.0), t_s]);
    }
    Ok((ended, longer(cut_short, lasting)))
}

fn longer(one: Interval, other: Interval) -> Interval {
    max_by_key(one, other, |silence| silence.length())
}
