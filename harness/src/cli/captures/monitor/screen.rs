//! A panel that is redrawn in a terminal; elsewhere, a line for each word.

use std::io::{self, Write};
use std::path::Path;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use keyrig_core::error::{Error, Result};
use keyrig_core::kind::{Kind, Lengths};

use super::decoder::{Figures, LiveDecoder, Word};

/// How much of the text is kept for the closing line.
const KEPT_TEXT_BYTES: usize = 1 << 16;
/// The needle moves one place for each step from the ideal, up to so many either way.
const NEEDLE_STEP: f64 = 0.02;
const NEEDLE_REACH: usize = 10;

pub struct Screen {
    panel: ProgressBar,
    title: String,
    ideal: Lengths,
    /// In a terminal, the line of text that is being filled. Elsewhere, the text so far.
    text: String,
}

impl Screen {
    pub fn new(source: String, simulated: bool, ideal: Lengths) -> Result<Self> {
        let panel = ProgressBar::with_draw_target(None, ProgressDrawTarget::stdout());
        panel.set_style(ProgressStyle::with_template("{msg}").expect("the template is fixed"));
        let title = if simulated { format!("SIMULATED  {source}") } else { source };
        let screen = Self { panel, title, ideal, text: String::new() };
        if !screen.is_live() {
            print(&screen.title)?;
        }
        Ok(screen)
    }

    pub fn is_live(&self) -> bool {
        !self.panel.is_hidden()
    }

    /// Fails with [`Error::Interrupted`] once nobody is reading.
    pub fn show(&mut self, words: Vec<Word>, decoder: &LiveDecoder) -> Result<()> {
        let columns = if self.is_live() { console::Term::stdout().size().1.into() } else { KEPT_TEXT_BYTES };
        for word in words {
            if !self.is_live() {
                print(&line_of(&word))?;
            }
            if self.text.len() + word.text.len() >= columns {
                self.panel.println(std::mem::take(&mut self.text));
            }
            self.text += &word.text;
            self.text.push(' ');
        }
        if self.is_live() {
            self.panel.set_message(self.draw(decoder));
        }
        Ok(())
    }

    pub fn finish(&mut self, decoder: &mut LiveDecoder) -> Result<()> {
        if self.is_live() {
            // The panel stays as it is. The echo of Ctrl-C has moved the cursor, so a redraw would miss.
            self.panel.set_draw_target(ProgressDrawTarget::hidden());
            return print("");
        }
        decoder.finish();
        self.show(decoder.take_words(), decoder)?;
        print(&format!("text: {}\nglitches: {}", self.text.trim_end(), decoder.glitches))
    }

    fn draw(&self, decoder: &LiveDecoder) -> String {
        let Figures { speed, millis, dits, weight } = decoder.figures;
        let key = if decoder.is_key_down() { "key DOWN" } else { "key up" };
        let mut lines = vec![
            format!("{}{}\n", self.text, console::style(&decoder.pending).bold()),
            self.title.clone(),
            format!("{:.0} s   glitches {}   {key}\n", (decoder.now() - decoder.start()).as_secs(), decoder.glitches),
            format!(
                "speed {} WPM    ratio {}    weight {} %\n",
                figure(speed.map(|speed| speed.0), 1),
                figure(dits.dah, 2),
                figure(weight.map(|weight| weight.0), 1)
            ),
            format!("{:11}{:>9}{:>7}{:>7}  -20 %     0     +20 %", "", "ms", "dits", "ideal"),
        ];
        lines.extend(Kind::TIMED.map(|kind| {
            let ideal = self.ideal[kind] / self.ideal.dit;
            let needle = dits[kind].filter(|_| kind != Kind::Dit).map_or_else(String::new, |dits| needle(dits / ideal));
            format!("{kind:11}{:>9}{:>7}{ideal:7.2}  {needle}", figure(millis[kind], 1), figure(dits[kind], 2))
        }));
        lines.join("\n")
    }
}

fn figure(value: Option<f64>, decimals: usize) -> String {
    value.map_or_else(|| "-".to_owned(), |value| format!("{value:.decimals$}"))
}

fn needle(share_of_ideal: f64) -> String {
    let place = (((share_of_ideal - 1.0) / NEEDLE_STEP).round() + NEEDLE_REACH as f64) as usize;
    let sign = |index| match index {
        _ if index == place.min(2 * NEEDLE_REACH) => '#',
        NEEDLE_REACH => '|',
        _ => '.',
    };
    (0..=2 * NEEDLE_REACH).map(sign).collect()
}

fn line_of(word: &Word) -> String {
    let Figures { speed, dits, weight, .. } = word.figures;
    let [element, letter, space] = [dits.element_gap, dits.letter_gap, dits.word_gap].map(|gap| figure(gap, 2));
    format!(
        "{:9.3} s  {:>5} WPM  ratio {:>4}  weight {:>4} %  gaps {element:>4} {letter:>4} {space:>4}  {}",
        word.start.as_secs(),
        figure(speed.map(|speed| speed.0), 1),
        figure(dits.dah, 2),
        figure(weight.map(|weight| weight.0), 1),
        word.text
    )
}

/// Unlike a command that ends by itself, this one has to notice that `head` has gone.
fn print(line: &str) -> Result<()> {
    writeln!(io::stdout(), "{line}").map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Error::Interrupted,
        _ => Error::unwritable(Path::new("standard output"), &error),
    })
}
