//! The two 16-bit counters that time comes from.

/// TIM21, which counts microseconds of the RC oscillator. It stops in Stop mode.
pub mod rc {
    use embassy_stm32::pac::TIM21;
    use embassy_stm32::{peripherals, rcc};

    /// From 16 MHz.
    pub const PRESCALER: u16 = 16 - 1;

    pub fn start() {
        rcc::enable_and_reset::<peripherals::TIM21>();
        TIM21.psc().write_value(PRESCALER);
        TIM21.egr().write(|w| w.set_ug(true));
        TIM21.dier().write(|w| w.set_ccie(0, true));
        TIM21.cr1().write(|w| w.set_cen(true));
    }

    pub fn stop() {
        TIM21.dier().write(|_| {});
        TIM21.cr1().write(|_| {});
        rcc::disable::<peripherals::TIM21>();
    }

    pub fn count() -> u16 {
        TIM21.cnt().read().cnt()
    }

    pub fn wake_at(count: u16) {
        TIM21.ccr(0).write(|w| w.set_ccr(count));
        TIM21.sr().write(|_| {});
    }
}

/// LPTIM1, which counts ticks of the crystal, in Stop mode too.
pub mod crystal {
    use embassy_stm32::pac::lptim::regs::Icr;
    use embassy_stm32::pac::rcc::vals::Lptimsel;
    use embassy_stm32::pac::{LPTIM1, RCC};

    /// A new compare value takes three ticks to reach the counter, which must then be seen to be short of it.
    pub const NEAREST_ALARM: u16 = 6;

    /// By ST's errata, clearing its enable bit can leave its interrupt stuck, and the chip unable to stop. A reset cannot.
    pub fn stop_counting() {
        RCC.apb1rstr().modify(|w| w.set_lptim1rst(true));
        RCC.apb1rstr().modify(|w| w.set_lptim1rst(false));
    }

    /// The counter runs on a clock of its own, so a read is believed only when the next agrees.
    pub fn count() -> u16 {
        loop {
            let count = LPTIM1.cnt().read().cnt();
            if count == LPTIM1.cnt().read().cnt() {
                return count;
            }
        }
    }

    /// Waits for the next tick, and returns its count.
    pub fn next_tick() -> u16 {
        let before = count();
        while LPTIM1.cnt().read().cnt() == before {}
        count()
    }

    /// The counter's compare register.
    #[derive(Default)]
    pub struct Alarm {
        compare: u16,
        /// Until the value has reached the counter, the register takes no other and the chip must not stop.
        pub is_being_written: bool,
    }

    impl Alarm {
        /// Starts the counter afresh. The oscillator must be running.
        pub fn start() -> Self {
            RCC.ccipr().modify(|w| w.set_lptim1sel(Lptimsel::LSE));
            RCC.apb1enr().modify(|w| w.set_lptim1en(true));
            stop_counting();
            LPTIM1.ier().write(|w| {
                w.set_ccie(0, true);
                w.set_cmpokie(0, true);
            });
            LPTIM1.cr().write(|w| w.set_enable(true));
            LPTIM1.arr().write(|w| w.set_arr(u16::MAX));
            while !LPTIM1.isr().read().arrok() {}
            LPTIM1.cr().modify(|w| w.set_cntstrt(true));
            Self::default()
        }

        /// By ST's errata, only a flag that is up and has its interrupt enabled may be cleared.
        pub fn acknowledge(&mut self) {
            let flags = LPTIM1.isr().read();
            let to_clear = flags.0 & LPTIM1.ier().read().0;
            if to_clear != 0 {
                LPTIM1.icr().write_value(Icr(to_clear));
            }
            self.is_being_written &= !flags.cmpok(0);
        }

        /// Sees that a flag goes up no later than `ticks` after `count`, which was read after `acknowledge`.
        pub fn wake_within(&mut self, count: u16, ticks: u16) {
            let is_set_already = (1..ticks).contains(&self.compare.wrapping_sub(count));
            if is_set_already || self.is_being_written {
                return;
            }
            // The flag goes up a tick after the match, and the value must be less than the counter's top.
            self.compare = count.wrapping_add(ticks - 1).min(u16::MAX - 1);
            LPTIM1.cmp().write(|w| w.set_cmp(self.compare));
            self.is_being_written = true;
        }
    }
}
