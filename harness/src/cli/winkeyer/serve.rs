//! `keyrig serve`

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use keyrig_bench::image::Image;
use keyrig_bench::real::rehearsal::Terminal;
use keyrig_bench::sim::{Fault, Quality, SimOptions};
use keyrig_bench::{Bench, interrupt};
use keyrig_core::error::{Error, Result};
use keyrig_core::line::Line;
use keyrig_core::trace::Trace;
use keyrig_core::units::Nanos;
use keyrig_formats::capture::{self, limits};
use keyrig_formats::keyer_file::KeyerConfig;
use keyrig_formats::output;

/// A tenth of the time that a byte takes on a WinKeyer's wire.
const TICK: Duration = Duration::from_millis(1);

#[derive(clap::Args)]
pub struct Args {
    /// The simulated keyer: a preset, or a configuration file
    #[arg(long, default_value = KeyerConfig::USUAL_PRESET, value_name = "KEYER")]
    keyer: String,
    /// How long to run, such as 30s or 10min [default: until Ctrl-C]
    #[arg(long = "for", value_name = "TIME")]
    length: Option<Nanos>,
    #[arg(long, short, value_name = "FILE")]
    #[arg(help = format!("Save the key and PTT lines at the end: {}", capture::extensions_written()))]
    out: Option<PathBuf>,
    /// Build a fault into the keyer; `keyrig faults` lists them
    #[arg(long, value_enum, value_name = "FAULT", hide_possible_values = true, ignore_case = true)]
    fault: Option<Fault>,
}

impl Args {
    pub fn run(self) -> Result<ExitCode> {
        self.out.iter().try_for_each(|path| capture::writer_for(path).and_then(|_| output::check_writable(path)))?;
        let mut bench = self.start_keyer()?;
        let mut terminal = Terminal::new()?;
        bench.analyzer().start(if self.out.is_some() { &[Line::Key, Line::Ptt] } else { &[] })?;
        let mut trace = bench.analyzer().take()?;
        interrupt::catch()?;
        output::print(&terminal.name)?;
        eprintln!("A SIMULATED WinKeyer is on that port. Ctrl-C stops it.");

        let ending = self.serve(&mut bench, &mut terminal, &mut trace);
        if let Some(path) = &self.out {
            trace.append(bench.analyzer().stop()?);
            capture::write(path, &trace)?;
            eprintln!("Wrote {}. `keyrig analyze` reads it.", path.display());
        }
        match ending {
            Ok(()) | Err(Error::Interrupted) => Ok(ExitCode::SUCCESS),
            Err(error) => Err(error),
        }
    }

    fn start_keyer(&self) -> Result<impl Bench + use<>> {
        /// The modelled board has started by then, and a beacon has not yet begun to send.
        const STARTED: Nanos = Nanos::millis(50);
        let config = KeyerConfig::load(&self.keyer)?;
        let options = SimOptions { instruments: Quality::Ideal, fault: self.fault, ..SimOptions::default() };
        let mut bench = options.open(&Image::of_configuration(&config)?)?;
        bench
            .knob()
            .zip(config.knob.position_for(config.wpm))
            .map(|(knob, position)| knob.turn_to(position))
            .transpose()?;
        bench.supply().map(|supply| supply.power(config.description().supply.usual)).transpose()?;
        bench.wait_until(STARTED)?;
        Ok(bench)
    }

    /// The keyer keeps its own exact time. Only when a byte reaches it depends on this computer.
    fn serve(&self, bench: &mut dyn Bench, terminal: &mut Terminal, trace: &mut Trace) -> Result<()> {
        let (began, end) = (Instant::now(), self.length.unwrap_or(Nanos::MAX));
        while bench.now() < end {
            std::thread::sleep(TICK);
            bench.wait_until(end.min(began.elapsed().into()))?;
            bench.host_port().map(|port| terminal.exchange(port)).transpose()?;
            trace.append(bench.analyzer().take()?);
            // Stopping in good time leaves a file that can still be read.
            let edges = limits::edges_in(trace);
            self.out.iter().try_for_each(|path| limits::check_edges(path, edges + edges / 10))?;
        }
        Ok(())
    }
}
