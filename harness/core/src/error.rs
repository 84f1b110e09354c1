//! What can go wrong, sorted by whose fault it is. That decides the exit status.

use std::fmt::Display;
use std::io;
use std::path::Path;

/// The result of anything in keyrig that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job could not be done. A keyer that merely fails its checks is no error.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or an argument is wrong.
    #[error("{place}: {cause}\n  fix: {fix}")]
    Input {
        /// The file and the place in it, or the flag.
        place: String,
        /// What is wrong there.
        cause: String,
        /// What the user can do about it.
        fix: String,
    },
    /// An instrument, or the disk that takes the results, let the rig down.
    #[error("{instrument}: {cause}\n  fix: {fix}")]
    Bench {
        /// The instrument and where it is connected.
        instrument: String,
        /// What it did.
        cause: String,
        /// What the user can do about it.
        fix: String,
    },
    /// The keyer did something dangerous, and the bench cut its power.
    #[error("power was cut: {0}")]
    PowerCut(String),
    /// The same, on a bench that has no hold on the keyer's power.
    #[error("{0}")]
    CannotCutPower(String),
    /// The processor of a modelled board stays awake, which a keyer on a battery must not.
    #[error("the processor never sleeps: it was awake for {0:.0} of the time")]
    NeverSleeps(crate::units::Percent),
    /// Ctrl-C or SIGTERM.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// A mistake in a file or an argument.
    pub fn input(place: impl Display, cause: impl Display, fix: impl Display) -> Self {
        Self::Input { place: place.to_string(), cause: cause.to_string(), fix: fix.to_string() }
    }

    /// A failure of an instrument.
    pub fn bench(instrument: impl Display, cause: impl Display, fix: impl Display) -> Self {
        Self::Bench { instrument: instrument.to_string(), cause: cause.to_string(), fix: fix.to_string() }
    }

    /// A file that could not be opened or read.
    pub fn unreadable(path: &Path, error: &io::Error) -> Self {
        Self::input(path.display(), format!("cannot be read: {error}"), "check the path and its permissions")
    }

    /// A place that cannot be written to is the user's to change; a disk that fails is the rig's fault.
    pub fn unwritable(path: &Path, error: &io::Error) -> Self {
        use io::ErrorKind::{
            AlreadyExists, InvalidFilename, IsADirectory, NotADirectory, NotFound, PermissionDenied, ReadOnlyFilesystem,
        };
        let cause = format!("cannot be written: {error}");
        match error.kind() {
            NotFound | PermissionDenied | AlreadyExists | IsADirectory | NotADirectory | InvalidFilename
            | ReadOnlyFilesystem => Self::input(path.display(), cause, "choose a place that you can write to"),
            _ => Self::bench(path.display(), cause, "free some disk space, or write somewhere else"),
        }
    }

    /// The status that the command exits with.
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::PowerCut(_) | Self::CannotCutPower(_) | Self::NeverSleeps(_) => 1,
            Self::Input { .. } => 2,
            Self::Bench { .. } | Self::Interrupted => 3,
        }
    }
}

/// What is wrong with a value that a user wrote, before its file and line are known.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Mistake {
    /// Where it stands, such as `messages.2`. Empty for the whole.
    pub key: String,
    /// What is wrong there.
    pub cause: String,
    /// What the user can do about it.
    pub fix: String,
}

impl Mistake {
    /// A mistake in the value of `key`.
    pub fn at(key: impl Display, cause: impl Display, fix: impl Display) -> Self {
        Self { key: key.to_string(), cause: cause.to_string(), fix: fix.to_string() }
    }
}
