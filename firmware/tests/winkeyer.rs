//! The keyer as a WinKeyer, to the byte and the microsecond, where the rig's `winkeyer` plan must allow
//! for other makers. The expected replies are those measured on a real one; the lengths are from its manual.

mod board;
mod configs;

use std::sync::atomic::{AtomicU32, Ordering};

use keyrig_firmware::{Config, Contact, KnobRange, Micros, Outputs, Repeat, Speed};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use board::{Board, MS, SECOND, text};
use configs::configs;

/// A keyer, and all that its host and its transmitter have seen.
struct Station {
    board: Board,
    replies: Vec<u8>,
    /// When each output moved, in milliseconds.
    key: Vec<u64>,
    ptt: Vec<u64>,
}

impl Station {
    fn new(config: Config) -> Self {
        Self { board: Board::new(config, 0), replies: Vec::new(), key: Vec::new(), ptt: Vec::new() }
    }

    /// Open, with both echoes, at 20 WPM, so that a unit is 60 ms.
    fn open(config: Config) -> Self {
        let mut station = Self::new(config);
        assert_eq!(station.ask(b"\x00\x02\x0E\x44\x02\x14"), [23]);
        station
    }

    fn wait(&mut self, micros: u64) {
        self.board.run(micros, |now, before, after| {
            assert!(after.ptt || !after.key, "the key is down without PTT at {now}");
            self.key.extend((before.key != after.key).then_some(now / MS));
            self.ptt.extend((before.ptt != after.ptt).then_some(now / MS));
        });
        self.replies.extend(std::iter::from_fn(|| self.board.keyer.take_reply()));
    }

    fn send(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.board.keyer.receive(Micros(self.board.now), byte);
            self.wait(0);
        }
    }

    /// The replies up to the end of all that follows from these bytes.
    fn ask(&mut self, bytes: &[u8]) -> Vec<u8> {
        self.send(bytes);
        self.wait(200 * SECOND);
        std::mem::take(&mut self.replies)
    }

    fn hold(&mut self, contact: Contact, millis: u64) {
        self.board.inputs.closed[contact as usize] = true;
        self.wait(millis * MS);
        self.board.inputs.closed[contact as usize] = false;
    }

    /// The marks and gaps since the last call.
    fn lengths(&mut self) -> Vec<u64> {
        std::mem::take(&mut self.key).windows(2).map(|pair| pair[1] - pair[0]).collect()
    }

    fn dit(&mut self) -> Vec<u64> {
        self.key.clear();
        self.hold(Contact::Dit, 10);
        self.wait(5 * SECOND);
        self.lengths()
    }
}

fn usual() -> Station {
    Station::open(Config::default())
}

#[test]
fn each_setting_gives_the_manuals_lengths() {
    let cases: [(&[u8], &[u64]); _] = [
        (b"A E", &[60, 60, 180, 420, 60]),
        (b"a#e", &[60, 60, 180, 180, 60]),
        (b"E  E|E", &[60, 660, 60, 210, 60]),
        (b"\x0E\x01E E", &[60, 360, 60]),
        (b"\x03\x5AI", &[108, 12, 108]),
        (b"\x03\x0AI", &[12, 108, 12]),
        (b"\x17\x2DT", &[162]),
        (b"\x11\x0AI", &[70, 50, 70]),
        (b"\x10\x19I", &[85, 60, 60]),
        (b"\x0D\x1EIE E", &[40, 40, 40, 180, 40, 420, 40]),
        (b"\x0D\x0AI", &[60, 60, 60]),
        (b"E\x1C\x1EE\x1EE", &[60, 180, 40, 120, 60]),
        (b"\x1D\x0AE\x1D\x00E\x1EE", &[6, 18, 6, 18, 60]),
        (b"\x0C\x0AE", &[6]),
        (b"\x0C\x0A\x02\x1EE", &[40]),
        (b"\x1BET", &[60, 60, 180]),
        (b";", &[60, 60, 180, 60, 60, 60, 180]),
        (b"E\x19\x02E\x1A\x01E", &[60, 180, 2_000, 180, 60, 1_180, 60]),
        (b"\x02\x04\x02\x64\x03\x09\x17\x00\x1C\x00A", &[60, 60, 180]),
        (b"\x16\x00ETT\x16\x01\x02E", &[60, 180, 60, 180, 180]),
        (b"\x16\x00ETT\x16\x02\x02E", &[60, 180, 60]),
        (b"\x09\x03E", &[]),
    ];
    for (bytes, lengths) in cases {
        let mut station = usual();
        station.ask(bytes);
        assert_eq!(station.lengths(), lengths, "{}", bytes.escape_ascii());
    }
}

