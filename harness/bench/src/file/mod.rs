//! The bench file: which instruments there are, what is wired where, and what the keyer can stand.

mod check;
mod chip;
mod connection;

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use keyrig_core::error::{Error, Result};
use keyrig_core::line::Line;
use keyrig_core::trace::Trace;
use keyrig_core::units::{Amps, Hertz, Nanos, Ppm, Volts};
use keyrig_formats::input;
use serde::{Deserialize, Deserializer};

pub use self::chip::ChipEntry;
pub(crate) use self::connection::{Connection, MeterEntry};

/// A bench file that has been read and found consistent. Nothing has been opened yet.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BenchFile {
    /// Where it was read from.
    #[serde(skip)]
    pub path: PathBuf,
    #[serde(skip)]
    text: String,
    #[serde(rename = "version")]
    _version: u32,
    name: Option<String>,
    /// Marks every result as simulated. Stand-ins are recognised without it.
    #[serde(default)]
    pub simulated: bool,
    /// The keyer under test: a preset, or a path from [`Self::folder`].
    pub keyer: Option<String>,
    /// The limits to judge by: a built-in profile, or a path from [`Self::folder`].
    pub profile: Option<String>,
    /// Present if the keyer can be reprogrammed, even as a bare `flasher:`.
    #[serde(default, deserialize_with = "present")]
    pub flasher: Option<FlasherEntry>,
    #[serde(default)]
    pub(crate) limits: Limits,
    /// An emulated chip, in place of all the instruments.
    pub(crate) chip: Option<ChipEntry>,
    /// Without a driver on a bench that has a chip.
    #[serde(default)]
    pub(crate) analyzer: AnalyzerEntry,
    pub(crate) relays: Option<RelaysEntry>,
    /// The supply, unless the keyer has its own power.
    pub supply: Option<SupplyEntry>,
    pub(crate) meter: Option<MeterEntry>,
    pub(crate) thermometer: Option<ThermometerEntry>,
    pub(crate) host: Option<HostEntry>,
    /// Set for a soak: a thermometer that fails then stops only its own readings, and not the bench.
    #[serde(skip)]
    pub thermometer_may_drop_out: bool,
    #[serde(default)]
    pub(crate) wires: BTreeMap<Line, Wire>,
}

/// The debug probe on the keyer.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FlasherEntry {
    /// `VID:PID` or `VID:PID:SERIAL`, where more than one probe is attached.
    pub probe: Option<String>,
}

/// What the keyer can stand.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Limits {
    pub volts: Option<Volts>,
    pub amps: Option<Amps>,
    /// The longest that a key line may stay down.
    pub key_down: Nanos,
}

impl Default for Limits {
    fn default() -> Self {
        // Tuning holds the key for 30 s, and a keyer's clock may run slow.
        Self { volts: None, amps: None, key_down: Nanos::secs(40) }
    }
}

/// A logic analyzer that libsigrok drives.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AnalyzerEntry {
    pub driver: String,
    /// libsigrok's connection string.
    pub conn: Option<String>,
    /// libsigrok's serial settings, such as `115200/8n1`.
    #[cfg_attr(not(feature = "sigrok"), allow(dead_code, reason = "only libsigrok reads it"))]
    pub serialcomm: Option<String>,
    pub usb_port: Option<String>,
    #[serde(default = "one_megahertz")]
    pub samplerate: Hertz,
    /// Positive when the analyzer counts more than a second per true second.
    #[serde(default)]
    pub timebase_ppm: Ppm,
    #[serde(default = "uncalibrated")]
    pub timebase_uncertainty_ppm: Ppm,
}

/// A relay board. The bench works all of its relays.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RelaysEntry {
    pub driver: RelayDriver,
    pub port: Option<PathBuf>,
    pub baud: Option<u32>,
    /// How many relays a serial board has.
    pub count: Option<u8>,
    /// The board's Modbus address.
    pub unit: Option<u8>,
    /// The silence between two frames.
    pub pause: Option<Nanos>,
    pub serial: Option<String>,
    pub usb_port: Option<String>,
}

/// A supply for the keyer.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SupplyEntry {
    pub driver: SupplyDriver,
    pub port: Option<PathBuf>,
    pub baud: Option<u32>,
    /// `HOST:PORT` of a SCPI supply on the network.
    pub address: Option<String>,
    /// The socket of a SCPI supply that speaks USBTMC.
    pub usb_port: Option<String>,
    pub channel: Option<u8>,
    /// The silence between two commands.
    pub pause: Option<Nanos>,
    /// A relay in the supply's lead: a second way to cut power.
    pub cutoff_relay: Option<u8>,
}

/// The serial port of a keyer that speaks the WinKeyer protocol.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HostEntry {
    pub port: PathBuf,
}

/// A thermometer beside the keyer.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ThermometerEntry {
    /// The sensor's ID, or the path of its `w1_slave` file.
    pub ds18b20: Option<String>,
    /// A command line that prints degrees Celsius. No shell reads it.
    pub command: Option<String>,
    #[serde(default = "two_seconds")]
    pub every: Nanos,
}

/// Where one line is connected.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Wire {
    /// The analyzer's name for the channel, or its number from zero.
    pub channel: Option<String>,
    /// The level that the analyzer sees when the key is down or the contact closed.
    pub active: Option<Level>,
    /// Counted from one.
    pub relay: Option<u8>,
}

/// The relay protocols.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum RelayDriver {
    Dcttech,
    Lcus,
    Modbus,
}

