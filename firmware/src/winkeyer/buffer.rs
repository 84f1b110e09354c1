//! The text and the queued commands that wait to be sent. A host may go back and write over them.

/// Twice a WinKeyer's. USB is not held to 1200 baud, so a host gets further before it hears XOFF.
const ROOM: usize = 256;
/// Two thirds of a WinKeyer's 128 bytes.
const XOFF_ABOVE: usize = 85;

/// Positions count from the last [`Self::clear`].
#[derive(Debug)]
pub struct Buffer {
    ring: [u8; ROOM],
    /// Of the next byte to send.
    sent: usize,
    /// Of the next byte that the host writes. What it writes before `sent` comes too late, and is dropped.
    pointer: usize,
    end: usize,
}

impl Buffer {
    pub const EMPTY: Self = Self { ring: [0; ROOM], sent: 0, pointer: 0, end: 0 };

    pub fn is_empty(&self) -> bool {
        self.sent == self.end
    }

    pub fn is_nearly_full(&self) -> bool {
        self.end - self.sent > XOFF_ABOVE
    }

    pub fn clear(&mut self) {
        (self.sent, self.pointer, self.end) = (0, 0, 0);
    }

    /// Writes all of the bytes, or none if they do not fit.
    pub fn write(&mut self, bytes: &[u8]) {
        // Positions start again long before they could overflow.
        if self.is_empty() && self.end > usize::MAX / 2 {
            self.clear();
        }
        if self.pointer + bytes.len() > self.sent + ROOM {
            return;
        }
        for &byte in bytes {
            if self.pointer >= self.sent {
                self.ring[self.pointer % ROOM] = byte;
            }
            self.pointer += 1;
        }
        self.end = self.end.max(self.pointer);
    }

    pub fn take(&mut self) -> Option<u8> {
        if self.is_empty() {
            return None;
        }
        self.sent += 1;
        Some(self.ring[(self.sent - 1) % ROOM])
    }

    /// Drops the last byte, unless it has been sent.
    pub fn backspace(&mut self) {
        self.end = self.end.saturating_sub(1).max(self.sent);
        self.pointer = self.pointer.min(self.end);
    }

    /// A host counts places from 1.
    pub fn overwrite_at(&mut self, place: u8) {
        self.pointer = self.end.min(place.saturating_sub(1).into());
    }

    /// The same, and drops all that comes later.
    pub fn append_at(&mut self, place: u8) {
        self.overwrite_at(place);
        self.end = self.pointer.max(self.sent);
    }

    /// Has the host write at the end again.
    pub fn stop_overwriting(&mut self) {
        self.pointer = self.end;
    }
}