#[test]
fn the_replies_are_a_real_winkeyers() {
    let cases: [(&[u8], &[u8]); _] = [
        (b"CQ K", b"\xC4CQ K\xC0"),
        (b"\x1BAR", b"\xC4AR\xC0"),
        (b"\x15", b"\xC0"),
        (b"\x0B\x01\x0B\x00", b"\xD8\xDC\xC0"),
        (b"\x1A\x01", b"\xD4\xC0"),
        (b"\x00\x0B", b"\xC8"),
        (b"\x00\x07", b""),
        (b"\x06\x01E\x18\x01", b""),
        (b"\x05\x0A\x19\xFF\x07", b"\x85"),
        (b"\x00\x03\x15E\x00\x04\x55", b"\x55"),
        (b"\x00\x13\x00\x04\x00\x19\x00\x00\x04\x55", b"\x55"),
    ];
    for (bytes, replies) in cases {
        assert_eq!(usual().ask(bytes), replies, "{}", bytes.escape_ascii());
    }
    let dump = usual().ask(b"\x00\x0C");
    assert_eq!((dump.len(), dump[0]), (256, 0xA5));
    assert_eq!(usual().ask(&[b"\x00\x0D", &[b'E'; 256][..], b"T"].concat()), b"\xC4T\xC0");
}

#[test]
fn idle_comes_two_units_after_the_last_mark_and_the_tail_counts_from_three() {
    let mut station = usual();
    station.send(b"\x04\x05\x0AE");
    station.wait((50 + 60 + 119) * MS);
    assert_eq!(station.replies, b"\xC4E");
    station.wait(2 * MS);
    assert_eq!(station.replies, b"\xC4E\xC0");
    station.wait(SECOND);
    assert_eq!((station.key[0] - station.ptt[0], station.ptt[1] - station.key[1]), (50, 180 + 100));
}

#[test]
fn xoff_is_on_above_two_thirds_of_128_bytes_and_what_does_not_fit_is_dropped() {
    let mut station = usual();
    assert_eq!(station.ask(&[b"\x0E\x00\x06\x01", &[b'E'; 85][..]].concat()), b"");
    assert_eq!(station.ask(&[b'E'; 300]), b"\xC1");
    assert_eq!(station.ask(b"\x06\x00"), b"\xC5\xC4\xC0");
    assert_eq!(station.key.len(), 2 * 256);
}

#[test]
fn a_correction_that_comes_late_sends_nothing_twice() {
    let mut station = usual();
    station.send(b"\x16\x00K1AB");
    station.wait(SECOND);
    assert_eq!(station.ask(b"\x16\x02\x00K1XYZ"), b"\xC4K1XYZ\xC0");
}

#[test]
fn a_paddle_breaks_in_and_text_is_dropped_until_the_hang_ends() {
    let mut station = usual();
    station.send(b"\x09\x17TTTT");
    station.wait(100 * MS);
    station.hold(Contact::Dit, 300);
    assert_eq!(station.ask(b"MM"), b"\xC4\xC6I \xC4\xC0");
    assert_eq!(station.ptt[1] - station.key[5], 9 * 60);
    assert_eq!(station.lengths(), [180, 60, 60, 60, 60]);
    assert_eq!(station.ask(b"E"), b"\xC4E\xC0");
}

#[test]
fn the_paddles_words_are_echoed_and_autospace_makes_a_letter_gap() {
    let mut station = usual();
    station.send(b"\x0E\x42");
    for (paddle, then) in [(Contact::Dit, 150), (Contact::Dah, 650), (Contact::Dit, 0)] {
        station.hold(paddle, 10);
        station.wait(then * MS);
    }
    assert_eq!(station.ask(b""), b"\xC6ET E \xC4\xC0");
    assert_eq!(station.lengths()[..3], [60, 180, 180]);
}

