//! Stored units as the text that would make them.

use keyrig_core::kind::Lengths;
use keyrig_core::morse;
use keyrig_core::units::Wpm;

/// The classic keyers part words by 5, 7 or 9 units. Whichever made an image, these are spaces.
const LONGEST_USUAL_WORD_GAP: f64 = 9.0;

/// `padding` is how many units of key up at the end may be mere filling.
pub fn text_of(units: &[bool], padding: usize, lengths: Lengths, speed: Wpm) -> String {
    let runs: Vec<&[bool]> = units.chunk_by(|a, b| a == b).collect();
    let (mut text, mut code) = (String::new(), String::new());
    let end_letter = |text: &mut String, code: &mut String| {
        if !code.is_empty() {
            *text += &morse::text_of(&std::mem::take(code));
        }
    };
    for (index, run) in runs.iter().enumerate() {
        let (down, length) = (run[0], run.len() as f64);
        let (first, last) = (index == 0, index + 1 == runs.len());
        let inside = !first && !last;
        if down && length <= lengths.dah + 1.0 {
            code.push(if length < lengths.dit.midpoint(lengths.dah) { '.' } else { '-' });
        } else if down {
            end_letter(&mut text, &mut code);
            text += &format!("<carrier {} s>", (length * speed.unit().as_secs() * 100.0).round() / 100.0);
        } else if !inside || length != lengths.element_gap {
            end_letter(&mut text, &mut code);
            if inside && length == lengths.letter_gap || last && run.len() <= padding {
                continue;
            }
            let between_words = length > lengths.letter_gap && length <= lengths.word_gap.max(LONGEST_USUAL_WORD_GAP);
            text += &if inside && between_words { " ".to_owned() } else { format!(" <pause {length} units> ") };
        }
    }
    end_letter(&mut text, &mut code);
    text.trim().to_owned()
}
