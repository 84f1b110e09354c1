//! The keyer's supply and its current, and the beginning and end of a capture.

use keyrig_core::error::Result;
use keyrig_core::judge::{Draw, Expectations};
use keyrig_core::keyer::Duty;
use keyrig_core::trace::Interval;
use keyrig_core::units::{Amps, Nanos, Volts, Wpm};

use super::needs::Need;
use super::power_cycle::{PowerCycle, leave_out_unpowered};
use super::state::{Done, Operator};

/// Captured before the first step, so that a line which is active from the outset is seen to be so.
const LEAD_IN: Nanos = Nanos::millis(20);
/// Many dits at any speed, and over before any keyer takes a held paddle for a stuck one.
const MEASURED_OVER: Nanos = Nanos::secs(3);
/// A keyer may time its own wait by a clock that is this much slow.
const SLOW_CLOCK: f64 = 1.05;
/// For the supply's capacitors, and for a keyer that states no wait.
const SETTLING: Nanos = Nanos::secs(1);

impl Operator<'_> {
    /// Brings the keyer to its state at power-up, with any knob at `speed` or else at the keyer's own.
    pub fn power_up(&mut self, speed: Option<Wpm>, is_fresh: bool) -> Result<()> {
        self.activity.is_fresh = is_fresh;
        let knob = self.keyer.knob;
        let position = speed.and_then(|speed| knob.position_for(speed)).or(knob.position_for(self.keyer.wpm));
        // A knob that the bench cannot turn has been set by hand, and the record says so.
        if let Some(position) = position.filter(|_| self.sequencer.bench.knob().is_some()) {
            self.turn_knob(position)?;
        }
        // A keyer on its own power is taken as it is. Tests that would leave it changed need a supply.
        if !is_fresh && self.sequencer.bench.supply().is_some() {
            self.power_cycle()?;
            // What the last test left going is not this one's.
            self.expectations.powered.remove(0);
        }
        self.sequencer.wait(LEAD_IN);
        Ok(())
    }

    pub fn supply(&mut self, volts: Volts) -> Result<()> {
        self.settings.volts = volts;
        self.sequencer.catch_up()?;
        Need::Supply.of(self.sequencer.bench.supply())?.power(volts)?;
        self.sequencer.resume();
        Ok(())
    }

    pub fn power_cycle(&mut self) -> Result<()> {
        self.sequencer.catch_up()?;
        // A keyer with USB of its own takes its port away with it.
        self.sequencer.release_port()?;
        Need::Supply.of(self.sequencer.bench.supply())?.off()?;
        let off = self.sequencer.cursor();
        self.expectations.powered.iter_mut().for_each(|powered| powered.end = powered.end.min(off));
        self.sequencer.resume();
        self.sequencer.wait(self.settings.off_for);
        self.forget();

        let ordered = self.sequencer.cursor();
        self.expectations.powered.push(Interval { start: ordered, end: Nanos::MAX });
        self.supply(self.settings.volts)?;
        let starting = Interval { start: ordered, end: self.sequencer.cursor() + self.keyer.boot };
        let off = Interval { start: ordered - self.settings.off_for * 0.5, end: ordered };
        let holds_a_contact = self.sequencer.holds_a_contact();
        self.cycles.push(PowerCycle { off, starting, holds_a_contact });
        self.forget_host();
        // A contact that is closed at power-up puts many keyers into another mode.
        self.activity.is_fresh = !holds_a_contact;
        (self.sequencer.worked, self.activity.looping, self.activity.may_go_on) = (None, false, false);
        self.await_boot(starting.end);
        Ok(())
    }

    /// A greeting is left out of the next `expect`, unless that asks for it.
    fn await_boot(&mut self, ready: Nanos) {
        let first_call = self.sequencer.cursor().max(ready - self.unit.dialect.message_starts);
        self.activity.started = self.keyer.autostart.then_some((1, first_call));
        if self.keyer.greeting.is_some() || self.keyer.greeting_on_air {
            self.sequencer.wait_until(ready);
            self.forget();
        } else if !self.keyer.autostart {
            self.sequencer.wait_until(ready);
        }
    }

    /// For standby, the keyer is first left alone for as long as it says that it needs.
    pub fn measure(&mut self, duty: Duty, limit: Amps) -> Result<()> {
        if duty == Duty::Standby {
            self.sequencer.wait(self.keyer.currents.standby_after.unwrap_or_default() * SLOW_CLOCK + SETTLING);
        }
        self.sequencer.catch_up()?;
        let mean = Need::Ammeter.of(self.sequencer.bench.ammeter())?.mean_current(duty, limit, MEASURED_OVER)?;
        self.expectations.draws.push(Draw { duty, at: self.sequencer.cursor(), mean });
        self.sequencer.resume();
        Ok(())
    }

    /// Lets go of every contact and the port, and ends the capture.
    pub fn finish(mut self) -> Result<Done> {
        // With no power cycle to end it, a message would run on into the next test.
        if self.sequencer.bench.supply().is_none() && self.activity.started.is_some() && !self.repeats() {
            self.sequencer.wait_until(self.message_end().0);
            self.listen(Self::USUAL_LISTENING)?;
        }
        self.sequencer.release_port()?;
        let traffic = self.sequencer.traffic.clone();
        let mut expectations = Expectations { touches: self.sequencer.touches(), traffic, ..self.expectations };
        let may_have_been_fed = self.sequencer.bench.may_feed_keyer();
        let (trace, doubt) = self.sequencer.finish()?;
        expectations.powered.iter_mut().for_each(|powered| powered.end = powered.end.min(trace.end));
        let not_shown = leave_out_unpowered(&self.cycles, &trace, &mut expectations);
        let is_fresh = self.activity.is_fresh && self.unit.dialect.predictable && !self.keyer.autostart;
        Ok(Done {
            trace,
            expectations,
            doubt,
            fresh_at: is_fresh.then_some(self.settings.volts),
            keyed_commands: self.activity.keyed_commands,
            cycles_not_shown: if may_have_been_fed { not_shown } else { 0 },
        })
    }
}
