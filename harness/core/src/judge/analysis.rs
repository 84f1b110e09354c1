//! Judges a capture of unknown origin.
//!
//! Where the key line may be either way up, both readings are judged, and neither fails the keyer
//! unless the other does too.

use serde::{Deserialize, Serialize};

use super::alignment::Finding;
use super::case::Judged;
use super::{Basis, Judgement, Summary, foreign};
use crate::alphabet::Alphabet;
use crate::error::Result;
use crate::kind::PaddleMode;
use crate::measure::{ChannelChoice, Level};
use crate::profile::Profile;
use crate::text::excerpt;
use crate::trace::Trace;
use crate::units::Wpm;

/// A polarity that is cheaper by less than this, odds of 20 to 1, is not taken on trust. It is less
/// than one carrier costs, so a rest at either end of the capture settles the matter.
const LIKELY: f64 = 3.0;
/// It takes more to fail a keyer that the other way up is good: more than a carrier and an odd text.
const CERTAIN: f64 = 7.0;

/// What the user asked of a capture, beside its profile.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Analysis {
    /// Which channel is which.
    pub channels: ChannelChoice,
    /// The speed that the keyer should have.
    pub wpm: Option<Wpm>,
    /// The paddle mode that it should have.
    pub mode: Option<PaddleMode>,
    /// As [`crate::morse::canonical`] writes it.
    pub text: Option<String>,
    /// The letters in which texts are shown.
    #[serde(default)]
    pub alphabet: Alphabet,
}

impl Analysis {
    /// `source` names the capture in errors.
    pub fn judge(&self, trace: &Trace, profile: &Profile, source: &str) -> Result<(Judgement, Summary)> {
        if let Some(no_morse) = foreign::judge(self, trace, source)? {
            return Ok(no_morse);
        }
        let mut profile = profile.clone();
        profile.wpm = self.wpm.or(profile.wpm);
        profile.paddle_mode = self.mode.or(profile.paddle_mode);
        let wiring = self.channels.choose(trace, source)?;
        let mut judged = Judged::new(self, trace, &profile, &wiring);
        let needed_margin = if judged.fails() { CERTAIN } else { LIKELY };
        if wiring.polarity_margin < needed_margin && !wiring.key.channel.edges.is_empty() {
            let other_way_up = ChannelChoice {
                key: Some(wiring.key.channel.name.clone()),
                key_active: Some(if wiring.key.active_high { Level::Low } else { Level::High }),
                ..self.channels.clone()
            };
            let mut other = other_way_up.choose(trace, source)?;
            other.key.why = wiring.key.why;
            judged = weigh(judged, Judged::new(self, trace, &profile, &other));
        }

        let Judged { mut checklist, mut summary, .. } = judged;
        summary.text = self.alphabet.write(&summary.text);
        summary.diagnosis = checklist.causes();
        let evidence = &mut checklist.evidence;
        // What is not one character is a prosign or a carrier.
        for letter in evidence.letters.iter_mut().filter(|letter| letter.text.chars().count() == 1) {
            letter.text = self.alphabet.write(&letter.text);
        }
        evidence.key_channel.clone_from(&summary.channels.key);
        evidence.active_low.clone_from(&summary.channels.active_low);
        evidence.text.clone_from(&summary.text);
        evidence.not_judged.clone_from(&summary.not_judged);
        let basis = Self { channels: self.channels.by_name(&wiring), ..self.clone() };
        Ok((checklist.conclude(Basis::Analysis(basis)), summary))
    }
}

/// Chooses between the likelier polarity and the other, or leaves the verdict open.
fn weigh(mut likelier: Judged, other: Judged) -> Judged {
    // A few marks fit somewhere in most texts, so a part of the text counts only with sound timing.
    let has_the_text = |judged: &Judged| match judged.text {
        Some(Finding::Same) => true,
        Some(Finding::Part) => !judged.fails(),
        _ => false,
    };
    match (has_the_text(&likelier), has_the_text(&other)) {
        (false, true) => return other,
        (true, false) => return likelier,
        _ => {}
    }
    let is_open = if likelier.fails() {
        !other.fails()
    } else {
        !likelier.summary.text.is_empty() && !likelier.is_borne_out_against(&other)
    };
    if is_open {
        let [first, second] = [&likelier, &other].map(|judged| {
            let (summary, causes) = (&judged.summary, judged.checklist.causes());
            let level = if summary.channels.active_low.contains(&summary.channels.key) { "low" } else { "high" };
            let fault = causes.first().map(|cause| format!(" and fails ({cause})")).unwrap_or_default();
            format!("active {level} it reads `{}`{fault}", excerpt(&summary.text))
        });
        let why =
            format!("the key line may be either way up, so it is ambiguous: {first}; {second}; give --key-active");
        likelier.checklist.withdraw(|_| true);
        likelier.checklist.doubt("polarity", "readings", why);
        likelier.summary.ambiguous = true;
    }
    likelier
}
