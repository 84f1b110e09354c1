//! Certifies a good keyer on the noisy simulated bench, with 1,000 seeds or as many as are asked for.

#[path = "../tests/common/mod.rs"]
mod common;

use rayon::prelude::*;

fn main() {
    let seeds: u32 = std::env::args().skip(1).find_map(|argument| argument.parse().ok()).unwrap_or(1_000);
    let certify = |seed: u32| {
        let result = common::Scratch::new()
            .keyrig(["run", "certify", "--instruments", "noisy", "--json", "--seed", &seed.to_string()])
            .json();
        let repeated = result["tests"].as_array().unwrap().iter().any(|test| test["attempts"].as_u64() > Some(1));
        (seed, result["verdict"].as_str().unwrap().to_owned(), repeated)
    };
    let runs: Vec<_> = (0..seeds).into_par_iter().map(certify).collect();
    let with = |verdict: &str| runs.iter().filter(|run| run.1 == verdict).map(|run| run.0).collect::<Vec<_>>();
    let (passed, inconclusive) = (with("pass").len(), with("inconclusive"));
    println!("SIMULATED: {passed} of {seeds} passed; {} runs repeated a test", runs.iter().filter(|run| run.2).count());
    println!("failed: {:?}\nerror: {:?}\ninconclusive: {inconclusive:?}", with("fail"), with("error"));
    assert!(passed + inconclusive.len() == runs.len(), "a good keyer was failed");
    assert!(inconclusive.len() * 100 < runs.len(), "1 % or more were inconclusive");
}
