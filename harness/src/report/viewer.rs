//! The data that `viewer.js` draws. Times are whole steps from the start of the capture, and each
//! list gives them as differences, which keeps the numbers short.

use keyrig_core::error::Result;
use keyrig_core::kind::{Kind, PerKind};
use keyrig_core::trace::Trace;
use keyrig_core::units::Nanos;
use serde::Serialize;

use super::exhibit::Exhibit;
use super::wording::label;
use super::{page, waveform};

/// Later violations are still marked and can be jumped to, but have no sentence of their own.
const MOST_DETAILS: usize = 1_000;
/// Lengths in units are given in these parts of a unit.
const PARTS_OF_A_UNIT: f64 = 1e3;

#[derive(Serialize)]
struct Data<'a> {
    start_s: f64,
    step_s: f64,
    resolution_s: f64,
    length: i64,
    /// The part that is shown first.
    view: [i64; 2],
    lanes: Vec<Lane<'a>>,
    /// Three numbers for each mark and gap of the first lane: its start, its place in `kinds`, its length.
    stretches: Vec<i64>,
    kinds: [&'static str; 5],
    limits: Option<PerKind<[f64; 2]>>,
    /// Start, length, the check (none for a glitch) and what it saw.
    violations: Vec<(i64, i64, Option<String>, &'a str)>,
}

#[derive(Serialize)]
struct Lane<'a> {
    name: &'a str,
    remark: &'a str,
    initial: bool,
    edges: Vec<i64>,
    /// Start, length and text.
    letters: Vec<(i64, i64, &'a str)>,
}

/// JSON for a `<script>` element, where there is a trace to show.
pub fn data(exhibit: &Exhibit) -> Result<Option<String>> {
    let Some((trace, key)) = exhibit.trace.as_ref().and_then(|trace| Some((trace, trace.channels.first()?))) else {
        return Ok(None);
    };
    let (evidence, step) = (&exhibit.evidence, step(trace));
    let steps = |time: Nanos| (time.clamp(trace.start, trace.end) - trace.start).0.saturating_add(step / 2) / step;
    let steps_at = |seconds: f64| steps(Nanos::from_secs_f64(seconds));
    let in_view = |start_s: f64, end_s: f64| end_s >= trace.start.as_secs() && start_s <= trace.end.as_secs();

    let lanes = trace.channels.iter().zip(&exhibit.remarks).map(|(lane, remark)| {
        let (mut edge, mut start) = (differences(), differences());
        let letters = evidence.letters.iter().filter(|it| it.channel == lane.name && in_view(it.start_s, it.end_s));
        let letters = letters.map(|letter| {
            let (from, to) = (steps_at(letter.start_s), steps_at(letter.end_s));
            (start(from), to - from, letter.text.as_str())
        });
        let edges = lane.edges.iter().map(|&time| edge(steps(time))).collect();
        Lane { name: &lane.name, remark, initial: lane.initial, edges, letters: letters.collect() }
    });
    let mut start = differences();
    let stretches = evidence.stretches.iter().filter(|it| in_view(it.start_s, it.start_s)).filter_map(|stretch| {
        let kind = Kind::TIMED.iter().position(|&kind| kind == stretch.kind)?;
        Some([start(steps_at(stretch.start_s)), kind as i64, (stretch.units * PARTS_OF_A_UNIT).round() as i64])
    });
    let (violations, mut start) = (exhibit.violations(), differences());
    let violations = violations.iter().filter(|it| in_view(it.start_s, it.end_s)).enumerate().map(|(index, it)| {
        let (from, to) = (steps_at(it.start_s), steps_at(it.end_s));
        (start(from), to - from, it.check.map(label), if index < MOST_DETAILS { it.detail } else { "" })
    });
    let view = waveform::close_view(exhibit, trace, key);
    let data = Data {
        start_s: trace.start.as_secs(),
        step_s: Nanos(step).as_secs(),
        resolution_s: trace.resolution.as_secs(),
        length: steps(trace.end).max(1),
        view: [view.start, view.end].map(steps),
        lanes: lanes.collect(),
        stretches: stretches.flatten().collect(),
        kinds: Kind::TIMED.map(Kind::name),
        limits: evidence.limits,
        violations: violations.collect(),
    };
    page::script_data(&data).map(Some)
}

/// The longest power of ten nanoseconds, up to a millisecond, that loses nothing of any edge.
fn step(trace: &Trace) -> i64 {
    let mut step = Nanos::millis(1).0;
    for &edge in trace.channels.iter().flat_map(|lane| &lane.edges) {
        while (edge - trace.start).0 % step != 0 {
            step /= 10;
        }
    }
    step
}

fn differences() -> impl FnMut(i64) -> i64 {
    let mut last = 0;
    move |next| next - std::mem::replace(&mut last, next)
}
