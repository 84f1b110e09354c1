//! What a keyer says on its host port.
//!
//! Replies are timed by the computer, which may read them late but never early. So a reply is held
//! against the key line only for coming too soon.

use super::checklist::Checklist;
use super::scene::text_check;
use crate::host::{BYTE_TIME, Bytes, Pattern, PortEvent, ReplyKind, Status, Traffic};
use crate::measure::{Pulses, Reading};
use crate::record::{Check, Evidence, Letter};
use crate::text::excerpt;
use crate::trace::Interval;
use crate::units::Nanos;

/// The computer's clock and the analyzer's are lined up to within this.
const CLOCKS_AGREE: Nanos = Nanos::millis(40);

type Replies = [(Nanos, u8)];

fn spelled(replies: &Replies) -> String {
    if replies.is_empty() {
        return "nothing".to_owned();
    }
    format!("`{}`", excerpt(&Bytes(replies.iter().map(|&(_, byte)| byte).collect()).to_string()))
}

fn place(at: Nanos) -> Interval {
    Interval { start: at, end: at + BYTE_TIME }
}

pub fn check_pattern(replies: &Replies, pattern: &Pattern, checklist: &mut Checklist) {
    let fits = pattern.fits(replies.iter().map(|&(_, byte)| byte));
    let detail = format!("{} where `{}` was due", spelled(replies), excerpt(&pattern.to_string()));
    let advice = format!("the keyer replies {detail}: check its cable, and that it speaks the WinKeyer protocol");
    let check = Check::none_of("replies", usize::from(!fits), "wrong answers");
    checklist.add(check.detail(if fits { spelled(replies) } else { detail }).advise(advice));
}

pub fn check_none(replies: &Replies, pattern: &Pattern, checklist: &mut Checklist) {
    let unwanted = replies.iter().filter(|(_, byte)| pattern.names(*byte));
    let places: Vec<_> = unwanted.map(|&(at, byte)| (place(at), format!("it sends {byte:02X}"))).collect();
    let check = checklist.none_at("replies", "bytes", &places);
    checklist.add(check.advise(format!("the keyer sends `{pattern}` with no cause")));
}

pub fn check_echo(replies: &Replies, reading: &Reading, checklist: &mut Checklist) {
    let echoes: Vec<_> =
        replies.iter().filter(|&&(_, byte)| ReplyKind::of(byte) == ReplyKind::Echo && byte != b' ').collect();
    let letters: Vec<(String, Interval)> = reading.words().flatten().collect();
    let echoed: String = echoes.iter().map(|(_, byte)| byte.escape_ascii().to_string()).collect();
    let sent: String = letters.iter().map(|(text, _)| text.as_str()).collect();
    let advice = format!("the keyer echoes `{}` for `{}`, which a logger then shows", excerpt(&echoed), excerpt(&sent));
    checklist.add(text_check("echo", &echoed, &sent).advise(advice));

    if echoed == sent {
        let early = echoes.iter().zip(&letters).filter(|((at, _), (_, span))| *at + CLOCKS_AGREE < span.end);
        let early: Vec<_> = early
            .map(|((at, _), (text, span))| {
                (place(*at), format!("{text} is echoed {:.0} before it ends", span.end - *at))
            })
            .collect();
        let check = checklist.none_at("early_echo", "letters", &early);
        checklist.add(
            check.advise("letters are echoed before they have been sent, so a logger that waits for them runs ahead"),
        );
    }
}

pub fn check_status(replies: &Replies, key: &Pulses, checklist: &mut Checklist) {
    let Some(&last_mark) = key.active.last() else { return };
    let statuses = replies.iter().filter_map(|&(at, byte)| Some((at, Status::of(byte)?)));
    let since_busy: Vec<_> = statuses.skip_while(|(_, status)| !status.is_busy()).collect();
    let first_idle = since_busy.iter().find(|(_, status)| !status.is_busy());
    let fault = match (since_busy.last(), first_idle) {
        (None, _) => Some((last_mark, "it never says that it is busy, so a logger cannot tell that it is sending")),
        (Some((_, last)), _) if last.is_busy() => {
            Some((last_mark, "it never says that it has finished, so a logger stays in transmit"))
        }
        (_, Some(&(at, _))) if at + CLOCKS_AGREE < last_mark.end => {
            Some((place(at), "it says that it has finished while it is still sending, so a logger goes to receive"))
        }
        _ => None,
    };
    let places = Vec::from_iter(fault.map(|(span, what)| (span, what.to_owned())));
    let check = checklist.none_at("status", "faults", &places);
    checklist.add(check.advise(format!("the keyer's status is wrong: {}", fault.map_or("", |(_, what)| what))));
}

/// Keeps the traffic for the report: each burst for as long as it would take at 1200 baud.
pub fn show(traffic: &[Traffic], evidence: &mut Evidence) {
    let [to_keyer, from_keyer] = Evidence::HOST_LANES;
    let mut free_at = [Nanos::ZERO; 2];
    for Traffic { at, event } in traffic {
        let (channel, text, bytes) = match event {
            PortEvent::Open(is_open) => (to_keyer, (if *is_open { "open" } else { "close" }).to_owned(), 0),
            PortEvent::Sent(bytes) => (to_keyer, bytes.to_string(), bytes.0.len()),
            PortEvent::Received(bytes) => (from_keyer, bytes.to_string(), bytes.0.len()),
        };
        let free_at = &mut free_at[usize::from(channel == from_keyer)];
        let start = (*at).max(*free_at);
        let end = start + (BYTE_TIME * (bytes as f64 - 0.1)).max(BYTE_TIME * 0.1);
        *free_at = end + BYTE_TIME * 0.1;
        evidence.letters.push(Letter {
            text,
            channel: channel.to_owned(),
            start_s: start.as_secs(),
            end_s: end.as_secs(),
        });
    }
}
