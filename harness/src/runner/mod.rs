//! Runs a plan on a bench, and keeps the record.

mod fist;
mod needs;
mod operator;
pub mod resume;
mod sequencer;
mod setup;
mod soak;
mod stimulus;

pub use setup::{BenchChoice, Setup};

use keyrig_bench::Bench;
use keyrig_core::error::{Error, Result};
use keyrig_core::judge::{self, Expectations, Halt, Judgement};
use keyrig_core::kind::PaddleMode;
use keyrig_core::profile::Profile;
use keyrig_core::record::{Check, CheckKind, Limits, Outcome, Record, TestRecord};
use keyrig_core::trace::Trace;
use keyrig_core::units::{Nanos, Volts};
use keyrig_formats::keyer_file::KeyerConfig;
use keyrig_formats::run_folder::RunFolder;

use crate::drift::journal;
use crate::plan::{Case, Plan, Selection, Soak, Step};
use operator::Operator;
use stimulus::Doubt;

/// How often a test is tried while the bench does not deliver its stimulus cleanly.
const ATTEMPTS: u32 = 4;
/// How far the paddles' moments are moved, in units, each time that one was too near a decision to call.
const NUDGES: [f64; ATTEMPTS as usize] = [0.0, 0.25, -0.25, 0.4];

const WRONG_DIALECT: &str = "an earlier command went on the air, so no more are keyed";
/// Longer than a busy computer is seen to hold up a serial port, short of a bench fault.
const HELD_UP: Nanos = Nanos::secs(5);
const STRAY_COMMAND: &str = "the paddles cannot be worked on time, and the keyer may have stored a stray command: \
    check the settings that it remembers, and run again when the computer is less busy";

const NOT_SHOWN: &str = "could not be shown to be real, since no watched line changed with the power: \
    the bench's pull-ups can keep a keyer alive, so make sure of the 1 kΩ across its supply";

/// Works through the cases of a plan.
pub struct Runner<'a> {
    setup: &'a mut Setup,
    plan: &'a Plan,
    folder: &'a RunFolder,
    /// The supply, while the keyer is still as it was when that came on.
    fresh_at: Option<Volts>,
    reprogrammed: bool,
    /// A stray command may have changed the keyer's settings, so nothing more can be held against it.
    settings_in_doubt: bool,
    /// A command went on the air, so the dialect is not this keyer's and is not tried again.
    dialect_is_wrong: bool,
    cycles_not_shown: usize,
    bench_time: Nanos,
}

/// One try at a test.
struct Attempt {
    trace: Trace,
    judgement: Judgement,
    doubt: Option<Doubt>,
    /// Whether a contact out of step could have changed the lengths of marks.
    may_change_marks: bool,
}

impl<'a> Runner<'a> {
    pub fn new(setup: &'a mut Setup, plan: &'a Plan, folder: &'a RunFolder) -> Self {
        Self {
            setup,
            plan,
            folder,
            fresh_at: None,
            reprogrammed: false,
            settings_in_doubt: false,
            dialect_is_wrong: false,
            cycles_not_shown: 0,
            bench_time: Nanos::ZERO,
        }
    }

    /// Carries out a case once, for the sake of its capture.
    pub fn observe(bench: &mut dyn Bench, case: &Case, off_for: Nanos) -> Result<(Trace, Expectations)> {
        let mut why = String::new();
        for _ in 0..ATTEMPTS {
            let mut operator = Operator::begin(bench, case, off_for, false)?;
            case.test.steps.iter().try_for_each(|step| operator.perform(step))?;
            let done = operator.finish()?;
            match done.doubt {
                Some(doubt) => why = doubt.why,
                None => return Ok((done.trace, done.expectations)),
            }
        }
        Err(Error::bench("relays", why, "`keyrig doctor --bench` checks the wiring"))
    }

