//! Writing a row per change, in Saleae's layout.

use std::io::{self, Write};
use std::path::Path;

use keyrig_core::error::Result;
use keyrig_core::trace::Trace;
use keyrig_core::units::Nanos;

use crate::capture::changes;
use crate::capture::stamp::{self, Stamp, plain_name};
use crate::output;

/// These keep the stamp in one cell, so that it survives a spreadsheet.
pub const ESCAPES: [(&str, &str); 6] =
    [("%", "%25"), ("'", "%27"), ("|", "%7C"), (";", "%3B"), ("\"", "'"), (",", "|")];

pub fn write(path: &Path, trace: &Trace) -> Result<()> {
    output::write_with(path, |file| {
        let json = Stamp::of(trace, 0).to_json()?;
        let cell = ESCAPES.iter().fold(json, |text, (plain, escape)| text.replace(plain, escape));
        writeln!(file, "# {} {cell}", stamp::LABEL)?;
        let names: Vec<String> = trace.channels.iter().map(|channel| plain_name(&channel.name)).collect();
        writeln!(file, "Time [s],{}", names.join(","))?;
        let mut levels: Vec<bool> = trace.channels.iter().map(|channel| channel.initial).collect();
        let mut now = trace.start;
        for (time, channel) in changes(trace) {
            if time > now {
                write_row(file, std::mem::replace(&mut now, time), &levels)?;
            }
            levels[channel] = !levels[channel];
        }
        write_row(file, now, &levels)?;
        if trace.end > now { write_row(file, trace.end, &levels) } else { Ok(()) }
    })
}

fn write_row(file: &mut impl Write, time: Nanos, levels: &[bool]) -> io::Result<()> {
    let (sign, nanos) = (if time < Nanos::ZERO { "-" } else { "" }, time.0.unsigned_abs());
    write!(file, "{sign}{}.{:09}", nanos / 1_000_000_000, nanos % 1_000_000_000)?;
    levels.iter().try_for_each(|&level| file.write_all(if level { b",1" } else { b",0" }))?;
    writeln!(file)
}
