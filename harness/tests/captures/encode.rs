//! `keyrig encode` and `keyrig decode`. The expected bytes and bits are the articles' own.

use std::collections::BTreeMap;

use rstest::rstest;

use crate::common::{Ran, Scratch};
use crate::tools::tool;

const BEACON: &str = "WW2R EM13QD 902.380MHZ <carrier 10 s> WW2R <carrier 10 s> WW2R <carrier 10 s> \
    WW2R <carrier 10 s> WW2R <carrier 10 s>";
const CQ: &str = "11101011101 000 1110111010111";

fn encode(scratch: &Scratch, messages: &[&str], flags: &str) -> Ran {
    scratch.keyrig(["encode"].into_iter().chain(messages.iter().copied()).chain(flags.split(' ')))
}

fn data_line(image: &[u8], line: usize) -> String {
    image.iter().map(|byte| char::from(b'0' + (byte >> line & 1))).collect()
}

/// The bytes of an Intel HEX file by address.
fn intel_hex(scratch: &Scratch, name: &str) -> BTreeMap<usize, u8> {
    let mut memory = BTreeMap::new();
    for line in std::fs::read_to_string(scratch.path(name)).unwrap().lines() {
        let bytes: Vec<u8> =
            (1..line.len()).step_by(2).map(|at| u8::from_str_radix(&line[at..at + 2], 16).unwrap()).collect();
        assert_eq!(bytes.iter().fold(0_u8, |sum, &byte| sum.wrapping_add(byte)), 0, "the checksum of {line}");
        if let [_, high, low, 0, data @ .., _] = &bytes[..] {
            memory.extend((usize::from(u16::from_be_bytes([*high, *low]))..).zip(data.iter().copied()));
        }
    }
    memory
}

#[rstest]
#[case("WW2R", "--format hex", "BB 8B B8 AE EE 2E 80 CC")]
#[case("cq", "--format bits", "111010111010001110111010111")]
#[case("E E", "--format bits", "100000001")]
#[case("E E", "--format bits --profile push-sender", "1000001")]
#[case("E E", "--format bits --profile five-memory", "10000000001")]
#[case("E<carrier 1 s><pause 4 units>T", "--format bits --wpm 12", "100011111111110000111")]
fn a_message_is_stored_as_its_article_says(#[case] text: &str, #[case] flags: &str, #[case] stored: &str) {
    assert_eq!(encode(&Scratch::new(), &[text], flags).exits(0).stdout.trim(), stored);
}

#[rstest]
#[case("BB 8B B8 AE EE 2E 80 CC", "WW2R")]
#[case("0xbb, 0x8b, 0xb8, 0xae, 0xee, 0x2e, 0x80, 0xBB, 0x8B, 0xB8, 0xAE, 0xEE, 0x2E, 0x80, 0xCC", "WW2R WW2R")]
#[case(CQ, "CQ")]
fn the_articles_data_reads_back(#[case] data: &str, #[case] text: &str) {
    assert_eq!(Scratch::new().keyrig(["decode", data]).exits(0).stdout.trim(), text);
}

#[rstest]
fn a_message_survives_being_stored(
    #[values(BEACON, "THE QUICK BROWN FOX 1234567890 ?/=+ <SK> <pause 40 units> JUMPS")] text: &str,
    #[values("hex --out m.txt", "bits --out m.txt", "eprom --out m.bin", "eprom --out m.hex")] format: &str,
) {
    let scratch = Scratch::new();
    encode(&scratch, &[text], &format!("--wpm 12 --format {format}")).exits(0);
    let read = scratch.keyrig(["decode", format.rsplit(' ').next().unwrap(), "--wpm", "12", "--json"]).exits(0).json();
    assert_eq!(read["messages"][0]["text"], text);
}

#[test]
fn an_eprom_has_four_messages_to_a_bank_each_with_its_control_line() {
    let scratch = Scratch::new();
    let messages = ["CQ", "E E", "", "T", "A"];
    encode(&scratch, &messages, "--format eprom --chip 27c32 --out rom.bin").exits(0).says("2 banks of 2048");
    let image = std::fs::read(scratch.path("rom.bin")).unwrap();
    assert_eq!(image.len(), 4096);
    let banks = [
        [CQ.replace(' ', "").as_str(), "1000001", "", "111"].map(str::to_owned),
        ["10111", "", "", ""].map(str::to_owned),
    ];
    for (bank, messages) in image.chunks(2048).zip(banks) {
        for (index, bits) in messages.iter().enumerate() {
            assert_eq!(data_line(bank, 2 * index), format!("{bits:0<2048}"));
            assert_eq!(data_line(bank, 2 * index + 1), format!("{:0<2048}", "1".repeat(bits.len())));
        }
    }
    encode(&scratch, &messages, "--format eprom --chip 2732 --out rom.hex").exits(0);
    assert_eq!(intel_hex(&scratch, "rom.hex"), image.into_iter().enumerate().collect());
    let read = scratch.keyrig(["decode", "rom.hex"]).exits(0).stdout;
    assert_eq!(read, "0x0000 D0  CQ\n0x0000 D2  E E\n0x0000 D6  T\n0x0800 D0  A\n");
}

