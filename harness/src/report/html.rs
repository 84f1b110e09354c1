//! `report.html`: the verdict and its reasons, then the charts, then every check.

use keyrig_core::error::Result;
use keyrig_core::record::{Job, Outcome, Record, TestRecord};
use keyrig_formats::run_folder::RunFolder;
use rayon::prelude::*;
use serde::Serialize;

use super::chart::Figure;
use super::exhibit::Exhibit;
use super::wording::{self, Fact, Row};
use super::{Standing, page, timing, viewer, waveform};

/// How many tests that did not pass have their waveform drawn near the top.
const MOST_FEATURED: usize = 4;
/// The bytes of waveform that a page holds beyond those of the featured tests.
const VIEWER_BUDGET: usize = 2_500_000;
/// Rows of a table of findings that show before the rest are folded away.
const ROWS_IN_SIGHT: usize = 12;
const LONGEST_TEXT: usize = 300;
const DRIFT_FILE: &str = "drift.html";

#[derive(Serialize)]
struct Page<'a> {
    verdict: Outcome,
    simulated: bool,
    title: String,
    subtitle: String,
    is_run: bool,
    /// Why the verdict is less than the whole story.
    cautions: Vec<String>,
    diagnosis: &'a [String],
    warnings: &'a [String],
    notes: &'a [String],
    not_tested: &'a [String],
    conditions: Vec<Fact>,
    provenance: Vec<Fact>,
    configuration: Vec<Fact>,
    files: Vec<(&'static str, &'static str)>,
    no_certificate: Option<&'static str>,
    findings: Vec<OutcomeTable>,
    rows_in_sight: usize,
    skipped: Vec<(String, String)>,
    troubles: Vec<&'a String>,
    featured: Vec<usize>,
    elements: Option<Figure>,
    voltage: Vec<Figure>,
    tests: Vec<Test<'a>>,
    viewer_style: &'static str,
    viewer_script: &'static str,
}

/// The checks and tests of one outcome.
#[derive(Serialize)]
struct OutcomeTable {
    heading: &'static str,
    /// A test's place in `tests`, and the place of one of its checks unless the test as a whole is meant.
    rows: Vec<(usize, Option<usize>)>,
}

#[derive(Serialize)]
struct Test<'a> {
    title: String,
    outcome: Outcome,
    summary: String,
    reason: Option<&'a str>,
    text: String,
    notes: String,
    capture: Option<String>,
    not_judged: Vec<String>,
    /// When, which way, and the bytes.
    traffic: Vec<[String; 3]>,
    /// Why each earlier attempt was repeated, and its capture.
    earlier: Vec<(Option<&'a str>, Option<String>)>,
    rows: Vec<Row>,
    figures: Vec<Figure>,
    envelopes: Vec<Figure>,
    data: Option<String>,
}

pub fn render(folder: &RunFolder, record: &Record) -> Result<String> {
    let exhibits: Vec<Exhibit> = record.tests.par_iter().map(|test| Exhibit::load(folder, record.job, test)).collect();
    let featured = featured(record, &exhibits);
    let (tests, (elements, voltage)) = rayon::join(
        || {
            let tests = record.tests.par_iter().zip(&exhibits).enumerate();
            tests.map(|(index, (test, exhibit))| Test::of(test, exhibit, featured.contains(&index))).collect()
        },
        || {
            let evidence: Vec<_> = exhibits.iter().map(|exhibit| &exhibit.evidence).collect();
            (timing::elements(&evidence), timing::against_voltage(record))
        },
    );
    let tests: Result<Vec<Test>> = tests;
    let standing = Standing::of(record);
    let is_run = record.job == Job::Run;
    let checks = wording::tally(record.checks().map(|(_, check)| check.outcome));
    let files = [
        folder.path().join(DRIFT_FILE).is_file().then_some((DRIFT_FILE, "Drift")),
        standing.file().map(|file| (file, if record.simulated { "Specimen certificate" } else { "Certificate" })),
        Some((super::CSV_FILE, "CSV")),
        Some((super::JUNIT_FILE, "JUnit")),
    ];
    let page = Page {
        verdict: record.verdict,
        simulated: record.simulated,
        title: match &record.serial {
            Some(serial) => format!("{}, unit {serial}", record.name),
            None => record.name.clone(),
        },
        subtitle: if is_run {
            format!("Tests: {}. Checks: {checks}.", wording::tally(record.tests.iter().map(|test| test.outcome)))
        } else {
            let warnings = (!record.warnings.is_empty()).then(|| wording::counted(record.warnings.len(), "warning"));
            let warnings = warnings.map(|counted| format!(" {counted}: see below.")).unwrap_or_default();
            format!("Analysis of a capture. Checks: {checks}.{warnings}")
        },
        is_run,
        cautions: cautions(record),
        diagnosis: &record.diagnosis,
        warnings: &record.warnings,
        notes: record.notes.get(record.warnings.len()..).unwrap_or_default(),
        not_tested: &record.not_tested,
        conditions: wording::conditions(record),
        provenance: wording::provenance(record),
        configuration: wording::configuration(record),
        files: files.into_iter().flatten().collect(),
        no_certificate: standing.refusal().filter(|_| is_run),
        findings: findings(record),
        rows_in_sight: ROWS_IN_SIGHT,
        skipped: skipped(record),
        troubles: exhibits.iter().flat_map(|exhibit| &exhibit.troubles).collect(),
        tests: within_budget(tests?),
        featured,
        elements,
        voltage,
        viewer_style: include_str!("templates/viewer.css"),
        viewer_script: include_str!("templates/viewer.js"),
    };
    page::render(super::REPORT_FILE, include_str!("templates/report.html"), &page)
}