#[test]
fn an_abort_finishes_its_element_and_cuts_a_carrier() {
    for (bytes, length) in [(&b"OO"[..], 180), (b"\x19\x63", 100), (b"\x0B\x01", 101)] {
        let mut station = usual();
        station.send(bytes);
        station.wait(101 * MS);
        station.send(b"\x0A");
        assert_eq!(station.replies.last(), Some(&0xC0));
        station.wait(SECOND);
        assert!(station.lengths().iter().map(|found| found.abs_diff(length) <= 1).eq([true]));
        assert_eq!(station.board.outputs, Outputs::default());
    }
}

#[test]
fn in_wk2_mode_the_buttons_are_the_hosts_and_a_message_that_it_asks_for_plays_once() {
    let messages = [text("E"), text("T"), text(""), text(""), text("")];
    let mut station = Station::open(Config { messages, repeat: Repeat::Forever, ..Config::default() });
    station.send(b"\x00\x0B");
    station.hold(Contact::Button2, 100);
    assert_eq!(station.ask(b""), b"\xC8\xCA\xC8");
    assert_eq!(station.ask(b"\x00\x0E\x02"), b"\xC4\xC0");
    assert_eq!(station.lengths(), [180]);
}

#[test]
fn the_knob_is_reported_once_and_sets_the_speed_only_after_a_speed_of_zero() {
    let knob = Some(KnobRange { slowest_wpm: 5, fastest_wpm: 45 });
    let mut station = Station::open(Config { knob, ..Config::default() });
    station.send(b"\x05\x0A\x14\x00");
    station.board.inputs.knob = 4_095;
    assert_eq!((station.ask(b"\x13"), station.dit()), (vec![0x80 + 20], vec![60]));
    station.send(b"\x02\x00");
    assert_eq!(station.dit(), [40]);
    station.send(b"\x00\x03");
    assert_eq!(station.board.keyer.speed(), Speed(450));
}

#[test]
fn however_a_host_leaves_the_keyer_is_silent_and_its_own_again() {
    let holds: [&[u8]; _] = [b"\x0B\x01", b"\x18\x01", b"\x19\x63", b"\x14\x03", b"00000000000000000000"];
    let leavings: [(&[u8], u64); _] =
        [(b"", 0), (b"\x00\x03", 0), (b"\x00\x01", 0), (&[0xFF; 16], 0), (b"\x04\x01", 2), (b"\x00\x0D\x01", 2)];
    for (hold, (leaving, seconds)) in holds.into_iter().flat_map(|hold| leavings.map(|leaving| (hold, leaving))) {
        let mut station = usual();
        station.send(&[b"\x03\x3C\x04\x00\xFA\x0E\x08", hold].concat());
        station.wait(SECOND);
        assert!(station.board.outputs.ptt, "{hold:02X?} holds nothing");
        station.send(leaving);
        if leaving.is_empty() {
            station.board.keyer.hang_up(Micros(station.board.now));
        }
        // A squeeze ends with one more element, and the hang.
        station.wait(seconds * SECOND + 1_500 * MS);
        assert_eq!(station.board.outputs, Outputs::default(), "{hold:02X?}, then {leaving:02X?}");
        assert_eq!(station.dit(), [80], "{hold:02X?}, then {leaving:02X?}");
    }
}

#[test]
fn what_a_silent_host_holds_is_let_go_after_30_s() {
    for hold in [&b"\x0B\x01"[..], b"\x18\x01", b"\x14\x01", b"\x18\x01\x1A\x63"] {
        let mut station = Station::open(Config { stuck_paddle_ms: u32::MAX, ..Config::default() });
        station.ask(hold);
        assert_eq!((station.ptt[1] - station.ptt[0]) / 1_000, 30, "{hold:02X?}");
    }
}

#[test]
fn no_carrier_or_ptt_begins_once_a_host_has_been_silent_for_two_minutes() {
    let mut station = usual();
    station.send(&[b"\x19\x32\x18\x01".repeat(60), b"T".to_vec()].concat());
    station.wait(4_000 * SECOND);
    assert_eq!(station.lengths(), [50_000, 180, 50_000, 180, 50_000, 180, 180]);
}

