//! What was sent: a configured message, its carriers and pauses, and how much there was of it.

use super::WindowJudge;
use crate::judge::checklist::Checklist;
use crate::judge::scene::text_check;
use crate::judge::{Claim, Count, ptt};
use crate::kind::Kind;
use crate::measure::Elements;
use crate::record::{Check, Limits, Outcome, Subject};
use crate::trace::Interval;
use crate::units::Nanos;

impl WindowJudge<'_> {
    pub(super) fn check_script(&self, checklist: &mut Checklist) {
        let Some((script, recognised)) = &self.script else { return };
        let (sent, due) = (self.scene.reading.text(), script.text());
        let advice =
            format!("it sends `{sent}` for `{due}`: check the callsign and the messages that it was programmed with");
        checklist.add(text_check("text", &sent, &due).about(Subject::Sent).advise(advice));
        let untimed = |elements: &Elements| elements.kinds().iter().filter(|&&kind| kind == Kind::Carrier).count();
        if !recognised {
            if sent == due
                && script.elements().iter().any(|element| matches!(element.kind, Kind::Carrier | Kind::Pause))
            {
                let detail = format!(
                    "{} carriers where {} were due, or a length far out",
                    untimed(&self.scene.reading.elements),
                    untimed(script.elements())
                );
                checklist.add(
                    Check::none_of("carriers_and_pauses", 1, "messages")
                        .detail(detail)
                        .advise("the message's carriers or pauses are not as configured"),
                );
            }
            return;
        }
        // A pause in units has no known length where the speed has none.
        for kind in [Kind::Carrier, Kind::Pause]
            .into_iter()
            .filter(|&kind| kind == Kind::Carrier || self.expectation.speed.is_some())
        {
            for (ideal, found) in
                script.elements().iter().zip(self.scene.reading.elements.iter()).filter(|(ideal, _)| ideal.kind == kind)
            {
                self.check_length(kind.name(), kind.name(), found.span, ideal.span.length(), checklist);
            }
        }
    }

    /// `what` is the thing that has the length, in words.
    fn check_length(&self, name: &str, what: &str, found: Interval, ideal: Nanos, checklist: &mut Checklist) {
        if let Some(check) =
            checklist.worst_of(name, "ms", self.scene.delay_limits(ideal), ptt::in_millis(&self.scene, &[found]))
        {
            checklist.add(Check { detail: None, ..check }.advise(format!("a {what} has the wrong length")));
        }
    }

    pub(super) fn check_longest(&self, claim: &Claim, mark: bool, ideal: Nanos, checklist: &mut Checklist) {
        let spans = self
            .scene
            .reading
            .elements
            .iter()
            .filter(|element| element.kind.is_mark() == mark)
            .map(|element| element.span);
        match spans.max_by_key(|span| span.length()) {
            Some(longest) => {
                self.check_length(claim.name(), if mark { "carrier" } else { "gap" }, longest, ideal, checklist)
            }
            None => checklist.add(Check::missing(
                claim.name(),
                "ms",
                self.scene.delay_limits(ideal),
                Outcome::Fail,
                "there is none",
            )),
        }
    }

    pub(super) fn is_only_carrier(&self) -> bool {
        matches!(&self.script, Some((script, true)) if script.text().is_empty())
    }

    pub(super) fn check_marks(&self, count: Count, checklist: &mut Checklist) {
        let limits = Limits::between(count.min.into(), count.max.into());
        let check = Check::new("marks", self.scene.key.active.len() as f64, "marks", limits, 0.0);
        checklist.add(Check { marginal: false, ..check.advise("the keyer sends more or fewer marks than it should") });
    }

    pub(super) fn check_keying_time(&self, claim: &Claim, most: Nanos, checklist: &mut Checklist) {
        let marks = &self.scene.key.active;
        let length = marks.last().zip(marks.first()).map_or(Nanos::ZERO, |(last, first)| last.end - first.start);
        let uncertainty = self.scene.uncertainty_ms(length) / 1e3;
        let check = Check::new(claim.name(), length.as_secs(), "s", Limits::at_most(most.as_secs()), uncertainty);
        checklist.add(check.advise("the keyer goes on for longer than it should"));
    }
}
