//! Checks, figures and the facts of a run as the pages print them.

use keyrig_core::measure::{IdealKeying, median};
use keyrig_core::record::{Check, CheckKind, Job, Limits, Outcome, Record, TestRecord};
use keyrig_core::units::Nanos;
use serde::Serialize;

use super::chart::Extent;

/// A name and its value, for the `facts` macro.
pub type Fact = (String, String);

/// One check as a row of a table.
#[derive(Debug, Clone, Serialize)]
pub struct Row {
    pub name: String,
    pub value: String,
    pub typical: String,
    pub uncertainty: String,
    pub limits: String,
    /// The outcome, or `marginal`.
    pub tone: String,
    /// Where the value lies on a gauge from 0 to 100, on which the limits are at 15 and 85.
    pub gauge: Option<u8>,
    pub at_s: Option<f64>,
    pub detail: Option<String>,
    pub advice: Option<String>,
}

impl Row {
    pub fn of(check: &Check) -> Self {
        let places = places(check.uncertainty);
        let range = check.min.zip(check.max).filter(|(min, max)| min < max);
        let gauge = range.zip(check.value).map(|((min, max), value)| 15.0 + 70.0 * (value - min) / (max - min));
        let measured = |value| if check.uncertainty > 0.0 { fixed(value, places) } else { short(value) };
        Self {
            name: label(&check.name),
            value: check.value.map_or_else(|| "no value".into(), |value| with_unit(measured(value), &check.unit)),
            typical: check.typical.map(measured).unwrap_or_default(),
            uncertainty: if check.uncertainty > 0.0 {
                format!("±{}", rounded_up(check.uncertainty))
            } else {
                "".into()
            },
            limits: limits_in_words(limits(check)),
            tone: if check.marginal { "marginal".to_owned() } else { check.outcome.to_string() },
            gauge: gauge.map(|at| at.clamp(1.0, 99.0).round() as u8),
            at_s: check.at_s,
            detail: check.detail.clone(),
            advice: check.advice.clone(),
        }
    }
}

pub fn limits(check: &Check) -> Limits {
    Limits { min: check.min, max: check.max }
}

pub fn limits_in_words(limits: Limits) -> String {
    match (limits.min, limits.max) {
        (Some(min), Some(max)) if min == max => format!("exactly {}", short(min)),
        (Some(min), Some(max)) => format!("{} to {}", short(min), short(max)),
        (Some(min), None) => format!("at least {}", short(min)),
        (None, Some(0.0)) => "none allowed".to_owned(),
        (None, Some(max)) => format!("at most {}", short(max)),
        (None, None) => String::new(),
    }
}

/// `ptt_lead` as `PTT lead`.
pub fn label(name: &str) -> String {
    let words =
        name.split('_').map(|word| if matches!(word, "ptt" | "led") { word.to_uppercase() } else { word.into() });
    let words = words.collect::<Vec<_>>().join(" ");
    let mut letters = words.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// The decimal places that show the first digit of an uncertainty.
pub fn places(uncertainty: f64) -> usize {
    (-uncertainty.log10().floor()).clamp(1.0, 5.0) as usize
}

fn rounded_up(uncertainty: f64) -> String {
    let scale = 10_f64.powi(places(uncertainty) as i32);
    fixed((uncertainty * scale - 1e-9).ceil().max(1.0) / scale, places(uncertainty))
}

pub fn fixed(number: f64, places: usize) -> String {
    let text = format!("{number:.places$}");
    let is_zero = !text.contains(|c| matches!(c, '1'..='9'));
    text.replace('-', if is_zero { "" } else { "−" })
}

/// To four places, without trailing zeros.
pub fn short(number: f64) -> String {
    fixed(number, 4).trim_end_matches('0').trim_end_matches('.').to_owned()
}

pub fn with_unit(number: String, unit: &str) -> String {
    format!("{number} {unit}").trim_end().to_owned()
}

/// `1 test`, `2 tests`.
pub fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

/// At most that many characters, with an ellipsis where it was cut.
pub fn clipped(text: &str, most: usize) -> String {
    if text.chars().nth(most).is_none() {
        text.to_owned()
    } else {
        text.chars().take(most - 1).chain(['…']).collect()
    }
}

pub fn date(moment: jiff::Timestamp) -> String {
    moment.strftime("%Y-%m-%d %H:%M UTC").to_string()
}

fn duration(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    match whole {
        0..60 => format!("{seconds:.1} s"),
        60..3600 => format!("{} min {} s", whole / 60, whole % 60),
        _ => format!("{} h {} min", whole / 3600, whole / 60 % 60),
    }
}

/// `197 passed, 3 failed`.
pub fn tally(outcomes: impl Iterator<Item = Outcome>) -> String {
    let outcomes: Vec<Outcome> = outcomes.collect();
    let words = [
        (Outcome::Fail, "failed"),
        (Outcome::Error, "broken off"),
        (Outcome::Inconclusive, "inconclusive"),
        (Outcome::Pass, "passed"),
        (Outcome::Skipped, "skipped"),
    ];
    let counts = words.map(|(outcome, word)| (outcomes.iter().filter(|&&other| other == outcome).count(), word));
    let parts: Vec<_> = counts.iter().filter(|(count, _)| *count > 0).map(|(n, word)| format!("{n} {word}")).collect();
    if parts.is_empty() { "none".to_owned() } else { parts.join(", ") }
}

fn known<const N: usize>(facts: [(&str, Option<String>); N]) -> Vec<Fact> {
    facts.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value.filter(|v| !v.is_empty())?))).collect()
}

