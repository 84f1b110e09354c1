//! A stand-in for a DS18B20: the file that Linux's `w1_therm` driver would serve.

use std::fs;
use std::io;
use std::path::PathBuf;
use std::process::Command;

use crc::{CRC_8_MAXIM_DOW, Crc};
use keyrig_core::units::Celsius;
use tempfile::TempDir;

use super::mishap::Mishap;

/// The file lasts as long as this does.
pub struct Ds18b20 {
    folder: TempDir,
    sixteenths: Option<i16>,
    broken: bool,
}

impl Ds18b20 {
    pub fn new(temperature: Celsius) -> io::Result<Self> {
        let folder = tempfile::Builder::new().prefix("keyrig-rehearsal-").tempdir()?;
        let mut sensor = Self { folder, sixteenths: None, broken: false };
        sensor.follow(temperature).map(|()| sensor)
    }

    pub fn follow(&mut self, temperature: Celsius) -> io::Result<()> {
        let sixteenths = (temperature.0 * 16.0).round() as i16;
        if self.broken || self.sixteenths.replace(sixteenths) == Some(sixteenths) {
            return Ok(());
        }
        self.show(sixteenths, 0x10 - (sixteenths & 0x0F) as u8)
    }

    pub fn path(&self) -> PathBuf {
        self.folder.path().join("w1_slave")
    }

    pub fn suffer(&mut self, mishap: Mishap) -> io::Result<()> {
        match mishap {
            Mishap::ThermometerGarble => self.show(85 * 16, 0x0C),
            Mishap::ThermometerVanish => fs::remove_file(self.path()),
            // A pipe that nobody writes to.
            Mishap::ThermometerStall => self.replace(|new| Command::new("mkfifo").arg(new).status().map(drop)),
            _ => return Ok(()),
        }?;
        self.broken = true;
        Ok(())
    }

    pub fn recover(&mut self, mishap: Mishap) -> io::Result<()> {
        if !matches!(mishap, Mishap::ThermometerGarble | Mishap::ThermometerVanish | Mishap::ThermometerStall) {
            return Ok(());
        }
        // Opening the pipe, and closing it once it has been replaced, ends a read that was stuck on it.
        let _pipe = fs::File::options().read(true).write(true).open(self.path());
        self.broken = false;
        let sixteenths = self.sixteenths.take().unwrap_or_default();
        self.follow(Celsius(f64::from(sixteenths) / 16.0))
    }

    fn show(&self, sixteenths: i16, count_remain: u8) -> io::Result<()> {
        let [low, high] = sixteenths.to_le_bytes();
        let scratchpad = [low, high, 0x4B, 0x46, 0x7F, 0xFF, count_remain, 0x10];
        let crc = Crc::<u8>::new(&CRC_8_MAXIM_DOW).checksum(&scratchpad);
        let bytes: String = scratchpad.iter().chain([&crc]).map(|byte| format!("{byte:02x} ")).collect();
        let text = format!("{bytes}: crc={crc:02x} YES\n{bytes}t={}\n", i32::from(sixteenths) * 1_000 / 16);
        self.replace(|new| fs::write(new, text))
    }

    fn replace(&self, make: impl FnOnce(&PathBuf) -> io::Result<()>) -> io::Result<()> {
        let new = self.folder.path().join("next");
        make(&new).and_then(|()| fs::rename(new, self.path()))
    }
}
