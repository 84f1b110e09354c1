//! Working the keyer through its host port.

use keyrig_core::error::Result;
use keyrig_core::host::{OPEN, PING, SET_SPEED, Status};
use keyrig_core::judge::{Claim, Halt};
use keyrig_core::units::{Nanos, Wpm};

use super::Operator;
use crate::plan::{KeysAs, Step};

/// Time for a keyer's longest reply at 1200 baud, or for a busy computer to get round to reading it.
const PATIENCE: Nanos = Nanos::secs(3);

impl Operator<'_> {
    /// Sends a plan's own bytes.
    pub(super) fn tell(&mut self, bytes: &[u8]) -> Result<()> {
        if !self.sequencer.port.is_open {
            self.sequencer.set_port(true)?;
            // Opening the port restarts an Arduino.
            self.sequencer.cursor += self.keyer.boot;
        }
        self.sequencer.send(bytes)
    }

    pub(super) fn keys_as(&mut self, changes: &KeysAs) {
        if changes.itself {
            self.forget_host();
        }
        changes.overlay(&mut self.keyer);
        if let Some(speed) = changes.wpm {
            (self.speed, self.host_has_speed) = (speed, true);
        }
        self.forget();
    }

    /// Takes the keyer to be as it is described again.
    pub(super) fn forget_host(&mut self) {
        (self.keyer, self.host_has_speed) = (self.unit.description.clone(), false);
        self.speed = self.knob_speed.unwrap_or(self.keyer.wpm);
    }

    /// Sets a hurried test's speed for what goes on the air. Relays could not key a command or a recording that fast.
    pub(super) fn hurry(&mut self, step: &Step) -> Result<()> {
        let Some(speed) = self.hurried.filter(|_| self.halt.is_none()) else { return Ok(()) };
        match step {
            Step::Play(_)
            | Step::Start(_)
            | Step::Press(_)
            | Step::Hold(_)
            | Step::Tap(_)
            | Step::Squeeze(_)
            | Step::Send(_)
                if !self.host_has_speed =>
            {
                self.host_speed(speed)
            }
            Step::Loop | Step::Record(_) | Step::PutBack(_) | Step::Command(_) if self.host_has_speed => {
                self.forget_host();
                self.sequencer.release_port()
            }
            _ => Ok(()),
        }
    }

    /// The session stays open, since closing it brings the keyer's own speed back.
    pub(super) fn host_speed(&mut self, speed: Wpm) -> Result<()> {
        let open = if self.sequencer.port.is_open { &[][..] } else { &OPEN };
        self.sequencer.set_port(true)?;
        // A keyer that the opening has restarted misses the first try.
        for _ in 0..2 {
            let asked_at = self.sequencer.cursor;
            self.sequencer.send(&[open, &[SET_SPEED, speed.0 as u8], &PING].concat())?;
            if self.sequencer.await_replies(asked_at, PATIENCE, |replies| replies.contains(&PING[2]))? {
                (self.speed, self.host_has_speed) = (speed, true);
                self.forget();
                return Ok(());
            }
        }
        self.halt = Some(Halt::NoHostAnswer);
        Ok(())
    }

    /// Gives the replies that these claims are about time to come.
    pub(super) fn await_replies(&mut self, claims: &[Claim]) -> Result<()> {
        let holds = |claim: &Claim, replies: &[u8]| match claim {
            Claim::Replies(pattern) => pattern.fits(replies.iter().copied()),
            Claim::Status => {
                replies.iter().rev().find_map(|&reply| Status::of(reply)).is_some_and(|status| !status.is_busy())
            }
            _ => true,
        };
        if claims.iter().any(Claim::is_about_replies) {
            self.sequencer.await_replies(self.window_start, PATIENCE, |replies| {
                claims.iter().all(|claim| holds(claim, replies))
            })?;
        }
        Ok(())
    }
}
