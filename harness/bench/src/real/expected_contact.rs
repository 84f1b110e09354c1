//! Holds what the relays were told against what the analyzer sees them do.
//!
//! It is the only way to know that a board which never answers has stalled. A contact that was
//! already closed when its relay closed proves nothing: that may be a short in the keyer.

use keyrig_core::units::Nanos;

use super::stream::Seen;

/// Long enough for a driver's retries.
const MOVES_WITHIN: Nanos = Nanos::secs(6);

/// What one contact has been told, and has yet to be seen to do.
#[derive(Debug, Clone, Copy, Default)]
pub struct ExpectedContact {
    closed: bool,
    ordered_at: Nanos,
    /// The oldest order that has yet to show. Later ones do not excuse it.
    awaited: Option<Awaited>,
    seen_closing: bool,
}

#[derive(Debug, Clone, Copy)]
struct Awaited {
    motion: &'static str,
    since: Nanos,
    edges_then: usize,
}

impl ExpectedContact {
    pub fn order(&mut self, closed: bool, now: Nanos, line: Seen) {
        if closed == self.closed {
            return;
        }
        (self.closed, self.ordered_at) = (closed, now);
        if closed && !line.active {
            self.expect("close", line);
        }
    }

    /// What the contact has failed to do, judging by the samples up to `end`.
    pub fn failure(&mut self, end: Nanos, line: Seen) -> Option<&'static str> {
        self.seen_closing |= self.awaited.take_if(|awaited| line.edges > awaited.edges_then).is_some();
        self.seen_closing &= self.closed || line.active;
        if self.seen_closing && !self.closed {
            self.expect("open", line);
        }
        self.awaited.filter(|awaited| end - awaited.since > MOVES_WITHIN).map(|awaited| awaited.motion)
    }

    fn expect(&mut self, motion: &'static str, line: Seen) {
        self.awaited.get_or_insert(Awaited { motion, since: self.ordered_at, edges_then: line.edges });
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::sound(false, 2, None)]
    #[case::dead(false, 0, Some("close"))]
    #[case::welded(false, 1, Some("open"))]
    #[case::shorted_in_the_keyer(true, 0, None)]
    fn a_tap_must_show_whatever_taps_follow(#[case] before: bool, #[case] edges: usize, #[case] failure: Option<&str>) {
        let mut contact = ExpectedContact::default();
        let line = Seen { active: before, ..Seen::default() };
        contact.order(true, Nanos::ZERO, line);
        contact.order(false, Nanos::millis(20), line);
        let line = Seen { active: before ^ (edges % 2 == 1), edges, ..line };
        assert_eq!(contact.failure(Nanos::secs(1), line), None);
        if failure.is_some() {
            contact.order(true, Nanos::secs(2), line);
            contact.order(false, Nanos::secs(3), line);
        }
        assert_eq!(contact.failure(Nanos::secs(7), line), failure);
    }
}
