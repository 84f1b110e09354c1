//! Value change dumps (IEEE 1364), from analyzers and from simulators.

mod header;
mod read;
mod signal;
mod words;
mod write;

pub const FORMAT: super::Format = super::Format {
    name: "VCD",
    recognises: |head| head.first_line.starts_with('$'),
    read: read::read,
    write: Some(("vcd", write::write)),
};
