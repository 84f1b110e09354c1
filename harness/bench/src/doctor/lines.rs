//! Reads the state of the wiring from a capture of the doctor's presses.

use keyrig_core::line::Line;
use keyrig_core::trace::{Channel, Interval, Trace};
use keyrig_core::units::Nanos;

use super::{ContactTiming, Remark};
use crate::file::BenchFile;

/// Shorter than anything that a keyer sends, its sidetone included.
const GLITCH: Nanos = Nanos::micros(100);
/// Half a cycle of the lowest sidetone is shorter, and the shortest dit is longer.
const AUDIO: Nanos = Nanos::millis(3);
/// A keyer takes later bounce for another press.
const WORST_BOUNCE: Nanos = Nanos::millis(5);
/// A paddle that lands later than this can miss a whole dit at 30 WPM.
const SLOW: Nanos = Nanos::millis(40);
/// A bouncing contact makes a few pulses as short as a tone's, and one dit of a tone makes more than this.
const FEWEST_IN_A_TONE: usize = 20;

/// One closing or opening of a relay, from its order until the next.
pub struct Step {
    pub line: Line,
    pub span: Interval,
}

fn channel(trace: &Trace, line: Line) -> Channel {
    trace.channel(line.channel_name()).cloned().unwrap_or_default()
}

fn pulses(channel: &Channel) -> impl Iterator<Item = Nanos> {
    channel.edges.windows(2).map(|pair| pair[1] - pair[0])
}

fn glitches(rest: &Trace, line: Line) -> usize {
    pulses(&channel(rest, line)).filter(|&pulse| pulse <= GLITCH.max(rest.resolution)).count()
}

/// Counts glitches while nothing is touched. A beacon keys by itself, and that is not noise.
pub fn noise(rest: &Trace, lines: &[Line]) -> Vec<Remark> {
    let noisy = lines.iter().filter_map(|&line| {
        let glitches = glitches(rest, line);
        let text = format!("glitches on {line} at rest: {glitches} in {}", rest.span().length());
        let fix = "join the analyzer's ground to the keyer's, shorten the wire, and check its pull-up";
        (glitches > 0).then(|| Remark::problem("noise", text, fix))
    });
    let mut findings: Vec<_> = noisy.collect();
    if findings.is_empty() {
        findings.push(Remark::ok("noise", format!("no glitches in {} at rest", rest.span().length())));
    }
    findings
}

/// A board whose coils have no supply takes every order, and even reports its relays closed.
pub fn dead_board(file: &BenchFile, trace: &Trace, steps: &[Step]) -> Option<Remark> {
    let are_several = steps.iter().any(|step| step.line != steps[0].line);
    let wires = Wires { file, rest: trace, trace };
    let has_moved = |step: &Step| file.worked().keys().any(|&line| wires.follows(line, &[step.span]) > 0);
    let fix =
        "connect the supply for its coils (12 V on a USBRelay8); if the relays do click, join their COM to ground";
    (are_several && !steps.iter().any(has_moved))
        .then(|| Remark::problem("relays", "the board takes its orders, but no contact moves", fix))
}

/// What there is to say of one watched line.
pub fn judge(
    file: &BenchFile,
    line: Line,
    rest: &Trace,
    trace: &Trace,
    steps: &[Step],
) -> (Remark, Option<ContactTiming>) {
    let wires = Wires { file, rest, trace };
    let spans: Vec<_> = steps.iter().filter(|step| step.line == line).map(|step| step.span).collect();
    if spans.is_empty() { (wires.output(line, !steps.is_empty()), None) } else { wires.contact(line, &spans) }
}

struct Wires<'a> {
    file: &'a BenchFile,
    /// The start of `trace`, before anything was touched.
    rest: &'a Trace,
    trace: &'a Trace,
}

