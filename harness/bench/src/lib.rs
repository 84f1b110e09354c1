//! A bench is a set of capabilities. The runner cannot tell which bench it has.

mod board;
mod chip;
mod choice;
pub mod doctor;
mod drivers;
mod emu;
mod file;
pub mod image;
pub mod interrupt;
pub mod probe;
pub mod real;
pub mod sim;
mod stopwatch;

pub use choice::{BenchKind, open_instruments};
pub use file::BenchFile;
pub use real::rig::Purpose;

use keyrig_core::error::Result;
use keyrig_core::judge::MeanCurrent;
use keyrig_core::keyer::Duty;
use keyrig_core::line::Line;
use keyrig_core::record::BenchInfo;
use keyrig_core::trace::Trace;
use keyrig_core::units::{Amps, Celsius, Nanos, Percent, Volts};

use crate::image::Image;

/// A bench that can see the keyer's processor ends a run in which that is awake for more of the time than this.
/// One that sleeps between edges is awake for a few per cent, even as it starts.
pub const MOST_AWAKE: Percent = Percent(50.0);

/// Everything that a keyer is wired to. Dropping a bench makes it safe.
pub trait Bench {
    /// What it is made of.
    fn info(&self) -> BenchInfo;

    /// What a reader of its results must know of it.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }

    /// The present moment on the running capture's time axis. It paces a test and is never judged.
    fn now(&self) -> Nanos;

    /// Lets the keyer run until that moment, while the bench watches its instruments and limits.
    fn wait_until(&mut self, moment: Nanos) -> Result<()>;

    /// Opens every contact and switches the supply off, each even if the other fails.
    fn make_safe(&mut self) -> Result<()>;

    /// Whether it has broken down because its analyzer dropped out, and for no earlier reason.
    fn has_lost_analyzer(&self) -> bool {
        false
    }

    /// Whether its pull-ups or cables might keep the keyer alive while the supply is off.
    fn may_feed_keyer(&self) -> bool {
        true
    }

    /// The longest that the keyer's processor is known to have stayed awake while it was left alone.
    fn longest_awake(&self) -> Nanos {
        Nanos::ZERO
    }

    /// Every bench has an analyzer.
    fn analyzer(&mut self) -> &mut dyn Analyzer;

    /// Its relays, if it has any.
    fn contacts(&mut self) -> Option<&mut dyn Contacts>;

    /// Its supply, unless the keyer has its own power.
    fn supply(&mut self) -> Option<&mut dyn Supply>;

    /// Its meter in the keyer's supply lead, if it has one. A supply's own display is too coarse to be that.
    fn ammeter(&mut self) -> Option<&mut dyn Ammeter> {
        None
    }

    /// Its thermometer, if it has one.
    fn thermometer(&mut self) -> Option<&mut dyn Thermometer>;

    /// Its means to reprogram the keyer, if it has any.
    fn flasher(&mut self) -> Option<&mut dyn Flasher>;

    /// Its serial port to the keyer, if it has one.
    fn host_port(&mut self) -> Option<&mut dyn HostPort> {
        None
    }

    /// Its hand on the speed knob, which only a modelled bench has.
    fn knob(&mut self) -> Option<&mut dyn Knob> {
        None
    }
}

/// Captures lines. Channels bear [`Line::channel_name`], are high when active, and are on a time
/// axis that starts at zero with each capture and has any calibration applied.
pub trait Analyzer {
    /// Starts a capture of `lines`, all of which must be watched. It is running on return.
    fn start(&mut self, lines: &[Line]) -> Result<()>;

    /// What has arrived since the last call. It may lag [`Bench::now`].
    fn take(&mut self) -> Result<Trace>;

    /// Ends the capture and returns the rest, which reaches at least to the moment of this call.
    fn stop(&mut self) -> Result<Trace>;
}

/// Works paddles and buttons. They land late and bounce: only the analyzer knows when.
pub trait Contacts {
    /// Closes (`true`) or opens contacts, as nearly together as the hardware can.
    fn set(&mut self, changes: &[(Line, bool)]) -> Result<()>;

    /// The same at a moment of [`Bench::now`]'s, and returns when the order took effect: later, if it came too late.
    /// A device with a clock is told ahead, so this may return before that moment. Any other is told on waiting for it.
    fn set_at(&mut self, moment: Nanos, changes: &[(Line, bool)]) -> Result<Nanos>;
}

/// Powers the keyer.
pub trait Supply {
    /// Sets the voltage and switches on. Refuses anything above [`BenchInfo::max_volts`].
    fn power(&mut self, volts: Volts) -> Result<()>;

    /// Switches off.
    fn off(&mut self) -> Result<()>;

    /// What the supply's meters show, if it has any.
    fn read(&mut self) -> Result<Option<SupplyReading>>;
}

/// What a supply delivers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SupplyReading {
    /// At its terminals.
    pub volts: Volts,
    /// What the keyer draws.
    pub amps: Amps,
}

/// Measures what the keyer draws.
pub trait Ammeter {
    /// Lets the keyer run for at least `length`. The duty and its limit say which range to use.
    fn mean_current(&mut self, duty: Duty, limit: Amps, length: Nanos) -> Result<MeanCurrent>;
}

/// Reads the temperature beside the keyer.
pub trait Thermometer {
    /// The latest reading.
    fn temperature(&mut self) -> Result<Celsius>;
}

/// Reprograms the keyer, which must have power.
pub trait Flasher {
    /// Writes the image, and restarts the keyer.
    fn program(&mut self, image: &Image) -> Result<()>;
}

/// The serial port through which a logger would work the keyer. Its times are the computer's.
pub trait HostPort {
    /// Opens it, with DTR on, or closes it.
    fn set_open(&mut self, open: bool) -> Result<()>;

    /// Sends bytes to the keyer. The port is open.
    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    /// The keyer's bytes since the last call, each with a moment by which it had arrived.
    fn take_replies(&mut self) -> Result<Vec<(Nanos, u8)>>;
}

/// Turns the speed potentiometer.
pub trait Knob {
    /// From 0 %, the slowest, to 100 %.
    fn turn_to(&mut self, position: Percent) -> Result<()>;

    /// Where it stands.
    fn position(&self) -> Percent;
}
