//! The first thing that went wrong on a bench, shared by all of its threads.

use std::sync::{Arc, OnceLock};

use keyrig_core::error::{Error, Result};

use crate::drivers::entry::Role;

/// Once raised it stays raised: the bench is made safe and takes no more orders.
#[derive(Clone, Default)]
pub struct Alarm(Arc<OnceLock<(Option<Role>, Error)>>);

impl Alarm {
    /// `role` is the instrument that reported the trouble, if one did.
    /// Returns the first error raised, since later ones are usually its consequences.
    pub fn raise(&self, role: impl Into<Option<Role>>, error: Error) -> Error {
        self.0.get_or_init(|| (role.into(), error)).1.clone()
    }

    pub fn check(&self) -> Result<()> {
        self.0.get().map_or(Ok(()), |(_, error)| Err(error.clone()))
    }

    /// The instrument that broke down, if that is why it was raised.
    pub fn broken(&self) -> Option<Role> {
        self.0.get().filter(|(_, error)| matches!(error, Error::Bench { .. })).and_then(|&(role, _)| role)
    }
}
