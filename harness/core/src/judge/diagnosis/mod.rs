//! Says what is wrong and where to look. One capture gets one cause, whether a test or an analysis judged it.

mod lengths;
mod order;
mod run;

pub use lengths::WrongLengths;
pub use order::causes;
pub use run::diagnose;

use super::context::Judge;
use crate::kind::Kind;
use crate::measure::{Match, Transmission};
use crate::record::{Check, CheckKind};

/// Gives some failures of one observation, in place of their own advice, the cause that they show together.
pub fn explain(judge: &Judge, checks: &mut [Check]) {
    let failure = |test: fn(CheckKind) -> bool| checks.iter().find(|check| check.failed() && test(check.kind));
    // A paddle that goes unanswered leaves a long gap, which is no fault of the spacing.
    let only_spacing = failure(|kind| kind.is_length() && !is_spacing(kind)).is_none();
    let of_paddles = failure(|kind| matches!(kind, CheckKind::PaddleMode | CheckKind::PaddleRules));
    let (cause, explains): (_, fn(CheckKind) -> bool) = if only_spacing && of_paddles.and(failure(is_spacing)).is_some()
    {
        (of_paddles.and_then(|check| check.advice.clone()), is_spacing)
    } else if failure(CheckKind::is_length).is_some() {
        let cause = WrongLengths::of(judge).and_then(|wrong| match &judge.matched {
            Some(Match::Dropped(place, _)) if wrong.are_only_at(*place) => {
                failure(|kind| kind == CheckKind::Text)?.advice.clone()
            }
            _ => Some(wrong.cause()),
        });
        (cause, CheckKind::is_length)
    } else if failure(|kind| kind == CheckKind::PttDrops).is_some() {
        let is_covered = failure(|kind| kind == CheckKind::KeyWithoutPtt).is_none();
        (break_in(judge).filter(|_| is_covered), |kind| kind == CheckKind::PttDrops)
    } else {
        return;
    };
    // By PARIS, gaps of the wrong length make the speed wrong. The clock is not to blame while the unit is right.
    let is_as_stated = |sent: &Transmission| {
        judge
            .profile
            .wpm
            .is_some_and(|wpm| (sent.pace.unit / wpm.unit() - 1.0).abs() <= judge.profile.speed_tolerance.fraction())
    };
    let explains_speed = explains(CheckKind::Dit) && judge.transmissions.iter().all(is_as_stated);
    let explains = |kind| explains(kind) || kind == CheckKind::Speed && explains_speed;
    for check in checks.iter_mut().filter(|check| cause.is_some() && check.failed() && explains(check.kind)) {
        check.advice.clone_from(&cause);
    }
}

fn is_spacing(kind: CheckKind) -> bool {
    matches!(kind, CheckKind::LetterGap | CheckKind::WordGap)
}

/// PTT that drops in every gap of some kind, but covers each mark and disturbs no length, may be meant to drop.
fn break_in(judge: &Judge) -> Option<String> {
    let ptt = judge.ptt.as_ref()?;
    let drops = |kind| judge.reading.of_kind(kind).filter(|gap| !ptt.holds_through(gap.span)).count();
    let shortest = [Kind::ElementGap, Kind::LetterGap, Kind::WordGap].into_iter().find(|&kind| drops(kind) > 0)?;
    let habit = match shortest {
        _ if drops(shortest) < judge.reading.of_kind(shortest).count() => return None,
        Kind::ElementGap => "follows each mark, as in full break-in (QSK)",
        _ => "drops in the longer gaps, as in semi break-in",
    };
    Some(format!("PTT {habit}: if that is meant, give `--profile break-in`; if not, lengthen the tail"))
}
