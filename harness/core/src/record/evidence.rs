//! What was read from one capture, kept beside it for the report to draw.

use serde::{Deserialize, Serialize};

use crate::kind::{Kind, PerKind};
use crate::reception::Envelope;
use crate::units::Nanos;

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
    /// What an analysis did not hold against a limit.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub not_judged: Vec<Unjudged>,
    /// What the tone did, if the capture is a recording.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub heard: Option<Heard>,
    /// For a capture that is too long to have all its letters, stretches and glitches listed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub abridged: Option<Abridgement>,
}

impl Evidence {
    /// Where the first offence begins, or failing that the first glitch.
    pub fn first_violation(&self) -> Option<Nanos> {
        let offence = self.offences.iter().map(|offence| offence.start_s).reduce(f64::min);
        offence.or_else(|| self.glitches.first().map(|glitch| glitch[0])).map(Nanos::from_secs_f64)
    }
}

/// What stands in for the lists of a long capture. Its checks are of every element all the same.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Abridgement {
    /// The start and end of the part whose letters, stretches and glitches are listed.
    pub in_full_s: [f64; 2],
    /// How many lengths were judged in the whole capture.
    pub counts: PerKind<usize>,
    /// How many of them are outside the limits.
    pub outside: usize,
    /// The shortest and the longest of each kind, from each of some hundred equal batches.
    pub extremes: Vec<Stretch>,
}

/// The tone in a recording.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Heard {
    /// The whole recording, and perhaps the part round its weakest mark.
    pub envelopes: Vec<Envelope>,
    /// The start and end of each stretch with no signal, in time order.
    pub no_signal_s: Vec<[f64; 2]>,
}

impl Evidence {
    /// The channels of the letters that are bytes on a host port. No capture has them.
    pub const HOST_LANES: [&str; 2] = ["to keyer", "from keyer"];
}

/// A decoded character, a signal to the operator, a carrier, or bytes on a host port.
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

/// The stretches of one channel that were not judged, for one reason.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Unjudged {
    /// As the capture names it.
    pub channel: String,
    /// What they are, and why no limit applies.
    pub reason: String,
    /// The start and end of each, in time order.
    pub spans_s: Vec<[f64; 2]>,
}

/// As `KEY, 3 times from 4.100 s, 45.000 s in all: ...`.
impl std::fmt::Display for Unjudged {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let total: f64 = self.spans_s.iter().map(|[start, end]| end - start).sum();
        let when = match self.spans_s[..] {
            [] => "never".to_owned(),
            [[start, end]] => format!("{start:.3} to {end:.3} s"),
            [[start, _], ..] => format!("{} times from {start:.3} s, {total:.3} s in all", self.spans_s.len()),
        };
        write!(f, "{}, {when}: {}", self.channel.escape_debug(), self.reason)
    }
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
