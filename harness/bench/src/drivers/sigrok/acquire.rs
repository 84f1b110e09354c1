//! Has libsigrok find the analyzer, set it up and stream from it.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use keyrig_core::error::{Error, Result};
use keyrig_core::units::{Hertz, Nanos};
use keyrig_formats::capture::scan::{Probe, Scanner, WIDEST_SAMPLE};

use super::ffi::{Device, Packet, Sigrok, explained};
use super::{Options, fx2};
use crate::drivers::link::{ATTEMPTS, Link};
use crate::drivers::lock::Locks;
use crate::drivers::parts::{Feed, Parts, STAND_IN, Sampler, says_stand_in};
use crate::drivers::usb::{self, UsbDevice};

/// A slower failure has waited for the device already, and to repeat it would outlast the time allowed for a start.
const QUICK_FAILURE: Duration = Duration::from_secs(2);
const RATE_FIX: &str = "choose an `analyzer.samplerate` that `sigrok-cli --driver NAME --show` lists";

impl Options {
    pub fn open(&self, locks: &mut Locks) -> Result<Parts> {
        // The demo driver is no instrument, and any number of runs can have one.
        let is_simulated = self.driver.eq_ignore_ascii_case("demo");
        if !is_simulated {
            locks.take(&self.name())?;
        }
        Ok(Parts { analyzer: Some(Box::new(self.clone())), is_simulated, ..Parts::default() })
    }
}

impl Sampler for Options {
    fn name(&self) -> String {
        let place = self.conn.as_ref().or(self.usb_port.as_ref()).map(|place| format!(" at {place}"));
        format!("analyzer {}{}", self.driver.to_lowercase(), place.unwrap_or_default())
    }

    fn stream(&mut self, feed: &dyn Feed) -> Result<()> {
        let fault = |cause: String, fix: &str| Error::bench(self.name(), cause, fix);
        let mark = if is_stand_in(self)? { format!(" {STAND_IN}") } else { String::new() };
        let library = start(&self.name())?;
        let device = retried(|| {
            let device = find(&library, self)?;
            device.open().map(|()| device).map_err(|cause| fault(cause, advice(self)))
        })?;
        let bits = feed.choose_inputs(&device.logic_channels())?;
        if !device.streams() {
            let fix = "use one that streams, such as fx2lafw";
            return Err(fault("can only fill its memory, not stream".to_owned(), fix));
        }
        let (last_bit, wanted) = (bits.iter().copied().max().unwrap_or(0), self.samplerate.0.round());
        let rate = device.enable_up_to(last_bit).and_then(|()| device.set_samplerate(wanted as u64));
        let rate = Hertz(rate.map_err(|cause| fault(cause, RATE_FIX))? as f64);
        if rate.0 != wanted {
            return Err(fault(format!("samples at {rate} when asked for {}", self.samplerate), RATE_FIX));
        }
        let identity = format!("{}{mark} ({}) at {} kHz", device.identity(), self.driver, rate.0 / 1e3);
        let true_rate = feed.begin(identity, rate);

        let probes: Vec<_> = bits.into_iter().map(|bit| Probe { name: String::new(), bit }).collect();
        let (scanner, end) = (RefCell::new(None), Cell::new(Nanos::ZERO));
        // An overflow or an unplugging ends the stream with no error of its own.
        let ended = || {
            let cause = explained(&format!("ended its capture early, after {:.1}", end.get()));
            fault(cause, "check its cable, give it a USB port of its own, or lower `analyzer.samplerate`")
        };
        let receive = |packet: Packet| {
            match packet {
                _ if !feed.is_wanted() => return ControlFlow::Break(()),
                Packet::Samples(bytes, width) if width <= WIDEST_SAMPLE && last_bit < width * 8 => {
                    let mut scanner = scanner.borrow_mut();
                    let scanner = scanner.get_or_insert_with(|| Scanner::new(true_rate, width, &probes));
                    scanner.feed(bytes);
                    let piece = scanner.take();
                    end.set(piece.end);
                    feed.push(piece);
                }
                Packet::Samples(_, width) => {
                    let cause = format!("sends samples of {width} bytes, in which channel {last_bit} cannot be found");
                    feed.fail(fault(cause, "use its lowest channels"));
                }
                // Some drivers hang after this, so it cannot wait for the session to return.
                Packet::End => feed.fail(ended()),
            }
            ControlFlow::Continue(())
        };
        device.stream(&receive).map_err(|cause| fault(cause, &format!("check its cable, or {RATE_FIX}")))?;
        if feed.is_wanted() { Err(ended()) } else { Ok(()) }
    }
}

/// Gives an FX2 its firmware and opens it. A scan alone lists it even if that has failed.
pub fn try_fx2(device: &UsbDevice, name: &str) -> Result<()> {
    let (library, conn) = (start(name)?, format!("{}.{}", device.bus_number(), device.address()));
    retried(|| {
        let found = library.scan(fx2::DRIVER, Some(&conn), None).unwrap_or_default();
        let opened = found.first().map_or_else(|| Err(explained("was not found")), Device::open);
        opened.map_err(|cause| Error::bench(name, cause, fx2::advice(Some(&usb::port_of(device)))))
    })
}

fn start(name: &str) -> Result<Sigrok> {
    Sigrok::new().map_err(|cause| Error::bench(name, cause, "check that libsigrok is installed"))
}

/// What to do about an analyzer that cannot be found or opened.
fn advice(options: &Options) -> &'static str {
    if options.driver.eq_ignore_ascii_case(fx2::DRIVER) {
        fx2::advice(options.usb_port.as_deref())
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
fn is_stand_in(options: &Options) -> Result<bool> {
    let parts: Vec<_> = options.conn.as_deref().unwrap_or_default().split('/').collect();
    let ([_, host, port, ..], true) = (&parts[..], options.driver.eq_ignore_ascii_case("beaglelogic")) else {
        return Ok(false);
    };
    let version = |reply: &[u8]| {
        Some(String::from_utf8_lossy(reply).into_owned()).filter(|text| text.len() > "BeagleLogic".len())
    };
    let mut link = Link::tcp("analyzer", &format!("{host}:{port}"))?;
    Ok(says_stand_in(&link.ask(b"version\n", version)?))
}

fn find<'a>(library: &'a Sigrok, options: &Options) -> Result<Device<'a>> {
    let mut found =
        library.scan(&options.driver, options.conn.as_deref(), options.serialcomm.as_deref()).ok_or_else(|| {
            let fix = "write `fx2lafw` for the usual eight-channel clone; `sigrok-cli -L` lists the rest";
            options.source.wrong("analyzer.driver", format!("libsigrok has no driver `{}`", options.driver), fix)
        })?;
    if let Some(port) = &options.usb_port {
        found.retain(|device| device.connection().trim_start_matches("usb/") == port);
    }
    match found.len() {
        1 => Ok(found.remove(0)),
        0 => Err(Error::bench(options.name(), explained("was not found"), advice(options))),
        _ => {
            let places: Vec<_> = found.iter().map(Device::connection).collect();
            let fix = "name one with `usb_port:` or `conn:` under `analyzer:` in the bench file";
            Err(Error::bench(options.name(), format!("those at {} all match", places.join(", ")), fix))
        }
    }
}
