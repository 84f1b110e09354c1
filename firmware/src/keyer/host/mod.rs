//! The keyer as a WinKeyer: a host opens it, works it, and can never leave it transmitting.

mod orders;
mod replies;
mod text;

use heapless::Deque;

use super::commands::TUNE;
use super::playback::Selection;
use super::{Activity, Keyer};
use crate::config::{Config, KnobRange};
use crate::settings::Settings;
use crate::speed::Speed;
use crate::time::{Micros, Time};
use crate::timing::Timing;
use crate::winkeyer::{Parser, VERSION, admin, op, status};
use orders::Mode;
use text::Text;

/// The bytes of a command follow each other within 10 ms, unless the host has died.
const HALF_SENT_FOR: Time = Time::millis(2_000);
/// So many bytes that mean nothing, each within [`GARBAGE_APART`] of the last, are not from a logger.
/// One accented letter in UTF-8 is two.
const GARBAGE: u8 = 16;
const GARBAGE_APART: Time = Time::millis(500);
/// A host that has said nothing for this long may have hung with its port open. A buffer holds hours of carriers.
const TRUSTED_FOR: Time = Time::millis(120_000);
/// What a WinKeyer's knob covers until it is told otherwise.
const USUAL_KNOB: KnobRange = KnobRange { slowest_wpm: 5, fastest_wpm: 35 };

/// The serial line, and what the host on it has asked for.
#[derive(Debug)]
pub(super) struct Host {
    parser: Parser,
    /// When a half-sent command is given up.
    give_up_at: Option<Time>,
    /// When the last byte came.
    heard_at: Time,
    /// How many bytes of a burst have meant nothing, and when the last of them came.
    garbage: (u8, Time),
    /// Each with how many times it is to be sent. What a host does not read is dropped.
    replies: Deque<(u8, u8), 160>,

    is_open: bool,
    mode: Mode,
    reports_buttons: bool,
    reported_status: u8,
    reported_buttons: u8,
    reported_knob: Option<u8>,
    is_broken_in: bool,
    /// What the keyer goes back to. A knob comes before that speed.
    own_speed: Speed,
    own_settings: Settings,
    knob_range: KnobRange,
    /// The speed follows the knob without one.
    speed: Option<Speed>,
    /// The sidetone is for the paddles only.
    pub mutes_text: bool,

    /// The contacts that the host is closing: the dit's and the dah's.
    paddles: [bool; 2],
    /// When those and PTT are let go, if the host has not done so.
    let_go_at: Option<Time>,
    pub text: Text,
}

impl Default for Host {
    fn default() -> Self {
        Self {
            parser: Parser::default(),
            give_up_at: None,
            heard_at: Time::ZERO,
            garbage: (0, Time::ZERO),
            replies: Deque::new(),
            is_open: false,
            mode: Mode(0),
            reports_buttons: false,
            reported_status: status::IDLE,
            reported_buttons: 0,
            reported_knob: None,
            is_broken_in: false,
            own_settings: Settings::default(),
            own_speed: Speed::wpm(USUAL_KNOB.slowest_wpm),
            knob_range: USUAL_KNOB,
            speed: None,
            mutes_text: false,
            paddles: [false; 2],
            let_go_at: None,
            text: Text::NONE,
        }
    }
}

impl Host {
    pub fn forget_knob_range(&mut self, config: &Config) {
        self.knob_range = config.knob.unwrap_or(USUAL_KNOB);
    }

    pub fn deadline(&self) -> Option<Time> {
        self.give_up_at.map(|at| self.let_go_at.map_or(at, |other| other.min(at))).or(self.let_go_at)
    }

    fn has_gone_quiet(&self, now: Time) -> bool {
        now - self.heard_at > TRUSTED_FOR
    }

    /// These contacts, and the paddles that the host is closing.
    pub fn added_to(&self, mut closed: [bool; 8]) -> [bool; 8] {
        closed[0] |= self.paddles[0];
        closed[1] |= self.paddles[1];
        closed
    }
}

impl Keyer {
    /// Takes a byte from the serial port. Call [`Self::update`] afterwards, since the outputs may have changed.
    pub fn receive(&mut self, now: Micros, byte: u8) {
        self.catch_up(now);
        let command = self.host.parser.take(byte);
        self.host.heard_at = now.into();
        self.host.give_up_at = command.is_none().then(|| self.host.heard_at + HALF_SENT_FOR);
        match command.as_deref() {
            Some([op::ADMIN, command @ ..]) if command.first() <= Some(&admin::VOLUME) => {
                self.administer(now.into(), command)
            }
            Some([op::ADMIN | 0x80..=u8::MAX, ..]) => self.count_garbage(now.into()),
            // Working out new lengths is enough for one job, and a setting moves no output.
            Some(command) if self.host.is_open && self.set(command) => {
                self.retime();
                return self.find_next_event();
            }
            Some(command) if self.host.is_open => self.obey_host(now.into(), command),
            _ => {}
        }
        self.step(now.into());
    }

