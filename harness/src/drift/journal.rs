//! The file that a soak writes as it goes: JSON lines, a header and then a row every half minute.
//!
//! Lines are only ever added, and each stands alone, so a power cut costs the last few and no more.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use keyrig_core::error::{Error, Result};
use keyrig_core::units::{Amps, Celsius, Nanos, Ppm, Volts};
use keyrig_formats::input::Lines;
use serde::{Deserialize, Serialize};

use super::observations::Target;
use super::periods::Tally;

pub const FORMAT: &str = "keyrig-soak";
pub const VERSION: u32 = 1;
pub const EXTENSION: &str = "jsonl";
/// By the wall clock, so that a soak in virtual time does not wait for the disk at each row.
const SYNC_EVERY: Duration = Duration::from_secs(10);
/// More unreadable lines than this are no torn end, but the wrong file.
const MOST_DAMAGED: usize = 1_000;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Header {
    pub format: String,
    pub version: u32,
    /// When the capture's time was zero.
    pub started: jiff::Timestamp,
    pub simulated: bool,
    pub bench: String,
    pub planned: Nanos,
    pub resolution: Nanos,
    pub timebase_ppm: Ppm,
    pub target: Target,
}

/// What the instruments read at a moment, and what the keyer sent since the row before.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Row {
    pub t_s: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub celsius: Option<Celsius>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub volts: Option<Volts>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub amps: Option<Amps>,
    /// A moment at which a true second began.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pps_s: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub morse: Option<Tally>,
}

/// The journal of a run's first soak, its second, and so on.
pub fn path_in(folder: &Path, number: usize) -> PathBuf {
    folder.join(if number == 1 { format!("soak.{EXTENSION}") } else { format!("soak-{number}.{EXTENSION}") })
}

pub struct Writer {
    pub path: PathBuf,
    file: File,
    synced: Instant,
}

impl Writer {
    /// Starts the next journal in a run's folder.
    pub fn create(folder: &Path, header: &Header) -> Result<Self> {
        let mut number = 1;
        let (path, file) = loop {
            let path = path_in(folder, number);
            match File::create_new(&path) {
                Ok(file) => break (path, file),
                Err(error) if error.kind() == ErrorKind::AlreadyExists => number += 1,
                Err(error) => return Err(Error::unwritable(&path, &error)),
            }
        };
        let mut writer = Self { path, file, synced: Instant::now() };
        writer.append(header)?;
        writer.sync()?;
        // The file's name must survive a power cut too. Not every system can sync a folder.
        for folder in folder.ancestors().take(2) {
            let _ = File::open(folder).and_then(|folder| folder.sync_all());
        }
        Ok(writer)
    }

    pub fn append(&mut self, line: &impl Serialize) -> Result<()> {
        let mut attempt = || {
            let mut text = serde_json::to_vec(line)?;
            text.push(b'\n');
            self.file.write_all(&text)
        };
        attempt().map_err(|error| Error::unwritable(&self.path, &error))?;
        if self.synced.elapsed() >= SYNC_EVERY { self.sync() } else { Ok(()) }
    }

    pub fn sync(&mut self) -> Result<()> {
        self.synced = Instant::now();
        self.file.sync_data().map_err(|error| Error::unwritable(&self.path, &error))
    }
}

/// The rows of a journal, one at a time.
pub struct Reader {
    pub header: Header,
    /// The numbers of the lines that were passed over.
    pub damaged: Vec<usize>,
    lines: Lines,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        const FIX: &str = "copy the run again from the bench that made it";
        let mut lines = Lines::open(path)?;
        lines.advance()?;
        let fields: serde_json::Value = serde_json::from_str(lines.text()).unwrap_or_default();
        if fields["format"] != FORMAT {
            return Err(lines.error("is not the header of a soak's journal", FIX));
        } else if let Some(version) = fields["version"].as_u64().filter(|&version| version > VERSION.into()) {
            return Err(lines.error(format!("is in version {version} of the format"), "use a later keyrig"));
        }
        let header: Header =
            serde_json::from_value(fields).map_err(|error| lines.error(format!("is damaged: {error}"), FIX))?;
        if !header.target.is_possible() {
            return Err(lines.error("is damaged: a figure is out of range", FIX));
        }
        Ok(Self { header, damaged: Vec::new(), lines })
    }

    /// How many lines are left, without parsing them.
    pub fn count_lines(mut self) -> usize {
        std::iter::from_fn(|| self.lines.advance().unwrap_or(false).then_some(())).count()
    }

    pub fn next_row(&mut self) -> Result<Option<Row>> {
        while self.damaged.len() < MOST_DAMAGED {
            // A power cut can leave half a line, or a block of zero bytes.
            let row = match self.lines.advance() {
                Ok(false) => return Ok(None),
                Ok(true) if self.lines.text().trim().is_empty() => continue,
                Ok(true) => serde_json::from_str::<Row>(self.lines.text()).ok(),
                Err(_) => None,
            };
            match row.filter(|row| row.t_s.abs() < 1e10 && row.morse.is_none_or(|tally| tally.is_possible())) {
                Some(row) => return Ok(Some(row)),
                None => self.damaged.push(self.lines.number()),
            }
        }
        let cause = format!("is the {MOST_DAMAGED}th line that cannot be read");
        Err(self.lines.error(cause, "copy the run again from the bench that made it"))
    }
}
