//! Buses, clocks and time signals have no Morse, and no keyer is taken for one of them.

use fastrand::Rng;
use rstest::rstest;

use super::{Hookup, Sent, analyse};
use crate::kind::Kind;
use crate::record::Outcome;
use crate::trace::{Channel, Interval, Trace};
use crate::units::{Hertz, Nanos};

const CALL: &str = "CQ CQ DE N0CALL N0CALL K";
const UNNAMED: Hookup = Hookup { wpm: 20.0, active_high: true, named: false, ptt: None };

/// A line that starts low and stays at each level for so many microseconds.
fn line(micros: impl IntoIterator<Item = i64>) -> Channel {
    let mut now = Nanos::ZERO;
    let edges = micros.into_iter().map(|length| {
        now += Nanos::micros(length);
        now
    });
    Channel { edges: edges.collect(), ..Channel::new("X", false) }
}

/// Messages of 20 random bytes, ten a second, each byte with a start and a stop bit.
fn serial(bit_us: i64) -> Channel {
    let (mut random, mut line, mut now) = (Rng::with_seed(1), Channel::new("X", true), Nanos::ZERO);
    for bit in 0..6_000 {
        now += if bit % 200 == 0 { Nanos::millis(100) } else { Nanos::micros(bit_us) };
        line.set(now, bit % 10 == 9 || bit % 10 != 0 && random.bool());
    }
    line
}

/// Each bit is one of two pulses with its gap.
fn coded(bits: [[i64; 2]; 2], count: usize) -> Channel {
    let mut random = Rng::with_seed(1);
    line(std::iter::once(50_000).chain((0..count).flat_map(|_| bits[random.usize(..2)])))
}

#[rstest]
#[case::clock(line([5; 20_000]))]
#[case::steady_tone(line([500; 20_000]))]
#[case::uart_115200(serial(9))]
#[case::uart_9600(serial(104))]
#[case::uart_1200(serial(833))]
#[case::servo(coded([[1_000, 19_000], [2_000, 18_000]], 300))]
#[case::remote_control(coded([[350, 1_050], [1_050, 350]], 300))]
#[case::infrared(coded([[560, 560], [560, 1_690]], 300))]
#[case::dcf77(coded([[100_000, 900_000], [200_000, 800_000]], 58))]
fn another_signal_has_no_morse_and_hides_no_keyer_beside_it(#[case] other: Channel, #[values(true, false)] low: bool) {
    let other = Channel { initial: other.initial == low, ..other };
    let end = other.edges[other.edges.len() - 1] + Nanos::micros(5);
    let channels = vec![Channel::new("D0", true), other.clone()];
    let found = analyse(&Trace { channels, end, ..Trace::sampled_at(Hertz(1e6)) }, None);
    assert_eq!((found.verdict, found.summary.wpm), (Outcome::Inconclusive, None), "{:?}", found.summary);
    assert!(found.summary.diagnosis[0].contains("no Morse"), "{:?}", found.summary);

    let mut both = Sent::text(CALL).with(|kind, units| if kind == Kind::Dah { 4.0 } else { units }).trace(UNNAMED);
    both.end = both.end.max(end);
    both.channels.insert(0, other);
    let found = analyse(&both, None);
    assert_eq!((found.verdict, found.summary.text.as_str()), (Outcome::Fail, CALL));
}

#[rstest]
#[case::reset(line([100_000, 2_000_000]), Nanos::secs(4), true)]
#[case::select(line([100_000, 20, 900, 20, 500_000, 20, 900, 20, 50, 20]), Nanos::secs(4), true)]
#[case::a_short_letter(line([500_000, 60_000, 60_000, 180_000]), Nanos::secs(4), false)]
#[case::a_stuck_key(line([2_000_000]), Nanos::secs(90), false)]
fn a_bus_has_slow_lines_of_its_own(#[case] slow: Channel, #[case] end: Nanos, #[case] is_bus: bool) {
    let channels = vec![serial(9), Channel { name: "Y".into(), ..slow }];
    let found = analyse(&Trace { channels, end, ..Trace::sampled_at(Hertz(1e6)) }, None);
    assert_eq!(found.summary.diagnosis.concat().contains("there is no Morse"), is_bus, "{found}");
}

