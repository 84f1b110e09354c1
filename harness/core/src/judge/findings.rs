//! Gathers checks and doubts, and settles them in one last pass. No outcome is changed before that.

use super::context::Judge;
use super::doubt::Doubt;
use super::{checks, diagnosis, evidence};
use crate::record::{self, Check, Evidence, Offence};
use crate::trace::Interval;

#[derive(Debug, Default)]
pub struct Findings {
    pub checks: Vec<Check>,
    pub doubts: Vec<Doubt>,
    pub evidence: Evidence,
    /// The names of the checks that the keyer's description leaves out.
    pub waived: Vec<String>,
}

impl Findings {
    /// Judges one observation's claims, and keeps what was read for the report.
    pub fn add(&mut self, judge: &Judge, key_channel: &str) {
        let in_full = self.add_checks(judge);
        evidence::add_letters(judge, key_channel, in_full, &mut self.evidence);
    }

    /// The same for a part of what has been read already. Returns the part that is kept in full, if not all is.
    pub fn add_checks(&mut self, judge: &Judge) -> Option<Interval> {
        let mut made = checks::of_claims(judge);
        diagnosis::explain(judge, &mut made);
        self.doubts.extend(Doubt::all(judge, &made));
        let in_full = evidence::add_lengths(judge, &made, &mut self.evidence);
        self.checks.append(&mut made);
        in_full
    }

    fn is_in_doubt(&self, check: &Check) -> bool {
        self.doubts.iter().any(|doubt| (doubt.covers)(check.kind))
    }

    /// The failures that no doubt covers.
    pub fn failures(&self) -> impl Iterator<Item = &Check> {
        self.checks
            .iter()
            .filter(|check| check.failed() && !self.is_in_doubt(check) && !self.waived.contains(&check.name))
    }

    /// The checks as they are recorded, and the evidence with the places that they object to.
    pub fn conclude(mut self) -> (Vec<Check>, Evidence) {
        let mut settled: Vec<Check> = self.doubts.iter().map(|doubt| doubt.check.clone()).collect();
        for mut check in std::mem::take(&mut self.checks) {
            if self.waived.contains(&check.name) {
                continue;
            }
            self.evidence.offences.extend(check.places.drain(..).map(|(span, detail)| {
                let (start_s, end_s) = (span.start.as_secs(), span.end.as_secs());
                Offence { check: check.name.clone(), start_s, end_s, detail }
            }));
            let earlier = settled.iter().filter(|earlier| earlier.kind.name() == check.name).count();
            if earlier > 0 {
                check.name = format!("{}_{}", check.name, earlier + 1);
            }
            settled.push(if self.is_in_doubt(&check) { check.withdrawn() } else { check });
        }
        self.evidence.letters.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
        self.evidence.offences.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
        (settled, Evidence { version: record::VERSION, ..self.evidence })
    }
}
