//! Microsoft's USB Flashing Format, as the RP2040's boot ROM takes it.

use keyrig_firmware::layout::PAGE_BYTES;

use super::{Image, Piece};

pub const MAGIC: &[u8] = b"UF2\nWQ]\x9e";
const END_MAGIC: u32 = 0x0AB1_6F30;
const BLOCK_BYTES: usize = 512;
const HEADER_BYTES: usize = 32;
const NOT_FOR_FLASH: u32 = 1;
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
    let blocks = blocks(file)?;
    let mut image = Image::default();
    for (index, block) in blocks.iter().enumerate() {
        if block.number as usize != index {
            return Err(format!("is damaged in block {index}"));
        }
        if (block.flags, block.family, block.bytes.len()) != (HAS_FAMILY, RP2040, PAGE_BYTES) {
            return Err(format!("is not for the RP2040, from block {index}"));
        }
        block.check_count(blocks.len())?;
        image.take(block.address, block.bytes)?;
    }
    Ok(image)
}

/// Whether any program is for the RP2040, and what it loads.
pub fn pieces(file: &[u8]) -> Result<(bool, Vec<Piece>), String> {
    let blocks = blocks(file)?;
    blocks.iter().try_for_each(|block| block.check_count(blocks.len()))?;
    let mut numbers: Vec<u32> = blocks.iter().map(|block| block.number).collect();
    numbers.sort_unstable();
    if let Some((missing, _)) = (0..).zip(numbers).find(|(wanted, found)| wanted != found) {
        return Err(format!("is damaged: block {missing} is missing or out of place"));
    }
    let for_flash = || blocks.iter().filter(|block| block.flags & NOT_FOR_FLASH == 0);
    let is_for_rp2040 = for_flash().all(|block| block.family == RP2040);
    Ok((is_for_rp2040, for_flash().map(|block| (block.address, block.bytes.to_vec())).collect()))
}

struct Block<'a> {
    flags: u32,
    address: u32,
    number: u32,
    count: u32,
    family: u32,
    bytes: &'a [u8],
}

impl Block<'_> {
    fn check_count(&self, found: usize) -> Result<(), String> {
        if self.count as usize == found {
            Ok(())
        } else {
            Err(format!("has {found} blocks and should have {}", self.count))
        }
    }
}

fn blocks(file: &[u8]) -> Result<Vec<Block<'_>>, String> {
    let (whole, rest) = file.as_chunks::<BLOCK_BYTES>();
    if !rest.is_empty() {
        return Err(format!("is cut short in block {}", whole.len()));
    }
    let mut blocks = Vec::new();
    for (index, block) in whole.iter().enumerate() {
        let word = |position: usize| u32::from_le_bytes(block.as_chunks().0[position]);
        let [flags, address, length, number, count, family, end] = [2, 3, 4, 5, 6, 7, 127].map(word);
        let bytes = block[HEADER_BYTES..BLOCK_BYTES - 4]
            .get(..length as usize)
            .filter(|_| block.starts_with(MAGIC) && end == END_MAGIC);
        let bytes = bytes.ok_or_else(|| format!("is damaged in block {index}"))?;
        blocks.push(Block { flags, address, number, count, family, bytes });
    }
    Ok(blocks)
}
