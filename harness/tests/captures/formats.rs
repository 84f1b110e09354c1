//! Every form of capture file, written here by hand or by sigrok-cli, through `info` and `convert`.

use std::io::{Cursor, Write};

use rstest::rstest;

use crate::common::Scratch;
use crate::tools::{Edges, channel, edges, info, sigrok_edges, tool};

/// What most of these files hold, in one way or another.
fn key_and_ptt() -> Vec<Edges> {
    vec![channel("KEY", false, &[2_000, 5_000]), channel("PTT", true, &[1_000])]
}
const SAMPLES: [u8; 7] = [2, 0, 1, 1, 1, 0, 0];
const VCD: &str = "$timescale 1 ms $end\n$var wire 1 ! KEY $end\n$var wire 1 \" PTT $end\n$enddefinitions $end\n\
    #0\n0!\n1\"\n#1\n0\"\n#2\n1!\n#5\n0!\n#7\n";

fn session(metadata: &str, entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let metadata = format!("[global]\nsigrok version = 0.2.0\n[device 1]\ncapturefile = logic-1\n{metadata}");
    for (name, bytes) in [("version", &b"2"[..]), ("metadata", metadata.as_bytes())].iter().chain(entries) {
        zip.start_file(name, zip::write::SimpleFileOptions::default().large_file(true)).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

const PROBES: &str = "total probes = 2\nsamplerate = 1 kHz\nunitsize = 1\nprobe1 = KEY\nprobe2 = PTT\n";

/// Samples of five bytes, cut anywhere into twelve chunks that are stored last first.
fn scattered_session() -> Vec<u8> {
    let bytes: Vec<u8> =
        SAMPLES.iter().zip(0..).flat_map(|(bits, noise)| [0, bits & 1, noise, 0, bits >> 1 << 7]).collect();
    let names: Vec<String> = (1..=12).map(|number| format!("logic-1-{number}")).collect();
    let chunks: Vec<_> = names.iter().map(String::as_str).zip(bytes.chunks(3)).rev().collect();
    session("samplerate=0.001 mHz\nunitsize=5\nprobe9=KEY\nprobe40=PTT\nprobe41=ABSENT\n", &chunks)
}

fn floats(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn saleae(version: u8, kind: u8, fields: &[&[u8]]) -> Vec<u8> {
    [b"<SALEAE>", &[version, 0, 0, 0, kind, 0, 0, 0][..], &fields.concat()].concat()
}

fn count(number: u64) -> [u8; 8] {
    number.to_le_bytes()
}

#[rstest]
#[case::vcd(VCD.into())]
#[case::vcd_from_windows(format!("\u{feff}{VCD}").replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect())]
#[case::vcd_on_few_lines(
    "$date today $end $timescale\n100ps\n$end $var reg 1 1 KEY $end $var logic 1 10 PTT $end $enddefinitions $end\n\
     $dumpvars x1 110 $end #0 01\n#10000000 b0 10\n$comment #3 $end #20000000 11\n#30000000 X1\n#50000000 01\n#70000000".into()
)]
#[case::vcd_open_collector(VCD.replace("1!", "z!").into())]
#[case::sigrok_whole(session(PROBES, &[("logic-1", &SAMPLES)]))]
#[case::sigrok_in_chunks(session(PROBES, &[("logic-1-2", &SAMPLES[2..]), ("logic-1-1", &SAMPLES[..2])]))]
#[case::sigrok_scattered(scattered_session())]
#[case::sigrok_csv("; Channels (2/8): KEY, PTT\n; Samplerate: 1 kHz\nlogic,logic\n0,1\n0,0\n1,0\n1,0\n1,0\n0,0\n".into())]
#[case::saleae_csv("Time [s],KEY,PTT\n0.0,0,1\n0.001,0,0\n0.002,1,0\n0.005,0,0\n0.007,X,X\n".into())]
#[case::saleae_dates(
    "Time [s],KEY,PTT\n2026-03-01T23:59:59.998+00:00,0,1\n2026-03-01T23:59:59.999+00:00,0,0\n\
     2026-03-02T00:00:00.000+00:00,1,0\n2026-03-02T00:00:00.003+00:00,0,0\n".into()
)]
#[case::spreadsheet("Bench 2;;\r\n\r\ntime (ms);KEY;PTT\r\n0;0;1\r\n1,0;0;0\r\n2;1;0\r\n5,0E+00;0;0\r\n;;\r\n".into())]
#[case::annotated("Time,KEY,,PTT,Remark\nms,,,,\n0,0,,1,start\n1,0,,0\n2,1,,0,\"late, again\"\n5,0,,0,\n".into())]
fn every_form_gives_the_same_edges(#[case] contents: Vec<u8>) {
    let scratch = Scratch::new();
    scratch.write("capture.dat", contents);
    assert_eq!(edges(&scratch, "capture.dat"), key_and_ptt());
}

