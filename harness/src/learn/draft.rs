//! A keyer file as it is being written: each key with what was seen.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};

use keyrig_core::error::Result;
use keyrig_core::keyer::Keyer;
use keyrig_formats::builtin::Source;
use keyrig_formats::keyer_file::KeyerFile;

#[derive(Default)]
pub struct Draft {
    /// Each key, its value and its comment.
    entries: Vec<(&'static str, String, String)>,
    /// Where the unit departs from ITU timing, by what was measured.
    pub departures: BTreeMap<&'static str, String>,
    /// What could not be told.
    pub unknown: Vec<String>,
}

impl Draft {
    /// Sets a key, in place of any earlier guess at it.
    pub fn set(&mut self, key: &'static str, value: impl Display, seen: impl Display) {
        self.unset(key);
        self.entries.push((key, value.to_string(), seen.to_string()));
    }

    /// Gives a key that has been set another value, and keeps its comment.
    pub fn change(&mut self, key: &str, value: impl Display) {
        self.entries.iter_mut().filter(|(other, ..)| *other == key).for_each(|entry| entry.1 = value.to_string());
    }

    pub fn unset(&mut self, key: &str) {
        self.entries.retain(|(other, ..)| *other != key);
    }

    /// Whether a key has been set from something that was seen, and is no mere guess.
    pub fn has_seen(&self, key: &str) -> bool {
        self.entries.iter().any(|(other, _, seen)| *other == key && !seen.is_empty())
    }

    /// The keyer that the draft describes so far. It is read as any user's file is.
    pub fn keyer(&self) -> Result<Keyer> {
        let source = Source { name: "unit".into(), origin: "what was learnt".into(), text: self.text("") };
        Ok(KeyerFile::described(&source)?.keyer)
    }

    pub fn text(&self, heading: &str) -> String {
        let mut text = comment(heading) + "version: 2\n";
        for (key, value, seen) in &self.entries {
            let _ = writeln!(text, "{}{key}: {value}", comment(seen));
        }
        let departures: Vec<String> = self.departures.values().cloned().collect();
        let none = ["None.".to_owned()];
        for (title, items) in [("Departures from ITU timing:", &departures), ("What could not be told:", &self.unknown)]
        {
            let items = if items.is_empty() { &none[..] } else { items };
            text += &format!("\n{}", comment(title));
            text.extend(items.iter().map(|item| comment(&format!("- {item}"))));
        }
        text.replace(" \n", "\n")
    }
}

/// Any text as a YAML value. JSON's strings are YAML's too.
pub fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

fn comment(text: &str) -> String {
    text.lines().map(|line| format!("# {}\n", line.replace(char::is_control, " "))).collect()
}
