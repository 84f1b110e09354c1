//! The instruments of a bench file, as the capabilities that a test uses.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread;
use std::time::Duration;

use keyrig_core::error::{Error, Result};
use keyrig_core::judge::MeanCurrent;
use keyrig_core::keyer::Duty;
use keyrig_core::line::Line;
use keyrig_core::record::{BenchInfo, HOST_PORT, Instrument};
use keyrig_core::trace::Trace;
use keyrig_core::units::{Amps, Celsius, Nanos, Volts};

use super::alarm::hold;
use super::analyzer::{self, Acquirer};
use super::guard::{Guard, Guarded};
use super::host::SerialHost;
use super::lock::Locks;
use super::meter::Meter;
use super::says_stand_in;
use super::supply::manual::Manual;
use super::supply::{self, Check, Programmed};
use super::thermometer::Sensor;
use super::watchdog::Watchdog;
use crate::file::BenchFile;
use crate::interrupt;
use crate::{Ammeter, Analyzer, Bench, Contacts, Flasher, HostPort, Supply, SupplyReading, Thermometer};

const POLL: Duration = Duration::from_millis(2);
const LONGEST_SLEEP: Nanos = Nanos::millis(20);
/// Time for a cutoff relay to move and stop bouncing.
const RELAY_SETTLES: Nanos = Nanos::millis(100);

/// How long a computer may take to find a keyer's USB port after it has been given power.
const PORT_APPEARS: Nanos = Nanos::secs(5);
const FED_BY_ITS_CABLE: &str = "the keyer has both a supply and a host port: voltages and power cycles are \
    true only if the port's cable carries no power";

/// Whether a contact that does not follow its relay ends the run.
#[derive(Clone, Copy, PartialEq)]
pub enum Wiring {
    Trusted,
    UnderTest,
}

/// An open bench. The fields drop in this order: safety first, and the locks last.
pub struct Rig {
    guarded: Guarded,
    host: Option<SerialHost>,
    /// What the keyer has said on that port, until it is taken.
    replies: Vec<(Nanos, u8)>,
    watchdog: Arc<Watchdog>,
    _acquirer: Acquirer,
    flasher: Option<Box<dyn Flasher>>,
    meter: Option<Meter>,
    file: BenchFile,
    info: BenchInfo,
    wiring: Wiring,
    manual: Manual,
    /// Where the latest capture began, on the stream's axis.
    origin: Nanos,
    _locks: Locks,
}

impl Rig {
    pub fn open(file: &BenchFile, flasher: Option<Box<dyn Flasher>>, wiring: Wiring) -> Result<Self> {
        Sensor::check_system(file)?;
        if file.relays.is_some() || file.supply.is_some() || file.host.is_some() {
            interrupt::catch_suspension_too()?;
        }
        let mut locks = Locks::default();
        let guarded = Guard::take_over(file, &mut locks)?;
        let guard = &guarded.0;
        let host = file.host.as_ref().map(|entry| SerialHost::new(&file.serial_port(&entry.port))).transpose()?;
        let supply = guard.supply.as_ref().map(|supply| hold(supply).identity.clone());
        let sensor = file.thermometer.as_ref().map(|entry| Sensor::spawn(file, entry, guard.alarm.clone()));
        let link =
            file.meter.as_ref().map_or(Ok(None), |entry| super::connect(file, entry.connection(), &mut locks))?;
        let meter = link.map(Meter::new).transpose()?;
        let simulated = file.simulated
            || supply.as_deref().is_some_and(says_stand_in)
            || meter.as_ref().is_some_and(|meter| says_stand_in(&meter.identity))
            || sensor.as_ref().is_some_and(|sensor| sensor.stand_in);
        // The demo driver is no instrument, and any number of runs can have one.
        if !file.analyzer.driver.eq_ignore_ascii_case("demo") {
            locks.take(&analyzer::name(&file.analyzer))?;
        }
        let (acquirer, analyzer) = Acquirer::start(file, simulated, &guard.alarm)?;

        let instruments = [
            ("analyzer", Some(analyzer.sampling.identity.clone())),
            ("relays", guard.relays.as_ref().map(|relays| relays.identity.clone())),
            ("supply", supply.or_else(|| file.supply.as_ref().map(|_| "set by hand".to_owned()))),
            ("meter", meter.as_ref().map(|meter| meter.identity.clone())),
            (HOST_PORT, host.as_ref().map(SerialHost::name)),
            ("thermometer", sensor.as_ref().map(|sensor| sensor.identity.clone())),
        ];
        let present = |(role, identity): (&str, _)| Some(Instrument { role: role.to_owned(), identity: identity? });
        let info = BenchInfo {
            name: file.name(),
            simulated: simulated || analyzer.sampling.simulated,
            instruments: instruments.into_iter().filter_map(present).collect(),
            watched: file.watched(),
            worked: file.worked().into_keys().collect(),
            max_volts: file.limits.volts.unwrap_or_default(),
            ..BenchInfo::default()
        };
        let mut rig = Self {
            origin: analyzer.now(),
            watchdog: Watchdog::spawn(file, Arc::clone(guard), analyzer, sensor),
            guarded,
            host,
            replies: Vec::new(),
            _acquirer: acquirer,
            flasher,
            meter,
            file: file.clone(),
            info,
            wiring,
            manual: Manual::default(),
            _locks: locks,
        };
        rig.thermometer().filter(|_| !file.thermometer_may_drop_out).map(Thermometer::temperature).transpose()?;
        Ok(rig)
    }

