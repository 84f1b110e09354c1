//! The rig's own Morse table, from ITU-R M.1677-1. The firmware has another: a fault that both
//! sides shared would pass every test.

/// Characters and their codes.
const CHARACTERS: [(&str, &str); 50] = [
    ("A", ".-"),
    ("B", "-..."),
    ("C", "-.-."),
    ("D", "-.."),
    ("E", "."),
    ("É", "..-.."),
    ("F", "..-."),
    ("G", "--."),
    ("H", "...."),
    ("I", ".."),
    ("J", ".---"),
    ("K", "-.-"),
    ("L", ".-.."),
    ("M", "--"),
    ("N", "-."),
    ("O", "---"),
    ("P", ".--."),
    ("Q", "--.-"),
    ("R", ".-."),
    ("S", "..."),
    ("T", "-"),
    ("U", "..-"),
    ("V", "...-"),
    ("W", ".--"),
    ("X", "-..-"),
    ("Y", "-.--"),
    ("Z", "--.."),
    ("1", ".----"),
    ("2", "..---"),
    ("3", "...--"),
    ("4", "....-"),
    ("5", "....."),
    ("6", "-...."),
    ("7", "--..."),
    ("8", "---.."),
    ("9", "----."),
    ("0", "-----"),
    (".", ".-.-.-"),
    (",", "--..--"),
    (":", "---..."),
    ("?", "..--.."),
    ("'", ".----."),
    ("-", "-....-"),
    ("/", "-..-."),
    ("(", "-.--."),
    (")", "-.--.-"),
    ("\"", ".-..-."),
    ("=", "-...-"),
    ("+", ".-.-."),
    ("@", ".--.-."),
];

/// National letters and common signs, which the standard lacks. A code reads as the first of its characters.
const CUSTOMARY: [(&str, &str); 21] = [
    ("ÄÆĄ", ".-.-"),
    ("ÅÀÁ", ".--.-"),
    ("ÇĆĈ", "-.-.."),
    ("Ð", "..--."),
    ("ÈŁ", ".-..-"),
    ("ÉĘĐ", "..-.."),
    ("Ĝ", "--.-."),
    ("Ĵ", ".---."),
    ("ÑŃ", "--.--"),
    ("ÖØÓ", "---."),
    ("Ś", "...-..."),
    ("ŠĤ", "----"),
    ("ßẞ", "...--.."),
    ("Þ", ".--.."),
    ("ÜŬ", "..--"),
    ("Ź", "--..-."),
    ("Ż", "--..-"),
    ("!", "-.-.--"),
    (";", "-.-.-."),
    ("_", "..--.-"),
    ("$", "...-..-"),
];

/// Signs that have no character. `<AR>`, `<BT>` and `<KN>` read as `+`, `=` and `(`.
const SIGNS: [(&str, &str); 8] = [
    ("<SK>", "...-.-"),
    ("<AS>", ".-..."),
    ("<KA>", "-.-.-"),
    ("<SN>", "...-."),
    ("<HH>", "........"),
    ("<SOS>", "...---..."),
    ("<BK>", "-...-.-"),
    ("<EOM>", ".-----"),
];

/// A piece of plain Morse text.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Symbol {
    /// Dits and dahs, as `.` and `-`.
    Letter(String),
    /// A space.
    WordGap,
}

/// Why a text cannot be sent.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("character {position}: {cause}")]
pub struct Unsendable {
    /// Counted from 1.
    pub position: usize,
    /// What is wrong there.
    pub cause: String,
}

impl Unsendable {
    /// What to tell the user.
    pub const FIX: &str = "use letters, digits, . , : ; ? ! ' - / ( ) \" = + @ & _ $ and prosigns such as <AR>; \
        spell any other code out, as in <.-.->; for Russian letters choose the alphabet `cyrillic`";
}

/// The code of one character, in either letter case.
pub(crate) fn code_of(character: char) -> Option<&'static str> {
    let upper = match character {
        '×' => "X".to_owned(),
        '’' => "'".to_owned(),
        '“' | '”' => "\"".to_owned(),
        '–' => "-".to_owned(),
        // In capitals it would be SS.
        'ß' => "ß".to_owned(),
        // These two share their codes with prosigns, and read as those.
        '&' => return Some(".-..."),
        'Ŝ' | 'ŝ' => return Some("...-."),
        other => other.to_uppercase().to_string(),
    };
    CHARACTERS.iter().chain(&CUSTOMARY).find(|(names, _)| names.contains(&upper)).map(|(_, code)| *code)
}

