//! What the oracle's operator does to a member, from power-up on.

use fastrand::Rng;

use super::member::{Habits, KNOB, Kind, PADDLES};

/// A contact pulls its pin to ground, and is otherwise at the supply, which is 1,000 thousandths.
pub const OPEN: u32 = 1_000;
const RANDOM_SQUEEZES: usize = 60;
const CYCLES_WATCHED: f64 = 4.0;
/// Long enough for any member to finish what it sends, and to drop PTT.
const FOR_PADDLES_MS: f64 = 5_000.0;
const FOR_A_MESSAGE_MS: f64 = 25_000.0;
const LEFT_ALONE_MS: f64 = 900_000.0;
/// How much sooner or later an answer may begin without anybody noticing.
const AFTER_A_PADDLE_MS: f64 = 10.0;
const AFTER_A_BUTTON_MS: f64 = 100.0;
const AFTER_POWER_UP_MS: f64 = 250.0;

/// Something that the operator does, and the time for which they then listen.
#[derive(Debug, Clone)]
pub struct Gesture {
    pub name: String,
    /// When, which pin, and to how many thousandths of the supply it is pulled.
    pub moves: Vec<(f64, &'static str, u32)>,
    pub length_ms: f64,
    pub unnoticed_delay_ms: f64,
}

impl Gesture {
    fn listening(name: &str, length_ms: f64) -> Self {
        Self { name: name.to_owned(), moves: Vec::new(), length_ms, unnoticed_delay_ms: AFTER_POWER_UP_MS }
    }

    /// Each press is a contact, when it closes, and for how long.
    fn pressing(presses: &[((&str, &'static str), f64, f64)]) -> Self {
        let names =
            presses.iter().map(|((line, _), from, held)| format!("{line} from {from:.0} to {:.0} ms", from + held));
        let moves = presses.iter().flat_map(|&((_, pin), from, held)| [(from, pin, 0), (from + held, pin, OPEN)]);
        let (length_ms, unnoticed_delay_ms) = if PADDLES.contains(&presses[0].0) {
            (FOR_PADDLES_MS, AFTER_A_PADDLE_MS)
        } else {
            (FOR_A_MESSAGE_MS, AFTER_A_BUTTON_MS)
        };
        Self { name: names.collect::<Vec<_>>().join(", "), moves: moves.collect(), length_ms, unnoticed_delay_ms }
    }

    fn when(mut self, circumstance: &str) -> Self {
        self.name = format!("{circumstance}, {}", self.name);
        self
    }
}

pub fn drawn(habits: &Habits, seed: u64) -> Vec<Gesture> {
    if habits.kind != Kind::Keyer {
        return vec![Gesture::listening("from power-up", CYCLES_WATCHED * f64::from(habits.cycle_ms))];
    }
    let (mut rng, unit_ms) = (Rng::with_seed(seed).fork(), f64::from(habits.unit_ms));
    let held = |contact| Gesture::pressing(&[(contact, 0.0, 9.0 * unit_ms)]);
    let mut all = vec![Gesture::listening("from power-up", 10_000.0)];
    all.extend(habits.contacts.iter().copied().map(held));
    all.push(Gesture::pressing(&PADDLES.map(|paddle| (paddle, 0.0, 9.0 * unit_ms))));
    all.extend((0..RANDOM_SQUEEZES).map(|_| squeeze(&mut rng, unit_ms)));
    for &button in &habits.contacts[PADDLES.len()..] {
        for paddle in PADDLES {
            let at_ms = 300.0 + rng.f64() * 15.0 * unit_ms;
            all.push(Gesture::pressing(&[(button, 0.0, 200.0), (paddle, at_ms, 2.0 * unit_ms)]));
        }
    }
    for thousandths in [0, OPEN, rng.u32(..OPEN), OPEN / 2].into_iter().filter(|_| habits.has_knob) {
        let turned = format!("with the knob at {} %", thousandths / 10);
        all.push(Gesture { moves: vec![(0.0, KNOB, thousandths)], ..Gesture::listening(&turned, 2_000.0) });
        all.extend(PADDLES.map(|paddle| held(paddle).when(&turned)));
    }
    for &contact in &habits.contacts {
        all.push(Gesture::listening("left alone", LEFT_ALONE_MS));
        all.extend([held(contact), squeeze(&mut rng, unit_ms)].map(|gesture| gesture.when("after a long rest")));
    }
    all
}

/// One paddle and then the other. Each is tapped or held.
fn squeeze(rng: &mut Rng, unit_ms: f64) -> Gesture {
    let mut paddles = PADDLES;
    rng.shuffle(&mut paddles);
    let second_at = 0.3 + 4.0 * rng.f64();
    let [first, second] = [(); 2].map(|()| 0.5 + rng.f64() * if rng.bool() { 1.0 } else { 8.0 });
    Gesture::pressing(&[(paddles[0], 0.0, first * unit_ms), (paddles[1], second_at * unit_ms, second * unit_ms)])
}
