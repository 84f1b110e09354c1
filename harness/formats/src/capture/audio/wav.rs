//! Gives an untidy WAV file a tidy header.
//!
//! A recorder that writes to a pipe, or loses power, cannot go back to fill in its lengths. Others write tags that a
//! decoder trips over. So only the format and the samples are passed on, with the length that the file really has.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};

/// A stated length from here up stands for "unknown".
const PLACEHOLDER_BYTES: u64 = 0x7fff_0000;
/// Up to this many stray bytes after the samples are padding or a tag, and no sound.
const LONGEST_TRAILER: u64 = 1024;
const LONGEST_FORMAT: u64 = 1024;
/// The samples come within this many chunks, in anything that a recorder wrote.
const MOST_CHUNKS: usize = 1000;
/// Format tags, from Microsoft's `mmreg.h`.
const PCM: u16 = 1;
const FLOAT: u16 = 3;
const MP3: u16 = 0x55;
const EXTENSIBLE: u16 = 0xfffe;

pub struct Mended {
    pub bytes: Box<dyn Read + Send + Sync>,
    /// Whether the file ends before its stated length.
    pub is_cut_short: bool,
}

pub fn is_wav(head: &[u8]) -> bool {
    matches!(head.first_chunk(), Some(b"RIFF" | b"RF64" | b"BW64"))
}

pub fn mend(mut file: File) -> io::Result<Mended> {
    let size = file.metadata()?.len();
    let (mut format, mut next) = (Vec::new(), 12);
    for _ in 0..MOST_CHUNKS {
        let (name, stated) = chunk_at(&mut file, next)?;
        let start = next + 8;
        if &name == b"fmt " {
            format.clear();
            file.by_ref().take(stated.min(LONGEST_FORMAT)).read_to_end(&mut format)?;
        } else if &name == b"data" {
            let there = size.saturating_sub(start);
            let is_true = stated <= there && ends_the_samples(&mut file, start + stated, size);
            let length = if is_true && stated > 0 { stated } else { there };
            file.seek(SeekFrom::Start(start))?;
            let bytes = Box::new(Cursor::new(header(plain(format), length)).chain(file.take(length)));
            return Ok(Mended { bytes, is_cut_short: there < stated && stated < PLACEHOLDER_BYTES });
        }
        // A chunk of odd length is padded with a zero, which some writers forget.
        next = start + stated;
        next += u64::from(stated % 2 == 1 && !has_chunk_at(&mut file, next));
    }
    Err(io::Error::other("it has no samples"))
}

fn chunk_at(file: &mut File, place: u64) -> io::Result<([u8; 4], u64)> {
    let (mut name, mut length) = ([0; 4], [0; 4]);
    file.seek(SeekFrom::Start(place))?;
    file.read_exact(&mut name)?;
    file.read_exact(&mut length)?;
    Ok((name, u32::from_le_bytes(length).into()))
}

fn has_chunk_at(file: &mut File, place: u64) -> bool {
    chunk_at(file, place).is_ok_and(|(name, _)| name.iter().all(|byte| (b' '..=b'z').contains(byte)))
}

fn ends_the_samples(file: &mut File, place: u64, size: u64) -> bool {
    let mut fits =
        |place: u64| has_chunk_at(file, place) && chunk_at(file, place).is_ok_and(|(_, length)| place + length <= size);
    size - place <= LONGEST_TRAILER || fits(place) || fits(place + 1)
}

/// Cuts a format of plain samples down to its first 16 bytes. The rest says where the loudspeakers stand.
fn plain(mut format: Vec<u8>) -> Vec<u8> {
    let field = |at: usize| format.get(at..at + 2).map_or(0, |bytes| u16::from_le_bytes([bytes[0], bytes[1]]));
    let tag = if field(0) == EXTENSIBLE { field(24) } else { field(0) };
    let (tracks, bits) = (field(2), field(14));
    if matches!(tag, PCM | FLOAT) && (1..=64).contains(&bits) {
        let width = bits.div_ceil(8);
        format.truncate(12);
        format[..2].copy_from_slice(&tag.to_le_bytes());
        format.extend([tracks.saturating_mul(width), 8 * width].into_iter().flat_map(u16::to_le_bytes));
    }
    format
}

/// MP3 in a WAV file needs none. A length past 4 GiB is left unknown.
fn header(format: Vec<u8>, length: u64) -> Vec<u8> {
    if format.starts_with(&MP3.to_le_bytes()) {
        return Vec::new();
    }
    let size = |bytes: u64| u32::try_from(bytes).unwrap_or(u32::MAX).to_le_bytes();
    let padding = vec![0; format.len() % 2];
    let (unknown, format_size) = (size(u64::MAX), size(format.len() as u64));
    [b"RIFF".as_slice(), &unknown, b"WAVEfmt ", &format_size, &format, &padding, b"data", &size(length)].concat()
}
