//! The INI text that describes a sigrok session.

use std::collections::BTreeMap;
use std::path::Path;

use keyrig_core::error::{Error, Result};

use super::archive::damaged;
use crate::capture::limits;
use crate::capture::scan::{Probe, WIDEST_SAMPLE};
use crate::input::excerpt;

/// The first device of a session.
pub struct Metadata {
    pub samplerate: Option<String>,
    /// The name of the entry, or the stem of the chunks, that holds the logic samples.
    pub capture_file: String,
    /// Bytes in a logic sample.
    pub width: usize,
    pub probes: Vec<Probe>,
    /// Analog channels by the number in their entries' names.
    pub analog: BTreeMap<usize, String>,
    pub notes: Vec<String>,
}

impl Metadata {
    pub fn parse(path: &Path, text: &str) -> Result<Self> {
        let mut keys = BTreeMap::new();
        let mut devices = 0;
        for line in text.lines().map(str::trim) {
            if line.starts_with("[device") {
                devices += 1;
            } else if let Some((key, value)) = line.split_once('=').filter(|_| devices == 1) {
                keys.insert(key.trim(), value.trim().replace("\\s", " ").replace("\\\\", "\\"));
            }
        }
        let numbered = |prefix: &str| -> BTreeMap<usize, String> {
            let number = |key: &str| key.strip_prefix(prefix)?.parse().ok().filter(|&number| number > 0);
            keys.iter().filter_map(|(key, name)| Some((number(key)?, name.clone()))).collect()
        };
        let (mut named, analog) = (numbered("probe"), numbered("analog"));
        limits::check_channels(path, named.len() + analog.len())?;

        let width = match keys.get("unitsize") {
            Some(size) => size.parse().map_err(|_| damaged(path, format!("its unit size is `{}`", excerpt(size))))?,
            None if named.is_empty() => 1,
            None => return Err(damaged(path, "its metadata gives no unit size")),
        };
        if !(1..=WIDEST_SAMPLE).contains(&width) {
            let cause = format!("has samples of {width} bytes, and the limit is 1 to {WIDEST_SAMPLE} (64 channels)");
            return Err(Error::input(path.display(), cause, "export only the keyer's lines"));
        }
        let absent = named.split_off(&(width * 8 + 1));
        let mut notes = Vec::new();
        if !absent.is_empty() {
            notes.push(format!("{} named channels are left out, because the samples do not hold them", absent.len()));
        }
        if devices > 1 {
            notes.push(format!("only the first of the session's {devices} devices was read"));
        }
        if named.is_empty() && analog.is_empty() {
            named = (0..width * 8).map(|bit| (bit + 1, bit.to_string())).collect();
        }
        Ok(Self {
            samplerate: keys.remove("samplerate"),
            capture_file: keys.remove("capturefile").unwrap_or_else(|| "logic-1".to_owned()),
            width,
            probes: named.into_iter().map(|(number, name)| Probe { name, bit: number - 1 }).collect(),
            analog,
            notes,
        })
    }
}