#[test]
fn vectors_aliases_and_reals_become_channels() {
    let scratch = Scratch::new();
    let header = "$timescale 1us $end $scope module a $end $var wire 2 ! out [1:0] $end $var wire 1 k K $end $upscope $end\n\
        $scope module b $end $var wire 1 k K $end $var real 64 v V $end $upscope $end $enddefinitions $end\n";
    scratch.write("sim.vcd", format!("{header}#0 b0 ! 0k r0.1 v\n#3 b10 ! 1k\n#8 b1 ! r3.3 v\n#9\n"));
    let expected = [("out[1]", &[3, 8][..]), ("out[0]", &[8]), ("a.K", &[3]), ("b.K", &[3]), ("V", &[8])];
    assert_eq!(edges(&scratch, "sim.vcd"), expected.map(|(name, micros)| channel(name, false, micros)));
}

#[test]
fn a_saleae_export_is_read_as_a_folder_or_file_by_file() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("export")).unwrap();
    scratch.write(
        "export/digital_2.bin",
        saleae(0, 0, &[&[0; 4], &floats(&[-0.5, 1.0]), &count(2), &floats(&[-0.25, 0.5])]),
    );
    let stretch = |level: u8, times: &[f64]| {
        [&[level, 0, 0, 0], &floats(&times[..3])[..], &count(1), &floats(&times[3..])].concat()
    };
    scratch.write(
        "export/digital_10.bin",
        saleae(1, 0, &[&count(2), &stretch(1, &[1e6, -0.5, 0.2, 0.1]), &stretch(0, &[1e6, 0.3, 1.0, 0.7])]),
    );
    let volts = [0.0, 0.0, 4.0, 4.0, 0.0_f32].map(f32::to_le_bytes).concat();
    scratch.write("export/analog_0.bin", saleae(0, 1, &[&floats(&[0.0]), &count(40), &count(4), &count(5), &volts]));
    scratch.write(
        "export/analog_1.bin",
        saleae(1, 1, &[&count(1), &floats(&[0.1, 0.0, 40.0]), &count(4), &count(5), &volts]),
    );
    let expected = [
        channel("digital_2", false, &[-250_000, 500_000]),
        channel("digital_10", true, &[100_000, 700_000]),
        channel("analog_0", false, &[150_000, 350_000]),
        channel("analog_1", false, &[250_000, 450_000]),
    ];
    assert_eq!(edges(&scratch, "export"), expected);
    assert_eq!(edges(&scratch, "export/digital_2.bin"), expected[..1]);
    scratch.keyrig(["info", "export"]).exits(0).says("digital_10 has gaps in its data");
}

/// Ten pulses from 0.3 V to 3.3 V, 40 ms wide at half height, with slopes of 4 ms and ±0.25 V of noise.
#[rstest]
#[case::automatic("a.sr", 40.0)]
#[case::given("a.sr --threshold 1.05V --hysteresis 0.8", 42.0)]
#[case::as_csv("a.csv", 40.0)]
fn a_noisy_analog_line_has_one_edge_for_each_slope(#[case] capture: &str, #[case] width_ms: f64) {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(2));
    let level = |tenths: i32| 0.3 + 3.0 * ((200 - (tenths % 1000 - 500).abs()) as f32 / 40.0 + 0.5).clamp(0.0, 1.0);
    let volts: Vec<f32> = (0..10_000).map(|tenths| level(tenths) + (random.f32() - 0.5) / 2.0).collect();
    let bytes: Vec<u8> = volts.iter().flat_map(|value| value.to_le_bytes()).collect();
    scratch.write(
        "a.sr",
        session(
            "samplerate=10 kHz\nanalog1=CH1\n",
            &[("analog-1-1-1", &bytes[..999]), ("analog-1-1-2", &bytes[999..])],
        ),
    );
    let rows: String =
        (0..).zip(&volts).map(|(tenths, value)| format!("{},{value}\n", f64::from(tenths) / 1e4)).collect();
    scratch.write("a.csv", format!("Time [s],CH1\n{rows}"));

    let (_, _, found) = edges(&scratch, capture).remove(0);
    let stated_ms = info(&scratch, capture)["channels"][0]["uncertainty_s"].as_f64().unwrap() * 1e3;
    assert_eq!(found.len(), 20);
    // The slopes climb 0.75 V each millisecond, so these are bands of 0.6 V to 1.9 V: wider than the
    // noise, and well short of the swing.
    assert!((0.8..2.5).contains(&stated_ms), "{stated_ms}");
    for pulse in found.chunks(2) {
        // The noise moves each edge by up to 0.33 ms, and both ends seldom go the whole way apart.
        assert!(((pulse[1] - pulse[0]) as f64 / 1e6 - width_ms).abs() < 0.6, "{pulse:?}");
    }
}

