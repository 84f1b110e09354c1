//! Each kind of fault is named, at any speed and however the analyzer is hooked up.

use rstest::rstest;

use super::*;
use crate::trace::Interval;
use crate::units::Span;

const TEXTS: [&str; 3] = ["CQ CQ DE N0CALL N0CALL K", "TEST DL1ABC 599 014 TU", "VVV DE G4XYZ/B IO91 QRP"];

/// Every text at slow, usual and fast speeds, either way up, named or not, with and without PTT.
fn variations() -> impl Iterator<Item = (&'static str, Hookup)> {
    let speeds = [8.0, 15.0, 25.0, 40.0].into_iter();
    let bits = speeds.flat_map(|wpm| (0..8).map(move |bits| (wpm, [1, 2, 4].map(|bit| bits & bit > 0))));
    let hookups = bits.map(|(wpm, [active_high, named, ptt])| Hookup {
        wpm,
        active_high,
        named,
        ptt: ptt.then_some(active_high),
    });
    TEXTS.into_iter().cycle().zip(hookups)
}

#[track_caller]
fn assert_fails_for(found: &Analysed, cause: &str, hookup: Hookup) {
    let is_the_one_cause = matches!(&found.summary.diagnosis[..], [only] if only.contains(cause));
    assert!(found.verdict == Outcome::Fail && is_the_one_cause, "no `{cause}` for {hookup:?}: {found}");
}

fn weighted(sent: Sent, added: f64) -> Sent {
    sent.with(|kind, units| if kind.is_mark() { units + added } else { units - added })
}

fn one(mut sent: Sent, kind: Kind, units: f64) -> Sent {
    let index = sent.nth(kind, 3);
    sent.0[index].1 = units;
    sent
}

fn clipped(mut sent: Sent, each_word: bool) -> Sent {
    sent.0[0].1 -= 0.4;
    for index in (1..sent.0.len()).filter(|_| each_word) {
        if sent.0[index].0 == Kind::WordGap {
            sent.0[index].1 += 0.4;
            sent.0[index + 1].1 -= 0.4;
        }
    }
    sent
}

fn word_gaps(sent: Sent, lengths: [f64; 2]) -> Sent {
    let mut by_turns = lengths.into_iter().cycle();
    sent.with(|kind, units| if kind == Kind::WordGap { by_turns.next().unwrap() } else { units })
}

fn faster_word(mut sent: Sent, by: f64) -> Sent {
    let word = sent.nth(Kind::WordGap, 1) + 1..sent.nth(Kind::WordGap, 2);
    sent.0[word].iter_mut().for_each(|element| element.1 /= by);
    sent
}

fn by_hand(sent: Sent, even: &[Kind], dah: f64) -> Sent {
    let mut random = fastrand::Rng::with_seed(7);
    let sent = sent.with(|kind, units| if kind == Kind::Dah { dah } else { units });
    sent.with(|kind, units| if even.contains(&kind) { units } else { units * (0.85 + 0.3 * random.f64()) })
}

fn spaced(sent: Sent, stretch: f64) -> Sent {
    sent.with(|kind, units| if matches!(kind, Kind::LetterGap | Kind::WordGap) { units * stretch } else { units })
}

