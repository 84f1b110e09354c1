//! `keyrig decode`: the text in what `keyrig encode` or an original generator made.

use std::path::Path;

use keyrig_core::error::{Error, Result};
use keyrig_formats::input::{self, excerpt};
use keyrig_formats::output;
use serde::Serialize;

use super::encode::Timing;
use crate::encode::{acws, readback, ww2r};

/// The largest of the 27 series with sixteen address lines.
const MOST_IMAGE_BYTES: u64 = 64 << 10;
const WHAT_TO_GIVE: &str =
    "give WW2R's hex, bits or an ACWS EPROM image; `keyrig analyze` reads captures and WAV files";

#[derive(clap::Args)]
pub struct Args {
    /// A file of hex bytes, of bits or of an EPROM (binary or Intel HEX), or the hex bytes or bits themselves
    #[arg(value_name = "FILE|DATA")]
    source: String,
    #[command(flatten)]
    timing: Timing,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Message {
    text: String,
    /// Where it starts in an EPROM.
    address: Option<usize>,
    /// The EPROM's data line that carries it.
    data_line: Option<usize>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let mut messages = self.messages()?;
        messages.iter_mut().for_each(|message| message.text = self.timing.alphabet.write(&message.text));
        if messages.iter().all(|message| message.text.is_empty()) {
            return Err(Error::input(excerpt(&self.source), "holds no message", WHAT_TO_GIVE));
        }
        if self.json {
            return output::print_json(&serde_json::json!({ "messages": messages }));
        }
        messages.iter().try_for_each(|message| match message.address.zip(message.data_line) {
            Some((address, line)) => output::print(format!("0x{address:04X} D{line}  {}", message.text)),
            None => output::print(&message.text),
        })
    }

    fn messages(&self) -> Result<Vec<Message>> {
        let path = Path::new(&self.source);
        if !path.exists() && (is_bits(&self.source) || ww2r::from_hex(&self.source).is_ok()) {
            return self.in_text("the data", &self.source);
        }
        let unreadable = |error| Error::unreadable(path, &error);
        let size = path.metadata().map_err(unreadable)?.len();
        let text = input::read_text(path);
        // Where its control lines are low, an image has bytes that no text has.
        let is_text = text.as_ref().is_ok_and(|text| !text.contains(|c: char| c.is_control() && !c.is_whitespace()));
        if !is_text && path.is_file() && size <= MOST_IMAGE_BYTES {
            let bytes = std::fs::read(path).map_err(unreadable)?;
            if bytes.iter().filter(|byte| byte.is_ascii_hexdigit()).count() * 2 < bytes.len() {
                return self.in_image(&bytes);
            }
        }
        self.in_text(&self.source, &text?)
    }

    fn in_text(&self, origin: &str, text: &str) -> Result<Vec<Message>> {
        if text.trim_start().starts_with(':') {
            return self.in_image(&acws::from_intel_hex(origin, text)?);
        }
        let (units, padding) = if is_bits(text) {
            (text.chars().filter(char::is_ascii_digit).map(|bit| bit == '1').collect(), 0)
        } else {
            (ww2r::unpack(&terminated_bytes(origin, text)?), 7)
        };
        let (lengths, speed) = self.timing.resolve("beacon")?;
        Ok(vec![Message { text: readback::text_of(&units, padding, lengths, speed), address: None, data_line: None }])
    }

    fn in_image(&self, image: &[u8]) -> Result<Vec<Message>> {
        let (lengths, speed) = self.timing.resolve("push-sender")?;
        let mut stored = acws::messages_in(image);
        stored.retain(|message| message.units.contains(&true));
        // Any other file has bits that rise and fall too, but hundreds of times.
        if stored.len() > 8 && stored.iter().filter(|message| message.units.len() < 4).count() * 4 > stored.len() {
            return Err(Error::input(&self.source, "is not laid out as an ACWS image", WHAT_TO_GIVE));
        }
        let message = |stored: acws::Stored| Message {
            text: readback::text_of(&stored.units, 0, lengths, speed),
            address: Some(stored.address),
            data_line: Some(stored.line),
        };
        Ok(stored.into_iter().map(message).collect())
    }
}

fn is_bits(text: &str) -> bool {
    text.chars().all(|c| c == '0' || c == '1' || c.is_whitespace())
}

fn terminated_bytes(origin: &str, text: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        bytes.extend(ww2r::from_hex(line).map_err(|word| {
            Error::input(
                format!("{origin}:{number}"),
                format!("`{}` is not a byte in hex", excerpt(word)),
                WHAT_TO_GIVE,
            )
        })?);
    }
    match bytes.iter().position(|&byte| byte == ww2r::TERMINATOR) {
        None => return Err(Error::input(origin, "has no terminator, so it may be cut short", "end it with CC")),
        Some(end) if end + 1 < bytes.len() => {
            eprintln!("warning: the bytes after the first CC, byte {}, are never sent", end + 1)
        }
        Some(_) => {}
    }
    Ok(bytes)
}
