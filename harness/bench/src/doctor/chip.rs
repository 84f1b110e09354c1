//! Checks a bench file that names a chip: the emulator starts, and the firmware answers its paddles.

use keyrig_core::error::{Error, Result};
use keyrig_core::line::Line;
use keyrig_core::units::{Nanos, Volts};

use super::{Diagnosis, Remark};
use crate::Bench;
use crate::chip::ChipBench;
use crate::sim::SimOptions;

/// Long enough for a greeting.
const BOOT: Nanos = Nanos::secs(5);
const PRESS: Nanos = Nanos::millis(500);
const REST: Nanos = Nanos::secs(1);

pub fn examine(chip: &ChipBench, volts: Option<Volts>) -> Result<Diagnosis> {
    crate::interrupt::catch()?;
    let mut diagnosis = Diagnosis { simulated: true, ..Diagnosis::default() };
    match work(chip, volts, &mut diagnosis.findings) {
        Err(Error::Bench { instrument, cause, fix }) => {
            diagnosis.findings.push(Remark::problem(instrument, cause, fix))
        }
        other => other?,
    }
    Ok(diagnosis)
}

fn work(chip: &ChipBench, volts: Option<Volts>, findings: &mut Vec<Remark>) -> Result<()> {
    findings.push(Remark::ok("emulator", format!("{} has this chip and these pins", chip.try_emulator()?)));
    let Some(path) = chip.firmware_path() else {
        findings.push(Remark::note("firmware", "none was tried: name it as `firmware:` or in KEYRIG_FIRMWARE"));
        return Ok(());
    };
    let mut bench = chip.open(None, &SimOptions::default())?;
    findings.push(Remark::ok("firmware", path.display()));
    let info = bench.info();
    let outputs: Vec<Line> = Line::OUTPUTS.into_iter().filter(|line| info.watched.contains(line)).collect();
    bench.supply().map_or(Ok(()), |supply| supply.power(volts.unwrap_or(info.max_volts)))?;
    bench.wait_until(BOOT)?;
    // Buttons are left alone, since nothing here knows what they would record or change.
    for paddle in [Line::Dit, Line::Dah].into_iter().filter(|paddle| info.worked.contains(paddle)) {
        let moved = answers_to(&mut bench, paddle, &outputs)?;
        findings.push(if moved.contains(&Line::Key) {
            Remark::ok(paddle, format!("moves {}", moved.iter().map(Line::to_string).collect::<Vec<_>>().join(", ")))
        } else {
            Remark::problem(paddle, "does not move the key line", "check both pins, their polarity and the clock")
        });
    }
    findings.extend(super::host::examine(&mut bench)?);
    bench.make_safe()
}

fn answers_to(bench: &mut dyn Bench, paddle: Line, outputs: &[Line]) -> Result<Vec<Line>> {
    bench.analyzer().start(outputs)?;
    for (closed, wait) in [(true, PRESS), (false, REST)] {
        bench.contacts().map_or(Ok(()), |contacts| contacts.set(&[(paddle, closed)]))?;
        bench.wait_until(bench.now() + wait)?;
    }
    let trace = bench.analyzer().stop()?;
    let has_moved = |line: &Line| trace.channel(line.channel_name()).is_some_and(|channel| !channel.edges.is_empty());
    Ok(outputs.iter().copied().filter(has_moved).collect())
}
