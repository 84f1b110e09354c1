//! Setting the keyer's speed, by its knob, through its host port or by its commands.

use keyrig_core::error::Result;
use keyrig_core::units::{Percent, Wpm};

use super::Operator;
use super::dialogue::Blanks;

impl Operator<'_> {
    pub(super) fn set_speed(&mut self, speed: Wpm) -> Result<()> {
        let knob = self.keyer.knob.position_for(speed);
        let can_turn = knob.is_some() && self.sequencer.bench.knob().is_some() && !self.host_has_speed;
        if self.unit.host_can_set(speed) && !can_turn && (speed != self.speed || !self.knows_speed()) {
            return self.host_speed(speed);
        }
        if speed == self.speed {
            return Ok(());
        }
        if let Some(position) = knob {
            return self.turn_knob(position);
        }
        self.command_speed(speed)
    }

    pub(super) fn command_speed(&mut self, speed: Wpm) -> Result<()> {
        self.converse(&self.dialect.speed, &Blanks { text: "", speed: Some(speed) })?;
        self.forget();
        Ok(())
    }

    pub(super) fn turn_knob(&mut self, position: Percent) -> Result<()> {
        self.sequencer.catch_up()?;
        if let (Some(knob), Some((slowest, fastest))) = (self.sequencer.bench.knob(), self.keyer.knob.0) {
            knob.turn_to(position)?;
            self.sequencer.cursor += self.dialect.knob_is_read;
            let speed = Wpm((f64::from(slowest) + f64::from(fastest - slowest) * position.fraction()).round());
            self.knob_speed = Some(speed);
            if !self.host_has_speed {
                self.speed = speed;
            }
        }
        Ok(())
    }

    pub(super) fn knows_speed(&self) -> bool {
        self.keyer.knob.0.is_none() || self.knob_speed.is_some() || self.host_has_speed
    }
}
