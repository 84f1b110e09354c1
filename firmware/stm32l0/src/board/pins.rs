//! The contacts, the outputs and the sidetone.

use core::mem::forget;

use embassy_stm32::gpio::{AfType, Flex, Input, Level, Output, OutputType, Pull, Speed};
use embassy_stm32::pac::exti::regs::Lines;
use embassy_stm32::pac::gpio::regs::Bsrr;
use embassy_stm32::pac::gpio::vals::Pupdr;
use embassy_stm32::pac::timer::vals::Ocm;
use embassy_stm32::pac::{EXTI, GPIOB, GPIOC, SYSCFG, TIM2};
use embassy_stm32::{Peripherals, peripherals, rcc};
use keyrig_firmware::Outputs;

use super::knob::Knob;
use super::oscillator::GUARD_LINE;
use super::timers::rc::PRESCALER;

/// PC0 and PC2.
const KEY_PINS: u32 = 1 << 0 | 1 << 2;
/// PC1 and PC3.
const PTT_PINS: u32 = 1 << 1 | 1 << 3;
const SIGNAL_LED_PIN: u32 = 1 << 4;
/// PB8 to PB15, in the order of `Contact::ALL`. Each has the wake-up line of its number.
const FIRST_CONTACT_PIN: usize = 8;
const CONTACT_LINES: u32 = 0xFF << FIRST_CONTACT_PIN;
const PORT_B: u8 = 1;
const LPTIM_LINE: u32 = 1 << 29;
/// The alternate function of PA0 that is TIM2's first channel.
const TONE_FUNCTION: u8 = 2;

pub struct Pins {
    /// As they were last driven.
    pub outputs: Outputs,
}

impl Pins {
    /// Pins that are not named here stay analog, as they come out of reset, and draw nothing.
    pub fn take(chip: Peripherals) -> (Self, Knob) {
        // The HAL would disconnect a pin that was dropped.
        macro_rules! set_up {
            ($kind:ident $arguments:tt: $($pin:ident)+) => { $(set_up!(@ $kind $arguments $pin);)+ };
            (@ $kind:ident ($($argument:expr),+) $pin:ident) => { forget($kind::new(chip.$pin, $($argument),+)) };
        }
        set_up!(Output(Level::Low, Speed::Low): PC0 PC1 PC2 PC3 PC4);
        set_up!(Input(Pull::Up): PB8 PB9 PB10 PB11 PB12 PB13 PB14 PB15);
        // This one comes out of reset as an input, and would float.
        Flex::new(chip.PA4).set_as_analog();

        for line in FIRST_CONTACT_PIN..16 {
            SYSCFG.exticr(line / 4).modify(|w| w.set_exti(line % 4, PORT_B));
        }
        EXTI.rtsr(0).write_value(Lines(CONTACT_LINES | GUARD_LINE));
        EXTI.ftsr(0).write_value(Lines(CONTACT_LINES));
        EXTI.imr(0).write_value(Lines(CONTACT_LINES | GUARD_LINE | LPTIM_LINE));

        rcc::enable_and_reset::<peripherals::TIM2>();
        TIM2.psc().write_value(PRESCALER);
        silence();
        TIM2.ccer().write(|w| w.set_cce(0, true));
        let mut tone = Flex::new(chip.PA0);
        tone.set_as_af_unchecked(TONE_FUNCTION, AfType::output(OutputType::PushPull, Speed::Low));
        forget(tone);

        (Self { outputs: Outputs::default() }, Knob::new(Output::new(chip.PC5, Level::Low, Speed::Low)))
    }

    pub fn contacts(&self) -> [bool; 8] {
        let levels = GPIOB.idr().read().0 >> FIRST_CONTACT_PIN;
        core::array::from_fn(|contact| levels >> contact & 1 == 0)
    }

    /// Whether a contact has moved since [`Self::take_movement`] last said so.
    pub fn has_movement(&self) -> bool {
        EXTI.pr(0).read().0 & CONTACT_LINES != 0
    }

    /// Whether a contact has moved since the last call. The contacts are to be read after it.
    pub fn take_movement(&mut self) -> bool {
        let has_movement = self.has_movement();
        if has_movement {
            EXTI.pr(0).write_value(Lines(CONTACT_LINES));
        }
        has_movement
    }

    /// A pull-up would feed a closed contact with 55 µA. Without it, the board's 10 MΩ shows when that opens.
    pub fn pull_up_all_but(&mut self, closed: [bool; 8]) {
        GPIOB.pupdr().modify(|w| {
            for (pin, is_closed) in (FIRST_CONTACT_PIN..).zip(closed) {
                w.set_pupdr(pin, if is_closed { Pupdr::FLOATING } else { Pupdr::PULL_UP });
            }
        });
    }

    /// Moves key, PTT and LED in one write.
    pub fn drive(&mut self, outputs: Outputs) {
        let when = |active: bool, pins: u32| if active { pins } else { 0 };
        put_out(when(outputs.key, KEY_PINS) | when(outputs.ptt, PTT_PINS) | when(outputs.signal_led, SIGNAL_LED_PIN));
        if outputs.tone_hz != self.outputs.tone_hz {
            sound(outputs.tone_hz);
        }
        self.outputs = outputs;
    }
}

fn sound(hz: u16) {
    silence();
    let Some(period_us) = 1_000_000_u32.checked_div(hz.into()) else { return };
    let period_us = u16::try_from(period_us).unwrap_or(u16::MAX);
    TIM2.arr().write(|w| w.set_arr(period_us - 1));
    TIM2.ccr(0).write(|w| w.set_ccr(period_us / 2));
    TIM2.egr().write(|w| w.set_ug(true));
    TIM2.ccmr_output(0).write(|w| w.set_ocm(0, Ocm::PWM_MODE1));
    TIM2.cr1().write(|w| w.set_cen(true));
}

/// Turns every output off.
pub fn let_go() {
    put_out(0);
    silence();
}

/// The upper half of the register clears pins, and the lower half, which wins, sets them.
fn put_out(levels: u32) {
    GPIOC.bsrr().write_value(Bsrr((KEY_PINS | PTT_PINS | SIGNAL_LED_PIN) << 16 | levels));
}

fn silence() {
    TIM2.ccmr_output(0).write(|w| w.set_ocm(0, Ocm::FORCE_INACTIVE));
    TIM2.cr1().write(|_| {});
}
