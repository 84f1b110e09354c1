//! What passes between a computer and a WinKeyer, and how plans write it: `00 02 (CQ TEST) 1E`.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::units::{Nanos, Wpm};

/// At 1200 baud, with two stop bits.
pub const BYTE_TIME: Nanos = Nanos::micros(9_167);
/// Opens a session. The answer is the keyer's version.
pub const OPEN: [u8; 2] = [0x00, 0x02];
/// Ends it, and gives the keyer its own settings back.
pub const CLOSE: [u8; 2] = [0x00, 0x03];
/// Comes before a speed in words a minute.
pub const SET_SPEED: u8 = 0x02;
/// Is answered by its last byte, which no text is echoed as, once all before it has been read.
pub const PING: [u8; 3] = [0x00, 0x04, 0x7E];
/// Stops text and tuning.
pub const ABORT: u8 = 0x0A;
/// Fills up a half-sent command, stops text and tuning, and closes the session. A keyer that is closed
/// already heeds only what follows each 00, so that must be harmless too: `00 00` would calibrate it.
pub const STOP: [u8; 8] = [0x13, 0x13, 0x13, 0x0B, 0x00, ABORT, CLOSE[0], CLOSE[1]];
/// Six minutes' worth.
const MOST_BYTES: usize = 40_000;

/// Whether [`SET_SPEED`] takes that speed.
pub fn can_set(speed: Wpm) -> bool {
    (5.0..=99.0).contains(&speed.0) && speed.0.fract() == 0.0
}

/// A status byte.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Status(u8);

impl Status {
    /// None for any other reply, or for one that is about the buttons or tuning.
    pub fn of(reply: u8) -> Option<Self> {
        (reply & 0xC8 == 0xC0).then_some(Self(reply))
    }

    /// XOFF: the host should wait.
    pub fn is_nearly_full(self) -> bool {
        self.0 & 0x01 != 0
    }

    /// A paddle has taken over.
    pub fn is_broken_in(self) -> bool {
        self.0 & 0x02 != 0
    }

    /// It is sending.
    pub fn is_busy(self) -> bool {
        self.0 & 0x04 != 0
    }
}

/// The top bits of a reply say what it is.
#[derive(PartialEq, PartialOrd)]
pub(crate) enum ReplyKind {
    Echo,
    Knob,
    Status,
}

impl ReplyKind {
    pub fn of(reply: u8) -> Self {
        match reply {
            ..0x80 => Self::Echo,
            0x80..0xC0 => Self::Knob,
            _ => Self::Status,
        }
    }
}

/// Something that happened on a host port, by the computer's clock. A reply may have come earlier than that.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Traffic {
    /// On the capture's time axis.
    pub at: Nanos,
    /// What it was.
    #[serde(flatten)]
    pub event: PortEvent,
}

/// What can happen on a host port.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PortEvent {
    /// It was opened, with DTR on, or closed.
    Open(bool),
    /// These went to the keyer.
    Sent(Bytes),
    /// These came from it.
    Received(Bytes),
}

/// Each byte that the keyer sent from `start` up to `end`, with its time.
pub fn replies(traffic: &[Traffic], start: Nanos, end: Nanos) -> Vec<(Nanos, u8)> {
    let mut replies = Vec::new();
    for Traffic { at, event } in traffic.iter().filter(|traffic| (start..end).contains(&traffic.at)) {
        if let PortEvent::Received(bytes) = event {
            replies.extend(bytes.0.iter().map(|&byte| (*at, byte)));
        }
    }
    replies
}

/// Whether the port was open at any time from `start` up to `end`.
pub(crate) fn was_open(traffic: &[Traffic], start: Nanos, end: Nanos) -> bool {
    let mut was_open = false;
    for Traffic { at, event } in traffic.iter().filter(|traffic| traffic.at < end) {
        if let PortEvent::Open(is_open) = *event {
            was_open = is_open || was_open && *at > start;
        }
    }
    was_open
}

/// Pairs of hexadecimal digits, and text in brackets.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Bytes(pub Vec<u8>);

/// Bytes to expect. `0A-7F` is any one in that range, and `..` is any number of any.
#[derive(Debug, Clone, PartialEq)]
pub struct Pattern(Vec<Option<RangeInclusive<u8>>>);

/// These are read as they are spelled. As a YAML number `0x13` is 19, and the byte 19 holds the key down.
macro_rules! serde_as_spelled {
    ($($name:ty),+) => {$(
        impl Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }
    )+};
}
serde_as_spelled!(Bytes, Pattern);

impl Pattern {
    /// Whether it names that byte.
    pub fn names(&self, byte: u8) -> bool {
        self.0.iter().flatten().any(|range| range.contains(&byte))
    }

    /// Whether these are the replies, of the kinds that it names. A keyer may repeat its status at any time.
    pub fn fits(&self, replies: impl IntoIterator<Item = u8>) -> bool {
        let kinds = |range: &RangeInclusive<u8>| ReplyKind::of(*range.start())..=ReplyKind::of(*range.end());
        let is_named = |&reply: &u8| self.0.iter().flatten().any(|range| kinds(range).contains(&ReplyKind::of(reply)));
        let mut last_status = None;
        let is_news =
            |&reply: &u8| ReplyKind::of(reply) != ReplyKind::Status || last_status.replace(reply) != Some(reply);
        let replies: Vec<u8> = replies.into_iter().filter(is_named).filter(is_news).collect();

        // For each number of replies, whether the pattern so far fits just those.
        let mut fits: Vec<bool> = (0..=replies.len()).map(|count| count == 0).collect();
        for item in &self.0 {
            let shortest = fits.iter().position(|&fits| fits).unwrap_or(usize::MAX);
            fits = (0..=replies.len())
                .map(|count| match item {
                    None => count >= shortest,
                    Some(range) => count > 0 && fits[count - 1] && range.contains(&replies[count - 1]),
                })
                .collect();
        }
        fits[replies.len()]
    }
}

