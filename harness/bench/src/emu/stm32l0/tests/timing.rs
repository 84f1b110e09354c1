//! Lengths are ITU-R M.1677-1's, and a unit is 1200/WPM ms.

use keyrig_core::keyer::{KnobRange, Repeat};
use keyrig_core::units::{Celsius, Hertz, Percent, Span};
use rstest::rstest;

use super::*;

const PARIS: [u8; 27] = [1, 1, 3, 1, 3, 1, 1, 3, 1, 1, 3, 3, 1, 1, 3, 1, 1, 3, 1, 1, 1, 3, 1, 1, 1, 1, 1];

fn units(wpm: f64, count: f64) -> Nanos {
    Nanos::from_secs_f64(1.2 / wpm * count)
}

/// Holds the dah paddle for so many dahs, and returns the worst error among them and their gaps.
fn dahs(bench: &mut Bench, wpm: f64, count: usize) -> Nanos {
    bench.changes.clear();
    bench.hold(Line::Dah, units(wpm, 4.0 * count as f64 - 2.0));
    bench.wait(units(wpm, 4.0));
    bench.worst_error(wpm, &[3, 1].repeat(count)[..2 * count - 1])
}

#[rstest]
fn marks_and_gaps_on_the_crystal_are_within_two_ticks(#[values(0.0, 700.0)] sidetone: f64) {
    let errors = (5..=60).map(f64::from).flat_map(|wpm| {
        let mut bench = Bench::running(&KeyerConfig { sidetone: Hertz(sidetone), ..keyer(wpm, "PARIS") });
        bench.hold(Line::Button1, Nanos::millis(50));
        bench.wait(units(wpm, 55.0));
        [bench.worst_error(wpm, &PARIS), dahs(&mut bench, wpm, 4)]
    });
    assert_figure("a mark or gap on the crystal", errors, TWO_TICKS);
}

#[rstest]
fn the_other_paddle_just_before_an_edge_does_not_move_it(#[values(3.0, 4.0)] edge_units: f64) {
    let mut bench = Bench::running(&keyer(20.0, ""));
    let errors = (0..70).map(|step| {
        bench.changes.clear();
        bench.board.set_contact(Line::Dah, true);
        bench.wait(units(20.0, edge_units) - Nanos::micros(10 + 11 * step));
        bench.board.set_contact(Line::Dah, false);
        bench.hold(Line::Dit, Nanos::millis(20));
        bench.wait(units(20.0, 20.0));
        bench.changes.retain(|change| change.1 == Line::Key);
        bench.changes.truncate(4);
        bench.worst_error(20.0, &[3, 1, 1])
    });
    assert_figure("the same with the other paddle moving", errors, TWO_TICKS);
}

/// Each run of dahs begins in standby and outlasts the handover.
#[rstest]
fn the_touch_that_wakes_it_is_keyed_in_full_and_the_crystal_takes_over_without_a_step(
    #[values(-10_000.0, 10_000.0)] rc_ppm: f64,
    #[values(5.0, 21.0, 60.0)] wpm: f64,
) {
    let mut bench = Bench::unused(&keyer(wpm, ""), Ppm(rc_ppm));
    let (mut errors, mut latencies) = (Vec::new(), Vec::new());
    for start_ms in [1.0, 170.0, 433.0, 1_000.0, 2_000.0] {
        bench.fall_asleep();
        bench.let_crystal_start_in(start_ms);
        let touched = bench.now;
        errors.push(dahs(&mut bench, wpm, wpm as usize));
        latencies.push(bench.edges(Line::Key)[0] - touched);
    }
    assert_figure("a mark or gap from standby", errors, TWO_TICKS);
    assert_figure("paddle to key from standby", latencies, LATENCY);
}

/// LPTIM1 is enabled at the first step of the handover, and TIM21 loses its clock at the second.
fn steps_begun(bench: &mut Bench) -> i64 {
    let chip = &mut bench.board.chip.bus.peripherals;
    i64::from(chip.read(0x4000_7C10) == Ok(1)) + i64::from(chip.read(0x4001_0824).is_err())
}

/// The handover has two steps, each of which keeps the keyer from its paddles for a moment.
#[test]
fn a_touch_during_the_handover_is_keyed_in_full() {
    let mut bench = Bench::running(&keyer(20.0, ""));
    let mut taps = Vec::new();
    for step in 0..24 {
        bench.fall_asleep();
        bench.let_crystal_start_in(700.0);
        bench.tap();
        bench.wait(Nanos::millis(570));
        while steps_begun(&mut bench) <= step % 2 {
            bench.wait(Nanos::micros(20));
        }
        bench.wait(Nanos::micros(step * 10));
        taps.push(bench.tap());
    }
    assert_figure("a mark during the handover", taps.iter().map(|tap| tap.1), TWO_TICKS);
    assert_figure("paddle to key during the handover", taps.iter().map(|tap| tap.0), LATENCY);
}