#[rstest]
#[case(|sent| weighted(sent, -0.75), "light weight")]
#[case(|sent| weighted(sent, -0.2), "light weight")]
#[case(|sent| weighted(sent, 0.5), "heavy weight")]
#[case(|sent| one(sent, Kind::Dah, 3.7), "one mark is")]
#[case(|sent| one(sent, Kind::Dit, 0.7), "one mark is")]
#[case(|sent| one(sent, Kind::ElementGap, 1.4), "one gap is")]
#[case(|sent| clipped(sent, false), "the first mark of the transmission")]
#[case(|sent: Sent| clipped(sent, true), "the first mark of each word")]
#[case(|sent| word_gaps(sent, [13.0; 2]), "word gaps are too long")]
#[case(|sent| word_gaps(sent, [16.0; 2]), "word gaps are too long")]
#[case(|sent| word_gaps(sent, [27.0, 28.0]), "word gaps are too long")]
#[case(|sent| word_gaps(sent, [7.0, 11.0]), "half the word gaps")]
#[case(|sent| word_gaps(sent, [10.0, 7.0]), "half the word gaps")]
#[case(|sent| faster_word(sent, 1.54), "the speed changes")]
#[case(|sent| faster_word(sent, 1.12), "the speed changes")]
#[case(|sent| faster_word(sent, 0.7), "the speed changes")]
#[case(|sent| by_hand(sent, &[Kind::Dit, Kind::ElementGap], 5.5), "like a bug")]
#[case(|sent| by_hand(sent, &[Kind::Dit, Kind::ElementGap], 3.3), "like a bug")]
#[case(|sent| by_hand(sent, &[], 3.0), "by hand")]
#[case(|sent| spaced(sent, 1.5), "Farnsworth")]
#[case(|sent| spaced(sent, 8.9), "Farnsworth")]
fn a_fault_of_timing_is_named_and_the_text_is_read(#[case] spoil: fn(Sent) -> Sent, #[case] cause: &str) {
    for (text, hookup) in variations() {
        for expected in [None, Some(text)] {
            let found = analyse(&spoil(Sent::text(text)).trace(hookup), expected);
            assert_fails_for(&found, cause, hookup);
            assert_eq!(found.summary.text, text, "{hookup:?}");
        }
    }
}

#[rstest]
#[case(Kind::ElementGap, 7.0, "stalls with the key up")]
#[case(Kind::ElementGap, 17.0, "stalls with the key up")]
#[case(Kind::LetterGap, 35.0, "stalls with the key up")]
#[case(Kind::Dah, 33.0, "stalls with the key down")]
#[case(Kind::Dit, 9.0, "stalls with the key down")]
fn against_the_expected_text_a_stall_is_named(#[case] kind: Kind, #[case] units: f64, #[case] cause: &str) {
    for (number, (text, hookup)) in variations().enumerate() {
        let mut sent = Sent::text(text);
        let index = sent.nth(kind, number % 11);
        sent.0[index].1 = units;
        let trace = sent.trace(hookup);
        let when = trace.channels[0].edges[index].as_secs();
        assert_fails_for(&analyse(&trace, Some(text)), &format!("{cause} at {when:.3} s"), hookup);
    }
}

#[test]
fn against_the_expected_text_any_dropped_mark_is_named() {
    for (number, (text, hookup)) in variations().enumerate() {
        let sent = Sent::text(text);
        let (mut trace, index) = (sent.trace(hookup), if number == 31 { sent.0.len() - 1 } else { 2 * number });
        trace.channels[0].edges.drain(index..index + 2);
        let found = analyse(&trace, Some(text));
        assert_fails_for(&found, &format!("{} of letter", sent.0[index].0.with_article()), hookup);
        assert_fails_for(&found, "dropped", hookup);
    }
}

#[rstest]
fn farnsworth_spacing_shows_in_a_single_word(#[values(2.33, 4.0, 8.9)] stretch: f64) {
    for (_, hookup) in variations() {
        let found = analyse(&spaced(Sent::text("N0CALL"), stretch).trace(hookup), Some("N0CALL"));
        assert_fails_for(&found, "Farnsworth", hookup);
        assert_eq!(found.summary.text, "N0CALL");
    }
}

#[test]
fn a_first_mark_is_named_even_where_it_reads_as_another_kind() {
    for (text, hookup) in variations() {
        let mut trace = Sent::text(text).trace(hookup);
        trace.channels[0].edges[0] += hookup.unit() * if text.starts_with('V') { 0.5 } else { 1.6 };
        assert_fails_for(&analyse(&trace, None), "the first mark", hookup);
    }
}

#[test]
fn lengths_just_inside_their_limits_pass() {
    for (text, hookup) in variations() {
        for added in [-0.048, 0.048] {
            let found = analyse(&weighted(Sent::text(text), added).trace(hookup), None);
            assert_eq!(found.verdict, Outcome::Pass, "{found}");
        }
    }
}

