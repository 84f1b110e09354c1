//! A WinKeyer's serial port. Dropping it stops the keyer, if anything has been sent to it.

use std::path::Path;
use std::time::Duration;

use keyrig_core::error::{Error, Result};
use keyrig_core::host::{BYTE_TIME, STOP};
use serialport::{ClearBuffer, StopBits};

use super::link::{Transport, open_port};
use super::lock::Locks;

/// The protocol's own, with two stop bits.
const BAUD: u32 = 1_200;

/// Opens the line to the keyer, given the name that errors call it.
type Connect = dyn FnMut(&str) -> Result<Box<dyn Transport>>;

/// Closed until it is opened.
pub struct SerialHost {
    name: String,
    connect: Box<Connect>,
    port: Option<Box<dyn Transport>>,
    may_be_keying: bool,
}

impl SerialHost {
    /// Locks the port, which need not be there yet: a keyer with USB of its own has none without power.
    pub fn new(path: &Path) -> Result<Self> {
        let (mut locks, path) = (Locks::default(), path.to_owned());
        locks.take_port(&path)?;
        Ok(Self::over(format!("keyer on {}", path.display()), move |name| {
            let _held_meanwhile = &locks;
            let mut port = open_port(name, serialport::new(path.to_string_lossy(), BAUD).stop_bits(StopBits::Two))?;
            // An early WinKeyer draws its power from between these two. A pseudo-terminal has neither.
            port.write_data_terminal_ready(true).and_then(|()| port.write_request_to_send(false)).ok();
            port.clear(ClearBuffer::Input).ok();
            Ok(Box::new(port))
        }))
    }

    /// The same over any line, such as one that passes through another instrument.
    pub(crate) fn over(name: String, connect: impl FnMut(&str) -> Result<Box<dyn Transport>> + 'static) -> Self {
        Self { name, connect: Box::new(connect), port: None, may_be_keying: false }
    }

    /// What errors call it.
    pub fn name(&self) -> String {
        self.name.clone()
    }

    /// Opens it, with DTR on.
    pub fn open(&mut self) -> Result<()> {
        self.port = Some((self.connect)(&self.name)?);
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

    /// Whatever arrives first within `timeout`.
    pub fn read(&mut self, timeout: Duration) -> Result<Vec<u8>> {
        self.port.as_mut().map_or(Ok(Vec::new()), |port| port.receive(timeout)).map_err(|error| self.gone(&error))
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
