//! Keeps any thermometer's latest reading at hand, since one can take most of a second.

use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use keyrig_core::error::{Error, Result};
use keyrig_core::units::Celsius;

use crate::drivers::link::ATTEMPTS;
use crate::drivers::lock::hold;
use crate::drivers::parts::Sensor;

/// How long after a reading was due the thermometer is given up. A command may take 4 s.
const GRACE: Duration = Duration::from_secs(5);
/// Time for a disturbance on the sensor's long lead to pass.
const BEFORE_A_RETRY: Duration = Duration::from_millis(300);

/// The latest good reading.
#[derive(Clone, Default)]
pub struct Latest {
    pub temperature: Option<Celsius>,
    /// Why there has been none since.
    pub trouble: Option<Error>,
    /// How many readings there have been.
    pub count: u64,
}

/// A thermometer that is being read in the background, until this is dropped.
pub struct Readings {
    pub identity: String,
    /// The longest that may pass between two readings.
    pub longest_wait: Duration,
    /// Its failure then stops only its own readings, and not the bench.
    may_drop_out: bool,
    latest: Arc<Mutex<Latest>>,
}

impl Readings {
    pub fn spawn(mut sensor: Box<dyn Sensor>, pause: Duration, may_drop_out: bool) -> Self {
        let readings =
            Self { identity: sensor.identity(), longest_wait: pause + GRACE, may_drop_out, latest: Arc::default() };
        let latest = Arc::downgrade(&readings.latest);
        thread::spawn(move || {
            loop {
                let reading = read_with_retries(sensor.as_mut());
                let Some(shared) = latest.upgrade() else { return };
                let mut latest = hold(&shared);
                match reading {
                    Ok(found) => *latest = Latest { temperature: Some(found), trouble: None, count: latest.count + 1 },
                    Err(cause) => latest.trouble = Some(fault(&sensor.identity(), &cause)),
                }
                drop(latest);
                drop(shared);
                thread::sleep(pause);
            }
        });
        readings
    }

    pub fn latest(&self) -> Latest {
        hold(&self.latest).clone()
    }

    pub fn note_overdue(&self) {
        hold(&self.latest).trouble.get_or_insert_with(|| fault(&self.identity, "has stopped giving readings"));
    }

    /// Fails with its trouble, unless it may drop out.
    pub fn check(&self) -> Result<()> {
        self.latest().trouble.filter(|_| !self.may_drop_out).map_or(Ok(()), Err)
    }
}

fn fault(identity: &str, cause: &str) -> Error {
    Error::bench(format!("thermometer ({identity})"), cause, "check its wiring, or remove it from the bench file")
}

fn read_with_retries(sensor: &mut dyn Sensor) -> Result<Celsius, String> {
    (1..ATTEMPTS).fold(sensor.read(), |outcome, _| {
        outcome.or_else(|_| {
            thread::sleep(BEFORE_A_RETRY);
            sensor.read()
        })
    })
}
