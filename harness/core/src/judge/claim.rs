//! What a test can expect of a stretch of its capture.

use serde::{Deserialize, Serialize};

use crate::host::Pattern;
use crate::keyer::Description;
use crate::kind::PaddleMode;
use crate::line::Line;
use crate::units::{Nanos, Span, Wpm};

/// One thing that a keyer is expected to have done.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Claim {
    /// The key line sends this text and nothing else.
    Text(String),
    /// It sends the message configured for this button, with its carriers and pauses.
    Message(u8),
    /// It sends these messages, one after another.
    Messages(Vec<u8>),
    /// It sends these messages as far as the opening letters of the last.
    Begins(Vec<u8>),
    /// It sends something.
    Keying,
    /// It sounded its greeting at the last power-up, and kept that off the air.
    Greeting,
    /// The keyer signals these characters to its operator.
    Signal(String),
    /// It signals what its dialect hears on entering and leaving command mode. The runner spells that out as a `Signal`.
    Answers,
    /// The sidetone sounds this text at keying pitch.
    Sidetone(String),
    /// Neither key nor PTT comes on.
    Silent,
    /// The keyer signals nothing.
    NoSignal,
    /// At the end, key and PTT are off.
    Idle,
    /// Every mark and gap, the speed, and no glitches.
    Timing,
    /// The speed is this, whatever the plan has set.
    Wpm(Wpm),
    /// PTT covers the key, holds through the message, and has its lead and tail.
    Ptt,
    /// The same after keying by hand, where the hang time adds to the tail.
    Hang,
    /// The wait between calls is as configured.
    Wait,
    /// The wait between calls is this.
    Waits(Span),
    /// The marks are those that the configured paddle mode gives for the captured contacts.
    Paddles,
    /// The same for this mode.
    Mode(PaddleMode),
    /// The sidetone sounds with each mark, at its pitch.
    Tone,
    /// The second key and PTT outputs follow the first.
    Twins,
    /// The longest mark is this long.
    Carrier(Nanos),
    /// The longest gap is this long.
    LongestGap(Span),
    /// There are this many marks.
    Marks(Count),
    /// The key is down for no longer than this from the first mark to the last.
    Within(Nanos),
    /// These are its replies on the host port.
    Replies(Pattern),
    /// None of these is among them.
    NoReply(Pattern),
    /// It echoes each letter that it sends, once that has ended.
    Echo,
    /// Its status is busy while it sends, and then idle.
    Status,
}

/// A range of counts.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Count {
    /// The least.
    pub min: u32,
    /// The most.
    pub max: u32,
}

impl Claim {
    /// What a bench lacks to judge this, if anything. Every claim needs the key line.
    pub fn unwatched(&self, watched: impl Fn(Line) -> bool) -> Option<Line> {
        let needed: &[Line] = match self {
            Self::Signal(_) | Self::NoSignal | Self::Answers if watched(Line::SignalLed) => &[],
            Self::Signal(_) | Self::NoSignal | Self::Answers | Self::Sidetone(_) | Self::Tone | Self::Greeting => {
                &[Line::Sidetone]
            }
            Self::Ptt | Self::Hang => &[Line::Ptt],
            Self::Paddles | Self::Mode(_) => &[Line::Dit, Line::Dah],
            Self::Twins => &[Line::Ptt, Line::Key2, Line::Ptt2],
            _ => &[],
        };
        needed.iter().chain(&[Line::Key]).copied().find(|&line| !watched(line))
    }

    /// The output that it is about, if the keyer has no such output.
    pub fn absent_output(&self, keyer: &Description) -> Option<&'static str> {
        match self {
            Self::Tone if keyer.sidetone.0 == 0.0 => Some("sidetone"),
            Self::Ptt | Self::Hang | Self::Twins if !keyer.ptt => Some("PTT"),
            Self::Greeting if keyer.greeting.is_none() => Some("greeting"),
            _ => None,
        }
    }

    /// Whether it is about what the keyer says on its host port.
    pub fn is_about_replies(&self) -> bool {
        matches!(self, Self::Replies(_) | Self::NoReply(_) | Self::Echo | Self::Status)
    }

    /// Whether it can only hold if something is sent.
    pub(crate) fn needs_keying(&self) -> bool {
        !matches!(
            self,
            Self::Signal(_)
                | Self::Sidetone(_)
                | Self::Silent
                | Self::NoSignal
                | Self::Idle
                | Self::Greeting
                | Self::Keying
                | Self::Replies(_)
                | Self::NoReply(_)
        )
    }

    /// The buttons whose configured messages it is about.
    pub fn buttons(&self) -> &[u8] {
        match self {
            Self::Message(button) => std::slice::from_ref(button),
            Self::Messages(buttons) | Self::Begins(buttons) => buttons,
            _ => &[],
        }
    }

    /// The name of its main check.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Text(_) | Self::Message(_) | Self::Messages(_) | Self::Begins(_) => "text",
            Self::Keying => "keying",
            Self::Greeting => "greeting",
            Self::Signal(_) | Self::NoSignal | Self::Answers => "signal",
            Self::Sidetone(_) => "sidetone_text",
            Self::Silent => "silent",
            Self::Idle => "idle",
            Self::Timing => "timing",
            Self::Wpm(_) => "speed",
            Self::Ptt | Self::Hang => "key_without_ptt",
            Self::Wait | Self::Waits(_) => "wait",
            Self::Paddles | Self::Mode(_) => "paddle_mode",
            Self::Tone => "sidetone",
            Self::Twins => "second_outputs",
            Self::Carrier(_) => "carrier",
            Self::LongestGap(_) => "longest_gap",
            Self::Marks(_) => "marks",
            Self::Within(_) => "keying_time",
            Self::Replies(_) | Self::NoReply(_) => "replies",
            Self::Echo => "echo",
            Self::Status => "status",
        }
    }
}
