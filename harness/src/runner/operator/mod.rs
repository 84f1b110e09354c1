//! Carries out the steps of one test, keeping track of what the keyer should now be doing.

mod calls;
mod dialogue;

use keyrig_bench::Bench;
use keyrig_core::error::Result;
use keyrig_core::judge::{Claim, Expectation, Script};
use keyrig_core::keyer::{Description, Dialect, Repeat};
use keyrig_core::line::Line;
use keyrig_core::message::{self, Item};
use keyrig_core::trace::{Interval, Trace};
use keyrig_core::units::{Nanos, Percent, Volts, Wpm};

use super::fist::{self, Fist};
use super::sequencer::{BUTTON_LEEWAY, Sequencer};
use super::stimulus::Doubt;
use crate::plan::{Case, Hold, Step};

const USUAL_LISTENING: Nanos = Nanos::secs(60);

/// What came of a test's steps.
pub struct Done {
    pub trace: Trace,
    pub expectations: Vec<Expectation>,
    pub doubt: Option<Doubt>,
    /// The supply, if the keyer is still as it was at power-up.
    pub fresh_at: Option<Volts>,
    pub keyed_commands: bool,
}

pub struct Operator<'a> {
    sequencer: Sequencer<'a>,
    keyer: &'a Description,
    dialect: &'a Dialect,
    volts: Volts,
    off_for: Nanos,
    speed: Wpm,
    /// Where the bench has put the knob. On a bench that cannot, the speed is only roughly known.
    knob_speed: Option<Wpm>,
    window_start: Nanos,
    expectations: Vec<Expectation>,
    /// The button whose message was last started, and when.
    started: Option<(u8, Nanos)>,
    is_fresh: bool,
    keyed_commands: bool,
    /// Added to holds, squeezes and taps of the paddles, in units.
    pub nudge: f64,
}

impl<'a> Operator<'a> {
    /// Starts the capture, and brings the keyer to the conditions of the case.
    pub fn begin(bench: &'a mut dyn Bench, case: &'a Case, off_for: Nanos, is_fresh: bool) -> Result<Self> {
        let mut operator = Self::power_up(bench, case, off_for, is_fresh)?;
        if let Some(speed) = case.conditions.wpm {
            operator.set_speed(speed)?;
        }
        Ok(operator)
    }

    /// The same without the commands that set the speed.
    pub fn power_up(bench: &'a mut dyn Bench, case: &'a Case, off_for: Nanos, is_fresh: bool) -> Result<Self> {
        let keyer = &case.keyer.description;
        let twins =
            case.test.steps.iter().any(|step| matches!(step, Step::Expect(claims) if claims.contains(&Claim::Twins)));
        let sequencer = Sequencer::start(bench, twins)?;
        let mut operator = Self {
            window_start: sequencer.cursor,
            sequencer,
            keyer,
            dialect: &case.keyer.dialect,
            volts: case.volts,
            off_for,
            speed: keyer.wpm,
            knob_speed: None,
            expectations: Vec::new(),
            started: None,
            is_fresh,
            keyed_commands: false,
            nudge: 0.0,
        };
        let speed = case.conditions.wpm.filter(|&speed| keyer.knob.position_for(speed).is_some()).unwrap_or(keyer.wpm);
        if let Some(position) = keyer.knob.position_for(speed) {
            operator.turn_knob(position)?;
        }
        if !is_fresh {
            operator.power_cycle()?;
        }
        // A line that is active from the outset has to be seen to be so.
        operator.sequencer.cursor += Nanos::millis(20);
        Ok(operator)
    }

