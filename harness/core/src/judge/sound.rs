//! What the keyer tells its operator: the sidetone, and its signals by tone and LED.

use super::checklist::{Checklist, Sample};
use super::hearing;
use super::scene::{Scene, text_check};
use crate::keyer::Description;
use crate::kind::Lengths;
use crate::line::Line;
use crate::measure::{self, Burst, Hints, Pace, Pulses, Reading};
use crate::record::{Check, Limits, Subject};
use crate::trace::{Interval, Trace};
use crate::units::{Hertz, Nanos, Wpm};

/// A tone starts and ends within a cycle or two of its mark.
const TONE_SLACK: Nanos = Nanos::millis(6);
const PITCH_TOLERANCE: f64 = 0.05;

/// The sidetone's bursts, parted by their pitch.
pub struct Sidetone {
    pub keying: Vec<Burst>,
    pub signals: Vec<Burst>,
}

impl Sidetone {
    pub fn of(trace: &Trace, keyer: &Description) -> Option<Self> {
        // Pitches are compared as the ear does, by their ratio.
        let distance = |burst: &Burst, from: Hertz| (burst.pitch.0 / from.0).ln().abs();
        let is_keying = |burst: &Burst| {
            let signals = keyer.signals.filter(|signals| signals.pitch != keyer.sidetone);
            signals.is_none_or(|signals| distance(burst, keyer.sidetone) < distance(burst, signals.pitch))
        };
        let (keying, signals) =
            measure::bursts(trace, trace.channel(Line::Sidetone.channel_name())?).into_iter().partition(is_keying);
        Some(Self { keying, signals })
    }
}

pub fn as_pulses(bursts: &[Burst], trace: &Trace) -> Pulses {
    let cycle = bursts.first().map_or(Nanos::ZERO, |burst| burst.pitch.period());
    Pulses {
        active: bursts.iter().map(|burst| burst.span).collect(),
        glitches: Vec::new(),
        span: trace.span(),
        uncertainty: trace.resolution + cycle,
    }
}

/// The signals, read from the LED and from the low tone, whichever the bench watches.
pub fn check_signal(scene: &Scene, keyer: &Description, expected: &str, checklist: &mut Checklist) {
    let trace = scene.trace;
    let led = trace.channel(Line::SignalLed.channel_name()).map(|led| Pulses::of(trace, led, true));
    let tone =
        Sidetone::of(trace, keyer).filter(|_| keyer.sidetone.0 > 0.0).map(|sound| as_pulses(&sound.signals, trace));
    let sources = [
        ("signal", Line::SignalLed, led, "the signal LED"),
        ("signal_tone", Line::Sidetone, tone, "the sidetone's piezo"),
    ];
    // Their speed is judged once, on the first source that has any.
    let mut speeds = keyer.signals.map(|signals| (signals.slowest.0, signals.fastest.0));
    let hints = Hints { speed: speeds.map(|(slowest, fastest)| Wpm(slowest.midpoint(fastest))), ..Hints::default() };
    for (name, line, pulses, part) in sources {
        let Some(pulses) = pulses else { continue };
        let reading = Reading::decode(&pulses, &hints);
        checklist.show(&reading, line.channel_name());
        // The time between two signals is the operator's, so spaces do not count.
        let check = text_check(name, &reading.text().replace(' ', ""), &expected.replace(' ', ""));
        checklist.add(check.advise(if pulses.active.is_empty() {
            format!("no signal came: check {part} and its wiring")
        } else {
            "the keyer signals something else than it should".into()
        }));
        let marks: Vec<_> = reading.marks().collect();
        if let Some(pace) = Pace::of(&marks, &Lengths::ITU, pulses.uncertainty)
            && let Some((slowest, fastest)) = speeds.take()
        {
            let uncertainty = pace.speed.0 * (pace.uncertainty + trace.timebase.0 * 1e-6);
            let check = Check::new("signal_speed", pace.speed.0, "WPM", Limits::between(slowest, fastest), uncertainty);
            checklist.add(check.advise("signals are not at their fixed speed: check the clock"));
        }
    }
}

pub fn check_sidetone_text(scene: &Scene, sound: &Sidetone, expected: &str, checklist: &mut Checklist) {
    let hints = Hints { speed: scene.profile.wpm, lengths: scene.profile.lengths(), text: Some(expected.to_owned()) };
    let reading = Reading::decode(&as_pulses(&sound.keying, scene.trace), &hints);
    checklist.show(&reading, Line::Sidetone.channel_name());
    let check = text_check("sidetone_text", &reading.text().replace(' ', ""), &expected.replace(' ', ""));
    checklist.add(check.advise("the sidetone does not follow the paddles: check the piezo and its wiring"));
}