    fn guard(&self) -> &Guard {
        &self.guarded.0
    }

    /// Waits until the analyzer has accounted for every sample up to `moment`. If it never does,
    /// the watchdog raises the alarm. An interrupt can wait, so that a capture is not lost to it.
    fn await_samples(&self, moment: Nanos) -> Result<()> {
        while self.watchdog.analyzer.stream().sound_until() <= moment {
            self.guard().alarm.check()?;
            thread::sleep(POLL);
        }
        Ok(())
    }

    /// Uses the programmable supply, if there is one. Its failure raises the alarm.
    fn with_supply<T>(&self, work: impl FnOnce(&mut Programmed) -> Result<T>) -> Result<Option<T>> {
        let guard = self.guard();
        guard.alarm.check()?;
        guard
            .supply
            .as_ref()
            .map(|supply| work(&mut hold(supply)).map_err(|error| guard.alarm.raise(error)))
            .transpose()
    }

    fn ask_operator(&mut self, wanted: Manual) -> Result<()> {
        let guard = &self.guarded.0;
        guard.on_by_hand.fetch_or(wanted != Manual::Off, Ordering::Relaxed);
        let keep_waiting = || guard.alarm.check().and_then(|()| interrupt::check());
        self.manual.ask_for(wanted, self.file.limits.amps.unwrap_or_default(), keep_waiting)?;
        guard.on_by_hand.store(wanted != Manual::Off, Ordering::Relaxed);
        Ok(())
    }

    /// Moves the cutoff relay, and says whether there is one.
    fn switch_cutoff(&self, closed: bool) -> Result<bool> {
        let (Some(relays), Some(relay)) = (&self.guard().relays, self.file.cutoff_relay()) else { return Ok(false) };
        relays.switch_surely(relay, closed).map(|()| true).map_err(|error| self.guard().alarm.raise(error))
    }

    /// Notes what the keyer has said, with the time.
    fn read_host(&mut self) -> Result<()> {
        let bytes = self.host.as_mut().map_or(Ok(Vec::new()), |host| host.read(Duration::ZERO))?;
        let now = self.now();
        self.replies.extend(bytes.into_iter().map(|byte| (now, byte)));
        Ok(())
    }

    fn missing(&self, line: Line, what: &str) -> Error {
        self.file.wrong(format!("wires.{line}"), format!("has no {what}"), "wire it, and add it to the bench file")
    }
}

impl Bench for Rig {
    fn info(&self) -> BenchInfo {
        self.info.clone()
    }

    fn notes(&self) -> Vec<String> {
        Vec::from_iter(
            (self.host.is_some() && self.file.supply.is_some() && !self.info.simulated)
                .then(|| FED_BY_ITS_CABLE.to_owned()),
        )
    }

    fn now(&self) -> Nanos {
        self.watchdog.analyzer.now() - self.origin
    }

    fn wait_until(&mut self, moment: Nanos) -> Result<()> {
        loop {
            self.guard().alarm.check()?;
            interrupt::check()?;
            self.read_host()?;
            let left = moment - self.now();
            if left <= Nanos::ZERO {
                return Ok(());
            }
            thread::sleep(left.min(LONGEST_SLEEP).to_std());
        }
    }

    fn make_safe(&mut self) -> Result<()> {
        self.watchdog.note_power(false);
        self.manual = Manual::Unknown;
        let stopped = self.host.as_mut().map_or(Ok(()), SerialHost::make_safe);
        // A keyer whose supply is off has been stopped anyway.
        self.guard()
            .make_safe()
            .and(stopped.or_else(|error| if self.file.supply.is_some() { Ok(()) } else { Err(error) }))
    }

    fn has_lost_analyzer(&self) -> bool {
        let alarm = self.guard().alarm.check();
        matches!(alarm, Err(Error::Bench { instrument, .. }) if instrument == self.watchdog.analyzer.name)
    }

    fn analyzer(&mut self) -> &mut dyn Analyzer {
        self
    }

    fn contacts(&mut self) -> Option<&mut dyn Contacts> {
        (!self.info.worked.is_empty()).then_some(self)
    }

    fn supply(&mut self) -> Option<&mut dyn Supply> {
        self.file.supply.is_some().then_some(self)
    }

    fn ammeter(&mut self) -> Option<&mut dyn Ammeter> {
        self.meter.is_some().then_some(self)
    }

    fn thermometer(&mut self) -> Option<&mut dyn Thermometer> {
        self.watchdog.thermometer.is_some().then_some(self)
    }

    fn host_port(&mut self) -> Option<&mut dyn HostPort> {
        self.host.is_some().then_some(self)
    }

    fn flasher(&mut self) -> Option<&mut dyn Flasher> {
        Some(self.flasher.as_mut()?.as_mut())
    }
}

