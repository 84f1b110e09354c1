//! The declarations at the top of a dump.

use keyrig_core::error::Result;
use keyrig_core::units::{Hertz, Nanos};

use super::words::{COPY_AGAIN, Words};
use crate::capture::stamp::{self, Stamp};
use crate::capture::{limits, parse_samplerate};
use crate::input::excerpt;

/// The length of one time step, in femtoseconds.
#[derive(Debug, Clone, Copy)]
pub struct Timescale(i128);

impl Timescale {
    fn parse(text: &str) -> Option<Self> {
        let text = text.replace(' ', "").to_lowercase();
        let (count, unit) = text.split_at(text.find(char::is_alphabetic)?);
        let thousands =
            ["fs", "ps", "ns", "us", "ms", "s"].iter().position(|known| *known == unit.replace('µ', "u"))?;
        let count: u32 = count.parse().ok().filter(|&count| count > 0)?;
        Some(Self(i128::from(count) * 1000_i128.pow(thousands as u32)))
    }

    pub fn time_of(self, steps: i128) -> Option<Nanos> {
        let femtos = steps.checked_mul(self.0)?.checked_add(500_000)?;
        i64::try_from(femtos.div_euclid(1_000_000)).ok().map(Nanos)
    }

    pub fn step(self) -> Nanos {
        self.time_of(1).unwrap_or(Nanos::MAX).max(Nanos(1))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Bits(usize),
    Real,
    /// Strings and events, which have no level.
    Other,
}

pub struct Variable {
    pub code: String,
    pub kind: Kind,
    pub scope: String,
    pub name: String,
    /// The declared numbers of the leftmost and the rightmost bit.
    pub range: Option<(i32, i32)>,
}

impl Variable {
    fn parse(text: &str, scope: &str) -> Option<Self> {
        let [kind, size, code, name] = text.splitn(4, ' ').collect::<Vec<_>>()[..] else { return None };
        let kind = match (kind.to_lowercase().as_str(), size.parse::<u32>().ok()?) {
            ("real" | "realtime" | "shortreal", _) => Kind::Real,
            ("string" | "event", _) | (_, 0) => Kind::Other,
            (_, size) => Kind::Bits(size as usize),
        };
        let ranged = name.strip_suffix(']').and_then(|name| name.rsplit_once('[')).and_then(|(stem, range)| {
            let (left, right) = range.split_once(':')?;
            Some((stem.trim_end(), Some((left.trim().parse().ok()?, right.trim().parse().ok()?))))
        });
        let (name, range) = ranged.unwrap_or((name, None));
        Some(Self { code: code.to_owned(), kind, scope: scope.to_owned(), name: name.replace(" [", "["), range })
    }
}

pub struct Header {
    pub timescale: Timescale,
    pub variables: Vec<Variable>,
    /// What sigrok says in a comment.
    pub samplerate: Option<Hertz>,
    pub stamp: Option<Stamp>,
}

impl Header {
    pub fn read(words: &mut Words) -> Result<Self> {
        let (mut timescale, mut samplerate, mut stamp) = (None, None, None);
        let (mut variables, mut scopes, mut channels) = (Vec::new(), Vec::new(), 0);
        let mut keyword = String::new();
        while words.next_into(&mut keyword)? {
            if keyword == "META" {
                samplerate = words.lines.text().split_once("samplerate:").and_then(|(_, r)| parse_samplerate(r).ok());
            }
            if words.lines.text().starts_with("META ") {
                continue;
            }
            if !keyword.starts_with('$') {
                let cause = format!("`{}` stands where a declaration or `$enddefinitions` should", excerpt(&keyword));
                return Err(words.lines.error(cause, COPY_AGAIN));
            }
            let text = words.section(&keyword)?;
            let malformed = |like: &str| {
                let cause = format!("`{} {}` cannot be read", excerpt(&keyword), excerpt(&text));
                words.lines.error(cause, format!("write it like `{like}`"))
            };
            match keyword.to_lowercase().as_str() {
                "$timescale" => timescale = Some(Timescale::parse(&text).ok_or_else(|| malformed("$timescale 1 us"))?),
                "$scope" => scopes.push(text.rsplit(' ').next().unwrap_or_default().to_owned()),
                "$upscope" => drop(scopes.pop()),
                "$var" => {
                    let scope = scopes.last().map_or("", String::as_str);
                    let variable = Variable::parse(&text, scope).ok_or_else(|| malformed("$var wire 1 ! KEY"))?;
                    channels += if let Kind::Bits(bits) = variable.kind { bits } else { 1 };
                    limits::check_channels(words.lines.path(), channels)?;
                    variables.push(variable);
                }
                "$comment" if text.starts_with(stamp::LABEL) => {
                    stamp = Some(Stamp::parse(words.lines.path(), &text[stamp::LABEL.len()..])?);
                }
                "$comment" if text.starts_with("Acquisition with") => {
                    samplerate = text.rsplit_once(" at ").and_then(|(_, r)| parse_samplerate(r).ok()).or(samplerate);
                }
                "$enddefinitions" => {
                    let missing = || words.lines.error("there is no `$timescale`", "add one: `$timescale 1 us $end`");
                    return Ok(Self { timescale: timescale.ok_or_else(missing)?, variables, samplerate, stamp });
                }
                _ => {}
            }
        }
        Err(words.lines.error("the file is cut short: it ends before `$enddefinitions`", COPY_AGAIN))
    }
}
