//! Reads typed values from the tree. The type that is wanted decides what a scalar means.

use std::collections::HashSet;

use keyrig_core::units::parse_number;
use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeSeed, Deserializer, Error as _, Unexpected, Visitor};

use super::fault::{Fault, folded};
use super::tree::{Content, Meaning, Node};
use crate::input::excerpt;

type Names = &'static [&'static str];

impl Node {
    /// Deserializes this node, and blames it for any fault that nothing inside it is to blame for.
    pub fn read<'de, S: DeserializeSeed<'de>>(&self, seed: S) -> Result<S::Value, Fault> {
        seed.deserialize(self).map_err(|fault| fault.at(self))
    }

    fn is_not(&self, expected: &str) -> Fault {
        let found = match &self.content {
            Content::Scalar { text, .. } if text.is_empty() => Unexpected::Unit,
            Content::Scalar { text, .. } => Unexpected::Str(text),
            Content::List(_) => Unexpected::Seq,
            Content::Map(_) => Unexpected::Map,
        };
        Fault::invalid_type(found, &expected).at(self)
    }

    fn whole_number<T: TryFrom<i128>>(
        &self,
        least: impl std::fmt::Display,
        most: impl std::fmt::Display,
    ) -> Result<T, Fault> {
        let text = self.text().trim();
        let number = match self.content {
            Content::Scalar { meaning: Meaning::Unsigned(number), .. } => Some(number.into()),
            // Only one zero is dropped: `1,000` may well be a thousand.
            _ => text.strip_suffix(".0").or(text.strip_suffix(",0")).unwrap_or(text).parse().ok(),
        };
        T::try_from(number.ok_or_else(|| self.is_not("a whole number"))?).map_err(|_| {
            Fault::new(format!("`{}` is out of range", excerpt(text)), format!("write a number from {least} to {most}"))
        })
    }

    /// The known name that this scalar spells.
    fn name_among(&self, names: Names) -> Option<&'static str> {
        let spelled = folded(self.text());
        let exact = names.iter().find(|name| **name == self.text());
        exact.or_else(|| names.iter().find(|name| folded(name) == spelled)).copied()
    }

    fn visit_entries<'de, V: Visitor<'de>>(&self, keys: Option<Names>, visitor: V) -> Result<V::Value, Fault> {
        let entries = match &self.content {
            Content::Map(entries) => entries.as_slice(),
            _ if self.is_null() => &[],
            _ => return Err(self.is_not("`key: value` pairs")),
        };
        let mut seen = HashSet::new();
        if let Some((key, _)) = entries.iter().find(|(key, _)| !seen.insert(folded(key.text()))) {
            let cause = format!("the key `{}` is given twice", excerpt(key.text()));
            return Err(Fault::new(cause, "remove one of them").at(key));
        }
        visitor.visit_map(Entries { rest: entries, keys })
    }
}

macro_rules! whole_numbers {
    ($($method:ident $visit:ident $type:ty,)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
            visitor.$visit(self.whole_number(<$type>::MIN, <$type>::MAX)?)
        }
    )*};
}

