//! Whether the contacts moved as the test meant them to. If they did not, the keyer is not to blame.

use keyrig_core::line::Line;
use keyrig_core::measure::{closures, median};
use keyrig_core::trace::Trace;
use keyrig_core::units::Nanos;

/// A contact that has not moved by then is not going to.
const LATEST: Nanos = Nanos::secs(1);
/// The bench's idea of the present may be this far ahead of its capture.
const EARLIEST: Nanos = Nanos::millis(30);
/// Steps leave this much room for a delay that all contacts share.
const COMMON_DELAY: Nanos = Nanos::millis(100);

/// One contact's intended movement.
#[derive(Debug, Clone, Copy)]
pub struct Move {
    pub line: Line,
    pub closed: bool,
    pub due: Nanos,
    /// When the relay board had been told.
    pub sent: Nanos,
    /// How far it may stray from the other contacts' delay before the keyer may read it otherwise.
    pub leeway: Nanos,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Doubt {
    pub why: String,
    /// When the first contact that went wrong was due. Nothing before that is in doubt.
    pub since: Nanos,
    /// Even a pass means nothing then.
    pub never_moved: bool,
}

/// A contact that is not captured is judged by when its command went out.
pub fn doubt(moves: &[Move], trace: &Trace) -> Option<Doubt> {
    let mut delays: Vec<(Move, Nanos, bool)> = Vec::new();
    for line in Line::CONTACTS {
        let moves = moves.iter().filter(|intended| intended.line == line);
        let Some(channel) = trace.channel(line.channel_name()) else {
            delays.extend(moves.map(|&intended| (intended, intended.sent - intended.due, false)));
            continue;
        };
        let edges = closures(trace, channel, true)
            .into_iter()
            .flat_map(|closure| [(closure.closing.start, true), (closure.opening.start, false)]);
        let mut edges = edges.filter(|&(moment, _)| moment > trace.start && moment < trace.end);
        for &intended in moves {
            match edges.find(|&(moment, closed)| closed == intended.closed && moment >= intended.due - EARLIEST) {
                Some((moment, _)) if moment <= intended.sent + LATEST => {
                    delays.push((intended, moment - intended.due, true))
                }
                _ => {
                    let why = format!(
                        "{line} was not seen to move at {:.3}: check its relay and wiring, and that the keyer pulls it up",
                        intended.due
                    );
                    return Some(Doubt { why, since: Nanos::ZERO, never_moved: true });
                }
            }
        }
    }
    let usual = [false, true].map(|seen| {
        let alike = delays.iter().filter(|delay| delay.2 == seen).map(|delay| delay.1.as_secs());
        Nanos::from_secs_f64(median(alike).unwrap_or_default()).min(COMMON_DELAY)
    });
    delays.sort_by_key(|(intended, ..)| intended.due);
    let (intended, delay, _) = delays
        .into_iter()
        .find(|&(intended, delay, seen)| (delay - usual[usize::from(seen)]).abs() > intended.leeway)?;
    let why = format!(
        "{} moved {delay:.0} late at {:.3}, out of step with the other contacts: is the computer busy?",
        intended.line, intended.due
    );
    Some(Doubt { why, since: intended.due.min(intended.due + delay), never_moved: false })
}
