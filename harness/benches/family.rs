//! How many builds with one spoilt instruction `certify` catches, of those that an operator could tell from the good one.
//!
//! Its arguments are seeds, as `7` or `0..30`, and how many builds that differ to try of each member.
//! `KEYRIG_BINARY` names another keyrig to measure.

#[path = "../tests/common/mod.rs"]
mod common;
#[path = "../tests/chips/family/mod.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod family;

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use fastrand::Rng;
use rayon::prelude::*;

use family::member::{Habits, Member, tool};
use family::oracle::Oracle;
use family::session::{self, Crashed};

const LEAST_CAUGHT: f64 = 0.97;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    GoodPassed,
    GoodFailed,
    GoodInconclusive,
    Caught,
    Missed,
    Inconclusive,
    Alike,
    Crashed,
}

fn main() -> ExitCode {
    let Some((seeds, count)) = arguments() else {
        eprintln!("give seeds, as `7` or `0..30`, and then how many builds that differ to try of each");
        return ExitCode::from(2);
    };
    let keyrig = std::env::var_os("KEYRIG_BINARY").map_or(env!("CARGO_BIN_EXE_keyrig").into(), PathBuf::from);
    let keyrig = std::path::absolute(keyrig).unwrap();
    let folder = tempfile::Builder::new().prefix("keyrig-family-").tempdir().unwrap().keep();
    let emulator = session::emulator(&folder);
    println!("SIMULATED. The builds are in {}, in a folder for each seed", folder.display());

    let try_seed = |seed: u64| try_member(seed, count, &keyrig, &emulator, &folder.join(seed.to_string()));
    let mut counts = BTreeMap::new();
    for outcome in seeds.into_par_iter().flat_map(try_seed).collect::<Vec<_>>() {
        *counts.entry(outcome).or_insert(0) += 1;
    }
    summarise(|outcome| counts.get(&outcome).copied().unwrap_or(0))
}

fn arguments() -> Option<(Range<u64>, usize)> {
    let mut given = std::env::args().skip(1).filter(|argument| argument != "--bench");
    let seeds = given.next().unwrap_or("0..30".to_owned());
    let seeds = match seeds.split_once("..") {
        Some((first, end)) => first.parse().ok()?..end.parse().ok()?,
        None => seeds.parse().ok().and_then(|seed: u64| Some(seed..seed.checked_add(1)?))?,
    };
    Some((seeds, given.next().map_or(Some(10), |count| count.parse().ok())?))
}

