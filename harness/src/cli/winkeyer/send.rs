//! `keyrig send`

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use keyrig_bench::interrupt;
use keyrig_bench::real::SerialHost;
use keyrig_core::error::{Error, Result};
use keyrig_core::host::{OPEN, PING, SET_SPEED, Status};
use keyrig_core::morse::{self, Symbol, Unsendable};

const ASK_STATUS: u8 = 0x15;
const JOIN: u8 = 0x1B;
/// Every WinKeyer sends these as the standard has them. They differ on other punctuation.
const PLAIN: &str = "ETIANMSURWDKGOHVFLPJBXCYZQ0123456789/?,.";
/// With the question that follows them, they fit the room that any keyer has left when it says XOFF.
const LETTERS_AT_ONCE: usize = 8;
/// A keyer that the opening of its port has restarted is back by then.
const ECHO_COMES_WITHIN: Duration = Duration::from_secs(3);
const POLL: Duration = Duration::from_millis(50);
/// A keyer may seem idle between two letters. This is longer than a word gap at 10 WPM.
const IDLE_FOR: Duration = Duration::from_millis(900);
/// At 5 WPM, that is time for a full buffer of the longest letters.
const LONGEST_BUSY: Duration = Duration::from_secs(900);

#[derive(clap::Args)]
pub struct Args {
    /// What to send; write prosigns as <AR>
    #[arg(value_name = "TEXT")]
    text: String,
    /// The keyer's serial port, such as /dev/ttyACM0 or COM3
    #[arg(long, value_name = "PORT")]
    port: PathBuf,
    /// The speed, from 5 to 99 [default: the keyer's own]
    #[arg(long, value_name = "WPM", value_parser = clap::value_parser!(u8).range(5..=99))]
    wpm: Option<u8>,
}

struct Session {
    port: SerialHost,
    status: Option<Status>,
    has_been_busy: bool,
}

impl Args {
    /// However this ends, dropping the port stops the keyer and gives it its own settings back.
    pub fn run(self) -> Result<ExitCode> {
        let letters = letters(&self.text)?;
        interrupt::catch()?;
        let mut session = Session { port: SerialHost::new(&self.port)?, status: None, has_been_busy: false };
        session.port.open()?;
        // Nothing else goes to a device that has not shown itself to be a WinKeyer.
        session.ask(&[]).or_else(|_| session.ask(&[]))?;
        session.ask(&OPEN)?;
        self.wpm.map(|wpm| session.ask(&[SET_SPEED, wpm])).transpose()?;
        for some in letters.chunks(LETTERS_AT_ONCE) {
            session.port.write(&some.concat())?;
            session.wait_while(Status::is_nearly_full, Duration::ZERO)?;
        }
        session.wait_while(Status::is_busy, IDLE_FOR)?;
        if !session.has_been_busy {
            let fix = "check that it is not in a command mode, or try it with `keyrig run winkeyer`";
            return Err(Error::bench(session.port.name(), "took the text, but never said that it was sending", fix));
        }
        session.port.make_safe().map(|()| ExitCode::SUCCESS)
    }
}

impl Session {
    /// Sends a command, and reads until the keyer has dealt with it.
    fn ask(&mut self, command: &[u8]) -> Result<()> {
        self.port.write(&[command, &PING].concat())?;
        let asked = Instant::now();
        while asked.elapsed() < ECHO_COMES_WITHIN {
            interrupt::check()?;
            let replies = self.port.read(POLL)?;
            for status in replies.iter().filter_map(|&reply| Status::of(reply)) {
                if status.is_broken_in() {
                    return Err(Error::bench(self.port.name(), "a paddle has stopped the text", "send it again"));
                }
                self.status = Some(status);
                self.has_been_busy |= status.is_busy();
            }
            if replies.contains(&PING[2]) {
                return Ok(());
            }
        }
        Err(Error::bench(
            self.port.name(),
            "does not answer as a WinKeyer",
            "check the port, and close any logger that uses it",
        ))
    }

    /// Returns once the status has not been so for `clear_for`.
    fn wait_while(&mut self, is_so: fn(Status) -> bool, clear_for: Duration) -> Result<()> {
        let (began, mut last_so) = (Instant::now(), Instant::now());
        while began.elapsed() < LONGEST_BUSY {
            self.ask(&[ASK_STATUS])?;
            match self.status {
                Some(status) if is_so(status) => last_so = Instant::now(),
                Some(_) if last_so.elapsed() >= clear_for => return Ok(()),
                Some(_) => {}
                None => {
                    return Err(Error::bench(
                        self.port.name(),
                        "does not tell its status",
                        "try it with `keyrig run winkeyer`",
                    ));
                }
            }
            std::thread::sleep(POLL);
        }
        Err(Error::bench(self.port.name(), "never says that it has finished", "try it with `keyrig run winkeyer`"))
    }
}

/// The bytes for each letter and space. What is not plain goes as two plain letters that are run together.
fn letters(text: &str) -> Result<Vec<Vec<u8>>> {
    let symbols = morse::parse(text).map_err(|fault| Error::input("TEXT", fault, Unsendable::FIX))?;
    let plain = |code: &str| Some(morse::text_of(code)).filter(|text| text.len() == 1 && PLAIN.contains(text.as_str()));
    let joined = |code: &str| {
        (1..code.len())
            .find_map(|cut| Some(format!("{}{}{}", char::from(JOIN), plain(&code[..cut])?, plain(&code[cut..])?)))
    };
    let bytes = |symbol: &Symbol| match symbol {
        Symbol::Letter(code) => plain(code).or_else(|| joined(code)).map(String::into_bytes).ok_or_else(|| {
            let cause = format!(
                "a WinKeyer cannot send {}, which is not two of its characters run together",
                morse::text_of(code)
            );
            Error::input("TEXT", cause, "leave it out")
        }),
        _ => Ok(vec![b' ']),
    };
    if symbols.is_empty() {
        return Err(Error::input("TEXT", "there is nothing to send", "give some text, such as \"CQ TEST\""));
    }
    symbols.iter().map(bytes).collect()
}
