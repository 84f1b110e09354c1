//! The one-page certificate, and who may have one.

use std::io::ErrorKind;

use keyrig_core::error::{Error, Result};
use keyrig_core::record::family;
use keyrig_core::record::{Check, Job, Outcome, Record, TestRecord};
use keyrig_formats::output;
use keyrig_formats::run_folder::RunFolder;
use serde::Serialize;

use super::page;
use super::timing::grouped;
use super::wording::{self, Fact, Row, clipped};

const CERTIFICATE_FILE: &str = "certificate.html";
/// Another name, so that a script which prints every certificate never picks one up.
const SPECIMEN_FILE: &str = "specimen.html";
/// What fits on the page. Beyond this, the results with the most room to spare are summed up.
const MOST_ROWS: usize = 20;
const LONGEST_FACT: usize = 110;
const LONGEST_LIST: usize = 520;
/// The largest of these at which everything fits is used.
const TYPE_SIZES: [f64; 8] = [9.5, 9.0, 8.5, 8.0, 7.5, 7.0, 6.5, 6.0];
/// The width and the height within the margins, in points.
const SHEET: (f64, f64) = (524.0, 710.0);
const SIGNATURE_HEIGHT: f64 = 36.0;
/// In ems: a letter of a wide font, and the header, the headings and the footer together.
const LETTER_WIDTH: f64 = 0.62;
const FURNITURE_EMS: f64 = 33.0;

/// What a run has earned.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Certified,
    /// It would have been certified, had it not been simulated.
    Specimen,
    /// With the reason.
    Refused(&'static str),
}

impl Standing {
    pub fn of(record: &Record) -> Self {
        // The verdict is not taken on trust: the tests and the checks must bear it out.
        let outcomes = record.tests.iter().map(|test| test.outcome).chain(record.checks().map(|(_, it)| it.outcome));
        let passed = record.verdict == Outcome::Pass && Outcome::of_all(outcomes) == Outcome::Pass;
        let objections = [
            (record.job != Job::Run, "this is the analysis of a capture"),
            (!passed || record.checks().next().is_none(), "the run did not pass"),
            (!record.complete || record.error.is_some(), "the run is incomplete"),
            (record.rejudged_from.is_some(), "the captures were judged again"),
            (record.serial.as_ref().is_none_or(|serial| serial.trim().is_empty()), "the run has no serial number"),
        ];
        match objections.into_iter().find(|&(applies, _)| applies) {
            Some((_, reason)) => Self::Refused(reason),
            None if record.simulated || record.bench.as_ref().is_none_or(|bench| bench.simulated) => Self::Specimen,
            None => Self::Certified,
        }
    }

    /// The name of the page in the run's folder.
    pub fn file(self) -> Option<&'static str> {
        match self {
            Self::Certified => Some(CERTIFICATE_FILE),
            Self::Specimen => Some(SPECIMEN_FILE),
            Self::Refused(_) => None,
        }
    }

    /// Why there is no real certificate.
    pub fn refusal(self) -> Option<&'static str> {
        match self {
            Self::Certified => None,
            Self::Specimen => Some("the run was simulated"),
            Self::Refused(reason) => Some(reason),
        }
    }
}

