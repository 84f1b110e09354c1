//! Describes a known good keyer from what it does.
//!
//! Each lesson powers the keyer up afresh, works it as any operator would, and adds to a [`Draft`] of its
//! file. The next lesson is timed by that draft. Only paddles and short presses of the message buttons are
//! used: the command button is never touched, and no paddle follows a button unless that sent a message.

mod draft;
mod messages;
mod paddles;
mod proof;

use keyrig_core::error::{Error, Result};
use keyrig_core::keyer::SupplyRange;
use keyrig_core::line::Line;
use keyrig_core::measure::{Pulses, bursts, median, sound_in};
use keyrig_core::record::{BenchInfo, Outcome};
use keyrig_core::trace::Trace;
use keyrig_core::units::{Nanos, Volts};
use keyrig_formats::builtin::Source;
use keyrig_formats::keyer_file::KeyerFile;

use self::draft::{Draft, quoted};
use crate::plan::{BenchFacts, Plan};
use crate::runner::{self, Setup};

/// Longer than any boot loader waits.
const LONGEST_BOOT: Nanos = Nanos::secs(10);
/// Another unit may be a little slower to start than this one.
const BOOT_MARGIN: f64 = 1.25;
/// Less than this is not worth describing, and a supply takes about as long to come up.
const LEAST_BOOT: Nanos = Nanos::millis(400);
/// A figure within this share of the standard's is no departure from it.
const AS_STANDARD: f64 = 0.02;

/// The bench with the unit on it, and what has been learnt so far.
struct Learner<'a> {
    setup: &'a mut Setup,
    info: BenchInfo,
    draft: Draft,
}

/// A keyer file, and what `certify` makes of the unit that it was learnt from.
pub struct Learnt {
    pub text: String,
    pub verdict: Outcome,
}

/// Describes the unit on the bench, unless it never keys.
pub fn describe(setup: &mut Setup, make: &str, supply: Option<SupplyRange>) -> Result<Option<Learnt>> {
    let mut learner = Learner::new(setup, make, supply)?;
    let Some(power_up) = learner.power_up()? else { return Ok(None) };
    let by_paddles = learner.paddles()?;
    let by_buttons = learner.messages()?;
    let Some(keying) = by_buttons.or(by_paddles) else { return Ok(None) };
    learner.sidetone(&keying);
    learner.greeting(&power_up)?;
    learner
        .draft
        .unknown
        .push("Its commands, which were not tried. Add them under `dialect` to have them tested.".into());
    learner.draft.unknown.push("Whether a knob sets its speed. If so, set each unit's knob as this one's was.".into());
    let verdict = learner.prove()?;
    let simulated = if learner.info.simulated { " SIMULATED: no real unit was measured." } else { "" };
    let heading = format!(
        "Learnt by keyrig from one unit on the bench `{}`.{simulated}\nThat unit's verdict from `certify` with this file: {verdict}.",
        learner.info.name
    );
    Ok(Some(Learnt { text: learner.draft.text(&heading), verdict }))
}

impl<'a> Learner<'a> {
    fn new(setup: &'a mut Setup, make: &str, supply: Option<SupplyRange>) -> Result<Self> {
        let info = setup.bench.info();
        if setup.bench.supply().is_none() || !info.watched.contains(&Line::Key) {
            let cause = "learning needs a supply to switch, and the key line";
            return Err(Error::input(
                &info.name,
                cause,
                "add them to the bench file; `supply: {driver: manual}` will do",
            ));
        }
        let mut draft = Draft::default();
        draft.set("make", quoted(make), "");
        match supply {
            Some(supply) if supply.most > info.max_volts => {
                let cause = format!("{} is above the bench's limit of {}", supply.most, info.max_volts);
                return Err(Error::input("--volts", cause, "ask for less"));
            }
            Some(supply) => draft.set("supply", supply, format_args!("As given. It was measured at {}.", supply.usual)),
            None => {
                draft.set("supply", info.max_volts, "The bench's limit.");
                draft.unknown.push("Its supply range. Write it as `3 to 5 V`, and both ends will be tested.".into());
            }
        }
        // Guesses, for long enough to watch it start.
        draft.set("boot", Nanos::millis(10), "");
        draft.set("wpm", 20, "");
        draft.set("paddles", "plain", "");
        Ok(Self { setup, info, draft })
    }

    /// Carries out the steps of a plan from power-up. Returns the stretch before each `SEEN` among them.
    fn watch(&mut self, steps: &str) -> Result<Vec<Trace>> {
        let text = format!("tests: [{{name: lesson, steps: [{}]}}]", steps.replace("SEEN", "expect: [idle]"));
        let plan = Plan::parse(Source { name: "learn".into(), origin: "a lesson".into(), text })?;
        let unit = KeyerFile { keyer: self.draft.keyer()?, config: None };
        let lesson = plan
            .select(&unit, BenchFacts { max_volts: Volts(f64::INFINITY), can_command: false, has_host_port: false })?;
        runner::observe(self.setup.bench.as_mut(), &lesson.cases[0])
    }

