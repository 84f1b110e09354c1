//! A stand-in for a BeagleLogic's network server, which libsigrok's own driver reads.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use keyrig_core::units::Nanos;

use super::backplane::{Backplane, Slice};
use super::mishap::Mishap;
use crate::drivers::parts::STAND_IN;

/// Faster than this cannot be kept up in real time.
const HIGHEST_RATE: u32 = 24_000_000;
/// A client that reads nothing for this long has overflowed the buffer.
const OVERFLOW: Duration = Duration::from_secs(3);
const SKIPPED: Nanos = Nanos::millis(100);

/// Listens on a free loopback port.
pub fn serve(backplane: &Arc<Backplane>) -> io::Result<SocketAddr> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let (address, backplane) = (listener.local_addr()?, Arc::clone(backplane));
    thread::spawn(move || {
        for client in listener.incoming().flatten().filter(|_| !backplane.suffers(Mishap::AnalyzerVanish)) {
            let backplane = Arc::clone(&backplane);
            thread::spawn(move || converse(&client, &backplane).ok());
        }
    });
    Ok(address)
}

fn converse(mut client: &TcpStream, backplane: &Backplane) -> io::Result<()> {
    client.set_nodelay(true)?;
    client.set_write_timeout(Some(OVERFLOW))?;
    let mut settings = HashMap::from([
        ("samplerate", 1_000_000),
        ("sampleunit", 1),
        ("memalloc", 1 << 25),
        ("bufunitsize", 1 << 16),
        ("triggerflags", 1),
    ]);
    let mut commands = BufReader::new(client.take(1 << 16)).lines();
    while let Some(command) = commands.next().transpose()? {
        let (name, value) = command.split_once(' ').unwrap_or((&command, ""));
        let reply = match (name, settings.get_mut(name), value.parse::<u32>()) {
            _ if backplane.suffers(Mishap::AnalyzerStall) => continue,
            ("version", ..) => format!("BeagleLogic 1.0 {STAND_IN}"),
            ("get", ..) => {
                let (rate, width) = (settings["samplerate"], if settings["sampleunit"] == 1 { 1 } else { 2 });
                let closed = AtomicBool::new(false);
                thread::scope(|scope| {
                    scope.spawn(|| {
                        stream(client, backplane, rate, width, &closed).or_else(|_| client.shutdown(Shutdown::Both))
                    });
                    // The socket stays open after `close`: libsigrok would wait for ever on a closed one.
                    commands.next();
                    closed.store(true, Ordering::Relaxed);
                });
                continue;
            }
            ("samplerate", _, Ok(rate)) if !(10..=HIGHEST_RATE).contains(&rate) => "err".to_owned(),
            (_, Some(setting), Ok(value)) => {
                *setting = value;
                "ok".to_owned()
            }
            (_, Some(setting), Err(_)) => setting.to_string(),
            (_, None, _) => continue,
        };
        // One write, since libsigrok takes the first segment for the whole reply.
        client.write_all(format!("{reply}\n").as_bytes())?;
    }
    Ok(())
}

/// Each sample's place comes from the keyer's own time, so a busy host delays edges but never moves them.
fn stream(
    mut client: &TcpStream,
    backplane: &Backplane,
    rate: u32,
    width: usize,
    closed: &AtomicBool,
) -> io::Result<()> {
    let (listener, slices) = mpsc::channel::<Slice>();
    backplane.listeners().push(listener);
    let (mut origin, mut sent, mut skip_until) = (None, 0, Nanos::ZERO);
    for slice in slices.iter().take_while(|_| !closed.load(Ordering::Relaxed)) {
        let origin = *origin.get_or_insert(slice.start);
        let mut samples = Vec::new();
        for (levels, until) in slice.runs {
            let due = (u128::from((until - origin).0.unsigned_abs()) * u128::from(rate)).div_ceil(1_000_000_000);
            samples.extend(levels.to_le_bytes()[..width].repeat((due - sent) as usize));
            sent = due;
        }
        if backplane.suffers_once(Mishap::AnalyzerSkip) {
            skip_until = slice.start + SKIPPED;
        }
        if backplane.suffers(Mishap::AnalyzerVanish) {
            return client.shutdown(Shutdown::Both);
        } else if backplane.suffers_once(Mishap::AnalyzerEnd) {
            return client.shutdown(Shutdown::Write);
        } else if slice.start >= skip_until && !backplane.suffers(Mishap::AnalyzerStall) {
            client.write_all(&samples)?;
        }
    }
    Ok(())
}
