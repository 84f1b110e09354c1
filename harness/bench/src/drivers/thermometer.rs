//! Thermometers that the computer itself reads: a DS18B20 through Linux, or any program that prints degrees.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use keyrig_core::error::Result;
use keyrig_core::units::Celsius;
use wait_timeout::ChildExt;

use super::driver::{Device, Driver, Sign};
use super::entry::{Entry, Role};
use super::link::printable;
use super::parts::{Parts, Sensor};

pub const DRIVER: Driver = Driver { name: None, roles: &[Role::Thermometer], sign: Sign::None, read };

/// Where Linux lists 1-Wire devices.
pub const W1_DEVICES: &str = "/sys/bus/w1/devices";
/// Just under the time after which the bench gives a thermometer up.
const COMMAND_TIME: Duration = Duration::from_secs(4);

#[derive(Clone)]
enum Thermometer {
    /// `name` is the sensor's ID, or says where its file is.
    Ds18b20 {
        name: String,
        path: PathBuf,
    },
    Command {
        line: String,
        folder: PathBuf,
    },
}

fn read(entry: &mut Entry) -> Device {
    let (source, folder) = (entry.source.clone(), entry.source.folder().to_owned());
    let (ds18b20, command) = (entry.option::<String>("ds18b20"), entry.option::<String>("command"));
    if ds18b20.is_some() == command.is_some() {
        entry.refuse(source.wrong(entry.role, "needs exactly one source", "give either `ds18b20:` or `command:`"));
    }
    if command.as_deref().is_some_and(|line| shlex::split(line).is_none_or(|words| words.is_empty())) {
        let fix = "write a program and its arguments, and close every quote";
        entry.refuse(source.wrong("thermometer.command", "is not a command line", fix));
    }
    let thermometer = match ds18b20 {
        Some(at) if at.contains('/') => Thermometer::Ds18b20 { name: format!("at {at}"), path: folder.join(at) },
        Some(id) => Thermometer::Ds18b20 { path: Path::new(W1_DEVICES).join(&id).join("w1_slave"), name: id },
        None => Thermometer::Command { line: command.unwrap_or_default(), folder },
    };
    Device::opened_by(move |_| {
        let is_simulated = match &thermometer {
            Thermometer::Ds18b20 { .. } if !cfg!(target_os = "linux") => {
                let fix = "give a `command:` that prints the temperature, or leave the thermometer out";
                return Err(source.wrong("thermometer.ds18b20", "only Linux has the 1-Wire driver that reads it", fix));
            }
            Thermometer::Ds18b20 { path, .. } => path.canonicalize().is_ok_and(|path| !path.starts_with("/sys")),
            Thermometer::Command { .. } => false,
        };
        Ok(Parts { thermometer: Some(Box::new(thermometer.clone())), is_simulated, ..Parts::default() })
    })
}

impl Sensor for Thermometer {
    fn identity(&self) -> String {
        match self {
            Self::Ds18b20 { name, .. } => format!("DS18B20 {name}"),
            Self::Command { line, .. } => format!("command `{line}`"),
        }
    }

    fn read(&mut self) -> Result<Celsius, String> {
        let temperature = match self {
            Self::Ds18b20 { path, .. } => {
                let text = File::open(path).and_then(head).map_err(|error| format!("cannot be read: {error}"))?;
                parse_w1_slave(&text)?
            }
            Self::Command { line, folder } => {
                let text = run(line, folder).map_err(|error| format!("failed: {error}"))?;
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

fn run(line: &str, folder: &Path) -> io::Result<String> {
    let words = shlex::split(line).unwrap_or_default();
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
        let found = Thermometer::Command { line: line.to_owned(), folder: ".".into() }.read();
        match expected {
            Ok(degrees) => assert_eq!(found, Ok(Celsius(degrees))),
            Err(words) => assert!(found.unwrap_err().contains(words)),
        }
    }
}
