//! The first thing that went wrong on a bench, shared by all of its threads.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use keyrig_core::error::{Error, Result};

/// Once raised it stays raised: the bench is made safe and takes no more orders.
#[derive(Clone, Default)]
pub struct Alarm(Arc<OnceLock<Error>>);

impl Alarm {
    /// Returns the first error raised, since later ones are usually its consequences.
    pub fn raise(&self, error: Error) -> Error {
        self.0.get_or_init(|| error).clone()
    }

    pub fn raise_if(&self, outcome: Result<()>) {
        if let Err(error) = outcome {
            self.raise(error);
        }
    }

    pub fn check(&self) -> Result<()> {
        self.0.get().cloned().map_or(Ok(()), Err)
    }
}

/// Locks a mutex even after a panic: the bench must still be made safe then.
pub fn hold<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
