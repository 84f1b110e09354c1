//! The last lesson: certifying the unit against its own description.
//!
//! A keyer that polls, or keeps time in delay loops, wavers more than a profile allows. The unit is known to be
//! good, so such limits are widened to fit it, within bounds, and the file says which.

use std::collections::{BTreeMap, BTreeSet};

use keyrig_core::error::{Error, Result};
use keyrig_core::record::{Allowance, Check, CheckKind, Outcome, Record};
use keyrig_core::units::Nanos;
use keyrig_formats::keyer_file::KeyerFile;

use super::Learner;
use crate::plan::{Plan, Step};
use crate::runner::run_unsaved;

/// Later tests wait for earlier ones to pass, so each round may reach further.
const MOST_ROUNDS: usize = 4;
/// The unit's worst value is left this share of the way to a widened limit, since the next unit will differ a little.
const ROOM: f64 = 0.75;

impl Learner<'_> {
    /// The draft has no commands, so nothing is stored in the unit.
    pub(super) fn prove(&mut self) -> Result<Outcome> {
        let (mut widen, mut waive) = (BTreeMap::new(), BTreeSet::new());
        let mut verdict = Outcome::Pass;
        // The long rests are left for when all else holds.
        for has_rests in [false, true] {
            let mut plan = Plan::load("certify")?;
            plan.file.tests.retain(|test| test.steps.iter().any(|step| matches!(step, Step::Rest(_))) == has_rests);
            plan.file.tests.iter_mut().filter(|_| has_rests).for_each(|test| test.after.clear());
            if verdict != Outcome::Pass || has_rests && self.setup.select(&plan)?.cases.is_empty() {
                break;
            }
            let (mut record, mut rounds) = (self.certify(&plan)?, 1);
            while rounds < MOST_ROUNDS && self.allow_for_all(&record, has_rests, &mut widen, &mut waive) {
                (record, rounds) = (self.certify(&plan)?, rounds + 1);
            }
            let failed =
                record.checks().filter(|(_, check)| matches!(check.outcome, Outcome::Fail | Outcome::Inconclusive));
            self.draft.unknown.extend(failed.map(|(test, check)| {
                format!("Why it does not pass `{}`: {} is {}.", test.title(), check.name, check.reading())
            }));
            verdict = record.verdict;
        }
        Ok(verdict)
    }

    /// Changes the draft to fit what the unit did. Says whether that changed anything.
    fn allow_for_all(
        &mut self,
        record: &Record,
        is_after_a_rest: bool,
        widen: &mut BTreeMap<&'static str, f64>,
        waive: &mut BTreeSet<&'static str>,
    ) -> bool {
        let (before, in_force) = (self.draft.keyer().ok().map(|keyer| keyer.description), widen.clone());
        let mut slowest_waking = None;
        for (_, check) in record.checks() {
            match (check.kind, check.value) {
                (CheckKind::PaddleMode, _) if check.failed() && !is_after_a_rest => self.describe_paddles_by_table(),
                (CheckKind::PaddleMode | CheckKind::TooNearToCall, _) => {}
                (CheckKind::Latency, Some(millis)) if is_after_a_rest && (check.failed() || check.marginal) => {
                    slowest_waking = slowest_waking.max(Some(Nanos::from_secs_f64(millis / 1e3)));
                }
                _ => allow_for(check, &in_force, widen, waive),
            }
        }
        if let Some(slowest) = slowest_waking {
            self.wakes_within(slowest);
        }
        if !widen.is_empty() {
            let each: String = widen.iter().map(|(name, times)| format!("\n  {name}: {times:.1}")).collect();
            self.draft.set("widen", each, "It wavers: these limits are so many times as wide as a profile's.");
        }
        if !waive.is_empty() {
            let names = waive.iter().copied().collect::<Vec<_>>().join(", ");
            let why = "It does not pass these checks, so they are not made. Is it really good?";
            self.draft.set("waive", format_args!("[{names}]"), why);
        }
        self.draft.keyer().ok().map(|keyer| keyer.description) != before
    }

    fn certify(&mut self, plan: &Plan) -> Result<Record> {
        eprintln!("Certifying it against what was learnt");
        self.setup.unit = KeyerFile { keyer: self.draft.keyer()?, config: None };
        self.setup.is_described = true;
        let record = run_unsaved(self.setup, plan)?;
        match record.error {
            Some(error) => Err(Error::bench("certifying the unit", error, "mend that, and learn it again")),
            None => Ok(record),
        }
    }
}

/// Widens or waives a check that the unit needs it for. `in_force` is the widening that the check was made with.
fn allow_for(
    check: &Check,
    in_force: &BTreeMap<&str, f64>,
    widen: &mut BTreeMap<&'static str, f64>,
    waive: &mut BTreeSet<&'static str>,
) {
    let name = check.kind.name();
    let most = match check.kind.allowance() {
        Allowance::Fixed => return,
        Allowance::Waive => return waive.extend(check.failed().then_some(name)),
        Allowance::Widen(most) => most,
    };
    let Some((value, max)) = check.value.zip(check.max) else { return };
    let middle = check.min.map_or(0.0, |min| min.midpoint(max));
    let used = ((value - middle).abs() + check.uncertainty) / (max - middle);
    if used > ROOM {
        let needed = (in_force.get(name).unwrap_or(&1.0) * used / ROOM * 10.0).ceil() / 10.0;
        let times = widen.entry(name).or_insert(1.0);
        *times = times.max(needed.min(most));
    }
}
