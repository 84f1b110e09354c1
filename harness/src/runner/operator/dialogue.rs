//! Commands and recordings: keying to the keyer in its dialect, and awaiting its answers.

use keyrig_core::error::{Error, Result};
use keyrig_core::keyer::Commands;
use keyrig_core::line::Line;
use keyrig_core::message::Item;
use keyrig_core::morse::{self, Symbol};
use keyrig_core::units::Nanos;

use super::{Operator, items};
use crate::plan::Recording;
use crate::runner::sequencer::{BUTTON_LEEWAY, button_line};

/// A recording's last letter is over once this many units have passed: a letter gap.
const LAST_LETTER_ENDS: f64 = 3.0;

impl<'a> Operator<'a> {
    /// Plans are checked against the keyer before they run, so only a keyer with commands is asked for them.
    pub(super) fn commands(&self) -> Result<&'a Commands> {
        let lacking = || Error::input("the keyer", "has no command mode", "name the right keyer with --keyer");
        self.dialect.commands.as_ref().ok_or_else(lacking)
    }

    /// Enters command mode, keys each letter, and leaves again.
    pub(super) fn command(&mut self, letters: &str) -> Result<()> {
        let commands = self.commands()?;
        (self.keyed_commands, self.is_fresh) = (true, false);
        self.toggle_command_mode()?;
        let mut digits_due = 0;
        for symbol in morse::parse(letters).unwrap_or_default() {
            let Symbol::Letter(code) = symbol else { continue };
            self.fist().letter(&code, Nanos::ZERO)?;
            self.sequencer.cursor += commands.after_letter.at(self.speed.unit());

            let letter = morse::text_of(&code);
            if digits_due > 0 {
                digits_due -= 1;
                if digits_due == 0 {
                    self.await_answer()?;
                }
            } else if let Some(speed) = commands.speed_after(self.speed, &letter) {
                self.speed = speed;
            } else if letter == commands.done {
                return self.await_answer();
            } else {
                digits_due = commands.digits_after.get(&letter).copied().unwrap_or(0);
                self.await_answer()?;
            }
        }
        self.toggle_command_mode()
    }

    fn toggle_command_mode(&mut self) -> Result<()> {
        self.press(self.commands()?.toggle(&self.sequencer.info.worked))?;
        self.await_answer()
    }

    /// Opens the recording with a long press, keys the text, and closes it with a short one.
    pub(super) fn record(&mut self, recording: &Recording) -> Result<()> {
        let button = [button_line(recording.button)];
        self.sequencer.hold(&button, self.commands()?.record_press, BUTTON_LEEWAY)?;
        self.await_answer()?;

        let items = items(&recording.text);
        self.fist().key(&items, false)?;
        if !matches!(items.last(), None | Some(Item::Pause(_))) {
            self.sequencer.cursor += self.speed.unit() * LAST_LETTER_ENDS;
        }

        self.press(&button)?;
        self.await_answer()
    }

    /// Keys the commands that put the remembered settings back as described.
    pub fn restore_settings(&mut self) -> Result<()> {
        self.command(&self.commands()?.restore)
    }

    /// Listens for the end of an answer, or allows for the longest where the bench cannot hear it.
    fn await_answer(&mut self) -> Result<()> {
        let answers = self.commands()?.answers;
        self.sequencer.cursor += answers.start_within;
        let is_watched = |line| self.sequencer.info.watched.contains(&line);
        if is_watched(Line::SignalLed) || is_watched(Line::Sidetone) && self.keyer.sidetone.0 > 0.0 {
            return self.sequencer.listen(answers.end_after, answers.longest);
        }
        self.sequencer.cursor += answers.longest;
        Ok(())
    }
}
