//! A WinKeyer's serial port. Dropping it stops the keyer, if anything has been sent to it.

use std::path::{Path, PathBuf};
use std::time::Duration;

use keyrig_core::error::{Error, Result};
use keyrig_core::host::{BYTE_TIME, STOP};
use serialport::{ClearBuffer, SerialPort, StopBits};

use super::link::{Transport, open_port};
use super::lock::Locks;

const BAUD: u32 = 1_200;

/// Held by one keyrig at a time, and closed until it is opened.
pub struct SerialHost {
    path: PathBuf,
    port: Option<Box<dyn SerialPort>>,
    may_be_keying: bool,
    _locks: Locks,
}

impl SerialHost {
    /// The port need not be there yet: a keyer with USB of its own has none without power.
    pub fn new(path: &Path) -> Result<Self> {
        let mut locks = Locks::default();
        locks.take_port(path)?;
        Ok(Self { path: path.to_owned(), port: None, may_be_keying: false, _locks: locks })
    }

    /// What errors call it.
    pub fn name(&self) -> String {
        format!("keyer on {}", self.path.display())
    }

    /// Opens it at 1200 baud with two stop bits.
    pub fn open(&mut self) -> Result<()> {
        let settings = serialport::new(self.path.to_string_lossy(), BAUD).stop_bits(StopBits::Two);
        let mut port = open_port(&self.name(), settings)?;
        // An early WinKeyer draws its power from between these two. A pseudo-terminal has neither.
        port.write_data_terminal_ready(true).and_then(|()| port.write_request_to_send(false)).ok();
        port.clear(ClearBuffer::Input).ok();
        self.port = Some(port);
        Ok(())
    }

    /// Closes it, and sends nothing first.
    pub fn close(&mut self) {
        self.port = None;
    }

    /// Does nothing while it is closed.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.may_be_keying = true;
        self.port.as_mut().map_or(Ok(()), |port| port.send(bytes)).map_err(|error| self.gone(&error))?;
        self.may_be_keying = !bytes.ends_with(&STOP);
        Ok(())
    }

    /// Whatever arrives first within `patience`.
    pub fn read(&mut self, patience: Duration) -> Result<Vec<u8>> {
        self.port.as_mut().map_or(Ok(Vec::new()), |port| port.receive(patience)).map_err(|error| self.gone(&error))
    }

    /// Stops whatever the keyer has been told to do, and closes the port.
    pub fn make_safe(&mut self) -> Result<()> {
        if self.may_be_keying {
            if self.port.is_none() {
                self.open()?;
            }
            self.write(&STOP)?;
            // A USB adapter may drop what it still holds as its port closes.
            std::thread::sleep((BYTE_TIME * STOP.len() as f64).to_std());
        }
        self.close();
        Ok(())
    }

    fn gone(&self, error: &std::io::Error) -> Error {
        Error::bench(
            self.name(),
            format!("has gone: {error}"),
            "check its cable and its power, and that it is not keying",
        )
    }
}

impl Drop for SerialHost {
    fn drop(&mut self) {
        self.make_safe().ok();
    }
}
