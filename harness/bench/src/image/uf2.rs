//! Microsoft's USB Flashing Format, as the RP2040's boot ROM takes it.

use keyrig_firmware::layout::PAGE_BYTES;

use super::Image;

pub const MAGIC: &[u8] = b"UF2\nWQ]\x9e";
const END_MAGIC: u32 = 0x0AB1_6F30;
const BLOCK_BYTES: usize = 512;
const HEADER_BYTES: usize = 32;
const HAS_FAMILY: u32 = 0x2000;
const RP2040: u32 = 0xE48B_FF56;

/// Every sector is given whole: the ROM mishandles a part-filled one that is not the last (RP2040-E14).
pub fn write(image: &Image) -> Vec<u8> {
    let count = (image.bytes() / PAGE_BYTES) as u32;
    let pages = image.iter().flat_map(|(start, sector)| (start..).step_by(PAGE_BYTES).zip(sector.chunks(PAGE_BYTES)));
    let mut file = Vec::new();
    for (number, (address, page)) in (0..).zip(pages) {
        file.extend(MAGIC);
        file.extend([HAS_FAMILY, address, PAGE_BYTES as u32, number, count, RP2040].map(u32::to_le_bytes).concat());
        file.extend(page);
        file.extend([0; BLOCK_BYTES - HEADER_BYTES - PAGE_BYTES - 4]);
        file.extend(END_MAGIC.to_le_bytes());
    }
    file
}

pub fn read(file: &[u8]) -> Result<Image, String> {
    let (blocks, rest) = file.as_chunks::<BLOCK_BYTES>();
    if !rest.is_empty() {
        return Err(format!("is cut short in block {}", blocks.len()));
    }
    let mut image = Image::default();
    for (index, block) in blocks.iter().enumerate() {
        let word = |position: usize| u32::from_le_bytes(block.as_chunks().0[position]);
        let [flags, address, length, number, count, family, end] = [2, 3, 4, 5, 6, 7, 127].map(word);
        if !block.starts_with(MAGIC) || end != END_MAGIC || number as usize != index {
            return Err(format!("is damaged in block {index}"));
        }
        if (flags, family, length as usize) != (HAS_FAMILY, RP2040, PAGE_BYTES) {
            return Err(format!("is not for the RP2040, from block {index}"));
        }
        if count as usize != blocks.len() {
            return Err(format!("has {} blocks and should have {count}", blocks.len()));
        }
        image.take(address, &block[HEADER_BYTES..][..PAGE_BYTES])?;
    }
    Ok(image)
}
