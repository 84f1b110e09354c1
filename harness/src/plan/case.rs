//! Fits a plan to a keyer, and spreads its tests over their sweeps.

use std::fmt;

use keyrig_core::error::Result;
use keyrig_core::keyer::Keyer;
use keyrig_core::measure::IdealKeying;
use keyrig_core::profile::Profile;
use keyrig_core::record::Conditions;
use keyrig_core::units::{Volts, Wpm};
use keyrig_formats::builtin::{PROFILES, load_profile};
use keyrig_formats::keyer_file::{KeyerConfig, KeyerFile, Settings};

use super::step::SHORTEST_CHAINED;
use super::{Plan, Step, SweptVolts, Test, Trait};

/// One test under one set of conditions.
pub struct Case<'a> {
    pub test: &'a Test,
    pub conditions: Conditions,
    pub volts: Volts,
    pub keyer: Keyer,
    /// Whether the speed of its conditions is only there to save time.
    pub is_hurried: bool,
    /// What the keyer has to be programmed with first.
    pub configure: Option<KeyerConfig>,
    pub profile: Option<Profile>,
}

/// What a plan comes to for one keyer.
pub struct Selection<'a> {
    pub cases: Vec<Case<'a>>,
    /// The supply of the tests that do not sweep it.
    pub volts: Volts,
    /// The tests and claims that do not apply to the keyer, each with its reason.
    pub not_tested: Vec<String>,
}

/// What a bench can do, as far as that decides which tests a plan comes to.
#[derive(Clone, Copy)]
pub struct Reach {
    /// The most that it may give the keyer.
    pub max_volts: Volts,
    /// Whether it can tell the keyer to loop and to change its speed.
    pub can_command: bool,
    pub has_host_port: bool,
}

/// Why a test does not apply to a keyer.
#[derive(Clone, PartialEq)]
enum Unfit {
    Lacks(String),
    IsFor(Trait),
}

impl fmt::Display for Unfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lacks(what) => write!(f, "the keyer has no {what}"),
            Self::IsFor(wanted) => write!(f, "it is for a keyer that {}", wanted.in_words()),
        }
    }
}

impl Plan {
    /// Every mistake in the plan is found here, before anything is powered.
    pub fn select(&self, unit: &KeyerFile, reach: Reach) -> Result<Selection<'_>> {
        self.check(unit.keyer.description.supply, reach.max_volts)?;
        let volts = self.file.volts.unwrap_or(unit.keyer.description.supply.usual);
        let (mut cases, mut left_out) = (Vec::new(), Vec::new());
        for (index, test) in self.file.tests.iter().enumerate() {
            let profile =
                test.profile.as_deref().map(|name| load_profile(&self.source.beside(name, &PROFILES))).transpose()?;
            for (variant, settings) in each(&test.sweep.configure).into_iter().enumerate() {
                for wpm in each(&test.sweep.wpm).into_iter().map(Option::<&Wpm>::copied) {
                    let configure = self.configuration(unit, index, variant, wpm)?;
                    let mut keyer = configure.as_ref().map_or_else(|| unit.keyer.clone(), KeyerConfig::keyer);
                    keyer.description.supply = unit.keyer.description.supply;
                    keyer.description.currents = keyer.description.currents.or(unit.keyer.description.currents);
                    keyer.dialect.winkeyer &= reach.has_host_port;
                    let hurried = test.hurried.filter(|&speed| can_hurry(&keyer, speed));

                    if test.unless.is_some_and(|done_otherwise| done_otherwise.is_of(&keyer, reach)) {
                        continue;
                    }
                    if let Some(why) = self.why_left_out(index, &keyer, hurried.or(wpm), reach)? {
                        left_out.push((test.name.as_str(), why));
                        continue;
                    }
                    for (turn, volts) in test.voltages(&keyer, volts).into_iter().enumerate() {
                        // The first of several voltages shows the keyer at its own speed.
                        let hurried = hurried.filter(|_| turn > 0 || test.sweep.volts.len() < 2);
                        let (wpm, is_hurried) = (hurried.or(wpm), hurried.is_some());
                        let conditions =
                            Conditions { volts: Some(volts), wpm, variant: settings.map(Settings::describe) };
                        let (keyer, configure, profile) = (keyer.clone(), configure.clone(), profile.clone());
                        cases.push(Case { test, conditions, volts, keyer, is_hurried, configure, profile });
                    }
                }
            }
        }
        let mut not_tested = not_tested(&cases, &left_out);
        let waived = &unit.keyer.description.waive;
        if !waived.is_empty() {
            // It comes first, since a certificate cuts a long list short.
            not_tested.insert(0, format!("{}: waived by the keyer file", waived.join(", ")));
        }
        Ok(Selection { cases, volts, not_tested })
    }

    /// The unit's configuration under the settings of the plan, the test and the sweep, if there are any.
    fn configuration(
        &self,
        unit: &KeyerFile,
        index: usize,
        variant: usize,
        wpm: Option<Wpm>,
    ) -> Result<Option<KeyerConfig>> {
        let test = &self.file.tests[index];
        let layers = [
            (self.file.configure.as_ref(), "configure".to_owned()),
            (test.configure.as_ref(), format!("tests[{index}].configure")),
            (test.sweep.configure.get(variant), format!("tests[{index}].sweep.configure[{variant}]")),
        ];
        let mut config = None;
        for (settings, path) in layers {
            let Some(settings) = settings else { continue };
            let fix = "only keyrig's own firmware can be configured; run another plan, such as `certify`";
            let foreign = || self.source.error(&path, "the keyer is described, and has no configuration", fix);
            config = Some(config.as_ref().or(unit.config.as_ref()).ok_or_else(foreign)?.with(
                settings,
                &self.source,
                &path,
            )?);
        }
        match (config, wpm) {
            (Some(config), Some(wpm)) => {
                config.with(&Settings::of_speed(wpm), &self.source, &format!("tests[{index}].sweep")).map(Some)
            }
            (config, _) => Ok(config),
        }
    }

    /// Why a test does not apply to a keyer, if it does not. That is an error unless the plan allows for it.
    fn why_left_out(&self, index: usize, keyer: &Keyer, wpm: Option<Wpm>, reach: Reach) -> Result<Option<Unfit>> {
        let test = &self.file.tests[index];
        // What a test expects says more of its purpose than how it gets there.
        let lacking = test
            .steps
            .iter()
            .enumerate()
            .filter_map(|(at, step)| Some((step, format!("steps[{at}]"), step.unfitted(keyer)?)));
        let in_steps = lacking.min_by_key(|(step, ..)| step.claims().is_empty()).map(|(_, key, lack)| (key, lack));
        let in_sweep = || Some(("sweep.wpm".to_owned(), Step::Speed(wpm?).unfitted(keyer)?));
        let lack = in_steps.or_else(in_sweep).map(|(key, lack)| (key, Unfit::Lacks(lack)));
        let unmet = test.only_if.filter(|wanted| !wanted.is_of(keyer, reach));
        match (lack, unmet) {
            (Some((key, why)), None) if !self.file.if_fitted => Err(self.source.error(
                &format!("tests[{index}].{key}"),
                why,
                "name the right keyer with --keyer, or set `if_fitted: true` in the plan",
            )),
            (Some((_, why)), _) => Ok(Some(why)),
            (None, unmet) => Ok(unmet.map(Unfit::IsFor)),
        }
    }
}

