//! A supply that only a person can set.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use keyrig_core::error::{Error, Result};
use keyrig_core::units::{Amps, Volts};

/// A terminal makes an empty line of the LF in a scanner's CR LF. It comes within this time, which no hand does.
const END_OF_SCAN: Duration = Duration::from_millis(250);

/// What the operator was last asked to do.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Manual {
    #[default]
    Unknown,
    Off,
    On(Volts),
}

impl Manual {
    /// Asks for `wanted` unless the supply is that way already. `keep_waiting` can end the wait.
    pub fn ask_for(&mut self, wanted: Self, amps: Amps, keep_waiting: impl Fn() -> Result<()>) -> Result<()> {
        if *self == wanted {
            return Ok(());
        }
        *self = Self::Unknown;
        tell(&match wanted {
            Self::On(volts) => format!(
                "Limit the supply to {:.0} mA, set it to {volts}, switch it on, then press Enter.",
                amps.0 * 1e3
            ),
            Self::Off | Self::Unknown => "Switch the supply off, then press Enter.".to_owned(),
        });
        let (answered, answer) = mpsc::channel();
        thread::spawn(move || answered.send(read_enter()));
        loop {
            match answer.recv_timeout(Duration::from_millis(50)) {
                Ok(Ok(1..)) => break,
                Err(RecvTimeoutError::Timeout) => keep_waiting()?,
                _ => {
                    let fix = "run from a terminal, or use a programmable supply";
                    return Err(Error::bench("manual supply", "nobody is there to set it: the input has ended", fix));
                }
            }
        }
        *self = wanted;
        Ok(())
    }
}

/// Gives the length of the line. At a terminal, one with text is the next unit's serial number and no answer.
fn read_enter() -> io::Result<usize> {
    let mut scanned: Option<Instant> = None;
    loop {
        let mut line = String::new();
        let length = io::stdin().read_line(&mut line)?;
        if io::stdin().is_terminal() && !line.trim().is_empty() {
            tell("That was ignored. Press Enter alone.");
            scanned = Some(Instant::now());
        } else if length == 0 || scanned.take().is_none_or(|at| at.elapsed() > END_OF_SCAN) {
            return Ok(length);
        }
    }
}

/// Rings the bell and speaks to the operator. A terminal that has gone must not stop a shutdown.
pub fn tell(words: &str) {
    let bell = if io::stderr().is_terminal() { "\x07" } else { "" };
    writeln!(io::stderr(), "{bell}>>> {words}").ok();
}
