//! The steps of a test, and what each asks of the keyer.

use keyrig_core::host::Bytes;
use keyrig_core::judge::{Claim, Count};
use keyrig_core::keyer::{Action, Chaining, Duty, Hold, Keyer, Repeat};
use keyrig_core::kind::PaddleMode;
use keyrig_core::line::Line;
use keyrig_core::measure::IdealKeying;
use keyrig_core::message::{self, Item};
use keyrig_core::morse;
use keyrig_core::units::{Nanos, Percent, Span, Volts, Wpm};
use serde::Deserialize;

use super::{KeysAs, Soak};

pub(super) const SHORTEST_CHAINED: Nanos = Nanos::millis(700);

#[derive(Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    Supply(Volts),
    PowerCycle,
    Wait(Span),
    /// Waits until the keyer has fallen silent, for up to a minute.
    Listen,
    /// The same, for up to this long.
    ListenFor(Nanos),
    /// Waits as long as a keyer may take to finish an element and let PTT go.
    Settle,
    /// Leaves all that has happened so far out of the next `expect`.
    Forget,
    Close(Vec<Line>),
    Open(Vec<Line>),
    /// A short press. Several in a row are quick presses.
    Press(Line),
    Hold(Hold),
    Squeeze(Squeeze),
    Tap(Tap),
    /// Keys text on the paddles, on the air.
    Send(String),
    /// Keys text on the paddles while the keyer is off the air, and so has no PTT lead.
    Enter(String),
    /// Enters command mode, keys each command and awaits its answer, and leaves again.
    Command(String),
    Record(Recording),
    /// Brings a button's own message back after a recording.
    PutBack(u8),
    /// Changes the speed by one of the keyer's steps.
    Faster,
    Slower,
    /// Sets the speed with the knob, or by command.
    Speed(Wpm),
    Knob(Percent),
    /// Plays a button's message and waits for its end.
    Play(u8),
    /// Starts a button's message and goes on.
    Start(u8),
    /// Makes messages repeat, unless they do already.
    Loop,
    /// Waits until the message last started is due to have begun again.
    NextCall,
    /// Stops a keyer that sends from power-up.
    Stop,
    /// Stops the message that is being sent, lets the keyer settle, and forgets all that.
    Interrupt,
    /// Holds the supply current against the keyer's figure for that duty.
    Measure(Duty),
    /// Sends bytes through the host port. If that is closed, it is opened and the keyer is given time to start.
    Host(Bytes),
    OpenPort,
    /// Closes the host port, and sends nothing first.
    ClosePort,
    /// Says how the keyer should now send, and forgets what has happened so far.
    KeysAs(KeysAs),
    /// Where to look if a later `expect` of this test fails.
    Advise(String),
    /// Judges what has happened since the last `expect` or `forget`.
    Expect(Vec<Claim>),
    Soak(Soak),
}

/// For each moment in turn: one paddle, the other half a unit into its mark, and both let go then.
#[derive(Debug, Deserialize)]
pub struct Squeeze {
    pub first: Line,
    /// From the start of the first mark.
    pub release_at: Vec<Span>,
}

/// For each moment in turn: one paddle, and a tap on the other then.
#[derive(Debug, Deserialize)]
pub struct Tap {
    pub during: Line,
    /// From the start of the first mark.
    pub at: Vec<Span>,
    /// How long the first paddle stays closed. By default it is let go half a unit into its mark.
    #[serde(default)]
    pub held_for: Option<Span>,
}

#[derive(Debug, Deserialize)]
pub struct Recording {
    pub button: u8,
    /// Empty goes back to the configured message.
    pub text: String,
}

