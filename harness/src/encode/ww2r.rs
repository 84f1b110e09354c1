//! The stored form of WW2R's beacon keyer: eight units to a byte, first unit highest, ended by `CC`.

use keyrig_core::error::Result;

use super::keying::{Bit, Keying};

pub const TERMINATOR: u8 = 0xcc;
/// A PIC16C505 has 1024 words, and the last holds its oscillator's calibration.
pub const CHIP_BYTES: usize = 1023;

/// The bytes of a message, with its terminator, if there are no more than `capacity`.
pub fn pack(keying: &Keying, capacity: usize) -> Result<Vec<u8>> {
    let bits = keying.bits()?;
    if let Some(first_too_many) = bits.get((capacity - 1) * 8) {
        let needed = bits.len().div_ceil(8) + 1;
        let cause = format!("the message does not fit from here on: it takes {needed} bytes, and there are {capacity}");
        return Err(keying.error(first_too_many.position, cause, "shorten the text, its carriers or its pauses"));
    }
    let byte = |units: &[Bit]| {
        let byte = (0..8).rev().zip(units).fold(0, |byte, (place, unit)| byte | u8::from(unit.down) << place);
        if byte != TERMINATOR {
            return Ok(byte);
        }
        let cause = "this makes the byte CC, which the keyer would take for the end of the message";
        Err(keying.error(units[0].position, cause, "avoid marks and gaps of two units, in the text and the profile"))
    };
    bits.chunks(8).map(byte).chain([Ok(TERMINATOR)]).collect()
}

/// The units that a keyer would send from these bytes.
pub fn unpack(bytes: &[u8]) -> Vec<bool> {
    let message = bytes.iter().take_while(|&&byte| byte != TERMINATOR);
    message.flat_map(|byte| (0..8).rev().map(move |place| byte >> place & 1 == 1)).collect()
}

/// The units of key up between the last mark and the first, when the message loops.
pub fn gap_in_loop(bytes: &[u8]) -> usize {
    let units = unpack(bytes);
    let is_up = |down: &&bool| !**down;
    units.iter().take_while(is_up).count() + units.iter().rev().take_while(is_up).count()
}

pub fn to_hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

/// Reads bytes such as `BB 8B`, `BB8B` or `0xBB, 0x8B`. The error is the first word that is none.
pub fn from_hex(text: &str) -> Result<Vec<u8>, &str> {
    let mut bytes = Vec::new();
    for word in text.split(|c: char| c.is_whitespace() || c == ',' || c == ';').filter(|word| !word.is_empty()) {
        let digits = word.trim_start_matches("0x").trim_start_matches("0X");
        let digits: Vec<u32> = digits.chars().map(|digit| digit.to_digit(16)).collect::<Option<_>>().ok_or(word)?;
        let (pairs, []) = digits.as_chunks() else { return Err(word) };
        bytes.extend(pairs.iter().map(|[high, low]| (high << 4 | low) as u8));
    }
    Ok(bytes)
}
