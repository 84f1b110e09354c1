//! What a WinKeyer sends for each character. Some punctuation stands for prosigns.

use crate::code::Code;

const FIRST: u8 = b'!';
const LAST: u8 = b']';

/// Made when the program is built, since a paddle may be waiting while it is searched.
const CODES: [Option<Code>; (LAST - FIRST) as usize + 1] = {
    let (mut codes, mut character) = ([None; _], FIRST);
    while character <= LAST {
        codes[(character - FIRST) as usize] = match character {
            b'!' | b'&' => None,
            b';' => Some(Code::spelled(".-.-")),
            b'>' => Some(Code::spelled("...-.-")),
            b'[' => Code::of('&'),
            b':' | b']' => Code::of('('),
            b'<' => Code::of('+'),
            b'\\' => Code::of('/'),
            other => Code::of(other as char),
        };
        character += 1;
    }
    codes
};

/// Lower case is sent as capitals.
pub fn code_of(character: u8) -> Option<Code> {
    *CODES.get(usize::from(character.to_ascii_uppercase().checked_sub(FIRST)?))?
}

pub fn character_of(code: Code) -> Option<u8> {
    CODES.iter().position(|&known| known == Some(code)).map(|index| FIRST + index as u8)
}
