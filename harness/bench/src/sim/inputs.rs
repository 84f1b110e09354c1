//! What an analyzer's inputs show while the keyer has no power to drive them.

use keyrig_core::line::Line;
use keyrig_core::units::Nanos;

/// Half a cycle of 50 Hz mains.
const HUM: Nanos = Nanos::millis(10);

/// How the analyzer and its leads behave with the keyer off.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Inputs {
    /// Every line is at rest
    Quiet,
    /// The sidetone and the signal LED read high, as on most FX2 clones
    PulledUp,
    /// Those two pick up mains hum
    Floating,
    /// The contacts read closed, since their taps drain into the keyer's clamp diodes
    Clamped,
}

impl Inputs {
    /// Whether a line seems active without power, unless it shows its true state even then.
    pub(crate) fn unpowered(self, line: Line, moment: Nanos) -> Option<bool> {
        // The other lines have a tap, with a pull-up of its own.
        let is_push_pull = matches!(line, Line::Sidetone | Line::SignalLed);
        match self {
            Self::Quiet => None,
            Self::PulledUp => is_push_pull.then_some(true),
            Self::Floating => is_push_pull.then_some(moment.0 / HUM.0 % 2 == 0),
            Self::Clamped => Line::CONTACTS.contains(&line).then_some(true),
        }
    }

    /// The next moment at which that changes.
    pub(crate) fn next_change(self, moment: Nanos) -> Nanos {
        if self == Self::Floating { Nanos((moment.0 / HUM.0 + 1) * HUM.0) } else { Nanos::MAX }
    }
}