impl Step {
    /// What is wrong with the step whatever the keyer: the cause and the fix.
    pub fn fault(&self) -> Option<(String, &'static str)> {
        let not_a = |lines: &[Line], allowed: &[Line], what: &str, fix| {
            lines.iter().find(|line| !allowed.contains(line)).map(|line| (format!("{line} is not a {what}"), fix))
        };
        let contacts =
            |lines| not_a(lines, &Line::CONTACTS, "contact", "name dit, dah, button1 to button5, or command");
        let paddle = |line: Line| not_a(&[line], &[Line::Dit, Line::Dah], "paddle", "name dit or dah");
        let buttons = |buttons: &[u8]| {
            let wrong = buttons.iter().find(|button| !(1..=5).contains(*button))?;
            Some((format!("there is no button {wrong}"), "buttons are 1 to 5"))
        };
        let plain_text = |text: &str| morse::parse(text).err().map(|fault| (fault.to_string(), morse::Unsendable::FIX));
        match self {
            Self::Close(lines) | Self::Open(lines) | Self::Hold(Hold { contacts: lines, .. }) => contacts(lines),
            Self::Press(line) => contacts(&[*line]),
            Self::Squeeze(Squeeze { first: line, .. }) | Self::Tap(Tap { during: line, .. }) => paddle(*line),
            Self::Send(text) | Self::Enter(text) => keyable(text),
            Self::Command(text) => plain_text(text),
            Self::Record(recording) => buttons(&[recording.button]).or_else(|| keyable(&recording.text)),
            Self::Play(button) | Self::Start(button) | Self::PutBack(button) => buttons(&[*button]),
            Self::Speed(speed) => speed_fault(*speed),
            Self::KeysAs(changes) => changes.fault(),
            Self::Knob(position) => (!(0.0..=100.0).contains(&position.0))
                .then(|| (format!("a knob has no position {position}"), "give 0 to 100 %")),
            Self::Expect(claims) if claims.iter().filter(|claim| !claim.buttons().is_empty()).count() > 1 => {
                Some(("it expects two messages at once".into(), "write `messages: [1, 2]` for one after the other"))
            }
            Self::Expect(claims) if claims.is_empty() => {
                Some(("it expects nothing".into(), "list a claim, such as `timing`"))
            }
            Self::Expect(claims) => claims.iter().find_map(|claim| match claim {
                Claim::Text(text) | Claim::Signal(text) | Claim::Sidetone(text) => plain_text(text),
                Claim::Wpm(speed) => speed_fault(*speed),
                Claim::Marks(Count { min, max }) if min > max || *max == 0 => Some((
                    format!("no keying has from {min} to {max} marks"),
                    "put the lesser first; for none, expect `silent`",
                )),
                Claim::Carrier(Nanos::ZERO) | Claim::Within(Nanos::ZERO) => {
                    Some(("nothing lasts no time".into(), "give a length"))
                }
                Claim::Messages(buttons) | Claim::Begins(buttons) if buttons.is_empty() => {
                    Some(("`messages` names none".into(), "list their buttons"))
                }
                _ => buttons(claim.buttons()),
            }),
            _ => None,
        }
    }

    /// What the keyer lacks for this step, if anything. A claim about an output that it lacks drops out,
    /// unless no other is left.
    pub fn unfitted(&self, unit: &Keyer) -> Option<String> {
        let Keyer { description: keyer, dialect } = unit;
        let lacks = |has: bool, what: &str| (!has).then(|| what.to_owned());
        let message = |button: &u8| lacks(keyer.messages.contains_key(button), &format!("message {button}"));
        let paddles = || lacks(keyer.paddles != PaddleMode::None, "paddles");
        let way_to = |actions: Option<&Vec<_>>, what: &str| {
            lacks(actions.is_some_and(|actions| !actions.is_empty()), &format!("described way to {what}"))
        };
        let chain = |buttons: &[u8]| {
            let is_long_enough = IdealKeying::of(keyer, &buttons[..1], keyer.wpm).length() >= SHORTEST_CHAINED;
            lacks(keyer.repeat == Repeat::Once && keyer.chains != Chaining::No, "way to chain messages")
                .or_else(|| lacks(is_long_enough, "first message that is long enough to ask for another during it"))
        };
        let claim_lacks = |claim: &Claim| match claim {
            Claim::Wait => lacks(keyer.wait().is_some(), "wait between calls"),
            Claim::Signal(_) => lacks(keyer.signals.is_some(), "signals in Morse"),
            Claim::Paddles | Claim::Mode(_) => paddles(),
            _ => claim
                .buttons()
                .iter()
                .find_map(message)
                .or_else(|| chain(Some(claim.buttons()).filter(|all| all.len() > 1)?)),
        };
        match self {
            Self::Close(lines) | Self::Hold(Hold { contacts: lines, .. })
                if lines.iter().any(|line| Line::PADDLES.contains(line)) =>
            {
                paddles()
            }
            Self::Press(Line::Dit | Line::Dah) | Self::Send(_) | Self::Enter(_) => paddles(),
            Self::Stop if keyer.autostart && (keyer.repeat != Repeat::Once || keyer.paddles == PaddleMode::None) => {
                Self::Interrupt.unfitted(unit)
            }
            Self::Interrupt => {
                paddles().filter(|_| dialect.stop.is_empty()).or_else(|| way_to(Some(&dialect.stop), "stop a message"))
            }
            Self::Squeeze(_) | Self::Tap(_) => paddles()
                .or_else(|| lacks(PaddleMode::AUTOMATIC.contains(&keyer.paddles), "paddles that time their marks")),
            Self::Command(_) => way_to(Some(&dialect.enter), "enter command mode").or_else(paddles),
            Self::Record(Recording { button, .. }) => {
                way_to(dialect.record.get(button), &format!("record message {button}"))
            }
            Self::PutBack(button) => {
                let is_exact = |actions: &&Vec<Action>| {
                    !actions.contains(&Action::Text) || keyer.messages.get(button).is_none_or(|text| is_plain(text))
                };
                way_to(dialect.put_back.get(button).filter(is_exact), &format!("put message {button} back"))
            }
            Self::Loop if keyer.repeat == Repeat::Once => way_to(Some(&dialect.repeat), "loop"),
            Self::Faster | Self::Slower => way_to(Some(&dialect.speed), "change its speed"),
            Self::Play(button) | Self::Start(button) => message(button),
            Self::Speed(speed) => lacks(unit.can_be_set_to(*speed), &format!("described way to be set to {speed}")),
            Self::Measure(duty) => lacks(keyer.currents.limit(*duty).is_some(), "stated current"),
            Self::Knob(_) => lacks(keyer.knob.0.is_some(), "knob"),
            Self::Expect(claims) => {
                let absent: Option<Vec<&str>> = claims.iter().map(|claim| claim.absent_output(keyer)).collect();
                claims.iter().find_map(claim_lacks).or(absent.and_then(|all| Some((*all.first()?).to_owned())))
            }
            _ => None,
        }
    }