    /// Fills in the record, however the run ends, and leaves the bench safe. `starting` hears of each test.
    /// The tests that the record has already are not run again.
    pub fn run(
        mut self,
        selection: &Selection,
        stop_on_failure: bool,
        record: &mut Record,
        mut starting: impl FnMut(&TestRecord),
    ) {
        record.not_tested.clone_from(&selection.not_tested);
        record.complete =
            selection.cases.iter().zip(&record.tests).all(|(case, test)| case.test.optional || !has_skips(test));
        let mut stopped = None;
        for case in selection.cases.iter().skip(record.tests.len()) {
            let mut test = TestRecord::skipped(&case.test.name, case.conditions.clone(), stopped.clone());
            test.reason = test
                .reason
                .or_else(|| unmet_precondition(case, record))
                .or_else(|| (self.dialect_is_wrong && needs::has_dialogue(case)).then(|| WRONG_DIALECT.to_owned()))
                .or_else(|| needs::lacking(case, selection.volts, self.setup.bench.as_mut()));
            if test.reason.is_none() {
                starting(&test);
                if let Err(error) = self.run_case(case, record, &mut test) {
                    self.bench_time += self.setup.bench.now();
                    break_off(&mut test, record, &error);
                    stopped = Some("the run was broken off".to_owned());
                } else if self.settings_in_doubt {
                    stopped = Some("the keyer's settings are in doubt".to_owned());
                } else if stop_on_failure && test.outcome == Outcome::Fail {
                    stopped = Some("the run stopped at the first failure".to_owned());
                }
            }
            record.notes.extend(left_changed(case, &test));
            record.complete &= record.error.is_none() && (!has_skips(&test) || case.test.optional && stopped.is_none());
            record.tests.push(test);
        }
        let restored = if record.error.is_none() { self.restore(selection.volts) } else { Ok(()) };
        if self.reprogrammed && (record.error.is_some() || restored.is_err()) {
            record.notes.push("the keyer still holds a test's configuration: flash it again before use".to_owned());
        }
        if let Err(error) = restored.and(self.setup.bench.make_safe()) {
            let mut test = TestRecord::skipped("leaving the bench", <_>::default(), None);
            break_off(&mut test, record, &error);
            record.tests.push(test);
            record.complete = false;
        }
        if self.cycles_not_shown > 0 {
            record.notes.push(format!("{} of the power cycles {NOT_SHOWN}", self.cycles_not_shown));
        }
        record.bench_time_s = self.bench_time.as_secs();
        record.diagnosis = judge::diagnose(&record.tests);
        record.conclude();
    }

    fn run_case(&mut self, case: &Case, record: &mut Record, test: &mut TestRecord) -> Result<()> {
        let (index, has_supply) = (record.tests.len(), self.setup.bench.supply().is_some());
        test.conditions.volts.take_if(|_| !has_supply);
        case.test.soak().map(|_| resume::keep_place(self.folder, record, test)).transpose()?;
        let begun = case.test.soak().filter(|_| journal::of_test(self.folder.path(), index).is_some());
        let celsius = self.setup.bench.thermometer().map(|thermometer| thermometer.temperature()).transpose();
        test.celsius = if begun.is_some() { celsius.unwrap_or_default() } else { celsius? };
        let mut was_found_silent = false;
        // A keyer on its own power may have sent all through the gap, and its buttons would now stop it.
        if let Some(soak) = begun.filter(|_| !has_supply) {
            let (profile, unit) = (self.soak_profile(case), case.keyer.description.wpm.unit());
            if soak::is_sending(soak, self.setup.bench.as_mut(), &profile, unit)? {
                return self.soak(soak, case, record, test);
            }
            was_found_silent = true;
        }
        let mut too_near = 0;
        loop {
            test.attempts += 1;
            let attempt = self.attempt(case, NUDGES[too_near])?;
            if let (Some(soak), None) = (case.test.soak(), &attempt.doubt) {
                self.soak(soak, case, record, test)?;
                if was_found_silent {
                    doubt_its_silence(test);
                }
                return Ok(());
            }
            let Attempt { trace, judgement, doubt, may_change_marks } = attempt;
            let passed = judgement.outcome() == Outcome::Pass;
            let doubt = doubt.filter(|doubt| !passed || doubt.never_moved || self.settings_in_doubt);
            let is_sure = doubt.as_ref().map(|doubt| judgement.beyond_doubt(doubt.since, may_change_marks));
            let never_moved = doubt.as_ref().is_some_and(|doubt| doubt.never_moved);
            let is_too_near = doubt.is_none() && judgement.is_too_near_to_call();
            if !passed || doubt.is_some() {
                self.fresh_at = None;
            }
            self.folder.keep(test, index, &trace, judgement)?;
            // A value near a limit is not tried again: repeating until it passes would be no test.
            let is_doubted = doubt.is_some();
            if let Some((doubt, is_sure)) = doubt.zip(is_sure) {
                test.doubt(if self.settings_in_doubt { STRAY_COMMAND.to_owned() } else { doubt.why }, is_sure);
            }
            let is_open = (is_doubted && test.outcome != Outcome::Fail || is_too_near) && !self.settings_in_doubt;
            if !is_open || test.attempts == ATTEMPTS {
                return Ok(());
            }
            too_near += usize::from(is_too_near);
            if never_moved {
                self.await_late_relays()?;
            }
            test.begin_again("a contact moved too near one of the keyer's decisions to call");
        }
    }

    /// A command that was held up may still be on its way, and would close a contact in the next attempt.
    fn await_late_relays(&mut self) -> Result<()> {
        self.bench_time += HELD_UP;
        self.setup.bench.wait_until(self.setup.bench.now() + HELD_UP)
    }

    fn soak_profile(&self, case: &Case) -> Profile {
        self.setup.profile.for_keyer(&case.keyer.description, case.conditions.wpm)
    }

    fn soak(&mut self, soak: &Soak, case: &Case, record: &mut Record, test: &mut TestRecord) -> Result<()> {
        self.fresh_at = None;
        let profile = self.soak_profile(case);
        let soaked = soak::watch(soak, self.setup.bench.as_mut(), self.folder.path(), record.tests.len(), &profile)?;
        test.checks = soaked.checks;
        test.outcome = Outcome::of_all(test.checks.iter().map(|check| check.outcome));
        record.notes.extend(soaked.notes);
        self.bench_time += soaked.length;
        Ok(())
    }

