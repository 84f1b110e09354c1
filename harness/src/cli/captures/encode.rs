//! `keyrig encode`: a message for one of the classic keyers' chips, or as sound.

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

use keyrig_core::alphabet::Alphabet;
use keyrig_core::error::{Error, Result};
use keyrig_core::kind::Lengths;
use keyrig_core::units::{Hertz, Wpm};
use keyrig_formats::output;

use crate::encode::{Keying, acws, pic, tone, ww2r};

#[derive(clap::Args)]
pub struct Args {
    /// The message, in quotes; it may hold <AR>, <carrier 10 s> and <pause 7 units>. An EPROM takes several
    #[arg(required = true)]
    text: Vec<String>,
    /// What to compile it to
    #[arg(long, value_enum, ignore_case = true, default_value_t = Format::Bits)]
    format: Format,
    #[command(flatten)]
    timing: Timing,
    /// The file to write [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The EPROM [default: the smallest that holds the messages]
    #[arg(long, value_enum, ignore_case = true)]
    chip: Option<acws::Chip>,
    /// How many equal banks of four messages the EPROM is split into [default: as few as will do]
    #[arg(long, value_name = "N")]
    banks: Option<usize>,
    /// Write the EPROM as Intel HEX, as a FILE ending in .hex also does
    #[arg(long)]
    intel_hex: bool,
    /// The pitch of the WAV [default: 700 Hz]
    #[arg(long, value_name = "HZ")]
    pitch: Option<Hertz>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// A 0 or a 1 for each unit
    Bits,
    /// WW2R's bytes, ended by CC
    Hex,
    /// Those bytes as a retlw table for the PIC16C505
    Asm,
    /// An image for IZ7ATH's ACWS
    Eprom,
    /// A click-free tone
    Wav,
}

/// How text and units correspond.
#[derive(clap::Args)]
pub struct Timing {
    /// The lengths of marks and gaps: a built-in profile or a file [default: the original keyer's]
    #[arg(long)]
    profile: Option<String>,
    /// The speed, which turns seconds into units [default: the profile's, or 20]
    #[arg(long, value_name = "WPM")]
    wpm: Option<Wpm>,
    /// The letters of the text
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    pub alphabet: Alphabet,
}

impl Timing {
    pub fn resolve(&self, default_profile: &str) -> Result<(Lengths, Wpm)> {
        let profile = keyrig_formats::builtin::load_profile(self.profile.as_deref().unwrap_or(default_profile))?;
        let speed = self.wpm.or(profile.wpm).unwrap_or(Wpm(20.0));
        if !Wpm::STATED.contains(&speed.0) {
            return Err(Error::input("--wpm", format!("{speed} is out of range"), "give 0.01 to 300"));
        }
        Ok((profile.lengths(), speed))
    }
}

impl Args {
    pub fn run(self) -> Result<()> {
        self.check_flags()?;
        let (lengths, speed) = self.timing.resolve(match self.format {
            Format::Bits | Format::Wav => "itu",
            Format::Hex | Format::Asm => "beacon",
            Format::Eprom => "push-sender",
        })?;
        let keying = |(index, text): (usize, &String)| {
            let name = if self.text.len() > 1 { format!("message {}", index + 1) } else { "the message".to_owned() };
            Keying::new(&name, &self.timing.alphabet.to_latin(text), lengths, speed)
        };
        let messages = self.text.iter().enumerate().map(keying).collect::<Result<Vec<_>>>()?;
        if !messages.iter().flat_map(|message| &message.runs).any(|run| run.down) {
            return Err(Error::input("the message", "has nothing to send", "give some text, such as \"CQ DE N0CALL\""));
        }
        if self.format != Format::Wav && messages.iter().any(Keying::has_seconds) {
            eprintln!("note: seconds are stored as units, so they hold at {speed} only; --wpm sets that");
        }
        let message = &messages[0];
        match self.format {
            Format::Bits => self.text_out(message.bits()?.iter().map(|bit| if bit.down { '1' } else { '0' }).collect()),
            Format::Hex => self.text_out(ww2r::to_hex(&beacon_bytes(message, ww2r::CHIP_BYTES, lengths)?)),
            Format::Asm => self.text_out(pic::table(&self.text[0], &beacon_bytes(message, pic::TABLE_BYTES, lengths)?)),
            Format::Eprom => self.eprom(&messages),
            Format::Wav => self.binary_out(&tone::wav(message, self.pitch.unwrap_or(Hertz(700.0)))?),
        }
    }

    fn check_flags(&self) -> Result<()> {
        if self.format != Format::Eprom && self.text.len() > 1 {
            return Err(Error::input("TEXT", "only an EPROM holds several messages", "put quotes round the message"));
        }
        let flags = [
            ("--chip", self.chip.is_some(), Format::Eprom, "eprom"),
            ("--banks", self.banks.is_some(), Format::Eprom, "eprom"),
            ("--intel-hex", self.intel_hex, Format::Eprom, "eprom"),
            ("--pitch", self.pitch.is_some(), Format::Wav, "wav"),
        ];
        if let Some((flag, .., name)) = flags.iter().find(|(_, given, format, _)| *given && *format != self.format) {
            return Err(Error::input(flag, "means nothing to this format", format!("add `--format {name}`")));
        }
        match self.pitch {
            Some(pitch) if !(200.0..=4000.0).contains(&pitch.0) => {
                Err(Error::input("--pitch", format!("{pitch} is out of range"), "give 200 to 4000 Hz"))
            }
            _ => Ok(()),
        }
    }

    fn eprom(&self, messages: &[Keying]) -> Result<()> {
        let image = acws::image(messages, self.chip, self.banks)?;
        let extension = self.out.as_deref().and_then(Path::extension).unwrap_or_default().to_ascii_lowercase();
        if self.intel_hex || extension == "hex" || extension == "ihx" {
            self.text_out(acws::to_intel_hex(&image.bytes).trim_end().to_owned())?;
        } else {
            self.binary_out(&image.bytes)?;
        }
        let banks = if image.banks == 1 { "one bank".to_owned() } else { format!("{} banks", image.banks) };
        eprintln!("for a {}: {banks} of {} addresses", image.chip.name(), image.bytes.len() / image.banks);
        Ok(())
    }

    fn text_out(&self, text: String) -> Result<()> {
        match &self.out {
            Some(path) => output::write(path, text + "\n"),
            None => output::print(text),
        }
    }

    fn binary_out(&self, bytes: &[u8]) -> Result<()> {
        let mut stdout = std::io::stdout();
        match &self.out {
            Some(path) => output::write(path, bytes),
            None if stdout.is_terminal() => Err(Error::input("--out", "this format is binary", "name a file for it")),
            None => (stdout.write_all(bytes).and_then(|()| stdout.flush()))
                .map_err(|error| Error::unwritable(Path::new("standard output"), &error)),
        }
    }
}

fn beacon_bytes(message: &Keying, capacity: usize, lengths: Lengths) -> Result<Vec<u8>> {
    let bytes = ww2r::pack(message, capacity)?;
    let gap = ww2r::gap_in_loop(&bytes);
    if (gap as f64) < lengths.word_gap {
        eprintln!(
            "warning: in a loop, only {gap} units part the end from the start; end with <pause {} units> for a word gap",
            lengths.word_gap
        );
    }
    if bytes.len() > pic::TABLE_BYTES {
        eprintln!(
            "warning: a PIC16C505 can look up only {} of these {} bytes in a table",
            pic::TABLE_BYTES,
            bytes.len()
        );
    }
    Ok(bytes)
}
