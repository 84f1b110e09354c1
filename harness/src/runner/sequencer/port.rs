//! The host port during one capture: bytes go out on the sequencer's schedule, and all that passes is kept.

use keyrig_core::error::Result;
use keyrig_core::host::{self, BYTE_TIME, Bytes, PortEvent, Traffic};
use keyrig_core::units::Nanos;

use super::{Doubt, POLL, Sequencer};

/// How late bytes may go out. A plan leaves a little more than this between them and what they act on.
const HOST_LEEWAY: Nanos = Nanos::millis(50);

/// What has happened on the port so far.
#[derive(Default)]
pub struct PortLog {
    pub is_open: bool,
    pub traffic: Vec<Traffic>,
    /// When the last bytes had reached the keyer.
    pub(super) delivered_at: Nanos,
    /// Whether they may have left it doing something.
    may_be_keying: bool,
    /// The first bytes that went out too late.
    pub(super) late_bytes: Option<Doubt>,
}

impl PortLog {
    /// When the keyer may have been told to stop.
    pub(super) fn aborts(&self) -> impl Iterator<Item = Nanos> {
        let aborts = self.traffic.iter().filter(|traffic| match &traffic.event {
            PortEvent::Sent(bytes) => bytes.0.contains(&host::ABORT),
            event => *event == PortEvent::Open(false),
        });
        aborts.map(|abort| abort.at)
    }
}

impl Sequencer<'_> {
    /// Keeps what the keyer has said, in bursts.
    pub(super) fn note_replies(&mut self) -> Result<()> {
        let replies = self.bench.host_port().map_or(Ok(Vec::new()), |port| port.take_replies())?;
        for burst in replies.chunk_by(|(first, _), (next, _)| *next - *first < BYTE_TIME * 1.5) {
            let event = PortEvent::Received(Bytes(burst.iter().map(|&(_, byte)| byte).collect()));
            self.port.traffic.push(Traffic { at: burst[burst.len() - 1].0, event });
        }
        Ok(())
    }

    /// Opens or closes the host port at the cursor.
    pub fn set_port(&mut self, open: bool) -> Result<()> {
        if std::mem::replace(&mut self.port.is_open, open) != open {
            self.catch_up()?;
            self.bench.host_port().map_or(Ok(()), |port| port.set_open(open))?;
            self.resume();
            self.port.traffic.push(Traffic { at: self.cursor, event: PortEvent::Open(open) });
        }
        Ok(())
    }

    /// Sends bytes at the cursor, and leaves it where a wire would have delivered the last.
    pub fn send(&mut self, bytes: &[u8]) -> Result<()> {
        self.catch_up()?;
        self.bench.host_port().map_or(Ok(()), |port| port.write(bytes))?;
        let at = self.bench.now();
        if at - self.cursor > HOST_LEEWAY {
            let why =
                format!("bytes went out {:.0} late at {:.3}: is the computer busy?", at - self.cursor, self.cursor);
            self.port.late_bytes.get_or_insert(Doubt { why, since: self.cursor, never_moved: false });
        }
        self.port.traffic.push(Traffic { at, event: PortEvent::Sent(Bytes(bytes.to_vec())) });
        self.cursor += BYTE_TIME * bytes.len() as f64;
        (self.port.delivered_at, self.port.may_be_keying) = (self.cursor, bytes != host::STOP);
        Ok(())
    }

    /// Waits until the replies since `start` are as wanted, for up to `limit`. Says whether they are.
    pub fn await_replies(&mut self, start: Nanos, limit: Nanos, are_wanted: impl Fn(&[u8]) -> bool) -> Result<bool> {
        let deadline = self.cursor + limit;
        loop {
            self.catch_up()?;
            let replies: Vec<u8> =
                host::replies(&self.port.traffic, start, Nanos::MAX).into_iter().map(|(_, byte)| byte).collect();
            let have_come = are_wanted(&replies);
            if have_come || self.cursor >= deadline {
                // What has come lies before the cursor.
                self.cursor = self.cursor.max(self.bench.now()) + Nanos::micros(1);
                return Ok(have_come);
            }
            self.cursor += POLL;
        }
    }

    /// Stops whatever the keyer has been told through its port, even if the plan has closed that since.
    pub fn release_port(&mut self) -> Result<()> {
        if self.port.may_be_keying {
            self.set_port(true)?;
            self.send(&host::STOP)?;
        }
        self.set_port(false)
    }
}
