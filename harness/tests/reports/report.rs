//! The report, JUnit and CSV.

use roxmltree::Document;
use serde_json::json;

use crate::browser;
use crate::common::Scratch;
use crate::stored::{Stored, checks, in_order, paris};

/// The plotters charts of a page, each checked to be well-formed.
fn charts(page: &str) -> Vec<Document<'_>> {
    let chart = |(start, _)| Document::parse(&page[start..start + page[start..].find("</svg>").unwrap() + 6]).unwrap();
    page.match_indices("<svg ").map(chart).collect()
}

fn table(csv: &str) -> Vec<std::collections::HashMap<String, String>> {
    csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect()
}

#[test]
fn a_failed_run_leads_with_its_verdict_and_every_form_agrees_with_the_record() {
    let scratch = Scratch::new();
    let run = Stored::make(&scratch, "out", &["run", "certify", "--clock", "rc", "--serial", "K-1"], 1);
    let (page, mut record) = (run.read("report.html"), run.record());
    let sections =
        ["Diagnosis", "What failed", ">Waveform</h2>", "against their limits", "against voltage", "Every check"];
    in_order(&page, &[&["<body>", ">fail<", "K-1", "SIMULATED"], &sections[..]].concat());
    assert!(charts(&page).len() >= 5);
    assert!(!page.replace("http://www.w3.org/2000/svg", "").contains("://") && !page.contains(" src="));
    assert!(!run.has("certificate.html") && !run.has("specimen.html"));

    let failed_tests = record["tests"].as_array().unwrap().iter().filter(|test| test["outcome"] == "fail").count();
    assert!(failed_tests > 0 && checks(&mut record).count() > 0);
    let junit = run.read("junit.xml");
    let junit = Document::parse(&junit).unwrap();
    assert_eq!(junit.descendants().filter(|node| node.has_tag_name("failure")).count(), failed_tests);
    assert_eq!(junit.root_element().attribute("failures"), Some(failed_tests.to_string().as_str()));

    let rows = table(&run.read("checks.csv"));
    let rows = rows.iter().filter(|row| !row["check"].is_empty());
    let rows: Vec<_> =
        rows.map(|row| json!([row["check"], row["outcome"], row["value"].parse::<f64>().ok()])).collect();
    assert_eq!(rows, checks(&mut record).map(|it| json!([it["name"], it["outcome"], it["value"]])).collect::<Vec<_>>());
}

#[test]
fn the_printed_waveform_has_the_letters_and_shades_the_offending_element() {
    let scratch = Scratch::new();
    scratch.write("long-dah.vcd", paris(2, 60_000, |mark, length| if mark == 1 { length + 24_000 } else { length }));
    let page = Stored::make(&scratch, "out", &["analyze", "long-dah.vcd"], 1).read("report.html");
    let waveform = &charts(&page)[0];
    let texts = waveform.descendants().filter(|node| node.has_tag_name("text")).filter_map(|node| node.text());
    let letters: String = texts.map(str::trim).filter(|text| text.len() == 1 && *text >= "A").collect();
    assert_eq!(letters, "PARISPARIS");

    let shaded: Vec<_> = waveform.descendants().filter(|node| node.attribute("fill") == Some("#C02B2B")).collect();
    let [left, width] = ["x", "width"].map(|name| shaded[0].attribute(name).unwrap().parse::<i32>().unwrap());
    let outline = waveform.descendants().find(|node| node.attribute("stroke") == Some("#1F5FA8")).unwrap();
    let mut edges: Vec<i32> = outline
        .attribute("points")
        .unwrap()
        .split_whitespace()
        .map(|xy| xy.split(',').next().unwrap().parse().unwrap())
        .collect();
    edges.dedup();
    assert_eq!((shaded.len(), [left, left + width]), (1, [edges[3], edges[4]]));
}

#[test]
fn users_text_stays_text_in_every_form() {
    const TEXT: &str = "=<b>=1+1/../x\"'&</script><img src=x>\u{1}";
    let scratch = Scratch::new();
    let run = Stored::make(&scratch, "out", &["run", "smoke", "--serial", "<b>=1+1/../x"], 0);
    assert_eq!(table(&run.read("checks.csv"))[0]["serial"], "<b>=1+1/../x");
    run.changed(&run.0, |record| {
        for field in
            ["/serial", "/name", "/tests/0/name", "/tests/0/checks/0/name", "/tests/0/checks/0/unit", "/bench/name"]
        {
            *record.pointer_mut(field).unwrap() = TEXT.into();
        }
        record["notes"] = json!([TEXT]);
        for test in record["tests"].as_array().unwrap() {
            let file = test["evidence"].as_str().unwrap();
            let evidence = run.read(file).replace("\"text\":\"", "\"text\":\"</script><img src=x>");
            std::fs::write(run.0.join(file), evidence).unwrap();
        }
    });
    run.report_again(&scratch).exits(0);
    scratch.keyrig(["history", "out"]).exits(0);

    let shown = TEXT.replace('\u{1}', "\u{fffd}");
    for file in ["report.html", "specimen.html", "../history.html"] {
        let page = run.read(file);
        assert!(!page.contains("<img") && !page.contains("<b>=1") && page.contains("=&lt;b&gt;=1+1"), "{file}");
    }
    let script = "return [document.querySelector('h1').textContent, document.querySelector('.waveform').viewer.lanes[0].letters.rows[0][2].slice(0, 9)]";
    let seen = browser::evaluate(&scratch, &run.read("report.html"), script);
    assert_eq!(seen, json!([format!("{shown}, unit {shown}"), "</script>"]));

    let junit = run.read("junit.xml");
    let junit = Document::parse(&junit).unwrap();
    let serial = junit.descendants().find(|node| node.attribute("name") == Some("serial")).unwrap();
    assert_eq!(serial.attribute("value"), Some(shown.as_str()));
    let row = &table(&run.read("checks.csv"))[0];
    for column in ["serial", "plan", "test", "check", "unit"] {
        assert_eq!(row[column], format!("'{shown}"));
    }
}

#[test]
fn missing_and_damaged_files_are_named_and_the_rest_is_reported() {
    let scratch = Scratch::new();
    let run = Stored::make(&scratch, "out", &["run", "smoke"], 0);
    let record = run.record();
    let [capture, evidence] = ["capture", "evidence"].map(|file| record["tests"][0][file].as_str().unwrap());
    std::fs::remove_file(run.0.join(capture)).unwrap();
    std::fs::write(run.0.join(evidence), "{\"version\": 1, \"key_ch").unwrap();
    std::fs::write(run.0.join("drift.html"), "").unwrap();
    run.report_again(&scratch).exits(0);
    let page = run.read("report.html").replace("&#x2f;", "/");
    let [damaged, missing] = [format!("{evidence}: is damaged"), format!("{capture}: cannot be read")];
    in_order(&page, &["href=\"drift.html\"", "could not be read", &damaged, &missing, "Every check"]);
    assert!(!page.contains(run.path()));
}

#[test]
fn a_ci_server_is_never_shown_green_for_a_run_that_did_not_pass() {
    let scratch = Scratch::new();
    let run = Stored::make(&scratch, "out", &["run", "smoke"], 0);
    run.changed(&run.0, |record| (record["verdict"], record["error"]) = ("error".into(), "supply: no answer".into()));
    run.report_again(&scratch);
    let junit = run.read("junit.xml");
    let junit = Document::parse(&junit).unwrap();
    let error = junit.descendants().find(|node| node.has_tag_name("error")).unwrap();
    assert_eq!(error.attribute("message"), Some("supply: no answer"));
}
