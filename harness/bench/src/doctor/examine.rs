//! Powers the keyer, works each relay, and watches what the analyzer sees.

use std::path::PathBuf;

use keyrig_core::error::{Error, Result};
use keyrig_core::line::Line;
use keyrig_core::trace::{Interval, Trace};
use keyrig_core::units::{Nanos, Volts};

use super::lines::{self, Step};
use super::{Diagnosis, Remark};
use crate::chip::ChipBench;
use crate::file::BenchFile;
use crate::real::supply;
use crate::{Bench, Purpose, open_instruments};

/// A keyer takes a contact that is closed as it starts for a short.
const BOOT: Nanos = Nanos::millis(500);
/// How long the lines are watched for noise before anything is touched.
const REST: Nanos = Nanos::secs(1);
/// Enough to show a contact that works only now and then.
const PRESSES: usize = 3;
/// A press of half a second would start recording over a message.
const LONGEST_PRESS: Nanos = Nanos::millis(350);
/// How long a contact is left alone once it has moved.
const SETTLE: Nanos = Nanos::millis(50);
const POLL: Nanos = Nanos::millis(10);

/// Checks the bench, with the keyer at `volts` or else at its limit, and leaves it safe.
pub fn examine(file: &BenchFile, volts: Option<Volts>, firmware: Option<PathBuf>) -> Result<Diagnosis> {
    if let Some(mut chip) = ChipBench::of(file) {
        chip.run_firmware(firmware);
        return super::chip::examine(&chip, volts);
    } else if firmware.is_some() {
        return Err(Error::input(
            "--firmware",
            "this bench has no emulated chip",
            "leave it out, or use `keyrig flash`",
        ));
    }
    let most = file.limits.volts.unwrap_or_default();
    let volts = volts.unwrap_or(most);
    if file.has_supply() {
        supply::allow(volts, most)?;
    }
    let mut diagnosis = Diagnosis { simulated: file.simulated, ..Diagnosis::default() };
    let outcome = open_instruments(file, Purpose::CheckWiring).and_then(|mut bench| {
        let outcome = work(bench.as_mut(), file, volts, &mut diagnosis);
        outcome.and(bench.make_safe())
    });
    diagnosis.findings.extend(match outcome {
        Ok(()) => None,
        Err(Error::Bench { instrument, cause, fix }) => {
            Some(Remark::problem("bench", format!("{instrument}: {cause}"), fix))
        }
        Err(cut @ (Error::PowerCut(_) | Error::CannotCutPower(_))) => {
            Some(Remark::problem("keyer", cut, "look for a short in the keyer or its wiring"))
        }
        Err(other) => return Err(other),
    });
    Ok(diagnosis)
}

fn work(bench: &mut dyn Bench, file: &BenchFile, volts: Volts, diagnosis: &mut Diagnosis) -> Result<()> {
    let info = bench.info();
    diagnosis.simulated = info.simulated;
    let findings = &mut diagnosis.findings;
    for instrument in &info.instruments {
        findings.push(Remark::ok(&instrument.role, &instrument.identity));
    }
    if let Some(thermometer) = bench.thermometer() {
        findings.push(Remark::ok("temperature", format!("{:.1}", thermometer.temperature()?)));
    }
    if let Some(supply) = bench.supply() {
        supply.power(volts)?;
        bench.wait_until(bench.now() + BOOT)?;
    }
    if let Some(reading) = bench.supply().map(|supply| supply.read()).transpose()?.flatten() {
        findings.push(Remark::ok("keyer", format!("draws {:.0} mA at {:.2}", reading.amps.0 * 1e3, reading.volts)));
    }

    bench.analyzer().start(&info.watched)?;
    let mut trace = bench.analyzer().take()?;
    bench.wait_until(REST)?;
    // Paddles first and the command button last, so that nothing is taken for a command.
    let mut steps = Vec::new();
    for &line in &info.worked {
        if !info.watched.contains(&line) {
            findings.push(Remark::note(line, "has no analyzer channel, so its relay cannot be checked"));
            continue;
        }
        for closed in [true, false].repeat(PRESSES) {
            steps.push(Step { line, span: step(bench, line, closed, &mut trace)? });
        }
    }
    // Time for a message to start.
    bench.wait_until(bench.now() + BOOT)?;
    trace.append(bench.analyzer().stop()?);

    let rest = trace.window(Interval { start: Nanos::ZERO, end: REST });
    if let Some(dead_board) = lines::dead_board(file, &trace, &steps) {
        // All else would follow from this, the more so if a relay should have powered the keyer.
        findings.push(dead_board);
        return Ok(());
    }
    findings.extend(lines::noise(&rest, &info.watched));
    for &line in &info.watched {
        let (finding, timing) = lines::judge(file, line, &rest, &trace, &steps);
        findings.push(finding);
        diagnosis.contacts.extend(timing);
    }
    diagnosis.findings.extend(super::host::examine(bench)?);
    Ok(())
}

/// Moves one relay and waits until its line has moved and settled, or plainly will not.
fn step(bench: &mut dyn Bench, line: Line, closed: bool, trace: &mut Trace) -> Result<Interval> {
    let start = bench.now();
    bench.contacts().map_or(Ok(()), |contacts| contacts.set(&[(line, closed)]))?;
    loop {
        bench.wait_until(bench.now() + POLL)?;
        trace.append(bench.analyzer().take()?);
        let moved =
            trace.channel(line.channel_name()).and_then(|channel| channel.edges.iter().find(|&&edge| edge > start));
        let end = bench.now();
        if moved.is_some_and(|&edge| end > edge + SETTLE) || end > start + LONGEST_PRESS {
            return Ok(Interval { start, end });
        }
    }
}
