//! The bench during one capture: moving contacts on a schedule, and listening to the keyer.

mod port;

use keyrig_bench::Bench;
use keyrig_core::error::Result;
use keyrig_core::line::Line;
use keyrig_core::measure::spike_width;
use keyrig_core::record::BenchInfo;
use keyrig_core::trace::{Interval, Trace};
use keyrig_core::units::Nanos;

use self::port::PortLog;
use super::stimulus::{self, Doubt, Move};

const POLL: Nanos = Nanos::millis(40);
/// Long enough for the last contact to land and be seen.
const LAST_CONTACT: Nanos = Nanos::millis(200);
/// How far a button may stray from its moment.
pub const BUTTON_LEEWAY: Nanos = Nanos::millis(45);

pub fn button_line(button: u8) -> Line {
    Line::BUTTONS[usize::from(button) - 1]
}

/// Moves contacts at their moments, and gathers the capture meanwhile.
pub struct Sequencer<'a> {
    pub bench: &'a mut dyn Bench,
    pub info: BenchInfo,
    /// The moment that the schedule has reached. Steps count from it, so lateness never adds up.
    pub cursor: Nanos,
    /// The contact that was last closed.
    pub worked: Option<Line>,
    closed: Vec<Line>,
    moves: Vec<Move>,
    trace: Trace,
    pub port: PortLog,
}

impl<'a> Sequencer<'a> {
    /// Starts to capture the keyer's outputs, and the contacts that the bench works.
    pub fn start(bench: &'a mut dyn Bench, second_outputs: bool) -> Result<Self> {
        let info = bench.info();
        let wanted = |line: &Line| match line {
            Line::Key2 | Line::Ptt2 => second_outputs,
            Line::Pps => false,
            _ => true,
        };
        bench.analyzer().start(&info.watched.iter().copied().filter(wanted).collect::<Vec<_>>())?;
        let trace = bench.analyzer().take()?;
        Ok(Self {
            cursor: bench.now(),
            bench,
            info,
            worked: None,
            closed: Vec::new(),
            moves: Vec::new(),
            trace,
            port: PortLog::default(),
        })
    }

    /// Lets the keyer run up to the cursor.
    pub fn catch_up(&mut self) -> Result<()> {
        self.bench.wait_until(self.cursor)?;
        self.note_replies()
    }

    /// Goes on from the present, after something that takes as long as it takes.
    pub fn resume(&mut self) {
        self.cursor = self.cursor.max(self.bench.now());
    }

    /// Moves contacts at the cursor.
    pub fn set(&mut self, changes: &[(Line, bool)], leeway: Nanos) -> Result<()> {
        let changes: Vec<_> =
            changes.iter().copied().filter(|(line, closed)| self.closed.contains(line) != *closed).collect();
        if changes.is_empty() {
            return Ok(());
        }
        self.catch_up()?;
        self.bench.contacts().map_or(Ok(()), |contacts| contacts.set(&changes))?;
        for (line, closed) in changes {
            self.moves.push(Move { line, closed, due: self.cursor, sent: self.bench.now(), leeway });
            self.closed.retain(|&other| other != line);
            if closed {
                self.closed.push(line);
                self.worked = Some(line);
            }
        }
        Ok(())
    }

    pub fn set_all(&mut self, lines: &[Line], closed: bool, leeway: Nanos) -> Result<()> {
        self.set(&lines.iter().map(|&line| (line, closed)).collect::<Vec<_>>(), leeway)
    }

    pub fn hold(&mut self, lines: &[Line], length: Nanos, leeway: Nanos) -> Result<()> {
        self.set_all(lines, true, leeway)?;
        self.cursor += length;
        self.set_all(lines, false, leeway)
    }

    /// Waits until nothing has sounded for `quiet` and PTT is off, or for `limit`.
    pub fn listen(&mut self, quiet: Nanos, limit: Nanos) -> Result<()> {
        let since = self.moves.last().map_or(Nanos::ZERO, |last| last.due).max(self.port.delivered_at);
        let deadline = self.cursor + limit;
        loop {
            self.catch_up()?;
            self.trace.append(self.bench.analyzer().take()?);
            let last_sound = [Line::Key, Line::Sidetone, Line::SignalLed]
                .map(|line| self.last_active(line))
                .into_iter()
                .fold(since, Nanos::max);
            let ptt_is_off = self.last_active(Line::Ptt) + POLL < self.trace.end;
            if ptt_is_off && last_sound + quiet <= self.trace.end || self.cursor >= deadline {
                self.resume();
                return Ok(());
            }
            self.cursor += POLL;
        }
    }

    /// What has been captured from `start` up to the cursor.
    pub fn seen_since(&mut self, start: Nanos) -> Result<Trace> {
        self.catch_up()?;
        self.trace.append(self.bench.analyzer().take()?);
        Ok(self.trace.window(Interval { start, end: self.cursor }))
    }

    /// Whether any contact is being held.
    pub fn holds_a_contact(&self) -> bool {
        !self.closed.is_empty()
    }

    /// When a contact that may stop a message was told to close, or a host said to stop.
    pub fn touches(&self) -> Vec<Nanos> {
        let stops = |moved: &&Move| moved.closed && matches!(moved.line, Line::Dit | Line::Dah | Line::Command);
        self.moves.iter().filter(stops).map(|moved| moved.due).chain(self.port.aborts()).collect()
    }

    /// The last moment at which a line was active, spikes of noise aside.
    fn last_active(&self, line: Line) -> Nanos {
        let Some(channel) = self.trace.channel(line.channel_name()) else { return Nanos::ZERO };
        // A tone may stop at either level.
        if channel.last_level() && line != Line::Sidetone {
            return self.trace.end;
        }
        let mut edges = channel.edges.as_slice();
        while let [earlier @ .., before, last] = edges
            && *last - *before <= spike_width(&self.trace)
        {
            edges = earlier;
        }
        edges.last().copied().unwrap_or_default()
    }

    /// Opens every contact and ends the capture.
    pub fn finish(mut self) -> Result<(Trace, Option<Doubt>)> {
        self.set_all(&Line::CONTACTS, false, Nanos::MAX)?;
        self.cursor = self.cursor.max(self.moves.last().map_or(Nanos::ZERO, |last| last.sent + LAST_CONTACT));
        self.catch_up()?;
        self.trace.append(self.bench.analyzer().stop()?);
        let doubts = [stimulus::doubt(&self.moves, &self.trace), self.port.late_bytes.take()];
        let doubt = doubts.into_iter().flatten().min_by_key(|doubt| doubt.since);
        let was_worked = |name: &str| self.moves.iter().any(|moved| moved.line.channel_name() == name);
        let is_button = |name: &str| Line::CONTACTS[2..].iter().any(|button| button.channel_name() == name);
        self.trace.channels.retain(|channel| !is_button(&channel.name) || was_worked(&channel.name));
        Ok((self.trace, doubt))
    }
}