#[derive(Serialize)]
struct Page {
    specimen: bool,
    serial: String,
    plan: String,
    run: String,
    tests: String,
    checks: String,
    sections: [(&'static str, Vec<Fact>); 3],
    /// The worst check of a name, where it was made, and how many bear that name.
    results: Vec<(Row, String, usize)>,
    /// The names of the checks that have no row.
    others: String,
    skipped: String,
    notes: String,
    /// In points.
    type_size: f64,
    style_of_page: &'static str,
}

/// Writes the page that is due, and removes one that is not.
pub fn write(folder: &RunFolder, record: &Record) -> Result<()> {
    let standing = Standing::of(record);
    for name in [CERTIFICATE_FILE, SPECIMEN_FILE] {
        let path = folder.path().join(name);
        if standing.file() == Some(name) {
            let page = Page::of(folder, record, standing);
            output::write(&path, page::render(name, include_str!("templates/certificate.html"), &page)?)?;
        } else if let Some(error) = std::fs::remove_file(&path).err().filter(|it| it.kind() != ErrorKind::NotFound) {
            return Err(Error::unwritable(&path, &error));
        }
    }
    Ok(())
}

impl Page {
    fn of(folder: &RunFolder, record: &Record, standing: Standing) -> Self {
        let families =
            grouped(record.checks(), |(_, a), (_, b)| (family(&a.name), &a.unit) == (family(&b.name), &b.unit));
        let worst = families.iter().filter_map(|family| {
            let &(test, check) = family.iter().min_by(|(_, a), (_, b)| room(a).total_cmp(&room(b)))?;
            Some((test, check, family.len()))
        });
        let worst: Vec<(&TestRecord, &Check, usize)> = worst.collect();
        let mut tightest: Vec<usize> = (0..worst.len()).filter(|&index| room(worst[index].1).is_finite()).collect();
        tightest.sort_by(|&a, &b| room(worst[a].1).total_cmp(&room(worst[b].1)));
        tightest.truncate(MOST_ROWS);

        let (mut results, mut others) = (Vec::new(), Vec::new());
        for (index, &(test, check, count)) in worst.iter().enumerate() {
            let name = wording::label(family(&check.name));
            if tightest.contains(&index) {
                results.push((Row { name, ..Row::of(check) }, test.title(), count));
            } else {
                others.push(format!("{name} ({count})"));
            }
        }
        let (skipped, run): (Vec<_>, Vec<_>) = record.tests.iter().partition(|test| test.outcome == Outcome::Skipped);
        let skipped = grouped(skipped.into_iter(), |a, b| a.name == b.name);
        let why = |alike: &Vec<&TestRecord>| {
            format!("{}: {}", alike[0].name, alike[0].reason.as_deref().unwrap_or("skipped"))
        };
        let skipped: Vec<String> = skipped.iter().map(why).chain(record.not_tested.iter().cloned()).collect();
        let fitted =
            |facts: Vec<Fact>| facts.into_iter().map(|(name, it)| (name, clipped(&it, LONGEST_FACT))).collect();
        let path = folder.path().canonicalize().unwrap_or_default();
        let page = Self {
            specimen: standing != Standing::Certified,
            serial: clipped(record.serial.as_deref().unwrap_or_default(), LONGEST_FACT),
            plan: clipped(&record.name, LONGEST_FACT),
            run: clipped(&path.file_name().unwrap_or_default().to_string_lossy(), LONGEST_FACT),
            tests: wording::counted(run.len(), "test"),
            checks: wording::counted(record.checks().count(), "check"),
            sections: [
                ("Conditions", fitted(wording::conditions(record))),
                ("Measured", fitted(wording::measured(record))),
                ("Plan, firmware and instruments", fitted(wording::provenance(record))),
            ],
            results,
            others: clipped(&others.join(", "), LONGEST_LIST),
            skipped: clipped(&skipped.join("; "), LONGEST_LIST * 2),
            notes: clipped(&record.notes.join("; "), LONGEST_LIST),
            type_size: TYPE_SIZES[TYPE_SIZES.len() - 1],
            style_of_page: include_str!("templates/certificate.css"),
        };
        let fitting = TYPE_SIZES.into_iter().find(|&size| page.height(size) <= SHEET.1);
        Self { type_size: fitting.unwrap_or(page.type_size), ..page }
    }

    /// A generous estimate in points, since the printer's font is not known. It follows `certificate.css`.
    fn height(&self, type_size: f64) -> f64 {
        let per_line = SHEET.0 / (type_size * LETTER_WIDTH);
        let letters = |text: &str| text.chars().map(|letter| if letter.is_ascii() { 1.0 } else { 1.6 }).sum::<f64>();
        let paragraphs = [&self.serial, &self.serial, &self.plan, &self.run, &self.others, &self.skipped, &self.notes];
        let mut lines: f64 = paragraphs.iter().map(|text| letters(text) / per_line).sum();
        for (_, facts) in &self.sections {
            let mut room = 0.0;
            for width in facts.iter().map(|(name, value)| letters(name) + letters(value) + 3.0) {
                if width > room {
                    (lines, room) = (lines + (width / per_line).ceil(), per_line);
                }
                room -= width;
            }
        }
        SIGNATURE_HEIGHT + type_size * (FURNITURE_EMS + 1.35 * lines + 1.7 * self.results.len() as f64)
    }
}

/// How far a value is from its nearer limit, as a share of what is allowed. Infinite for a check that
/// is simply right or wrong, such as a count of faults.
fn room(check: &Check) -> f64 {
    let allowed = match (check.min, check.max) {
        (Some(min), Some(max)) => (max - min) / 2.0,
        (min, max) => min.or(max).unwrap_or(0.0).abs(),
    };
    let value = check.value.filter(|_| allowed > 0.0 || check.uncertainty > 0.0);
    value.map_or(f64::INFINITY, |value| wording::limits(check).headroom(value) / allowed.max(check.uncertainty))
}
