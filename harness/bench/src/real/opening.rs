//! Opens each device when a role first needs it, and only then.

use std::collections::BTreeMap;

use keyrig_core::error::{Error, Result};

use crate::drivers::entry::Role;
use crate::drivers::lock::Locks;
use crate::drivers::parts::Parts;
use crate::file::Instruments;

#[derive(Default)]
pub struct Opening {
    /// What is left of each device, by its place among the instruments.
    opened: BTreeMap<usize, Result<Parts>>,
    pub locks: Locks,
}

impl Opening {
    /// The part that fills a role, if the bench has that role.
    pub fn take<T>(&mut self, from: &Instruments, role: Role, part: fn(&mut Parts) -> Option<T>) -> Result<Option<T>> {
        let Some(index) = from.index_of(role) else { return Ok(None) };
        let parts = self.opened.entry(index).or_insert_with(|| (from.all[index].device.open)(&mut self.locks));
        let part = part(parts.as_mut().map_err(|error| error.clone())?);
        part.map(Some).ok_or_else(|| Error::bench(role, "its driver does not provide it", "report this as a bug"))
    }

    pub fn is_any_simulated(&self) -> bool {
        self.opened.values().flatten().any(|parts| parts.is_simulated)
    }
}
