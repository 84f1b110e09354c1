//! What an analysis keeps of a long capture, of other lines, and of a capture with no Morse.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use crate::common::Scratch;

/// The lengths of its marks and gaps in units.
const PARIS: [u64; 28] = [1, 1, 3, 1, 3, 1, 1, 3, 1, 1, 3, 3, 1, 1, 3, 1, 1, 3, 1, 1, 1, 3, 1, 1, 1, 1, 1, 7];
const UNIT_US: u64 = 60_000;

/// The edges of that many words at 20 WPM, in microseconds.
fn paris(words: usize) -> Vec<u64> {
    let after = |now: &mut u64, units: &u64| Some(std::mem::replace(now, *now + units * UNIT_US));
    PARIS.iter().cycle().take(words * PARIS.len()).scan(1_000_000, after).collect()
}

fn clock(edges: u64) -> Vec<u64> {
    (1..=edges).map(|edge| 5 * edge).collect()
}

fn vcd(lines: &[(&str, Vec<u64>)]) -> String {
    let (mut text, mut changes) = ("$timescale 1 us $end\n".to_owned(), Vec::new());
    for ((name, edges), code) in lines.iter().zip('a'..) {
        writeln!(text, "$var wire 1 {code} {name} $end").unwrap();
        changes.extend([0].iter().chain(edges).enumerate().map(|(index, &time)| (time, index % 2, code)));
    }
    changes.sort_unstable();
    text += "$enddefinitions $end\n";
    changes.iter().for_each(|(time, level, code)| writeln!(text, "#{time} {level}{code}").unwrap());
    text + &format!("#{}\n", changes[changes.len() - 1].0 + 1_000_000)
}

fn folder(scratch: &Scratch, result: &serde_json::Value) -> PathBuf {
    scratch.path(result["report"].as_str().unwrap()).parent().unwrap().to_owned()
}

fn read(folder: &Path, file: &str) -> String {
    std::fs::read_to_string(folder.join(file)).unwrap()
}

#[test]
fn every_element_of_a_long_capture_is_judged_and_the_record_shows_the_wrong_one() {
    const WORDS: usize = 9_000;
    let (scratch, mut edges) = (Scratch::new(), paris(WORDS));
    // The first dit of a late word is a fifth too long.
    let wrong = 8_900 * PARIS.len();
    edges[wrong + 1..].iter_mut().for_each(|edge| *edge += UNIT_US / 5);
    let wrong_s = edges[wrong] as f64 / 1e6;
    scratch.write("long.vcd", vcd(&[("KEY", edges)]));

    let result = scratch.keyrig(["analyze", "long.vcd", "--json"]).exits(1).json();
    assert_eq!(result["text"], ["PARIS"; WORDS].join(" "));
    let dit = result["checks"].as_array().unwrap().iter().find(|check| check["name"] == "dit").unwrap();
    assert_eq!((&dit["detail"], &dit["at_s"]), (&"1 of 90000 outside the limits".into(), &wrong_s.into()));

    let folder = folder(&scratch, &result);
    let evidence: serde_json::Value = serde_json::from_str(&read(&folder, "captures/001-analysis.json")).unwrap();
    let listed = evidence["stretches"].as_array().unwrap();
    assert!(listed.len() == 50_000 && listed.iter().any(|stretch| stretch["start_s"] == wrong_s));

    std::fs::remove_file(folder.join("report.html")).unwrap();
    scratch.keyrig([Path::new("report"), &folder]).exits(1);
    // All but the last word gap.
    let page = read(&folder, "report.html");
    assert!(
        page.contains("251999 lengths, each kind in the order sent; 1 outside") && page.contains("The checks cover")
    );
}

#[test]
fn a_record_leaves_out_a_bus_and_is_judged_again_on_the_same_line() {
    let scratch = Scratch::new();
    scratch.write("mixed.vcd", vcd(&[("SCL", clock(2_000)), ("spare", Vec::new()), ("out", paris(2))]));
    let result = scratch.keyrig(["analyze", "mixed.vcd", "--key", "2", "--json"]).exits(0).says("not keep SCL").json();
    let folder = folder(&scratch, &result);
    let kept =
        scratch.keyrig([Path::new("info"), &folder.join("captures/001-analysis.vcd"), Path::new("--json")]).json();
    assert_eq!((kept["channels"].as_array().unwrap().len(), &kept["channels"][0]["name"]), (1, &"out".into()));
    scratch.keyrig(["report", folder.to_str().unwrap(), "--profile", "crystal"]).exits(0).says("not keep SCL");
}

#[test]
fn a_capture_with_no_morse_says_so_and_is_not_kept() {
    let scratch = Scratch::new();
    scratch.write("bus.vcd", vcd(&[("SCL", clock(2_000))]));
    let result = scratch.keyrig(["analyze", "bus.vcd", "--json"]).exits(3).says("there is no Morse").json();
    assert!(result["wpm"].is_null() && result["text"] == "", "{result}");
    let folder = folder(&scratch, &result);
    assert_eq!(std::fs::read_dir(folder.join("captures")).unwrap().count(), 0);
    assert!(read(&folder, "report.html").contains("there is no Morse"));
    scratch.keyrig(["report", folder.to_str().unwrap(), "--profile", "crystal"]).exits(3).says("there is no Morse");
    scratch.keyrig(["analyze", "bus.vcd", "--key", "SCL"]).exits(3).says("no Morse on that channel");
    scratch.keyrig(["analyze", "bus.vcd", "--key", "SCL", "--expect", "CQ"]).says("glitches 1000");
}

#[test]
fn a_warning_stands_at_the_top_of_the_report() {
    let (scratch, key) = (Scratch::new(), paris(2));
    let ptt = vec![key[0], key[key.len() - 1] + UNIT_US];
    scratch.write("hot.vcd", vcd(&[("KEY", key), ("PTT", ptt)]));
    let page =
        read(&folder(&scratch, &scratch.keyrig(["analyze", "hot.vcd", "--json"]).exits(0).json()), "report.html");
    let (top, rest) = page.split_once("<nav>").unwrap();
    assert!(top.contains("1 warning") && top.contains("hot switching") && !rest.contains("hot switching"));
}
