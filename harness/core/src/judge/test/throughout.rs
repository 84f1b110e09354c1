//! What holds for the whole of a test's capture, whatever its plan claims or forgets.

use super::expectations::Expectations;
use crate::judge::checks::ptt;
use crate::judge::findings::Findings;
use crate::line::Line;
use crate::measure::Pulses;
use crate::record::{CheckKind, Unjudged};
use crate::trace::{Interval, Trace};
use crate::units::Nanos;

/// A contact lands within this time of being told to, even on a busy computer.
const CONTACT_LANDS: Nanos = Nanos::millis(200);

/// Checks that key and PTT go together wherever the keyer had power. Lists the marks that lie in none
/// of the judged `windows`.
pub fn judge(test: &Expectations, trace: &Trace, windows: &[Interval], findings: &mut Findings) {
    let (mut unclaimed, mut empty, mut ptt_came_on) = (Vec::new(), Vec::new(), false);
    for &window in &test.powered {
        let trace = trace.window(window);
        let key = Pulses::on(&trace, Line::Key).unwrap_or_default();
        unclaimed.extend(outside(&key, windows));
        let Some(ptt) = &Pulses::on(&trace, Line::Ptt).filter(|_| test.keyer.ptt) else { continue };

        let is_news = !findings.failures().any(|check| check.kind == CheckKind::KeyWithoutPtt);
        findings.checks.extend(Some(ptt::cover(&trace, &key, ptt)).filter(|cover| is_news && cover.failed()));
        ptt_came_on |= !ptt.whole().is_empty();
        empty.extend(ptt::unkeyed(&key, ptt).filter(|&on| !was_stopped_in_its_lead(on, test)));
    }
    findings.checks.extend(ptt_came_on.then(|| ptt::keyed(empty)));
    if !unclaimed.is_empty() {
        let (channel, reason) =
            (Line::Key.channel_name().to_owned(), "marks that no claim of the test is about".to_owned());
        findings.evidence.not_judged.push(Unjudged { channel, reason, spans_s: unclaimed });
    }
}

/// A message that is stopped before its first mark has rightly had PTT for nothing.
fn was_stopped_in_its_lead(on: Interval, test: &Expectations) -> bool {
    let lead = test.keyer.ptt_lead;
    lead > Nanos::ZERO && test.touches.iter().any(|touch| (on.start - CONTACT_LANDS..on.start + lead).contains(touch))
}

fn outside(key: &Pulses, windows: &[Interval]) -> Vec<[f64; 2]> {
    let is_judged = |mark: &Interval| windows.iter().any(|window| window.start <= mark.start && mark.end <= window.end);
    let runs = key.active.chunk_by(|a, b| is_judged(a) == is_judged(b)).filter(|run| !is_judged(&run[0]));
    runs.map(|run| [run[0].start.as_secs(), run[run.len() - 1].end.as_secs()]).collect()
}
