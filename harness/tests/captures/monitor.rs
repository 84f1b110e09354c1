//! `keyrig monitor` replaying files.

use rstest::rstest;

use crate::common::Scratch;

const PARIS: &str = ".--. .- .-. .. .../";

/// An active-low key line. Each part is a code, its unit in ms and the length of its dahs in units.
fn write_keying(scratch: &Scratch, parts: &[(&str, f64, f64)]) {
    let (mut rows, mut now) = ("Time [ms],D3\n0.000,1\n".to_owned(), 500.0);
    for &(code, unit, dah) in parts {
        for sign in code.chars() {
            let (mark, gap) = match sign {
                '.' => (1.0, 1.0),
                '-' => (dah, 1.0),
                ' ' => (0.0, 2.0),
                _ => (0.0, 6.0),
            };
            if mark > 0.0 {
                rows += &format!("{now:.3},0\n{:.3},1\n", now + mark * unit);
            }
            now += (mark + gap) * unit;
        }
    }
    scratch.write("key.csv", format!("{rows}{now:.3},1\n"));
}

#[test]
fn the_figures_follow_a_trimmer_and_no_word_is_lost() {
    let scratch = Scratch::new();
    write_keying(
        &scratch,
        &[(&PARIS.repeat(12), 60.0, 3.0), (&PARIS.repeat(3), 60.0, 3.5), (&PARIS.repeat(12), 48.0, 3.0)],
    );
    let shown = scratch.keyrig(["monitor", "key.csv"]).exits(0).says("D3, active low").stdout;
    let words: Vec<&str> = shown.lines().filter(|line| line.ends_with("  PARIS")).collect();
    assert_eq!(words.len(), 27, "{shown}");
    assert!(words[11].contains("20.0 WPM  ratio 3.00  weight 50.0 %  gaps 1.00 3.00 7.00"), "{shown}");
    assert!(words[14].contains("ratio 3.50"), "{shown}");
    assert!(words[26].contains("25.0 WPM  ratio 3.00"), "{shown}");
    assert!(shown.contains(&format!("text: {}\n", ["PARIS"; 27].join(" "))), "{shown}");
}

#[test]
fn a_first_word_of_dahs_waits_until_it_can_be_told_from_dits() {
    let scratch = Scratch::new();
    write_keying(&scratch, &[("- -/-/-.-. --.-/", 200.0, 3.0)]);
    scratch.keyrig(["monitor", "key.csv"]).exits(0).says("text: TT T CQ\n");
}

#[rstest]
#[case(".", "weight 50.0")]
#[case("-", "ratio 3.00")]
fn a_held_paddle_gives_figures_though_its_word_never_ends(#[case] mark: &str, #[case] figure: &str) {
    let scratch = Scratch::new();
    write_keying(&scratch, &[(&mark.repeat(400), 40.0, 3.0)]);
    let shown = scratch.keyrig(["monitor", "key.csv"]).exits(0).stdout;
    assert!(shown.lines().filter(|line| line.contains("30.0 WPM") && line.contains(figure)).count() >= 3, "{shown}");
}

#[test]
fn a_paced_replay_stops_when_its_time_is_up() {
    let scratch = Scratch::new();
    write_keying(&scratch, &[(&PARIS.repeat(4), 60.0, 3.0)]);
    scratch.keyrig(["monitor", "key.csv", "--speed", "20", "--for", "6.4s"]).exits(0).says("text: PARIS PARIS\n");
}
