//! The adapters that travel in the binary as source, and are made ready in a cache folder.
//!
//! simavr and gpsim are GPL. Only the adapter's own process, built on the user's machine, links them.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use keyrig_core::error::{Error, Result};
use keyrig_formats::{hash, output};

use crate::image::Family;

const PROTOCOL: (&str, &str) = ("protocol.h", include_str!("adapters/protocol.h"));
/// What every recipe leaves behind.
const PROGRAM: &str = "adapter";

/// How to make the program that runs one family of chips.
pub struct Adapter {
    emulator: &'static str,
    sources: &'static [(&'static str, &'static str)],
    /// A shell line that turns the sources into [`PROGRAM`], and fails if the emulator is missing.
    recipe: &'static str,
    /// The shell line that installs what the recipe needs.
    install: &'static str,
}

const SIMAVR: Adapter = Adapter {
    emulator: "simavr",
    sources: &[PROTOCOL, ("simavr.c", include_str!("adapters/simavr.c"))],
    recipe: "cc -O2 simavr.c -o adapter -lsimavr",
    install: "sudo apt-get install gcc libsimavr-dev",
};

const GPSIM: Adapter = Adapter {
    emulator: "gpsim",
    sources: &[PROTOCOL, ("gpsim.cc", include_str!("adapters/gpsim.cc"))],
    recipe: "c++ -O1 gpsim.cc -o adapter -lgpsim $(pkg-config --cflags --libs glib-2.0)",
    install: "sudo apt-get install g++ pkg-config gpsim-dev libglib2.0-dev",
};

impl Adapter {
    pub fn of(family: Family) -> &'static Self {
        match family {
            Family::Avr => &SIMAVR,
            Family::Pic | Family::Rp2040 => &GPSIM,
        }
    }

    /// The program, which is built unless the cache has one that still starts.
    pub fn program(&self) -> Result<PathBuf> {
        let cache = cache_folder()?;
        let whole: String = self.sources.iter().map(|(_, text)| *text).chain([self.recipe]).collect();
        let program = cache.join(format!("{}-{}", self.emulator, &hash::sha256(whole.as_bytes())[..16]));
        if !starts(&program) {
            self.build(&cache, &program)?;
        }
        Ok(program)
    }

    /// Builds apart and then renames, so that runs side by side never see half a program.
    fn build(&self, cache: &Path, program: &Path) -> Result<()> {
        let unwritable =
            |error| Error::bench(cache.display(), error, "set KEYRIG_CACHE to a folder that you can write");
        let workshop = std::fs::create_dir_all(cache).and_then(|()| tempfile::tempdir_in(cache)).map_err(unwritable)?;
        for (name, text) in self.sources {
            output::write(&workshop.path().join(name), text)?;
        }
        let missing = |cause: &str| Error::bench(self.emulator, format!("is not installed: {cause}"), self.install);
        let built = Command::new("/bin/sh").args(["-c", self.recipe]).current_dir(workshop.path()).output();
        let built = built.map_err(|error| missing(&error.to_string()))?;
        if !built.status.success() {
            let complaints = String::from_utf8_lossy(&built.stderr);
            let first_error = complaints.lines().find(|line| line.contains("error"));
            return Err(missing(first_error.or(complaints.lines().last()).unwrap_or("its adapter does not build")));
        }
        std::fs::rename(workshop.path().join(PROGRAM), program).map_err(unwritable)
    }
}

/// An adapter with no orders ends at once and well, unless its emulator has since been removed.
fn starts(program: &Path) -> bool {
    let ended = Command::new(program).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).status();
    ended.is_ok_and(|status| status.success())
}

fn cache_folder() -> Result<PathBuf> {
    let from = |variable| std::env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from);
    let users = || from("XDG_CACHE_HOME").or_else(|| Some(std::env::home_dir()?.join(".cache")));
    let folder = from("KEYRIG_CACHE").or_else(|| Some(users()?.join("keyrig")));
    folder.and_then(|folder| std::path::absolute(folder).ok()).ok_or_else(|| {
        Error::bench("emulator", "there is no home folder to keep its adapter in", "set KEYRIG_CACHE to a folder")
    })
}
