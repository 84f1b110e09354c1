//! The little of a record that lists and trends need, read without building the rest.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use keyrig_core::error::{Error, Result};
use keyrig_core::record::family;
use keyrig_core::record::{Conditions, Job, Limits, Outcome, TestRecord, VERSION};
use keyrig_formats::run_folder::{RECORD_FILE, RunFolder};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::compare::measured_soundly;
use super::{BASELINE_TEST, is_baseline_test};

/// A thousand times the record of a certification.
const LARGEST_RECORD: u64 = 64 << 20;

/// One stored run.
#[derive(Debug, Serialize)]
pub struct Run {
    #[serde(serialize_with = "as_text")]
    pub folder: PathBuf,
    pub started: jiff::Timestamp,
    pub job: Job,
    pub plan: String,
    pub serial: Option<String>,
    pub verdict: Outcome,
    pub simulated: bool,
    pub complete: bool,
    pub rejudged: bool,
    pub bench: Option<String>,
    pub preset: Option<String>,
    pub firmware_sha256: Option<String>,
    /// The names of the checks that failed, each once.
    pub failed: Vec<String>,
    #[serde(skip)]
    pub readings: Vec<Reading>,
}

fn as_text<S: serde::Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&path.display())
}

/// One check of one run. There are millions, so it is small: NaN stands for a missing number.
#[derive(Debug, Clone, Copy)]
pub struct Reading {
    /// Its place in the [`Catalogue`].
    pub measurement: u32,
    /// The median where there is one, and otherwise the value.
    pub figure: f64,
    pub uncertainty: f32,
    limits: [f32; 2],
    pub outcome: Outcome,
}

impl Reading {
    pub fn limits(&self) -> Limits {
        let [min, max] = self.limits.map(|limit| (!limit.is_nan()).then_some(f64::from(limit)));
        Limits { min, max }
    }
}

/// What identifies a check from run to run.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Measurement {
    /// With its conditions.
    pub test: String,
    pub check: String,
    pub unit: String,
}

/// Numbers the measurements, so that their names are kept once and not in every run.
#[derive(Default)]
pub struct Catalogue {
    numbers: HashMap<Measurement, u32>,
    /// The numbers of all the checks of a test, by its [`signature`].
    tests: HashMap<String, Arc<[u32]>>,
}

impl Catalogue {
    fn numbers_of(&mut self, signature: &str, test: &Test) -> Arc<[u32]> {
        if let Some(numbers) = self.tests.get(signature) {
            return numbers.clone();
        }
        let title = TestRecord::skipped(&test.name, test.conditions.clone(), None).title();
        let numbers = test.checks.iter().map(|check| {
            let (check, unit, next) = (check.name.to_string(), check.unit.to_string(), self.numbers.len() as u32);
            *self.numbers.entry(Measurement { test: title.clone(), check, unit }).or_insert(next)
        });
        let numbers: Arc<[u32]> = numbers.collect();
        self.tests.insert(signature.to_owned(), numbers.clone());
        numbers
    }

    /// In the order of their numbers.
    pub fn into_measurements(self) -> Vec<Measurement> {
        let mut all: Vec<_> = self.numbers.into_iter().collect();
        all.sort_by_key(|&(_, number)| number);
        all.into_iter().map(|(measurement, _)| measurement).collect()
    }
}

#[derive(Deserialize)]
struct Stored<'a> {
    version: u32,
    job: Job,
    name: String,
    started: jiff::Timestamp,
    verdict: Outcome,
    simulated: bool,
    complete: bool,
    serial: Option<String>,
    rejudged_from: Option<String>,
    bench: Option<Bench>,
    keyer: Option<Keyer>,
    #[serde(borrow)]
    tests: Vec<Test<'a>>,
}

#[derive(Deserialize)]
struct Bench {
    name: String,
    firmware_sha256: Option<String>,
}

#[derive(Deserialize)]
struct Keyer {
    #[serde(alias = "make")]
    preset: Option<String>,
}

#[derive(Deserialize)]
struct Test<'a> {
    #[serde(borrow)]
    name: Cow<'a, str>,
    conditions: Conditions,
    outcome: Outcome,
    reason: Option<IgnoredAny>,
    capture: Option<IgnoredAny>,
    #[serde(borrow)]
    checks: Vec<Check<'a>>,
}

