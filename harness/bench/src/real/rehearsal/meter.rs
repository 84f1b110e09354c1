//! A stand-in for a SCPI multimeter. The simulated keyer has no current, so what it shows is made up.

use std::thread;
use std::time::Duration;

use keyrig_core::units::{Amps, Nanos};

use super::backplane::Backplane;
use super::mishap::Mishap;
use super::port::Device;
use crate::drivers::parts::STAND_IN;

/// Those of a Keysight 34461A, in amperes.
const RANGES: [f64; 6] = [1e-4, 1e-3, 1e-2, 0.1, 1.0, 3.0];
const OVERRANGE: f64 = 1.2;
const OVERLOAD: f64 = 9.9e37;
/// What it shows with no current, as a share of its range.
const OFFSET: f64 = 0.0001;
/// Ten cycles of the mains.
const READING_TIME: Duration = Duration::from_millis(200);
const DIT_RELAY: u8 = 1;

const STANDBY: Amps = Amps(0.5e-6);
const KEYING: Amps = Amps(400e-6);
const LEAK: Amps = Amps(250e-6);

/// It wakes as a voltmeter.
#[derive(Default)]
pub struct Multimeter {
    current_range: Option<f64>,
}

impl Multimeter {
    fn through_it(backplane: &Backplane) -> f64 {
        let panel = backplane.panel();
        if !panel.keyer_connected() || backplane.suffers(Mishap::MeterBypassed) {
            return 0.0;
        }
        let usual = if panel.contacts().is_closed(DIT_RELAY) { KEYING } else { STANDBY };
        usual.0 + if backplane.suffers(Mishap::KeyerLeak) { LEAK.0 } else { 0.0 }
    }
}

impl Device for Multimeter {
    const MISHAPS: [Mishap; 3] = [Mishap::MeterStall, Mishap::MeterGarble, Mishap::MeterVanish];

    fn frame(&self, bytes: &[u8]) -> Option<usize> {
        bytes.iter().position(|&byte| byte == b'\n').map(|end| end + 1)
    }

    fn obey(&mut self, command: &[u8], _: Nanos, backplane: &Backplane) -> Vec<u8> {
        let command = String::from_utf8_lossy(command).trim().to_uppercase();
        self.current_range.take_if(|_| backplane.suffers(Mishap::MeterOnVolts));
        let reply = match (command.as_str(), self.current_range) {
            ("*IDN?", _) => format!("keyrig,SCPI multimeter,{STAND_IN},1"),
            ("CONF?", Some(range)) => format!("\"CURR {range:+.8E},{:+.8E}\"", range * 1e-6),
            ("CONF?", None) => "\"VOLT +1.00000000E+01,+1.00000000E-05\"".to_owned(),
            ("READ?", range) => {
                thread::sleep(READING_TIME);
                let amps = Self::through_it(backplane);
                let shown = |range: f64| if amps > range * OVERRANGE { OVERLOAD } else { amps + range * OFFSET };
                format!("{:+.8E}", range.map_or(0.0, shown))
            }
            (order, _) => {
                if let Some(wanted) = order.strip_prefix("CONF:CURR:DC ").and_then(|range| range.parse::<f64>().ok()) {
                    let finest = if backplane.suffers(Mishap::MeterCoarse) { RANGES[2] } else { RANGES[0] };
                    self.current_range = RANGES.into_iter().find(|&range| range >= wanted.max(finest));
                }
                return Vec::new();
            }
        };
        (reply + "\n").into_bytes()
    }
}
