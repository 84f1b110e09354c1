//! Lessons on the paddles: when the keyer is ready, its speed and proportions, its mode, and a mono plug.

use keyrig_core::error::Result;
use keyrig_core::keyer::PaddleTable;
use keyrig_core::kind::{Kind, Lengths};
use keyrig_core::line::Line;
use keyrig_core::measure::{Pulses, closures, modes_that_fit, paddle_table};
use keyrig_core::trace::Trace;
use keyrig_core::units::{Nanos, Wpm};
use serde::Serialize;

use super::seen::{lead_and_tail, marks, usual};
use super::{AS_STANDARD, LONGEST_BOOT, Learner, millis, rounded_up};

/// Three dahs at 6 WPM.
const HELD: Nanos = Nanos::millis(2_200);
/// So that the capture shows the paddle open first.
const BEFORE_A_PRESS: Nanos = Nanos::millis(50);
/// A keyer that was ready answers the first paddle within this of how it answers the second.
const AS_PROMPT: Nanos = Nanos::millis(30);
/// Dahs are at least this much longer than dits, and the two contacts of a straight key send alike.
const SWAPPED: f64 = 1.5;
/// A keyer that polls its paddles may take twice as long another time, and is given this much more.
const LATENCY_MARGIN: Nanos = Nanos::millis(2);
/// An operator would feel more than this.
const MOST_LATENCY: Nanos = Nanos::millis(100);
/// `certify` holds a paddle for a little longer than this to wake a keyer.
const SLOWEST_WAKING: Nanos = Nanos::millis(2_500);
/// The moments that tell the modes apart, each a quarter of a unit or more from any decision.
const GESTURES: &str = "squeeze: {first: dah, release_at: [3 units, 5 units, 7 units]}, \
    squeeze: {first: dit, release_at: [3 units]}, \
    tap: {during: dah, at: [1 units, 1.75 units, 2.5 units]}, tap: {during: dit, at: [0.75 units]}, \
    tap: {during: dah, at: [1.5 units], held_for: 7 units}, tap: {during: dit, at: [0.75 units], held_for: 7 units}";
/// Three times as many as `certify` makes, and those among them. It tries each gesture every tenth of a unit or so.
const IMPROVISED: u16 = 360;
const TABLE: &str = "What follows a dit or a dah, for each thing that the paddles may do during it. Moments are in units\n\
    from its start, and `yes` means that the keyer takes the paddle up. Between two answers it decides.";

/// What a held paddle sent.
struct Held {
    mark: Nanos,
    /// None if the mark lasted as long as the paddle was held.
    gap: Option<Nanos>,
    /// From the contact to the first output.
    delay: Nanos,
}

impl Held {
    fn of(trace: &Trace, paddle: Line) -> Option<Self> {
        let marks = marks(trace).active;
        let pressed = trace
            .channel(paddle.channel_name())
            .and_then(|contact| Some(closures(trace, contact, true).first()?.closing.end));
        let lead = lead_and_tail(trace).map_or(Nanos::ZERO, |(lead, _)| lead);
        Some(Self {
            mark: usual(marks.iter().map(|mark| mark.length()))?,
            gap: usual(marks.windows(2).map(|pair| pair[1].start - pair[0].end)),
            delay: (marks[0].start - lead - pressed.unwrap_or(trace.start)).max(Nanos::ZERO),
        })
    }
}