#[derive(Deserialize)]
struct Check<'a> {
    #[serde(borrow)]
    name: Cow<'a, str>,
    #[serde(borrow)]
    unit: Cow<'a, str>,
    value: Option<f64>,
    typical: Option<f64>,
    min: Option<f32>,
    max: Option<f32>,
    uncertainty: f32,
    outcome: Outcome,
}

/// Text that differs between any two tests that differ in name, conditions or checks.
fn signature(test: &Test, text: &mut String) {
    let Conditions { volts, wpm, variant } = &test.conditions;
    let [volts, wpm] = [volts.map(|it| it.0), wpm.map(|it| it.0)].map(|it| it.unwrap_or(f64::NAN).to_bits());
    text.clear();
    let _ = write!(text, "{volts:x} {wpm:x}");
    let checks = test.checks.iter().flat_map(|check| [&*check.name, &*check.unit]);
    for word in [&*test.name, variant.as_deref().unwrap_or_default()].into_iter().chain(checks) {
        text.push('\0');
        text.push_str(word);
    }
}

impl Run {
    pub(super) fn read(folder: &Path, catalogue: &Mutex<Catalogue>) -> Result<Self> {
        let path = folder.join(RECORD_FILE);
        let damaged =
            |cause: &str| Error::input(path.display(), cause, "copy the run again from the bench that made it");
        let file = path.metadata().map_err(|error| match error.kind() {
            std::io::ErrorKind::NotFound => damaged("is missing: the run is still going, or was cut off"),
            _ => Error::unreadable(&path, &error),
        })?;
        if !file.is_file() || file.len() > LARGEST_RECORD {
            return Err(damaged("is not a file of at most 64 MiB"));
        }
        let text = std::fs::read_to_string(&path).map_err(|error| Error::unreadable(&path, &error))?;
        match serde_json::from_str::<Stored>(text.trim_start_matches('\u{feff}')) {
            Ok(stored) if stored.version <= VERSION => Ok(Self::of(stored, folder, catalogue)),
            // The full reader has the words for what is wrong.
            _ => Err(RunFolder::open(folder).read_record().err().unwrap_or_else(|| damaged("changed as it was read"))),
        }
    }

    fn of(stored: Stored, folder: &Path, catalogue: &Mutex<Catalogue>) -> Self {
        let mut readings = Vec::with_capacity(stored.tests.iter().map(|test| test.checks.len()).sum());
        let (mut failed, mut text) = (Vec::<String>::new(), String::new());
        for test in &stored.tests {
            let is_baseline = is_baseline_test(&test.name, &test.conditions, test.capture.is_some());
            for check in test.checks.iter().filter(|check| check.outcome == Outcome::Fail) {
                let name = if is_baseline { BASELINE_TEST } else { family(&check.name) };
                if !failed.iter().any(|known| known == name) {
                    failed.push(name.to_owned());
                }
            }
            if is_baseline || !measured_soundly(test.outcome, test.reason.is_some()) {
                continue;
            }
            signature(test, &mut text);
            let numbers = catalogue.lock().unwrap_or_else(PoisonError::into_inner).numbers_of(&text, test);
            readings.extend(test.checks.iter().zip(numbers.iter()).map(|(check, &measurement)| Reading {
                measurement,
                figure: check.typical.or(check.value).unwrap_or(f64::NAN),
                uncertainty: check.uncertainty,
                limits: [check.min, check.max].map(|limit| limit.unwrap_or(f32::NAN)),
                outcome: check.outcome,
            }));
        }
        let (bench, firmware_sha256) = stored.bench.map(|bench| (bench.name, bench.firmware_sha256)).unzip();
        Self {
            folder: folder.to_owned(),
            started: stored.started,
            job: stored.job,
            plan: stored.name,
            serial: stored.serial,
            verdict: stored.verdict,
            simulated: stored.simulated,
            complete: stored.complete,
            rejudged: stored.rejudged_from.is_some(),
            bench,
            preset: stored.keyer.and_then(|keyer| keyer.preset),
            firmware_sha256: firmware_sha256.flatten(),
            failed,
            readings,
        }
    }
}
