//! The air round a simulated keyer, and how the board follows it.

use std::f64::consts::PI;
use std::sync::LazyLock;

use keyrig_core::units::{Celsius, Nanos};

const ROOM: Celsius = Celsius(25.0);
const DAWN: Celsius = Celsius(10.0);
const AFTERNOON: Celsius = Celsius(65.0);
const DAY: Nanos = Nanos::secs(86_400);
const HOURS_OF_WARMING: f64 = 9.0;
/// The time constant with which the roof gives up its heat.
const HOURS_TO_COOL: f64 = 2.2;
const HOURS_BETWEEN_CLOUDS: f64 = 1.5;
/// The share of the sun's warmth that a cloud takes away.
const CLOUD_SHADE: f64 = 0.05;
/// The time constant of a board in a small closed box.
const BOARD_LAG: Nanos = Nanos::secs(12 * 60);
const TABLE_STEP: Nanos = Nanos::secs(10);

/// The board's temperature through one day, with both ends.
static BOARD_IN_ROOF: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let steps = DAY.0 / TABLE_STEP.0;
    let share = 1.0 - (-(TABLE_STEP / BOARD_LAG)).exp();
    let mut board = DAWN.0;
    let follow = |step: i64| {
        let before = board;
        board += share * (roof(TABLE_STEP * (step as f64 + 0.5)).0 - board);
        before
    };
    // The first day only settles the board, so that the second ends as it begins.
    (0..=2 * steps).map(follow).skip(steps as usize).collect()
});

/// The temperatures that a simulated keyer lives in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Climate {
    /// A steady 25 °C
    #[default]
    Room,
    /// From 10 °C at dawn, when the run starts, to 65 °C in the afternoon
    RoofSpace,
}

impl Climate {
    /// What a thermometer beside the keyer reads.
    pub fn air(self, since_start: Nanos) -> Celsius {
        match self {
            Self::Room => ROOM,
            Self::RoofSpace => roof(since_start),
        }
    }

    /// The temperature of the keyer's own parts.
    pub fn board(self, since_start: Nanos) -> Celsius {
        match self {
            Self::Room => ROOM,
            Self::RoofSpace => {
                let place = since_dawn(since_start) / TABLE_STEP;
                let [before, after] = [0, 1].map(|next| BOARD_IN_ROOF[place as usize + next]);
                Celsius(before + (after - before) * place.fract())
            }
        }
    }
}

fn since_dawn(since_start: Nanos) -> Nanos {
    Nanos(since_start.0.rem_euclid(DAY.0))
}

/// The sun heats the roof until mid-afternoon. It cools fast in the evening and slowly at night.
fn roof(since_start: Nanos) -> Celsius {
    let hours = since_dawn(since_start).as_secs() / 3_600.0;
    let warmth = if hours < HOURS_OF_WARMING {
        let cloud = (PI * hours / HOURS_BETWEEN_CLOUDS).sin().powi(2);
        (PI / 2.0 * hours / HOURS_OF_WARMING).sin().powi(2) * (1.0 - CLOUD_SHADE * cloud)
    } else {
        let left = |hours: f64| {
            let cooled = (hours - HOURS_OF_WARMING) / HOURS_TO_COOL;
            (1.0 + cooled) * (-cooled).exp()
        };
        (left(hours) - left(24.0)) / (1.0 - left(24.0))
    };
    Celsius(DAWN.0 + (AFTERNOON.0 - DAWN.0) * warmth)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn minutes() -> impl Iterator<Item = Nanos> {
        (0..2 * 1_440).map(|minute| Nanos::secs(60 * minute))
    }

    #[test]
    fn a_roof_goes_from_10_to_65_degrees_without_a_jump() {
        let air: Vec<f64> = minutes().map(|time| Climate::RoofSpace.air(time).0).collect();
        assert_eq!(air.iter().copied().reduce(f64::min), Some(10.0));
        assert_eq!(air.iter().copied().reduce(f64::max), Some(65.0));
        assert!(air.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.3));
    }

    #[test]
    fn the_board_closes_on_the_air_with_a_time_constant_of_12_minutes() {
        let board = |time| Climate::RoofSpace.board(time).0;
        for time in minutes() {
            let per_second = (board(time + TABLE_STEP) - board(time - TABLE_STEP)) / 20.0;
            assert!((board(time) + 720.0 * per_second - Climate::RoofSpace.air(time).0).abs() < 0.01, "{time}");
        }
    }
}
