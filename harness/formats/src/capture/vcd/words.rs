//! A dump is a run of words; line ends mean nothing in it.

use keyrig_core::error::Result;

use crate::input::{Lines, excerpt};

pub const COPY_AGAIN: &str = "copy or export the capture again";
/// The longest text between a keyword and its `$end`.
const LONGEST_SECTION: usize = 1 << 20;

pub struct Words {
    pub lines: Lines,
    /// How much of the current line has been taken.
    taken: usize,
}

impl Words {
    pub fn new(lines: Lines) -> Self {
        Self { lines, taken: 0 }
    }

    /// Puts the next word in `word`. False at the end of the file.
    pub fn next_into(&mut self, word: &mut String) -> Result<bool> {
        loop {
            let line = self.lines.text();
            let rest = line[self.taken..].trim_ascii_start();
            if !rest.is_empty() {
                let length = memchr::memchr2(b' ', b'\t', rest.as_bytes()).unwrap_or(rest.len());
                rest[..length].clone_into(word);
                self.taken = line.len() - rest.len() + length;
                return Ok(true);
            }
            self.taken = 0;
            if !self.lines.advance()? {
                return Ok(false);
            }
        }
    }

    /// The words up to the `$end` that closes `keyword`, with single spaces between them.
    pub fn section(&mut self, keyword: &str) -> Result<String> {
        let (mut text, mut word) = (String::new(), String::new());
        while text.len() < LONGEST_SECTION && self.next_into(&mut word)? {
            if word.eq_ignore_ascii_case("$end") {
                text.pop();
                return Ok(text);
            }
            text += &word;
            text.push(' ');
        }
        Err(self.lines.error(format!("the file is cut short: `{}` has no `$end`", excerpt(keyword)), COPY_AGAIN))
    }
}
