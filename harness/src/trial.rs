//! Hardware tests written in Rust.

use std::ops::RangeInclusive;
use std::sync::{Mutex, PoisonError};

use keyrig_bench::BenchKind;
use keyrig_bench::interrupt;
use keyrig_core::error::{Error, Result};
use keyrig_core::record::{Outcome, Record};
use keyrig_core::units::{Volts, Wpm};
use keyrig_formats::builtin::Source;

use crate::plan::Plan;
use crate::runner::{BenchChoice, run_unsaved};

/// Tests run on many threads, and a real bench takes one at a time.
static REAL_BENCH: Mutex<()> = Mutex::new(());

/// The steps of a plan, run once on the bench that `KEYRIG_BENCH` names: `sim` (the default),
/// `emu` or a bench file. `KEYRIG_KEYER` may name the keyer's configuration.
///
/// ```
/// use keyrig::{Trial, Volts, Wpm};
///
/// let trial = Trial::run("[play: 1, expect: [timing]]", Volts(3.6), Wpm(20.0))?;
/// trial.assert_within("dah_ratio", 2.85..=3.15);
/// # Ok::<(), keyrig::Error>(())
/// ```
#[derive(Debug)]
pub struct Trial(Record);

impl Trial {
    /// Runs `steps`, a list in YAML's flow style, at that supply and speed. A bench that breaks
    /// down or cannot do the steps is an error; what the keyer does is for the assertions.
    pub fn run(steps: &str, volts: Volts, speed: Wpm) -> Result<Self> {
        let text =
            format!("tests: [{{name: trial, sweep: {{volts: [{}], wpm: [{}]}}, steps: {steps}}}]", volts.0, speed.0);
        let plan = Plan::parse(Source { name: "trial".into(), origin: "the trial's steps".into(), text })?;
        let bench = BenchKind::name_in_environment().unwrap_or_else(|| BenchKind::USUAL.into());
        let is_real = BenchKind::named(&bench)?.is_real();
        let _turn = is_real.then(|| REAL_BENCH.lock().unwrap_or_else(PoisonError::into_inner));
        if is_real {
            interrupt::catch()?;
        }
        let mut setup =
            BenchChoice { bench: Some(bench), keyer: std::env::var("KEYRIG_KEYER").ok(), ..BenchChoice::default() }
                .open(&plan)?;
        let record = run_unsaved(&mut setup, &plan)?;
        match record.tests.iter().find(|test| test.outcome != Outcome::Fail).and_then(|test| test.reason.as_ref()) {
            Some(reason) => Err(Error::bench("bench", reason, "mend the bench, or name another in KEYRIG_BENCH")),
            None => Ok(Self(record)),
        }
    }

    /// Asserts that there are checks and that every one passed.
    #[track_caller]
    pub fn assert_passed(&self) {
        let others: Vec<_> =
            self.0.checks().map(|(_, check)| check).filter(|check| check.outcome != Outcome::Pass).collect();
        assert!(self.0.verdict == Outcome::Pass && others.is_empty(), "{}: {others:#?}", self.0.verdict);
    }

    /// Asserts that the worst value of a check lies in `window`, its uncertainty included.
    #[track_caller]
    pub fn assert_within(&self, name: &str, window: RangeInclusive<f64>) {
        let check = self.0.checks().map(|(_, check)| check).find(|check| check.name == name);
        let extremes =
            check.and_then(|check| check.value.map(|value| [value - check.uncertainty, value + check.uncertainty]));
        assert!(
            extremes.is_some_and(|extremes| extremes.iter().all(|value| window.contains(value))),
            "{name} is not within {window:?}: {check:#?} {:?}",
            self.0.diagnosis
        );
    }
}