macro_rules! read_as {
    ($($method:ident($($unused:ty),*) => $target:ident,)*) => {$(
        fn $method<V: Visitor<'de>>(self, $(_: $unused,)* visitor: V) -> Result<V::Value, Fault> {
            self.$target(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for &Node {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match &self.content {
            Content::List(_) => self.deserialize_seq(visitor),
            Content::Map(_) => self.deserialize_map(visitor),
            Content::Scalar { meaning, text, .. } => match *meaning {
                Meaning::Null => visitor.visit_unit(),
                Meaning::Bool(value) => visitor.visit_bool(value),
                Meaning::Signed(value) => visitor.visit_i64(value),
                Meaning::Unsigned(value) => visitor.visit_u64(value),
                Meaning::Float(value) => visitor.visit_f64(value),
                Meaning::Text => visitor.visit_str(text),
            },
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.text().trim().to_lowercase().as_str() {
            "true" | "yes" | "on" => visitor.visit_bool(true),
            "false" | "no" | "off" => visitor.visit_bool(false),
            _ => Err(self.is_not("yes or no")),
        }
    }

    whole_numbers! {
        deserialize_i8 visit_i8 i8,
        deserialize_i16 visit_i16 i16,
        deserialize_i32 visit_i32 i32,
        deserialize_i64 visit_i64 i64,
        deserialize_u8 visit_u8 u8,
        deserialize_u16 visit_u16 u16,
        deserialize_u32 visit_u32 u32,
        deserialize_u64 visit_u64 u64,
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_f64(parse_number(self.text()).ok_or_else(|| self.is_not("a number"))?)
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match &self.content {
            Content::Scalar { text, .. } if !(self.is_null() && text.is_empty()) => visitor.visit_str(text),
            _ => Err(Fault { fix: "write the text, in quotes if it holds `: ` or `#`".into(), ..self.is_not("text") }),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.is_null() {
            // A limit that was left blank by mistake must not just go unchecked.
            true if self.text().is_empty() => {
                Err(Fault::new("this key has no value", "give it one, or remove the line"))
            }
            true => visitor.visit_none(),
            false => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_newtype_struct(self)
    }

    /// A lone value is a list of one.
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let mut items = Items(match &self.content {
            Content::List(items) => items,
            Content::Map(_) => return Err(self.is_not("a list, with `- ` before each item")),
            Content::Scalar { .. } if self.is_null() => &[],
            Content::Scalar { .. } => std::slice::from_ref(self),
        });
        let value = visitor.visit_seq(&mut items)?;
        items.0.first().map_or(Ok(value), |extra| Err(Fault::new("the list is too long", "shorten it").at(extra)))
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.visit_entries(None, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(self, _: &str, keys: Names, visitor: V) -> Result<V::Value, Fault> {
        self.visit_entries(Some(keys), visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, names: Names, visitor: V) -> Result<V::Value, Fault> {
        let nothing = Node::scalar(self.id, Meaning::Null);
        let (word, data) = match &self.content {
            Content::Scalar { text, .. } if !text.is_empty() => (self, &nothing),
            Content::Map(entries) if entries.len() == 1 => (&entries[0].0, &entries[0].1),
            Content::Map(entries) if entries.len() > 1 => {
                let [first, second] = [0, 1].map(|index| excerpt(entries[index].0.text()));
                let fix = format!("indent it under `{first}`, or start a new item with `- `");
                return Err(Fault::new(format!("`{second}` cannot stand beside `{first}`"), fix).at(&entries[1].0));
            }
            _ => return Err(self.is_not(&format!("one of {}", names.join(", ")))),
        };
        visitor.visit_enum(Variant { word, name: word.name_among(names).unwrap_or(word.text()), data })
    }

    read_as! {
        deserialize_f32() => deserialize_f64,
        deserialize_char() => deserialize_str,
        deserialize_string() => deserialize_str,
        deserialize_identifier() => deserialize_str,
        deserialize_tuple(usize) => deserialize_seq,
        deserialize_tuple_struct(&'static str, usize) => deserialize_seq,
    }

    serde::forward_to_deserialize_any!(bytes byte_buf unit unit_struct ignored_any);
}

struct Items<'a>(&'a [Node]);

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = Fault;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Fault> {
        self.0.split_off_first().map(|item| item.read(seed)).transpose()
    }
}

struct Entries<'a> {
    rest: &'a [(Node, Node)],
    /// The keys of a struct; `None` for a map.
    keys: Option<Names>,
}

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = Fault;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Fault> {
        let Some((key, _)) = self.rest.first() else { return Ok(None) };
        let Some(keys) = self.keys else { return key.read(seed).map(Some) };
        let name = key.name_among(keys).ok_or_else(|| Fault::unknown_field(key.text(), keys).at(key))?;
        seed.deserialize(StrDeserializer::new(name)).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Fault> {
        self.rest.split_off_first().ok_or_else(|| Fault::custom("a value is missing"))?.1.read(seed)
    }
}

struct Variant<'a> {
    word: &'a Node,
    name: &'a str,
    data: &'a Node,
}

impl<'de> de::EnumAccess<'de> for Variant<'_> {
    type Error = Fault;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Fault> {
        let variant =
            seed.deserialize(StrDeserializer::<Fault>::new(self.name)).map_err(|fault| fault.at(self.word))?;
        Ok((variant, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_> {
    type Error = Fault;

    fn unit_variant(self) -> Result<(), Fault> {
        let fault = || Fault::new(format!("`{}` takes no value", self.name), "write the word alone").at(self.word);
        self.data.is_null().then_some(()).ok_or_else(fault)
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Fault> {
        self.data.read(seed)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Fault> {
        self.data.deserialize_seq(visitor).map_err(|fault| fault.at(self.data))
    }

    fn struct_variant<V: Visitor<'de>>(self, keys: Names, visitor: V) -> Result<V::Value, Fault> {
        self.data.visit_entries(Some(keys), visitor).map_err(|fault| fault.at(self.word))
    }
}
