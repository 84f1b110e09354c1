//! How soon a keyer at rest answers a paddle.

use super::checklist::{Checklist, Sample};
use super::scene::Scene;
use crate::keyer::Description;
use crate::measure::{Closure, Pulses};
use crate::record::{Limits, Subject};
use crate::trace::Interval;
use crate::units::Nanos;

/// A keyer is at rest once nothing has happened for longer than a dah and its gap, with room for its weight.
const REST_UNITS: f64 = 6.0;
/// A press that is not answered by then is the paddle check's to object to.
const UNANSWERED: Nanos = Nanos::millis(50);

/// From the captured contact to PTT on, or to the first mark where PTT is not seen. A keyer may miss every
/// edge of a bouncing contact but the last, so the time is counted from that.
pub fn check(scene: &Scene, keyer: &Description, unit: Nanos, checklist: &mut Checklist) {
    let (Some(most), Some(paddles)) = (keyer.latency, &scene.paddles) else { return };
    let (output, lead) = scene.ptt.as_ref().map_or((&scene.key, keyer.ptt_lead), |ptt| (ptt, Nanos::ZERO));
    let lead_tolerance = lead * scene.profile.delay_tolerance.fraction();

    let is_from_rest = |press: &&Closure| {
        let before = Interval { start: press.closing.start - unit * REST_UNITS - lead, end: press.closing.start };
        let was_worked =
            paddles.iter().flatten().any(|other| other.closing.start < before.end && other.opening.end > before.start);
        before.end > scene.trace.start
            && !was_worked
            && !is_active_in(&scene.key, before)
            && output.at(before.end).is_none_or(|on| on.start >= before.end)
    };
    let sample = |press: &Closure| {
        let answer = output.active.iter().find(|on| on.start >= press.closing.start)?.start;
        let delay = (answer - lead - press.closing.end).max(Nanos::ZERO);
        let span = Interval { start: press.closing.start, end: answer };
        (delay < most + UNANSWERED).then(|| Sample {
            value: delay.as_millis(),
            uncertainty: scene.uncertainty_ms(span.length()),
            span,
        })
    };
    let samples: Vec<Sample> = paddles.iter().flatten().filter(is_from_rest).filter_map(sample).collect();
    // An analyzer too slow to resolve the limit can still show that a keyer is far outside it.
    let limits = Limits::at_most((most + lead_tolerance).max(scene.key.uncertainty * 3.0).as_millis());
    if let Some(check) = checklist.worst_of("latency", "ms", limits, &samples) {
        let advice =
            "the keyer is slow to answer a paddle: look for a debounce that waits, or a capacitor on the input";
        checklist.add(check.about(Subject::Latency).advise(advice));
    }
}

fn is_active_in(line: &Pulses, span: Interval) -> bool {
    line.active.iter().any(|pulse| pulse.start < span.end && pulse.end > span.start)
}