impl Wires<'_> {
    fn place(&self, line: Line) -> String {
        format!("channel {}", self.file.wires[&line].channel.as_deref().unwrap_or_default())
    }

    fn swapped(&self, line: Line, other: Line, evidence: &str) -> Remark {
        let text = format!("{evidence}: {line} and {other} look swapped");
        let fix =
            format!("exchange the wires on {} and {}, or those in the bench file", self.place(line), self.place(other));
        Remark::problem(line, text, fix)
    }

    /// In how many of the steps `line` changed its level.
    fn follows(&self, line: Line, spans: &[Interval]) -> usize {
        let channel = channel(self.trace, line);
        spans.iter().filter(|span| channel.level_at(span.start) != channel.level_at(span.end)).count()
    }

    /// Whether `line` moved just once in every step, which a keyer's dits and dahs do not.
    fn mirrors(&self, line: Line, spans: &[Interval]) -> bool {
        let once =
            |span: &Interval| pulses(&channel(&self.trace.window(*span), line)).all(|pulse| pulse < WORST_BOUNCE);
        self.follows(line, spans) == spans.len() && spans.iter().all(once)
    }

    fn contact(&self, line: Line, spans: &[Interval]) -> (Remark, Option<ContactTiming>) {
        let active_at_rest = channel(self.rest, line).last_level();
        let relay = format!("relay {}", self.file.worked()[&line]);
        let place = self.place(line);
        let followed = self.follows(line, spans);
        let impostor = self.file.watched().into_iter().rev().find(|&other| self.mirrors(other, spans));
        let problem = match impostor {
            _ if followed == spans.len() && !active_at_rest => return self.timing(line, &relay, spans),
            _ if followed == spans.len() => Remark::problem(
                line,
                format!("{place} is upside down: it shows closed while {relay} is open"),
                "change `active:` for this wire, or move it from the relay's NC terminal to NO",
            ),
            Some(other) => self.swapped(line, other, &format!("{relay} moves {other}'s {}", self.place(other))),
            None if followed > 0 => Remark::problem(
                line,
                format!("{place} followed {relay} only {followed} times in {}", spans.len()),
                "look for a loose wire, or a relay board that is short of power",
            ),
            None => Remark::problem(
                line,
                format!(
                    "{place} is dead: it stays {} when {relay} moves",
                    if active_at_rest { "closed" } else { "open" }
                ),
                "check that the relay clicks, then the wire from its contact to the analyzer, then the pull-up",
            ),
        };
        (problem, None)
    }

    fn timing(&self, line: Line, relay: &str, spans: &[Interval]) -> (Remark, Option<ContactTiming>) {
        if glitches(self.rest, line) > 0 {
            return (Remark::note(line, format!("{relay} on {}: too noisy to time", self.place(line))), None);
        }
        let motion = |span: &Interval| {
            let edges = channel(&self.trace.window(*span), line).edges;
            Some((*edges.first()? - span.start, *edges.last()? - *edges.first()?))
        };
        let (latencies, bounces): (Vec<_>, Vec<_>) = spans.iter().filter_map(motion).unzip();
        let least = latencies.iter().copied().min().unwrap_or_default();
        let [most, bounce] = [latencies, bounces].map(|times| times.into_iter().max().unwrap_or_default());
        let text = format!(
            "{relay} on {}: latency {:.1} to {:.1} ms, bounce {:.1} ms",
            self.place(line),
            least.as_millis(),
            most.as_millis(),
            bounce.as_millis()
        );
        let finding = if bounce > WORST_BOUNCE {
            Remark::problem(
                line,
                text,
                format!("use another relay: a keyer may take over {WORST_BOUNCE} for a second press"),
            )
        } else if most > SLOW {
            Remark::note(line, format!("{text}; paddle tests may be repeated"))
        } else {
            Remark::ok(line, text)
        };
        let [least_latency_ms, most_latency_ms, bounce_ms] = [least, most, bounce].map(Nanos::as_millis);
        (finding, Some(ContactTiming { line, least_latency_ms, most_latency_ms, bounce_ms }))
    }

    fn is_audio(&self, line: Line) -> bool {
        let channel = channel(self.trace, line);
        let short = pulses(&channel).filter(|pulse| (GLITCH..AUDIO).contains(pulse)).count();
        // The rest are the gaps between its bursts.
        short > FEWEST_IN_A_TONE.max(channel.edges.len() * 3 / 4)
    }

    /// A line that no relay works. `provoked` says whether the keyer was given anything to answer.
    fn output(&self, line: Line, provoked: bool) -> Remark {
        let (own, place) = (channel(self.trace, line), self.place(line));
        let watched = |line| self.file.watched().contains(&line);
        let ptt = channel(self.trace, Line::Ptt);
        let marks = |channel: &Channel| channel.intervals(true, self.trace.span());
        if line != Line::Sidetone && self.is_audio(line) {
            let evidence = format!("{place} carries audio");
            if watched(Line::Sidetone) {
                return self.swapped(line, Line::Sidetone, &evidence);
            }
            return Remark::problem(line, evidence, "move the wire from the sidetone to this output");
        }
        // PTT holds while the key comes and goes.
        let within_key = |on: &Interval| own.level_at(on.start) && own.level_at(on.end - Nanos(1));
        if line == Line::Key
            && !own.initial
            && marks(&ptt).len() > marks(&own).len()
            && marks(&ptt).iter().all(within_key)
        {
            return self.swapped(line, Line::Ptt, &format!("{place} holds while PTT comes and goes"));
        }
        // A beacon sends unasked, and a sidetone may stop at either level.
        let still = |line| channel(self.rest, line).edges.is_empty();
        if own.initial && still(line) && still(Line::Key) && line != Line::Sidetone {
            let fix = "see that the keyer has power; then change `active:`, or look for a short or a missing pull-up";
            return Remark::problem(line, format!("{place} is active at rest"), fix);
        }
        match own.edges.len() {
            0 if line == Line::Pps || line == Line::Key && provoked => Remark::problem(
                line,
                format!("{place} is dead: it never moved"),
                "check the wire and its pull-up, and that its source has power",
            ),
            0 => Remark::note(line, format!("{place} never moved: it is unused so far, or its wire is dead")),
            edges => Remark::ok(line, format!("{place} moves ({edges} edges)")),
        }
    }
}
