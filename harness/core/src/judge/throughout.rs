//! What holds for the whole of a test's capture, whatever its plan claims or forgets.

use super::checklist::Checklist;
use super::window::WindowJudge;
use super::{Expectation, Expectations, ptt};
use crate::line::Line;
use crate::measure::Pulses;
use crate::profile::Profile;
use crate::record::{Outcome, Subject, Unjudged};
use crate::trace::{Interval, Trace};
use crate::units::Nanos;

/// A contact lands within this time of being told to, even on a busy computer.
const CONTACT_LANDS: Nanos = Nanos::millis(200);

/// Checks that key and PTT go together wherever the keyer had power. Lists the marks that lie in none
/// of the judged `windows`.
pub fn judge(test: &Expectations, trace: &Trace, profile: &Profile, windows: &[Interval], checklist: &mut Checklist) {
    let (mut unclaimed, mut empty, mut ptt_came_on) = (Vec::new(), Vec::new(), false);
    for &window in &test.powered {
        let (trace, no_claims) = (trace.window(window), Expectation::default());
        let scene = WindowJudge::new(&trace, &no_claims, &test.keyer, profile).scene;
        unclaimed.extend(outside(&scene.key, windows));
        let Some(ptt) = &scene.ptt else { continue };

        // A `ptt` claim may have said so already.
        let mut cover = Checklist::default();
        ptt::check_cover(&scene, ptt, &mut cover);
        let is_bare = |list: &Checklist| {
            list.made().iter().any(|check| check.subject == Subject::KeyWithoutPtt && check.outcome == Outcome::Fail)
        };
        if is_bare(&cover) && !is_bare(checklist) {
            ptt::check_cover(&scene, ptt, checklist);
        }

        let whole = || ptt.active.iter().copied().filter(|&on| ptt.is_whole(on));
        ptt_came_on |= whole().next().is_some();
        let unexplained =
            whole().filter(|&on| ptt::marks_during(&scene.key, on).is_empty() && !was_stopped_in_its_lead(on, test));
        empty.extend(unexplained.map(|on| (on, format!("PTT is on for {:.1} with no keying", on.length()))));
    }
    if ptt_came_on {
        let check = checklist.none_at("ptt_without_keying", "times", &empty).about(Subject::Rest);
        checklist.add(check.advise("PTT comes on with no keying: check the PTT transistor and the firmware"));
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