/// Follows the baseline core's rules: `call` and a write to PCL give only the low eight bits of
/// the address, and the page bit gives bit 9.
#[rstest]
#[case::one_part(BEACON.to_owned())]
#[case::both_parts_full(format!("WW2R <pause {} units> E", 493 * 8 - 49 - 1))]
fn gpasm_assembles_a_table_that_the_chip_can_reach(#[case] text: String) {
    let scratch = Scratch::new();
    let hex = encode(&scratch, &[&text], "--format hex").exits(0).stdout;
    encode(&scratch, &[&text], "--format asm --out cw.asm").exits(0);
    assert_eq!(tool(&scratch, "gpasm cw.asm"), "");
    let memory = intel_hex(&scratch, "cw.hex");
    let word = |address: usize| Some(u16::from_le_bytes([*memory.get(&(2 * address))?, memory[&(2 * address + 1)]]));
    let mut fetched = Vec::new();
    for page in [0x200, 0] {
        const ADDWF_PCL: u16 = 0x1e2;
        const RETLW: u16 = 0x800;
        let Some(entry) = (0..0x100).find(|low| word(page | low) == Some(ADDWF_PCL)) else { continue };
        let landings =
            (0..=255).map_while(|w| word(page | (entry + 1 + w) & 0xff).filter(|word| word & 0xf00 == RETLW));
        fetched.extend(landings.map(|word| format!("{:02X}", word & 0xff)));
    }
    assert_eq!(fetched[..2], ["BB", "8B"], "both messages begin with W");
    assert_eq!(fetched.join(" "), hex.trim());
    assert_eq!((word(0), word(0x3ff)), (None, None), "the reset vector and the calibration stay free");

    scratch.write(
        "main.asm",
        " list p=16c505\n include p16c505.inc\n org 0\n pagesel cw_part0\n call cw_part0\n include cw.asm\n end\n",
    );
    assert!(!tool(&scratch, "gpasm main.asm").contains("Warning"));
}

#[test]
fn multimon_reads_the_wav() {
    let scratch = Scratch::new();
    encode(&scratch, &["CQ CQ DE N0CALL 599 K"], "--format wav --out cq.wav").exits(0);
    assert_eq!(tool(&scratch, "multimon-ng -q -t wav -a MORSE_CW cq.wav").trim(), "CQ CQ DE N0CALL 599 K");
}

/// Switching the same tone hard leaves about -30 dB there, so -60 dB takes a shaped edge.
#[test]
fn the_wav_has_no_clicks() {
    let scratch = Scratch::new();
    encode(&scratch, &["55555"], "--format wav --wpm 40 --pitch 700 --out dits.wav").exits(0);
    tool(&scratch, "sox -D dits.wav far.wav sinc -t 100 1500");
    let power = |name| {
        let mut wav = hound::WavReader::open(scratch.path(name)).unwrap();
        wav.samples::<i16>().map(|sample| f64::from(sample.unwrap()).powi(2)).sum::<f64>()
    };
    assert!(10.0 * (power("far.wav") / power("dits.wav")).log10() < -60.0);
}

#[rstest]
#[case("CQ #", "--format bits", "character 4: `#` has no Morse code")]
#[case("  ", "--format hex", "nothing to send")]
#[case("599 <NNN>", "--format hex", "character 5: <NNN>")]
#[case(
    "<carrier 400 ms><pause 2 units><carrier 400 ms>E",
    "--format hex --wpm 6",
    "character 1: this makes the byte CC"
)]
#[case("E <pause 3943 units> T", "--format asm", "character 22: the message does not fit from here on: it takes 495")]
#[case("E <pause 8175 units> T", "--format hex", "it takes 1024 bytes")]
#[case("E <pause 2046 units> E", "--format eprom --chip 2716 --out x", "it takes 2049 addresses")]
#[case("E", "--format eprom --banks 3 --out x", "power of two")]
#[case("E", "--format hex --chip 2716", "means nothing to this format")]
#[case("E <pause 1 d> E", "--format wav --out x", "limit of an hour")]
#[case("E", "--format wav --wpm 0 --out x", "out of range")]
fn what_cannot_be_stored_is_refused(#[case] text: &str, #[case] flags: &str, #[case] cause: &str) {
    let scratch = Scratch::new();
    encode(&scratch, &[text], flags).exits(2).says(cause);
    assert!(!scratch.path("x").exists());
}

#[test]
fn a_loop_that_would_run_its_ends_together_is_pointed_out() {
    encode(&Scratch::new(), &["R"], "--format hex").exits(0).says("only 1 units part the end from the start");
    assert_eq!(encode(&Scratch::new(), &["R <pause 7 units>"], "--format hex").exits(0).stderr, "");
}

#[rstest]
#[case(b"BB 8B\nB8 AG CC".to_vec(), "stored:2: `AG` is not a byte")]
#[case(b"BB 8B B8".to_vec(), "no terminator")]
#[case(b":020000000303F7\n:00000001FF\n".to_vec(), "stored:1: ")]
#[case(b":020000000303F8\n".to_vec(), "no end record")]
#[case(vec![0; 2048], "holds no message")]
#[case((0..2048).map(|n: u32| (n * n / 7) as u8).collect(), "not laid out as an ACWS image")]
fn a_damaged_image_is_refused(#[case] contents: Vec<u8>, #[case] cause: &str) {
    let scratch = Scratch::new();
    scratch.write("stored", contents);
    scratch.keyrig(["decode", "stored"]).exits(2).says(cause);
}