/// A tone for each mark and no other, at the configured pitch, with the signal LED dark.
pub fn check_tone(scene: &Scene, sound: &Sidetone, keyer: &Description, checklist: &mut Checklist) {
    let tones: Vec<Interval> = sound.keying.iter().chain(&sound.signals).map(|burst| burst.span).collect();
    let mut faults = unmatched(&scene.key, &tones, TONE_SLACK, "the sidetone");
    let led = scene.trace.channel(Line::SignalLed.channel_name()).map(|led| Pulses::of(scene.trace, led, true).active);
    faults.extend(led.into_iter().flatten().map(|lit| (lit, "the signal LED is lit during keying".to_owned())));
    let advice = if tones.is_empty() {
        "no sidetone, but the key works: check the piezo and its wiring"
    } else {
        "the sidetone does not follow the key"
    };
    let check = checklist.none_at("sidetone", "marks", &faults).advise(advice);
    checklist.add(check);

    if keyer.sidetone_rests && !tones.is_empty() {
        check_rest(scene, &tones, checklist);
    }

    let sample = |burst: &Burst| {
        let share = scene.trace.resolution / burst.pitch.period() + scene.trace.timebase.0 * 1e-6;
        Sample { value: burst.pitch.0, uncertainty: burst.pitch.0 * share, span: burst.span }
    };
    let pitches: Vec<Sample> = sound.keying.iter().chain(&sound.signals).map(sample).collect();
    if let Some(check) = checklist.worst_of(
        "pitch",
        "Hz",
        Limits::around(keyer.sidetone.0, keyer.sidetone.0 * PITCH_TOLERANCE),
        &pitches,
    ) {
        checklist.add(
            check
                .about(Subject::Pitch)
                .advise("the sidetone has the wrong pitch: check the clock and the sidetone setting"),
        );
    }
}

/// A pin that stays active after a tone drives direct current through a speaker.
fn check_rest(scene: &Scene, tones: &[Interval], checklist: &mut Checklist) {
    let Some(pin) = scene.trace.channel(Line::Sidetone.channel_name()) else { return };
    let follows_a_tone = |on: &Interval| tones.iter().any(|tone| (on.start - tone.end).abs() <= TONE_SLACK);
    let active = pin.intervals(true, scene.trace.span());
    let held = active.into_iter().filter(|on| on.length() > TONE_SLACK * 2.0).filter(follows_a_tone);
    let held: Vec<_> = held.map(|on| (on, "the sidetone's pin stays on after a tone".to_owned())).collect();
    let check = checklist.none_at("sidetone_rest", "times", &held).about(Subject::Rest);
    checklist.add(
        check.advise("the sidetone's pin rests high, which drains the battery: check its polarity and the firmware"),
    );
}

/// The greeting is the one described.
pub fn check_greeting(scene: &Scene, keyer: &Description, checklist: &mut Checklist) {
    let Some(due) = &keyer.greeting else { return };
    // Whether it is keyed has a check of its own.
    let mut sounds = scene.trace.clone();
    sounds.channels.retain(|channel| channel.name != Line::Key.channel_name());
    let found =
        hearing::sound_in(&sounds, Some(keyer.wpm)).map_or_else(|| "nothing".to_owned(), |sound| format!("`{sound}`"));
    let check = Check::none_of("greeting", usize::from(!hearing::hears(&sounds, keyer, due)), "wrong greetings");
    let advice = format!("it greets with {found} for `{due}`: check the sidetone and the firmware");
    checklist.add(check.detail(found).advise(advice));
}

/// The whole pulses of a line that its copy lacks, and those that only the copy has.
pub fn unmatched(line: &Pulses, copy: &[Interval], slack: Nanos, copy_name: &str) -> Vec<(Interval, String)> {
    let mut copy = copy.to_vec();
    copy.sort_by_key(|pulse| pulse.start);
    let lacks = |pulses: &[Interval], pulse: &Interval| {
        let nearest = pulses.get(pulses.partition_point(|other| other.start < pulse.start - slack));
        nearest.is_none_or(|other| other.start > pulse.start + slack || (other.end - pulse.end).abs() > slack)
    };
    let inside = |pulse: &&Interval| pulse.start > line.span.start + slack && pulse.end < line.span.end - slack;
    let missing = line
        .active
        .iter()
        .filter(inside)
        .filter(|pulse| lacks(&copy, pulse))
        .map(|&pulse| (pulse, format!("{copy_name} lacks this")));
    let extra = copy
        .iter()
        .filter(inside)
        .filter(|pulse| lacks(&line.active, pulse))
        .map(|&pulse| (pulse, format!("only {copy_name} has this")));
    missing.chain(extra).collect()
}
