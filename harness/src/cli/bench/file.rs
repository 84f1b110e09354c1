//! The bench file of a command that works real instruments: that of `--bench`, or of `KEYRIG_BENCH`.

use std::path::Path;

use keyrig_bench::{BenchFile, BenchKind};
use keyrig_core::error::{Error, Result};

const FIX: &str = "name a bench file with --bench; `keyrig doctor` drafts one, and `keyrig rehearse` serves stand-ins";

/// For a command that cannot do without one.
pub fn required(flag: Option<&Path>) -> Result<BenchFile> {
    let (origin, path) = match (flag, BenchKind::name_in_environment()) {
        (Some(path), _) => ("--bench", path.to_owned()),
        (None, Some(name)) => (BenchKind::VARIABLE, name.into()),
        (None, None) => return Err(Error::input("--bench", "is not given, and KEYRIG_BENCH names no bench", FIX)),
    };
    match path.to_str().map(BenchKind::named) {
        Some(Ok(kind)) => kind.file().cloned().ok_or_else(|| {
            Error::input(origin, format!("{} has no instruments for this command to work", path.display()), FIX)
        }),
        // Loading it says what is wrong with the file, and does not offer sim or emu.
        _ => BenchFile::load(&path),
    }
}

/// For a command that powers the keyer if it has a bench, and is of use without one. A variable that
/// was set long ago must not switch a transmitter on, so it counts only if the user asks for power.
pub fn optional(flag: Option<&Path>, asks_for_power: bool) -> Result<Option<BenchFile>> {
    (flag.is_some() || asks_for_power).then(|| required(flag)).transpose()
}
