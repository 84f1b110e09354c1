//! The decoder against keying that is made here from the standard's rules.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rstest::rstest;

use super::*;
use crate::kind::{Kind, Lengths};
use crate::morse::{self, Symbol};
use crate::trace::{Channel, Trace};
use crate::units::{Hertz, Nanos, Wpm};

/// Keys text onto a line.
struct Fist {
    edges: Vec<Nanos>,
    now: Nanos,
    jitter: f64,
    random: fastrand::Rng,
}

impl Fist {
    fn new(jitter: f64, seed: u64) -> Self {
        Self { edges: Vec::new(), now: Nanos::secs(1), jitter, random: fastrand::Rng::with_seed(seed) }
    }

    fn length(&mut self, units: f64, wpm: f64) -> Nanos {
        Wpm(wpm).unit() * (units * (1.0 + self.jitter * (2.0 * self.random.f64() - 1.0)))
    }

    fn rest(&mut self, units: f64, wpm: f64) {
        let length = self.length(units, wpm);
        self.now += length;
    }

    fn mark(&mut self, length: Nanos) {
        self.edges.extend([self.now, self.now + length]);
        self.now += length;
    }

    /// Ends with a word gap.
    fn send(mut self, text: &str, wpm: f64, lengths: Lengths) -> Self {
        let mut gap = 0.0;
        for symbol in morse::parse(text).unwrap() {
            let Symbol::Letter(code) = symbol else {
                gap = lengths.word_gap;
                continue;
            };
            for element in code.chars() {
                self.rest(gap, wpm);
                let length = self.length(if element == '.' { lengths.dit } else { lengths.dah }, wpm);
                self.mark(length);
                gap = lengths.element_gap;
            }
            gap = lengths.letter_gap;
        }
        self.rest(lengths.word_gap, wpm);
        self
    }

    fn channel(&self, name: &str, active_high: bool) -> Channel {
        Channel { edges: self.edges.clone(), ..Channel::new(name, !active_high) }
    }

    fn trace(&self, channels: Vec<Channel>) -> Trace {
        Trace { channels, end: self.now + Nanos::secs(1), ..Trace::sampled_at(Hertz(1e6)) }
    }

    /// Reads the line with no hints, not even its polarity.
    fn read(&self, active_high: bool) -> Reading {
        let trace = self.trace(vec![self.channel("D0", active_high)]);
        Reading::decode(&ChannelChoice::default().choose(&trace, "test").unwrap().key.pulses(&trace), &Hints::default())
    }
}

const CALL: &str = "CQ CQ DE N0CALL/P 599 BK";

fn config(cases: u32) -> ProptestConfig {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |given| given.parse().unwrap());
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1677), failure_persistence: None, ..ProptestConfig::default() }
}

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn any_text_at_any_speed_is_decoded_and_measured(
        text in "([A-Z0-9.,:?'/()\"=+@-]{1,7} ){1,6}|([ETIMANS]{1,4} ){1,3}",
        wpm in 5.0..=60.0_f64,
        jitter in 0.0..=0.08_f64,
        seed: u64,
        active_high: bool,
    ) {
        let text = text.trim();
        let reading = Fist::new(jitter, seed).send(text, wpm, Lengths::ITU).read(active_high);
        let is_only = |letters: &&str| text.chars().all(|letter| letters.contains(letter));
        if let Some(ambiguity) = &reading.ambiguity {
            // Only marks of one length can be read two ways, and what was sent must be one of the two.
            prop_assert!([" EISH5", " TMO0"].iter().any(is_only), "{}", ambiguity);
            prop_assert!(ambiguity.contains(&format!("`{}`", crate::text::excerpt(text))), "{}", ambiguity);
        } else {
            prop_assert!(![" E", " T"].iter().any(is_only), "read as {} with no doubt", reading.text());
            prop_assert_eq!(reading.text(), text);
            let measured = Pace::of(reading.elements.iter(), &Lengths::ITU, Nanos::micros(1)).unwrap().speed.0;
            prop_assert!((wpm / measured - 1.0).abs() <= jitter + 1e-6, "measured {measured}");
        }
    }

    #[test]
    fn the_text_survives_a_wrong_keyer(
        words in "([A-Z0-9]{2,6} ){3,6}",
        wpm in 5.0..=60.0_f64,
        (weight, dah) in (-0.4..=0.4_f64, 2.5..=4.5_f64),
        (element, letter, word) in (0.6..=1.4_f64, 2.5..=4.5_f64, 1.8..=3.0_f64),
        seed: u64,
        active_high: bool,
    ) {
        let text = format!("DE {}", words.trim());
        let lengths = Lengths { dit: 1.0 + weight, dah: dah + weight, element_gap: element - weight, letter_gap: letter - weight, word_gap: letter * word - weight };
        prop_assert_eq!(Fist::new(0.03, seed).send(&text, wpm, lengths).read(active_high).text(), text);
    }

    #[test]
    fn the_text_survives_a_change_of_speed(before in 5.0..=60.0_f64, after in 5.0..=60.0_f64, words in "([A-Z]{3,6} ){2,3}", seed: u64) {
        let second = format!("DE {}", words.trim());
        let fist = Fist::new(0.02, seed).send(CALL, before, Lengths::ITU).send(&second, after, Lengths::ITU);
        prop_assert_eq!(fist.read(true).text(), format!("{CALL} {second}"));
    }
}

