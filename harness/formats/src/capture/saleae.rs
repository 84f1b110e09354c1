//! Saleae Logic 2's binary export, versions 0 and 1: a file for each channel.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use keyrig_core::error::{Error, Result};
use keyrig_core::trace::{Channel, Interval, Trace};
use keyrig_core::units::{Hertz, Nanos};

use super::scan::time_of;
use super::{Format, ReadOptions, analog, gaps::Gaps, give_a_capture, limits};

pub const FORMAT: Format = Format {
    name: "Saleae's binary export",
    recognises: |head| head.path.is_dir() || head.bytes.starts_with(MAGIC),
    read,
    write: None,
};
pub const MAGIC: &[u8] = b"<SALEAE>";
const DIGITAL: u32 = 0;
const ANALOG: u32 = 1;

/// Reads one channel's file, or the folder that an export made.
fn read(path: &Path, options: &ReadOptions) -> Result<Trace> {
    let files = if path.is_dir() { files_in(path)? } else { vec![path.to_owned()] };
    limits::check_channels(path, files.len())?;
    let mut trace = Trace { start: Nanos::MAX, end: Nanos(i64::MIN), ..Trace::with_resolution(Nanos(1)) };
    for file in &files {
        let name = file.file_stem().unwrap_or_default().to_string_lossy();
        let mut source = Source::open(file)?;
        match source.kind {
            DIGITAL => source.read_digital(&name, &mut trace)?,
            _ => {
                let mut coarsest = Nanos::ZERO;
                let mut span = trace.span();
                analog::read(file, &name, options, &mut trace, |take| {
                    coarsest = Source::open(file)?.read_analog(&mut span, take)?;
                    Ok(())
                })?;
                (trace.start, trace.end) = (span.start, span.end);
                trace.channels.last_mut().into_iter().for_each(|channel| channel.blur = channel.blur.max(coarsest));
            }
        }
    }
    if trace.start >= trace.end {
        return Err(Error::input(path.display(), "holds no samples", "export the capture again"));
    }
    if let Some(rate) = options.samplerate {
        (trace.samplerate, trace.resolution) = (Some(rate), rate.period().max(Nanos(1)));
    } else if trace.samplerate.is_none() {
        trace.resolution = trace.resolution.max(super::grid::sample_period(&trace));
    }
    Ok(trace)
}

/// Digital channels first, each kind by its number.
fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in folder.read_dir().map_err(|error| Error::unreadable(folder, &error))? {
        let file = entry.map_err(|error| Error::unreadable(folder, &error))?.path();
        let hidden = file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        if file.is_file() && !hidden && file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("bin"))
        {
            files.push(file);
        }
    }
    if files.is_empty() {
        let cause = "is a folder, and holds no .bin files from Saleae Logic";
        return Err(Error::input(folder.display(), cause, give_a_capture()));
    }
    files.sort_by_cached_key(|file| {
        let name = file.file_name().unwrap_or_default().to_string_lossy().into_owned();
        (name.starts_with("analog"), name.len(), name)
    });
    Ok(files)
}

struct Source<'a> {
    path: &'a Path,
    file: BufReader<File>,
    version: u32,
    kind: u32,
}

impl<'a> Source<'a> {
    fn open(path: &'a Path) -> Result<Self> {
        let file = BufReader::new(File::open(path).map_err(|error| Error::unreadable(path, &error))?);
        let mut source = Self { path, file, version: 0, kind: 0 };
        if source.bytes::<8>()? != MAGIC {
            return Err(source.damaged("it does not start with <SALEAE>"));
        }
        (source.version, source.kind) = (u32::from_le_bytes(source.bytes()?), u32::from_le_bytes(source.bytes()?));
        if source.version > 1 || source.kind > ANALOG {
            let cause = format!(
                "is a Saleae file of version {} and type {}; keyrig reads exports of versions 0 and 1",
                source.version, source.kind
            );
            return Err(Error::input(path.display(), cause, "in Logic, use Export Raw Data, as binary or CSV"));
        }
        Ok(source)
    }

