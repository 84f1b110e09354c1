//! Time that neither wraps nor drifts.

use core::ops::{Add, Sub};

/// Microseconds since any fixed moment. 64 bits last half a million years.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Micros(pub u64);

/// A moment or a length in microseconds with 32 bits of fraction. A unit is rarely a whole number
/// of microseconds; with the fraction carried along, a year of rounding stays under one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Time(i128);

const FRACTION_BITS: u32 = 32;

impl Time {
    pub const ZERO: Self = Self(0);
    pub const NEVER: Self = Self(i128::MAX);

    pub const fn millis(millis: u32) -> Self {
        Self(((millis as u64 * 1_000) as i128) << FRACTION_BITS)
    }

    pub const fn micros(micros: u32) -> Self {
        Self((micros as i128) << FRACTION_BITS)
    }

    /// Of a length under an hour, by a factor under 65,536. In two halves, it is several times quicker on a Cortex-M0+.
    pub const fn times(self, factor: u16) -> Self {
        let (micros, fraction) = ((self.0 >> FRACTION_BITS) as u32 as u64, self.0 as u32 as u64);
        Self((((micros * factor as u64) as i128) << FRACTION_BITS) + (fraction * factor as u64) as i128)
    }

    /// Of a length under 71 minutes. A paddle may be waiting for this, and a Cortex-M0+ is many times quicker
    /// in 64 bits than in 128.
    pub const fn divided_by(self, divisor: u16) -> Self {
        Self((self.0 as u64 / divisor as u64) as i128)
    }

    /// Gives any number of hundredths of a length, with nothing lost, for one long division in all.
    pub fn in_hundredths(self) -> impl Fn(u16) -> Self {
        let (whole, rest) = (self.0 as u64 / 100, (self.0 as u64 % 100) as u32);
        move |count| Self((whole * u64::from(count) + u64::from(rest * u32::from(count) / 100)).into())
    }

    /// Becomes `other`, if there is one and it is earlier.
    pub fn bring_forward(&mut self, other: Option<Self>) {
        if let Some(other) = other.filter(|other| other < self) {
            *self = other;
        }
    }

    /// How many of `unit` this length holds, to the nearest.
    pub fn in_units(self, unit: Self) -> u16 {
        u16::try_from((self.0 + unit.0 / 2) / unit.0).unwrap_or(u16::MAX)
    }

    pub fn nearest_micros(self) -> Micros {
        Micros(((self.0 + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS) as u64)
    }
}

impl From<Micros> for Time {
    fn from(micros: Micros) -> Self {
        Self(i128::from(micros.0) << FRACTION_BITS)
    }
}

impl Add for Time {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Time {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}
