//! What a keyer does at other speeds: its knob, where the bench can turn one, and its compensation.

use keyrig_core::error::Result;
use keyrig_core::kind::PaddleMode;
use keyrig_core::units::{Nanos, Percent, Wpm};

use super::seen::{ALIKE, marks, shortest_usual};
use super::{Learner, millis};
use crate::operator::Need;

/// Less than this is lost in a keyer's tick, and is taken for weight.
const LEAST_COMPENSATION: Nanos = Nanos::micros(300);
/// Speeds that are nearer to each other than this ratio say too little of what grows with the unit.
const FAR_APART: f64 = 1.3;

impl Learner<'_> {
    pub(super) fn knob(&mut self) -> Result<()> {
        let Some(usual) = self.setup.bench.knob().map(|knob| knob.position().0.round()) else {
            self.draft
                .unknown
                .push("Whether a knob sets its speed. If so, set each unit's knob as this one's was.".into());
            return Ok(());
        };
        eprintln!("Turning the knob");
        let keyer = self.draft.keyer()?.description;
        let steps = match keyer.paddles {
            PaddleMode::None | PaddleMode::Straight if !keyer.messages.contains_key(&1) => return Ok(()),
            PaddleMode::None | PaddleMode::Straight => "start: 1, expect: [keying], wait: 20 s",
            _ => "stop, forget, hold: {contacts: [dit], for: 3 s}, listen",
        };
        let mut ends = Vec::new();
        for end in [0.0, 100.0] {
            Need::Knob.of(self.setup.bench.knob())?.turn_to(Percent(end))?;
            let seen = self.watch(&format!("{steps}, SEEN"))?.pop().map(|seen| marks(&seen)).unwrap_or_default();
            let dit = shortest_usual(seen.whole().iter().map(|mark| mark.length()));
            let gap = shortest_usual(seen.gaps().map(|gap| gap.length()));
            // The unit, and what is moved from each gap to its mark.
            ends.extend(dit.zip(gap).map(|(dit, gap)| (end, (dit + gap) * 0.5, (dit - gap) * 0.5)));
        }
        Need::Knob.of(self.setup.bench.knob())?.turn_to(Percent(usual))?;
        ends.retain(|&(_, unit, _)| Wpm::STATED.contains(&Wpm::from_unit(unit).0));
        let is_turned = match ends[..] {
            [(_, slow, _), (_, fast, _)] => (slow / fast - 1.0).abs() > ALIKE,
            _ => ends.iter().any(|&(_, unit, _)| (unit / keyer.wpm.unit() - 1.0).abs() > ALIKE),
        };
        if !is_turned {
            self.draft.unknown.push("Whether it has a speed knob: turning the bench's changed nothing.".into());
            return Ok(());
        }
        let mut speeds: Vec<(f64, Wpm)> = ends.iter().map(|&(end, unit, _)| (end, Wpm::from_unit(unit))).collect();
        speeds.retain(|(end, _)| *end != usual);
        speeds.insert(speeds.partition_point(|(end, _)| *end < usual), (usual, keyer.wpm));
        let each: String = speeds.iter().map(|(percent, speed)| format!("\n  {percent}: {:.2}", speed.0)).collect();
        self.draft.set("knob_speeds", each, "Its speed in WPM, by per cent of the knob's turn.");

        self.compensation(ends.into_iter().map(|(_, unit, added)| (unit + added, unit - added)))
    }

    /// Tells weight, which grows with the unit, from compensation, given a dit and its gap at several speeds.
    pub(super) fn compensation(&mut self, dits_and_gaps: impl Iterator<Item = (Nanos, Nanos)>) -> Result<()> {
        let each: Vec<(Nanos, Nanos)> =
            dits_and_gaps.map(|(dit, gap)| ((dit + gap) * 0.5, (dit - gap) * 0.5)).collect();
        let Some((&(slow, slow_added), &(fast, fast_added))) = each.iter().max().zip(each.iter().min()) else {
            return Ok(());
        };
        let keyer = self.draft.keyer()?.description;
        if slow / fast < FAR_APART || keyer.compensation != Nanos::ZERO {
            return Ok(());
        }
        let compensation = fast_added - fast * ((slow_added - fast_added) / (slow - fast));
        if compensation.abs() >= LEAST_COMPENSATION {
            self.draft.set("compensation", millis(compensation), "What each mark takes from its gap at any speed.");
            self.compare("weight", keyer.weight.0 - 50.0 * (compensation / keyer.wpm.unit()), 50.0, "");
        }
        Ok(())
    }
}
