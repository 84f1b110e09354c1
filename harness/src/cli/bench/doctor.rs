//! `keyrig doctor`

use std::path::PathBuf;
use std::process::ExitCode;

use keyrig_bench::doctor;
use keyrig_core::error::{Error, Result};
use keyrig_core::units::Volts;
use keyrig_formats::output;

#[derive(clap::Args)]
pub struct Args {
    /// Check this bench: power the keyer and work every relay. Disconnect any transmitter first
    /// [default: with --volts, $KEYRIG_BENCH]
    #[arg(long, value_name = "BENCH")]
    bench: Option<PathBuf>,
    /// Power the keyer at this voltage [default: its limit in the bench file]
    #[arg(long)]
    volts: Option<Volts>,
    /// Run this HEX, ELF or UF2 on the bench's emulated chip [default: the bench file's]
    #[arg(long, value_name = "IMAGE")]
    firmware: Option<PathBuf>,
    /// Save a starter bench file for the instruments found
    #[arg(long, short, value_name = "FILE", conflicts_with_all = ["bench", "volts", "firmware"])]
    out: Option<PathBuf>,
    /// Print the udev rules that let an ordinary user open the instruments
    #[arg(long, exclusive = true)]
    udev_rules: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    if args.udev_rules {
        return output::print(doctor::udev_rules()).map(|()| ExitCode::SUCCESS);
    }
    if let Some(path) = args.out.as_ref().filter(|path| path.symlink_metadata().is_ok()) {
        return Err(Error::input(path.display(), "exists already", "choose another name, or remove it first"));
    }
    let diagnosis = match super::file::optional(args.bench.as_deref(), args.volts.is_some() || args.firmware.is_some())?
    {
        Some(file) => doctor::examine(&file, args.volts, args.firmware.clone())?,
        None => doctor::discover(),
    };
    let advice = match (&diagnosis.starter, &args.out) {
        (Some(starter), Some(path)) => {
            output::write(path, starter)?;
            format!("\nWrote {0}. Edit it, then run `keyrig doctor --bench {0}`.", path.display())
        }
        (Some(starter), None) => {
            format!("\nA starter bench file, which `--out bench.yaml` saves:\n\n{}", starter.trim_end())
        }
        (None, _) => String::new(),
    };
    if args.json {
        output::print_json(&diagnosis)?;
    } else {
        output::print(format_args!("{diagnosis}{advice}"))?;
    }
    Ok(ExitCode::from(if diagnosis.problems() == 0 { 0 } else { 3 }))
}
