//! The Pico's W25Q16JV flash and the cache in front of it. Writes take time, and a cut tears them.

use std::ops::Range;

use keyrig_core::units::Nanos;
use keyrig_firmware::layout::{FLASH, PAGE_BYTES, SECTOR_BYTES};

use crate::image::Image;

/// The data sheet's typical figures.
const PAGE_PROGRAM: Nanos = Nanos::micros(400);
const SECTOR_ERASE: Nanos = Nanos::millis(45);
const CACHE_LINES: usize = 2048;
const CACHE_LINE_BYTES: u32 = 8;
/// Two quad reads of 20 clocks, each a quarter of the system clock.
const MISS_CYCLES: u32 = 160;

/// A page being programmed or a sector being erased.
struct Change {
    offset: usize,
    before: Vec<u8>,
    during: Range<Nanos>,
}

pub struct Flash {
    /// Whether the processor can read it.
    pub mapped: bool,
    /// As it will be when every change has finished.
    bytes: Vec<u8>,
    changes: Vec<Change>,
    cached: Vec<u32>,
    random: fastrand::Rng,
}

impl Flash {
    pub fn new(random: fastrand::Rng) -> Self {
        Self {
            mapped: false,
            bytes: vec![0xFF; FLASH.len()],
            changes: Vec::new(),
            cached: vec![0; CACHE_LINES],
            random,
        }
    }

    pub fn install(&mut self, image: &Image) {
        for (address, sector) in image.iter() {
            self.bytes[(address - FLASH.start) as usize..][..SECTOR_BYTES].copy_from_slice(sector);
        }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    #[cfg(test)]
    pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.bytes
    }

    pub fn word(&self, address: u32) -> u32 {
        u32::from_le_bytes(self.bytes.as_chunks().0[(address - FLASH.start) as usize / 4])
    }

    /// The cache is taken as direct-mapped, which misses no less often than the real one's two ways.
    pub fn wait_states(&mut self, address: u32) -> u32 {
        let line = address / CACHE_LINE_BYTES;
        if std::mem::replace(&mut self.cached[line as usize % CACHE_LINES], line) == line { 0 } else { MISS_CYCLES }
    }

    pub fn flush_cache(&mut self) {
        self.cached = vec![0; CACHE_LINES];
    }

    /// Starts to erase whole sectors, and returns when that will end.
    pub fn erase(&mut self, now: Nanos, offset: usize, length: usize) -> Option<Nanos> {
        self.change(now, offset, length, (SECTOR_BYTES, SECTOR_ERASE), |_, _| 0xFF)
    }

    /// Starts to program whole pages, which can only clear bits, and returns when that will end.
    pub fn program(&mut self, now: Nanos, offset: usize, data: &[u8]) -> Option<Nanos> {
        self.change(now, offset, data.len(), (PAGE_BYTES, PAGE_PROGRAM), |index, old| old & data[index])
    }

    /// Each bit of an unfinished change has moved with a chance equal to the share of its time gone by.
    pub fn cut_power(&mut self, now: Nanos) {
        for Change { offset, before, during } in self.changes.drain(..).filter(|change| now < change.during.end) {
            let done = (now - during.start) / (during.end - during.start);
            for (byte, old) in self.bytes[offset..].iter_mut().zip(before).filter(|(byte, old)| **byte != *old) {
                let moved = (0..8).fold(0, |bits, bit| bits | u8::from(self.random.f64() < done) << bit);
                *byte = *byte & moved | old & !moved;
            }
        }
        self.flush_cache();
    }

    fn change(
        &mut self,
        mut now: Nanos,
        start: usize,
        length: usize,
        (step, duration): (usize, Nanos),
        new_byte: impl Fn(usize, u8) -> u8,
    ) -> Option<Nanos> {
        let whole = start.is_multiple_of(step) && length.is_multiple_of(step);
        let bytes = self.bytes.get_mut(start..start + length).filter(|_| whole && !self.mapped)?;
        self.changes.clear();
        for (offset, before) in (start..).step_by(step).zip(bytes.chunks(step)) {
            self.changes.push(Change { offset, before: before.to_vec(), during: now..now + duration });
            now += duration;
        }
        bytes.iter_mut().enumerate().for_each(|(index, byte)| *byte = new_byte(index, *byte));
        Some(now)
    }
}
