//! The store, with its power cut at every byte of every write and erase.

mod flash;

use keyrig_firmware::{Item, Saved, Store};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use flash::{Flash, Tear};

const TEARS: [Tear; 3] = [Tear::Forwards, Tear::Backwards, Tear::Speckled];
const SLOTS: u32 = 16;

/// A different value for each number, none of them the default.
fn value(number: u32) -> Saved {
    Saved { message: [Item::PauseMillis(number), Item::Serial].into_iter().collect(), ..Saved::default() }
}

fn store_after(saves: u32) -> Store<Flash> {
    let mut store = Store(Flash::blank());
    (0..saves).for_each(|number| assert!(store.save(&value(number))));
    store
}

/// Tries to save with the power failing, and checks what is found afterwards. Returns whether it failed.
fn save_with_cut(store: &mut Store<Flash>, old: &Saved, new: &Saved, cut: (usize, Tear)) -> bool {
    store.0.cut = Some(cut);
    let confirmed = store.save(new);
    let was_cut = store.0.dead;
    store.0.restore_power();
    let found = store.load();
    assert!(found == *new || found == *old && !confirmed, "{found:?} after {cut:?}");
    assert!(confirmed || was_cut);
    was_cut
}

#[test]
fn a_cut_at_any_step_leaves_the_old_value_or_the_new() {
    let mut cuts = 0;
    // Into the second time round, where each sector has old values to erase.
    for saves in 0..=SLOTS + 5 {
        let before = store_after(saves);
        let old = saves.checked_sub(1).map(value).unwrap_or_default();
        for tear in TEARS {
            for steps in 0.. {
                let mut store = Store(before.0.clone());
                if !save_with_cut(&mut store, &old, &value(saves), (steps, tear)) {
                    break;
                }
                cuts += 1;
                assert!(store.save(&value(1_000)));
                assert_eq!(store.load(), value(1_000));
            }
        }
    }
    // 22 saves, three kinds of tear and a step for each of some 25 bytes.
    assert!(cuts > 1_500, "only {cuts} cuts");
}

#[test]
fn the_longest_value_survives_a_cut_in_any_of_its_pages() {
    let longest = Saved { message: [Item::PauseMillis(u32::MAX); 128].into(), ..Saved::default() };
    let before = store_after(1);
    let cut_at = |steps| save_with_cut(&mut Store(before.0.clone()), &value(0), &longest, (steps, Tear::Forwards));
    // More steps than one page has bytes.
    assert!((0..).take_while(|&steps| cut_at(steps)).count() > 256);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn cut_after_cut_loses_nothing(cuts in prop::collection::vec((0..60_usize, prop::sample::select(&TEARS)), 80)) {
        let (mut store, mut were_cut) = (store_after(0), Vec::new());
        for (number, cut) in (0..).zip(cuts) {
            let old = store.load();
            were_cut.push(save_with_cut(&mut store, &old, &value(number), cut));
        }
        prop_assert!(were_cut.contains(&true) && were_cut.contains(&false), "some saves are cut, and some end");
    }

    #[test]
    fn noise_gives_the_defaults_and_can_be_written_over(noise in prop::collection::vec(any::<u8>(), 1..300)) {
        let mut store = store_after(0);
        store.0.bytes.iter_mut().zip(noise.iter().cycle()).for_each(|(byte, &noise)| *byte = noise);
        prop_assert_eq!(store.load(), Saved::default());
        prop_assert!(store.save(&value(1)));
        prop_assert_eq!(store.load(), value(1));
    }
}

#[test]
fn every_sector_wears_alike() {
    assert_eq!(store_after(10 * SLOTS).0.erases, [10; 4]);
}

#[test]
fn saving_what_is_there_already_wears_nothing() {
    let mut store = store_after(4);
    let before = store.0.bytes.clone();
    assert!(store.save(&value(3)));
    assert!(store.0.bytes == before && store.0.erases == [1, 0, 0, 0]);
}

#[test]
fn a_flipped_bit_gives_the_value_before() {
    let sound = store_after(2);
    let used = 8 + value(1).encode(&mut [0; Saved::MAX_BYTES]).unwrap().len();
    for bit in 0..8 * used {
        let mut store = Store(sound.0.clone());
        store.0.bytes[1024 + bit / 8] ^= 1 << (bit % 8);
        assert_eq!(store.load(), value(0), "bit {bit}");
    }
}

#[test]
fn worn_slots_are_passed_over() {
    let mut store = store_after(1);
    store.0.worn = 1024..9 * 1024;
    assert!(store.save(&value(1)));
    assert_eq!(store.load(), value(1));
}

#[test]
fn a_worn_out_flash_keeps_the_old_value_and_says_so() {
    for saves in 1..=SLOTS {
        let mut store = store_after(saves);
        store.0.worn = 0..usize::MAX;
        assert!(!store.save(&value(1_000)));
        assert_eq!(store.load(), value(saves - 1));
    }
}