/// When the run was made, and under what conditions.
pub fn conditions(record: &Record) -> Vec<Fact> {
    let range = |unit: &str, of: &dyn Fn(&TestRecord) -> Option<f64>| {
        let run = record.tests.iter().filter(|test| test.outcome != Outcome::Skipped);
        let Extent { least, most } = run.filter_map(of).fold(Extent::NONE, Extent::with);
        let [low, high] = [least, most].map(|end| short((end * 100.0).round() / 100.0));
        (least <= most).then(|| if low == high { format!("{low} {unit}") } else { format!("{low} to {high} {unit}") })
    };
    let length = if record.job == Job::Run { "Bench time" } else { "Length" };
    known([
        ("Date", Some(date(record.started))),
        (length, (record.bench_time_s > 0.0).then(|| duration(record.bench_time_s))),
        ("Supply", range("V", &|test| test.conditions.volts.map(|volts| volts.0))),
        (
            "Speed",
            range("WPM", &|test| typical_values(test, CheckKind::Speed).next().map(|wpm| (wpm * 10.0).round() / 10.0)),
        ),
        ("Temperature", range("°C", &|test| test.celsius.map(|celsius| (celsius.0 * 10.0).round() / 10.0))),
        ("Timing profile", Some(record.profile.name.clone())),
    ])
}

fn passed(test: &TestRecord, kind: CheckKind) -> impl Iterator<Item = &Check> {
    test.checks.iter().filter(move |check| check.kind == kind && check.outcome == Outcome::Pass)
}

fn typical_values(test: &TestRecord, kind: CheckKind) -> impl Iterator<Item = f64> {
    test.checks.iter().filter(move |check| check.kind == kind).filter_map(|check| check.typical)
}

/// What the unit was found to do as it was set: medians over the tests that left its speed alone.
pub fn measured(record: &Record) -> Vec<Fact> {
    let as_set =
        || record.tests.iter().filter(|test| test.conditions.wpm.is_none() && test.conditions.variant.is_none());
    let figure = |kind: CheckKind, places: usize, unit: &str| {
        // A test's later figures may be of a part at another speed, such as a fox's callsign.
        median(as_set().filter_map(|test| typical_values(test, kind).next()))
            .map(|value| format!("{value:.places$}{unit}"))
    };
    let current = |kind: CheckKind| {
        let values = as_set().flat_map(|test| passed(test, kind)).filter_map(|check| check.value);
        values.reduce(f64::max).map(|most| format!("{most:.2} µA{}", if record.simulated { " (estimate)" } else { "" }))
    };
    let mode = record.profile.paddle_mode.or(record.keyer.as_ref().map(|keyer| keyer.paddles));
    let paddles_work = as_set().any(|test| passed(test, CheckKind::PaddleMode).next().is_some());
    // The described messages that were heard whole. A test's own texts are no part of the unit.
    let at_any_speed = record.tests.iter().filter(|test| test.conditions.variant.is_none());
    let heard: Vec<&str> = at_any_speed
        .flat_map(|test| passed(test, CheckKind::Text))
        .filter_map(|check| check.detail.as_deref())
        .collect();
    let described = record.keyer.iter().flat_map(|keyer| {
        keyer.messages.keys().map(move |&button| IdealKeying::of(keyer, &[button], keyer.wpm).text())
    });
    let sent: Vec<String> =
        described.filter(|text| heard.iter().any(|heard| heard.trim_matches('`') == text)).collect();
    known([
        ("Speed", figure(CheckKind::Speed, 1, " WPM")),
        ("Dah ratio", figure(CheckKind::DahRatio, 2, "")),
        ("Dit", figure(CheckKind::Dit, 2, " units")),
        ("Letter gap", figure(CheckKind::LetterGap, 2, " units")),
        ("Word gap", figure(CheckKind::WordGap, 2, " units")),
        ("PTT lead", figure(CheckKind::PttLead, 1, " ms")),
        ("Sidetone", figure(CheckKind::Pitch, 0, " Hz")),
        ("Standby current", current(CheckKind::StandbyCurrent)),
        ("Keying current", current(CheckKind::KeyingCurrent)),
        ("Paddles", mode.filter(|_| paddles_work).map(|mode| mode.to_string())),
        ("Sent", Some(sent.join("; "))),
    ])
}

