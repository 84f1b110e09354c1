//! The `wires` of a bench file: where each line is connected.

use std::collections::BTreeMap;

use keyrig_core::error::Result;
use keyrig_core::line::Line;
use serde::Deserialize;

use super::instruments::Instruments;
use crate::drivers::entry::{Role, Source};

/// Where one line is connected.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Wire {
    /// The analyzer's name for the channel, or its number from zero.
    pub channel: Option<String>,
    /// The level that the analyzer sees when the key is down or the contact closed.
    pub active: Option<Level>,
    /// Counted from one.
    pub relay: Option<u8>,
}

/// A logic level.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    High,
    Low,
}

type Wires = BTreeMap<Line, Wire>;

pub fn check(wires: &Wires, source: &Source) -> Result<()> {
    if wires.values().all(|wire| wire.channel.is_none()) {
        return Err(source.wrong("wires", "nothing goes to the analyzer", "add `key: {channel: D0, active: low}`"));
    }
    let mut channels = BTreeMap::new();
    for (&line, wire) in wires {
        let wrong = |cause: &str, fix: &str| Err(source.wrong(format!("wires.{line}"), cause, fix));
        if wire.relay.is_some() && !Line::CONTACTS.contains(&line) {
            return wrong("only paddles and buttons have a relay", "remove `relay:`");
        }
        let Some(channel) = &wire.channel else {
            if wire.relay.is_none() {
                return wrong("goes nowhere", "give it a `channel:`, or remove it");
            }
            continue;
        };
        if wire.active.is_none() {
            let fix = "add `active: low` for a line that is pulled to ground when active, or `active: high`";
            return wrong("has no polarity", fix);
        }
        if let Some(other) = channels.insert(channel.to_lowercase(), line) {
            return wrong(&format!("shares channel {channel} with {other}"), "give each line its own channel");
        }
    }
    Ok(())
}

pub fn check_relays(wires: &Wires, instruments: &Instruments, source: &Source) -> Result<()> {
    let contacts = wires.iter().filter_map(|(line, wire)| Some((format!("wires.{line}.relay"), wire.relay?)));
    let cutoff = instruments.cutoff_relay.map(|relay| ("supply.cutoff_relay".to_owned(), relay));
    let mut taken = BTreeMap::new();
    for (key, relay) in contacts.chain(cutoff) {
        let Some(count) = instruments.index_of(Role::Relays).map(|index| instruments.all[index].device.relays) else {
            return Err(source.wrong(key, "the bench has no relay board", "add `relays:`, or remove this relay"));
        };
        if !(1..=count).contains(&relay) {
            let cause = format!("the board has relays 1 to {count}, and no relay {relay}");
            return Err(source.wrong(key, cause, "count relays from 1; a larger serial board needs `relays.count`"));
        }
        if let Some(other) = taken.insert(relay, key.clone()) {
            return Err(source.wrong(key, format!("relay {relay} is also {other}"), "give each its own relay"));
        }
    }
    Ok(())
}

/// Finds each wire's channel by its name, or failing that by its number.
pub fn find_channels(wires: &Wires, inputs: &[(usize, String)], source: &Source) -> Result<Vec<usize>> {
    let mut found: Vec<(Line, usize)> = Vec::new();
    for (&line, wire) in wires {
        let Some(wanted) = wire.channel.as_deref() else { continue };
        let wrong = |cause: String, fix: &str| Err(source.wrong(format!("wires.{line}.channel"), cause, fix));
        let named = inputs.iter().find(|(_, name)| name.eq_ignore_ascii_case(wanted));
        let Some(&(input, _)) = named.or_else(|| inputs.iter().find(|(input, _)| wanted.parse() == Ok(*input))) else {
            let names: Vec<_> = inputs.iter().map(|(_, name)| name.as_str()).collect();
            return wrong(format!("the analyzer has no channel {wanted}"), &format!("use one of {}", names.join(", ")));
        };
        if let Some((other, _)) = found.iter().find(|&&(_, taken)| taken == input) {
            return wrong(format!("is also {other}'s channel"), "give each line its own");
        }
        found.push((line, input));
    }
    Ok(found.into_iter().map(|(_, input)| input).collect())
}
