//! Keyer files. Version 1 configures keyrig's own firmware, and version 2 describes any keyer.
//! Each yields a description and a dialect.

mod config;
mod described;
mod dialect;
mod load;

use std::path::Path;

pub use config::{KeyerConfig, Settings};
pub use described::validate;
use keyrig_core::error::Result;
use keyrig_core::keyer::Keyer;

use crate::builtin::{DESCRIPTIONS, PRESETS, Source};

/// The keyer under test.
#[derive(Debug, Clone)]
pub struct KeyerFile {
    /// What it should do, and how it is worked.
    pub keyer: Keyer,
    /// What it is programmed with, if it runs keyrig's own firmware.
    pub config: Option<KeyerConfig>,
}

impl From<KeyerConfig> for KeyerFile {
    fn from(config: KeyerConfig) -> Self {
        Self { keyer: config.keyer(), config: Some(config) }
    }
}

impl KeyerFile {
    /// A preset, a built-in description, or a file of either version.
    pub fn load(name_or_path: &str) -> Result<Self> {
        let source = match DESCRIPTIONS.get(name_or_path) {
            Some(built_in) => built_in,
            None if PRESETS.get(name_or_path).is_some() => PRESETS.open(name_or_path)?,
            None if Path::new(name_or_path).exists() => Source::read(Path::new(name_or_path))?,
            None => return Err(PRESETS.lacks(name_or_path, &format!("{}, {}", PRESETS.names(), DESCRIPTIONS.names()))),
        };
        if described::is_one(&source) {
            Self::described(&source)
        } else {
            KeyerConfig::load(name_or_path).map(Self::from)
        }
    }

    /// Whether that names a built-in description of other firmware. keyrig's own is a `winkeyer` too.
    pub fn is_another_makers(name: &str) -> bool {
        DESCRIPTIONS.get(name).is_some_and(|source| source.name != "winkeyer")
    }

    /// The text of a version 2 file.
    pub fn described(source: &Source) -> Result<Self> {
        Ok(Self { keyer: described::read(source)?, config: None })
    }

    /// A built-in name as it is, and a path taken from `folder`.
    pub fn resolve(name_or_path: &str, folder: &Path) -> String {
        let shelf = if DESCRIPTIONS.get(name_or_path).is_some() { &DESCRIPTIONS } else { &PRESETS };
        shelf.resolve(name_or_path, folder)
    }
}
