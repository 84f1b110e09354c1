//! `keyrig capture`: records a bench's lines to a file.

use std::path::PathBuf;

use indicatif::ProgressBar;
use keyrig_core::error::{Error, Result};
use keyrig_core::line::Line;
use keyrig_core::trace::{Interval, Trace};
use keyrig_core::units::Nanos;
use keyrig_formats::capture::{self, limits};

use super::listen::{Listener, Stimulus, parse_line};

/// What is kept from before the first key-down, so that the PTT lead shows.
const BEFORE_KEY_DOWN: Nanos = Nanos::secs(2);

#[derive(clap::Args)]
pub struct Args {
    /// The bench file that names the analyzer and its wires [default: $KEYRIG_BENCH]
    #[arg(long, value_name = "BENCH")]
    bench: Option<PathBuf>,
    #[arg(long, short, value_name = "FILE")]
    #[arg(help = format!("The file to write: {}", capture::extensions_written()))]
    out: PathBuf,
    /// How long to record, such as 30s or 10min [default: until Ctrl-C]
    #[arg(long = "for", visible_alias = "duration", value_name = "TIME")]
    length: Option<Nanos>,
    /// Wait for the key to go down and count from there; the 2 s before are kept
    #[arg(long, visible_alias = "trigger")]
    from_key_down: bool,
    /// Give up if the key has not gone down by then
    #[arg(long, value_name = "TIME", requires = "from_key_down")]
    timeout: Option<Nanos>,
    /// Stop once the key has been used and then up for this long
    #[arg(long, value_name = "TIME")]
    until_quiet: Option<Nanos>,
    /// The lines to record, such as key,ptt [default: all that the bench watches]
    #[arg(long, value_name = "LINE", value_delimiter = ',', value_parser = parse_line)]
    lines: Vec<Line>,
    #[command(flatten)]
    stimulus: Stimulus,
}

/// What has been recorded, and the moment from which `--for` counts.
struct Recording {
    trace: Trace,
    begun: Option<Nanos>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let write = capture::writer_for(&self.out)?;
        keyrig_formats::output::check_writable(&self.out)?;
        let file = crate::cli::bench::file::required(self.bench.as_deref())?;
        let (mut listener, trace) = Listener::start(&file, &self.stimulus, |watched| self.lines_among(watched))?;
        let mut recording = Recording { trace, begun: (!self.from_key_down).then_some(Nanos::ZERO) };
        let ending = match self.record(&mut listener, &mut recording) {
            Ok(()) | Err(Error::Interrupted) if recording.begun.is_some() => {
                listener.finish().map(|rest| recording.trace.append(rest))
            }
            failed => {
                drop(listener);
                failed
            }
        };

        let Recording { trace, begun: Some(begun) } = recording else { return ending };
        let end = self.length.map_or(Nanos::MAX, |length| begun + length);
        let mut trace = trace.window(Interval { start: begun - BEFORE_KEY_DOWN, end });
        if let Err(error) = &ending {
            let cause = error.to_string();
            trace.notes.push(format!(
                "a fault ended this capture, so doubt its end: {}",
                cause.lines().next().unwrap_or_default()
            ));
        }
        write(&self.out, &trace)?;
        eprintln!("{}", super::wrote(&self.out, &trace));
        ending
    }

    fn lines_among(&self, watched: Vec<Line>) -> Vec<Line> {
        let mut lines = if self.lines.is_empty() { watched } else { self.lines.clone() };
        lines.extend((self.from_key_down || self.until_quiet.is_some()).then_some(Line::Key));
        lines.sort();
        lines.dedup();
        lines
    }

    fn record(&self, listener: &mut Listener, recording: &mut Recording) -> Result<()> {
        let Recording { trace, begun } = recording;
        let progress = ProgressBar::new_spinner().with_finish(indicatif::ProgressFinish::AndClear);
        loop {
            let key = trace.channel(Line::Key.channel_name());
            let first_key_down = key.and_then(|key| key.edges.get(usize::from(key.initial)).copied());
            let up_since = key.filter(|key| !key.last_level()).and_then(|key| key.edges.last().copied());
            *begun = begun.or(first_key_down);
            if let Some(begun) = *begun {
                let has_lasted = |since: Nanos, time: Option<Nanos>| time.is_some_and(|time| trace.end - since >= time);
                if has_lasted(begun, self.length) || up_since.is_some_and(|since| has_lasted(since, self.until_quiet)) {
                    return Ok(());
                }
                let edges = limits::edges_in(trace);
                // Stopping in good time leaves a file that can still be read.
                limits::check_edges(&self.out, edges + edges / 10)?;
                progress.set_message(format!(
                    "recording: {:.0} s, {edges} edges; Ctrl-C saves",
                    (trace.end - begun).as_secs()
                ));
            } else if let Some(timeout) = self.timeout.filter(|&timeout| trace.end >= timeout) {
                let fix = "check the keyer's power and the key wire, or wait longer";
                return Err(Error::bench("key line", format!("did not go down within {timeout}"), fix));
            } else {
                trace.take_until(trace.end - BEFORE_KEY_DOWN);
                progress.set_message("waiting for the key to go down");
            }
            trace.append(listener.next_piece()?);
        }
    }
}