    /// The next byte for the serial port, if there is one.
    pub fn take_reply(&mut self) -> Option<u8> {
        let (byte, times) = self.host.replies.front_mut()?;
        *times -= 1;
        if *times > 0 { Some(*byte) } else { self.host.replies.pop_front().map(|(byte, _)| byte) }
    }

    /// Tells the keyer that its port has been closed, suspended or unplugged. It stops what the host had
    /// begun, and takes its own settings back. Call [`Self::update`] afterwards.
    pub fn hang_up(&mut self, now: Micros) {
        self.catch_up(now);
        self.close(now.into());
        (self.host.parser, self.host.give_up_at) = (Parser::default(), None);
        self.host.replies.clear();
        self.step(now.into());
    }

    /// Ends what a host has left half sent, or has held for too long.
    pub(super) fn check_on_host(&mut self, now: Time) {
        if self.host.give_up_at.take_if(|at| *at <= now).is_some() {
            self.host.parser = Parser::default();
            self.take_back_control(now);
        }
        if self.host.let_go_at.is_some_and(|at| at <= now) {
            self.let_go();
            self.release_if_waiting(now);
        }
    }

    fn administer(&mut self, now: Time, command: &[u8]) {
        match *command {
            [admin::OPEN] => self.open(now),
            [admin::RESET | admin::CLOSE] => self.close(now),
            [admin::ECHO, byte] => self.host.reply(byte),
            [admin::READ_PADDLES | admin::READ_KNOB] => self.host.reply(0),
            [admin::ASK_VERSION] => self.host.reply(VERSION),
            [mode @ (admin::WK1_STATUS | admin::WK2_STATUS)] => self.host.choose_status(mode == admin::WK2_STATUS),
            [admin::DUMP_EEPROM] => self.host.dump_eeprom(),
            [admin::PLAY, number @ 1..=5] if self.host.is_open && self.on_air() => {
                self.request(now, Selection::once(usize::from(number) - 1));
            }
            _ => {}
        }
    }

    fn count_garbage(&mut self, now: Time) {
        let (count, last) = self.host.garbage;
        let count = if now - last <= GARBAGE_APART { count.saturating_add(1) } else { 1 };
        self.host.garbage = (count, now);
        if count >= GARBAGE {
            self.close(now);
        }
    }

    /// Whatever an earlier host left behind is gone. The keyer's own settings hold until this one changes them.
    fn open(&mut self, now: Time) {
        self.close(now);
        let host = &mut self.host;
        (host.is_open, host.own_speed, host.garbage) = (true, self.speed, (0, now));
        (host.reports_buttons, host.reported_status) = (false, status::IDLE);
        host.own_settings = self.settings;
        host.text.forget_timing();
        host.reply(VERSION);
    }

    fn close(&mut self, now: Time) {
        self.take_back_control(now);
        (self.host.is_open, self.host.mode, self.host.is_broken_in) = (false, Mode(0), false);
    }

    /// Stops all that a host has begun, and undoes its settings.
    fn take_back_control(&mut self, now: Time) {
        if !self.host.is_open {
            return;
        }
        // The settings come first, so that PTT goes after the keyer's own tail.
        self.settings = self.host.own_settings;
        let host = &mut self.host;
        (host.speed, host.mutes_text) = (None, false);
        host.forget_knob_range(&self.config);
        host.text.forget_speeds();
        host.text.letter_speed = Speed(0);
        self.retime();
        // A beacon goes on with its own work.
        if !self.config.autostart {
            self.stop_messages(now);
        }
        self.queue.clear();
        self.abort(now);
    }

    fn stop_messages(&mut self, now: Time) {
        self.queue.clear();
        if matches!(self.activity, Activity::Playing(_) | Activity::Resting { .. }) {
            self.stop_playback(now);
        }
    }

    fn abort(&mut self, now: Time) {
        self.let_go();
        self.drop_text(now);
        if matches!(self.activity, Activity::Tuning) {
            self.stop_tuning(now);
        }
    }

    /// What a host holds on lasts no longer than a tune does.
    fn hold(&mut self, now: Time) {
        self.host.let_go_at = Some(now + TUNE);
    }

    pub(super) fn let_go(&mut self) {
        (self.host.paddles, self.host.let_go_at, self.sender.keeps_ptt) = ([false; 2], None, false);
    }

    /// Works out the lengths afresh, for the next mark.
    fn retime(&mut self) {
        let host = &mut self.host;
        self.speed = host.speed.or(self.knob.wpm(host.knob_range).map(Speed::wpm)).unwrap_or(host.own_speed);
        self.next_timing = Some(Timing::new(&self.settings, self.speed));
        host.text.forget_timing();
    }

    /// A host that has set a speed hears of the knob, and decides what to do about it.
    pub(super) fn knob_moved(&mut self) {
        let Some(wpm) = self.knob.wpm(self.host.knob_range) else { return };
        if self.host.is_open && self.host.reported_knob != Some(wpm) {
            self.report_knob();
        }
        if self.host.speed.is_none() {
            self.set_speed(Speed::wpm(wpm));
        }
    }
}
