//! Commands and recordings: following a keyer's dialect, and keying nothing that might go on the air.

use keyrig_core::error::Result;
use keyrig_core::judge::Halt;
use keyrig_core::keyer::Action;
use keyrig_core::line::Line;
use keyrig_core::measure::{Pulses, hears};
use keyrig_core::message::Item;
use keyrig_core::morse::{self, Symbol};
use keyrig_core::units::{Nanos, Wpm};

use super::{Operator, items};
use crate::runner::fist::Fist;

/// A recording's last letter is over once this many units have passed: a letter gap.
const LAST_LETTER_ENDS: f64 = 3.0;

/// What a dialogue's `text` and `taps` stand for.
#[derive(Default)]
pub(super) struct Blanks<'a> {
    pub text: &'a str,
    pub speed: Option<Wpm>,
}

impl<'a> Operator<'a> {
    /// A dialogue that changes the keyer.
    pub(super) fn converse(&mut self, actions: &[Action], blanks: &Blanks) -> Result<()> {
        self.is_fresh = false;
        self.asked_at = self.sequencer.cursor;
        self.follow(actions, blanks)
    }

    /// Carries out actions, until one shows that the keyer is not where its dialect says.
    pub(super) fn follow(&mut self, actions: &[Action], blanks: &Blanks) -> Result<()> {
        let dialect = self.dialect;
        for action in actions {
            if self.halt.is_some() {
                break;
            }
            let began = self.sequencer.cursor;
            let contacts = dialect.contacts_for(action.contacts(), &self.sequencer.info.worked);
            match action {
                Action::Press(_) => self.press(&contacts)?,
                Action::Hold(hold) => {
                    self.sequencer.hold(&contacts, hold.length.at(self.speed.unit()), self.leeway(&contacts))?
                }
                Action::Wait(length) => self.sequencer.cursor += length.at(self.speed.unit()),
                Action::Listen => self.await_answer()?,
                Action::Hear(sound) => {
                    self.await_answer()?;
                    let seen = self.sequencer.seen_since(self.asked_at)?;
                    self.halt = (!hears(&seen, &self.keyer, sound)).then(|| Halt::Unheard(sound.clone()));
                }
                Action::Key(letters) => letters_of(letters).iter().try_for_each(|code| self.key_command(code))?,
                Action::Text => self.key_recording(blanks.text)?,
                Action::Taps => self.tap_to(blanks.speed.unwrap_or(self.speed))?,
                Action::Enter => self.follow(&dialect.enter, blanks)?,
                Action::Leave => self.follow(&dialect.leave, blanks)?,
            }
            // An answer is what sounds once the contacts have done their asking, a long press aside.
            match action {
                Action::Press(_) | Action::Hold(_) => self.asked_at = began,
                Action::Key(_) | Action::Text => self.asked_at = self.sequencer.cursor - self.last_gap(),
                _ => {}
            }
            if matches!(action, Action::Text) {
                self.halt_if_keyed_since(began)?;
            }
        }
        Ok(())
    }

    /// From a command letter's last mark to the cursor, less a unit for a late relay.
    fn last_gap(&self) -> Nanos {
        self.dialect.after_letter.at(self.command_unit()) - self.command_unit()
    }

    fn command_unit(&self) -> Nanos {
        self.dialect.command_wpm.unwrap_or(self.speed).unit()
    }

    fn command_fist(&mut self) -> Fist<'_, 'a> {
        Fist { speed: self.dialect.command_wpm.unwrap_or(self.speed), ..self.fist() }
    }

    /// A plan's own commands. Any of them may key the transmitter on purpose, as tuning does.
    pub(super) fn command(&mut self, letters: &str) -> Result<()> {
        let dialect = self.dialect;
        self.converse(&[Action::Enter], &Blanks::default())?;
        if self.halt.is_some() {
            return Ok(());
        }
        let mut digits_due = 0;
        for code in letters_of(letters) {
            self.key_letter(&code)?;
            let letter = morse::text_of(&code);
            let as_step = [Action::Key(letter.clone())];
            if digits_due > 0 {
                digits_due -= 1;
                if digits_due == 0 {
                    self.await_answer()?;
                }
            } else if dialect.faster == as_step || dialect.slower == as_step {
                self.speed = dialect.next_speed(self.speed, dialect.faster == as_step);
            } else if dialect.done.as_ref() == Some(&letter) {
                return self.await_answer();
            } else {
                digits_due = dialect.digits_after.get(&letter).copied().unwrap_or(0);
                self.await_answer()?;
            }
        }
        self.follow(&dialect.leave, &Blanks::default())?;
        // A command of the plan's own may have left command mode already, as tuning does.
        self.halt.take_if(|_| !letters.is_empty());
        Ok(())
    }

    /// Puts back what a stray command may have stored. False if the dialect has no way to.
    pub fn restore_settings(&mut self) -> Result<bool> {
        self.converse(&self.dialect.restore, &Blanks::default())?;
        Ok(!self.dialect.restore.is_empty() && self.halt.is_none())
    }

    fn tap_to(&mut self, speed: Wpm) -> Result<()> {
        let (dialect, faster) = (self.dialect, speed > self.speed);
        for _ in 0..dialect.taps_between(self.speed, speed).unwrap_or(1) {
            let began = self.sequencer.cursor;
            self.follow(if faster { &dialect.faster } else { &dialect.slower }, &Blanks::default())?;
            self.halt_if_keyed_since(began)?;
            self.speed = dialect.next_speed(self.speed, faster);
        }
        Ok(())
    }

    fn key_letter(&mut self, code: &str) -> Result<()> {
        self.keyed_commands = true;
        self.command_fist().letter(code, Nanos::ZERO)?;
        self.sequencer.cursor += self.dialect.after_letter.at(self.command_unit());
        Ok(())
    }

    fn key_command(&mut self, code: &str) -> Result<()> {
        let began = self.sequencer.cursor;
        if self.halt.is_none() {
            self.key_letter(code)?;
            self.halt_if_keyed_since(began)?;
        }
        Ok(())
    }

    fn key_recording(&mut self, text: &str) -> Result<()> {
        let items = items(text);
        self.command_fist().key(&items, false)?;
        if !matches!(items.last(), None | Some(Item::Pause(_))) {
            self.sequencer.cursor += self.command_unit() * LAST_LETTER_ENDS;
        }
        Ok(())
    }

    fn halt_if_keyed_since(&mut self, moment: Nanos) -> Result<()> {
        let seen = self.sequencer.seen_since(moment)?;
        let key = seen.channel(Line::Key.channel_name()).map(|key| Pulses::of(&seen, key, true));
        if key.is_some_and(|key| key.active.iter().any(|mark| mark.length() > self.speed.unit() * 0.25)) {
            self.halt = Some(Halt::OnTheAir);
        }
        Ok(())
    }

    fn await_answer(&mut self) -> Result<()> {
        let answers = self.dialect.answers;
        self.sequencer.cursor += answers.start_within;
        self.sequencer.listen(answers.end_after, answers.longest)
    }
}

/// The dialect and the plan were checked as they were loaded.
fn letters_of(text: &str) -> Vec<String> {
    let code = |symbol| if let Symbol::Letter(code) = symbol { Some(code) } else { None };
    morse::parse(text).unwrap_or_default().into_iter().filter_map(code).collect()
}