    pub fn uses_host_port(&self) -> bool {
        matches!(self, Self::Host(_) | Self::OpenPort | Self::ClosePort)
            || self.claims().iter().any(Claim::is_about_replies)
    }

    pub fn claims(&self) -> &[Claim] {
        if let Self::Expect(claims) = self { claims } else { &[] }
    }

    /// Whether it gives the next `expect`, or itself, some time to judge.
    pub fn adds_to_window(&self) -> bool {
        match self {
            Self::Wait(length) | Self::Hold(Hold { length, .. }) => length.at(Nanos::secs(1)) > Nanos::ZERO,
            Self::Expect(claims) => claims
                .iter()
                .any(|claim| matches!(claim, Claim::Begins(_) | Claim::Keying | Claim::Greeting | Claim::Replies(_))),
            Self::Supply(_) | Self::Forget | Self::Close(_) | Self::Open(_) | Self::Advise(_) => false,
            Self::Loop | Self::Stop | Self::Interrupt | Self::Faster | Self::Slower => false,
            Self::OpenPort | Self::ClosePort | Self::KeysAs(_) => false,
            _ => true,
        }
    }

    /// The least time that the step takes, where that may be long.
    pub fn least_length(&self, unit: Nanos) -> Nanos {
        match self {
            Self::Wait(length) | Self::Hold(Hold { length, .. }) => length.at(unit),
            Self::ListenFor(length) => *length,
            Self::Soak(soak) => soak.length,
            _ => Nanos::ZERO,
        }
    }
}

pub(super) fn speed_fault(speed: Wpm) -> Option<(String, &'static str)> {
    (!Wpm::STATED.contains(&speed.0))
        .then(|| (format!("{speed} is out of range"), "give a speed that a keyer can have"))
}

/// Whether paddles can key a message just as it is stored: they can time neither a carrier nor a pause.
fn is_plain(message: &str) -> bool {
    let items = message::parse(message).unwrap_or_default();
    !items.iter().any(|located| matches!(located.item, Item::Carrier(_) | Item::Pause(_)))
}

fn keyable(text: &str) -> Option<(String, &'static str)> {
    match message::parse(text) {
        Err(fault) => Some((fault.to_string(), morse::Unsendable::FIX)),
        Ok(items) => items.iter().find(|located| matches!(located.item, Item::Carrier(_))).map(|located| {
            (format!("character {}: paddles cannot key a carrier", located.position), "use a `hold` step")
        }),
    }
}
