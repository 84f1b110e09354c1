//! An instrument's entry in a bench file, from which its driver reads its options.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use keyrig_core::error::{Error, Result};
use keyrig_formats::input::{self, did_you_mean, excerpt, folded};
use serde::de::{DeserializeOwned, IgnoredAny};

/// What an instrument is for. Each is shown as the key of its entry.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Analyzer,
    Relays,
    Supply,
    Meter,
    Thermometer,
    Host,
}

impl Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// A bench file's path and text, so that an error can name its line.
#[derive(Debug, Clone, Default)]
pub struct Source {
    pub path: PathBuf,
    pub text: String,
}

impl Source {
    /// The folder that the file's relative paths start from.
    pub fn folder(&self) -> &Path {
        self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    /// An error at one key, such as `relays.count`.
    pub fn wrong(&self, key: impl Display, cause: impl Display, fix: impl Display) -> Error {
        let place = input::place_of(&self.path.display().to_string(), &self.text, &key.to_string());
        Error::input(format!("{place}: {key}"), cause, fix)
    }

    pub fn within<T: PartialOrd + Display>(&self, key: &str, value: Option<T>, range: RangeInclusive<T>) -> Result<()> {
        value.filter(|value| !range.contains(value)).map_or(Ok(()), |value| {
            let fix = format!("write a value from {} to {}", range.start(), range.end());
            Err(self.wrong(key, format!("{value} is out of range"), fix))
        })
    }

    fn value<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        input::value_at(&self.path.display().to_string(), &self.text, key)
    }
}

/// Where an instrument is plugged in. No two may be in one place.
#[derive(Debug, Clone, PartialEq)]
pub enum Place {
    Port(PathBuf),
    Address(String),
    UsbPort(String),
}

/// One entry. Reading goes on past a mistake, so that a misspelt key is named rather than the one that it hides.
pub struct Entry<'a> {
    pub source: &'a Source,
    pub role: Role,
    /// The key that says where the instrument is, and what it says.
    pub place: Option<(&'static str, Place)>,
    given: Vec<String>,
    asked: Vec<&'static str>,
    first_mistake: Option<Error>,
}

impl<'a> Entry<'a> {
    pub fn new(source: &'a Source, role: Role) -> Result<Self> {
        let keys: BTreeMap<String, Option<IgnoredAny>> = source.value(&role.to_string())?.unwrap_or_default();
        // A key that is `null` says nothing.
        let given = keys.into_iter().filter_map(|(key, value)| value.and(Some(key))).collect();
        Ok(Self { source, role, place: None, given, asked: Vec::new(), first_mistake: None })
    }

    /// Declares an option, and gives its value if it has one.
    pub fn option<T: DeserializeOwned>(&mut self, key: &'static str) -> Option<T> {
        self.asked.extend((!self.asked.contains(&key)).then_some(key));
        self.source.value(&format!("{}.{key}", self.role)).map_err(|error| self.refuse(error)).ok()?
    }

    /// The same for a number. One that is out of range is never given.
    pub fn within<T>(&mut self, key: &'static str, range: RangeInclusive<T>) -> Option<T>
    where
        T: DeserializeOwned + PartialOrd + Display + Copy,
    {
        let value = self.option(key);
        self.source.within(&format!("{}.{key}", self.role), value, range).map_err(|error| self.refuse(error)).ok()?;
        value
    }

    /// Declares `port:`. Its path starts from the file's folder, but on Windows `COM3` is no path.
    pub fn optional_port(&mut self) -> Option<PathBuf> {
        let name: PathBuf = self.option("port")?;
        let port = if cfg!(windows) { name } else { self.source.folder().join(name) };
        self.place = Some(("port", Place::Port(port.clone())));
        Some(port)
    }

    /// The same, where it must be given.
    pub fn port(&mut self) -> PathBuf {
        self.optional_port().unwrap_or_else(|| {
            let fix = "add `port:`; `keyrig doctor` lists the serial ports";
            self.refuse(self.source.wrong(self.role, "has no port", fix));
            PathBuf::new()
        })
    }

    /// Notes a mistake. The file is then refused, and nothing is opened.
    pub fn refuse(&mut self, mistake: Error) {
        self.first_mistake.get_or_insert(mistake);
    }

    /// What hides a key that must be given: a value of the wrong kind, or a misspelling of it.
    pub fn in_place_of(&mut self, key: &str) -> Option<Error> {
        let mut hints =
            self.given.iter().filter(|given| *given != key).map(|given| (given, did_you_mean(given, [key])));
        let misspelt = hints.find(|(_, hint)| !hint.is_empty()).map(|(given, hint)| {
            let place = format!("{}.{}", self.role, excerpt(given));
            self.source.wrong(place, format!("means nothing here{hint}"), format!("write `{key}`"))
        });
        self.first_mistake.take().or(misspelt)
    }

    /// Fails at a key that nobody has asked for, or else with the first mistake.
    pub fn finish(self, driver: Option<&str>) -> Result<()> {
        let Some(key) = self.given.iter().find(|key| !self.asked.iter().any(|asked| folded(asked) == folded(key)))
        else {
            return self.first_mistake.map_or(Ok(()), Err);
        };
        let reader = driver.map_or("here".to_owned(), |name| format!("to the {name} driver"));
        let cause = format!("means nothing {reader}{}", did_you_mean(key, self.asked.iter().copied()));
        let fix = format!("remove it, or use one of: {}", self.asked.join(", "));
        Err(self.source.wrong(format!("{}.{}", self.role, excerpt(key)), cause, fix))
    }
}