impl Learner<'_> {
    /// Returns some of its keying, if it has paddles.
    pub(super) fn paddles(&mut self) -> Result<Option<Trace>> {
        if !Line::PADDLES.iter().all(|paddle| self.info.worked.contains(paddle)) {
            let unknown = "Whether it has paddles: the bench works none.".to_owned();
            self.draft.unknown.retain(|other| *other != unknown);
            self.draft.unknown.push(unknown);
            return Ok(None);
        }
        eprintln!("Holding each paddle");
        let Some(held) = self.held_once_ready()? else { return Ok(None) };
        let [(dit_trace, dit), (_, dah)] = held;
        let is_swapped = dit.mark > dah.mark * SWAPPED;
        if is_swapped {
            self.draft.set("swap_paddles", "yes", "The dit contact sends the longer marks.");
        }
        let (dit, dah) = if is_swapped { (dah, dit) } else { (dit, dah) };
        self.proportions(&dit, &dah);
        self.hand_ptt(&dit_trace, &dit, &dah);
        match (dit.gap, dah.gap) {
            (None, _) => self.draft.set("paddles", "straight", "Either paddle keys for as long as it is held."),
            (_, None) => {
                self.draft.set("paddles", "bug", "Dits repeat, and a dah lasts as long as its paddle is held.")
            }
            _ => self.mode()?,
        }
        self.mono_plug()?;
        Ok(Some(dit_trace))
    }

    /// Allows the keyer longer and longer to start, until its first paddle is answered as promptly as its second.
    fn held_once_ready(&mut self) -> Result<Option<[(Trace, Held); 2]>> {
        let hold = |paddle: Line| format!("hold: {{contacts: [{paddle}], for: {HELD}}}, wait: 1 s, listen, SEEN");
        let steps = format!("stop, forget, wait: {BEFORE_A_PRESS}, {}, {}", hold(Line::Dit), hold(Line::Dah));
        let keyer = self.draft.keyer()?;
        if keyer.description.autostart && keyer.dialect.stop.is_empty() {
            return Ok(None);
        }
        let mut boot = keyer.description.boot;
        loop {
            let mut runs = self
                .watch(&steps)?
                .into_iter()
                .zip(Line::PADDLES)
                .map(|(trace, paddle)| Held::of(&trace, paddle).map(|run| (trace, run)));
            if let Some((dit, dah)) = runs.next().flatten().zip(runs.next().flatten())
                && dit.1.delay <= dah.1.delay + AS_PROMPT
            {
                if !keyer.description.autostart {
                    self.draft.change("boot", rounded_up(boot + BEFORE_A_PRESS + AS_PROMPT));
                }
                return Ok(Some([dit, dah]));
            }
            if boot > LONGEST_BOOT || keyer.description.autostart {
                self.draft.set("boot", keyer.description.boot, "No paddle showed when it is ready.");
                return Ok(None);
            }
            let too_soon = boot;
            boot = rounded_up(boot * 2.0);
            self.draft.set("boot", boot, format_args!("It was not ready for a paddle after {too_soon}."));
        }
    }

    /// A dit and its gap are two units whatever the weight.
    pub(super) fn proportions_of(&mut self, dit: Nanos, gap: Nanos, dah: Option<Nanos>) {
        let unit = (dit + gap) * 0.5;
        self.draft.set(
            "wpm",
            format_args!("{:.2}", Wpm::from_unit(unit).0),
            format_args!("Dits last {dit:.1} and their gaps {gap:.1}."),
        );
        self.compare("weight", 50.0 * (dit / unit), 50.0, "");
        if let Some(dah) = dah {
            self.compare(
                "dah_ratio",
                (dah - (dit - unit)) / unit,
                Lengths::ITU.dah,
                format_args!("Dahs last {dah:.1}."),
            );
        }
    }

    fn proportions(&mut self, dit: &Held, dah: &Held) {
        let Some(gap) = dit.gap else { return };
        self.proportions_of(dit.mark, gap, dah.gap.map(|_| dah.mark));
        let Some(gap_after_dah) = dah.gap else { return };
        if (gap_after_dah / gap - 1.0).abs() > AS_STANDARD {
            let departure = format!("The gap after a dah is {gap_after_dah:.1}, and after a dit {gap:.1}.");
            self.draft.departures.insert("gap_after_dah", departure);
        }
    }

    fn hand_ptt(&mut self, held: &Trace, dit: &Held, dah: &Held) {
        let slowest = dit.delay.max(dah.delay);
        match lead_and_tail(held) {
            Some((lead, tail)) => {
                self.draft.set("ptt_lead", millis(lead), "");
                self.draft.set("hand_tail", millis(tail), "From the last mark keyed by hand to PTT off.");
                self.draft.set(
                    "ptt_holds",
                    if Pulses::on(held, Line::Ptt).is_some_and(|ptt| ptt.active.len() == 1) { "yes" } else { "no" },
                    "",
                );
            }
            None if !self.info.watched.contains(&Line::Ptt) => {
                self.draft.unknown.push("Whether it has PTT: the bench watches none.".into())
            }
            None => {}
        }
        if held.channel(Line::Dit.channel_name()).is_some() {
            let latency = (slowest * 2.0 + LATENCY_MARGIN).min(MOST_LATENCY);
            self.draft.set("latency", millis(latency), format_args!("It answered a paddle within {slowest:.2}."));
        }
    }

    /// A keyer that is slow to wake looks at its paddles only now and then, so one answer says little of the next.
    pub(super) fn wakes_within(&mut self, slowest: Nanos) {
        let most = Some(slowest * 2.0 + LATENCY_MARGIN).filter(|&most| most <= MOST_LATENCY).unwrap_or(SLOWEST_WAKING);
        self.draft.set(
            "wakes_within",
            millis(most),
            format_args!("After a rest, it answered a paddle in {slowest:.2}."),
        );
    }

    fn mode(&mut self) -> Result<()> {
        if !Line::PADDLES.iter().all(|paddle| self.info.watched.contains(paddle)) {
            self.draft.unknown.push("What its paddles remember: the bench does not watch them.".into());
            self.paddle_table = Some(written(&PaddleTable::default()));
            self.describe_paddles_by_table();
            return Ok(());
        }
        eprintln!("Squeezing and tapping");
        let steps = format!("stop, forget, wait: {BEFORE_A_PRESS}, {GESTURES}, SEEN, improvise: {IMPROVISED}, SEEN");
        let (seen, keyer) = (self.watch(&steps)?, self.draft.keyer()?.description);
        self.paddle_table = paddle_table(&seen[1], &keyer).as_ref().map(written);
        let fitting = modes_that_fit(&seen[0], &seen[1], &keyer);
        let names: Vec<String> = fitting.iter().map(ToString::to_string).collect();
        match fitting.first() {
            Some(mode) => {
                self.draft.set(
                    "paddles",
                    spelled(mode),
                    format_args!("Its squeezes and taps fit {}.", names.join(" and ")),
                );
                self.draft.set("exact_mode", "yes", "");
            }
            None => self.describe_paddles_by_table(),
        }
        Ok(())
    }

    /// Puts the table in the place of a mode's name, unless it is there already.
    pub(super) fn describe_paddles_by_table(&mut self) {
        if let Some(table) = self.paddle_table.take() {
            self.draft.unset("exact_mode");
            self.draft.set("paddles", "learnt", "Its squeezes and taps fit no mode that has a name.");
            self.draft.set("paddle_table", table, TABLE);
        }
    }

    fn mono_plug(&mut self) -> Result<()> {
        if self.draft.keyer()?.description.autostart {
            return Ok(());
        }
        eprintln!("Starting it with a mono plug");
        let seen = self.watch("close: [dah], wait: 200 ms, power_cycle, wait: 1.5 s, SEEN, press: dit, SEEN")?;
        match [&seen[0], &seen[1]].map(|stretch| !marks(stretch).active.is_empty()) {
            [false, true] => self.draft.set("ignores_mono_plug", "yes", ""),
            [false, false] => self.draft.set(
                "ignores_mono_plug",
                "no",
                "With a mono plug in, it is silent even for the other contact.",
            ),
            [true, _] => self.draft.set("ignores_mono_plug", "no", "With a mono plug in, it keys the transmitter."),
        }
        Ok(())
    }
}

/// As a keyer file spells it.
fn spelled(name: impl Serialize) -> String {
    serde_json::json!(name).as_str().unwrap_or_default().to_owned()
}

fn written(table: &PaddleTable) -> String {
    let rows = |element: Kind| {
        let each = table.rows(element).iter().map(|(gesture, row)| format!("\n    {}: {row}", spelled(gesture)));
        Some(each.collect::<String>()).filter(|rows| !rows.is_empty()).unwrap_or_else(|| " {}".to_owned())
    };
    format!("\n  dit:{}\n  dah:{}\n  busy_for: {}", rows(Kind::Dit), rows(Kind::Dah), millis(table.busy_for))
}