#[test]
fn an_analog_line_of_mere_noise_has_no_edges() {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(2));
    scratch.write("a.csv", (0..2000).fold("t,V\n".to_owned(), |rows, row| rows + &format!("{row},{}\n", random.f32())));
    scratch.keyrig(["info", "a.csv"]).exits(0).says("no two clear levels");
    assert_eq!(info(&scratch, "a.csv")["channels"][0]["edges"], 0);
}

/// A Saleae export, which prints nine decimals at any rate, with an edge at each of these samples.
fn changes_at(rate: f64, samples: &[u32]) -> String {
    let row = |(index, &sample): (usize, &u32)| format!("{:.9},{}\n", f64::from(sample) / rate, (index + 1) % 2);
    format!("Time [s],Channel 0\n-0.000000123,0\n{}", samples.iter().enumerate().map(row).collect::<String>())
}

const EDGES: [u32; 8] = [7, 30_011, 60_010, 150_023, 180_019, 210_032, 240_030, 330_047];

#[rstest]
#[case::grid_of_500_khz(&changes_at(500e3, &EDGES), 2e-6)]
#[case::grid_of_24_mhz(&changes_at(24e6, &EDGES), 42e-9)]
#[case::too_few_edges_for_a_grid(&changes_at(500e3, &EDGES[..3]), 1e-9)]
#[case::ideal_keying_is_no_grid(&changes_at(50.0, &[3, 6, 9, 18, 21, 24, 27, 36]), 1e-9)]
#[case::timescale(VCD, 1e-3)]
#[case::sigrok_s_comment(&format!("$comment\n Acquisition with 2/8 channels at 200 Hz\n$end\n{VCD}"), 5e-3)]
#[case::last_digit("Time [s],K\n0,0\n0.25,1\n0.5001,0\n1,0\n", 1e-4)]
#[case::significant_digits("Time [s],K\n0,0\n1.25E-03,1\n5.00E+01,0\n", 0.1)]
#[case::polled("Time [s],K\n0.000001,0\n0.010001,0\n0.020001,0\n0.040001,1\n0.050001,1\n", 0.02)]
fn the_resolution_is_what_the_file_can_vouch_for(#[case] contents: &str, #[case] seconds: f64) {
    let scratch = Scratch::new();
    scratch.write("capture", contents);
    assert_eq!(info(&scratch, "capture")["resolution_s"], seconds);
}

/// At 24 MHz sigrok's time column runs 1.6 % short.
#[rstest]
fn whatever_sigrok_exports_gives_the_edges_of_its_source(
    #[values("csv", "csv:time=true", "csv:time=true:dedup=true", "csv:label=off", "csv:value=;", "vcd", "srzip")]
    format: &str,
) {
    let scratch = Scratch::new();
    let samples: Vec<u8> = SAMPLES.iter().flat_map(|&sample| [sample; 2400]).collect();
    scratch.write("source.sr", session(&PROBES.replace("1 kHz", "24 MHz"), &[("logic-1-1", &samples)]));
    tool(&scratch, &format!("sigrok-cli -i source.sr -O {format} -o export"));
    assert_eq!(edges(&scratch, "export"), [channel("KEY", false, &[200, 500]), channel("PTT", true, &[100])]);
}

