//! A logic analyzer that streams for as long as the bench is open.

#[cfg(feature = "sigrok")]
mod acquire;
pub mod fx2;
#[cfg(feature = "sigrok")]
mod sigrok;
#[cfg_attr(not(feature = "sigrok"), allow(dead_code, reason = "only libsigrok feeds a stream"))]
pub mod stream;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

#[cfg(feature = "sigrok")]
use self::acquire::acquire;
#[cfg(feature = "sigrok")]
pub use self::acquire::try_fx2;
use self::stream::Stream;
use super::alarm::{Alarm, hold};
use crate::file::{AnalyzerEntry, BenchFile};
use crate::interrupt;
use keyrig_core::error::{Error, Result};
use keyrig_core::units::Nanos;

/// An fx2lafw analyzer takes up to 3 s to come back after it has been given its firmware.
const START_TIME: Duration = Duration::from_secs(10);
const STOP_TIME: Duration = Duration::from_millis(500);

/// How to get a build that drives analyzers.
pub const HOW_TO_GET_SIGROK: &str = if cfg!(target_os = "linux") {
    "take the release's download that has `sigrok` in its name; or install libsigrok (on Debian: `sudo apt install \
    libsigrok-dev sigrok-firmware-fx2lafw`), then in keyrig's source folder run \
    `cargo install --locked --path harness --features sigrok`; either binary is under the GPL, version 3"
} else {
    "run a real bench from Linux, as on a Raspberry Pi; or capture with PulseView, and give the file to `keyrig analyze`"
};

#[cfg(not(feature = "sigrok"))]
fn acquire(file: &BenchFile, _: &Acquisition) -> Result<()> {
    let cause = "this keyrig was built without the `sigrok` feature, so it cannot drive a logic analyzer";
    Err(file.wrong("analyzer", cause, HOW_TO_GET_SIGROK))
}

/// Only libsigrok can give an FX2 its firmware, and a build without it is told so already.
#[cfg(not(feature = "sigrok"))]
pub fn try_fx2(_: &rusb::Device<rusb::Context>) -> Result<()> {
    Ok(())
}

/// What errors and the lock call this analyzer.
pub fn name(entry: &AnalyzerEntry) -> String {
    let place = entry.conn.as_ref().or(entry.usb_port.as_ref());
    format!("analyzer {}{}", entry.driver.to_lowercase(), place.map(|place| format!(" at {place}")).unwrap_or_default())
}

/// An analyzer that has been set up.
#[derive(Clone)]
pub struct Sampling {
    pub identity: String,
    pub simulated: bool,
    stream: Arc<Mutex<Stream>>,
}

/// What the acquiring thread shares with the bench.
struct Acquisition {
    epoch: Instant,
    alarm: Alarm,
    /// Whether the rest of the bench is simulated, which traces must say too.
    #[cfg_attr(not(feature = "sigrok"), allow(dead_code))]
    simulated: bool,
    stop: AtomicBool,
    sampling: OnceLock<Sampling>,
}

impl Acquisition {
    fn host_time(&self) -> Nanos {
        self.epoch.elapsed().into()
    }
}

/// A view of the stream, for any thread.
#[derive(Clone)]
pub struct Live {
    shared: Arc<Acquisition>,
    pub sampling: Sampling,
    pub name: String,
}

impl Live {
    pub fn stream(&self) -> MutexGuard<'_, Stream> {
        hold(&self.sampling.stream)
    }

    /// The present moment on the stream's axis.
    pub fn now(&self) -> Nanos {
        self.stream().moment(self.shared.host_time())
    }
}

/// The acquiring thread. Dropping this stops it.
pub struct Acquirer {
    shared: Arc<Acquisition>,
    thread: JoinHandle<()>,
}

impl Acquirer {
    /// Returns once samples are arriving.
    pub fn start(file: &BenchFile, simulated: bool, alarm: &Alarm) -> Result<(Self, Live)> {
        let (stop, sampling) = Default::default();
        let shared = Arc::new(Acquisition { epoch: Instant::now(), alarm: alarm.clone(), simulated, stop, sampling });
        let name = name(&file.analyzer);
        let (file, theirs) = (file.clone(), Arc::clone(&shared));
        let thread = thread::spawn(move || theirs.alarm.raise_if(acquire(&file, &theirs)));
        let acquirer = Self { shared: Arc::clone(&shared), thread };
        while shared.epoch.elapsed() < START_TIME {
            alarm.check()?;
            interrupt::check()?;
            if let Some(sampling) = shared.sampling.get().filter(|sampling| hold(&sampling.stream).end() > Nanos::ZERO)
            {
                return Ok((acquirer, Live { sampling: sampling.clone(), shared, name }));
            }
            thread::sleep(Duration::from_millis(5));
        }
        Err(Error::bench(name, "sends no samples", "unplug it, plug it in and run again"))
    }
}

impl Drop for Acquirer {
    /// libsigrok can block for ever on a device that has gone, so its thread is never joined.
    fn drop(&mut self) {
        self.shared.stop.store(true, Ordering::Relaxed);
        let deadline = Instant::now() + STOP_TIME;
        while !self.thread.is_finished() && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(5));
        }
    }
}
