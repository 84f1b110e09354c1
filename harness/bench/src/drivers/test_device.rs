//! One device that fills every role but the meter's, for the tests of the real bench.
//!
//! It stamps edges on its own clock, as an analyzer that does not sample would. Its keyer keys while the dit
//! contact is closed and there is power, and echoes what its host port is sent.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use keyrig_core::error::{Error, Result};
use keyrig_core::trace::{Channel, Trace};
use keyrig_core::units::{Amps, Celsius, Hertz, Nanos, Volts};

use super::driver::{Device, Driver, Sign};
use super::entry::{Entry, Role};
use super::host::SerialHost;
use super::link::Transport;
use super::lock::hold;
use super::parts::{Feed, Output, Parts, Power, Sampler, Sensor, SupplyProtocol};
use super::relay_board::{Clock, RelayBoard, Relays};

pub const DRIVER: Driver = Driver {
    name: Some("test"),
    roles: &[Role::Analyzer, Role::Relays, Role::Supply, Role::Thermometer, Role::Host],
    sign: Sign::None,
    read,
};

static PLUGGED_IN: Mutex<Vec<(PathBuf, TestDevice)>> = Mutex::new(Vec::new());

fn read(entry: &mut Entry) -> Device {
    let (port, has_clock) = (entry.port(), entry.option("clock").unwrap_or(true));
    let open = move |locks: &mut super::lock::Locks| {
        locks.take_port(&port)?;
        let (_, device) = hold(&PLUGGED_IN).iter().find(|(at, _)| *at == port).cloned().expect("plugged in");
        let device = TestDevice { has_clock, ..device };
        device.state().openings += 1;
        let port = device.clone();
        Ok(Parts {
            analyzer: Some(Box::new(device.clone())),
            relays: Some(Box::new(device.clone())),
            supply: Some(Power::Programmable(Box::new(device.clone()))),
            thermometer: Some(Box::new(device)),
            host: Some(SerialHost::over("test keyer".to_owned(), move |_| Ok(Box::new(port.clone())))),
            is_simulated: true,
            ..Parts::default()
        })
    };
    Device::opened_by(open).with_relays(2)
}

#[derive(Default)]
pub struct State {
    pub openings: usize,
    pub relays: Relays,
    pub is_on: bool,
    /// The part that finds the cable pulled.
    pub fails_as: Option<Role>,
    /// Moves that are still to be made, in order.
    pub moves: Vec<(Nanos, Relays)>,
    volts: Volts,
    echo: Vec<u8>,
}

#[derive(Clone)]
pub struct TestDevice {
    state: Arc<Mutex<State>>,
    epoch: Instant,
    has_clock: bool,
}

impl TestDevice {
    pub fn plug_into(port: &Path) -> Self {
        let device = Self { state: Arc::default(), epoch: Instant::now(), has_clock: true };
        hold(&PLUGGED_IN).push((port.to_owned(), device.clone()));
        device
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        hold(&self.state)
    }

    fn now(&self) -> Nanos {
        self.epoch.elapsed().into()
    }

    fn works_as(&self, role: Role) -> Result<()> {
        if self.state().fails_as == Some(role) { Err(Error::bench(role, "has gone", "plug it in")) } else { Ok(()) }
    }
}

impl Sampler for TestDevice {
    fn name(&self) -> String {
        "test device".to_owned()
    }

    fn stream(&mut self, feed: &dyn Feed) -> Result<()> {
        let inputs = feed.choose_inputs(&[(0, "KEY".to_owned()), (1, "DIT".to_owned())])?;
        let rate = feed.begin("test device".to_owned(), Hertz(1e6));
        let mut seen = Trace { channels: vec![Channel::new("", false); inputs.len()], ..Trace::sampled_at(rate) };
        while feed.is_wanted() {
            std::thread::sleep(Duration::from_millis(2));
            self.works_as(Role::Analyzer)?;
            let (mut state, now) = (self.state(), self.now());
            let due = state.moves.iter().take_while(|(moment, _)| *moment < now).count();
            for (moment, relays) in state.moves.drain(..due).collect::<Vec<_>>() {
                state.relays = relays;
                let levels = [relays.is_closed(1) && state.is_on, relays.is_closed(1)];
                inputs.iter().zip(&mut seen.channels).for_each(|(&input, channel)| channel.set(moment, levels[input]));
            }
            seen.end = now;
            feed.push(seen.take_until(now));
        }
        Ok(())
    }
}

impl RelayBoard for TestDevice {
    fn identity(&self) -> String {
        "test relays".to_owned()
    }

    fn count(&self) -> u8 {
        2
    }

    fn switch(&mut self, from: Relays, to: Relays) -> Result<()> {
        self.switch_at(Nanos::ZERO, from, to)
    }

    fn clock(&mut self) -> Option<&mut dyn Clock> {
        if self.has_clock { Some(self) } else { None }
    }

    fn open_all(&mut self) -> Result<()> {
        let mut state = self.state();
        (state.relays, state.moves) = (Relays::OPEN, vec![(self.now(), Relays::OPEN)]);
        Ok(())
    }

    fn confirm(&mut self, _: Relays) -> Result<()> {
        self.works_as(Role::Relays)
    }
}

impl Clock for TestDevice {
    fn switch_at(&mut self, moment: Nanos, _: Relays, to: Relays) -> Result<()> {
        self.works_as(Role::Relays)?;
        let mut state = self.state();
        let earliest = state.moves.last().map_or(Nanos::ZERO, |&(last, _)| last).max(self.now());
        state.moves.push((moment.max(earliest), to));
        Ok(())
    }
}

impl SupplyProtocol for TestDevice {
    fn name(&self) -> &str {
        "test supply"
    }

    fn identify(&mut self) -> Result<String> {
        Ok("test supply".to_owned())
    }

    fn slow_down(&mut self) {}

    fn limit_current(&mut self, amps: Amps) -> Result<Amps> {
        Ok(amps)
    }

    fn set_voltage(&mut self, volts: Volts) -> Result<Volts> {
        self.state().volts = volts;
        Ok(volts)
    }

    fn switch(&mut self, on: bool) -> Result<()> {
        self.state().is_on = on;
        Ok(())
    }

    fn output(&mut self) -> Result<Output> {
        Ok(Output::new(self.state().is_on, false))
    }

    fn volts(&mut self) -> Result<Volts> {
        let state = self.state();
        Ok(if state.is_on { state.volts } else { Volts(0.0) })
    }

    fn amps(&mut self) -> Result<Amps> {
        Ok(Amps(0.01))
    }
}

impl Sensor for TestDevice {
    fn identity(&self) -> String {
        "test thermometer".to_owned()
    }

    fn read(&mut self) -> Result<Celsius, String> {
        self.works_as(Role::Thermometer).map(|()| Celsius(21.5)).map_err(|_| "has gone".to_owned())
    }
}

impl Transport for TestDevice {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.state().echo.extend(bytes);
        Ok(())
    }

    fn receive(&mut self, _: Duration) -> io::Result<Vec<u8>> {
        Ok(std::mem::take(&mut self.state().echo))
    }
}
