//! Carries out the steps of one test, keeping track of what the keyer should now be doing.

mod calls;
mod claims;
mod current;
mod dialogue;
mod host;
mod power;
mod speed;

use keyrig_bench::Bench;
use keyrig_core::error::Result;
use keyrig_core::judge::{Claim, Expectations, Halt};
use keyrig_core::keyer::{Action, Description, Dialect, Hold, Keyer, Repeat};
use keyrig_core::line::Line;
use keyrig_core::measure::IdealKeying;
use keyrig_core::message::{self, Item};
use keyrig_core::trace::{Interval, Trace};
use keyrig_core::units::{Nanos, Volts, Wpm};

use self::dialogue::Blanks;
use super::fist::{self, Fist};
use super::sequencer::{BUTTON_LEEWAY, Sequencer};
use super::stimulus::Doubt;
use crate::plan::{Case, Step};

const USUAL_LISTENING: Nanos = Nanos::secs(60);

/// What came of a test's steps.
pub struct Done {
    pub trace: Trace,
    pub expectations: Expectations,
    pub doubt: Option<Doubt>,
    /// The supply, if the keyer is still as it was at power-up.
    pub fresh_at: Option<Volts>,
    pub keyed_commands: bool,
    /// How many of its power cycles the capture does not show to have been real.
    pub cycles_not_shown: usize,
}

