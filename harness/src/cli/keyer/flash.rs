//! `keyrig flash`

use std::path::{Path, PathBuf};

use keyrig_bench::image::Firmware;
use keyrig_bench::probe::Programmer;
use keyrig_bench::{Bench, BenchFile, Purpose, interrupt, open_instruments};
use keyrig_core::error::{Error, Result};
use keyrig_core::units::Volts;
use keyrig_formats::keyer_file::KeyerConfig;
use keyrig_formats::output;
use serde_json::json;

/// Within what each of keyrig's boards takes.
const USUAL_SUPPLY: Volts = Volts(3.6);

#[derive(clap::Args)]
pub struct Args {
    /// The keyer configuration [default: whatever the firmware holds]
    config: Option<PathBuf>,
    /// The firmware, as ELF or UF2 [default: $KEYRIG_FIRMWARE, or what ci/build-firmware made]
    #[arg(long, value_name = "IMAGE")]
    firmware: Option<PathBuf>,
    /// The probe to use, where there are several, as VID:PID or VID:PID:SERIAL
    #[arg(long, value_name = "PROBE")]
    probe: Option<String>,
    /// Power the board from this bench's supply meanwhile, and use its probe [default: with --volts, $KEYRIG_BENCH]
    #[arg(long, value_name = "BENCH")]
    bench: Option<PathBuf>,
    /// The voltage to give it [default: 3.6 V, or the bench's limit if that is lower]
    #[arg(long)]
    volts: Option<Volts>,
    /// Also erase the recorded message and the operator's settings
    #[arg(long)]
    erase: bool,
    /// List the attached probes
    #[arg(long, exclusive = true)]
    list: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<()> {
    if args.list {
        let probes = Programmer::list()?;
        if probes.is_empty() {
            eprintln!("No debug probe is attached.");
        }
        return probes.iter().try_for_each(output::print);
    }
    let bench = crate::cli::bench::file::optional(args.bench.as_deref(), args.volts.is_some())?;
    bench.iter().try_for_each(BenchFile::require_instruments)?;
    let keyer = args.config.as_deref().map(read_keyer).transpose()?;
    let firmware = Firmware::find(args.firmware.as_deref())?;
    let image = firmware.image_for(keyer.as_ref())?;
    let image = if args.erase { image.with_blank_storage() } else { image };
    let bench_probe = bench.as_ref().and_then(|file| file.flasher.as_ref()?.probe.as_deref());
    let programmer = Programmer::find(args.probe.as_deref().or(bench_probe))?;

    let program = || {
        let (kib, chip) = (image.bytes() / 1024, image.target().chip());
        eprintln!("Programming {kib} KiB into the {chip} through {}", programmer.name());
        programmer.program(&image)
    };
    // A board on a bench without a supply has its own power.
    match bench.as_ref().filter(|file| file.has_supply() || args.volts.is_some()) {
        Some(file) => {
            interrupt::catch()?;
            while_powered(&mut *open_instruments(file, Purpose::Test)?, args.volts, |_| program())?;
        }
        None => program()?,
    }

    let (keyer, sha256) = (keyer.or_else(|| firmware.keyer()), firmware.sha256());
    if args.json {
        return output::print_json(&json!({"probe": programmer.name(), "firmware_sha256": sha256, "keyer": keyer}));
    }
    let kind = super::describe(keyer.as_ref());
    output::print(format_args!("Programmed and verified {kind}, from firmware with sha256 {sha256}"))
}

fn read_keyer(path: &Path) -> Result<KeyerConfig> {
    if Firmware::load(path).is_ok() {
        let fix = format!("run `keyrig flash --firmware {}`", path.display());
        return Err(Error::input(path.display(), "is an image, not a keyer configuration", fix));
    }
    KeyerConfig::read(path)
}

/// The bench is left safe, whatever becomes of `job`.
fn while_powered(
    bench: &mut dyn Bench,
    volts: Option<Volts>,
    job: impl FnOnce(&mut dyn Bench) -> Result<()>,
) -> Result<()> {
    let volts = volts.unwrap_or(Volts(USUAL_SUPPLY.0.min(bench.info().max_volts.0)));
    let no_supply =
        || Error::input("--bench", "that bench has no supply", "power the board yourself, and leave it out");
    let done = bench.supply().ok_or_else(no_supply)?.power(volts).and_then(|()| job(bench));
    // A bench that cut the power meanwhile says so here, which explains any failure of the job.
    let watched = bench.wait_until(bench.now());
    watched.and(done).and(bench.make_safe())
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use keyrig_bench::sim::SimOptions;

    fn supplied(bench: &mut dyn Bench) -> f64 {
        bench.supply().unwrap().read().unwrap().unwrap().volts.0
    }

    #[rstest]
    #[case::usual(5.5, None, 3.6)]
    #[case::low_limit(3.3, None, 3.3)]
    #[case::chosen(5.5, Some(Volts(5.0)), 5.0)]
    fn the_board_has_power_for_the_job_and_none_after_it_fails(
        #[case] limit: f64,
        #[case] asked: Option<Volts>,
        #[case] given: f64,
    ) {
        let mut bench = SimOptions::default().open(&keyrig_bench::image::Image::default()).unwrap();
        bench.info.max_volts = Volts(limit);
        let outcome = while_powered(&mut bench, asked, |bench| {
            assert_eq!(supplied(bench), given);
            Err(Error::Interrupted)
        });
        assert!(matches!(outcome, Err(Error::Interrupted)));
        assert_eq!(supplied(&mut bench), 0.0);
    }
}
