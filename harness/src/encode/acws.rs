//! The EPROM of IZ7ATH's ACWS: an address for each unit, and two data lines for each of four messages.
//!
//! D0 carries the first message and D1 its control line, which is high until the message ends.

use ihex::Record;
use keyrig_core::error::{Error, Result};

use super::Keying;

pub const MESSAGES_IN_BANK: usize = 4;
const RECORD_BYTES: usize = 16;

/// The sizes of EPROM that the circuit's counter and socket can take.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Chip {
    #[value(name = "2716", alias = "27C16")]
    Kilobytes2,
    #[value(name = "2732", alias = "27C32")]
    Kilobytes4,
    #[value(name = "2764", alias = "27C64")]
    Kilobytes8,
}

impl Chip {
    const ALL: [Self; 3] = [Self::Kilobytes2, Self::Kilobytes4, Self::Kilobytes8];

    pub fn bytes(self) -> usize {
        2048 << self as usize
    }

    pub fn name(self) -> String {
        format!("27{}", self.bytes() * 8 / 1024)
    }
}

pub struct Image {
    pub chip: Chip,
    pub banks: usize,
    pub bytes: Vec<u8>,
}

/// Lays out messages, four to a bank. Banks share the chip equally, so that switches on its top
/// address lines choose one. What is not given is the least that will do.
pub fn image(messages: &[Keying], chip: Option<Chip>, banks: Option<usize>) -> Result<Image> {
    let needed = messages.len().div_ceil(MESSAGES_IN_BANK).next_power_of_two();
    let banks = banks.unwrap_or(needed);
    if banks < needed || !banks.is_power_of_two() || banks > 64 {
        let cause = format!("{} messages cannot be laid out in {banks} banks", messages.len());
        return Err(Error::input(
            "--banks",
            cause,
            "give a power of two up to 64, with a bank for every four messages",
        ));
    }
    let units = messages.iter().map(Keying::bits).collect::<Result<Vec<_>>>()?;
    // The address after a message must be its own too, to bring the control line low.
    let fits = |chip: &Chip| units.iter().all(|bits| bits.len() < chip.bytes() / banks);
    let chip = chip.or(Chip::ALL.into_iter().find(fits)).unwrap_or(Chip::Kilobytes8);
    let bank_bytes = chip.bytes() / banks;

    let mut bytes = vec![0; chip.bytes()];
    for (index, (message, bits)) in messages.iter().zip(&units).enumerate() {
        if let Some(first_too_many) = bits.get(bank_bytes - 1) {
            let cause = format!(
                "the message does not fit from here on: it takes {} addresses, and a bank of this {} has {bank_bytes}",
                bits.len() + 1,
                chip.name()
            );
            return Err(message.error(
                first_too_many.position,
                cause,
                "shorten it, or use fewer banks or a larger chip",
            ));
        }
        for (byte, bit) in bytes[index / MESSAGES_IN_BANK * bank_bytes..].iter_mut().zip(bits) {
            *byte |= (0b10 | u8::from(bit.down)) << (index % MESSAGES_IN_BANK * 2);
        }
    }
    Ok(Image { chip, banks, bytes })
}

/// A message found in an image.
pub struct Stored {
    pub address: usize,
    /// The data line that carries it.
    pub line: usize,
    pub units: Vec<bool>,
}

/// Every stretch in which a control line is high and then falls. In erased memory it never falls.
pub fn messages_in(image: &[u8]) -> Vec<Stored> {
    let mut found = Vec::new();
    for line in (0..MESSAGES_IN_BANK).map(|message| message * 2) {
        let running = |byte: &u8| byte >> (line + 1) & 1 == 1;
        let mut address = 0;
        for stretch in image.chunk_by(|a, b| running(a) == running(b)) {
            if running(&stretch[0]) && address + stretch.len() < image.len() {
                found.push(Stored { address, line, units: stretch.iter().map(|byte| byte >> line & 1 == 1).collect() });
            }
            address += stretch.len();
        }
    }
    found.sort_by_key(|message| (message.address, message.line));
    found
}

pub fn to_intel_hex(image: &[u8]) -> String {
    let data = (0..).step_by(RECORD_BYTES).zip(image.chunks(RECORD_BYTES));
    let records: Vec<_> =
        data.map(|(offset, bytes)| Record::Data { offset, value: bytes.to_vec() }).chain([Record::EndOfFile]).collect();
    ihex::create_object_file_representation(&records).expect("the records are short and end with one end record")
}

/// Addresses that no record names are left at zero.
pub fn from_intel_hex(origin: &str, text: &str) -> Result<Vec<u8>> {
    const FIX: &str = "save the image again, as Intel HEX or binary";
    let mut image = Vec::new();
    for (number, line) in (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty()) {
        let wrong = |cause: &dyn std::fmt::Display| Error::input(format!("{origin}:{number}"), cause, FIX);
        match Record::from_record_string(line.trim()).map_err(|error| wrong(&error))? {
            Record::Data { offset, value } => {
                let place = usize::from(offset)..usize::from(offset) + value.len();
                image.resize(image.len().max(place.end), 0);
                image[place].copy_from_slice(&value);
            }
            Record::ExtendedLinearAddress(1..) | Record::ExtendedSegmentAddress(1..) => {
                return Err(wrong(&"the image has an address offset, which no such EPROM needs"));
            }
            Record::EndOfFile => return Ok(image),
            _ => {}
        }
    }
    Err(Error::input(origin, "is cut short: it has no end record", FIX))
}
