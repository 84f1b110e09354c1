//! The adapters that travel in the binary as source, and are made ready in a cache folder.
//!
//! simavr and gpsim are GPL. Only the adapter's own process, built on the user's machine, links them.

use std::path::{Path, PathBuf};
use std::process::Command;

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
    /// A shell line that turns the sources into [`PROGRAM`].
    recipe: &'static str,
    /// The shell line that installs the emulator. CACHE stands for the cache folder.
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

const RP2040JS: Adapter = Adapter {
    emulator: "rp2040js",
    sources: &[
        ("parts.js", include_str!("adapters/rp2040js-parts.js")),
        ("main.js", include_str!("adapters/rp2040js.js")),
    ],
    recipe: "cat parts.js main.js >adapter && chmod +x adapter",
    install: "npm install --prefix CACHE rp2040js@1.4.3 && pip install --no-deps --target CACHE rp2040py==0.3.6",
};

impl Adapter {
    pub fn of(family: Family) -> &'static Self {
        match family {
            Family::Avr => &SIMAVR,
            Family::Pic => &GPSIM,
            Family::Rp2040 => &RP2040JS,
        }
    }

    /// The program, which is built unless the cache has one that still starts.
    pub fn program(&self) -> Result<PathBuf> {
        let cache = cache_folder()?;
        let whole: String = self.sources.iter().map(|(_, text)| *text).chain([self.recipe]).collect();
        let program = cache.join(format!("{}-{}", self.emulator, &hash::sha256(whole.as_bytes())[..16]));
        // An adapter that is given no orders ends at once, and well if its emulator is there.
        let start = || self.succeed(&mut Command::new(&program), &cache);
        start().or_else(|_| self.build(&cache, &program).and_then(|()| start()))?;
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
        self.succeed(Command::new("/bin/sh").args(["-c", self.recipe]).current_dir(workshop.path()), cache)?;
        std::fs::rename(workshop.path().join(PROGRAM), program).map_err(unwritable)
    }

    /// Runs a command that fails where the emulator is not installed.
    fn succeed(&self, command: &mut Command, cache: &Path) -> Result<()> {
        let complaints = match command.output() {
            Ok(ended) if ended.status.success() => return Ok(()),
            Ok(ended) => String::from_utf8_lossy(&ended.stderr).into_owned(),
            Err(error) => error.to_string(),
        };
        let first_error = complaints.lines().find(|line| line.to_lowercase().contains("error:"));
        let cause = first_error.or(complaints.lines().last()).unwrap_or("its adapter does not start");
        let cache = cache.to_string_lossy();
        let install = self.install.replace("CACHE", &shlex::try_quote(&cache).unwrap_or_default());
        Err(Error::bench(self.emulator, format!("is not installed ({cause})"), install))
    }
}

fn cache_folder() -> Result<PathBuf> {
    let from = |variable| std::env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from);
    let users = || from("XDG_CACHE_HOME").or_else(|| Some(std::env::home_dir()?.join(".cache")));
    let folder = from("KEYRIG_CACHE").or_else(|| Some(users()?.join("keyrig")));
    folder.and_then(|folder| std::path::absolute(folder).ok()).ok_or_else(|| {
        Error::bench("emulator", "there is no home folder to keep its adapter in", "set KEYRIG_CACHE to a folder")
    })
}
