//! Turns Ctrl-C and SIGTERM into an error, so that the usual way out makes the bench safe.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use keyrig_core::error::{Error, Result};
#[cfg(unix)]
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on these signals no longer end the process: every wait must call [`check`].
#[cfg(unix)]
pub fn catch() -> Result<()> {
    catch_these(&[SIGINT, SIGTERM, SIGHUP, SIGQUIT])
}

/// From now on Ctrl-C and Ctrl-Break no longer end the process: every wait must call [`check`].
/// Closing the window still does.
#[cfg(windows)]
pub fn catch() -> Result<()> {
    match ctrlc::set_handler(|| REQUESTED.store(true, Ordering::Relaxed)) {
        Ok(()) | Err(ctrlc::Error::MultipleHandlers) => Ok(()),
        Err(error) => Err(cannot_catch(error)),
    }
}

/// The same for Ctrl-Z as well: a suspended process could not watch a powered keyer.
pub(crate) fn catch_suspension_too() -> Result<()> {
    #[cfg(unix)]
    catch_these(&[SIGTSTP])?;
    catch()
}

#[cfg(unix)]
fn catch_these(signals: &[i32]) -> Result<()> {
    for &signal in signals {
        signal_hook::flag::register(signal, Arc::clone(&REQUESTED)).map_err(cannot_catch)?;
    }
    Ok(())
}

fn cannot_catch(error: impl std::fmt::Display) -> Error {
    Error::bench("signal handler", error, "run keyrig where it may handle signals")
}

/// Fails once one of the signals has arrived.
pub fn check() -> Result<()> {
    if REQUESTED.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
}