fn summarise(count: impl Fn(Outcome) -> u32) -> ExitCode {
    let [passed, failed, open] = [Outcome::GoodPassed, Outcome::GoodFailed, Outcome::GoodInconclusive].map(&count);
    let [caught, missed, inconclusive] = [Outcome::Caught, Outcome::Missed, Outcome::Inconclusive].map(&count);
    let differ = caught + missed + inconclusive;
    println!("good builds: {passed} passed, {failed} failed, {open} inconclusive");
    println!("{differ} spoilt builds that differ: {caught} caught, {missed} missed, {inconclusive} inconclusive");
    println!("set aside: {} alike, {} that crash the emulator", count(Outcome::Alike), count(Outcome::Crashed));
    let is_met = differ > 0 && f64::from(caught) >= LEAST_CAUGHT * f64::from(differ) && failed + open == 0;
    if is_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn try_member(seed: u64, count: usize, keyrig: &Path, emulator: &Path, folder: &Path) -> Vec<Outcome> {
    let habits = Habits::drawn(seed);
    let member = Member::build(&habits, folder);
    let learnt = member.learn(keyrig);
    let (step, ran) = if learnt.status == 0 { ("certify", member.certify(keyrig, "good")) } else { ("learn", learnt) };
    // To fail a spoilt build proves nothing where the good one does not pass.
    if ran.status != 0 {
        fs::write(folder.join("good.log"), ran.stdout + &ran.stderr).unwrap();
        println!("{seed}/good.hex, a {:?}: `{step}` gave status {}; see good.log", habits.kind, ran.status);
        return vec![if ran.status == 3 { Outcome::GoodInconclusive } else { Outcome::GoodFailed }];
    }

    let gestures = family::gestures::drawn(&habits, seed);
    let mut oracle = Oracle::new(emulator, &member.program, &habits, &gestures);
    let (mut outcomes, mut tried) = (vec![Outcome::GoodPassed], 0);
    for spoilt in spoilt_builds(&member, seed) {
        if tried == count {
            break;
        }
        outcomes.push(match oracle.difference(&spoilt.program) {
            Err(Crashed) => Outcome::Crashed,
            Ok(None) => Outcome::Alike,
            Ok(Some(difference)) => {
                tried += 1;
                let outcome = certify(&member, keyrig, &spoilt);
                if outcome != Outcome::Caught {
                    println!("{seed}/{}.hex, {outcome:?}: {}\n    {difference}", spoilt.name, spoilt.change);
                }
                outcome
            }
        });
    }
    outcomes
}

/// Keeps the run of a build that was not caught.
fn certify(member: &Member, keyrig: &Path, Spoilt { name, program, .. }: &Spoilt) -> Outcome {
    fs::write(member.folder.join("spoilt.bin"), program).unwrap();
    tool(&member.folder, &format!("avr-objcopy -I binary -O ihex spoilt.bin {name}.hex"));
    match member.certify(keyrig, name).status {
        0 => Outcome::Missed,
        1 => {
            fs::remove_dir_all(member.folder.join(format!("{name}-runs"))).unwrap();
            Outcome::Caught
        }
        _ => Outcome::Inconclusive,
    }
}

struct Spoilt {
    /// From the instruction's address.
    name: String,
    change: String,
    program: Vec<u8>,
}

/// One for each instruction of the source's own functions, in a seeded order.
fn spoilt_builds(member: &Member, seed: u64) -> Vec<Spoilt> {
    let (mut rng, mut builds, mut function) = (Rng::with_seed(seed).fork(), Vec::new(), "");
    let listing = tool(&member.folder, "avr-objdump -d good.elf");
    for line in listing.lines() {
        if let Some((_, label)) = line.strip_suffix(">:").and_then(|line| line.split_once('<')) {
            function = label;
        }
        let is_the_compilers = function.starts_with(['_', '.']) && !function.starts_with("__vector_");
        let fields: Vec<&str> = line.split('\t').map(str::trim).take(4).collect();
        let ([address, bytes, instruction @ ..], false) = (fields.as_slice(), is_the_compilers) else { continue };
        let Ok(address) = usize::from_str_radix(address.trim_end_matches(':'), 16) else { continue };

        let mut program = member.program.clone();
        let place = &mut program[address..address + bytes.split(' ').count()];
        let how = spoil(place, &mut rng);
        let change = format!("`{}` in {function} {how}", instruction.join(" "));
        builds.push(Spoilt { name: format!("spoilt-{address:04x}"), change, program });
    }
    rng.shuffle(&mut builds);
    builds
}

/// Makes the kind of slip that a programmer makes, and says which.
fn spoil(instruction: &mut [u8], rng: &mut Rng) -> String {
    let (word, bit) = (u16::from_le_bytes([instruction[0], instruction[1]]), rng.u16(0..8));
    let flip = match word >> 8 {
        // Branches; then skips on a register's bit or a port's, and setting or clearing a port's bit.
        0xF0..=0xF7 => Some((0x0400, "does the opposite".to_owned())),
        0xFC..=0xFF | 0x98..=0x9B => Some((0x0200, "does the opposite".to_owned())),
        // These hold a constant in their first and third nibbles.
        0x30..=0x7F | 0xE0..=0xEF => Some((1 << (bit + bit / 4 * 4), format!("has bit {bit} of its constant flipped"))),
        _ => None,
    };
    let Some((bits, how)) = flip.filter(|_| rng.u8(..4) > 0) else {
        instruction.fill(0);
        return "is left out".to_owned();
    };
    instruction.copy_from_slice(&(word ^ bits).to_le_bytes());
    how
}
