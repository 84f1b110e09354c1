//! A keyer that is not real, seen from outside: pins, power and temperature.

use keyrig_core::error::Result;
use keyrig_core::line::Line;
use keyrig_core::units::{Amps, Celsius, Nanos, Percent, Volts};

use crate::HostPort;
use crate::image::Image;

/// A change of one output: when, which, and whether it is now active.
pub type PinChange = (Nanos, Line, bool);

/// Works out a board's supply current from the state of its chip.
pub trait Estimator {
    /// Starts to add up the charge.
    fn begin(&mut self);

    /// The mean current of each thing that has drawn any since then.
    fn end(&mut self) -> Vec<(String, Amps)>;
}

/// A modelled or emulated board. Its time starts at zero, without power, and runs on through
/// power cuts. Each setter acts at the moment that the board has been run to.
pub trait Board {
    /// Zero volts is off. Flash keeps its contents.
    fn set_supply(&mut self, volts: Volts);

    /// Fails if the supply could not be switched, which takes an emulator in another process.
    fn check(&mut self) -> Result<()> {
        Ok(())
    }

    /// What it has met so far that a reader of the results should know.
    fn notes(&self) -> &[String] {
        &[]
    }

    /// As [`crate::Bench::longest_awake`].
    fn longest_awake(&self) -> Nanos {
        Nanos::ZERO
    }

    fn set_temperature(&mut self, temperature: Celsius);

    fn set_contact(&mut self, contact: Line, closed: bool);

    fn set_knob(&mut self, position: Percent);

    /// Its serial port, if it has one. Replies are timed on the board's own axis.
    fn host_port(&mut self) -> Option<&mut dyn HostPort> {
        None
    }

    /// Writes the image into its flash, and restarts.
    fn program(&mut self, image: &Image) -> Result<()>;

    /// Runs to `moment` and appends the changes of its outputs in time order.
    fn run_until(&mut self, moment: Nanos, changes: &mut Vec<PinChange>) -> Result<()>;

    /// Its means to work out what it draws, if it has any.
    fn estimator(&mut self) -> Option<&mut dyn Estimator> {
        None
    }

    /// How long its processor has run in all, if its firmware is one that should sleep between edges.
    fn time_awake(&self) -> Option<Nanos> {
        None
    }
    /// Says whether anybody looks at the sidetone. A board may save the work of its edges if not.
    fn watch_sidetone(&mut self, watched: bool);
}
