//! A capture of something other than a keyer: it is said to have no Morse, and nothing is judged.

use super::summary::Summary;
use crate::error::Result;
use crate::judge::checks::silence::LONGEST_ON;
use crate::measure::{ChannelChoice, Traffic};
use crate::text::excerpt;
use crate::trace::{Channel, Trace};

/// A wide bus is not listed in full.
const MOST_NAMED: usize = 4;

/// None if a keyer may be in the capture. That includes one in which nothing moves: its keyer may be dead.
pub fn no_morse(channels: &ChannelChoice, text_is_due: bool, trace: &Trace, source: &str) -> Result<Option<Summary>> {
    let given = channels.given_key(trace, source)?;
    if channels.names_a_keyer(trace) || given.is_some() && text_is_due {
        return Ok(None);
    }
    let mut lines: Vec<(&Channel, Traffic)> = Vec::new();
    let mut has_held_line = false;
    for channel in given.map_or(&trace.channels[..], std::slice::from_ref) {
        match Traffic::of(trace, channel) {
            Traffic::SeldomHeld => has_held_line = true,
            Traffic::Keying => return Ok(None),
            Traffic::Idle => {}
            foreign => lines.push((channel, foreign)),
        }
    }
    // A line that is seldom held is taken for a part of a bus beside it, unless it has had time to be a stuck key.
    let has_bus = lines.iter().any(|line| line.1 == Traffic::TooFast);
    if has_held_line && (!has_bus || text_is_due || trace.span().length() > LONGEST_ON) {
        return Ok(None);
    }
    let Some(&(first, _)) = lines.first() else { return Ok(None) };

    let kinds = [(Traffic::TooFast, "pulses far too short for a keyer"), (Traffic::TimeSignal, "a time signal")];
    let seen = kinds.into_iter().filter_map(|(kind, what)| {
        let of_kind = lines.iter().filter(|line| line.1 == kind).map(|line| format!("`{}`", excerpt(&line.0.name)));
        let mut names: Vec<String> = of_kind.collect();
        if names.len() > MOST_NAMED {
            let more = names.drain(MOST_NAMED - 1..).count();
            names.push(format!("{more} more"));
        }
        (!names.is_empty()).then(|| format!("{what} on {}", names.join(", ")))
    });
    let place = if given.is_some() { "on that channel" } else { "in this capture" };
    let why = format!("there is no Morse {place}, only {}", seen.collect::<Vec<_>>().join(", and "));
    let fix = "check that it is the right file and that a lead is on the key line; to have a line judged all the \
               same, give --key and --expect";
    Ok(Some(Summary::without_morse(&first.name, format!("{why}: {fix}"))))
}
