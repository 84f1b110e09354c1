//! Dropping what has been typed at the terminal and not yet read, on each system.

#[cfg(unix)]
pub use unix::Typed;
#[cfg(windows)]
pub use windows::Typed;

#[cfg(unix)]
mod unix {
    use std::io::{self, stdin};

    use rustix::termios::{self, LocalModes, OptionalActions, QueueSelector, Termios};

    /// A terminal hides a line until it is ended. While this lives, it shows half a line too.
    pub struct Typed {
        usual: Termios,
    }

    impl Typed {
        pub fn watch() -> io::Result<Self> {
            let usual = termios::tcgetattr(stdin())?;
            let mut by_character = usual.clone();
            by_character.local_modes.remove(LocalModes::ICANON);
            termios::tcsetattr(stdin(), OptionalActions::Now, &by_character)?;
            Ok(Self { usual })
        }

        /// True if there was anything.
        pub fn drop_all(&self) -> io::Result<bool> {
            let is_any = rustix::io::ioctl_fionread(stdin())? > 0;
            if is_any {
                termios::tcflush(stdin(), QueueSelector::IFlush)?;
            }
            Ok(is_any)
        }
    }

    impl Drop for Typed {
        fn drop(&mut self) {
            termios::tcsetattr(stdin(), OptionalActions::Now, &self.usual).ok();
        }
    }
}

#[cfg(windows)]
#[allow(unsafe_code, reason = "the standard library has no safe form of these calls")]
mod windows {
    use std::io;
    use std::os::windows::io::{AsRawHandle, RawHandle};

    use windows_sys::Win32::System::Console::{FlushConsoleInputBuffer, GetNumberOfConsoleInputEvents};

    /// A console keeps each key as an event until a program reads, so half a line shows as it is.
    pub struct Typed {
        console: RawHandle,
    }

    impl Typed {
        /// Fails for a terminal that is no console, such as that of Git Bash.
        pub fn watch() -> io::Result<Self> {
            let typed = Self { console: io::stdin().as_raw_handle() };
            typed.count().map(|_| typed)
        }

        /// True if there was anything.
        pub fn drop_all(&self) -> io::Result<bool> {
            let is_any = self.count()? > 0;
            // SAFETY: standard input stays open.
            let is_done = !is_any || unsafe { FlushConsoleInputBuffer(self.console) } != 0;
            if is_done { Ok(is_any) } else { Err(io::Error::last_os_error()) }
        }

        fn count(&self) -> io::Result<u32> {
            let mut events = 0;
            // SAFETY: standard input stays open, and `events` outlives the call that writes it.
            let is_done = unsafe { GetNumberOfConsoleInputEvents(self.console, &raw mut events) } != 0;
            if is_done { Ok(events) } else { Err(io::Error::last_os_error()) }
        }
    }
}