/// The code of what stands between `<` and `>`: letters run together, or dits and dahs spelled out.
pub fn code_of_prosign(name: &str) -> Option<String> {
    let code = if name.chars().all(|c| matches!(c, '.' | '-')) {
        name.to_owned()
    } else {
        name.chars().map(|c| code_of(c).filter(|_| c.is_alphanumeric())).collect::<Option<String>>()?
    };
    (!code.is_empty()).then_some(code)
}

/// How a code is written. One that has no meaning is spelled out, as `<..--.->`.
pub fn text_of(code: &str) -> String {
    name_of(code).map_or_else(|| format!("<{code}>"), str::to_owned)
}

/// Whether a code means something.
pub(crate) fn is_known(code: &str) -> bool {
    name_of(code).is_some()
}

fn name_of(code: &str) -> Option<&'static str> {
    let has_code = |(_, known): &&(&str, &str)| *known == code;
    match CHARACTERS.iter().chain(&SIGNS).find(has_code) {
        Some((name, _)) => Some(name),
        None => CUSTOMARY.iter().find(has_code).map(|(names, _)| &names[..names.ceil_char_boundary(1)]),
    }
}

/// A character, or the inside of `<...>`, and its position from 1.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Token {
    /// One that stands by itself.
    Character(char),
    /// A prosign or a macro.
    Bracketed(String),
}

/// Splits a text into characters and bracketed groups, each with its position.
pub fn tokens(text: &str) -> Result<Vec<(usize, Token)>, Unsendable> {
    let mut found = Vec::new();
    let mut characters = (1..).zip(text.chars());
    while let Some((position, character)) = characters.next() {
        if character != '<' {
            found.push((position, Token::Character(character)));
            continue;
        }
        let mut inside = String::new();
        loop {
            match characters.next() {
                Some((_, '>')) => break,
                Some((_, character)) => inside.push(character),
                None => return Err(Unsendable { position, cause: "`<` is never closed".into() }),
            }
        }
        found.push((position, Token::Bracketed(inside.trim().to_owned())));
    }
    Ok(found)
}

impl Token {
    /// This token as plain Morse.
    pub fn symbol(&self, position: usize) -> Result<Symbol, Unsendable> {
        let (code, shown) = match self {
            Self::Character(character) if character.is_whitespace() => return Ok(Symbol::WordGap),
            Self::Character(character) => {
                (code_of(*character).map(str::to_owned), character.escape_debug().to_string())
            }
            Self::Bracketed(name) => (code_of_prosign(name), format!("<{name}>")),
        };
        code.map(Symbol::Letter).ok_or_else(|| Unsendable { position, cause: format!("`{shown}` has no Morse code") })
    }
}

/// Turns text into letters with single word gaps between the words.
pub fn parse(text: &str) -> Result<Vec<Symbol>, Unsendable> {
    let mut symbols = Vec::new();
    for (position, token) in tokens(text)? {
        let symbol = token.symbol(position)?;
        if symbol != Symbol::WordGap || matches!(symbols.last(), Some(Symbol::Letter(_))) {
            symbols.push(symbol);
        }
    }
    symbols.pop_if(|symbol| *symbol == Symbol::WordGap);
    Ok(symbols)
}

/// A text as the decoder would write it, so that two spellings of the same code compare equal.
pub fn canonical(text: &str) -> Result<String, Unsendable> {
    let written = parse(text)?.into_iter().map(|symbol| match symbol {
        Symbol::Letter(code) => text_of(&code),
        Symbol::WordGap => " ".to_owned(),
    });
    Ok(written.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_code_compare_equal() {
        assert_eq!(canonical("  cq  <ar><BT> <kn> <VA> é ").unwrap(), "CQ += ( <SK> É");
    }

    #[test]
    fn a_character_without_a_code_is_refused_with_its_position() {
        assert_eq!(parse("CQ #").unwrap_err().to_string(), "character 4: `#` has no Morse code");
        assert_eq!(parse("E <AR").unwrap_err().position, 3);
    }
}
