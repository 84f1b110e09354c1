//! What holds for the whole of a test's capture, whatever its plan claims or forgets.

use super::checklist::Checklist;
use super::{Expectations, ptt};
use crate::line::Line;
use crate::measure::Pulses;
use crate::record::{Outcome, Subject, Unjudged};
use crate::trace::{Interval, Trace};
use crate::units::Nanos;

/// A contact lands within this time of being told to, even on a busy computer.
const CONTACT_LANDS: Nanos = Nanos::millis(200);

/// Checks that key and PTT go together wherever the keyer had power. Lists the marks that lie in none
/// of the judged `windows`.
pub fn judge(test: &Expectations, trace: &Trace, windows: &[Interval], checklist: &mut Checklist) {
    let (mut unclaimed, mut empty, mut ptt_came_on) = (Vec::new(), Vec::new(), false);
    for &window in &test.powered {
        let trace = trace.window(window);
        let pulses = |line: Line| trace.channel(line.channel_name()).map(|line| Pulses::of(&trace, line, true));
        let key = pulses(Line::Key).unwrap_or_default();
        unclaimed.extend(outside(&key, windows));
        let Some(ptt) = &pulses(Line::Ptt).filter(|_| test.keyer.ptt) else { continue };

        // A `ptt` claim may have said so already.
        let mut cover = Checklist::default();
        ptt::check_cover(&trace, &key, ptt, &mut cover);
        let is_bare = |list: &Checklist| {
            list.made().iter().any(|check| check.subject == Subject::KeyWithoutPtt && check.outcome == Outcome::Fail)
        };
        if is_bare(&cover) && !is_bare(checklist) {
            ptt::check_cover(&trace, &key, ptt, checklist);
        }

        ptt_came_on |= !ptt.whole().is_empty();
        empty.extend(ptt::unkeyed(&key, ptt).filter(|&on| !was_stopped_in_its_lead(on, test)));
    }
    if ptt_came_on {
        ptt::check_keyed(&empty, checklist);
    }
    if !unclaimed.is_empty() {
        let (channel, reason) =
            (Line::Key.channel_name().to_owned(), "marks that no claim of the test is about".to_owned());
        checklist.evidence.not_judged.push(Unjudged { channel, reason, spans_s: unclaimed });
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
