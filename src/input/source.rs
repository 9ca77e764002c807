//! The bytes of a file, from a disk or a pipe, with any gzip undone.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::lent::read_lent;
use crate::error::{Error, IoContext, Result, invalid, require};

/// Room for the largest array, and for a little beside it.
pub const MOST_MEGABYTES: u64 = 2100;
pub const MOST_TEXT_MEGABYTES: u64 = 1024;

const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";
/// HDF5 may leave room for another program's header before its own, as it does for MATLAB's.
const HDF5_OFFSETS: [usize; 5] = [0, 512, 1024, 2048, 4096];
/// Enough of a file to know its format.
const START: u64 = 4200;

/// What a file holds, by its first bytes rather than by its name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Npy,
    /// An `.npz` or a workbook.
    Zip,
    OldExcel,
    Png,
    Tiff,
    Matlab,
    Hdf5 {
        is_matlab: bool,
    },
    Netcdf,
    /// One that we know but do not read, with the mend.
    Refused(&'static str),
    Text,
}

impl Format {
    pub fn name(self) -> &'static str {
        match self {
            Self::Npy => "npy",
            Self::Zip | Self::OldExcel => "workbook",
            Self::Png => "PNG",
            Self::Tiff => "TIFF",
            Self::Matlab => "MATLAB v5",
            Self::Hdf5 { is_matlab: true } => "MATLAB v7.3",
            Self::Hdf5 { is_matlab: false } => "HDF5",
            Self::Netcdf => "NetCDF",
            Self::Refused(_) | Self::Text => "text",
        }
    }

    fn of(start: &[u8]) -> Self {
        if HDF5_OFFSETS.iter().any(|&offset| start.get(offset..offset + HDF5.len()) == Some(HDF5)) {
            return Self::Hdf5 { is_matlab: start.starts_with(b"MATLAB") };
        }
        match start {
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Self::Npy,
            [b'P', b'K', 3 | 5, ..] => Self::Zip,
            [0xd0, 0xcf, 0x11, 0xe0, ..] => Self::OldExcel,
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            [b'C', b'D', b'F', 1 | 2 | 5, ..] => Self::Netcdf,
            _ if matches!(start.get(124..128), Some(b"\x00\x01IM" | b"\x01\x00MI")) => Self::Matlab,
            [0xff, 0xd8, ..] => Self::Refused("it is a JPEG; save it as PNG or TIFF"),
            [b'B', b'Z', b'h', _, b'1', b'A', ..]
            | [0xfd, b'7', b'z', b'X', b'Z', ..]
            | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
                Self::Refused("it is compressed by bzip2, xz or zstd; unpack it, or compress it by gzip")
            }
            _ if start.get(257..262) == Some(b"ustar") => Self::Refused("it is a tar archive; unpack it"),
            _ => Self::Text,
        }
    }
}

pub enum Bytes {
    OnDisk(BufReader<File>),
    InMemory(Cursor<Vec<u8>>),
}

pub struct Source {
    pub bytes: Bytes,
    pub length: u64,
    pub format: Format,
    pub is_gzipped: bool,
}

impl Source {
    /// What has to be unpacked in memory, and any text, is refused past its limit. The errors name the file.
    pub fn open(path: &Path, most_text_megabytes: u64) -> Result<Self> {
        if let Some(source) = read_lent(path, |mut bytes| Self::in_memory(&mut bytes, most_text_megabytes)) {
            return source.map_err(|error| error.in_file(path));
        }
        require!(!path.is_dir(), "{} is a folder; name a file", path.display());
        let mut file = File::open(path).doing("read", path)?;
        let metadata = file.metadata().doing("read", path)?;
        let start = read_start(&mut file).doing("read", path)?;
        let is_gzipped = start.starts_with(&[0x1f, 0x8b]);
        // A pipe, such as the shell's <(seq 9), can be read only once.
        if is_gzipped || !metadata.is_file() {
            let whole = start.as_slice().chain(file);
            let source = match is_gzipped {
                true => Self::in_memory(&mut MultiGzDecoder::new(whole), most_text_megabytes),
                false => Self::in_memory(&mut { whole }, most_text_megabytes),
            };
            return source.map(|source| Self { is_gzipped, ..source }).map_err(|error| error.in_file(path));
        }
        let format = Format::of(&start);
        if format == Format::Text {
            require_within(metadata.len(), most_text_megabytes).map_err(|error| error.in_file(path))?;
        }
        file.rewind().doing("read", path)?;
        Ok(Self { bytes: Bytes::OnDisk(BufReader::new(file)), length: metadata.len(), format, is_gzipped })
    }

    fn in_memory(reader: &mut dyn Read, most_text_megabytes: u64) -> Result<Self> {
        let mut bytes = read_start(reader).map_err(damaged)?;
        let format = Format::of(&bytes);
        let most = if format == Format::Text { most_text_megabytes } else { MOST_MEGABYTES };
        reader.take(most << 20).read_to_end(&mut bytes).map_err(damaged)?;
        let length = bytes.len() as u64;
        require_within(length, most)?;
        Ok(Self { bytes: Bytes::InMemory(Cursor::new(bytes)), length, format, is_gzipped: false })
    }

    pub fn into_bytes(self) -> Result<Vec<u8>> {
        require_within(self.length, MOST_MEGABYTES)?;
        match self.bytes {
            Bytes::InMemory(bytes) => Ok(bytes.into_inner()),
            Bytes::OnDisk(mut file) => {
                let mut bytes = Vec::new();
                file.rewind().and_then(|()| file.read_to_end(&mut bytes)).map_err(damaged)?;
                Ok(bytes)
            }
        }
    }
}

fn read_start(reader: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    reader.take(START).read_to_end(&mut start).map(|_| start)
}

pub fn require_within(bytes: u64, most_megabytes: u64) -> Result<()> {
    require!(
        bytes <= most_megabytes << 20,
        "unpacked, it is over the limit of {most_megabytes} MB for this kind of file; is it the right one?"
    );
    Ok(())
}

pub fn damaged(error: impl std::fmt::Display) -> Error {
    invalid!("it is truncated or damaged ({error}); copy or save it again")
}

impl Read for Bytes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::OnDisk(file) => file.read(buffer),
            Self::InMemory(bytes) => bytes.read(buffer),
        }
    }
}

impl Seek for Bytes {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        match self {
            Self::OnDisk(file) => file.seek(target),
            Self::InMemory(bytes) => bytes.seek(target),
        }
    }
}