#[rstest]
fn sigrok_finds_the_same_edges_in_what_keyrig_writes(
    #[values(("out.sr", "-i out.sr"), ("out.vcd", "-I vcd -i out.vcd"))] written: (&str, &str),
) {
    let scratch = Scratch::new();
    let header: String = (0..11).map(|index| format!(",Channel {index}")).collect();
    let row = |row: u32| {
        (0..11).fold(format!("{:.6}", f64::from(row * row) * 7e-6), |text, bit| {
            format!("{text},{}", (row * 389) >> bit & 1)
        })
    };
    scratch.write("in.csv", format!("Time [s]{header}\n{}", (0..40).map(row).collect::<Vec<_>>().join("\n")));
    scratch.keyrig(["convert", "in.csv", written.0]).exits(0);
    let ours: Vec<_> = edges(&scratch, "in.csv").into_iter().map(|(_, _, edges)| edges).collect();
    assert_eq!(ours.iter().filter(|edges| !edges.is_empty()).count(), 11, "every channel moves");
    assert_eq!(sigrok_edges(&scratch, written.1), ours);
}

#[test]
fn edges_too_fine_for_samples_are_rounded_with_a_word_of_warning() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "Time [s],K\n0,0\n1.000000001,1\n11,0\n");
    scratch.keyrig(["convert", "in.csv", "out.sr"]).exits(0).says("rounded");
    assert_eq!(edges(&scratch, "out.sr"), [channel("K", false, &[1_000_000, 11_000_000])]);
    scratch.keyrig(["convert", "in.csv", "./in.csv"]).exits(2).says("is the capture itself");
    scratch.keyrig(["convert", "in.csv", "out.png"]).exits(2).says(".sr, .vcd or .csv");
}

#[test]
fn a_missing_sample_rate_is_asked_for() {
    let scratch = Scratch::new();
    scratch.write("old.sr", session(&PROBES.replace("samplerate", "rate"), &[("logic-1", &SAMPLES)]));
    scratch.keyrig(["info", "old.sr"]).exits(2).says("--samplerate");
    assert_eq!(edges(&scratch, "old.sr --samplerate 1k"), key_and_ptt());
    let info = info(&scratch, "old.sr --samplerate 1k");
    assert_eq!((info["samplerate_hz"].as_u64(), info["duration_s"].as_f64()), (Some(1000), Some(0.007)));
}

/// A session whose index claims that its seven samples are a terabyte.
fn bomb() -> Vec<u8> {
    let mut zip = session(PROBES, &[("logic-1", &SAMPLES)]);
    let size = zip.windows(8).rposition(|field| field == count(7)).unwrap();
    zip[size..size + 8].copy_from_slice(&count(1 << 40));
    zip
}

#[rstest]
#[case(vec![], "is empty")]
#[case(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR".to_vec(), "not a capture")]
#[case(b"\x7fELF\0\0".to_vec(), "not a capture")]
#[case("Dear Sir,\nthe keyer is late.\n".into(), "not a capture")]
#[case(VCD[..40].into(), "cut short")]
#[case(VCD.replace("#5", "#1").into(), "capture:12: time runs backwards")]
#[case(VCD.replace("1!", "1?").into(), "capture:11: `1?` is no value")]
#[case(VCD.replace("wire 1 !", "wire 4000000000 !").into(), "limit of 1024")]
#[case(session(PROBES, &[("logic-1", &SAMPLES)])[..200].to_vec(), "damaged or cut short")]
#[case(session(PROBES, &[("logic-1-1", &SAMPLES), ("logic-1-3", &SAMPLES)]), "`logic-1-2` is missing")]
#[case(session(PROBES, &[]), "no samples")]
#[case(bomb(), "limit of 64 GiB")]
#[case("Time [s],A,B\n0,0,0\n1,1".into(), "capture:3: column 3 is empty")]
#[case("Time [s],A\n0,0\n0,5,1\n".into(), "capture:3: the row has 3 cells")]
#[case("Time [min],A\n0,0\n".into(), "no unit of time")]
#[case(saleae(0, 0, &[&[0; 20], &count(3)]), "cut short")]
#[case(saleae(0, 0, &[&[0; 20], &count(1 << 40)]), "limit of 50 million")]
#[case(saleae(3, 100, &[]), "Export Raw Data")]
#[case(b"RIFF\0\0\0\0WAVEfmt ".to_vec(), "cut short")]
#[case(format!("$comment keyrig-trace {{\"version\":2}} $end\n{VCD}").into(), "newer keyrig")]
fn a_wrong_file_is_refused_with_its_cause(#[case] contents: Vec<u8>, #[case] cause: &str) {
    let scratch = Scratch::new();
    scratch.write("capture", contents);
    scratch.keyrig(["info", "capture"]).exits(2).says(cause).says("fix: ");
}
