//! Listening to the keyer, and marking off the windows that claims are about.

use keyrig_core::error::Result;
use keyrig_core::judge::{Claim, Expectation};
use keyrig_core::trace::Interval;
use keyrig_core::units::Nanos;

use super::Operator;

impl Operator<'_> {
    pub(super) fn forget(&mut self) {
        self.window_start = self.sequencer.cursor;
    }

    pub(super) fn expect(&mut self, claims: &[Claim]) -> Result<()> {
        let applied = |claim: &Claim| match claim {
            // Beeps were heard as the dialogue went, or it would have halted.
            Claim::Answers => self.keyer.signals.map(|_| Claim::Signal(self.dialect.answers_in_morse())),
            _ => claim.absent_output(&self.keyer).is_none().then(|| claim.clone()),
        };
        let mut claims: Vec<Claim> = claims.iter().filter_map(applied).collect();
        if self.should_be_idle && !claims.contains(&Claim::Idle) && !claims.contains(&Claim::Silent) {
            claims.push(Claim::Idle);
        }
        self.await_claims(&claims);
        self.await_replies(&claims)?;
        let (greeting, claims): (Vec<_>, Vec<_>) = claims.into_iter().partition(|claim| *claim == Claim::Greeting);
        let since_last = Interval { start: self.window_start, end: self.sequencer.cursor };
        for (window, claims) in
            [(self.boot, greeting), (since_last, claims)].into_iter().filter(|(_, claims)| !claims.is_empty())
        {
            self.expectations.each.push(Expectation {
                window,
                speed: self.knows_speed().then_some(self.speed),
                worked: self.sequencer.worked,
                looping: self.looping,
                advice: self.advice.clone(),
                keyer: (self.keyer != self.unit.description).then(|| self.keyer.clone()),
                claims,
            });
        }
        self.forget();
        Ok(())
    }

    pub(super) fn listen(&mut self, limit: Nanos) -> Result<()> {
        let word_gap = self.keyer.lengths(self.speed).word_gap.max(7.0);
        self.sequencer.listen(
            (self.speed.unit() * (word_gap + 2.0)).max(self.dialect.message_starts + self.keyer.ptt_lead),
            limit + self.keyer.hang(self.speed),
        )
    }

    /// Listens for the end of all that the keyer has been asked for. It should then be idle.
    pub(super) fn hear_out(&mut self, limit: Nanos) -> Result<()> {
        let goes_on = self.may_go_on || self.started.is_some() && self.repeats() || self.sequencer.holds_a_contact();
        self.should_be_idle = !goes_on;
        self.listen(limit)
    }
}
