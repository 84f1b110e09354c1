//! `keyrig flash`, as far as it goes without touching a board. A probe that happens to be attached
//! is never used: each case names one that cannot exist.

use rstest::rstest;

use crate::scratch_with;

const ABSENT: &str = "2e8a:000c:NO-SUCH-PROBE";

#[cfg(feature = "probe")]
#[rstest]
#[case(&["--firmware", "unit.elf", "--probe", ABSENT], 3, "attached")]
#[case(&["--firmware", "unit.elf", "--probe", "the blue one"], 2, "VID:PID:SERIAL")]
#[case(&["--firmware", "unit.yaml", "--probe", ABSENT], 2, "neither an ELF nor a UF2")]
#[case(&["unit.elf", "--probe", ABSENT], 2, "keyrig flash --firmware unit.elf")]
#[case(&["--firmware", "unit.elf", "--probe", ABSENT, "--bench", "absent.yaml"], 2, "absent.yaml")]
fn what_is_missing_is_explained(#[case] arguments: &[&str], #[case] status: i32, #[case] words: &str) {
    scratch_with(&["unit.elf"]).keyrig(["flash"].iter().chain(arguments)).exits(status).says(words);
}

#[cfg(not(feature = "probe"))]
#[rstest]
fn a_build_without_the_feature_says_so() {
    scratch_with(&["unit.elf"])
        .keyrig(["flash", "--firmware", "unit.elf", "--probe", ABSENT])
        .exits(2)
        .says("--features probe");
}