pub struct Operator<'a> {
    sequencer: Sequencer<'a>,
    /// As it is described.
    unit: &'a Keyer,
    /// The same, as a host has left it.
    keyer: Description,
    dialect: &'a Dialect,
    volts: Volts,
    off_for: Nanos,
    speed: Wpm,
    /// Where the bench has put the knob. On a bench that cannot, the speed is only roughly known.
    knob_speed: Option<Wpm>,
    /// Whether a host has set the speed, whatever the knob says.
    host_has_speed: bool,
    /// The speed that a host is to set whenever the keyer is to send.
    hurried: Option<Wpm>,
    window_start: Nanos,
    expectations: Expectations,
    /// Where to look if the next claims fail.
    advice: Option<String>,
    /// From the last power-up to the end of the keyer's greeting.
    boot: Interval,
    cycles: Vec<power::Cycle>,
    /// When the keyer was last asked something in a dialogue.
    asked_at: Nanos,
    halt: Option<Halt>,
    /// Whether the keyer has been told to repeat its messages.
    looping: bool,
    /// Whether it may have been told to go on sending, by commands that only the plan's author knows.
    may_go_on: bool,
    /// Whether it has been given the time to finish all that it was asked for.
    should_be_idle: bool,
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
        if case.is_hurried {
            operator.hurried = case.conditions.wpm;
            return Ok(operator);
        }
        let Keyer { description: keyer, dialect } = &case.keyer;
        let Some(speed) = case.conditions.wpm else { return Ok(operator) };
        let loops_next = matches!(case.test.steps.first(), Some(Step::Loop))
            && !operator.repeats()
            && keyer.knob.0.is_none()
            && speed != operator.speed
            && !case.keyer.host_can_set(speed);
        match (dialect.speed.as_slice(), dialect.repeat.as_slice()) {
            // One visit to command mode does for both.
            ([set_speed @ .., Action::Leave], [Action::Enter, repeat @ ..]) if loops_next => {
                operator.converse(&[set_speed, repeat].concat(), &Blanks { text: "", speed: Some(speed) })?;
                operator.looping = true;
                operator.forget();
            }
            _ => operator.set_speed(speed)?,
        }
        Ok(operator)
    }

    /// The same without the commands that set the speed.
    pub fn power_up(bench: &'a mut dyn Bench, case: &'a Case, off_for: Nanos, is_fresh: bool) -> Result<Self> {
        let keyer = &case.keyer.description;
        let twins = case.test.steps.iter().any(|step| step.claims().contains(&Claim::Twins));
        let is_fresh = match case.test.powered_for {
            Some(time) => age(bench, case.volts, off_for, time).map(|()| true)?,
            None => is_fresh,
        };
        let sequencer = Sequencer::start(bench, twins)?;
        let expectations = Expectations {
            keyer: keyer.clone(),
            profile: case.profile.clone(),
            advice: case.test.advice.clone(),
            each: Vec::new(),
            powered: vec![Interval { start: sequencer.cursor, end: Nanos::MAX }],
            touches: Vec::new(),
            draws: Vec::new(),
            halt: None,
            traffic: Vec::new(),
        };
        let mut operator = Self {
            window_start: sequencer.cursor,
            sequencer,
            unit: &case.keyer,
            keyer: keyer.clone(),
            dialect: &case.keyer.dialect,
            volts: case.volts,
            off_for,
            speed: keyer.wpm,
            knob_speed: None,
            host_has_speed: false,
            hurried: None,
            expectations,
            advice: None,
            boot: Interval::default(),
            cycles: Vec::new(),
            asked_at: Nanos::ZERO,
            halt: None,
            looping: false,
            may_go_on: false,
            should_be_idle: false,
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
            // What the last test left going is not this one's.
            operator.expectations.powered.drain(..operator.expectations.powered.len() - 1);
        }
        // A line that is active from the outset has to be seen to be so.
        operator.sequencer.cursor += Nanos::millis(20);
        Ok(operator)
    }

    pub fn perform(&mut self, step: &Step) -> Result<()> {
        self.hurry(step)?;
        if self.halt.is_some() {
            return Ok(());
        }
        let (unit, dialect) = (self.speed.unit(), self.dialect);
        self.may_go_on |= matches!(step, Step::Command(_) | Step::Enter(_) | Step::Record(_));
        self.should_be_idle &= matches!(step, Step::Expect(_) | Step::Wait(_) | Step::Advise(_));
        self.is_fresh &= !self.may_change_state(step);
        match step {
            Step::Supply(volts) => {
                self.volts = *volts;
                self.switch_on()?;
            }
            Step::PowerCycle => self.power_cycle()?,
            Step::Wait(length) => self.sequencer.cursor += length.at(unit),
            Step::Listen => self.hear_out(USUAL_LISTENING)?,
            Step::ListenFor(limit) => self.listen(*limit)?,
            Step::Settle => self.sequencer.cursor += self.keyer.settling_time(self.speed),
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
                .try_for_each(|&at| self.fist().squeeze(squeeze, at).and_then(|()| self.hear_out(USUAL_LISTENING)))?,
            Step::Tap(tap) => tap
                .at
                .iter()
                .try_for_each(|&at| self.fist().tap(tap, at).and_then(|()| self.hear_out(USUAL_LISTENING)))?,
            Step::Send(text) => {
                self.fist().key(&items(text), true)?;
                self.hear_out(USUAL_LISTENING)?;
            }
            Step::Enter(text) => self.fist().key(&items(text), false)?,
            Step::Command(letters) => self.command(letters)?,
            Step::Record(recording) => {
                let blanks = Blanks { text: &recording.text, speed: None };
                self.converse(dialect.record.get(&recording.button).map_or(&[], Vec::as_slice), &blanks)?;
            }
            Step::PutBack(button) => {
                let described = &self.unit.description;
                let blanks = Blanks { text: described.messages.get(button).map_or("", String::as_str), speed: None };
                self.converse(dialect.put_back.get(button).map_or(&[], Vec::as_slice), &blanks)?;
            }
            Step::Faster => self.command_speed(dialect.next_speed(self.speed, true))?,
            Step::Slower => self.command_speed(dialect.next_speed(self.speed, false))?,
            Step::Speed(speed) => self.set_speed(*speed)?,
            Step::Knob(position) => self.turn_knob(*position)?,
            Step::Play(button) => self.play(*button)?,
            Step::Start(button) => self.start(*button)?,
            Step::Loop if !self.repeats() => {
                self.converse(&dialect.repeat, &Blanks::default())?;
                self.looping = true;
                self.forget();
            }
            Step::NextCall => self.await_next_call(),
            Step::Stop if self.keyer.autostart => self.stop_first_call()?,
            Step::Interrupt => {
                self.follow(&dialect.stop, &Blanks::default())?;
                self.sequencer.cursor += self.keyer.settling_time(self.speed);
                self.forget();
            }
            Step::Measure(duty) => self.measure(*duty)?,
            Step::Host(bytes) => self.tell(&bytes.0)?,
            Step::OpenPort => self.sequencer.set_port(true)?,
            Step::ClosePort => self.sequencer.set_port(false)?,
            Step::KeysAs(changes) => self.keys_as(changes),
            Step::Advise(advice) => self.advice = Some(advice.clone()),
            Step::Expect(claims) => self.expect(claims)?,
            Step::Loop | Step::Stop | Step::Soak(_) => {}
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Done> {
        // With no power cycle to end it, a message would run on into the next test.
        if self.sequencer.bench.supply().is_none() && self.started.is_some() && !self.repeats() {
            self.sequencer.cursor = self.sequencer.cursor.max(self.message_end().0);
            self.listen(USUAL_LISTENING)?;
        }
        self.sequencer.release_port()?;
        let traffic = self.sequencer.port.traffic.clone();
        let mut expectations =
            Expectations { touches: self.sequencer.touches(), halt: self.halt, traffic, ..self.expectations };
        let is_modelled = self.sequencer.info.virtual_time;
        let (trace, doubt) = self.sequencer.finish()?;
        expectations.powered.iter_mut().for_each(|powered| powered.end = powered.end.min(trace.end));
        let not_shown = power::leave_out_unpowered(&self.cycles, &trace, &mut expectations);
        // Nothing else can feed a modelled keyer.
        let cycles_not_shown = if is_modelled { 0 } else { not_shown };
        let fresh_at = (self.is_fresh && self.dialect.predictable && !self.keyer.autostart).then_some(self.volts);
        Ok(Done { trace, expectations, doubt, fresh_at, keyed_commands: self.keyed_commands, cycles_not_shown })
    }

    /// Whether the keyer may be left otherwise than at power-up, or still sending.
    fn may_change_state(&self, step: &Step) -> bool {
        match step {
            Step::Play(button) => {
                self.keyer.repeat != Repeat::Once
                    || IdealKeying::of(&self.keyer, &[*button], self.speed).advances_serial
            }
            Step::Squeeze(_)
            | Step::Tap(_)
            | Step::Send(_)
            | Step::Wait(_)
            | Step::Listen
            | Step::Forget
            | Step::Stop
            | Step::Advise(_)
            | Step::Expect(_) => false,
            Step::Hold(hold) => hold.contacts.iter().any(|line| !is_paddle(*line)),
            _ => true,
        }
    }

    fn fist(&mut self) -> Fist<'_, 'a> {
        Fist {
            sequencer: &mut self.sequencer,
            keyer: &self.keyer,
            speed: self.speed,
            nudge: self.speed.unit() * self.nudge,
        }
    }

    fn leeway(&self, lines: &[Line]) -> Nanos {
        if lines.iter().copied().any(is_paddle) { fist::leeway(self.speed) } else { BUTTON_LEEWAY }
    }

    fn press(&mut self, lines: &[Line]) -> Result<()> {
        self.sequencer.hold(lines, self.dialect.press, BUTTON_LEEWAY)?;
        self.sequencer.cursor += self.dialect.press;
        Ok(())
    }

    fn repeats(&self) -> bool {
        self.looping || self.keyer.repeat != Repeat::Once
    }
}

/// Lets the keyer run from power-up for a time, with nothing captured.
fn age(bench: &mut dyn Bench, volts: Volts, off_for: Nanos, time: Nanos) -> Result<()> {
    bench.supply().map_or(Ok(()), |supply| supply.off())?;
    bench.wait_until(bench.now() + off_for)?;
    bench.supply().map_or(Ok(()), |supply| supply.power(volts))?;
    bench.wait_until(bench.now() + time)
}

fn is_paddle(line: Line) -> bool {
    matches!(line, Line::Dit | Line::Dah)
}

/// The plan's texts were checked as it was loaded.
fn items(text: &str) -> Vec<Item> {
    message::parse(text).unwrap_or_default().into_iter().map(|located| located.item).collect()
}
