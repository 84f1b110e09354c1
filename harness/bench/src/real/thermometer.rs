//! Thermometers. A reading can take most of a second, so a thread keeps the latest at hand.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use keyrig_core::error::{Error, Result};
use keyrig_core::units::Celsius;
use wait_timeout::ChildExt;

use super::alarm::{Alarm, hold};
use super::link::{ATTEMPTS, printable};
use crate::file::{BenchFile, ThermometerEntry};

/// Where Linux lists 1-Wire devices.
pub const W1_DEVICES: &str = "/sys/bus/w1/devices";
const COMMAND_TIME: Duration = Duration::from_secs(4);
/// How long after a reading was due the thermometer is given up.
const GRACE: Duration = Duration::from_secs(5);

enum Source {
    Ds18b20(PathBuf),
    Command { words: Vec<String>, folder: PathBuf },
}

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
pub struct Sensor {
    pub identity: String,
    /// A `w1_slave` file that is not the kernel's.
    pub stand_in: bool,
    /// The longest that may pass between two readings.
    pub patience: Duration,
    latest: Arc<Mutex<Latest>>,
    may_drop_out: bool,
}

impl Sensor {
    /// Refuses a thermometer that this operating system cannot read.
    pub fn check_system(file: &BenchFile) -> Result<()> {
        if cfg!(target_os = "linux") || file.thermometer.as_ref().is_none_or(|entry| entry.ds18b20.is_none()) {
            return Ok(());
        }
        let fix = "give a `command:` that prints the temperature, or leave the thermometer out";
        Err(file.wrong("thermometer.ds18b20", "only Linux has the 1-Wire driver that reads it", fix))
    }

    pub fn spawn(file: &BenchFile, entry: &ThermometerEntry, alarm: Alarm) -> Self {
        let command = entry.command.as_deref().unwrap_or_default();
        let (identity, source) = match &entry.ds18b20 {
            Some(path) if path.contains('/') => {
                (format!("DS18B20 at {path}"), Source::Ds18b20(file.folder().join(path)))
            }
            Some(id) => (format!("DS18B20 {id}"), Source::Ds18b20(Path::new(W1_DEVICES).join(id).join("w1_slave"))),
            None => {
                let words = shlex::split(command).unwrap_or_default();
                (format!("command `{command}`"), Source::Command { words, folder: file.folder().to_owned() })
            }
        };
        let outside_sysfs = |path: &Path| path.canonicalize().is_ok_and(|path| !path.starts_with("/sys"));
        let stand_in = matches!(&source, Source::Ds18b20(path) if outside_sysfs(path));
        let every = entry.every.to_std();
        let may_drop_out = file.thermometer_may_drop_out;
        let sensor = Self { identity, stand_in, patience: every + GRACE, latest: Arc::default(), may_drop_out };
        let (latest, identity) = (Arc::downgrade(&sensor.latest), sensor.identity.clone());
        thread::spawn(move || {
            loop {
                let reading = source.read_with_retries();
                let Some(latest) = latest.upgrade() else { return };
                match reading {
                    Ok(temperature) => {
                        let mut latest = hold(&latest);
                        *latest = Latest { temperature: Some(temperature), trouble: None, count: latest.count + 1 };
                    }
                    Err(cause) if may_drop_out => hold(&latest).trouble = Some(fault(&identity, &cause)),
                    Err(cause) => return alarm.raise_if(Err(fault(&identity, &cause))),
                }
                drop(latest);
                thread::sleep(every);
            }
        });
        sensor
    }

    pub fn latest(&self) -> Latest {
        hold(&self.latest).clone()
    }

    /// Notes that a reading is overdue. That is an error unless the thermometer may drop out.
    pub fn stalled(&self) -> Result<()> {
        let mut latest = hold(&self.latest);
        let trouble = latest.trouble.get_or_insert_with(|| fault(&self.identity, "has stopped giving readings"));
        if self.may_drop_out { Ok(()) } else { Err(trouble.clone()) }
    }
}

fn fault(identity: &str, cause: &str) -> Error {
    Error::bench(format!("thermometer ({identity})"), cause, "check its wiring, or remove it from the bench file")
}

impl Source {
    fn read_with_retries(&self) -> Result<Celsius, String> {
        (1..ATTEMPTS).fold(self.read(), |outcome, _| {
            outcome.or_else(|_| {
                thread::sleep(Duration::from_millis(300));
                self.read()
            })
        })
    }

