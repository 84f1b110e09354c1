//! YAML as people type it: plans, benches, profiles and keyer configurations.
//!
//! The text becomes a [`tree`] that keeps each scalar's spelling, and [`value`] reads typed values
//! from that. Serde's `flatten`, `untagged` and `tag` hide the wanted type from it, so under them
//! keys and words must be spelled exactly.

mod fault;
mod guard;
#[cfg(test)]
mod tests;
mod tree;
mod value;

use serde::de::DeserializeOwned;

use self::fault::Fault;
pub use self::fault::{did_you_mean, folded};
use self::tree::{Content, Node};
use keyrig_core::error::{Error, Result};

/// Parses YAML. `origin` names the file in errors.
///
/// Keys and variants match in any letter case, with `-`, `_` and a space alike. An enum with data
/// is a map with one key. A key that the type does not know is an error.
pub fn parse_yaml<T: DeserializeOwned>(origin: &str, text: &str) -> Result<T> {
    parse_yaml_up_to(1, origin, text)
}

/// The version that a file states, if it can be read that far.
pub(crate) fn version_of(text: &str) -> Option<u64> {
    tree::parse("", &tidied(text)).ok()?.entry("version")?.1.read(std::marker::PhantomData).ok()
}

/// [`parse_yaml`] for a format that has reached the version `latest`.
pub(crate) fn parse_yaml_up_to<T: DeserializeOwned>(latest: u64, origin: &str, text: &str) -> Result<T> {
    let text = &tidied(text);
    let root = tree::parse(origin, text)?;
    if root.is_null() {
        return Err(Error::input(
            origin,
            "is empty",
            "check that it was saved; the least that it needs is `version: 1`",
        ));
    }
    let read = || {
        guard::check_commas(&root, text)?;
        check_version(&root, latest)?;
        root.read(std::marker::PhantomData)
    };
    read().map_err(|fault: Fault| Error::input(place(origin, text, fault.node), fault.cause, fault.fix))
}

/// The value that a path of keys such as `relays.count` leads to, if there is one.
pub fn value_at<T: DeserializeOwned>(origin: &str, text: &str, path: &str) -> Result<Option<T>> {
    let text = &tidied(text);
    let root = tree::parse(origin, text)?;
    let Some(node) = path.split('.').try_fold(&root, |node, key| Some(&node.entry(key)?.1)) else { return Ok(None) };
    node.read(std::marker::PhantomData)
        .map_err(|fault| Error::input(place(origin, text, fault.node), fault.cause, fault.fix))
}

/// `file:line` of what a path such as `tests[2].steps[0]` leads to, or of as much of it as exists.
pub fn place_of(origin: &str, text: &str, path: &str) -> String {
    let text = &tidied(text);
    let Ok(root) = tree::parse(origin, text) else { return origin.to_owned() };
    let (mut node, mut found) = (&root, None);
    for part in path.split(['.', '[', ']']).filter(|part| !part.is_empty()) {
        let next = match &node.content {
            Content::List(items) => part.parse().ok().and_then(|index: usize| items.get(index)).map(|n| (n, n)),
            _ => node.entry(part).map(|(key, value)| (key, value)),
        };
        let Some((label, value)) = next else { break };
        (node, found) = (value, Some(label.id));
    }
    place(origin, text, found)
}

/// Text that is pasted from a web page brings no-break spaces, which YAML takes for letters.
fn tidied(text: &str) -> String {
    text.trim_start_matches('\u{feff}').replace('\u{a0}', " ")
}

fn place(origin: &str, text: &str, node: Option<usize>) -> String {
    node.and_then(|id| tree::line_of(text, id)).map_or_else(|| origin.to_owned(), |line| format!("{origin}:{line}"))
}

/// A newer file has keys that this version does not know, and they are not the user's mistake.
fn check_version(root: &Node, latest: u64) -> Result<(), Fault> {
    let Some((_, node)) = root.entry("version") else { return Ok(()) };
    let fault = match node.read(std::marker::PhantomData::<u64>) {
        Ok(version) if (1..=latest).contains(&version) => return Ok(()),
        Ok(newer) if newer > latest => Fault::new(
            format!("the file is of version {newer}, which is newer than this keyrig: it reads version {latest}"),
            "update keyrig",
        ),
        _ => Fault::new("this is no version of the format", format!("write `version: {latest}`")),
    };
    Err(fault.at(node))
}
