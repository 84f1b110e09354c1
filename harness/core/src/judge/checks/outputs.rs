//! Outputs that should be off, and outputs that should follow another.

use super::silence::stuck_key;
use crate::judge::context::{Judge, none_at};
use crate::line::Line;
use crate::measure::{Pulses, spike_width};
use crate::record::{Check, CheckKind};
use crate::trace::Interval;
use crate::units::Nanos;

/// A second output is switched in the same pass of the firmware as the first.
const TWIN_SLACK: Nanos = Nanos::millis(1);

/// Key and PTT are off throughout.
pub fn silent(judge: &Judge) -> Check {
    shorted_key(judge).unwrap_or_else(|| none_at(CheckKind::Silent, pulses(judge)))
}

/// Key and PTT are off at the end.
pub fn idle(judge: &Judge) -> Check {
    let check = none_at(CheckKind::Idle, pulses(judge).filter(|(pulse, _)| pulse.end >= judge.trace.end));
    let what = check.detail.as_deref().unwrap_or_default();
    let advice = format!("{what} after the keyer should have finished: look for an output that sticks");
    shorted_key(judge).unwrap_or(check.advise(advice))
}

/// A key that is always down, while PTT is not, is no part of any transmission.
fn shorted_key(judge: &Judge) -> Option<Check> {
    (judge.key.is_always_on() && !judge.ptt.as_ref().is_some_and(Pulses::is_always_on)).then(|| stuck_key(judge))
}

fn pulses(judge: &Judge) -> impl Iterator<Item = (Interval, String)> {
    let lines = judge.outputs().zip(["the key is down", "PTT is on"]);
    let on = lines.flat_map(|(line, what)| line.active.iter().map(move |&pulse| (pulse, what.to_owned())));
    on.filter(|(pulse, _)| pulse.length() > spike_width(judge.trace))
}

pub fn twins(judge: &Judge) -> Check {
    let pulses = |line| Pulses::on(judge.trace, line).unwrap_or_default();
    let faults = [(Line::Key, Line::Key2), (Line::Ptt, Line::Ptt2)]
        .map(|(first, second)| unmatched(&pulses(first), &pulses(second).active, TWIN_SLACK, second.channel_name()));
    none_at(CheckKind::SecondOutputs, faults.concat())
}

/// The whole pulses of a line that its copy lacks, and those that only the copy has.
pub fn unmatched(line: &Pulses, copy: &[Interval], slack: Nanos, copy_name: &str) -> Vec<(Interval, String)> {
    let mut copy = copy.to_vec();
    copy.sort_by_key(|pulse| pulse.start);
    let lacks = |pulses: &[Interval], pulse: &Interval| {
        let nearest = pulses.get(pulses.partition_point(|other| other.start < pulse.start - slack));
        nearest.is_none_or(|other| other.start > pulse.start + slack || (other.end - pulse.end).abs() > slack)
    };
    let inside = |pulse: &&Interval| pulse.start > line.span.start + slack && pulse.end < line.span.end - slack;
    let missing = line
        .active
        .iter()
        .filter(inside)
        .filter(|pulse| lacks(&copy, pulse))
        .map(|&pulse| (pulse, format!("{copy_name} lacks this")));
    let extra = copy
        .iter()
        .filter(inside)
        .filter(|pulse| lacks(&line.active, pulse))
        .map(|&pulse| (pulse, format!("only {copy_name} has this")));
    missing.chain(extra).collect()
}
