//! Watches the keyer and the instruments from threads of its own, whatever the test is busy with,
//! and makes the bench safe as soon as the alarm is raised.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, Weak};
use std::thread;
use std::time::{Duration, Instant};

use keyrig_core::error::{Error, Result};
use keyrig_core::line::Line;
use keyrig_core::units::Nanos;

use super::alarm::hold;
use super::analyzer::Live;
use super::guard::Guard;
use super::supply::Check;
use super::thermometer::Sensor;
use super::witness::Witness;
use crate::file::BenchFile;

const TICK: Duration = Duration::from_millis(20);
const SUPPLY_TICK: Duration = Duration::from_millis(200);
/// How long the analyzer may stay behind the clock.
const ANALYZER_PATIENCE: Duration = Duration::from_secs(3);
/// 160 MB of edges that nobody has taken: an input is floating.
const MOST_EDGES: usize = 20_000_000;

/// A keyer that has power.
#[derive(Default)]
struct Powered {
    since: Nanos,
    contacts: BTreeMap<Line, Witness>,
}

/// Watches until it is dropped.
pub struct Watchdog {
    pub guard: Arc<Guard>,
    pub analyzer: Live,
    pub thermometer: Option<Sensor>,
    file: BenchFile,
    powered: Mutex<Option<Powered>>,
}

impl Watchdog {
    pub fn spawn(file: &BenchFile, guard: Arc<Guard>, analyzer: Live, thermometer: Option<Sensor>) -> Arc<Self> {
        // Without a supply the keyer has its own power. A bench that only listens cannot help it.
        let powered = Mutex::new(
            (file.supply.is_none() && (file.relays.is_some() || file.host.is_some())).then(Powered::default),
        );
        let watchdog = Arc::new(Self { guard, analyzer, thermometer, file: file.clone(), powered });

        let (mut samples, mut readings) = (Progress::default(), Progress::default());
        every(TICK, Arc::downgrade(&watchdog), move |watchdog| {
            watchdog.check_analyzer(&mut samples)?;
            watchdog.check_keyer()?;
            match &watchdog.thermometer {
                Some(sensor) if readings.still_for(sensor.latest().count) > sensor.patience => sensor.stalled(),
                _ => Ok(()),
            }
        });
        let mut checks = [Check::Current, Check::Output, Check::Voltage];
        every(SUPPLY_TICK, Arc::downgrade(&watchdog), move |watchdog| {
            checks.rotate_left(1);
            watchdog.guard.supply.as_ref().map_or(Ok(()), |supply| hold(supply).watch(checks[0]))
        });
        watchdog
    }

    /// Without power a keyer's lines say nothing, so they are watched only while it has some.
    pub fn note_power(&self, on: bool) {
        let since = self.analyzer.now();
        let mut powered = hold(&self.powered);
        *powered = on.then(|| powered.take().unwrap_or(Powered { since, ..Powered::default() }));
    }

    /// Expects the analyzer to see this contact move.
    pub fn note_contact(&self, line: Line, closed: bool) {
        let (now, seen) = (self.analyzer.now(), self.analyzer.stream().seen(line));
        if let (Some(powered), Some(seen)) = (hold(&self.powered).as_mut(), seen) {
            powered.contacts.entry(line).or_default().order(closed, now, seen);
        }
    }

    fn check_analyzer(&self, samples: &mut Progress<Nanos>) -> Result<()> {
        let now = self.analyzer.now();
        let stream = self.analyzer.stream();
        let fault = |cause: String, fix| Err(Error::bench(&self.analyzer.name, cause, fix));
        if samples.still_for(stream.sound_until()) > ANALYZER_PATIENCE {
            let cause = if now - stream.end() > Nanos::secs(2) {
                format!("stopped sending samples after {:.1}", stream.end())
            } else {
                format!("has lost samples: it is {:.0} short", now - stream.end())
            };
            return fault(cause, "check its cable, give it a USB port of its own, or lower `analyzer.samplerate`");
        }
        if stream.edges_waiting() > MOST_EDGES {
            return fault("sees millions of edges".to_owned(), "look for a loose wire or a missing ground");
        }
        Ok(())
    }

    fn check_keyer(&self) -> Result<()> {
        let mut powered = hold(&self.powered);
        let Some(powered) = powered.as_mut() else { return Ok(()) };
        let stream = self.analyzer.stream();
        let limit = self.file.limits.key_down;
        for line in [Line::Key, Line::Key2] {
            if stream.seen(line).is_some_and(|key| key.active && stream.end() - key.since.max(powered.since) > limit) {
                let stuck = format!("{line} was down for more than {limit}");
                return Err(if self.guard.supply.is_some() || self.file.cutoff_relay().is_some() {
                    Error::PowerCut(stuck)
                } else {
                    Error::CannotCutPower(format!(
                        "{stuck}, and this bench cannot switch the keyer off, so do that by hand"
                    ))
                });
            }
        }
        for (&line, witness) in &mut powered.contacts {
            if let Some(motion) = stream.seen(line).and_then(|seen| witness.failure(stream.end(), seen)) {
                let relays = self.guard.relays.as_ref().map_or("relays", |relays| &relays.identity);
                let cause = format!("the analyzer did not see the {line} contact {motion}");
                let fix = "unplug the relay board, which may still hold contacts closed; then check its coil supply and the wiring with `keyrig doctor --bench`";
                return Err(Error::bench(relays, cause, fix));
            }
        }
        Ok(())
    }
}

/// Repeats a check on a thread of its own, until the alarm is raised or the bench is closed.
fn every(tick: Duration, watchdog: Weak<Watchdog>, mut check: impl FnMut(&Watchdog) -> Result<()> + Send + 'static) {
    thread::spawn(move || {
        loop {
            thread::sleep(tick);
            let Some(watchdog) = watchdog.upgrade() else { return };
            let guard = &watchdog.guard;
            if let Err(error) = guard.alarm.check().and_then(|()| check(&watchdog)) {
                guard.alarm.raise(error);
                // Whoever asks next is given the outcome.
                guard.make_safe().ok();
                return;
            }
        }
    });
}

/// How long a value has stood still. Time in which this thread did not run is not held against it.
#[derive(Default)]
struct Progress<T> {
    value: T,
    still_for: Duration,
    looked: Option<Instant>,
}

impl<T: PartialEq> Progress<T> {
    fn still_for(&mut self, value: T) -> Duration {
        let passed = self.looked.replace(Instant::now()).map_or(Duration::ZERO, |looked| looked.elapsed());
        self.still_for = if value == self.value { self.still_for + passed.min(TICK * 5) } else { Duration::ZERO };
        self.value = value;
        self.still_for
    }
}
