//! ELF files, as far as they say what goes into flash.

use std::ops::Range;

use keyrig_firmware::layout::SECTOR_BYTES;
use object::LittleEndian;
use object::elf::{EM_ARM, FileHeader32, Machine, PT_LOAD};
use object::read::elf::{FileHeader, ProgramHeader};

use super::{Image, Piece, Target};

pub const MAGIC: &[u8] = b"\x7fELF";
/// The linker makes a handful.
const MOST_SEGMENTS: usize = 64;

pub fn read(file: &[u8]) -> Result<Image, String> {
    if header(file).is_none_or(|header| header.e_machine(LittleEndian) != EM_ARM) {
        return Err("is not a program for the RP2040 or the STM32L0, which are 32-bit ARMs".to_owned());
    }
    let segments = segments(file)?;
    let target = segments.first().map(|&(address, _)| Target::loading_at(address)).unwrap_or_default();
    let mut image = Image { target, ..Image::default() };
    for (address, range) in segments {
        image.take(address, &file[range])?;
    }
    Ok(image)
}

/// The processor that any program is for, and what it loads.
pub fn pieces(file: &[u8]) -> Result<(Option<Machine>, Vec<Piece>), String> {
    let segments = segments(file)?;
    if segments.iter().map(|(_, range)| range.len()).sum::<usize>() > file.len() {
        return Err("is damaged: it loads more than it holds".to_owned());
    }
    let pieces = segments.into_iter().map(|(address, range)| (address, file[range].to_vec()));
    Ok((header(file).map(|header| header.e_machine(LittleEndian)), pieces.collect()))
}

/// `file` with the configuration and label of `image`. Symbols and all else stay as they were.
pub fn rewrite(file: &[u8], image: &Image) -> Result<Vec<u8>, String> {
    let (mut rewritten, layout) = (file.to_vec(), image.target.layout());
    for (start, range) in segments(file)? {
        for (address, byte) in (start..).zip(&mut rewritten[range]) {
            if (layout.configuration..layout.image.end).contains(&address) {
                let offset = address % SECTOR_BYTES as u32;
                *byte = image.sectors[&(address - offset)][offset as usize];
            }
        }
    }
    Ok(rewritten)
}

fn header(file: &[u8]) -> Option<&FileHeader32<LittleEndian>> {
    FileHeader32::parse(file).ok().filter(|header| header.is_little_endian())
}

/// The load address of each segment, and its place in the file.
fn segments(file: &[u8]) -> Result<Vec<(u32, Range<usize>)>, String> {
    let order = LittleEndian;
    let header = header(file).ok_or("is not a program for a microcontroller")?;
    let damaged = || "is damaged or cut short".to_owned();
    header.section_headers(order, file).map_err(|_| damaged())?;
    let headers =
        header.program_headers(order, file).ok().filter(|all| all.len() <= MOST_SEGMENTS).ok_or_else(damaged)?;
    let loaded = headers.iter().filter(|segment| segment.p_type(order) == PT_LOAD && segment.p_filesz(order) > 0);
    loaded
        .map(|segment| {
            let length = segment.data(order, file).map_err(|()| damaged())?.len();
            let offset = segment.p_offset(order) as usize;
            Ok((segment.p_paddr(order), offset..offset + length))
        })
        .collect()
}
