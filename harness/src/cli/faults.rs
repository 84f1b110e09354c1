//! `keyrig faults`: lists the faults that can be built into the simulated board.

use std::process::ExitCode;

use clap::ValueEnum;
use keyrig_bench::sim::Fault;
use keyrig_core::error::Result;
use keyrig_formats::output;

pub fn run() -> Result<ExitCode> {
    for fault in Fault::value_variants().iter().filter_map(Fault::to_possible_value) {
        output::print(format_args!("{:<22} {}", fault.get_name(), fault.get_help().cloned().unwrap_or_default()))?;
    }
    Ok(ExitCode::SUCCESS)
}
