//! How much of two runs was compared, and whether that is enough for a verdict.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;

/// A plan gains and loses a test now and then. With more than this share of a run left out, it is another plan.
const MOST_LEFT_OUT: f64 = 0.25;

/// The figures are counts of checks.
#[derive(Debug, Default, Serialize)]
pub struct Coverage {
    /// Those that were held against one of the other run.
    pub compared: usize,
    /// How many of those were made at another speed there.
    pub compared_at_another_speed: usize,
    /// All that each run made.
    pub checks_before: usize,
    pub checks_after: usize,
    /// The counts and deadlines that only the later run made, and passed. They regress only by failing, so no earlier
    /// figure could have changed the verdict, and they are not left out.
    pub new_passes: usize,
    pub left_out_before: usize,
    pub left_out_after: usize,
    /// The checks that the earlier run passed, and of which not one was compared.
    pub never_compared: BTreeSet<String>,
}

impl Coverage {
    /// Completes the counts, given how many checks each run made.
    pub(super) fn out_of(self, checks_before: usize, checks_after: usize) -> Self {
        let left_out_before = checks_before - self.compared;
        let left_out_after = checks_after - self.compared - self.new_passes;
        Self { checks_before, checks_after, left_out_before, left_out_after, ..self }
    }

    pub fn is_enough(&self) -> bool {
        let is_little = |left_out: usize, all: usize| left_out as f64 <= MOST_LEFT_OUT * all as f64;
        self.compared > 0
            && is_little(self.left_out_before, self.checks_before)
            && is_little(self.left_out_after, self.checks_after)
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { compared, checks_before, checks_after, .. } = self;
        write!(
            f,
            "compared {compared} of the earlier run's {checks_before} checks and the later run's {checks_after}"
        )?;
        if self.compared_at_another_speed > 0 {
            write!(f, ", {} of them at another speed", self.compared_at_another_speed)?;
        }
        if self.new_passes > 0 {
            write!(f, "; new passes that need no baseline: {}", self.new_passes)?;
        }
        Ok(())
    }
}