#[rstest]
fn a_line_that_stays_on_is_stuck(#[values(0, 1)] line: usize, #[values(70, 600)] seconds: i64) {
    for (text, hookup) in variations().filter(|(_, hookup)| hookup.ptt.is_some() == (line == 1)) {
        let mut trace = Sent::text(text).trace(hookup);
        let edges = &mut trace.channels[line].edges;
        match line {
            0 => edges.push(edges[edges.len() - 1] + hookup.unit() * 3.0),
            _ => edges.truncate(1),
        }
        trace.end += Nanos::secs(seconds);
        assert_fails_for(&analyse(&trace, None), ["the key is stuck", "PTT is stuck"][line], hookup);

        let mut patient = Profile::default();
        (patient.longest_key_down, patient.longest_idle_ptt) = (Some(Nanos::secs(700)), Some(Nanos::secs(700)));
        assert_eq!(analyse_under(&patient, &trace, None).verdict, Outcome::Pass);
    }
}

#[rstest]
fn ptt_with_no_keying_fails(#[values(5.0, 15.0)] from_units: f64, #[values(true, false)] before: bool) {
    for (text, hookup) in variations().filter(|(_, hookup)| hookup.ptt.is_some()) {
        let mut trace = Sent::text(text).trace(hookup);
        let start = if before { hookup.unit() * from_units } else { trace.end - hookup.unit() * from_units };
        trace.channels[1].edges.extend([start, start + Nanos::millis(40)]);
        trace.channels[1].edges.sort_unstable();
        let found = analyse(&trace, None);
        assert_fails_for(&found, "PTT comes on with no keying", hookup);
        assert!(found.objections[0].contains("PTT comes on for 40.0 ms with no keying"), "{found}");
    }
}

/// `offsets` are of the added edges from the start of each mark, in microseconds.
#[rstest]
#[case::bounce(&[5_000, 10_000], "bounces")]
#[case::chatter(&[300, 700, 1_500, 2_000], "bounces")]
#[case::narrow_rf(&[15_000, 15_008, 20_000, 20_008], "RF")]
#[case::wide_rf(&[15_000, 15_060], "RF")]
fn glitches_are_told_apart_by_where_they_fall(#[case] offsets: &[i64], #[case] cause: &str) {
    for (text, hookup) in variations() {
        let mut trace = Sent::text(text).trace(hookup);
        let edges = &mut trace.channels[0].edges;
        let starts: Vec<Nanos> = edges.iter().step_by(2).copied().collect();
        edges.extend(starts.iter().flat_map(|&start| offsets.iter().map(move |&micros| start + Nanos::micros(micros))));
        edges.sort_unstable();
        let found = analyse(&trace, None);
        assert_fails_for(&found, cause, hookup);
        assert_eq!(found.summary.text, text);
    }
}

#[rstest]
#[case(0.1, "full break-in")]
#[case(2.0, "semi break-in")]
#[case(5.0, "semi break-in")]
fn break_in_is_named_and_passes_where_ptt_need_not_hold(#[case] tail_units: f64, #[case] cause: &str) {
    for (text, hookup) in variations().filter(|(_, hookup)| hookup.ptt.is_some()) {
        let mut trace = Sent::text(text).trace(hookup);
        let mut ptt: Vec<Nanos> = Vec::new();
        for mark in trace.channels[0].edges.chunks(2) {
            let on = mark[0] - Nanos::millis(8);
            if ptt.pop_if(|off| *off >= on).is_none() {
                ptt.push(on);
            }
            ptt.push(mark[1] + hookup.unit() * tail_units);
        }
        trace.channels[1].edges = ptt;
        assert_fails_for(&analyse(&trace, None), cause, hookup);

        let mut break_in = Profile::default();
        break_in.ptt_holds = false;
        assert_eq!(analyse_under(&break_in, &trace, Some(text)).verdict, Outcome::Pass);
    }
}

