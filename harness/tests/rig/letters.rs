//! National letters, common signs and Russian Morse, through each command that takes or shows text.

use rstest::rstest;

use crate::common::Scratch;
use crate::keying::Keying;

/// Each text with its customary codes, written out here apart from both tables.
#[rstest]
#[case("latin", "ÄÖÜ ÑÅ", ".-.- ---. ..--/--.-- .--.-")]
#[case("latin", "ÇÈÉ ŠÐÞß", "-.-.. .-..- ..-../---- ..--. .--.. ...--..")]
#[case("latin", "A! B; _$", ".- -.-.--/-... -.-.-./..--.- ...-..-")]
#[case("cyrillic", "АБВГ ДЕЖЗ ИЙКЛ МНОП", ".- -... .-- --./-.. . ...- --../.. .--- -.- .-../-- -. --- .--.")]
#[case(
    "cyrillic",
    "РСТУ ФХЦЧ ШЩЪЫ ЬЭЮЯ 73",
    ".-. ... - ..-/..-. .... -.-. ---./---- --.- --.-- -.--/-..- ..-.. ..-- .-.-/--... ...--"
)]
fn a_text_is_read_expected_encoded_and_sent(#[case] alphabet: &str, #[case] text: &str, #[case] code: &'static str) {
    let (scratch, typed) = (Scratch::new(), text.to_lowercase());
    let keyrig = |arguments: &[&str]| scratch.keyrig([arguments, &["--alphabet", alphabet]].concat()).exits(0);
    scratch.write("k.vcd", Keying { code, calls: 1, ..Keying::PERFECT }.vcd());
    assert_eq!(keyrig(&["analyze", "k.vcd", "--expect", &typed, "--json"]).json()["text"], text);
    keyrig(&["monitor", "k.vcd"]).says(&format!("text: {text}"));

    // Each mark brings its element gap, to which a letter gap adds 2 units and a word gap 6.
    let bits = code.replace('.', "10").replace('-', "1110").replace(' ', "00").replace('/', "000000");
    let bits = bits.trim_end_matches('0');
    assert_eq!(keyrig(&["encode", &typed]).stdout.trim(), bits);
    assert_eq!(keyrig(&["decode", bits]).stdout.trim(), text);

    scratch.write("unit.yaml", format!("callsign: N0CALL\nalphabet: {alphabet}\nmessages: {{1: '{typed}'}}"));
    scratch.keyrig(["run", "smoke", "--only", "message", "--keyer", "unit.yaml"]).exits(0);
}

/// The run passes only if the firmware's table and the rig's agree on every one.
#[test]
fn the_keyer_sends_every_national_letter_in_both_cases() {
    let (scratch, letters) = (Scratch::new(), "ÄÆĄ ÅÀÁ ÇĆĈ ÐÈŁ ÉĘĐ ĜĴÑŃ ÖØÓ ŚŠĤŜ ẞÞ ÜŬ ŹŻ &");
    let message = format!("{letters} {}", letters.to_lowercase());
    scratch.write("unit.yaml", format!("callsign: N0CALL\npreset: push-sender\nmessages: {{1: '{message}'}}"));
    scratch.keyrig(["run", "smoke", "--only", "message", "--keyer", "unit.yaml"]).exits(0);
}
