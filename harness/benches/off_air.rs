//! Counts the characters that `keyrig analyze` and multimon-ng get wrong in seeded recordings with a receiver's troubles.
//!
//! ```sh
//! cargo bench --bench off_air
//! ```

#[path = "../tests/captures/air.rs"]
mod air;
#[path = "../tests/common/mod.rs"]
mod common;

use air::{Air, TROUBLES, Trouble};
use common::{Scratch, finish};
use rayon::prelude::*;

const LEVELS_DB: [f64; 6] = [0.0, 3.0, 6.0, 10.0, 15.0, 20.0];
const NOISE_S: f64 = 60.0;

/// What was sent, and what each decoder got wrong, spaces included.
#[derive(Default, Clone, Copy)]
struct Count {
    sent: usize,
    keyrig: usize,
    multimon: usize,
    /// The recordings in which the keyer, which is perfect, was failed.
    failed: usize,
}

impl Count {
    fn plus(self, other: Self) -> Self {
        Self {
            sent: self.sent + other.sent,
            keyrig: self.keyrig + other.keyrig,
            multimon: self.multimon + other.multimon,
            failed: self.failed + other.failed,
        }
    }
}

fn main() {
    let seeds: u64 = std::env::args().skip(1).find_map(|argument| argument.parse().ok()).unwrap_or(10);
    let mixes: Vec<&[Trouble]> = [&[][..]].into_iter().chain(TROUBLES.chunks(1)).chain([&TROUBLES[..]]).collect();
    let trials = |mix: usize, trial: &(dyn Fn(u64) -> Count + Sync)| {
        (0..seeds).into_par_iter().map(|seed| trial(1000 * seed + mix as u64)).reduce(Count::default, Count::plus)
    };

    println!("SIMULATED: wrong characters, as keyrig / multimon-ng\n");
    println!("| In 500 Hz | Sent | In all | Noise only | Fading | AGC | Drift | Other station | Crashes | All five |");
    println!("|{}", " --- |".repeat(10));
    let mut totals = Vec::new();
    for snr_db in LEVELS_DB {
        let of_mix = |(mix, troubles): (usize, &&[Trouble])| {
            trials(mix, &|seed| {
                let (air, text) = Air::two_overs(snr_db, troubles, seed + 10 * snr_db as u64);
                decode(&air, &text)
            })
        };
        let counts: Vec<Count> = mixes.iter().enumerate().map(of_mix).collect();
        let total = counts.iter().copied().fold(Count::default(), Count::plus);
        let cells = [total].into_iter().chain(counts).map(|count| format!(" {} / {} |", count.keyrig, count.multimon));
        println!("| {snr_db} dB | {} |{}", total.sent, cells.collect::<String>());
        totals.push(total);
    }

    let noises: [&[Trouble]; 3] = [&[], &[Trouble::Agc], &[Trouble::Agc, Trouble::Crashes]];
    let of_noise = |(mix, troubles)| {
        trials(mix, &|seed| decode(&Air { marks: Vec::new(), length_s: NOISE_S, snr_db: 10.0, troubles, seed }, ""))
    };
    let noise = noises.into_iter().enumerate().map(of_noise).fold(Count::default(), Count::plus);
    println!("\nIn {} minutes of noise alone: {} / {}", 3 * seeds, noise.keyrig, noise.multimon);
    let failed = totals.iter().map(|total| total.failed).sum::<usize>() + noise.failed;
    println!("Recordings in which the perfect keyer was failed: {failed}");

    assert!(totals.iter().all(|total| 2 * total.keyrig <= total.multimon), "more than half of multimon-ng's errors");
    assert_eq!((noise.keyrig, failed), (0, 0), "text in pure noise, or a good keyer failed");
}

fn decode(air: &Air, text: &str) -> Count {
    let scratch = Scratch::new();
    air.record(&scratch.path("air.wav"));
    let ours = scratch.keyrig(["analyze", "air.wav", "--json"]).json();
    let theirs = finish(scratch.program("multimon-ng").args(["-q", "-t", "wav", "-a", "MORSE_CW", "air.wav"])).exits(0);
    if ours["verdict"] == "fail" {
        eprintln!("failed at {} dB with {:?} and seed {}: {}", air.snr_db, air.troubles, air.seed, ours["diagnosis"]);
    }
    Count {
        sent: text.len(),
        keyrig: errors(ours["text"].as_str().unwrap(), text),
        // It is never charged with more than it would be for printing nothing, so its chatter in the pauses costs little.
        multimon: errors(&theirs.stdout, text).min(if text.is_empty() { usize::MAX } else { text.len() }),
        failed: usize::from(ours["verdict"] == "fail"),
    }
}

/// The edit distance. A code that is no letter, which both decoders spell out in `<>`, is one character.
fn errors(read: &str, sent: &str) -> usize {
    let outside_brackets: Vec<&str> = read.split(['<', '>']).step_by(2).collect();
    let plain = outside_brackets.join("*").split_whitespace().collect::<Vec<_>>().join(" ");
    strsim::levenshtein(&plain, sent)
}
