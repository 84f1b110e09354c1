//! Starting stored messages, and knowing how long to wait for them.

use keyrig_core::error::Result;
use keyrig_core::judge::Claim;
use keyrig_core::keyer::Repeat;
use keyrig_core::measure::IdealKeying;
use keyrig_core::units::Nanos;

use super::dialogue::Blanks;
use super::{Operator, USUAL_LISTENING};
use crate::runner::sequencer::button_line;

/// How much longer than its ideal a message or a wait is given. More is wrong in any case.
const SLOW_KEYER: f64 = 1.07;
/// A word gap where there is no wait, and then a whole mark, in units.
const CALL_IS_SEEN: f64 = 11.0;
const KNOB_SET_BY_HAND: f64 = 1.3;

impl Operator<'_> {
    pub(super) fn start(&mut self, button: u8) -> Result<()> {
        // A keyer that sends from power-up is started by its power, unless it has been handled since.
        if button == 1 && self.keyer.autostart && self.sequencer.worked.is_none() {
            let has_just_begun =
                self.started.is_some_and(|(_, since)| self.sequencer.cursor - since < Nanos::millis(200));
            return if has_just_begun { Ok(()) } else { self.power_cycle() };
        }
        self.press(&[button_line(button)])?;
        self.started = Some((button, self.sequencer.cursor));
        Ok(())
    }

    pub(super) fn play(&mut self, button: u8) -> Result<()> {
        self.start(button)?;
        let (end, script) = self.message_end();
        if self.keyer.repeat != Repeat::Once {
            self.sequencer.cursor = end;
            return Ok(());
        }
        // Without PTT to go by, a pause in the message would be taken for its end.
        self.sequencer.cursor += script.length() * 0.9;
        self.hear_out(script.length() + Nanos::secs(5))
    }

    /// Silences a keyer that sends from power-up, or lets it finish where nothing stops it.
    pub(super) fn stop_first_call(&mut self) -> Result<()> {
        let since = self.started.map_or(Nanos::ZERO, |(_, since)| since);
        self.sequencer.cursor = self.sequencer.cursor.max(since) + self.dialect.message_starts;
        self.follow(&self.dialect.stop, &Blanks::default())?;
        self.listen(USUAL_LISTENING)?;
        self.started = None;
        self.forget();
        Ok(())
    }

    /// Waits until what these claims are about is due to have been sent.
    pub(super) fn await_claims(&mut self, claims: &[Claim]) {
        let since = self.started.map_or(self.window_start, |(_, since)| since);
        let due = |claim: &Claim| match claim {
            Claim::Begins(buttons) => {
                Some(IdealKeying::opening(&self.keyer, buttons, self.speed).length() * self.allowance())
            }
            Claim::Keying => Some(self.speed.unit()),
            _ => None,
        };
        if let Some(length) = claims.iter().filter_map(due).max() {
            let end = since + self.dialect.message_starts + self.keyer.ptt_lead + length;
            self.sequencer.cursor = self.sequencer.cursor.max(end);
        }
    }

    pub(super) fn await_next_call(&mut self) {
        let (end, script) = self.message_end();
        let wait = self.keyer.wait.at(self.speed.unit()).max(script.closing_pause);
        self.sequencer.cursor = self
            .sequencer
            .cursor
            .max(end + wait * self.allowance() + self.keyer.ptt_lead + self.speed.unit() * CALL_IS_SEEN);
    }
    /// When the message last started should have let PTT go, at the latest, and how it ends.
    pub(super) fn message_end(&self) -> (Nanos, IdealKeying) {
        let (button, since) = self.started.unwrap_or((1, self.sequencer.cursor));
        // A loop that should have stopped has to be watched for as long as a whole pass.
        let since = since.max(self.window_start);
        let script = IdealKeying::of(&self.keyer, &[button], self.speed);
        (
            since
                + self.dialect.message_starts
                + self.keyer.ptt_lead
                + script.length() * self.allowance()
                + self.keyer.ptt_tail,
            script,
        )
    }

    fn allowance(&self) -> f64 {
        if self.knows_speed() { SLOW_KEYER } else { KNOB_SET_BY_HAND }
    }
}