impl Analyzer for Rig {
    fn start(&mut self, lines: &[Line]) -> Result<()> {
        if let Some(&line) = lines.iter().find(|line| !self.info.watched.contains(line)) {
            return Err(self.missing(line, "channel"));
        }
        self.guard().alarm.check()?;
        let now = self.watchdog.analyzer.now();
        self.origin = self.watchdog.analyzer.stream().begin(lines, now);
        self.await_samples(self.origin)
    }

    /// After an alarm it still hands over what has arrived, for the partial record.
    fn take(&mut self) -> Result<Trace> {
        let piece = self.watchdog.analyzer.stream().take();
        let piece = piece.ok_or_else(|| Error::bench("analyzer", "no capture is running", "report this as a bug"))?;
        if piece.start == piece.end {
            self.guard().alarm.check()?;
        }
        Ok(piece)
    }

    /// A capture is fit to judge only if no sample is missing and the keyer had power to the end.
    fn stop(&mut self) -> Result<Trace> {
        let end = self.watchdog.analyzer.now();
        self.with_supply(|supply| supply.watch(Check::Voltage))?;
        self.await_samples(end)?;
        self.guard().alarm.check()?;
        let rest = self.take();
        self.watchdog.analyzer.stream().finish();
        rest
    }
}

impl Contacts for Rig {
    fn set(&mut self, changes: &[(Line, bool)]) -> Result<()> {
        let relay =
            |line| self.file.wires.get(&line).and_then(|wire| wire.relay).ok_or_else(|| self.missing(line, "relay"));
        let orders = changes.iter().map(|&(line, closed)| Ok((relay(line)?, closed))).collect::<Result<Vec<_>>>()?;
        self.guard().permit()?;
        if self.wiring == Wiring::Trusted {
            changes.iter().for_each(|&(line, closed)| self.watchdog.note_contact(line, closed));
        }
        self.guard().relays.as_ref().map_or(Ok(()), |relays| relays.switch(orders))
    }

    fn set_at(&mut self, moment: Nanos, changes: &[(Line, bool)]) -> Result<Nanos> {
        self.wait_until(moment)?;
        self.set(changes).map(|()| self.now())
    }
}

impl Supply for Rig {
    fn power(&mut self, volts: Volts) -> Result<()> {
        supply::allow(volts, self.info.max_volts)?;
        self.guard().permit()?;
        if self.guard().supply.is_some() {
            // The relay goes first, so that it neither bounces nor arcs with the power on.
            self.switch_cutoff(true)?;
            self.with_supply(|supply| supply.power(volts, &self.guard().alarm))?;
        } else {
            self.ask_operator(Manual::On(volts))?;
            if self.switch_cutoff(true)? {
                self.wait_until(self.now() + RELAY_SETTLES)?;
            }
        }
        self.watchdog.note_power(true);
        Ok(())
    }

    fn off(&mut self) -> Result<()> {
        self.watchdog.note_power(false);
        let is_programmable = self.with_supply(Programmed::off)?.is_some();
        // The relay also parts the keyer from the charge in the supply's capacitors.
        if self.switch_cutoff(false)? {
            self.wait_until(self.now() + RELAY_SETTLES)
        } else if is_programmable {
            self.with_supply(Programmed::await_discharge).map(drop)
        } else {
            self.ask_operator(Manual::Off)
        }
    }

    fn read(&mut self) -> Result<Option<SupplyReading>> {
        self.with_supply(Programmed::read)
    }
}

impl Ammeter for Rig {
    fn mean_current(&mut self, duty: Duty, limit: Amps, length: Nanos) -> Result<MeanCurrent> {
        let alarm = &self.guarded.0.alarm;
        let meter = self.meter.as_mut().ok_or_else(|| self.file.wrong("meter", "is missing", "add it"))?;
        meter.mean_current(duty, limit, length, || alarm.check().and_then(|()| interrupt::check()))
    }
}

impl HostPort for Rig {
    fn set_open(&mut self, open: bool) -> Result<()> {
        let deadline = self.now() + PORT_APPEARS;
        self.host.iter_mut().for_each(SerialHost::close);
        while let Some(Err(error)) = self.host.as_mut().filter(|_| open).map(SerialHost::open) {
            if self.now() >= deadline {
                return Err(error);
            }
            self.wait_until(self.now() + LONGEST_SLEEP)?;
        }
        Ok(())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.guard().permit()?;
        self.host.as_mut().map_or(Ok(()), |host| host.write(bytes))
    }

    fn take_replies(&mut self) -> Result<Vec<(Nanos, u8)>> {
        self.read_host().map(|()| std::mem::take(&mut self.replies))
    }
}

impl Thermometer for Rig {
    /// Only the first reading is waited for.
    fn temperature(&mut self) -> Result<Celsius> {
        loop {
            self.guard().alarm.check()?;
            let latest = self.watchdog.thermometer.as_ref().map(Sensor::latest).unwrap_or_default();
            if let Some(outcome) = latest.trouble.map(Err).or(latest.temperature.map(Ok)) {
                return outcome;
            }
            interrupt::check()?;
            thread::sleep(POLL);
        }
    }
}