    fn damaged(&self, cause: &str) -> Error {
        Error::input(self.path.display(), format!("is damaged or cut short: {cause}"), "export the capture again")
    }

    fn bytes<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.file.read_exact(&mut bytes).map_err(|_| self.damaged("it ends before all the data that it announces"))?;
        Ok(bytes)
    }

    fn count(&mut self) -> Result<u64> {
        self.bytes().map(u64::from_le_bytes)
    }

    fn time(&mut self) -> Result<Nanos> {
        let seconds = f64::from_le_bytes(self.bytes()?);
        let sane = seconds.abs() <= limits::FARTHEST_TIME.as_secs();
        sane.then(|| Nanos::from_secs_f64(seconds)).ok_or_else(|| self.damaged("a time is out of range"))
    }

    fn rate(&self, hertz: f64) -> Result<Hertz> {
        limits::SAMPLE_RATES
            .contains(&hertz)
            .then_some(Hertz(hertz))
            .ok_or_else(|| self.damaged("its rate is out of range"))
    }

    /// Version 0 has one stretch of data. Version 1 has any number, with gaps between them.
    fn stretches(&mut self) -> Result<u64> {
        if self.version == 0 { Ok(1) } else { self.count() }
    }

    fn read_digital(&mut self, name: &str, trace: &mut Trace) -> Result<()> {
        let (mut channel, mut gaps) = (Channel::new(name, false), Gaps::default());
        let earlier = limits::edges_in(trace);
        let mut previous_end = None;
        for _ in 0..self.stretches()? {
            let level = u32::from_le_bytes(self.bytes()?) != 0;
            if self.version > 0 {
                let rate = self.bytes().map(f64::from_le_bytes).and_then(|hertz| self.rate(hertz))?;
                let slowest = Hertz(trace.samplerate.map_or(rate.0, |other| other.0.min(rate.0)));
                (trace.samplerate, trace.resolution) = (Some(slowest), slowest.period().max(Nanos(1)));
            }
            let (start, end, edges) = (self.time()?, self.time()?, self.count()?);
            limits::check_edges(self.path, (earlier + channel.edges.len()).saturating_add(edges as usize))?;
            match previous_end {
                None => channel.initial = level,
                Some(previous) if start < previous => return Err(self.damaged("its times run backwards")),
                Some(previous) => {
                    if start - previous > trace.resolution {
                        gaps.add(previous, start, level != channel.last_level());
                    }
                    channel.set(start, level);
                }
            }
            let mut now = start;
            for _ in 0..edges {
                let time = self.time()?;
                if time < std::mem::replace(&mut now, time) {
                    return Err(self.damaged("its times run backwards"));
                }
                channel.set(time, !channel.last_level());
            }
            previous_end = Some(end.max(now));
            (trace.start, trace.end) = (trace.start.min(start), trace.end.max(end.max(now)));
        }
        trace.channels.push(channel);
        gaps.finish(trace);
        Ok(())
    }

    /// Hands over each value, widens `span` to hold them, and returns the longest sample period.
    fn read_analog(&mut self, span: &mut Interval, take: analog::Take) -> Result<Nanos> {
        let (mut coarsest, mut now) = (Nanos::ZERO, Nanos(i64::MIN));
        for _ in 0..self.stretches()? {
            let start = self.time()?;
            let full_rate = if self.version == 0 {
                self.count()? as f64
            } else {
                let _trigger_time = self.bytes::<8>()?;
                f64::from_le_bytes(self.bytes()?)
            };
            let downsample = self.count()?;
            let rate = self.rate(full_rate / downsample as f64)?;
            let samples = i64::try_from(self.count()?).unwrap_or(i64::MAX);
            if start < now {
                return Err(self.damaged("its times run backwards"));
            }
            for index in 0..samples {
                now = start + time_of(index, rate);
                take(now, f32::from_le_bytes(self.bytes()?))?;
            }
            (span.start, span.end) = (span.start.min(start), span.end.max(start + time_of(samples, rate)));
            coarsest = coarsest.max(rate.period());
        }
        Ok(coarsest)
    }
}