impl Test {
    /// Each voltage once: the ends of a supply range may be its usual voltage too.
    fn voltages(&self, keyer: &Keyer, usual: Volts) -> Vec<Volts> {
        let mut voltages = Vec::new();
        for swept in each(&self.sweep.volts) {
            let volts = swept.map_or(usual, |swept| swept.within(keyer.description.supply));
            if !voltages.contains(&volts) || matches!(swept, Some(SweptVolts::Exactly(_))) {
                voltages.push(volts);
            }
        }
        voltages
    }
}

/// A short message must stay long enough for a button to be pressed during it. Farnsworth spacing would
/// take back all that was saved.
fn can_hurry(keyer: &Keyer, speed: Wpm) -> bool {
    let description = &keyer.description;
    let is_long = IdealKeying::of(description, &[1], speed).length() >= SHORTEST_CHAINED * 2.0;
    keyer.host_can_set(speed) && speed > description.wpm && description.farnsworth == Wpm(0.0) && is_long
}

/// The tests that were left out, by their reasons, and the outputs that claims would have been about.
/// A test that has another of its name standing in for it is not missed.
fn not_tested(cases: &[Case], left_out: &[(&str, Unfit)]) -> Vec<String> {
    let tests = left_out.iter().filter(|(name, _)| cases.iter().all(|case| case.test.name != *name)).cloned();
    let outputs = cases.iter().flat_map(|case| {
        let claims = case.test.steps.iter().flat_map(Step::claims);
        claims
            .filter_map(|claim| claim.absent_output(&case.keyer.description))
            .map(|output| (output, Unfit::Lacks(output.into())))
    });
    let mut by_reason: Vec<(Vec<&str>, Unfit)> = Vec::new();
    for (name, why) in tests.chain(outputs) {
        let why = if why == Unfit::Lacks(name.into()) { Unfit::Lacks("such thing".into()) } else { why };
        if by_reason.iter().all(|(names, _)| !names.contains(&name)) {
            match by_reason.iter_mut().find(|(_, other)| *other == why) {
                Some((names, _)) => names.push(name),
                None => by_reason.push((vec![name], why)),
            }
        }
    }
    by_reason.into_iter().map(|(names, why)| format!("{}: {why}", names.join(", "))).collect()
}

/// Each value of a sweep, or one pass with none.
fn each<T>(values: &[T]) -> Vec<Option<&T>> {
    if values.is_empty() { vec![None] } else { values.iter().map(Some).collect() }
}
