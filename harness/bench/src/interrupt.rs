//! Turns Ctrl-C and SIGTERM into an error, so that the usual way out makes the bench safe.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use keyrig_core::error::{Error, Result};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on these signals no longer end the process: every wait must call [`check`].
pub fn catch() -> Result<()> {
    catch_these(&[SIGINT, SIGTERM, SIGHUP, SIGQUIT])
}

/// The same for Ctrl-Z as well: a suspended process could not watch a powered keyer.
pub(crate) fn catch_suspension_too() -> Result<()> {
    catch().and_then(|()| catch_these(&[SIGTSTP]))
}

fn catch_these(signals: &[i32]) -> Result<()> {
    for &signal in signals {
        signal_hook::flag::register(signal, Arc::clone(&REQUESTED))
            .map_err(|error| Error::bench("signal handler", error, "run keyrig where it may handle signals"))?;
    }
    Ok(())
}

/// Fails once one of the signals has arrived.
pub fn check() -> Result<()> {
    if REQUESTED.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
}
