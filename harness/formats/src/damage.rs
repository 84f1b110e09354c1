//! Seeded damage to files, for the tests of every reader.

use fastrand::Rng;

/// How many damaged copies of each file are tried.
pub fn rounds() -> u64 {
    std::env::var("KEYRIG_DAMAGE_ROUNDS").map_or(400, |rounds| rounds.parse().unwrap())
}

/// Cuts, drops, inserts or overwrites a few bytes.
pub fn damage(bytes: &mut Vec<u8>, random: &mut Rng) {
    const PIECES: [&[u8]; 10] = [
        b"\n",
        b" ",
        b"-",
        b"0",
        b"9999999999999999999",
        b"e308",
        b"\xff\xff\xff\x7f",
        b"\0\0\0\0",
        b"\xc3\xa9",
        b"\"",
    ];
    // Headers are where damage does most.
    let reach = if random.bool() { bytes.len() } else { bytes.len().min(60) };
    let place = random.usize(..=reach);
    let piece = PIECES[random.usize(..PIECES.len())];
    let end = |length: usize| bytes.len().min(place + length);
    match random.u8(..8) {
        0 => bytes.truncate(place),
        1 => drop(bytes.drain(place..end(random.usize(1..9)))),
        2 | 3 => drop(bytes.splice(place..place, piece.iter().copied())),
        4 | 5 => drop(bytes.splice(place..end(piece.len()), piece.iter().copied())),
        _ => drop(bytes.splice(place..end(1), [random.u8(..)])),
    }
}
