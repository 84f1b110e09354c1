//! sigrok session files: a ZIP archive of `version`, `metadata` and chunks of samples.

mod archive;
mod metadata;
mod read;
mod write;

pub use read::read;
pub use write::write;