    /// [`Self::watch`] for one stretch, which the steps end with.
    fn watch_one(&mut self, steps: &str) -> Result<Trace> {
        Ok(self.watch(&format!("{steps}, SEEN"))?.remove(0))
    }

    /// What it does by itself: nothing, a greeting, or a message. A key that never opens teaches nothing.
    fn power_up(&mut self) -> Result<Option<Trace>> {
        eprintln!("Listening to it start");
        let starting = format!("wait: {LONGEST_BOOT}, listen_for: 10 s");
        // A keyer with blank storage may have more to say the first time.
        let first = self.watch_one(&starting)?;
        let seen = self.watch_one(&starting)?;
        let is_keyed = !marks(&seen).active.is_empty();
        if is_keyed && self.first_call()? {
            return Ok(Some(seen));
        } else if marks(&seen).active.last().is_some_and(|mark| mark.end >= seen.end) {
            return Ok(None);
        }
        match last_sound(&first).max(last_sound(&seen)) {
            Some(end) => self.draft.set(
                "boot",
                rounded_up(end * BOOT_MARGIN + LEAST_BOOT),
                format_args!("Its greeting is over after {end:.0}."),
            ),
            None => self.draft.set("boot", LEAST_BOOT, "It starts in silence."),
        }
        if is_keyed {
            self.draft.set("greeting_on_air", "yes", "It keys the transmitter as it starts.");
        } else if let Some(sound) = sound_in(&seen, None) {
            self.draft.set("greeting", quoted(&sound.to_string()), "");
        }
        Ok(Some(seen))
    }

    /// Reads the greeting again, now that the speed is known.
    fn greeting(&mut self, power_up: &Trace) -> Result<()> {
        let keyer = self.draft.keyer()?.description;
        if let Some(sound) = sound_in(power_up, Some(keyer.wpm)).filter(|_| !keyer.autostart) {
            self.draft.set("greeting", quoted(&sound.to_string()), "On the sidetone, at power-up.");
        }
        Ok(())
    }

    fn sidetone(&mut self, keying: &Trace) {
        let Some(pin) = keying.channel(Line::Sidetone.channel_name()) else {
            return self.draft.unknown.push("Whether it has a sidetone: the bench watches none.".into());
        };
        if let Some(pitch) = median(bursts(keying, pin).iter().map(|tone| tone.pitch.0)) {
            self.draft.set("sidetone", format_args!("{pitch:.0} Hz"), "");
        }
    }

    /// Sets a figure that the standard has an ideal for, and notes any departure from that.
    fn compare(&mut self, key: &'static str, found: f64, standard: f64, seen: impl std::fmt::Display) {
        self.draft.set(key, format_args!("{found:.2}"), seen);

        if (found / standard - 1.0).abs() > AS_STANDARD {
            self.draft
                .departures
                .insert(key, format!("Its {} is {found:.2}, for the standard's {standard}.", key.replace('_', " ")));
        }
    }
}

/// How long after the start of a stretch its last mark or tone ends.
fn last_sound(trace: &Trace) -> Option<Nanos> {
    let tones = trace.channel(Line::Sidetone.channel_name()).map(|tone| bursts(trace, tone)).unwrap_or_default();
    tones.iter().map(|tone| tone.span).chain(marks(trace).active).map(|sound| sound.end - trace.start).max()
}

fn pulses(trace: &Trace, line: Line) -> Option<Pulses> {
    trace.channel(line.channel_name()).map(|channel| Pulses::of(trace, channel, true))
}

fn marks(trace: &Trace) -> Pulses {
    pulses(trace, Line::Key).unwrap_or_default()
}

/// From PTT on to the first mark, and from the last mark to PTT off, if PTT came on for the marks.
fn lead_and_tail(trace: &Trace) -> Option<(Nanos, Nanos)> {
    let (key, ptt) = (marks(trace), pulses(trace, Line::Ptt)?);
    let (first, last) = key.active.first().zip(key.active.last())?;
    let [before, after] = [first, last].map(|mark| ptt.at(mark.start + mark.length() * 0.5));
    Some(((first.start - before?.start).max(Nanos::ZERO), (after?.end - last.end).max(Nanos::ZERO)))
}

/// To a tenth of a second.
fn rounded_up(time: Nanos) -> Nanos {
    Nanos::millis(100) * (time / Nanos::millis(100)).ceil()
}

/// To a tenth of a millisecond, as a keyer file has it.
fn millis(time: Nanos) -> String {
    format!("{:.1} ms", time.as_millis())
}