#[test]
fn the_rc_oscillators_correction_survives_a_loss_of_power() {
    let mut bench = Bench::unused(&keyer(20.0, ""), Ppm(10_000.0));
    let first_ever = dahs(&mut bench, 20.0, 1);
    assert!((first_ever - Nanos::micros(1_800)).abs() < TWO_TICKS, "1 % of a dah is not {first_ever}");
    bench.wait(ON_CRYSTAL);
    bench.power_cycle();
    assert_figure("a mark or gap from power-up", [dahs(&mut bench, 20.0, 20)], TWO_TICKS);
}

#[test]
fn a_change_of_temperature_in_standby_shows_only_until_the_crystal_runs() {
    let mut bench = Bench::running(&keyer(20.0, ""));
    bench.fall_asleep();
    bench.board.set_temperature(Celsius(35.0));
    // The model's 100 ppm for each degree, of 180 ms.
    assert!((dahs(&mut bench, 20.0, 1) - Nanos::micros(180)).abs() < TWO_TICKS);
    bench.wait(ON_CRYSTAL);
    assert!(dahs(&mut bench, 20.0, 1) < TWO_TICKS);
    bench.fall_asleep();
    assert!(dahs(&mut bench, 20.0, 1) < TWO_TICKS);
}

#[test]
fn with_a_crystal_that_never_starts_it_keys_and_stands_by() {
    let mut bench = Bench::running(&keyer(20.0, ""));
    bench.fall_asleep();
    bench.let_crystal_start_in(NEVER);
    assert!(dahs(&mut bench, 20.0, 40) < TWO_TICKS);
    bench.fall_asleep();
}

#[test]
fn a_knob_that_was_turned_in_standby_sets_the_speed_of_the_first_mark() {
    let mut bench = Bench::running(&KeyerConfig { knob: KnobRange(Some((10, 30))), ..keyer(10.0, "") });
    bench.fall_asleep();
    bench.board.set_knob(Percent(50.0));
    let (latency, error) = bench.tap();
    assert_figure("the first mark at a new speed", [error], TWO_TICKS);
    assert_figure("paddle to key at a new speed", [latency], LATENCY);
}

/// PTT drops 50 ms and 8 units after a dit.
#[test]
fn a_touch_as_ptt_drops_is_keyed_in_full() {
    let mut bench = Bench::running(&keyer(20.0, ""));
    bench.tap();
    let (latencies, errors): (Vec<_>, Vec<_>) = (-5..35)
        .map(|step| {
            bench.wait(Nanos::millis(60 + 50 + 8 * 60 - 120) + Nanos::micros(23 * step));
            bench.tap()
        })
        .unzip();
    assert_figure("a mark as PTT drops", errors, TWO_TICKS);
    assert_figure("paddle to key as PTT drops", latencies, LATENCY);
}

/// At 7 or 23 WPM no length is a whole number of ticks. The counter comes round 43,200 times.
fn call_for_a_day(wpm: f64, wait: Nanos, calls: usize) {
    let tail = Nanos::millis(50);
    let caller = KeyerConfig { repeat: Repeat::Forever, wait: Span::Time(wait), ptt_tail: tail, ..keyer(wpm, "PARIS") };
    let mut bench = Bench::running(&KeyerConfig { sidetone: Hertz(0.0), ..caller });
    bench.hold(Line::Button1, Nanos::millis(50));
    bench.wait(Nanos::secs(86_400));
    let edges = bench.edges(Line::Key);
    assert_eq!(edges.len().div_ceil(PARIS.len() + 1), calls);
    let errors = edges.iter().enumerate().map(|(index, &edge)| {
        let (call, within) = (index / (PARIS.len() + 1), index % (PARIS.len() + 1));
        let count = 43 * call + PARIS[..within].iter().map(|&units| usize::from(units)).sum::<usize>();
        (edge - edges[0] - units(wpm, count as f64) - (tail + wait) * call as f64).abs()
    });
    assert_figure("any edge of a day, from the first", errors, TWO_TICKS);
}

#[test]
fn no_error_adds_up_over_a_day() {
    call_for_a_day(23.0, Nanos::millis(240_007), 357);
}

mod slow {
    use super::*;

    #[test]
    #[ignore = "slow"]
    fn no_error_adds_up_over_a_day_of_sending_without_a_rest() {
        call_for_a_day(7.0, Nanos::millis(1_207), 10_014);
    }
}

/// The alarm cannot be set to the counter's top, and matches at once if it is set below the count.
#[test]
fn an_edge_is_on_time_wherever_it_falls_as_the_counter_comes_round() {
    let tick = |count: i64| Nanos::from_secs_f64(count as f64 / 32_768.0);
    let mut bench = Bench::running(&KeyerConfig { sidetone: Hertz(0.0), ..keyer(20.0, "") });
    let errors = (-4..30).map(|past_top| {
        let count = i64::from(bench.board.chip.bus.peripherals.read(0x4000_7C1C).unwrap());
        bench.wait(tick(2 * 65_536 - count - past_top) - Nanos::millis(60));
        bench.tap().1
    });
    assert_figure("a mark that ends as the counter comes round", errors, TWO_TICKS);
}
