//! The serial numbers of a batch, from a barcode scanner, a keyboard or a pipe.
//!
//! At a terminal, a serial number means "this unit is fitted now". So it counts only if it comes after the prompt.
//! A pipe holds all of its numbers from the start, and they are taken in turn.

use std::io::{self, BufRead, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use keyrig_bench::interrupt;

use super::terminal;

/// A scan is over when nothing has come for this long. A slow scanner leaves a tenth of a second between characters.
const END_OF_SCAN: Duration = Duration::from_millis(250);
/// How soon Ctrl-C at the prompt is noticed.
const INTERRUPT_POLL: Duration = Duration::from_millis(100);

#[derive(Default)]
pub struct Serials {
    has_begun: bool,
    /// Whether the last line ended in a CR whose LF may be still to come.
    awaits_line_feed: bool,
}

impl Serials {
    /// Asks for the next one. None after an empty line, the end of the input or Ctrl-C.
    pub fn ask(&mut self) -> io::Result<Option<String>> {
        if std::mem::replace(&mut self.has_begun, true) && drop_typed()? {
            eprintln!("What was scanned or typed during the test was ignored.");
        }
        if interrupt::check().is_err() {
            return Ok(None);
        }
        eprint!("Fit a unit and scan its serial number (an empty line ends the batch): ");
        let line = self.wait_for_line()?;
        eprintln!();
        let is_padding = |c: char| c.is_whitespace() || c.is_control() || c == '\u{feff}';
        let serial = String::from_utf8_lossy(&line).trim_matches(is_padding).to_owned();
        if serial.is_empty() {
            return Ok(None);
        }
        // A terminal makes two lines of CR LF. The second must not answer a question of the test, as of a manual supply.
        drop_typed()?;
        Ok(Some(serial))
    }

    /// Reads on another thread, so that Ctrl-C at the prompt ends the batch with its summary.
    fn wait_for_line(&mut self) -> io::Result<Vec<u8>> {
        let (sender, typed) = mpsc::channel();
        let awaits_line_feed = self.awaits_line_feed;
        std::thread::spawn(move || sender.send(read_line(&mut io::stdin().lock(), awaits_line_feed)));
        loop {
            match typed.recv_timeout(INTERRUPT_POLL) {
                Ok(read) => {
                    let (line, awaits_line_feed) = read?;
                    self.awaits_line_feed = awaits_line_feed && !io::stdin().is_terminal();
                    return Ok(line);
                }
                Err(RecvTimeoutError::Timeout) if interrupt::check().is_ok() => {}
                Err(_) => return Ok(Vec::new()),
            }
        }
    }
}

/// Drops what a terminal holds, and the rest of a scan that is under way. True if there was anything.
fn drop_typed() -> io::Result<bool> {
    if !io::stdin().is_terminal() {
        return Ok(false);
    }
    let Ok(typed) = terminal::Typed::watch() else {
        eprintln!("warning: this terminal keeps what is scanned during a test, so scan only at the prompt");
        return Ok(false);
    };
    let mut was_any = false;
    while interrupt::check().is_ok() {
        std::thread::sleep(END_OF_SCAN);
        if !typed.drop_all()? {
            break;
        }
        was_any = true;
    }
    Ok(was_any)
}

/// A line that ends in LF, CR or both, and whether an LF that belongs to it may be still to come.
fn read_line(input: &mut impl BufRead, awaits_line_feed: bool) -> io::Result<(Vec<u8>, bool)> {
    if awaits_line_feed && input.fill_buf()?.starts_with(b"\n") {
        input.consume(1);
    }
    let mut line = Vec::new();
    loop {
        let (taken, awaits_line_feed) = match input.fill_buf()? {
            [] => (0, false),
            [b'\r'] => (1, true),
            [b'\r', b'\n', ..] => (2, false),
            // Windows makes this of a CR LF that a script writes as text.
            [b'\r', b'\r', b'\n', ..] => (3, false),
            [b'\n', b'\r', rest @ ..] if !rest.starts_with(b"\n") => (2, false),
            [b'\r' | b'\n', ..] => (1, false),
            &[byte, ..] => {
                line.push(byte);
                input.consume(1);
                continue;
            }
        };
        input.consume(taken);
        return Ok((line, awaits_line_feed));
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    #[test]
    fn a_carriage_return_after_a_line_feed_is_no_empty_line() {
        let mut input = &b"A1\n\rA2\n\r"[..];
        assert_eq!([(); 2].map(|()| super::read_line(&mut input, false).unwrap().0), [b"A1", b"A2"]);
    }

    #[test]
    fn a_line_feed_that_comes_late_is_no_empty_line() {
        let mut input = b"A1\r".chain(&b"\nA2\n"[..]);
        assert_eq!(super::read_line(&mut input, false).unwrap(), (b"A1".into(), true));
        assert_eq!(super::read_line(&mut input, true).unwrap(), (b"A2".into(), false));
    }
}
