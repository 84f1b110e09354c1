//! The settings in force: the configuration's, unless a host has laid its own over them.

use crate::config::{Config, PaddleMode};
use crate::speed::Speed;
use crate::time::Time;

/// Those that [`Config`] has too mean the same there.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Settings {
    /// The unit of the overall speed, or zero.
    pub farnsworth_unit: Time,
    pub weight_percent: u8,
    pub compensation_us: u32,
    pub dah_centiunits: u16,
    pub letter_gap_centiunits: u16,
    pub word_gap_centiunits: u16,
    /// In place of the keyer's own.
    pub paddle_mode: Option<PaddleMode>,
    pub swap_paddles: bool,
    /// Stretches a pause between the paddles' marks to a letter gap.
    pub autospace: bool,
    pub ptt_lead_ms: u16,
    pub ptt_tail_ms: u16,
    /// After keying by hand, PTT holds for this and `ptt_hang_units`.
    pub ptt_hang_ms: u16,
    pub ptt_hang_units: u8,
    /// Added to the mark that brings PTT on.
    pub first_mark_extension_ms: u8,
    pub sidetone_hz: u16,
    pub signal_hz: u16,
    /// Silences the sidetone, and keeps its pitch.
    pub is_mute: bool,
    /// Keeps key and PTT off, so that only the sidetone is heard.
    pub is_practice: bool,
}

impl Settings {
    pub fn of(config: &Config) -> Self {
        Self {
            farnsworth_unit: config.farnsworth.map_or(Time::ZERO, Speed::unit),
            weight_percent: config.weight_percent,
            compensation_us: config.compensation_us,
            dah_centiunits: config.dah_centiunits,
            letter_gap_centiunits: config.letter_gap_centiunits,
            word_gap_centiunits: config.word_gap_centiunits,
            paddle_mode: None,
            swap_paddles: config.swap_paddles,
            autospace: false,
            ptt_lead_ms: config.ptt_lead_ms,
            ptt_tail_ms: config.ptt_tail_ms,
            ptt_hang_ms: config.ptt_tail_ms,
            ptt_hang_units: config.ptt_hang_units,
            first_mark_extension_ms: 0,
            sidetone_hz: config.sidetone_hz,
            signal_hz: config.signal_hz,
            is_mute: false,
            is_practice: false,
        }
    }
}