impl<'a> Test<'a> {
    fn of(test: &'a TestRecord, exhibit: &Exhibit, featured: bool) -> Result<Self> {
        let summary = [
            (!test.checks.is_empty()).then(|| wording::counted(test.checks.len(), "check")),
            (test.attempts > 1).then(|| format!("{} attempts", test.attempts)),
            test.celsius.map(|celsius| format!("{celsius:.1}")),
        ];
        Ok(Self {
            title: test.title(),
            outcome: test.outcome,
            summary: summary.into_iter().flatten().collect::<Vec<_>>().join(" · "),
            reason: test.reason.as_deref(),
            text: wording::clipped(&exhibit.evidence.text, LONGEST_TEXT),
            notes: exhibit.notes.join(" "),
            capture: test.capture.as_deref().filter(|_| exhibit.trace.is_some()).map(page::link),
            not_judged: test.not_judged.iter().map(ToString::to_string).collect(),
            traffic: exhibit.traffic(),
            earlier: test
                .earlier
                .iter()
                .map(|attempt| (attempt.reason.as_deref(), attempt.capture.as_deref().map(page::link)))
                .collect(),
            rows: test.checks.iter().map(Row::of).collect(),
            figures: if featured { waveform::figures(exhibit) } else { Vec::new() },
            envelopes: super::envelope::figures(exhibit),
            data: viewer::data(exhibit)?,
        })
    }
}

/// Tests that did not pass, one of each name. Where all passed, the one that judged the most elements.
fn featured(record: &Record, exhibits: &[Exhibit]) -> Vec<usize> {
    let drawable = (0..exhibits.len()).filter(|&index| exhibits[index].trace.is_some());
    let mut suspects: Vec<_> = drawable.clone().filter(|&index| record.tests[index].outcome != Outcome::Pass).collect();
    suspects.sort_by_key(|&index| record.tests[index].outcome != Outcome::Fail);
    let kinds = timing::grouped(suspects.into_iter(), |&a, &b| record.tests[a].name == record.tests[b].name);
    if kinds.is_empty() {
        return Vec::from_iter(drawable.rev().max_by_key(|&index| exhibits[index].evidence.stretches.len()));
    }
    kinds.iter().take(MOST_FEATURED).map(|kind| kind[0]).collect()
}

/// Drops the waveforms that would make the page too large: those of passed tests first, and the largest first.
fn within_budget(mut tests: Vec<Test>) -> Vec<Test> {
    let mut order: Vec<&mut Test> = tests.iter_mut().filter(|test| test.figures.is_empty()).collect();
    let size = |test: &Test| test.data.as_ref().map_or(0, String::len);
    order.sort_by_key(|test| (test.outcome == Outcome::Pass, size(test)));
    let mut left = VIEWER_BUDGET;
    for test in order {
        match left.checked_sub(size(test)) {
            Some(rest) => left = rest,
            None => (test.data, test.notes) = (None, "The waveform is left out to keep this page small.".to_owned()),
        }
    }
    tests
}

fn cautions(record: &Record) -> Vec<String> {
    let cautions = [
        record.error.as_ref().map(|error| format!("The run ended early: {error}")),
        (record.job == Job::Run && !record.complete).then(|| "Incomplete: not every test of the plan was run.".into()),
        record.rejudged_from.as_ref().map(|run| format!("No new measurement: the captures of {run}, judged again.")),
    ];
    cautions.into_iter().flatten().collect()
}

fn findings(record: &Record) -> Vec<OutcomeTable> {
    let kinds = [
        ("What failed", Outcome::Fail),
        ("Broken off by the bench", Outcome::Error),
        ("Could not be decided", Outcome::Inconclusive),
        ("Marginal passes", Outcome::Pass),
    ];
    let of_kind = |(heading, outcome)| {
        let mut rows = Vec::new();
        for (index, test) in record.tests.iter().enumerate() {
            let before = rows.len();
            let checks = test.checks.iter().enumerate();
            let found = checks.filter(|(_, it)| it.outcome == outcome && (it.marginal || outcome != Outcome::Pass));
            rows.extend(found.map(|(check, _)| (index, Some(check))));
            if test.outcome == outcome && outcome != Outcome::Pass && rows.len() == before {
                rows.push((index, None));
            }
        }
        (!rows.is_empty()).then_some(OutcomeTable { heading, rows })
    };
    kinds.into_iter().filter_map(of_kind).collect()
}

/// Each reason for skipping, with the tests that it applies to.
fn skipped(record: &Record) -> Vec<(String, String)> {
    let skipped = record.tests.iter().filter(|test| test.outcome == Outcome::Skipped);
    let row = |tests: Vec<&TestRecord>| {
        let names = timing::grouped(tests.iter(), |a, b| a.name == b.name).into_iter().map(|alike| match alike[..] {
            [only] => only.title(),
            _ => format!("{} (×{})", alike[0].name, alike.len()),
        });
        (names.collect::<Vec<_>>().join(", "), tests[0].reason.clone().unwrap_or_else(|| "not run".to_owned()))
    };
    timing::grouped(skipped, |a, b| a.reason == b.reason).into_iter().map(row).collect()
}
