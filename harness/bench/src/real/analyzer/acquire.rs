//! The thread on which libsigrok finds the analyzer, sets it up and streams from it.

use std::ops::ControlFlow;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use keyrig_core::error::{Error, Result};
use keyrig_core::units::Hertz;
use keyrig_formats::capture::scan::WIDEST_SAMPLE;

use super::sigrok::{Device, Packet, Sigrok, explained};
use super::stream::{Stream, Tap, Timebase};
use super::{Acquisition, Sampling, fx2, name};
use crate::file::{AnalyzerEntry, BenchFile, Level};
use crate::real::alarm::hold;
use crate::real::link::{ATTEMPTS, Link};
use crate::real::{STAND_IN, says_stand_in, usb};

/// A slower failure has waited for the device already, and to repeat it would outlast the time allowed for a start.
const QUICK_FAILURE: Duration = Duration::from_secs(2);

/// Returns when told to stop. Anything else that ends the stream is an error.
pub fn acquire(file: &BenchFile, shared: &Acquisition) -> Result<()> {
    let entry = &file.analyzer;
    let fault = |cause: String, fix: &str| Error::bench(name(entry), cause, fix);
    let stand_in = is_stand_in(file)?;
    let library = start(entry)?;
    let device = retried(|| {
        let device = find(&library, file)?;
        device.open().map(|()| device).map_err(|cause| fault(cause, advice(entry)))
    })?;
    let taps = taps(file, &device.logic_channels())?;
    if !device.streams() {
        return Err(fault("can only fill its memory, not stream".to_owned(), "use one that streams, such as fx2lafw"));
    }
    let last_bit = taps.iter().map(|tap| tap.bit).max().unwrap_or(0);
    let rate = device.enable_up_to(last_bit).and_then(|()| device.set_samplerate(entry.samplerate.0.round() as u64));
    let rate_fix = "choose an `analyzer.samplerate` that `sigrok-cli --driver NAME --show` lists";
    let rate = Hertz(rate.map_err(|cause| fault(cause, rate_fix))? as f64);
    if rate.0 != entry.samplerate.0.round() {
        return Err(fault(format!("samples at {rate} when asked for {}", entry.samplerate), rate_fix));
    }

    let simulated = stand_in || entry.driver.eq_ignore_ascii_case("demo");
    let timebase = Timebase { rate, error: entry.timebase_ppm, uncertainty: entry.timebase_uncertainty_ppm };
    let stream = Arc::new(Mutex::new(Stream::new(taps, timebase, simulated || shared.simulated)));
    let mark = if stand_in { format!(" {STAND_IN}") } else { String::new() };
    let identity = format!("{}{mark} ({}) at {} kHz", device.identity(), entry.driver, rate.0 / 1e3);
    shared.sampling.get_or_init(|| Sampling { identity, simulated, stream: Arc::clone(&stream) });

    // An overflow or an unplugging ends the stream with no error of its own.
    let ended = || {
        let cause = explained(&format!("ended its capture early, after {:.1}", hold(&stream).end()));
        fault(cause, "check its cable, give it a USB port of its own, or lower `analyzer.samplerate`")
    };
    let stopping = || shared.stop.load(Ordering::Relaxed);
    let receive = |packet: Packet| {
        match packet {
            _ if stopping() => return ControlFlow::Break(()),
            Packet::Samples(bytes, width) if width <= WIDEST_SAMPLE && last_bit < width * 8 => {
                hold(&stream).feed(bytes, width, shared.host_time());
            }
            Packet::Samples(_, width) => {
                let cause = format!("sends samples of {width} bytes, in which channel {last_bit} cannot be found");
                shared.alarm.raise(fault(cause, "use its lowest channels"));
            }
            // Some drivers hang after this, so it cannot wait for the session to return.
            Packet::End => drop(shared.alarm.raise(ended())),
        }
        ControlFlow::Continue(())
    };
    device.stream(&receive).map_err(|cause| fault(cause, &format!("check its cable, or {rate_fix}")))?;
    if stopping() { Ok(()) } else { Err(ended()) }
}

/// Gives an FX2 its firmware and opens it. A scan alone lists it even if that has failed.
pub fn try_fx2(device: &rusb::Device<rusb::Context>) -> Result<()> {
    let entry =
        AnalyzerEntry { driver: fx2::DRIVER.to_owned(), usb_port: Some(usb::port_of(device)), ..Default::default() };
    let (library, conn) = (start(&entry)?, format!("{}.{}", device.bus_number(), device.address()));
    retried(|| {
        let found = library.scan(fx2::DRIVER, Some(&conn), None).unwrap_or_default();
        let opened = found.first().map_or_else(|| Err(explained("was not found")), Device::open);
        opened.map_err(|cause| Error::bench(name(&entry), cause, advice(&entry)))
    })
}