impl FromStr for Pattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let wrong = |word: &str| {
            format!(
                "`{}` is not a byte; write two hexadecimal digits, or plain text in brackets, as in `1C 14 (CQ)`",
                crate::text::excerpt(word)
            )
        };
        let byte = |word: &str| {
            u8::from_str_radix(word, 16)
                .ok()
                .filter(|_| word.len() == 2 && !word.starts_with('+'))
                .ok_or_else(|| wrong(word))
        };
        let (mut items, mut rest) = (Vec::new(), text.trim());
        while !rest.is_empty() {
            let (word, later) = match rest.strip_prefix('(') {
                Some(inner) => inner.split_once(')').filter(|(text, _)| text.is_ascii()).ok_or_else(|| wrong(rest))?,
                None => rest.split_once(char::is_whitespace).unwrap_or((rest, "")),
            };
            match word.split_once('-').unwrap_or((word, word)) {
                _ if rest.starts_with('(') => items.extend(word.bytes().map(|byte| Some(byte..=byte))),
                ("..", "..") => items.push(None),
                (first, last) => items.push(Some(
                    Some(byte(first)?..=byte(last)?).filter(|range| !range.is_empty()).ok_or_else(|| wrong(word))?,
                )),
            }
            rest = later.trim_start();
        }
        match items.iter().flatten().count() {
            0 => Err("no byte is named; write some, such as `00 02`".to_owned()),
            _ if items.len() > MOST_BYTES => Err(format!("these are over {MOST_BYTES} bytes; split them")),
            _ => Ok(Self(items)),
        }
    }
}

impl FromStr for Bytes {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let one = |item: Option<RangeInclusive<u8>>| item.filter(|range| range.len() == 1).map(|range| *range.start());
        let bytes: Option<Vec<u8>> = text.parse::<Pattern>()?.0.into_iter().map(one).collect();
        bytes.map(Self).ok_or_else(|| "a range or `..` cannot be sent; name each byte".to_owned())
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word = |item: &Option<RangeInclusive<u8>>| match item {
            None => "..".to_owned(),
            Some(range) if range.len() == 1 => format!("{:02X}", range.start()),
            Some(range) => format!("{:02X}-{:02X}", range.start(), range.end()),
        };
        f.write_str(&self.0.iter().map(word).collect::<Vec<_>>().join(" "))
    }
}

/// Capitals and spaces are shown as text, except where they may be the argument of a command.
impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_text = |byte: &u8| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b' ');
        let has_commands = self.0.iter().any(|&byte| byte < b' ');
        let mut words = Vec::new();
        for run in self.0.chunk_by(|a, b| is_text(a) && is_text(b)) {
            if is_text(&run[0]) && (run.len() > 2 || !has_commands) {
                words.push(format!("({})", String::from_utf8_lossy(run)));
            } else {
                words.extend(run.iter().map(|byte| format!("{byte:02X}")));
            }
        }
        f.write_str(&words.join(" "))
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("c4 (CQ) C0", "C4 43 51 C0", true)]
    #[case::idle_before_the_last_echo("C4 (CQ) C0", "C4 43 C0 51", false)]
    #[case::a_repeated_status("C4 (CQ) C0", "C4 43 C4 51 C0 C0", true)]
    #[case::a_repeated_echo("(CQ)", "43 51 51", false)]
    #[case::kinds_that_are_not_named("0A-7F", "17 C0 85", true)]
    #[case::a_range_of_several_kinds("00-FF", "C0", true)]
    #[case::none_of_the_kind("0A-7F", "C0", false)]
    #[case("C4 .. C6 .. C0", "C4 C6 C0", true)]
    #[case("C4 .. C6 .. C0", "C4 C5 C6 C4 C0", true)]
    #[case("C4 .. C6 .. C0", "C4 C0", false)]
    #[case("C4 .. C6 .. C0", "C4 C6 C0 C4", false)]
    fn a_pattern_fits(#[case] pattern: Pattern, #[case] replies: Bytes, #[case] fits: bool) {
        assert_eq!(pattern.fits(replies.0), fits);
        assert!(!pattern.fits([]));
    }

    #[rstest]
    fn these_are_no_bytes(
        #[values("", "..", "2", "002", "+2", "0G", "(CQ", "(Ä)", "7F-20", "20-7F", "00 ..", "()")] text: &str,
    ) {
        assert!(text.parse::<Bytes>().is_err());
    }

    #[test]
    fn any_bytes_read_back_as_they_are_written() {
        let every = Bytes((0..=255).chain(*b" CQ (1) ").collect());
        assert_eq!(every.to_string().parse(), Ok(every));
        assert_eq!(Bytes(b"\x1C\x32\x1FCQ DE".to_vec()).to_string(), "1C 32 1F (CQ DE)");
    }
}
