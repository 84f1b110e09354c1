//! The steps of a test, and what each asks of the keyer.

use keyrig_core::judge::{Claim, Script};
use keyrig_core::keyer::{Keyer, Repeat};
use keyrig_core::kind::PaddleMode;
use keyrig_core::line::Line;
use keyrig_core::message::{self, Item};
use keyrig_core::morse;
use keyrig_core::units::{Nanos, Percent, Span, Volts, Wpm};
use serde::Deserialize;

use super::Soak;

const SHORTEST_CHAINED: Nanos = Nanos::millis(700);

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
    /// Stops a keyer that sends from power-up, with a paddle.
    Stop,
    /// Judges what has happened since the last `expect` or `forget`.
    Expect(Vec<Claim>),
    Soak(Soak),
}

#[derive(Debug, Deserialize)]
pub struct Hold {
    pub contacts: Vec<Line>,
    #[serde(rename = "for")]
    pub length: Span,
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
        let buttons = |buttons: &[u8], last| {
            buttons.iter().find(|button| !(1..=last).contains(*button)).map(|button| {
                (format!("there is no button {button} for this"), "buttons are 1 to 5, and 1 and 2 record")
            })
        };
        let plain_text = |text: &str| morse::parse(text).err().map(|fault| (fault.to_string(), morse::Unsendable::FIX));
        match self {
            Self::Close(lines) | Self::Open(lines) | Self::Hold(Hold { contacts: lines, .. }) => contacts(lines),
            Self::Press(line) => contacts(&[*line]),
            Self::Squeeze(Squeeze { first: line, .. }) | Self::Tap(Tap { during: line, .. }) => paddle(*line),
            Self::Send(text) | Self::Enter(text) => keyable(text),
            Self::Command(text) => plain_text(text),
            Self::Record(recording) => buttons(&[recording.button], 2).or_else(|| keyable(&recording.text)),
            Self::Play(button) | Self::Start(button) => buttons(&[*button], 5),
            Self::Speed(speed) => speed_fault(*speed),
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
                Claim::Messages(buttons) if buttons.is_empty() => {
                    Some(("`messages` names none".into(), "list their buttons"))
                }
                _ => buttons(claim.buttons(), 5),
            }),
            _ => None,
        }
    }

    /// What the keyer lacks for this step, if anything. Claims about a tone that it lacks just drop out.
    pub fn unfitted(&self, unit: &Keyer) -> Option<String> {
        let keyer = &unit.description;
        let lacks = |has: bool, what: &str| (!has).then(|| what.to_owned());
        let message = |button: &u8| lacks(keyer.messages.contains_key(button), &format!("message {button}"));
        let paddles = || lacks(keyer.paddles != PaddleMode::None, "paddles");
        let automatic = || lacks(PaddleMode::AUTOMATIC.contains(&keyer.paddles), "paddles that time their marks");
        let commands = || lacks(unit.dialect.commands.is_some(), "command mode").or_else(paddles);
        match self {
            Self::Close(lines) | Self::Hold(Hold { contacts: lines, .. })
                if lines.iter().any(|line| matches!(line, Line::Dit | Line::Dah)) =>
            {
                paddles()
            }
            Self::Press(Line::Dit | Line::Dah) | Self::Send(_) | Self::Enter(_) => paddles(),
            Self::Stop if keyer.autostart => paddles(),
            Self::Squeeze(_) | Self::Tap(_) => automatic(),
            Self::Command(_) | Self::Record(_) => commands(),
            Self::Loop if keyer.repeat == Repeat::Once => commands(),
            Self::Play(button) | Self::Start(button) => message(button),
            Self::Speed(speed) => lacks(unit.can_be_set_to(*speed), &format!("way to be set to {speed}")),
            Self::Knob(_) => lacks(keyer.knob.0.is_some(), "knob"),
            Self::Expect(claims) => claims.iter().find_map(|claim| match claim {
                Claim::Wait => lacks(keyer.wait().is_some(), "wait between calls"),
                Claim::Messages(_) if keyer.repeat != Repeat::Once => Some("way to play messages once".to_owned()),
                Claim::Messages(buttons) if buttons.iter().all(|button| message(button).is_none()) => lacks(
                    Script::of(keyer, &buttons[..1], keyer.wpm).length() >= SHORTEST_CHAINED,
                    "first message that is long enough to ask for another during it",
                ),
                _ => claim.buttons().iter().find_map(message),
            }),
            _ => None,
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
    (!(5.0..=60.0).contains(&speed.0)).then(|| (format!("{speed} is out of range"), "give 5 to 60 WPM"))
}

fn keyable(text: &str) -> Option<(String, &'static str)> {
    match message::parse(text) {
        Err(fault) => Some((fault.to_string(), morse::Unsendable::FIX)),
        Ok(items) => items.iter().find(|located| matches!(located.item, Item::Carrier(_))).map(|located| {
            (format!("character {}: paddles cannot key a carrier", located.position), "use a `hold` step")
        }),
    }
}
