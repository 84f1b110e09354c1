use keyrig_core::units::{Nanos, Volts};
use rstest::rstest;
use serde::Deserialize;

use super::*;

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default)]
struct Plan {
    version: Option<u32>,
    dah_ratio: f64,
    swap: bool,
    repeats: u8,
    volts: Vec<Volts>,
    steps: Vec<Step>,
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Step {
    PowerCycle,
    Wait(Nanos),
    Send { text: String, wpm: Option<u8> },
}

fn refusal(text: &str) -> String {
    parse_yaml::<Plan>("plan.yaml", text).unwrap_err().to_string()
}

#[test]
fn a_plan_reads_as_people_type_it() {
    let typed =
        "\u{feff}Dah-Ratio: 3,5\r\nSWAP:\u{a0}On\r\nvolts: 3,6 V\r\nsteps:\r\n- Power Cycle\r\n- WAIT: 1,5 s\r\n";
    let steps = vec![Step::PowerCycle, Step::Wait(Nanos::millis(1500))];
    let meant = Plan { dah_ratio: 3.5, swap: true, volts: vec![Volts(3.6)], steps, ..Plan::default() };
    assert_eq!(parse_yaml::<Plan>("", typed).unwrap(), meant);
}

#[rstest]
fn text_keeps_its_spelling(#[values("599", "073", "1.50", "1e3", "0x1F", "NO", "True", "+5", "NULL")] text: &str) {
    let step: Step = parse_yaml("", &format!("send: {{text: {text}}}")).unwrap();
    assert_eq!(step, Step::Send { text: text.into(), wpm: None });
}

#[test]
fn a_merged_map_gives_way_to_keys_beside_it() {
    let steps: Vec<Step> = parse_yaml("", "- send: &cq {text: CQ, wpm: 20}\n- send: {<<: *cq, wpm: 30}").unwrap();
    assert_eq!(steps[1], Step::Send { text: "CQ".into(), wpm: Some(30) });
}

#[rstest]
#[case("swap: no\n\nstpes: []", "plan.yaml:3: unknown key `stpes`; did you mean `steps`?")]
#[case("steps:\n- power_cycle\n- wiat: 1 s", "plan.yaml:3: unknown word `wiat`; did you mean `wait`?")]
#[case("steps:\n- wait: 1 s\n- send:\n    wpm: 5", "plan.yaml:3: the key `text` is missing")]
#[case("steps:\n- send:\n  text: E", "plan.yaml:3: `text` cannot stand beside `send`")]
#[case("steps:\n- wait: soon", "plan.yaml:2: `soon` is not a time\n  fix: write a number")]
#[case("swap: no\nrepeats: 256", "plan.yaml:2: `256` is out of range")]
#[case("repeats: 1,000", "plan.yaml:1: expected a whole number, but found `1,000`")]
#[case("dah_ratio: .nan", "plan.yaml:1: expected a number")]
#[case("swap: no\nSwap: yes", "plan.yaml:2: the key `Swap` is given twice")]
#[case("swap: no\nvolts: [3,3, 3,6]", "plan.yaml:2: between brackets, `3,3` may be one number or two")]
#[case("volts: [3,6 V]", "plan.yaml:1: between brackets")]
#[case("{dah_ratio: 3,5}", "plan.yaml:1: between brackets")]
#[case("steps:\n\t- power_cycle", "plan.yaml:2: the line is indented with a tab")]
#[case("swap: no\n repeats: 1", "plan.yaml:2: this is not valid YAML")]
#[case("novelty: 1\nversion: 2", "plan.yaml:2: the file is of version 2")]
#[case("swap: no\n---\nswap: yes", "plan.yaml: the file holds more than one YAML document")]
#[case("swap: no\nsteps: !now x", "plan.yaml:2: a value starts with `!`")]
#[case("# nothing\n", "plan.yaml: is empty")]
fn a_mistake_is_named_with_its_line(#[case] text: &str, #[case] message: &str) {
    assert!(refusal(text).starts_with(message), "{}", refusal(text));
}

#[rstest]
#[case::brackets("[".repeat(500_000), "limit of 32 levels")]
#[case::brackets_among_quotes("[']',".repeat(100_000), "limit of 32 levels")]
#[case::dashes("- ".repeat(5_000), "limit of 32 levels")]
#[case::an_alias_of_itself("&a [*a]".into(), "limit of 32 levels")]
#[case::aliases(
    (1..12).fold("- &n0 [x]\n".to_owned(), |text, n| text + &format!("- &n{n} [{}]\n", format!("*n{}, ", n - 1).repeat(9))),
    "limit of 100 repetitions"
)]
#[case::long_aliases(format!("- &a {}\n{}", "x".repeat(500_000), "- *a\n".repeat(50_000)), "4 MiB")]
#[case::size("# padding\n".repeat(200_000), "limit of 1 MiB")]
fn a_file_past_a_limit_is_refused(#[case] text: String, #[case] limit: &str) {
    assert!(refusal(&text).contains(limit), "{}", refusal(&text));
}

#[rstest]
#[case("steps[1].send.wpm", "plan.yaml:6")]
#[case("steps[0]", "plan.yaml:3")]
#[case("steps[1].absent", "plan.yaml:4")]
#[case("absent", "plan.yaml")]
fn a_path_leads_to_its_line(#[case] path: &str, #[case] place: &str) {
    let text = "swap: no\nSteps:\n- power_cycle\n- send:\n    text: E\n    wpm: 99\n";
    assert_eq!(place_of("plan.yaml", text, path), place);
}

#[test]
fn no_damage_causes_a_panic() {
    let whole = "version: 1\nvolts: &v [3.0, '3,6 V']\nsteps:\n- power_cycle\n- send: {text: \"é\\n\", <<: {wpm: 5}}\n";
    let signs: Vec<char> = "[]{}:,-&*!|>'\"#\n\r\t ?v0é\u{85}".chars().collect();
    let mut random = fastrand::Rng::with_seed(1);
    let refused = (0..3_000).filter(|_| {
        let mut text: Vec<char> = whole.chars().collect();
        for _ in 0..random.usize(1..4) {
            let place = random.usize(..text.len());
            text[place] = signs[random.usize(..signs.len())];
        }
        parse_yaml::<Plan>("", &String::from_iter(text)).is_err()
    });
    // The damage bites, and some texts still get through to the types.
    parse_yaml::<Plan>("", whole).unwrap();
    assert!((1_000..3_000).contains(&refused.count()));
}
