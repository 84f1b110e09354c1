//! The crystal's oscillator, and the chip's guard over it, which ST calls its clock security system.
//!
//! In Stop mode only the crystal's ticks can end a mark, and the watchdog does not count. The guard runs on the
//! chip's 37 kHz oscillator, and wakes the chip if those ticks cease.

use embassy_stm32::pac::exti::regs::Lines;
use embassy_stm32::pac::rcc::regs::{Cicr, Cier};
use embassy_stm32::pac::rcc::vals::{Lsedrv, Rtcsel};
use embassy_stm32::pac::{EXTI, RCC};

/// The guard's wake-up line.
pub const GUARD_LINE: u32 = 1 << 19;
/// Its bit in the registers of the clocks' interrupts.
const GUARD_INTERRUPT: u32 = 1 << 7;

pub fn start() {
    // It runs only while the keyer is in use, so a sure start is worth more than the least current.
    RCC.csr().modify(|w| w.set_lsedrv(Lsedrv::MEDIUM_HIGH));
    RCC.csr().modify(|w| {
        w.set_lseon(true);
        w.set_lsion(true);
    });
}

pub fn is_ready() -> bool {
    let status = RCC.csr().read();
    status.lserdy() && status.lsirdy()
}

/// The oscillator must be ready.
pub fn guard() {
    // SAFETY: ST's own driver writes this register, which the HAL has as read-only.
    unsafe { RCC.cier().as_ptr().write_volatile(Cier(GUARD_INTERRUPT)) };
    // It guards the crystal only as the clock of the calendar, which can stay off.
    RCC.csr().modify(|w| w.set_rtcsel(Rtcsel::LSE));
    RCC.csr().modify(|w| w.set_csslseon(true));
}

pub fn has_failed() -> bool {
    RCC.csr().read().csslsed()
}

pub fn stop() {
    reset_crystal_and_guard();
    RCC.csr().modify(|w| w.set_lsion(false));
    // SAFETY: as in `guard`.
    unsafe { RCC.cicr().as_ptr().write_volatile(Cicr(GUARD_INTERRUPT)) };
    EXTI.pr(0).write_value(Lines(GUARD_LINE));
}

/// Nothing but this reset takes the guard off a sound crystal.
fn reset_crystal_and_guard() {
    RCC.csr().modify(|w| w.set_rtcrst(true));
    RCC.csr().modify(|w| w.set_rtcrst(false));
}
