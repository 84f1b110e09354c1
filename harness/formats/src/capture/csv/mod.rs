//! CSV captures: sigrok's row per sample, Saleae's row per change, and others like them.

mod clock;
mod layout;
mod read;
mod write;

pub use read::read;
pub use write::write;
