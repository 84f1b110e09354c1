//! Plans: what to do to a keyer, under which conditions, and what to expect of it.

mod case;
mod condition;
mod keys_as;
mod mistakes;
mod soak;
mod step;

pub use case::{Case, Reach, Selection};
pub use keys_as::KeysAs;
pub use soak::Soak;
pub use step::{Squeeze, Step, Tap};

use keyrig_core::error::Result;
use keyrig_core::units::{Nanos, Volts, Wpm};
use keyrig_formats::builtin::{Shelf, Source};
use keyrig_formats::keyer_file::Settings;
use keyrig_formats::shelf;
use serde::Deserialize;

use self::condition::{SweptVolts, Trait};

const PLANS: Shelf = shelf!("plan" in "plans": "certify", "nightly", "smoke", "soak", "winkeyer");

/// A plan and the text that it came from.
pub struct Plan {
    pub source: Source,
    pub file: PlanFile,
}

#[derive(Debug, Deserialize)]
pub struct PlanFile {
    #[serde(default, rename = "version")]
    _version: Option<u32>,
    #[serde(default)]
    name: Option<String>,
    /// The keyer to test if nothing else names one.
    #[serde(default)]
    pub keyer: Option<String>,
    #[serde(default)]
    pub profile: Option<String>,
    /// The supply of every test that does not sweep it, in place of the keyer's usual one.
    #[serde(default)]
    volts: Option<Volts>,
    /// How long power stays off in a power cycle.
    #[serde(default = "usual_off_time")]
    pub off_for: Nanos,
    /// Leaves out the tests of what the keyer does not have, instead of refusing the plan.
    #[serde(default)]
    if_fitted: bool,
    /// Reprograms the keyer with these settings for every test.
    #[serde(default)]
    configure: Option<Settings>,
    tests: Vec<Test>,
}

fn usual_off_time() -> Nanos {
    Nanos::millis(700)
}

#[derive(Debug, Deserialize)]
pub struct Test {
    pub name: String,
    /// Where to look if it fails.
    #[serde(default)]
    pub advice: Option<String>,
    /// A run is complete even if the bench cannot do this test.
    #[serde(default)]
    pub optional: bool,
    /// Runs only if the earlier tests of these names passed, where they apply to the keyer.
    #[serde(default)]
    pub after: Vec<String>,
    #[serde(default)]
    only_if: Option<Trait>,
    #[serde(default)]
    unless: Option<Trait>,
    /// How long the keyer has had power when the test begins.
    #[serde(default)]
    pub powered_for: Option<Nanos>,
    #[serde(default)]
    profile: Option<String>,
    #[serde(default)]
    configure: Option<Settings>,
    /// Takes the place of the keyer's own speed, where a host port can set it.
    #[serde(default)]
    hurried: Option<Wpm>,
    #[serde(default)]
    sweep: Sweep,
    pub steps: Vec<Step>,
}

/// The test runs once for each combination.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
struct Sweep {
    volts: Vec<SweptVolts>,
    wpm: Vec<Wpm>,
    configure: Vec<Settings>,
}

impl Plan {
    /// Loads a built-in plan or a file.
    pub fn load(name_or_path: &str) -> Result<Self> {
        Self::parse(PLANS.open(name_or_path)?)
    }

    pub fn parse(source: Source) -> Result<Self> {
        Ok(Self { file: source.parse()?, source })
    }

    pub fn name(&self) -> &str {
        self.file.name.as_deref().unwrap_or(&self.source.name)
    }

    /// Whether it talks to the keyer as a logger would.
    pub fn uses_host_port(&self) -> bool {
        self.file.tests.iter().flat_map(|test| &test.steps).any(Step::uses_host_port)
    }

    pub fn sha256(&self) -> String {
        keyrig_formats::hash::sha256(&self.source.text)
    }

    /// Makes every soak last this long. False if there is none.
    pub fn set_soak_length(&mut self, length: Nanos) -> bool {
        let mut found = false;
        for step in self.file.tests.iter_mut().flat_map(|test| &mut test.steps) {
            if let Step::Soak(soak) = step {
                soak.length = length;
                found = true;
            }
        }
        found
    }
}