    fn attempt(&mut self, case: &Case, nudge: f64) -> Result<Attempt> {
        if case.configure.is_some() || self.reprogrammed {
            self.reprogrammed = true;
            self.program(case.configure.as_ref(), case.volts)?;
            self.reprogrammed = case.configure.is_some();
        }
        self.setup.run_in(case.volts)?;
        let is_fresh = self.fresh_at.take() == Some(case.volts);
        let mut operator = Operator::begin(self.setup.bench.as_mut(), case, self.plan.file.off_for, is_fresh)?;
        operator.nudge = nudge;
        case.test.steps.iter().try_for_each(|step| operator.perform(step))?;
        let done = operator.finish()?;
        self.bench_time += done.trace.end;
        self.fresh_at = done.fresh_at;
        self.dialect_is_wrong |= done.doubt.is_none() && done.expectations.halt == Some(Halt::OnTheAir);
        self.cycles_not_shown += done.cycles_not_shown;
        if done.doubt.is_some() && done.keyed_commands && case.configure.is_none() {
            self.settings_in_doubt = !self.undo_stray_commands(case)?;
        }
        let by_hand = !PaddleMode::AUTOMATIC.contains(&case.keyer.description.paddles);
        let was_told = case.test.steps.iter().any(Step::uses_host_port);
        Ok(Attempt {
            judgement: done.expectations.judge(&done.trace, &self.setup.profile),
            trace: done.trace,
            doubt: done.doubt,
            may_change_marks: done.keyed_commands || by_hand || was_told,
        })
    }

    /// A command that the bench keyed badly may have been read as one that the keyer remembers.
    /// False if the commands that undo that could not be keyed cleanly either.
    fn undo_stray_commands(&mut self, case: &Case) -> Result<bool> {
        for _ in 0..ATTEMPTS {
            let mut operator = Operator::power_up(self.setup.bench.as_mut(), case, self.plan.file.off_for, false)?;
            let restored = operator.restore_settings()?;
            let done = operator.finish()?;
            self.bench_time += done.trace.end;
            if done.doubt.is_none() {
                return Ok(restored);
            }
        }
        Ok(false)
    }

    fn program(&mut self, config: Option<&KeyerConfig>, volts: Volts) -> Result<()> {
        self.fresh_at = None;
        self.setup.program(config, volts)
    }

    /// Gives a keyer that was reprogrammed its own configuration back.
    fn restore(&mut self, volts: Volts) -> Result<()> {
        if self.reprogrammed { self.program(None, volts) } else { Ok(()) }
    }
}

fn has_skips(test: &TestRecord) -> bool {
    test.outcome == Outcome::Skipped || test.checks.iter().any(|check| check.outcome == Outcome::Skipped)
}

/// A keyer on its own power that is silent after a gap may have hung, or shared the computer's power cut.
fn doubt_its_silence(test: &mut TestRecord) {
    let why = "the keyer had stopped sending by the end of a gap, and was started again";
    test.checks.push(Check::open(CheckKind::SilentAfterGap, why));
    test.outcome = Outcome::of_all(test.checks.iter().map(|check| check.outcome));
}

fn unmet_precondition(case: &Case, record: &Record) -> Option<String> {
    let unmet = |name: &&String| record.tests.iter().any(|test| test.name == **name && test.outcome != Outcome::Pass);
    case.test.after.iter().find(unmet).map(|name| format!("`{name}` has to pass first"))
}

/// A test that stores something in the unit puts it back, and checks that. If it did not pass, it may not have.
fn left_changed(case: &Case, test: &TestRecord) -> Option<String> {
    let stored = case.test.steps.iter().find_map(|step| match step {
        Step::PutBack(button) => Some(format!("message {button}")),
        Step::Faster | Step::Slower if case.keyer.dialect.stores_speed => Some("speed".to_owned()),
        _ => None,
    })?;
    let is_unsure = !matches!(test.outcome, Outcome::Pass | Outcome::Skipped);
    is_unsure.then(|| format!("`{}` did not pass, so the unit's {stored} may not be as it was: check it", test.name))
}

/// A power cut, or a processor that never sleeps, is the keyer's failure. Anything else that ends a run is not.
fn break_off(test: &mut TestRecord, record: &mut Record, error: &Error) {
    (test.outcome, test.reason) = (Outcome::Error, Some(error.to_string()));
    if let Error::PowerCut(cause) | Error::CannotCutPower(cause) = error {
        test.outcome = Outcome::Fail;
        let advice = format!("{cause}: look for a shorted keying transistor or a solder bridge");
        test.checks.push(Check::none_of(CheckKind::Safety, 1).detail(cause).advise(advice));
    }
    if let Error::NeverSleeps(awake) = error {
        test.outcome = Outcome::Fail;
        test.checks.push(Check::new(CheckKind::Awake, awake.0, Limits::at_most(keyrig_bench::sim::MOST_AWAKE.0), 0.0));
    }
    record.error.get_or_insert_with(|| error.to_string());
}
