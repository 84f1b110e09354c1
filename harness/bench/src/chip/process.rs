//! An emulator's process: every exchange has a deadline, and it never outlives its handle.

use std::fmt::{Display, Write as _};
use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use keyrig_core::error::{Error, Result};
use keyrig_core::text::excerpt;
use keyrig_core::units::Nanos;
use wait_timeout::ChildExt;

use super::protocol::{Answer, Order};
use crate::interrupt;

/// How long a silent emulator is waited for before looking for Ctrl-C.
const GLANCE: Duration = Duration::from_secs(1);
/// Far more than a tenth of a second of edges, or a whole flash in hexadecimal.
const LONGEST_ANSWER: u64 = 64 << 20;
/// How much of the end of its standard error is searched for its last words.
const LAST_WORDS_BYTES: u64 = 2_000;
const SEE_THE_PROTOCOL: &str = "check that the firmware is for this chip; docs/chips.md says what an emulator must do";

/// How to start an emulator.
pub struct Launcher {
    pub program: PathBuf,
    pub arguments: Vec<String>,
    /// Where it runs.
    pub folder: PathBuf,
    /// The longest that it may take to answer.
    pub timeout: Nanos,
    /// The place to blame for what it refuses.
    pub bench_file: String,
}

/// One power-up of a chip.
pub struct Process {
    child: Child,
    /// Its standard input and output. Unlike a pipe, a socket can time out.
    link: BufReader<UnixStream>,
    complaints: File,
    unsent: String,
    timeout: Nanos,
    bench_file: String,
}

impl Launcher {
    pub fn start(&self) -> Result<Process> {
        self.spawn().map_err(|error| {
            let cause = format!("{} cannot be started: {error}", self.program.display());
            Error::bench("emulator", cause, "install it, or correct `chip.emulator` in the bench file")
        })
    }

    fn spawn(&self) -> io::Result<Process> {
        let (ours, theirs) = UnixStream::pair()?;
        ours.set_read_timeout(Some(GLANCE))?;
        ours.set_write_timeout(Some(self.timeout.to_std()))?;
        let complaints = tempfile::tempfile()?;
        let child = Command::new(&self.program)
            .args(&self.arguments)
            .current_dir(&self.folder)
            .stdin(OwnedFd::from(theirs.try_clone()?))
            .stdout(OwnedFd::from(theirs))
            .stderr(complaints.try_clone()?)
            // Ctrl-C then leaves it alive to hand over its EEPROM, and its own children can be ended with it.
            .process_group(0)
            .spawn()?;
        let (timeout, bench_file) = (self.timeout, self.bench_file.clone());
        Ok(Process { child, link: BufReader::new(ours), complaints, unsent: String::new(), timeout, bench_file })
    }
}

impl Process {
    /// Gives an order that has no answer. It travels with the next one that has.
    pub fn tell(&mut self, order: &Order) {
        let _ = writeln!(self.unsent, "{order}");
    }

    /// Gives an order, and returns all that is said before `ok`.
    pub fn ask(&mut self, order: &Order) -> Result<Vec<Answer>> {
        self.tell(order);
        let deadline = Instant::now() + self.timeout.to_std();
        // If it has stopped reading, what it said last tells why.
        let _ = self.link.get_mut().write_all(std::mem::take(&mut self.unsent).as_bytes());
        let (mut answers, mut room) = (Vec::new(), LONGEST_ANSWER);
        loop {
            let line = self.read_line(deadline, room)?;
            room -= line.len() as u64;
            match Answer::parse(String::from_utf8_lossy(&line).trim()) {
                Some(Answer::Ok) => return Ok(answers),
                Some(Answer::Refuse(cause)) => {
                    return Err(Error::input(
                        &self.bench_file,
                        cause,
                        "correct the bench file, or name other firmware",
                    ));
                }
                Some(Answer::Error(cause)) => return Err(fault(cause)),
                Some(answer) => answers.push(answer),
                None => {
                    let said = excerpt(String::from_utf8_lossy(&line).trim());
                    return Err(fault(format!("said `{said}`, which is not in the protocol")));
                }
            }
        }
    }

    fn read_line(&mut self, deadline: Instant, room: u64) -> Result<Vec<u8>> {
        let mut line = Vec::new();
        while Instant::now() < deadline {
            let room = room - line.len() as u64;
            match self.link.by_ref().take(room).read_until(b'\n', &mut line) {
                Ok(_) if line.ends_with(b"\n") => return Ok(line),
                Ok(read) if read as u64 == room => return Err(fault("talks without end")),
                Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                    interrupt::check()?
                }
                Ok(_) | Err(_) => return Err(self.obituary()),
            }
        }
        let cause = format!("hangs: it has not answered in {}", self.timeout);
        Err(Error::bench("emulator", cause, "if it is merely slow, raise `chip.timeout` in the bench file"))
    }

    fn obituary(&mut self) -> Error {
        let ending = match self.child.wait_timeout(GLANCE) {
            Ok(Some(status)) => format!("ended unasked ({status})"),
            _ => "closed its output".to_owned(),
        };
        let mut tail = Vec::new();
        let start = self.complaints.metadata().map_or(0, |file| file.len().saturating_sub(LAST_WORDS_BYTES));
        let _ = self.complaints.seek(SeekFrom::Start(start)).and_then(|_| self.complaints.read_to_end(&mut tail));
        match String::from_utf8_lossy(&tail).trim().lines().last() {
            Some(last_words) => fault(format!("{ending}, saying: {last_words}")),
            None => fault(ending),
        }
    }
}

/// The emulator has let the bench down.
pub fn fault(cause: impl Display) -> Error {
    Error::bench("emulator", cause, SEE_THE_PROTOCOL)
}

impl Drop for Process {
    #[allow(unsafe_code, reason = "the standard library cannot signal a process group")]
    fn drop(&mut self) {
        // SAFETY: killpg takes two numbers and touches no memory. The group is the one that `spawn` made.
        unsafe { libc::killpg(self.child.id() as libc::pid_t, libc::SIGKILL) };
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
