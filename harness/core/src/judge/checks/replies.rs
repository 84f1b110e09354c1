//! What a keyer says on its host port.
//!
//! Replies are timed by the computer, which may read them late but never early. So a reply is held
//! against the key line only for coming too soon.

use crate::host::{BYTE_TIME, Bytes, Pattern, ReplyKind, Status};
use crate::judge::context::{none_at, same_text};
use crate::measure::{Pulses, Reading};
use crate::record::{Check, CheckKind};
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

pub fn pattern(replies: &Replies, pattern: &Pattern) -> Check {
    let fits = pattern.fits(replies.iter().map(|&(_, byte)| byte));
    let detail = format!("{} where `{}` was due", spelled(replies), excerpt(&pattern.to_string()));
    let advice = format!("the keyer replies {detail}: check its cable, and that it speaks the WinKeyer protocol");
    let check = Check::none_of(CheckKind::Replies, usize::from(!fits));
    check.detail(if fits { spelled(replies) } else { detail }).advise(advice)
}

pub fn none(replies: &Replies, pattern: &Pattern) -> Check {
    let unwanted = replies.iter().filter(|(_, byte)| pattern.names(*byte));
    let places = unwanted.map(|&(at, byte)| (place(at), format!("it sends {byte:02X}")));
    none_at(CheckKind::NoReply, places).advise(format!("the keyer sends `{pattern}` with no cause"))
}

pub fn echo(replies: &Replies, reading: &Reading) -> Vec<Check> {
    let echoes: Vec<_> =
        replies.iter().filter(|&&(_, byte)| ReplyKind::of(byte) == ReplyKind::Echo && byte != b' ').collect();
    let letters: Vec<(String, Interval)> = reading.words().flatten().collect();
    let echoed: String = echoes.iter().map(|(_, byte)| byte.escape_ascii().to_string()).collect();
    let sent: String = letters.iter().map(|(text, _)| text.as_str()).collect();
    let advice = format!("the keyer echoes `{}` for `{}`, which a logger then shows", excerpt(&echoed), excerpt(&sent));
    let letters_agree = same_text(CheckKind::Echo, &echoed, &sent).advise(advice);
    if letters_agree.failed() {
        return vec![letters_agree];
    }
    let early = echoes.iter().zip(&letters).filter(|((at, _), (_, span))| *at + CLOCKS_AGREE < span.end);
    let early = early
        .map(|((at, _), (text, span))| (place(*at), format!("{text} is echoed {:.0} before it ends", span.end - *at)));
    vec![letters_agree, none_at(CheckKind::EarlyEcho, early)]
}

pub fn status(replies: &Replies, key: &Pulses) -> Option<Check> {
    let last_mark = *key.active.last()?;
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
    let check = none_at(CheckKind::Status, fault.map(|(span, what)| (span, what.to_owned())));
    Some(check.advise(format!("the keyer's status is wrong: {}", fault.map_or("", |(_, what)| what))))
}
