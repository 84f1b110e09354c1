//! The boards that keyrig's firmware is built for.

use std::ops::Range;

use keyrig_core::keyer::Currents;
use keyrig_core::units::{Amps, Nanos};
use keyrig_firmware::layout::{self, stm32l0};

/// A board. An image shows which it is for by the address that it loads at.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Target {
    /// A Raspberry Pi Pico.
    #[default]
    Pico,
    /// A NUCLEO-L073RZ, or any board with its chip and crystal.
    Stm32l0,
}

/// Where a board keeps things.
pub(crate) struct Layout {
    /// What an image may cover: the program, the configuration and the label.
    pub image: Range<u32>,
    pub configuration: u32,
    pub label: u32,
    pub storage: Range<u32>,
    /// What each byte of the storage is when erased.
    pub erased: u8,
}

impl Target {
    pub(super) fn loading_at(address: u32) -> Self {
        if stm32l0::FLASH.contains(&address) { Self::Stm32l0 } else { Self::Pico }
    }

    /// As `ci/build-firmware --board` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pico => "pico",
            Self::Stm32l0 => "stm32l0",
        }
    }

    /// Its processor, as its maker and probe-rs spell it.
    pub fn chip(self) -> &'static str {
        match self {
            Self::Pico => "RP2040",
            Self::Stm32l0 => "STM32L073RZ",
        }
    }

    /// What a keyer that is built as its hardware page shows may draw.
    pub fn currents(self) -> Currents {
        match self {
            Self::Pico => Currents::default(),
            Self::Stm32l0 => Currents {
                // A limit of 1 µA would let a crystal that was left running pass: that makes 0.86 µA.
                standby_current: Some(Amps(0.8e-6)),
                standby_after: Some(Nanos::secs(20)),
                keying_current: Some(Amps(1e-3)),
            },
        }
    }

    /// How long a new board must have power before it keeps time from the moment of power-up.
    pub fn run_in(self) -> Option<Nanos> {
        // The crystal takes up to 2 s to start, and the RC oscillator is then measured against it.
        (self == Self::Stm32l0).then_some(Nanos::secs(3))
    }

    pub(crate) fn layout(self) -> Layout {
        match self {
            Self::Pico => Layout {
                image: layout::FLASH.start..layout::LABEL.end,
                configuration: layout::CONFIGURATION.start,
                label: layout::LABEL.start,
                storage: layout::STORAGE,
                erased: 0xFF,
            },
            Self::Stm32l0 => Layout {
                image: stm32l0::FLASH.start..stm32l0::LABEL.end,
                configuration: stm32l0::CONFIGURATION.start,
                label: stm32l0::LABEL.start,
                storage: stm32l0::STORAGE,
                erased: 0,
            },
        }
    }

    /// Why the chip would not start a program that begins so, if it would not.
    pub(super) fn refusal_of(self, flash: &[u8]) -> Option<&'static str> {
        match self {
            Self::Pico => (!super::boots(flash)).then_some("the RP2040 would refuse its boot block"),
            Self::Stm32l0 => {
                let entry = flash.as_chunks().0.get(1).copied().map(u32::from_le_bytes);
                let is_code = entry.is_some_and(|entry| entry % 2 == 1 && stm32l0::FLASH.contains(&entry));
                (!is_code).then_some("its reset vector does not point at its program")
            }
        }
    }
}
