//! What is wrong with a value, in a user's words rather than serde's.

use std::fmt::Display;

use serde::de::{self, Expected, Unexpected};

use super::tree::Node;
use crate::input::excerpt;

#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct Fault {
    pub cause: String,
    pub fix: String,
    /// The id of the innermost node that is to blame.
    pub node: Option<usize>,
}

impl Fault {
    pub fn new(cause: impl Display, fix: impl Display) -> Self {
        Self { cause: cause.to_string(), fix: fix.to_string(), node: None }
    }

    pub fn at(mut self, node: &Node) -> Self {
        self.node.get_or_insert(node.id);
        self
    }

    fn unknown(kind: &str, word: &str, known: &[&str]) -> Self {
        let fix = if known.is_empty() { "remove it".to_owned() } else { format!("use one of: {}", known.join(", ")) };
        Self::new(format!("unknown {kind} `{}`{}", excerpt(word), did_you_mean(word, known.iter().copied())), fix)
    }
}

/// A name with letter case and word separators taken out.
pub fn folded(name: &str) -> String {
    name.chars().filter(|&c| c != '-' && c != '_' && !c.is_whitespace()).flat_map(char::to_lowercase).collect()
}

/// ``; did you mean `x`?`` for the nearest of the known names, or nothing if none is near.
pub fn did_you_mean<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let word = folded(&excerpt(word));
    let likeness = |name: &str| {
        let name = folded(name);
        let extends = word.len().min(name.len()) > 2 && (name.starts_with(&word) || word.starts_with(&name));
        strsim::normalized_damerau_levenshtein(&word, &name).max(if extends { 0.6 } else { 0.0 })
    };
    let nearest = known.into_iter().map(|name| (likeness(name), name)).max_by(|a, b| a.0.total_cmp(&b.0));
    nearest
        .filter(|(likeness, _)| *likeness >= 0.6)
        .map_or_else(String::new, |(_, name)| format!("; did you mean `{name}`?"))
}

impl de::Error for Fault {
    /// Serde lets a type report nothing but text, so keyrig's own say what is wrong, a semicolon, and
    /// what to write.
    fn custom<T: Display>(message: T) -> Self {
        let message = message.to_string();
        match message.split_once("; ") {
            Some((cause, fix)) => Self::new(cause, fix),
            None => Self::new(message, "correct that line"),
        }
    }

    fn invalid_type(found: Unexpected, expected: &dyn Expected) -> Self {
        let found = match found {
            Unexpected::Seq => "a list".to_owned(),
            Unexpected::Map => "`key: value` pairs".to_owned(),
            Unexpected::Unit => "nothing".to_owned(),
            Unexpected::Str(text) => format!("`{}`", excerpt(text)),
            other => other.to_string(),
        };
        Self::new(format!("expected {expected}, but found {found}"), "correct the value, and check its indentation")
    }

    fn unknown_variant(word: &str, known: &'static [&'static str]) -> Self {
        Self::unknown("word", word, known)
    }

    fn unknown_field(key: &str, known: &'static [&'static str]) -> Self {
        Self::unknown("key", key, known)
    }

    fn missing_field(key: &'static str) -> Self {
        Self::new(format!("the key `{key}` is missing"), format!("add `{key}:` and its value"))
    }

    fn duplicate_field(key: &'static str) -> Self {
        Self::new(format!("the key `{key}` is given twice"), "remove one of them")
    }
}
