//! How true the Pico's edges stay while a host floods its USB port. Run `ci/build-firmware` first.

#[path = "../tests/chips/flood.rs"]
mod flood;

fn main() -> keyrig_core::error::Result<()> {
    let found = flood::measure(None, 4, 60)?;
    let micros = |time: keyrig_core::units::Nanos| time.as_millis() * 1e3;
    println!("SIMULATED on rp2040js, with the keyer reading {:.0} bytes a second", found.bytes_a_second);
    println!("worst mark or gap among {} edges: {:.1} µs out", found.edges, micros(found.worst_length));
    println!("slowest of {} touches, from paddle to key: {:.1} µs", found.touches, micros(found.worst_latency));
    Ok(())
}
