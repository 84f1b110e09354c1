//! Checks a plan against a keyer, and spreads its tests over their sweeps.

use keyrig_core::error::Result;
use keyrig_core::keyer::Keyer;
use keyrig_core::profile::Profile;
use keyrig_core::record::Conditions;
use keyrig_core::units::{Volts, Wpm};
use keyrig_formats::builtin::PROFILES;
use keyrig_formats::keyer_file::{KeyerConfig, Settings};

use super::step::speed_fault;
use super::{Plan, Step, Test};

const MOST_CASES: usize = 5_000;
const MOST_STEPS: usize = 1_000;

/// One test under one set of conditions.
pub struct Case<'a> {
    pub test: &'a Test,
    pub conditions: Conditions,
    pub volts: Volts,
    pub keyer: Keyer,
    /// What the keyer has to be programmed with first.
    pub configure: Option<KeyerConfig>,
    pub profile: Option<Profile>,
}

/// What a plan comes to for one keyer.
pub struct Selection<'a> {
    pub cases: Vec<Case<'a>>,
    /// The tests of what the keyer does not have.
    pub left_out: Vec<&'a str>,
}

impl Plan {
    /// Every mistake in the plan is found here, before anything is powered.
    pub fn select(&self, unit: &KeyerConfig, max_volts: Volts) -> Result<Selection<'_>> {
        self.check_size()?;
        let mut selection = Selection { cases: Vec::new(), left_out: Vec::new() };
        let shared = self.configured(unit, self.file.configure.as_ref(), "configure")?;
        for (index, test) in self.file.tests.iter().enumerate() {
            let path = format!("tests[{index}]");
            self.check_test(index, max_volts)?;
            let profile = test
                .profile
                .as_deref()
                .map(|name| keyrig_formats::builtin::load_profile(&self.source.beside(name, &PROFILES)))
                .transpose()?;
            let keyer = self.configured(&shared, test.configure.as_ref(), &format!("{path}.configure"))?;
            for (variant, settings) in each(&test.sweep.configure).into_iter().enumerate() {
                let keyer = self.configured(&keyer, settings, &format!("{path}.sweep.configure[{variant}]"))?;
                let reprograms = self.file.configure.is_some() || test.configure.is_some() || settings.is_some();
                for wpm in each(&test.sweep.wpm).into_iter().map(Option::<&Wpm>::copied) {
                    let config = KeyerConfig { wpm: wpm.filter(|_| reprograms).unwrap_or(keyer.wpm), ..keyer.clone() };
                    let (keyer, configure) = (config.keyer(), reprograms.then_some(config));
                    let speed =
                        wpm.and_then(|wpm| Some((format!("{path}.sweep.wpm"), Step::Speed(wpm).unfitted(&keyer)?)));
                    let step =
                        test.steps.iter().enumerate().find_map(|(step, action)| {
                            Some((format!("{path}.steps[{step}]"), action.unfitted(&keyer)?))
                        });
                    match step.or(speed) {
                        _ if test.only_if.is_some_and(|wanted| !wanted.is_of(&keyer.description)) => {
                            selection.left_out.push(&test.name)
                        }
                        Some(_) if self.file.if_fitted => selection.left_out.push(&test.name),
                        Some((place, lack)) => {
                            return Err(self.source.error(
                                &place,
                                format!("the keyer has no {lack}"),
                                "name the right keyer with --keyer, or set `if_fitted: true` in the plan",
                            ));
                        }
                        None => selection.cases.extend(each(&test.sweep.volts).into_iter().map(|volts| {
                            let volts = volts.copied().unwrap_or(self.file.volts);
                            let conditions =
                                Conditions { volts: Some(volts), wpm, variant: settings.map(Settings::describe) };
                            Case {
                                test,
                                conditions,
                                volts,
                                keyer: keyer.clone(),
                                configure: configure.clone(),
                                profile: profile.clone(),
                            }
                        })),
                    }
                }
            }
        }
        selection.left_out.dedup();
        Ok(selection)
    }

    fn configured(&self, keyer: &KeyerConfig, settings: Option<&Settings>, path: &str) -> Result<KeyerConfig> {
        settings.map_or_else(|| Ok(keyer.clone()), |settings| keyer.with(settings, &self.source, path))
    }

    fn check_size(&self) -> Result<()> {
        let cases = self.file.tests.iter().map(|test| {
            [test.sweep.volts.len(), test.sweep.wpm.len(), test.sweep.configure.len()]
                .map(|values| values.max(1))
                .iter()
                .product::<usize>()
        });
        match cases.fold(0, usize::saturating_add) {
            0 => Err(self.source.error("tests", "the plan has no tests", "add one with a `name` and `steps`")),
            cases if cases > MOST_CASES => Err(self.source.error(
                "tests",
                format!("its sweeps come to {cases} tests"),
                format!("split it into plans of up to {MOST_CASES}"),
            )),
            _ => Ok(()),
        }
    }

    fn check_test(&self, index: usize, max_volts: Volts) -> Result<()> {
        let (earlier, test) = (&self.file.tests[..index], &self.file.tests[index]);
        let refuse =
            |key: &str, cause: &str, fix: &str| Err(self.source.error(&format!("tests[{index}].{key}"), cause, fix));
        if earlier.iter().any(|other| other.name == test.name) {
            return refuse("name", &format!("two tests are called `{}`", test.name), "give each its own name");
        }
        if let Some(name) = test.after.iter().find(|&name| earlier.iter().all(|other| other.name != *name)) {
            return refuse("after", &format!("no earlier test is called `{name}`"), "name a test above this one");
        }
        if test.steps.len() > MOST_STEPS {
            return refuse(
                "steps",
                &format!("it has {} steps", test.steps.len()),
                &format!("split it into tests of up to {MOST_STEPS}"),
            );
        }
        if let Some((step, (cause, fix))) =
            test.steps.iter().enumerate().find_map(|(step, action)| Some((step, action.fault()?)))
        {
            return refuse(&format!("steps[{step}]"), &cause, fix);
        }
        if let Some((cause, fix)) = test.sweep.wpm.iter().copied().find_map(speed_fault) {
            return refuse("sweep.wpm", &cause, fix);
        }
        let expects = test.steps.iter().any(|step| matches!(step, Step::Expect(_)));
        match test.steps.iter().position(|step| matches!(step, Step::Soak(_))) {
            None if !expects => return refuse("steps", "the test checks nothing", "add an `expect` step"),
            Some(step) if expects || step + 1 < test.steps.len() => {
                return refuse(
                    &format!("steps[{step}]"),
                    "a soak ends its test and is its only check",
                    "move the other steps into a test of their own",
                );
            }
            _ => {}
        }
        let in_steps = test.steps.iter().enumerate().filter_map(|(step, action)| match action {
            Step::Supply(volts) => Some((format!("tests[{index}].steps[{step}]"), *volts)),
            _ => None,
        });
        let swept = test.sweep.volts.iter().map(|&volts| (format!("tests[{index}].sweep.volts"), volts));
        let nominal = test.sweep.volts.is_empty().then(|| ("volts".to_owned(), self.file.volts));
        match swept.chain(in_steps).chain(nominal).find(|(_, volts)| volts.0 <= 0.0 || *volts > max_volts) {
            Some((place, volts)) => {
                let fix = format!(
                    "give above 0 and up to the keyer's limit of {max_volts}; in a list, quote a decimal comma"
                );
                Err(self.source.error(&place, format!("{volts} cannot be given to this keyer"), fix))
            }
            None => Ok(()),
        }
    }
}

/// Each value of a sweep, or one pass with none.
fn each<T>(values: &[T]) -> Vec<Option<&T>> {
    if values.is_empty() { vec![None] } else { values.iter().map(Some).collect() }
}
