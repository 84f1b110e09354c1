//! sigrok session files: a ZIP archive of `version`, `metadata` and chunks of samples.

mod archive;
mod metadata;
mod read;
mod write;

pub const FORMAT: super::Format = super::Format {
    name: "a sigrok .sr file",
    recognises: |head| head.bytes.starts_with(b"PK"),
    read: read::read,
    write: Some(("sr", write::write)),
};
