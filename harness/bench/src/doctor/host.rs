//! Checks that a WinKeyer answers on the host port. Nothing is keyed.

use keyrig_core::error::Result;
use keyrig_core::host::{CLOSE, OPEN, PING};
use keyrig_core::record::HOST_PORT;
use keyrig_core::units::Nanos;

use super::Remark;
use crate::Bench;

/// A keyer that the opening of its port has restarted is back for the second try.
const ECHO_COMES_WITHIN: Nanos = Nanos::secs(3);
const POLL: Nanos = Nanos::millis(20);

/// Nothing, on a bench without one.
pub fn examine(bench: &mut dyn Bench) -> Result<Option<Remark>> {
    let Some(port) = bench.host_port() else { return Ok(None) };
    port.set_open(true)?;
    let missed_the_first = ask(bench, &[])?.is_none();
    if missed_the_first && ask(bench, &[])?.is_none() {
        let fix = "check the port and the keyer's power, and close any logger that uses it";
        return Ok(Some(Remark::problem(HOST_PORT, "nothing answers as a WinKeyer", fix)));
    }
    let replies = ask(bench, &OPEN)?;
    ask(bench, &CLOSE)?;
    // A version is 10 or more, and a cable that is looped back gives 00.
    let Some(version) = replies.and_then(|replies| replies.first().copied()).filter(|byte| (10..0x80).contains(byte))
    else {
        let fix = "check that it is a WinKeyer, and in its host mode";
        return Ok(Some(Remark::problem(HOST_PORT, "something echoes, but gives no version when it is opened", fix)));
    };
    let answers = format!("a WinKeyer answers, as version {}.{}", version / 10, version % 10);
    Ok(Some(if missed_the_first {
        Remark::note(HOST_PORT, format!("{answers}, but missed the first bytes: opening its port may restart it"))
    } else {
        Remark::ok(HOST_PORT, answers)
    }))
}

/// The replies to a command, if the echo test that follows it is answered.
fn ask(bench: &mut dyn Bench, command: &[u8]) -> Result<Option<Vec<u8>>> {
    bench.host_port().map_or(Ok(()), |port| port.write(&[command, &PING].concat()))?;
    let (deadline, mut replies) = (bench.now() + ECHO_COMES_WITHIN, Vec::new());
    while bench.now() < deadline {
        bench.wait_until(bench.now() + POLL)?;
        for (_, byte) in bench.host_port().map_or(Ok(Vec::new()), |port| port.take_replies())? {
            if byte == PING[2] {
                return Ok(Some(replies));
            }
            replies.push(byte);
        }
    }
    Ok(None)
}