#[test]
fn a_message_that_waits_its_turn_is_dropped_when_its_host_aborts_or_leaves() {
    for (leaving, marks) in [(&b"\x13"[..], 4), (b"\x0A", 1), (b"\x00\x03", 1)] {
        let messages = [text("S"), text(""), text(""), text(""), text("")];
        let mut station = Station::open(Config { messages, ..Config::default() });
        station.send(b"T");
        station.wait(100 * MS);
        station.ask(&[b"\x00\x0E\x01", leaving].concat());
        assert_eq!(station.key.len(), 2 * marks, "{leaving:02X?}");
    }
}

#[test]
fn accented_letters_are_not_garbage_and_a_modem_prober_does_not_disturb_a_beacon() {
    assert_eq!(usual().ask("JÄRVI MÜLLER".as_bytes()), b"\xC4JRVI MLLER\xC0");
    let messages = [text("E"), text(""), text(""), text(""), text("")];
    let beacon = Config { messages, autostart: true, repeat: Repeat::Forever, ..Config::default() };
    let [mut probed, mut alone] = [beacon.clone(), beacon].map(Station::new);
    probed.send(b"AT\r\x00\x02\x00\x03\x7E\x00\x78\xF0\x7E");
    probed.board.keyer.hang_up(Micros(0));
    probed.wait(10 * SECOND);
    alone.wait(10 * SECOND);
    assert!(alone.key.len() > 20 && probed.key == alone.key);
}

#[derive(Debug, Clone)]
enum Deed {
    Send(Vec<u8>),
    Wait(u64),
    Move(usize, bool, u16),
    HangUp,
}

/// Any bytes, but mostly such as get past the keyer's defences.
fn deeds() -> impl Strategy<Value = Vec<Deed>> {
    let argument = || prop_oneof![0..4_u8, 0..100_u8, any::<u8>()];
    let deed = prop_oneof![
        2 => Just(Deed::Send(vec![0, 2])),
        1 => prop::collection::vec(any::<u8>(), 0..300).prop_map(Deed::Send),
        12 => (0..0x20_u8, prop::collection::vec(argument(), 0..3)).prop_map(|(op, rest)| Deed::Send([vec![op], rest].concat())),
        5 => prop::collection::vec(0x20..0x7F_u8, 0..20).prop_map(Deed::Send),
        8 => prop_oneof![0..MS, 0..300 * MS, 0..5 * SECOND].prop_map(Deed::Wait),
        2 => (0..8_usize, prop::bool::weighted(0.3), any::<u16>()).prop_map(|(contact, closed, knob)| Deed::Move(contact, closed, knob)),
        1 => Just(Deed::HangUp),
    ];
    prop::collection::vec(deed, 0..80)
}

#[test]
fn no_bytes_key_without_ptt_or_leave_the_key_down() {
    const CASES: u32 = 2_000;
    let keyed = AtomicU32::new(0);
    let seeded = ProptestConfig {
        cases: CASES,
        rng_seed: RngSeed::Fixed(15),
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    proptest!(seeded, |(config in configs(), deeds in deeds(), hangs_up: bool)| {
        let mut station = Station::new(Config { autostart: false, repeat: Repeat::Once, programmable: config.programmable && hangs_up, ..config });
        station.send(&[0, 2]);
        for deed in deeds {
            match deed {
                Deed::Send(bytes) => station.send(&bytes),
                Deed::Wait(micros) => station.wait(micros),
                Deed::Move(contact, closed, knob) => (station.board.inputs.closed[contact], station.board.inputs.knob) = (closed, knob),
                Deed::HangUp => station.board.keyer.hang_up(Micros(station.board.now)),
            }
        }
        station.board.inputs.closed = [false; 8];
        station.wait(0);
        keyed.fetch_add((!station.key.is_empty()).into(), Ordering::Relaxed);
        // A host that is still there may have filled the buffer with waits of 99 s.
        if hangs_up { station.board.keyer.hang_up(Micros(station.board.now)); }
        station.wait(if hangs_up { 200 * SECOND } else { 128 * 101 * SECOND });
        prop_assert_eq!((station.board.outputs, station.board.keyer.deadline()), (Outputs::default(), None));
    });
    assert!(keyed.into_inner() > CASES / 2, "most cases show nothing");
}