#[rstest]
#[case::farnsworth_5_at_20(26.7, 62.3)]
#[case::farnsworth_13_at_18(6.0, 14.1)]
#[case::word_gap_5(3.0, 5.0)]
#[case::word_gap_14(3.0, 14.0)]
#[case::tight(2.0, 4.0)]
fn the_text_survives_other_spacing(#[case] letter_gap: f64, #[case] word_gap: f64) {
    let reading = Fist::new(0.02, 1).send(CALL, 20.0, Lengths { letter_gap, word_gap, ..Lengths::ITU }).read(true);
    assert_eq!((reading.text().as_str(), reading.of_kind(Kind::WordGap).count()), (CALL, 5));
}

#[rstest]
fn marks_of_one_length_are_read_where_the_gaps_tell(
    #[values("HI HI", "SIS", "MOM", "OTTO 0")] text: &str,
    #[values(5.0, 20.0, 60.0)] wpm: f64,
) {
    let reading = Fist::new(0.0, 0).send(text, wpm, Lengths::ITU).read(true);
    assert_eq!((reading.text().as_str(), reading.ambiguity), (text, None));
}

#[rstest]
fn a_held_dit_paddle_is_not_taken_for_ts_at_three_times_the_speed(#[values(15.0, 30.0, 45.0)] wpm: f64) {
    let reading = Fist::new(0.0, 0).send(&format!("<{}>", ".".repeat(30)), wpm, Lengths::ITU).read(true);
    assert_eq!(reading.of_kind(Kind::Dit).count(), 30);
}

#[rstest]
fn carriers_and_pauses_are_neither_dahs_nor_word_gaps(
    #[values(true, false)] active_high: bool,
    #[values(6.0, 12.0, 40.0)] wpm: f64,
) {
    let mut fist = Fist::new(0.0, 0);
    for _ in 0..3 {
        fist = fist.send("DE WW2R", wpm, Lengths::ITU);
        fist.mark(Nanos::secs(10));
        fist.now += Nanos::secs(5);
    }
    let reading = fist.read(active_high);
    assert_eq!(reading.text(), "DE WW2R DE WW2R DE WW2R");
    assert_eq!([Kind::Carrier, Kind::WordGap].map(|kind| reading.of_kind(kind).count()), [3, 3]);
}

#[test]
fn glitches_are_counted_and_leave_the_edges_where_they_were() {
    let fist = Fist::new(0.0, 0).send(CALL, 20.0, Lengths::ITU);
    let mut noisy = fist.channel("KEY", true);
    // A spike just before an edge, bounce after one, and a dropout in mid-mark.
    let offsets = [(2, -1_000), (2, -998), (4, 300), (4, 600), (0, 50_000), (0, 51_000)];
    noisy.edges.extend(offsets.map(|(edge, micros)| fist.edges[edge] + Nanos::micros(micros)));
    noisy.edges.sort();
    let trace = fist.trace(Vec::new());
    let pulses = Pulses::of(&trace, &noisy, true);
    assert_eq!(pulses.active, fist.channel("KEY", true).intervals(true, trace.span()));
    assert_eq!((pulses.glitches.len(), pulses.wide_glitches(trace.resolution).0), (3, 2));
}

#[test]
fn unnamed_lines_are_told_apart_by_what_they_do() {
    let fist = Fist::new(0.0, 0).send(CALL, 20.0, Lengths::ITU);
    let line = |name: &str, initial, edges| Channel { edges, ..Channel::new(name, initial) };
    let clock = line(
        "D0",
        false,
        (1..15).flat_map(|second| [Nanos::secs(second), Nanos::secs(second) + Nanos::millis(100)]).collect(),
    );
    let ptt = line("D1", true, vec![Nanos::millis(900), fist.now]);
    let cycles = fist
        .edges
        .chunks(2)
        .flat_map(|mark| (0..(mark[1] - mark[0]).0 / 1_500_000 * 2).map(|edge| mark[0] + Nanos(edge * 750_000)));
    let trace = fist.trace(vec![
        clock,
        ptt,
        line("D2", false, cycles.collect()),
        fist.channel("D3", false),
        line("D4", true, Vec::new()),
    ]);
    let wiring = ChannelChoice::default().choose(&trace, "test").unwrap();
    assert_eq!(wiring.key.to_string(), "D3, active low, by its behaviour");
    assert_eq!(wiring.ptt.unwrap().to_string(), "D1, active low, by its behaviour");
}

#[test]
fn two_lines_of_different_morse_need_a_choice() {
    let [first, second] =
        [CALL, "QRZ DE N0CALL TEST 73 TU"].map(|text| Fist::new(0.0, 0).send(text, 20.0, Lengths::ITU));
    let trace = first.trace(vec![first.channel("D0", true), second.channel("D1", true)]);
    assert!(
        ChannelChoice::default()
            .choose(&trace, "test")
            .unwrap_err()
            .to_string()
            .contains("several channels carry Morse")
    );
}