/// Replaces the start of each mark, up to `length` of it, by pulses and gaps of so many microseconds.
fn chopped(mut trace: Trace, [on, off]: [i64; 2], length: Nanos) -> Trace {
    let chop = |mark: &[Nanos]| {
        let drops =
            (mark[0].0 / 1_000 + on..mark[1].min(mark[0] + length).0 / 1_000 - off).step_by((on + off) as usize);
        let drops = drops.flat_map(|drop| [drop, drop + off].map(Nanos::micros));
        [mark[0]].into_iter().chain(drops).chain([mark[1]]).collect::<Vec<_>>()
    };
    trace.channels[0].edges = trace.channels[0].edges.chunks(2).flat_map(chop).collect();
    trace
}

fn weighted(added: f64, wpm: f64) -> Trace {
    let sent = Sent::text(CALL).with(|kind, units| if kind.is_mark() { units + added } else { units - added });
    sent.trace(Hookup { wpm, ..UNNAMED })
}

fn wild(wpm: f64) -> Trace {
    let mut random = Rng::with_seed(1);
    Sent::text(CALL).with(|_, units| units * (0.2 + 2.0 * random.f64())).trace(Hookup { wpm, ..UNNAMED })
}

fn until_80_s(trace: Trace) -> Trace {
    trace.window(Interval { start: Nanos::ZERO, end: Nanos::secs(80) })
}

fn stuck() -> Trace {
    Sent(vec![(Kind::Dah, 1_500.0)]).trace(UNNAMED)
}

#[rstest]
#[case::next_to_no_dits(weighted(-0.97, 20.0))]
#[case::next_to_no_gaps(weighted(0.97, 20.0))]
#[case::a_clock_16_times_too_fast(weighted(0.2, 320.0))]
#[case::wild_lengths(wild(20.0))]
#[case::wild_and_fast(wild(160.0))]
#[case::a_wild_sidetone(chopped(wild(20.0), [700, 700], Nanos::secs(1)))]
#[case::bounce(chopped(weighted(0.0, 20.0), [300, 300], Nanos::millis(3)))]
#[case::one_bouncing_letter(chopped(Sent::text("A").trace(UNNAMED), [300, 300], Nanos::millis(3)))]
#[case::dense_rf(chopped(weighted(0.0, 20.0), [200, 8], Nanos::secs(1)))]
#[case::stuck(until_80_s(stuck()))]
#[case::stuck_and_let_go(stuck())]
#[case::stuck_with_rf(chopped(stuck(), [2_000, 8], Nanos::secs(90)))]
#[case::dead_with_noise(Trace { channels: vec![line([900_000, 5].repeat(30))], ..stuck() })]
#[case::oscillating_but_named(Trace { channels: vec![Channel { name: "KEY".into(), ..line([5; 200]) }], ..stuck() })]
fn a_faulty_keyer_fails_and_is_not_let_off(#[case] trace: Trace) {
    let found = analyse(&trace, None);
    assert_eq!(found.verdict, Outcome::Fail, "{:?} {:?}", found.summary.diagnosis, found.objections);
}

#[rstest]
#[case::at_600_wpm(weighted(0.2, 600.0))]
#[case::at_2_000_wpm(weighted(0.2, 2_000.0))]
#[case::at_10_000_wpm(weighted(0.2, 10_000.0))]
#[case::a_stuck_sidetone(chopped(stuck(), [2_000, 2_000], Nanos::secs(90)))]
fn a_keyer_that_can_hardly_be_read_is_judged_all_the_same(#[case] trace: Trace) {
    let found = analyse(&trace, None);
    assert!(found.verdict != Outcome::Pass && !found.to_string().contains("there is no Morse"), "{found}");
}