    fn read(&self) -> Result<Celsius, String> {
        let temperature = match self {
            Self::Ds18b20(path) => {
                let text = File::open(path).and_then(head).map_err(|error| format!("cannot be read: {error}"))?;
                parse_w1_slave(&text)?
            }
            Self::Command { words, folder } => {
                let text = run(words, folder).map_err(|error| format!("failed: {error}"))?;
                text.parse().map_err(|_| format!("printed `{}`, not degrees Celsius", printable(text.as_bytes())))?
            }
        };
        // The range of a DS18B20, which reads 127.94 °C when it is short of power.
        if (-55.0..=125.0).contains(&temperature.0) { Ok(temperature) } else { Err(format!("reads {temperature}")) }
    }
}

fn head(file: File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.take(256).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

fn run(words: &[String], folder: &Path) -> io::Result<String> {
    let (program, arguments) = words.split_first().ok_or(io::ErrorKind::InvalidInput)?;
    let folder = folder.canonicalize()?;
    let program = if program.contains('/') { folder.join(program) } else { program.into() };
    // A file, since a pipe would stay open for as long as anything that the command started.
    let mut printed = tempfile::tempfile()?;
    let mut command = Command::new(program);
    command.args(arguments).current_dir(folder).stdin(Stdio::null()).stdout(printed.try_clone()?);
    let mut child = command.spawn()?;
    match child.wait_timeout(COMMAND_TIME)? {
        Some(status) if status.success() => printed.rewind().and_then(|()| head(printed)),
        Some(status) => Err(io::Error::other(status.to_string())),
        None => child.kill().and_then(|()| child.wait()).and(Err(io::ErrorKind::TimedOut.into())),
    }
}

/// Reads the two lines of Linux's `w1_therm` driver: the scratchpad and its CRC, then `t=`.
fn parse_w1_slave(text: &str) -> Result<Celsius, String> {
    let (first, second) = text.split_once('\n').ok_or("gave no reading")?;
    let scratchpad: Vec<_> = first.split_whitespace().take(9).collect();
    // A data line that is held low reads as all zeros, and the CRC of those is zero too.
    if !first.trim_end().ends_with("YES") || scratchpad.iter().all(|&byte| byte == "00") {
        return Err("gave a reading that fails its check".to_owned());
    }
    let thousandths = second.rsplit_once("t=").and_then(|(_, number)| number.trim().parse::<i32>().ok());
    match thousandths.ok_or("gave no temperature")? {
        // A conversion that really gives 85 °C leaves 0x10 in byte 6.
        85_000 if scratchpad.get(6) != Some(&"10") => Err("gave its power-on value, 85 °C".to_owned()),
        thousandths => Ok(Celsius(f64::from(thousandths) / 1e3)),
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("72 01 4b 46 7f ff 0e 10 57", "YES", "23125", Some(23.125))]
    #[case("5e ff 4b 46 7f ff 02 10 b6", "YES", "-10125", Some(-10.125))]
    #[case("50 05 4b 46 7f ff 10 10 bd", "YES", "85000", Some(85.0))]
    #[case("50 05 4b 46 7f ff 0c 10 1c", "YES", "85000", None)]
    #[case("72 01 4b 46 7f ff 0e 10 00", "NO", "23125", None)]
    #[case("00 00 00 00 00 00 00 00 00", "YES", "0", None)]
    #[case("72 01 4b 46 7f ff 0e 10 57", "YES", "", None)]
    fn only_a_sound_conversion_is_a_temperature(
        #[case] bytes: &str,
        #[case] crc: &str,
        #[case] t: &str,
        #[case] degrees: Option<f64>,
    ) {
        let text = format!("{bytes} : crc={} {crc}\n{bytes} t={t}\n", &bytes[24..]);
        assert_eq!(parse_w1_slave(&text).ok(), degrees.map(Celsius));
    }

    #[rstest]
    #[case("echo 21,5 °C", Ok(21.5))]
    #[case("echo -3", Ok(-3.0))]
    #[case("echo '20; echo 30'", Err("not degrees"))]
    #[case("echo nan", Err("not degrees"))]
    #[case("echo 21500", Err("reads 21500"))]
    #[case("true", Err("not degrees"))]
    #[case("false", Err("exit status: 1"))]
    fn a_command_prints_degrees_or_fails(#[case] line: &str, #[case] expected: Result<f64, &str>) {
        let found = Source::Command { words: shlex::split(line).unwrap(), folder: ".".into() }.read();
        match expected {
            Ok(degrees) => assert_eq!(found, Ok(Celsius(degrees))),
            Err(words) => assert!(found.unwrap_err().contains(words)),
        }
    }
}