#[test]
fn gaps_that_may_be_pauses_or_word_gaps_are_left_open_until_the_profile_says() {
    let hookup = Hookup { wpm: 20.0, active_high: true, named: true, ptt: None };
    for sent in [word_gaps(Sent::text("N0CALL N0CALL N0CALL"), [16.0; 2]), word_gaps(Sent::text(TEXTS[0]), [7.0, 14.0])]
    {
        let trace = sent.trace(hookup);
        assert_eq!(analyse(&trace, None).verdict, Outcome::Inconclusive);
        for (units, verdict) in [(12.0, Outcome::Pass), (20.0, Outcome::Fail)] {
            let mut profile = Profile::default();
            profile.shortest_pause = Some(Span::Units(units));
            assert_eq!(analyse_under(&profile, &trace, None).verdict, verdict);
        }
    }
}

#[test]
fn rf_with_hundreds_of_edges_in_a_mark_does_not_turn_the_line_upside_down() {
    for (text, hookup) in variations() {
        let mut trace = Sent::text(text).trace(hookup);
        let edges = &mut trace.channels[0].edges;
        let spikes = edges
            .chunks(2)
            .flat_map(|mark| (1..100).map(|step| mark[0] + (mark[1] - mark[0]) * (0.01 * f64::from(step))));
        let spikes: Vec<Nanos> = spikes.flat_map(|start| [start, start + Nanos::micros(8)]).collect();
        edges.extend(spikes);
        edges.sort_unstable();
        let found = analyse(&trace, None);
        assert_fails_for(&found, "RF", hookup);
        assert_eq!(found.summary.text, text);
    }
}

/// As an analyzer that is triggered by the first mark has it.
fn triggered(trace: &Trace) -> Trace {
    trace.window(Interval { start: trace.channels[0].edges[0] + Nanos(1), end: trace.end })
}

#[test]
fn a_cut_mark_that_is_too_long_already_fails() {
    for (_, hookup) in variations() {
        let mut sent = Sent::text(TEXTS[0]);
        sent.0[0].1 = 3.4;
        assert_fails_for(&analyse(&triggered(&sent.trace(hookup)), None), "one mark is", hookup);
    }
}

#[rstest]
fn the_rest_after_one_triggered_word_shows_which_way_up_it_is(#[values("TEST", "SEEN", "CQ")] word: &str) {
    for (_, hookup) in variations() {
        let found = analyse(&triggered(&Sent::text(word).trace(hookup)), None);
        assert_eq!((found.verdict, found.summary.text.as_str()), (Outcome::Pass, word), "{found}");
    }
}

#[test]
fn a_key_that_sticks_at_its_first_mark_fails() {
    for (text, hookup) in variations().filter(|(_, hookup)| hookup.ptt.is_none()) {
        let mut trace = Sent::text(text).trace(hookup);
        trace.channels[0].edges.truncate(1);
        trace.end = Nanos::secs(120);
        let found = analyse(&trace, None);
        assert!(found.verdict == Outcome::Fail && found.summary.diagnosis[0].contains("stuck"), "{found}");
    }
}

#[test]
fn one_long_word_gap_fails_where_ptt_shows_that_the_message_is_whole() {
    for (_, hookup) in variations().filter(|(_, hookup)| hookup.ptt.is_some()) {
        let trace = word_gaps(Sent::text("CQ TEST"), [20.0; 2]).trace(hookup);
        let tight = Interval { start: hookup.unit() * (REST - 4.0), end: trace.end - hookup.unit() * (REST - 4.0) };
        assert_fails_for(&analyse(&trace.window(tight), None), "word gaps are too long", hookup);
    }
}

#[test]
fn a_pause_under_ptt_draws_a_warning_unless_the_profile_expects_pauses() {
    let hookup = Hookup { wpm: 20.0, active_high: true, named: true, ptt: Some(true) };
    let trace = one(Sent::text(TEXTS[0]), Kind::ElementGap, 25.0).trace(hookup);
    let warnings = analyse(&trace, None).summary.warnings;
    assert!(matches!(&warnings[..], [only] if only.contains("stops for 1500.0 ms")), "{warnings:?}");

    let mut beacon = Profile::default();
    beacon.shortest_pause = Some(Span::Units(12.0));
    let found = analyse_under(&beacon, &trace, None);
    assert_eq!((found.verdict, found.summary.warnings.len()), (Outcome::Pass, 0));
}
