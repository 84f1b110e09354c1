//! The lengths of marks and gaps at one speed.

use crate::code::Element;
use crate::config::Config;
use crate::speed::Speed;
use crate::time::Time;

/// Nominal lengths. The sender adds `stretch` to each mark and takes it from the gap after it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Timing {
    pub unit: Time,
    dah: Time,
    pub letter_gap: Time,
    pub word_gap: Time,
    pub stretch: Time,
    /// How much longer PTT holds after keying by hand.
    pub hang: Time,
}

impl Timing {
    /// Signals are plain Morse at 15 WPM, whatever the operator has set.
    pub const SIGNAL: Self = {
        let unit = Speed(150).unit();
        let (dah, word_gap) = (unit.times(3), unit.times(7));
        Self { unit, dah, letter_gap: dah, word_gap, stretch: Time::ZERO, hang: Time::ZERO }
    };

    pub fn new(config: &Config, speed: Speed) -> Self {
        let unit = speed.unit();
        let hundredths = |count: u16| unit.scaled(count, 100);
        let (letter_gap, word_gap) = match config.farnsworth {
            Some(overall) if overall < speed => farnsworth_gaps(unit, overall.unit()),
            _ => (hundredths(config.letter_gap_centiunits), hundredths(config.word_gap_centiunits)),
        };
        let weight = unit.scaled(config.weight_percent.into(), 50) - unit;
        // At least a quarter of the shortest gap always remains.
        let stretch = (weight + Time::micros(config.compensation_us)).min(unit.scaled(3, 4));
        let hang = unit.times(config.ptt_hang_units.into());
        Self { unit, dah: hundredths(config.dah_centiunits), letter_gap, word_gap, stretch, hang }
    }

    pub fn mark(&self, element: Element) -> Time {
        match element {
            Element::Dit => self.unit,
            Element::Dah => self.dah,
        }
    }
}

/// The ARRL's rule: PARIS takes 50 units of the overall speed, and its letters 31 of their own.
/// What is left is shared among its 19 units of spacing.
fn farnsworth_gaps(unit: Time, overall_unit: Time) -> (Time, Time) {
    let spacing_unit = (overall_unit.times(50) - unit.times(31)).scaled(1, 19);
    (spacing_unit.times(3), spacing_unit.times(7))
}
