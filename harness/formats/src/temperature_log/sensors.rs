//! Logs in which the readings of several sensors share one column, and another says whose each is.

use std::collections::{BTreeMap, BTreeSet};

use keyrig_core::error::Result;

use super::columns::Columns;
use super::reading::{Scale, names_another_quantity, names_temperature};
use super::source::Source;
use super::{Entry, listed};
use crate::input::Row;

/// A column parts sensors if the readings move this many times as far when taken together as when taken apart by it.
const ROUGHER: f64 = 1.5;

/// Each different set of cells in the columns that may name a sensor, by its number.
#[derive(Default)]
pub struct Labels {
    numbers: BTreeMap<Vec<String>, usize>,
    sets: Vec<Vec<String>>,
}

impl Labels {
    pub fn number_of(&mut self, row: &Row, columns: &Columns) -> usize {
        let set: Vec<String> = columns.labels.iter().map(|label| row.cell(label.column).to_owned()).collect();
        *self.numbers.entry(set).or_insert_with_key(|set| {
            self.sets.push(set.clone());
            self.sets.len() - 1
        })
    }

    /// Leaves the entries of one sensor, and returns its name if there was a choice.
    pub fn keep_one(&self, entries: &mut Vec<Entry>, columns: &Columns, source: &Source) -> Result<Option<String>> {
        let (all, mut name) = (self.sensors(entries, columns), None);
        let ask = |cause: String, sensors: &BTreeMap<String, BTreeSet<usize>>| {
            let names = listed(sensors.keys().map(|name| format!("`{}`", name.escape_debug())));
            source.error(cause, format!("give --sensor the one beside the keyer: {names}"))
        };
        if let Some(wanted) = &columns.sensor {
            let sets = all.get(wanted).cloned().unwrap_or_else(|| self.matching(wanted));
            if sets.is_empty() {
                let cause = format!("has no sensor `{wanted}`");
                return Err(if all.len() > 1 { ask(cause, &all) } else { source.error(cause, "leave out --sensor") });
            }
            entries.retain(|entry| sets.contains(&entry.labels));
            name = Some(wanted.clone());
        }
        let sensors = if name.is_some() { self.sensors(entries, columns) } else { all };
        if sensors.len() < 2 {
            return Ok(name.map(|name| entries.first().map_or(name, |first| self.sets[first.labels].join(" "))));
        }
        let mut thermometers = sensors.clone();
        thermometers.retain(|name, _| names_temperature(name) || !names_another_quantity(name));
        // Where the rows give units, what is not in degrees is no temperature.
        let is_in_degrees = |name: &String| name.contains(['°', '℃', '℉']);
        if thermometers.keys().any(is_in_degrees) {
            thermometers.retain(|name, _| is_in_degrees(name));
        }
        if thermometers.len() > 1 {
            return Err(ask("holds several sensors".into(), &thermometers));
        }
        let (name, sets) = thermometers.pop_first().ok_or_else(|| ask("holds several sensors".into(), &sensors))?;
        entries.retain(|entry| sets.contains(&entry.labels));
        Ok(Some(name))
    }

    /// The scale that the labels of these entries name, as a column of units does.
    pub fn scale(&self, entries: &[Entry]) -> Option<Scale> {
        let first = entries.iter().find(|entry| entry.degrees.is_some())?;
        self.sets[first.labels].iter().find_map(|label| Scale::named_in(label, false))
    }

    /// The sets that have this label, or failing that have it as a part of one.
    fn matching(&self, wanted: &str) -> BTreeSet<usize> {
        let wanted = wanted.to_lowercase();
        let having = |fits: &dyn Fn(&str) -> bool| -> BTreeSet<usize> {
            (0..self.sets.len()).filter(|&set| self.sets[set].iter().any(|label| fits(&label.to_lowercase()))).collect()
        };
        Some(having(&|label| label == wanted))
            .filter(|sets| !sets.is_empty())
            .unwrap_or_else(|| having(&|label| label.contains(&wanted)))
    }

    /// Each sensor that has readings, by its name, with the sets of labels that are its.
    fn sensors(&self, entries: &[Entry], columns: &Columns) -> BTreeMap<String, BTreeSet<usize>> {
        let read: Vec<&Entry> = entries.iter().filter(|entry| entry.degrees.is_some()).collect();
        let in_use: BTreeSet<usize> = read.iter().map(|entry| entry.labels).collect();
        let parts_sensors = |&place: &usize| {
            let labels: BTreeSet<&String> = in_use.iter().map(|&set| &self.sets[set][place]).collect();
            labels.len() > 1 && (columns.labels[place].is_headed_as_sensor || self.untangles(place, &read))
        };
        let parting: Vec<usize> = (0..columns.labels.len()).filter(parts_sensors).collect();
        let mut sensors: BTreeMap<String, BTreeSet<usize>> = BTreeMap::new();
        for set in 0..self.sets.len() {
            let name: Vec<&str> = parting.iter().map(|&place| self.sets[set][place].as_str()).collect();
            sensors.entry(name.join(" ").trim().to_owned()).or_default().insert(set);
        }
        sensors.retain(|_, sets| !sets.is_disjoint(&in_use));
        sensors
    }

    /// Whether taking the readings apart by that label makes them far smoother, as the weather or an alarm does not.
    fn untangles(&self, place: usize, read: &[&Entry]) -> bool {
        let travel = |entries: &[&Entry], apart: bool| {
            let mut last = BTreeMap::new();
            let step = |entry: &&Entry| {
                let (label, degrees) = (apart.then(|| &self.sets[entry.labels][place]), entry.degrees?);
                Some((degrees - last.insert(label, degrees)?).abs())
            };
            entries.iter().filter_map(step).sum::<f64>()
        };
        // One sensor's rows may all come before another's.
        let mut by_time = read.to_vec();
        let any_time = |entry: &Entry| entry.time.into_iter().find(|time| time.is_finite()).unwrap_or_default();
        by_time.sort_by(|one, other| any_time(one).total_cmp(&any_time(other)));
        [read, &by_time].into_iter().any(|entries| travel(entries, false) > ROUGHER * travel(entries, true))
    }
}
