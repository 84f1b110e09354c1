//! A YAML document as a tree of bounded size.
//!
//! The parser gives a scalar's meaning or its spelling but not both, and a place only with an
//! error. So one walk finds the shape, a second the spellings, and a third fails on purpose at a
//! node whose line is wanted.

use std::fmt;
use std::ops::Range;

use keyrig_core::error::{Error, Result};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::fault::{Fault, folded};
use super::guard;
use crate::input::text::{MOST_TEXT_BYTES, too_large};

pub const MOST_DEPTH: usize = 32;
/// Both count an alias as all that it stands for.
const MOST_NODES: usize = 100_000;
const MOST_EXPANDED_BYTES: usize = 4 << 20;

#[derive(Debug, Clone)]
pub struct Node {
    /// Nodes are numbered in the order in which they are written.
    pub id: usize,
    pub content: Content,
}

#[derive(Debug, Clone)]
pub enum Content {
    Scalar { meaning: Meaning, text: String, offset: Option<usize> },
    List(Vec<Node>),
    Map(Vec<(Node, Node)>),
}

/// What YAML takes a scalar for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Meaning {
    Null,
    Bool(bool),
    Signed(i64),
    Unsigned(u64),
    Float(f64),
    Text,
}

impl Node {
    pub(crate) fn scalar(id: usize, meaning: Meaning) -> Self {
        Self { id, content: Content::Scalar { meaning, text: String::new(), offset: None } }
    }

    /// A scalar's spelling; empty for anything else.
    pub fn text(&self) -> &str {
        if let Content::Scalar { text, .. } = &self.content { text } else { "" }
    }

    /// Where a scalar stands in the document, if it stands there letter for letter.
    pub fn span(&self) -> Option<Range<usize>> {
        let Content::Scalar { text, offset, .. } = &self.content else { return None };
        offset.map(|offset| offset..offset + text.len())
    }

    pub fn is_null(&self) -> bool {
        matches!(self.content, Content::Scalar { meaning: Meaning::Null, .. })
    }

    /// Items, or keys and values in turn.
    pub(crate) fn children(&self) -> Vec<&Self> {
        match &self.content {
            Content::Scalar { .. } => Vec::new(),
            Content::List(items) => items.iter().collect(),
            Content::Map(entries) => entries.iter().flat_map(|(key, value)| [key, value]).collect(),
        }
    }

    pub fn entry(&self, name: &str) -> Option<&(Self, Self)> {
        let Content::Map(entries) = &self.content else { return None };
        entries.iter().find(|(key, _)| folded(key.text()) == folded(name))
    }
}

pub fn parse(origin: &str, text: &str) -> Result<Node> {
    if text.len() > MOST_TEXT_BYTES {
        return Err(too_large(origin));
    }
    if let Some(line) = guard::line_nested_too_deep(text) {
        return Err(Error::input(format!("{origin}:{line}"), too_deep(), "check the brackets"));
    }
    let mut walk = Walk::default();
    let mut read = || {
        let mut root = Shape { walk: &mut walk, depth: 0 }.deserialize(parser(text))?;
        if !root.is_null() {
            Spelling { node: &mut root, document: text }.deserialize(parser(text))?;
        }
        Ok(root)
    };
    read().map_err(|error| explain(origin, text, &error, walk.refusal))
}

pub fn line_of(text: &str, id: usize) -> Option<usize> {
    let mut walk = Walk { stop_at: Some(id), ..Walk::default() };
    let error = Shape { walk: &mut walk, depth: 0 }.deserialize(parser(text)).err()?;
    Some(error.location().map_or(1, |place| place.line()))
}

fn parser(text: &str) -> serde_yaml::Deserializer<'_> {
    serde_yaml::Deserializer::from_str(text)
}

fn too_deep() -> String {
    format!("values are nested deeper than the limit of {MOST_DEPTH} levels")
}

fn explain(origin: &str, text: &str, error: &serde_yaml::Error, refusal: Option<Fault>) -> Error {
    let line = error.location().map(|place| place.line());
    let place = line.map_or_else(|| origin.to_owned(), |line| format!("{origin}:{line}"));
    let written = line.and_then(|line| text.lines().nth(line - 1)).unwrap_or_default();
    // The parser gives a place for every fault but two, which are of the file as a whole.
    if let Some(refusal) = refusal {
        Error::input(place, refusal.cause, refusal.fix)
    } else if line.is_none() && parser(text).nth(1).is_some() {
        Error::input(place, "the file holds more than one YAML document", "remove the `---` line between them")
    } else if line.is_none() {
        Error::input(place, "aliases expand past the limit of 100 repetitions for each value", "use fewer aliases")
    } else if written.trim_start_matches(' ').starts_with('\t') {
        Error::input(place, "the line is indented with a tab, which YAML forbids", "indent with spaces")
    } else {
        let fix =
            "check the indentation and the brackets, and put quotes round text that holds `: ` or starts with a sign";
        Error::input(place, format!("this is not valid YAML: {error}"), fix)
    }
}

#[derive(Default)]
struct Walk {
    nodes: usize,
    bytes: usize,
    stop_at: Option<usize>,
    /// Why we ended the walk, if we did. The parser's error then gives only the place.
    refusal: Option<Fault>,
}