fn start(entry: &AnalyzerEntry) -> Result<Sigrok> {
    Sigrok::new().map_err(|cause| Error::bench(name(entry), cause, "check that libsigrok is installed"))
}

/// What to do about an analyzer that cannot be found or opened.
fn advice(entry: &AnalyzerEntry) -> &'static str {
    if entry.driver.eq_ignore_ascii_case(fx2::DRIVER) {
        fx2::advice(entry.usb_port.as_deref())
    } else {
        "plug it in, install its firmware and udev rules, and close other programs that use it"
    }
}

/// libsigrok gives up at the first fumbled transfer of a scan, an upload or an opening, so all three are repeated.
fn retried<T>(attempt: impl Fn() -> Result<T>) -> Result<T> {
    let started = Instant::now();
    for _ in 1..ATTEMPTS {
        match attempt() {
            Err(Error::Bench { .. }) if started.elapsed() < QUICK_FAILURE => {}
            outcome => return outcome,
        }
    }
    attempt()
}

/// libsigrok does not pass on what a networked BeagleLogic calls itself, so it is asked directly.
fn is_stand_in(file: &BenchFile) -> Result<bool> {
    let entry = &file.analyzer;
    let parts: Vec<_> = entry.conn.as_deref().unwrap_or_default().split('/').collect();
    let ([_, host, port, ..], true) = (&parts[..], entry.driver.eq_ignore_ascii_case("beaglelogic")) else {
        return Ok(false);
    };
    let version = |reply: &[u8]| Some(String::from_utf8_lossy(reply).into_owned()).filter(|text| text.len() > 11);
    let mut link = Link::tcp("analyzer", &format!("{host}:{port}"))?;
    Ok(says_stand_in(&link.ask(b"version\n", version)?))
}

fn find<'a>(library: &'a Sigrok, file: &BenchFile) -> Result<Device<'a>> {
    let entry = &file.analyzer;
    let mut found =
        library.scan(&entry.driver, entry.conn.as_deref(), entry.serialcomm.as_deref()).ok_or_else(|| {
            let fix = "write `fx2lafw` for the usual eight-channel clone; `sigrok-cli -L` lists the rest";
            file.wrong("analyzer.driver", format!("libsigrok has no driver `{}`", entry.driver), fix)
        })?;
    if let Some(port) = &entry.usb_port {
        found.retain(|device| device.connection().trim_start_matches("usb/") == port);
    }
    match found.len() {
        1 => Ok(found.remove(0)),
        0 => Err(Error::bench(name(entry), explained("was not found"), advice(entry))),
        _ => {
            let places: Vec<_> = found.iter().map(Device::connection).collect();
            let fix = "name one with `usb_port:` or `conn:` under `analyzer:` in the bench file";
            Err(Error::bench(name(entry), format!("those at {} all match", places.join(", ")), fix))
        }
    }
}

/// Finds each wire's channel by its name, or failing that by its number.
fn taps(file: &BenchFile, channels: &[(usize, String)]) -> Result<Vec<Tap>> {
    let mut taps: Vec<Tap> = Vec::new();
    for (&line, wire) in &file.wires {
        let Some(wanted) = wire.channel.as_deref() else { continue };
        let wrong = |cause: String, fix: String| file.wrong(format!("wires.{line}.channel"), cause, fix);
        let named = channels.iter().find(|(_, name)| name.eq_ignore_ascii_case(wanted));
        let Some(&(bit, _)) = named.or_else(|| channels.iter().find(|(bit, _)| wanted.parse() == Ok(*bit))) else {
            let names: Vec<_> = channels.iter().map(|(_, name)| name.as_str()).collect();
            return Err(wrong(
                format!("the analyzer has no channel {wanted}"),
                format!("use one of {}", names.join(", ")),
            ));
        };
        if let Some(other) = taps.iter().find(|tap| tap.bit == bit) {
            return Err(wrong(format!("is also {}'s channel", other.line), "give each line its own".to_owned()));
        }
        taps.push(Tap { line, bit, active_low: wire.active == Some(Level::Low) });
    }
    Ok(taps)
}
