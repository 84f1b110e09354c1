//! A good keyer never fails, and a spoiled trace never passes.

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::*;
use crate::measure::ChannelChoice;
use crate::trace::Interval;

const WORDS: &str = "([A-Z0-9/?]{1,6} ){1,4}[A-Z0-9]{1,6}|([ETIMANS]{1,4} ){0,2}[ETIMANS]{2,4}";

fn config() -> ProptestConfig {
    let cases = std::env::var("PROPTEST_CASES").map_or(300, |given| given.parse().unwrap());
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1677), failure_persistence: None, ..ProptestConfig::default() }
}

fn hookups() -> impl Strategy<Value = Hookup> {
    let speeds = prop_oneof![9 => 5.0..=60.0_f64, 1 => 0.02..=1.2_f64];
    (speeds, any::<(bool, bool, Option<bool>)>()).prop_map(|(wpm, (active_high, named, ptt))| Hookup {
        wpm,
        active_high,
        named,
        ptt,
    })
}

/// Up to 1 % either way on each element, as from a keyer that is well inside its limits.
fn jittered(sent: Sent, seed: u64) -> Sent {
    let mut random = fastrand::Rng::with_seed(seed);
    sent.with(|_, units| units * (0.99 + 0.02 * random.f64()))
}

/// The part of a trace between two shares of its length. `triggered` moves its start on to an edge.
fn window(trace: &Trace, shares: (f64, f64), triggered: bool) -> Trace {
    let [start, end] = [shares.0.min(shares.1), shares.0.max(shares.1)].map(|share| trace.end * share);
    let edge = trace.channels[0].edges.iter().find(|&&edge| triggered && (start..end).contains(&edge));
    trace.window(Interval { start: edge.map_or(start, |&edge| edge + Nanos(1)), end })
}

/// In a glimpse of unnamed channels, PTT may look like Morse too. The user is then asked for `--key`.
fn has_one_key_line(trace: &Trace) -> bool {
    ChannelChoice::default().choose(trace, "test").is_ok()
}

/// A key line that never moves does fail, once that outlasts a word gap or a text is expected.
fn key_moves(trace: &Trace) -> bool {
    !trace.channels[0].edges.is_empty()
}

/// A trace that passes against its text, so that only what a test does to it can stop that.
fn good_trace(text: &str, hookup: Hookup) -> Trace {
    let trace = Sent::text(text).trace(hookup);
    let found = analyse(&trace, Some(text));
    assert_eq!(found.verdict, Outcome::Pass, "{found}");
    trace
}