    pub fn perform(&mut self, step: &Step) -> Result<()> {
        let unit = self.speed.unit();
        self.is_fresh &= !self.may_change_state(step);
        match step {
            Step::Supply(volts) => {
                self.volts = *volts;
                self.switch_on()?;
            }
            Step::PowerCycle => self.power_cycle()?,
            Step::Wait(length) => self.sequencer.cursor += length.at(unit),
            Step::Listen => self.listen(USUAL_LISTENING)?,
            Step::ListenFor(limit) => self.listen(*limit)?,
            Step::Settle => {
                self.sequencer.cursor += unit * (self.keyer.dah_ratio + 2.0) + self.keyer.hang(self.speed) * 1.1
            }
            Step::Forget => self.forget(),
            Step::Close(lines) => self.sequencer.set_all(lines, true, self.leeway(lines))?,
            Step::Open(lines) => self.sequencer.set_all(lines, false, self.leeway(lines))?,
            Step::Press(line) => self.press(&[*line])?,
            Step::Hold(Hold { contacts, length }) => {
                self.sequencer.hold(contacts, length.at(unit) + unit * self.nudge, self.leeway(contacts))?
            }
            Step::Squeeze(squeeze) => squeeze
                .release_at
                .iter()
                .try_for_each(|&at| self.fist().squeeze(squeeze, at).and_then(|()| self.listen(USUAL_LISTENING)))?,
            Step::Tap(tap) => tap
                .at
                .iter()
                .try_for_each(|&at| self.fist().tap(tap, at).and_then(|()| self.listen(USUAL_LISTENING)))?,
            Step::Send(text) => {
                self.fist().key(&items(text), true)?;
                self.listen(USUAL_LISTENING)?;
            }
            Step::Enter(text) => self.fist().key(&items(text), false)?,
            Step::Command(letters) => self.command(letters)?,
            Step::Record(recording) => self.record(recording)?,
            Step::Speed(speed) => self.set_speed(*speed)?,
            Step::Knob(position) => self.turn_knob(*position)?,
            Step::Play(button) => self.play(*button)?,
            Step::Start(button) => self.start(*button)?,
            Step::Loop if self.keyer.repeat == Repeat::Once => {
                self.command(&self.commands()?.repeat)?;
                self.forget();
            }
            Step::NextCall => self.await_next_call(),
            Step::Stop if self.keyer.autostart => {
                self.sequencer.cursor += self.dialect.message_starts;
                self.press(&[self.dialect.stop])?;
                self.listen(USUAL_LISTENING)?;
                self.started = None;
                self.forget();
            }
            Step::Expect(claims) => self.expect(claims),
            Step::Loop | Step::Stop | Step::Soak(_) => {}
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Done> {
        let (trace, doubt) = self.sequencer.finish()?;
        let fresh_at = (self.is_fresh && !self.keyer.autostart).then_some(self.volts);
        Ok(Done { trace, expectations: self.expectations, doubt, fresh_at, keyed_commands: self.keyed_commands })
    }

    /// Whether the keyer may be left otherwise than at power-up, or still sending.
    fn may_change_state(&self, step: &Step) -> bool {
        match step {
            Step::Play(button) => {
                self.keyer.repeat != Repeat::Once || Script::of(self.keyer, &[*button], self.speed).advances_serial
            }
            Step::Squeeze(_)
            | Step::Tap(_)
            | Step::Send(_)
            | Step::Wait(_)
            | Step::Listen
            | Step::Forget
            | Step::Stop
            | Step::Expect(_) => false,
            Step::Hold(hold) => hold.contacts.iter().any(|line| !is_paddle(*line)),
            _ => true,
        }
    }

    fn fist(&mut self) -> Fist<'_, 'a> {
        Fist {
            sequencer: &mut self.sequencer,
            keyer: self.keyer,
            speed: self.speed,
            nudge: self.speed.unit() * self.nudge,
        }
    }

    fn leeway(&self, lines: &[Line]) -> Nanos {
        if lines.iter().copied().any(is_paddle) { fist::leeway(self.speed) } else { BUTTON_LEEWAY }
    }

    fn forget(&mut self) {
        self.window_start = self.sequencer.cursor;
    }

    fn expect(&mut self, claims: &[Claim]) {
        let speed = self.knows_speed().then_some(self.speed);
        let claims =
            claims.iter().filter(|claim| self.keyer.sidetone.0 > 0.0 || **claim != Claim::Tone).cloned().collect();
        let window = Interval { start: self.window_start, end: self.sequencer.cursor };
        self.expectations.push(Expectation { window, speed, worked: self.sequencer.worked, claims });
        self.forget();
    }

    fn switch_on(&mut self) -> Result<()> {
        self.sequencer.catch_up()?;
        self.sequencer.bench.supply().map_or(Ok(()), |supply| supply.power(self.volts))?;
        self.sequencer.resume();
        Ok(())
    }

    /// What the lines do while the keyer has no power is not judged.
    fn power_cycle(&mut self) -> Result<()> {
        self.sequencer.catch_up()?;
        let Some(supply) = self.sequencer.bench.supply() else { return Ok(()) };
        supply.off()?;
        self.sequencer.resume();
        self.sequencer.cursor += self.off_for;
        self.forget();
        self.switch_on()?;
        self.speed = self.knob_speed.unwrap_or(self.keyer.wpm);
        self.started = self.keyer.autostart.then_some((1, self.sequencer.cursor));
        (self.is_fresh, self.sequencer.worked) = (true, None);
        if !self.keyer.autostart {
            self.sequencer.cursor += self.dialect.boot;
        }
        Ok(())
    }

    fn press(&mut self, lines: &[Line]) -> Result<()> {
        self.sequencer.hold(lines, self.dialect.press, BUTTON_LEEWAY)?;
        self.sequencer.cursor += self.dialect.press;
        Ok(())
    }

    fn listen(&mut self, limit: Nanos) -> Result<()> {
        let word_gap = self.keyer.lengths(self.speed).word_gap.max(7.0);
        self.sequencer.listen(
            (self.speed.unit() * (word_gap + 2.0)).max(self.dialect.message_starts + self.keyer.ptt_lead),
            limit + self.keyer.hang(self.speed),
        )
    }

    fn set_speed(&mut self, speed: Wpm) -> Result<()> {
        if speed == self.speed {
            return Ok(());
        }
        if let Some(position) = self.keyer.knob.position_for(speed) {
            return self.turn_knob(position);
        }
        self.command(&self.commands()?.between(self.speed, speed).unwrap_or_default())?;
        self.forget();
        Ok(())
    }

    fn turn_knob(&mut self, position: Percent) -> Result<()> {
        self.sequencer.catch_up()?;
        if let (Some(knob), Some((slowest, fastest))) = (self.sequencer.bench.knob(), self.keyer.knob.0) {
            knob.turn_to(position)?;
            self.sequencer.cursor += self.dialect.knob_is_read;
            self.speed = Wpm((f64::from(slowest) + f64::from(fastest - slowest) * position.fraction()).round());
            self.knob_speed = Some(self.speed);
        }
        Ok(())
    }

    fn knows_speed(&self) -> bool {
        self.keyer.knob.0.is_none() || self.knob_speed.is_some()
    }
}

fn is_paddle(line: Line) -> bool {
    matches!(line, Line::Dit | Line::Dah)
}

/// The plan's texts were checked as it was loaded.
fn items(text: &str) -> Vec<Item> {
    message::parse(text).unwrap_or_default().into_iter().map(|located| located.item).collect()
}
