//! What running an emulator needs of the operating system. Windows is turned away before it gets here.

#![cfg_attr(unix, allow(unsafe_code, reason = "the standard library has no safe form of these calls"))]

use std::io;
use std::path::Path;
use std::process::{Child, Command};

#[cfg(windows)]
pub use std::net::TcpStream as Link;
#[cfg(unix)]
pub use std::os::unix::net::UnixStream as Link;

/// A process and its children, which are all ended when this is dropped.
pub struct Group(pub Child);

#[cfg(unix)]
impl Group {
    /// Ctrl-C does not reach the group, so an emulator is left alive to hand over its EEPROM.
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        use std::os::unix::process::CommandExt;

        // Even a keyrig that is killed outright takes a hung emulator with it.
        // SAFETY: the closure makes one system call, which takes numbers and touches no memory.
        #[cfg(target_os = "linux")]
        unsafe {
            command.pre_exec(|| {
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong);
                Ok(())
            });
        }
        command.process_group(0).spawn().map(Self)
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        // SAFETY: killpg takes two numbers and touches no memory. The group is the one that `spawn` made.
        #[cfg(unix)]
        unsafe {
            libc::killpg(self.0.id() as libc::pid_t, libc::SIGKILL);
        }
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// Gives a command a socket for its standard input and output. Unlike a pipe, that can time out.
#[cfg(unix)]
pub fn link(command: &mut Command) -> io::Result<Link> {
    use std::os::fd::OwnedFd;

    let (ours, theirs) = Link::pair()?;
    command.stdin(OwnedFd::from(theirs.try_clone()?)).stdout(OwnedFd::from(theirs));
    Ok(ours)
}

/// Makes a folder if it is not there, and fails if a stranger could have put a program in it.
#[cfg(unix)]
pub fn make_private(folder: &Path) -> io::Result<()> {
    use std::os::unix::fs::{DirBuilderExt, MetadataExt};

    std::fs::DirBuilder::new().recursive(true).mode(0o755).create(folder)?;
    // SAFETY: geteuid takes nothing and cannot fail.
    let (found, user, root) = (folder.metadata()?, unsafe { libc::geteuid() }, 0);
    let is_private = [user, root].contains(&found.uid()) && found.mode() & 0o002 == 0;
    if is_private {
        Ok(())
    } else {
        Err(io::Error::other("another user can write to it, and keyrig runs what it holds"))
    }
}

#[cfg(windows)]
impl Group {
    pub fn spawn(_: &mut Command) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(windows)]
pub fn link(_: &mut Command) -> io::Result<Link> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(windows)]
pub fn make_private(_: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