/// How many seconds of the key line are neither judged nor listed.
fn unaccounted(trace: &Trace) -> f64 {
    let (judgement, summary) = Analysis::default().judge(trace, &Profile::default(), "test").unwrap();
    let listed = summary.not_judged.iter().filter(|listed| listed.channel == summary.channels.key);
    let judged = judgement.evidence.stretches.iter().map(|it| [it.start_s, it.start_s + it.ms / 1e3]);
    let mut spans: Vec<[f64; 2]> = listed.flat_map(|listed| listed.spans_s.clone()).chain(judged).collect();
    spans.push([trace.end.as_secs(); 2]);
    spans.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let (mut reached, mut missed) = (trace.start.as_secs(), 0.0);
    for [start, end] in spans {
        missed += (start - reached).max(0.0);
        reached = reached.max(end);
    }
    missed
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_good_keyer_passes_against_its_text(text in WORDS, hookup in hookups(), seed: u64) {
        let found = analyse(&jittered(Sent::text(&text), seed).trace(hookup), Some(&text));
        prop_assert_eq!(found.verdict, Outcome::Pass, "{}", found);
    }

    #[test]
    fn no_window_of_a_good_keyer_fails(
        text in WORDS, hookup in hookups(), seed: u64, shares in (0.0..1.0_f64, 0.0..1.0_f64), triggered: bool,
    ) {
        let whole = jittered(Sent::text(&text), seed).trace(hookup);
        let part = window(&whole, shares, triggered);
        // Nothing tells QRSS from a dead keyer until a whole mark or gap is seen.
        prop_assume!(has_one_key_line(&part) && key_moves(&part) && (hookup.wpm > 1.2 || part.channels[0].edges.len() > 1));
        for expected in [None, Some(text.as_str())] {
            let found = analyse(&part, expected);
            prop_assert_ne!(found.verdict, Outcome::Fail, "{}", found);
            let is_upside_down = found.summary.channels.active_low.contains(&whole.channels[0].name) == hookup.active_high;
            prop_assert!(!(is_upside_down && found.verdict == Outcome::Pass), "{}", found);
        }
        prop_assert!(unaccounted(&part) < 1e-6);
    }

    #[test]
    fn a_window_of_a_good_keyer_passes_if_it_holds_a_whole_callsign(
        (before, call, after) in ("[A-Z]{2,5}", "[A-Z][1-4][A-Z]{3}", "[A-Z]{2,5}"),
        hookup in hookups(), seed: u64, shares in (0.0..1.0_f64, 0.0..1.0_f64),
    ) {
        let sent = jittered(Sent::text(&format!("{before} {call} {after}")), seed);
        let whole = sent.trace(Hookup { ptt: hookup.ptt.and(Some(hookup.active_high)), ..hookup });
        let edges = &whole.channels[0].edges;
        let within = |first: usize, last: usize, share: f64| edges[first] + (edges[last] - edges[first]) * share;
        let start = within(0, sent.nth(Kind::WordGap, 0), shares.0);
        let end = within(sent.nth(Kind::WordGap, 1) + 1, edges.len() - 1, shares.1);
        let found = analyse(&whole.window(Interval { start, end }), None);
        prop_assert!(found.verdict == Outcome::Pass && found.summary.text.contains(&call), "{}", found);
    }

    #[test]
    fn no_window_of_a_good_beacon_fails(
        text in "DE [A-Z][0-9][A-Z]{2,3}( [A-R]{2}[0-9]{2})?",
        (hookup, wpm) in (hookups(), 6.0..=40.0_f64),
        (carrier_s, gap, wait_s) in (3.0..30.0_f64, prop_oneof![Just(3.0), Just(7.0), 13.0..40.0_f64], 9.0..50.0_f64),
        shares in (0.0..1.0_f64, 0.0..1.0_f64),
        triggered: bool,
    ) {
        // A PTT that holds through pauses may never move, and is then taken to be wired like the key.
        let hookup = Hookup { wpm, ptt: hookup.ptt.and(Some(hookup.active_high)), ..hookup };
        let units = |seconds: f64| seconds / hookup.unit().as_secs();
        let call = Sent::text(&text).then(gap, Sent(vec![(Kind::Carrier, units(carrier_s))]));
        let whole = call.clone().then(units(wait_s), call).trace(hookup);
        let found = analyse(&whole, Some(&format!("{text} {text}")));
        prop_assert_eq!(found.verdict, Outcome::Pass, "{}", found);

        let part = window(&whole, shares, triggered);
        prop_assume!(has_one_key_line(&part) && key_moves(&part));
        let found = analyse(&part, None);
        prop_assert_ne!(found.verdict, Outcome::Fail, "{}", found);
        prop_assert!(unaccounted(&part) < 1e-6);
    }

    #[test]
    fn a_moved_edge_never_passes(text in WORDS, hookup in hookups(), edge: Index, share in 0.0..1.0_f64, later: bool) {
        let text = format!("DE {text}");
        let mut trace = good_trace(&text, hookup);
        let (start, end, edges) = (trace.start, trace.end, &mut trace.channels[0].edges);
        let index = edge.index(edges.len());
        // The mark that the edge belongs to goes 6 % or more out, up to the next edge.
        let least = (edges[index | 1] - edges[index & !1]) * 0.06;
        let neighbour = if later { edges.get(index + 1).unwrap_or(&end) } else { edges[..index].last().unwrap_or(&start) };
        let by = least + ((*neighbour - edges[index]).abs() - least) * share.powi(3);
        edges[index] = if later { edges[index] + by } else { edges[index] - by };
        let found = analyse(&trace, Some(&text));
        prop_assert_ne!(found.verdict, Outcome::Pass, "{}", found);
    }

    #[test]
    fn an_added_or_a_lost_edge_or_pulse_never_passes(
        text in WORDS, hookup in hookups(), edge: Index, share in 0.01..0.99_f64, add: bool, count in 1..=2_usize,
    ) {
        let text = format!("DE {text}");
        let mut trace = good_trace(&text, hookup);
        let (moment, edges) = (trace.end * share, &mut trace.channels[0].edges);
        if add {
            edges.extend([moment, moment + hookup.unit() * 0.5].into_iter().take(count));
            edges.sort_unstable();
        } else {
            let index = edge.index(edges.len() - 1);
            edges.drain(index..index + count);
        }
        let found = analyse(&trace, Some(&text));
        prop_assert_ne!(found.verdict, Outcome::Pass, "{}", found);
    }

    #[test]
    fn an_added_or_a_lost_edge_of_ptt_never_passes(
        text in WORDS, hookup in hookups(), ptt_high: bool, edge in 0..3_usize, share in 0.01..0.99_f64,
    ) {
        let text = format!("DE {text}");
        let mut trace = good_trace(&text, Hookup { named: true, ptt: Some(ptt_high), ..hookup });
        let (moment, edges) = (trace.end * share, &mut trace.channels[1].edges);
        if edge < edges.len() {
            edges.remove(edge);
        } else {
            edges.insert(edges.partition_point(|&edge| edge < moment), moment);
        }
        let found = analyse(&trace, Some(&text));
        prop_assert_ne!(found.verdict, Outcome::Pass, "{}", found);
    }

    #[test]
    fn a_stuck_line_never_passes(text in WORDS, hookup in hookups(), line: Index, share in 0.0..0.9_f64, stuck_on: bool) {
        let text = format!("DE {text}");
        let mut trace = good_trace(&text, Hookup { named: true, ..hookup });
        let last_mark = trace.channels[0].edges[trace.channels[0].edges.len() - 2];
        let (moment, line) = (last_mark * share, line.index(trace.channels.len()));
        let channel = &mut trace.channels[line];
        channel.edges.retain(|&edge| edge < moment);
        channel.set(moment, channel.initial ^ stuck_on);
        let found = analyse(&trace, Some(&text));
        prop_assert_ne!(found.verdict, Outcome::Pass, "{}", found);
    }
}
