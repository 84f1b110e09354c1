//! `keyrig compare`: what moved between two runs.

use std::path::PathBuf;
use std::process::ExitCode;

use keyrig_core::error::Result;
use keyrig_core::record::{Outcome, Record};
use keyrig_core::units::Percent;
use keyrig_formats::output;
use keyrig_formats::run_folder::RunFolder;

use super::{one_line, table};
use crate::history::compare::{Change, Comparison, THRESHOLD};
use crate::history::find_baseline;
use crate::report::wording::{counted, date, short};

#[derive(clap::Args)]
pub struct Args {
    /// The earlier run; or a folder of runs, for the latest like the later one that passed
    #[arg(value_name = "RUN")]
    before: PathBuf,
    /// The later run: its folder or its record.json
    #[arg(value_name = "RUN")]
    after: PathBuf,
    /// The least move that is a regression; smaller ones beyond the uncertainty are still shown
    #[arg(long, value_name = "PERCENT", default_value_t = THRESHOLD, value_parser = threshold)]
    threshold: Percent,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

fn threshold(text: &str) -> Result<Percent, String> {
    let percent: Percent = text.parse()?;
    (0.0..=100.0).contains(&percent.0).then_some(percent).ok_or_else(|| "give 0 to 100".to_owned())
}

impl Args {
    pub fn run(self) -> Result<ExitCode> {
        let after = RunFolder::open(&self.after).read_record()?;
        let before = find_baseline(&self.before, &after)?;
        let comparison = Comparison::of(&before, &after, self.threshold);
        if self.json {
            output::print_json(&comparison)?;
        } else {
            output::print(summary(&before, &after, &comparison))?;
        }
        Ok(comparison.verdict.exit_status().into())
    }
}

fn summary(before: &Record, after: &Record, comparison: &Comparison) -> String {
    let heading = |(letter, record): (&str, &Record)| {
        let label = if record.simulated { " (SIMULATED)" } else { "" };
        format!("{letter}: {}, {}, {}{label}", record.name, date(record.started), record.verdict)
    };
    let notes = comparison.notes.iter().map(|note| format!("note: {note}"));
    let lines = [("A", before), ("B", after)].map(heading).into_iter().chain(notes);
    let mut lines: Vec<String> = lines.map(|line| one_line(&line)).collect();
    if comparison.coverage.compared > 0 && !comparison.changes.is_empty() {
        let headings = ["", "test", "check", "A", "B", "uncertainty", "change", "why"];
        lines.push(format!("\n{}", table(headings, comparison.changes.iter().map(row))));
    }
    let compared = counted(comparison.coverage.compared, "check");
    lines.push(format!("\n{}", comparison.coverage));
    lines.push(match (comparison.verdict, comparison.doubt()) {
        (Outcome::Fail, _) => format!("REGRESSED: {} in {compared}", counted(comparison.regressions, "regression")),
        (_, Some(doubt)) => format!("INCONCLUSIVE: {doubt}"),
        _ if comparison.changes.is_empty() => format!("UNCHANGED: nothing moved in {compared}"),
        _ => format!("NO REGRESSION in {compared}"),
    });
    lines.join("\n")
}

fn row(change: &Change) -> [String; 8] {
    let figure = |figure: Option<f64>| figure.map_or_else(|| "-".to_owned(), short);
    [
        format!("{:?}", change.finding).to_lowercase(),
        change.test.clone(),
        change.check.clone().unwrap_or_default(),
        figure(change.before),
        change.after.map_or_else(|| figure(None), |after| format!("{} {}", short(after), change.unit)),
        if change.uncertainty > 0.0 { format!("±{}", short(change.uncertainty.max(1e-4))) } else { String::new() },
        change.change_percent.map(|percent| format!("{percent:+.3} %")).unwrap_or_default(),
        change.why.clone(),
    ]
}
