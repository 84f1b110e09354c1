//! What was read from one capture, kept beside it for the report to draw.

use serde::{Deserialize, Serialize};

use crate::kind::{Kind, PerKind};

/// Times are seconds on the capture's own axis.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Evidence {
    /// Of the format.
    pub version: u32,
    /// The channel that the stretches and the letters were read from.
    pub key_channel: String,
    /// The channels that are low when active.
    pub active_low: Vec<String>,
    /// What was decoded.
    pub text: String,
    /// In time order.
    pub letters: Vec<Letter>,
    /// The marks and gaps whose lengths were judged.
    pub stretches: Vec<Stretch>,
    /// The least and the most that each kind may be, in units.
    pub limits: Option<PerKind<[f64; 2]>>,
    /// Where a check did not pass.
    pub offences: Vec<Offence>,
    /// The start and end of each pulse on the key or PTT line that was too short to be Morse.
    pub glitches: Vec<[f64; 2]>,
}

/// A decoded character, a signal to the operator, or a carrier.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Letter {
    /// As the decoder writes it.
    pub text: String,
    /// Where it was read: the key line, the sidetone or the signal LED.
    pub channel: String,
    /// When its first mark began.
    pub start_s: f64,
    /// When its last mark ended.
    pub end_s: f64,
}

/// A mark or a gap.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Stretch {
    /// What it was read as.
    pub kind: Kind,
    /// When it began.
    pub start_s: f64,
    /// How long it lasted.
    pub ms: f64,
    /// Its length in measured units.
    pub units: f64,
}

/// A place in the capture that a check objects to.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Offence {
    /// The check's name.
    pub check: String,
    /// Where the place begins.
    pub start_s: f64,
    /// Where it ends.
    pub end_s: f64,
    /// What is wrong there.
    pub detail: String,
}