impl Walk {
    fn refuse<E: de::Error>(&mut self, cause: impl fmt::Display, fix: &str) -> E {
        E::custom(self.refusal.insert(Fault::new(cause, fix)))
    }
}

struct Shape<'a> {
    walk: &'a mut Walk,
    depth: usize,
}

impl Shape<'_> {
    fn next_id<E: de::Error>(&mut self) -> Result<usize, E> {
        let id = self.walk.nodes;
        self.walk.nodes += 1;
        if self.walk.stop_at == Some(id) {
            Err(E::custom("found"))
        } else if self.depth > MOST_DEPTH {
            Err(self.walk.refuse(too_deep(), "check the indentation, and that no alias holds itself"))
        } else if id >= MOST_NODES || self.walk.bytes > MOST_EXPANDED_BYTES {
            let cause = format!("with its aliases expanded, the file passes the limit of {MOST_NODES} values or 4 MiB");
            Err(self.walk.refuse(cause, "split the file, or use fewer aliases"))
        } else {
            Ok(id)
        }
    }

    fn scalar<E: de::Error>(mut self, meaning: Meaning) -> Result<Node, E> {
        Ok(Node::scalar(self.next_id()?, meaning))
    }

    fn child(&mut self) -> Shape<'_> {
        Shape { walk: self.walk, depth: self.depth + 1 }
    }
}

impl<'de> DeserializeSeed<'de> for Shape<'_> {
    type Value = Node;
    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<Node, D::Error> {
        parser.deserialize_any(self)
    }
}

macro_rules! visit_scalars {
    ($($method:ident($($value:tt: $type:ty)?) => $meaning:expr;)*) => {$(
        fn $method<E: de::Error>(self $(, $value: $type)?) -> Result<Node, E> {
            self.scalar($meaning)
        }
    )*};
}

impl<'de> Visitor<'de> for Shape<'_> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    visit_scalars! {
        visit_none() => Meaning::Null;
        visit_unit() => Meaning::Null;
        visit_bool(value: bool) => Meaning::Bool(value);
        visit_i64(value: i64) => Meaning::Signed(value);
        visit_u64(value: u64) => Meaning::Unsigned(value);
        visit_f64(value: f64) => Meaning::Float(value);
        visit_i128(_: i128) => Meaning::Text;
        visit_u128(_: u128) => Meaning::Text;
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Node, E> {
        self.walk.bytes += text.len();
        self.scalar(Meaning::Text)
    }

    fn visit_enum<A: de::EnumAccess<'de>>(self, _: A) -> Result<Node, A::Error> {
        Err(self.walk.refuse("a value starts with `!`, which YAML takes for a tag", "put quotes round the value"))
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Node, A::Error> {
        let (id, mut items) = (self.next_id()?, Vec::new());
        while let Some(item) = list.next_element_seed(self.child())? {
            items.push(item);
        }
        Ok(Node { id, content: Content::List(items) })
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Node, A::Error> {
        let (id, mut entries) = (self.next_id()?, Vec::new());
        while let Some(key) = map.next_key_seed(self.child())? {
            entries.push((key, map.next_value_seed(self.child())?));
        }
        Ok(Node { id, content: Content::Map(entries) })
    }
}

struct Spelling<'a> {
    node: &'a mut Node,
    document: &'a str,
}

impl<'de> DeserializeSeed<'de> for Spelling<'_> {
    type Value = ();
    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        match self.node.content {
            Content::Scalar { .. } => parser.deserialize_str(self),
            _ => parser.deserialize_any(self),
        }
    }
}

impl<'de> Visitor<'de> for Spelling<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("what the first walk found")
    }

    fn visit_str<E: de::Error>(self, spelling: &str) -> Result<(), E> {
        if let Content::Scalar { text, offset, .. } = &mut self.node.content {
            spelling.clone_into(text);
            let borrowed = self.document.as_bytes().as_ptr_range().contains(&spelling.as_ptr());
            *offset = borrowed.then(|| spelling.as_ptr().addr() - self.document.as_ptr().addr());
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let Content::List(items) = &mut self.node.content else { return Ok(()) };
        items
            .iter_mut()
            .try_for_each(|node| list.next_element_seed(Spelling { node, document: self.document }).map(drop))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let Content::Map(entries) = &mut self.node.content else { return Ok(()) };
        let document = self.document;
        for (key, node) in entries.iter_mut() {
            map.next_entry_seed(Spelling { node: key, document }, Spelling { node, document })?;
        }
        merge(entries);
        Ok(())
    }
}

/// `<<: *other` brings in the entries of other maps, except those that this one has.
fn merge(entries: &mut Vec<(Node, Node)>) {
    let Some(index) = entries.iter().position(|(key, _)| key.text() == "<<") else { return };
    let value = entries[index].1.clone();
    let sources = if let Content::List(sources) = value.content { sources } else { vec![value] };
    let maps =
        sources.into_iter().map(|source| if let Content::Map(more) = source.content { Some(more) } else { None });
    let Some(maps) = maps.collect::<Option<Vec<_>>>() else { return };
    entries.remove(index);
    let mut present: std::collections::HashSet<_> = entries.iter().map(|(key, _)| folded(key.text())).collect();
    entries.extend(maps.into_iter().flatten().filter(|(key, _)| present.insert(folded(key.text()))));
}
