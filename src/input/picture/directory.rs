//! The directories of tags that TIFF files and Exif blocks share, as far as their decoders do not show them.

use std::ops::Range;

pub const NEW_SUBFILE_TYPE: u16 = 254;
pub const WIDTH: u16 = 256;
pub const HEIGHT: u16 = 257;
pub const PHOTOMETRIC: u16 = 262;
pub const ORIENTATION: u16 = 274;
/// Past this, the directories are taken to go round in a circle.
const MOST_DIRECTORIES: usize = 10_000;

/// The bytes of a TIFF file or of an Exif block.
pub struct Directories {
    pub bytes: Vec<u8>,
}

impl Directories {
    fn is_big_endian(&self) -> bool {
        self.bytes.starts_with(b"MM")
    }

    /// The bytes of an offset: eight in a BigTIFF.
    fn offset_size(&self) -> usize {
        if self.number(2..4) == Some(43) { 8 } else { 4 }
    }

    fn number(&self, place: Range<usize>) -> Option<usize> {
        let bytes = self.bytes.get(place)?.iter();
        let add = |total: usize, byte: &u8| total << 8 | usize::from(*byte);
        Some(if self.is_big_endian() { bytes.fold(0, add) } else { bytes.rev().fold(0, add) })
    }

    fn write(&mut self, place: Range<usize>, number: usize) {
        let is_big_endian = self.is_big_endian();
        let bytes = &mut self.bytes[place];
        bytes.copy_from_slice(&(number as u64).to_le_bytes()[..bytes.len()]);
        if is_big_endian {
            bytes.reverse();
        }
    }

    /// Where each entry of a directory starts, and where the offset of the next directory lies.
    fn entries(&self, directory: usize) -> Option<(impl Iterator<Item = usize>, usize)> {
        let (count_size, entry_size) = if self.offset_size() == 8 { (8, 20) } else { (2, 12) };
        let start = directory.checked_add(count_size)?;
        let end = self.number(directory..start)?.checked_mul(entry_size)?.checked_add(start)?;
        (end <= self.bytes.len()).then(|| ((start..end).step_by(entry_size), end))
    }

    /// The offset of each directory, one to a picture.
    pub fn all(&self) -> Vec<usize> {
        let size = self.offset_size();
        let at = |place: usize| self.number(place..place + size).filter(|&offset| offset > 0);
        let next = |&directory: &usize| at(self.entries(directory)?.1);
        std::iter::successors(at(size), next).take(MOST_DIRECTORIES).collect()
    }

    /// Where a tag keeps its one whole number.
    fn place(&self, directory: usize, tag: u16) -> Option<Range<usize>> {
        let entry =
            self.entries(directory)?.0.find(|&entry| self.number(entry..entry + 2) == Some(tag.into()))?;
        let size = match self.number(entry + 2..entry + 4)? {
            1 => 1,
            3 => 2,
            4 => 4,
            16 if self.offset_size() == 8 => 8,
            _ => return None,
        };
        let start = entry + 4 + self.offset_size();
        Some(start..start + size)
    }

    pub fn get(&self, directory: usize, tag: u16) -> Option<usize> {
        self.number(self.place(directory, tag)?)
    }

    pub fn set(&mut self, directory: usize, tag: u16, value: usize) {
        if let Some(place) = self.place(directory, tag) {
            self.write(place, value);
        }
    }

    /// Makes a directory the first, so that a decoder reads no other.
    pub fn put_first(&mut self, directory: usize) {
        let size = self.offset_size();
        self.write(size..2 * size, directory);
    }
}
