//! Captures and logs with a known answer, made without the firmware or the simulated bench.

use std::f64::consts::TAU;
use std::fmt::Write;

use crate::common::{Ran, Scratch};

const CQ_DE_N0CALL: &str = "-.-. --.-/-.. ./-. ----- -.-. .- .-.. .-../";

/// Writes edges as a VCD file of that sample period.
pub fn vcd(channels: &[(&str, Vec<f64>)], period_s: f64) -> String {
    let mut text = String::from("$timescale 1 us $end\n");
    let mut changes = Vec::new();
    for ((name, edges), code) in channels.iter().zip('a'..) {
        writeln!(text, "$var wire 1 {code} {name} $end").unwrap();
        let sampled = edges.iter().map(|edge| ((edge / period_s).ceil() * period_s * 1e6).round() as u64);
        changes.extend(
            [0].into_iter().chain(sampled).zip([0, 1].into_iter().cycle()).map(|(time, level)| (time, level, code)),
        );
    }
    text.push_str("$enddefinitions $end\n");
    changes.sort_by_key(|change| change.0);
    changes.iter().for_each(|(time, level, code)| writeln!(text, "#{time} {level}{code}").unwrap());
    text + &format!("#{}\n", changes.last().unwrap().0 + 500_000)
}

/// A keyer at 20 WPM in air that goes from 10 to 65 °C and back.
#[derive(Clone, Copy)]
pub struct Scene {
    pub length_s: f64,
    /// How many ppm longer the unit is at so many degrees above 25 °C: per degree, and per degree squared.
    pub keyer: [f64; 2],
    /// Seconds by which the keyer's temperature follows the air's.
    pub lag_s: f64,
    pub sample_period_s: f64,
    /// The most that an edge is early or late.
    pub jitter_s: f64,
    /// The most ppm that the speed strays by itself from one element to the next.
    pub wander: f64,
    /// Dah, letter gap and word gap, in units.
    pub shape: [f64; 3],
    /// A wait between messages that another clock times.
    pub wait_s: f64,
    /// The analyzer's own ppm per degree.
    pub analyzer: f64,
    pub pps: bool,
}

impl Default for Scene {
    fn default() -> Self {
        Self {
            length_s: 900.0,
            keyer: [0.0; 2],
            lag_s: 0.0,
            sample_period_s: 1e-6,
            jitter_s: 0.0,
            wander: 0.0,
            shape: [3.0, 3.0, 7.0],
            wait_s: 0.0,
            analyzer: 0.0,
            pps: false,
        }
    }
}

impl Scene {
    pub fn with_ppm_per_c(ppm_per_c: f64) -> Self {
        Self { keyer: [ppm_per_c, 0.0], ..Self::default() }
    }

    pub fn air(&self, time: f64) -> f64 {
        37.5 - 27.5 * (TAU * time / self.length_s).cos()
    }

    /// What the analyzer's clock shows: the integral of its error over [`Self::air`].
    fn shown(&self, time: f64) -> f64 {
        let rate = TAU / self.length_s;
        time + self.analyzer * 1e-6 * (12.5 * time - 27.5 * (rate * time).sin() / rate)
    }

    pub fn capture(&self) -> String {
        let mut random = fastrand::Rng::with_seed(7);
        let (mut time, mut board, mut strayed, mut key) = (0.5, self.air(0.0), 0.0, Vec::new());
        let mut signs = CQ_DE_N0CALL.chars().enumerate().cycle().peekable();
        while time < self.length_s {
            let mark = if signs.next().unwrap().1 == '-' { self.shape[0] } else { 1.0 };
            let (gap, wait) = match signs.next_if(|(_, sign)| " /".contains(*sign)) {
                Some((_, ' ')) => (self.shape[1], 0.0),
                Some((place, _)) => (self.shape[2], if place + 1 == CQ_DE_N0CALL.len() { self.wait_s } else { 0.0 }),
                None => (1.0, 0.0),
            };
            for units in [mark, gap] {
                key.push(self.shown(time) + self.jitter_s * (2.0 * random.f64() - 1.0));
                let length = 0.06 * units;
                board += (self.air(time + length / 2.0) - board) * (1.0 - (-length / self.lag_s).exp());
                strayed += self.wander * (2.0 * random.f64() - 1.0);
                let above = board - 25.0;
                time += length * (1.0 + 1e-6 * (self.keyer[0] * above + self.keyer[1] * above * above + strayed));
            }
            time += wait;
        }
        let pulses =
            (1..self.length_s as u32).flat_map(|second| [0.0, 0.1].map(|part| self.shown(f64::from(second) + part)));
        let channels = [("D0", key), ("PPS", pulses.collect())];
        vcd(&channels[..1 + usize::from(self.pps)], self.sample_period_s)
    }

    /// With a DS18B20's steps.
    pub fn log(&self) -> String {
        let times = (0..=200).map(|step| self.length_s * f64::from(step) / 200.0);
        times.fold("time_s,temp_c\n".into(), |log, time| {
            log + &format!("{time},{}\n", (self.air(time) * 16.0).round() / 16.0)
        })
    }

    pub fn drift(&self, scratch: &Scratch, flags: &[&str]) -> Ran {
        scratch.write("beacon.vcd", self.capture());
        scratch.write("log.csv", self.log());
        scratch.keyrig(["drift", "beacon.vcd", "--temperature", "log.csv"].iter().chain(flags))
    }

    pub fn findings(&self) -> serde_json::Value {
        self.drift(&Scratch::new(), &["--json"]).exits(0).json()
    }
}