/// What ties the results to a plan, a firmware image and a bench.
pub fn provenance(record: &Record) -> Vec<Fact> {
    let bench = record.bench.as_ref();
    let firmware = bench.map(|bench| bench.firmware_sha256.clone().unwrap_or_else(|| "not known to the bench".into()));
    let mut facts = known([
        (
            "Tested as",
            record
                .keyer
                .as_ref()
                .and_then(|keyer| keyer.particular("preset").or(keyer.particular("make")))
                .map(str::to_owned),
        ),
        ("Plan SHA-256", record.plan_sha256.clone()),
        ("Firmware SHA-256", firmware),
        ("Bench", bench.map(|bench| bench.name.clone())),
    ]);
    let instruments = bench.into_iter().flat_map(|bench| &bench.instruments);
    facts.extend(instruments.map(|instrument| (label(&instrument.role), instrument.identity.clone())));
    facts
}

/// What the keyer was said to do, without the settings that are off.
pub fn configuration(record: &Record) -> Vec<Fact> {
    let Some(keyer) = &record.keyer else { return Vec::new() };
    let yes = |on: bool| on.then(|| "yes".to_owned());
    let speeds = keyer.knob_speeds.iter().map(|(percent, speed)| format!("{speed} at {percent} %")).collect();
    let pitches = keyer.pitches.iter().map(|(button, pitch)| format!("{pitch} for message {button}")).collect();
    let listed = |each: Vec<String>| (!each.is_empty()).then(|| each.join(", "));
    let mut facts = known([
        ("Supply", Some(keyer.supply.to_string())),
        ("Greeting", keyer.greeting.as_ref().map(ToString::to_string)),
        ("Callsign", keyer.particular("callsign").map(str::to_owned)),
        ("Speed", Some(keyer.wpm.to_string())),
        ("Speed knob", keyer.knob.0.map(|_| format!("{} WPM", keyer.knob)).or(listed(speeds))),
        ("Farnsworth", (keyer.farnsworth.0 > 0.0).then(|| keyer.farnsworth.to_string())),
        ("Paddles", Some(format!("{}{}", keyer.paddles, if keyer.swap_paddles { ", swapped" } else { "" }))),
        ("Weight, dah ratio", Some(format!("{}, {}", keyer.weight, keyer.dah_ratio))),
        ("Compensation", (keyer.compensation != Nanos::ZERO).then(|| keyer.compensation.to_string())),
        ("Letter, word gap", Some(format!("{}, {} units", keyer.letter_gap, keyer.word_gap))),
        ("PTT lead, tail", keyer.ptt.then(|| format!("{}, {}", keyer.ptt_lead, keyer.ptt_tail))),
        ("PTT tail by hand", keyer.hand_tail.map(|tail| tail.to_string())),
        ("PTT hang", (keyer.ptt_hang > 0).then(|| counted(keyer.ptt_hang.into(), "unit"))),
        ("Sidetone", (keyer.sidetone.0 > 0.0).then(|| keyer.sidetone.to_string())),
        ("Other pitches", listed(pitches)),
        ("Output tone", keyer.tone_output.map(|pitch| pitch.to_string())),
        ("Repeat", Some(format!("{:?}", keyer.repeat).to_lowercase())),
        ("Wait", keyer.wait().map(|wait| wait.to_string())),
        ("Period", keyer.period.map(|period| period.to_string())),
        ("Starts by itself", yes(keyer.autostart)),
        ("First call after", keyer.first_call.map(|silence| silence.to_string())),
        ("Announces", keyer.announces.clone()),
        ("Programmable", yes(keyer.particulars.get("programmable").is_some_and(|stated| stated == true))),
    ]);
    facts.extend(keyer.messages.iter().map(|(button, text)| (format!("Message {button}"), text.clone())));
    facts
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    #[rstest]
    #[case(3.001_23, 0.000_31, "3.0012 units", "±0.0004")]
    #[case(100.26, 2.0, "100.3 units", "±2.0")]
    #[case(-0.000_01, 0.01, "0.00 units", "±0.01")]
    #[case(20.0, 0.0, "20 units", "")]
    fn a_value_has_the_places_of_its_uncertainty(
        #[case] value: f64,
        #[case] uncertainty: f64,
        #[case] shown: &str,
        #[case] either_way: &str,
    ) {
        let row = Row::of(&Check::new(CheckKind::Dah, value, Limits::at_least(0.0), uncertainty));
        assert_eq!((row.value.as_str(), row.uncertainty.as_str()), (shown, either_way));
    }
}