/// The supply protocols.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum SupplyDriver {
    Korad,
    Rigol,
    Siglent,
    Scpi,
    Manual,
}

/// A logic level.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    High,
    Low,
}

/// Displays these as a bench file spells them.
macro_rules! keywords {
    ($($name:ty),+) => {$(
        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                clap::ValueEnum::to_possible_value(self).map_or(Ok(()), |value| f.pad(value.get_name()))
            }
        }
    )+};
}
pub(crate) use keywords;
keywords!(RelayDriver, SupplyDriver);

/// Any text as a value in a bench file: a JSON string is a YAML string.
pub fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

fn present<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<FlasherEntry>, D::Error> {
    FlasherEntry::deserialize(deserializer).map(Some)
}

fn one_megahertz() -> Hertz {
    Hertz(1e6)
}

fn uncalibrated() -> Ppm {
    Trace::UNCALIBRATED
}

fn two_seconds() -> Nanos {
    Nanos::secs(2)
}

impl BenchFile {
    /// Reads a file, and checks it without opening any instrument.
    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(path, &input::read_text(path)?)
    }

    /// Refuses an emulated chip, for a job that only real instruments can do.
    pub fn require_instruments(&self) -> Result<()> {
        let cause = "an emulated chip exists only during a run, so it cannot be flashed or listened to";
        let fix = "use `keyrig run PLAN --bench BENCH --firmware IMAGE`, which loads it and keeps its captures";
        if self.chip.is_some() { Err(self.wrong("chip", cause, fix)) } else { Ok(()) }
    }

    pub(crate) fn parse(path: &Path, text: &str) -> Result<Self> {
        let parsed = input::parse_yaml(&path.display().to_string(), text)?;
        let file = Self { path: path.to_owned(), text: text.to_owned(), ..parsed };
        file.check()?;
        Ok(file)
    }

    /// What records call this bench.
    pub fn name(&self) -> String {
        let stem = || self.path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        self.name.clone().unwrap_or_else(stem)
    }

    /// The folder that the file's relative paths start from.
    pub fn folder(&self) -> &Path {
        self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    /// A port's path starts from that folder. On Windows, `COM3` is no path.
    pub(crate) fn serial_port(&self, name: &Path) -> PathBuf {
        if cfg!(windows) { name.to_owned() } else { self.folder().join(name) }
    }

    /// The same bench with only its analyzer and thermometer: opening it switches nothing off.
    pub fn listening_only(&self) -> Self {
        let unworked = |(&line, wire): (&Line, &Wire)| (line, Wire { relay: None, ..wire.clone() });
        Self {
            relays: None,
            supply: None,
            meter: None,
            flasher: None,
            host: None,
            wires: self.wires.iter().map(unworked).collect(),
            ..self.clone()
        }
    }

    /// The lines that the analyzer sees.
    pub fn watched(&self) -> Vec<Line> {
        self.wires.iter().filter(|(_, wire)| wire.channel.is_some()).map(|(&line, _)| line).collect()
    }

    /// The contacts that have a relay, and its number.
    pub fn worked(&self) -> BTreeMap<Line, u8> {
        self.wires.iter().filter_map(|(&line, wire)| Some((line, wire.relay?))).collect()
    }

    pub(crate) fn cutoff_relay(&self) -> Option<u8> {
        self.supply.as_ref().and_then(|supply| supply.cutoff_relay)
    }

    /// The highest relay number in use.
    pub(crate) fn highest_relay(&self) -> u8 {
        self.worked().into_values().chain(self.cutoff_relay()).max().unwrap_or(0)
    }

    /// An error at one key of this file.
    pub(crate) fn wrong(&self, key: impl fmt::Display, cause: impl fmt::Display, fix: impl fmt::Display) -> Error {
        let place = input::place_of(&self.path.display().to_string(), &self.text, &key.to_string());
        Error::input(format!("{place}: {key}"), cause, fix)
    }
}

impl RelaysEntry {
    /// How many relays a serial board is taken to have.
    pub(crate) fn count(&self) -> u8 {
        self.count.unwrap_or(8)
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use keyrig_formats::keyer_file::KeyerFile;

    #[rstest]
    fn the_examples_load(#[values("kit", "nightly", "other-maker", "beacon-watch", "demo", "winkeyer")] name: &str) {
        let path = format!("{}/../../fixtures/benches/{name}.yaml", env!("CARGO_MANIFEST_DIR"));
        let file = BenchFile::load(Path::new(&path)).unwrap();
        assert_eq!(file.flasher.is_some(), name == "nightly");
        assert!(file.listening_only().worked().is_empty());
        if let Some(keyer) = file.keyer.as_ref().filter(|keyer| keyer.ends_with(".yaml")) {
            KeyerFile::load(&KeyerFile::resolve(keyer, file.folder())).unwrap();
        }
    }

    #[test]
    fn names_keep_their_spelling_and_a_bare_flasher_counts() {
        let text = "version: 1\nFlasher:\nanalyzer: {driver: demo}\nrelays: {driver: DCTtech, serial: 00012}\n\
            wires: {KEY: {channel: 3, active: Low}}";
        let file = BenchFile::parse(Path::new("bench.yaml"), text).unwrap();
        assert!(file.flasher.is_some());
        assert_eq!(file.relays.unwrap().serial.as_deref(), Some("00012"));
        assert_eq!(file.wires[&Line::Key].channel.as_deref(), Some("3"));
    }
}
