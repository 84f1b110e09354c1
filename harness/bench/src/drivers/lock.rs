//! One run holds an instrument at a time. The kernel drops the lock when the process dies.
//!
//! Locks are on instruments, so two bench files that name the same one exclude each other.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind, Read, Write};
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use keyrig_core::error::{Error, Result};

/// Locks a mutex even after a panic: the bench must still be made safe then.
pub fn hold<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The locks that a bench holds.
#[derive(Default)]
pub struct Locks(Vec<(PathBuf, File)>);

impl Locks {
    /// Locks a serial port, by whichever of its names it is given.
    pub fn take_port(&mut self, port: &Path) -> Result<()> {
        if cfg!(windows) {
            // COM3 is not a file, and has no other name but com3.
            return self.take(&port.to_string_lossy().to_uppercase());
        }
        self.take(&port.canonicalize().unwrap_or_else(|_| port.to_owned()).to_string_lossy())
    }

    pub fn take(&mut self, instrument: &str) -> Result<()> {
        let digest = &keyrig_formats::hash::sha256(instrument)[..16];
        let path = shared_folder().join(format!("keyrig-{digest}.lock"));
        let broken = |error: io::Error| {
            Error::bench(path.display(), format!("cannot lock the bench: {error}"), "remove that file and run again")
        };
        loop {
            let mut file = open(&path).map_err(broken)?;
            match file.try_lock() {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => return Err(in_use(instrument, file)),
                Err(TryLockError::Error(error)) => return Err(broken(error)),
            }
            if is_still_at(&path, &file).map_err(broken)? {
                // Only a courtesy: a file that another user left behind is read-only.
                file.set_len(0).and_then(|()| write!(file, "{}", std::process::id())).ok();
                self.0.push((path, file));
                return Ok(());
            }
        }
    }
}

impl Drop for Locks {
    fn drop(&mut self) {
        // On Windows the file stays, since the next holder could not tell that it had been replaced.
        for (path, _held) in self.0.iter().filter(|_| cfg!(unix)) {
            fs::remove_file(path).ok();
        }
    }
}

/// The last holder removes the file as it leaves, perhaps since it was opened here.
#[cfg(unix)]
fn is_still_at(path: &Path, file: &File) -> io::Result<bool> {
    let inode = file.metadata()?.ino();
    Ok(fs::symlink_metadata(path).is_ok_and(|named| named.ino() == inode))
}

#[cfg(windows)]
fn is_still_at(_: &Path, _: &File) -> io::Result<bool> {
    Ok(true)
}

#[cfg(windows)]
fn shared_folder() -> PathBuf {
    std::env::var_os("ProgramData").map_or_else(std::env::temp_dir, PathBuf::from)
}

/// The same for every user, whatever their environment says.
#[cfg(unix)]
fn shared_folder() -> &'static Path {
    let usual = Path::new("/run/lock");
    if usual.metadata().is_ok_and(|folder| folder.mode() & 0o002 != 0) { usual } else { Path::new("/tmp") }
}

fn open(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.read(true);
    #[cfg(unix)]
    options.custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK);
    match options.clone().write(true).create(true).open(path) {
        Err(error) if error.kind() == ErrorKind::PermissionDenied => options.open(path),
        opened => opened,
    }
}

fn in_use(instrument: &str, lock: File) -> Error {
    let holder = io::read_to_string(lock.take(16)).ok().and_then(|text| text.parse::<u32>().ok());
    let holder = holder.map_or_else(String::new, |id| format!(" (process {id})"));
    Error::bench(instrument, format!("is in use by another keyrig{holder}"), "wait for it to finish, or stop it")
}
