//! Writing a dump.

use std::io::Write;
use std::path::Path;

use keyrig_core::error::Result;
use keyrig_core::trace::Trace;

use crate::capture::changes;
use crate::capture::stamp::{self, Stamp, plain_name};
use crate::output;

pub fn write(path: &Path, trace: &Trace) -> Result<()> {
    let edges = || trace.channels.iter().flat_map(|channel| &channel.edges);
    // sigrok makes a sample of every step, so the steps are as long as the edges allow.
    let fits = |step: i64| step <= trace.resolution.0 && edges().all(|time| time.0 % step == 0);
    let power = (1..=6).rfind(|&power| fits(10_i64.pow(power))).unwrap_or(0);
    let step = 10_i64.pow(power);
    // The format has no negative times.
    let first_step = trace.start.0.div_euclid(step).min(0);
    let steps = |nanos: i64| nanos.div_euclid(step) - first_step;
    let codes: Vec<String> = (0..trace.channels.len()).map(code).collect();

    output::write_with(path, |file| {
        writeln!(file, "$version keyrig {} $end", env!("CARGO_PKG_VERSION"))?;
        writeln!(file, "$comment {} {} $end", stamp::LABEL, Stamp::of(trace, first_step).to_json()?)?;
        writeln!(file, "$timescale {} {} $end", 10_i64.pow(power % 3), ["ns", "us", "ms"][power as usize / 3])?;
        writeln!(file, "$scope module keyrig $end")?;
        for (channel, code) in trace.channels.iter().zip(&codes) {
            writeln!(file, "$var wire 1 {code} {} $end", plain_name(&channel.name))?;
        }
        let mut now = steps(trace.start.0);
        writeln!(file, "$upscope $end\n$enddefinitions $end\n#{now}")?;
        let mut levels: Vec<bool> = trace.channels.iter().map(|channel| channel.level_at(trace.start)).collect();
        for (&level, code) in levels.iter().zip(&codes) {
            writeln!(file, "{}{code}", u8::from(level))?;
        }
        for (time, channel) in changes(trace).filter(|(time, _)| *time > trace.start) {
            if steps(time.0) > now {
                now = steps(time.0);
                writeln!(file, "#{now}")?;
            }
            levels[channel] = !levels[channel];
            writeln!(file, "{}{}", u8::from(levels[channel]), codes[channel])?;
        }
        // sigrok shows a change only if some time follows it.
        writeln!(file, "#{}", steps(trace.end.0).max(now + 1))
    })
}

/// Letters only: other readers take `#` and `$` for the start of a time or a keyword.
fn code(index: usize) -> String {
    let letter = char::from(b'A' + (index % 26) as u8);
    if index < 26 { letter.to_string() } else { format!("{}{letter}", code(index / 26 - 1)) }
}
