//! What people and other programs read, all made from a run's folder.

mod axis;
mod certificate;
pub mod chart;
mod envelope;
mod exhibit;
mod exports;
mod html;
pub mod page;
mod timing;
mod viewer;
mod waveform;
pub mod wording;

use std::path::PathBuf;

use keyrig_core::error::Result;
use keyrig_core::record::Record;
use keyrig_formats::output;
use keyrig_formats::run_folder::RunFolder;
use rayon::prelude::*;

pub use certificate::Standing;
pub use wording::counted;

pub const REPORT_FILE: &str = "report.html";
const JUNIT_FILE: &str = "junit.xml";
const CSV_FILE: &str = "checks.csv";

/// Writes every report of a run into its folder, and returns the path of the main one.
pub fn write_all(folder: &RunFolder, record: &Record) -> Result<PathBuf> {
    let file = |name| folder.path().join(name);
    // Side by side, so that one file's wait for the disk is spent on making another.
    let jobs: [&(dyn Fn() -> Result<()> + Sync); 4] = [
        &|| output::write(&file(REPORT_FILE), html::render(folder, record)?),
        &|| output::write(&file(JUNIT_FILE), exports::junit(record)?),
        &|| output::write_with(&file(CSV_FILE), |sink| exports::csv(record, sink)),
        &|| certificate::write(folder, record),
    ];
    jobs.par_iter().map(|job| job()).collect::<Vec<_>>().into_iter().collect::<Result<()>>()?;
    Ok(file(REPORT_FILE))
}
