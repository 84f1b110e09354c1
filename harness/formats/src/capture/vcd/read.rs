//! Reading a dump's changes.

use std::collections::BTreeMap;
use std::path::Path;

use keyrig_core::error::{Error, Result};
use keyrig_core::trace::{Interval, Trace};
use keyrig_core::units::Nanos;

use super::header::Header;
use super::signal::Signal;
use super::words::{COPY_AGAIN, Words};
use crate::capture::{ReadOptions, limits};
use crate::input::{Lines, excerpt};

pub fn read(path: &Path, options: &ReadOptions) -> Result<Trace> {
    let mut words = Words::new(Lines::open(path)?);
    let header = Header::read(&mut words)?;
    let mut signals = BTreeMap::new();
    for variable in &header.variables {
        signals.entry(variable.code.as_str()).or_insert_with(|| Signal::new(variable.kind));
    }
    let Some(span) = read_changes(&mut words, &header, &mut signals)? else {
        return Err(Error::input(path.display(), "is cut short: it has declarations but no times", COPY_AGAIN));
    };

    let step = header.timescale.step();
    let samplerate = options.samplerate.or(header.samplerate);
    let resolution = samplerate.map_or(step, |rate| rate.period().max(step));
    let mut trace = Trace { start: span.start, end: span.end, samplerate, ..Trace::with_resolution(resolution) };
    for variable in &header.variables {
        let ambiguous =
            header.variables.iter().any(|other| other.name == variable.name && other.scope != variable.scope);
        let name = if ambiguous { format!("{}.{}", variable.scope, variable.name) } else { variable.name.clone() };
        signals[variable.code.as_str()].add_to(&mut trace, variable, &name, options);
        // Each alias is a copy.
        limits::check_channels(path, trace.channels.len())?;
        limits::check_edges(path, limits::edges_in(&trace))?;
    }
    if let Some(stamp) = header.stamp {
        stamp.apply(path, &mut trace, step)?;
    }
    Ok(trace)
}

/// Gives each change to its signal, and returns the span of the times, if there are any.
fn read_changes(words: &mut Words, header: &Header, signals: &mut BTreeMap<&str, Signal>) -> Result<Option<Interval>> {
    let first_step = header.stamp.as_ref().map_or(0, |stamp| stamp.first_step);
    let (mut word, mut next_word) = (String::new(), String::new());
    let mut span: Option<Interval> = None;
    let (mut edges, mut values_before_any_time) = (0, false);
    while words.next_into(&mut word)? {
        let (kind, rest) = word.split_at(word.ceil_char_boundary(1));
        let (value, code) = match kind {
            "#" => {
                let steps = rest.parse::<u64>().ok().map(|steps| i128::from(steps) + i128::from(first_step));
                let time = steps.and_then(|steps| header.timescale.time_of(steps)).ok_or_else(|| {
                    words.lines.error(format!("`{}` is not a time that keyrig can hold", excerpt(&word)), COPY_AGAIN)
                })?;
                let start = if values_before_any_time { time.min(Nanos::ZERO) } else { time };
                let span = span.get_or_insert(Interval { start, end: time });
                if time < span.end {
                    let cause =
                        format!("time runs backwards at `{}`: the file is damaged or cut short", excerpt(&word));
                    return Err(words.lines.error(cause, COPY_AGAIN));
                }
                span.end = time;
                continue;
            }
            "$" => {
                // `$dumpvars` and its like only bracket ordinary changes.
                let keyword = rest.to_lowercase();
                if !keyword.starts_with("dump") && keyword != "end" {
                    words.section(&word)?;
                }
                continue;
            }
            "b" | "B" | "r" | "R" | "s" | "S" if words.next_into(&mut next_word)? => (rest, next_word.as_str()),
            _ if rest.is_empty() && words.next_into(&mut next_word)? => (kind, next_word.as_str()),
            _ => (kind, rest),
        };
        values_before_any_time |= span.is_none();
        let Interval { start, end: now } = span.unwrap_or_default();
        edges += signals.get_mut(code).and_then(|signal| signal.set(now, now == start, value)).ok_or_else(|| {
            let cause =
                format!("`{}` is no value of a declared variable: the file is damaged or cut short", excerpt(&word));
            words.lines.error(cause, COPY_AGAIN)
        })?;
        limits::check_edges(words.lines.path(), edges)?;
    }
    Ok(span)
}
