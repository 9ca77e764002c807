//! numpy's `.npy` and `.npz`: any real type, either byte order, either memory order, compressed or not.

use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use ndarray::{Array2, ArrayD, IxDyn, ShapeBuilder};
use zip::{CompressionMethod, ZipArchive};

use super::{Archive, Entry};
use crate::error::{Result, invalid, require, suggestion};
use crate::input::array::Array;
use crate::input::matrix::Matrix;
use crate::input::numbers::{MOST_VALUES, NumberType, count_within_limit};
use crate::input::reading::Reading;
use crate::input::source::{Bytes, MOST_TEXT_MEGABYTES, Source, damaged};

/// Values decoded at a time.
const CHUNK: usize = 1 << 14;

pub fn read_npy(source: Source) -> Result<ArrayD<f64>> {
    Stream::open(source.bytes, source.length).and_then(Stream::read_all)
}

/// An archive of arrays. Its errors do not name the file.
pub struct Npz(ZipArchive<Bytes>);

impl Npz {
    pub fn open(path: &Path) -> Result<Self> {
        Self::new(Source::open(path, MOST_TEXT_MEGABYTES)?.bytes)
    }

    pub(in crate::input) fn new(bytes: Bytes) -> Result<Self> {
        let open = |bytes| {
            ZipArchive::new(bytes).map_err(|error| {
                invalid!("it is truncated, damaged or not an .npz file ({error}); copy or save it again")
            })
        };
        let mut archive = open(bytes)?;
        let mut places = Vec::new();
        for index in 0..archive.len() {
            let member = archive.by_index_raw(index).map_err(damaged)?;
            places.push([member.header_start(), member.central_header_start()]);
        }
        let mut bytes = archive.into_inner();
        places.into_iter().try_for_each(|place| require_same_name(&mut bytes, place))?;
        open(bytes).map(Self)
    }

    /// Reads every array against its checksum.
    pub fn verify(&mut self) -> Result<()> {
        self.keys().iter().try_for_each(|key| {
            let read = self.0.by_name(&format!("{key}.npy")).map_err(io::Error::from).and_then(|member| {
                io::copy(&mut io::BufReader::with_capacity(1 << 16, member), &mut io::sink())
            });
            read.map(drop).map_err(|error| invalid!("`{key}`: {}", damaged(error)))
        })
    }

    /// One checksum from those that the archive holds of these arrays.
    pub fn checksum(&mut self, keys: &[&str]) -> u32 {
        let of = |key: &&str| {
            self.0.by_name(&format!("{key}.npy")).map_or(0, |member| member.crc32()).to_le_bytes()
        };
        crc32fast::hash(keys.iter().map(of).collect::<Vec<_>>().as_flattened())
    }

    pub fn keys(&self) -> Vec<String> {
        self.0
            .file_names()
            .flatten()
            .filter_map(|name| name.strip_suffix(".npy").map(str::to_owned))
            .collect()
    }

    pub fn comment(&self) -> &[u8] {
        self.0.comment()
    }

    pub fn has(&self, key: &str) -> bool {
        self.0.index_for_name(&format!("{key}.npy")).is_some()
    }

    /// Opens an array, to be read in pieces.
    pub fn stream(&mut self, key: &str) -> Result<Stream<impl Read + '_>> {
        require!(
            self.has(key),
            "it has no array `{key}`{}",
            suggestion(key, self.keys().iter().map(String::as_str))
        );
        let member = self.0.by_name(&format!("{key}.npy")).map_err(damaged)?;
        let size = member.size();
        Stream::open(member, size).map_err(|error| invalid!("`{key}`: {error}"))
    }

    pub fn array(&mut self, key: &str) -> Result<ArrayD<f64>> {
        self.stream(key)?.read_all().map_err(|error| invalid!("`{key}`: {error}"))
    }

    pub fn matrix(&mut self, key: &str) -> Result<Array2<f64>> {
        let array = self.array(key)?;
        let shape = array.shape().to_vec();
        array
            .into_dimensionality()
            .map_err(|_| invalid!("`{key}` has the shape {shape:?}; it needs two dimensions"))
    }

    /// The same, at the file's own precision where it is stored as plain floats.
    pub fn large_matrix(&mut self, key: &str) -> Result<Matrix> {
        let name = format!("{key}.npy");
        let is_stored =
            self.0.by_name(&name).is_ok_and(|member| member.compression() == CompressionMethod::Stored);
        let mut array = self.stream(key)?;
        let NumberType { kind, size, big_endian } = array.number;
        let is_plain =
            is_stored && !array.fortran && kind == 'f' && big_endian == cfg!(target_endian = "big");
        let (&[rows, columns], 4 | 8, true) = (&array.shape[..], size, is_plain) else {
            drop(array);
            return self.matrix(key).map(Matrix::Held);
        };
        let bytes = array.read_bytes(rows * columns * size).map_err(|error| invalid!("`{key}`: {error}"))?;
        Ok(Matrix::Packed { bytes, shape: (rows, columns), size })
    }

    /// The values in C order, whatever the shape.
    pub fn vector(&mut self, key: &str) -> Result<Vec<f64>> {
        Ok(self.array(key)?.iter().copied().collect())
    }

    pub fn scalar(&mut self, key: &str) -> Result<f64> {
        match self.vector(key)?[..] {
            [value] => Ok(value),
            _ => Err(invalid!("`{key}` should be one number")),
        }
    }

    pub fn text(&mut self, key: &str) -> Result<String> {
        let mut array = self.stream(key)?;
        require!(array.number.kind == 'U' && !array.number.big_endian, "`{key}` should be text");
        let mut bytes = Vec::new();
        (&mut array.reader).take(MOST_VALUES).read_to_end(&mut bytes).map_err(damaged)?;
        let codes = bytes.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes));
        Ok(codes.filter_map(char::from_u32).filter(|&c| c != '\0').collect())
    }
}

/// A zip file names each member twice: in front of it, and in its directory. No checksum covers the names, and an array
/// whose name is damaged would pass for one that was never there.
fn require_same_name(bytes: &mut Bytes, [in_front, in_directory]: [u64; 2]) -> Result<()> {
    let mut name = |length_at: u64, name_at: u64| -> io::Result<Vec<u8>> {
        let mut length = [0; 2];
        bytes.seek(SeekFrom::Start(length_at))?;
        bytes.read_exact(&mut length)?;
        let mut name = vec![0; u16::from_le_bytes(length).into()];
        bytes.seek(SeekFrom::Start(name_at))?;
        bytes.read_exact(&mut name).map(|()| name)
    };
    let first = name(in_front + 26, in_front + 30).map_err(damaged)?;
    let second = name(in_directory + 28, in_directory + 46).map_err(damaged)?;
    require!(first == second, "{}", damaged("the name of an array differs between its two places"));
    Ok(())
}

impl Archive for Npz {
    fn entries(&mut self) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        let mut first_error = None;
        for name in self.keys() {
            match self.stream(&name) {
                Ok(stream) if "fiubc".contains(stream.number.kind) => {
                    entries.push(Entry { name, shape: stream.shape })
                }
                Ok(_) => {}
                Err(error) => _ = first_error.get_or_insert(error),
            }
        }
        first_error.filter(|_| entries.is_empty()).map_or(Ok(entries), Err)
    }

    fn load(&mut self, name: &str, reading: Reading) -> Result<Array> {
        Ok(Array::new(self.stream(name)?.read_all()?, reading))
    }
}

/// An array whose header has been read.
pub struct Stream<R> {
    reader: R,
    pub shape: Vec<usize>,
    pub fortran: bool,
    number: NumberType,
    buffer: Vec<u8>,
}

impl<R: Read> Stream<R> {
    /// `available` is the length of the whole file, which the header must not overstate.
    fn open(mut reader: R, available: u64) -> Result<Self> {
        let (header, header_length) = read_header(&mut reader)?;
        let (number, fortran, shape) = parse_header(&header).ok_or_else(|| {
            invalid!("it holds records or pickled objects, or is damaged; save a plain array of numbers")
        })?;
        let claimed: f64 = shape.iter().map(|&side| side.max(1) as f64).product();
        require!(claimed < 1e15, "its header claims an absurd size, {claimed:.1e} values: it is damaged");
        let bytes = shape.iter().try_fold(number.size as u64, |total, &side| total.checked_mul(side as u64));
        require!(
            bytes.is_some_and(|bytes| bytes <= available.saturating_sub(header_length)),
            "its header claims the shape {shape:?}, more than its {available} bytes hold: it is truncated or damaged"
        );
        Ok(Self { reader, shape, fortran, number, buffer: Vec::new() })
    }

    /// Reads the next values, in the file's order.
    pub fn read(&mut self, out: &mut [f64]) -> Result<()> {
        if self.number == (NumberType { kind: 'f', size: 8, big_endian: cfg!(target_endian = "big") }) {
            return self.reader.read_exact(bytemuck::cast_slice_mut(out)).map_err(damaged);
        }
        // The type is checked before its size is trusted.
        self.number.decode(&[], &mut [])?;
        for out in out.chunks_mut(CHUNK) {
            self.buffer.resize(out.len() * self.number.size, 0);
            self.reader.read_exact(&mut self.buffer).map_err(damaged)?;
            self.number.decode(&self.buffer, out)?;
        }
        Ok(())
    }

    /// All the values, undecoded.
    fn read_bytes(&mut self, length: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        require!(
            bytes.try_reserve_exact(length).is_ok(),
            "its {length} bytes do not fit in memory; coarsen it"
        );
        (&mut self.reader).take(length as u64).read_to_end(&mut bytes).map_err(damaged)?;
        require!(bytes.len() == length, "{}", damaged(io::ErrorKind::UnexpectedEof));
        self.finish().map(|()| bytes)
    }

    /// Reads to the end, which is when an archive checks its checksum. A damaged header may claim too few bytes.
    pub fn finish(&mut self) -> Result<()> {
        io::copy(&mut self.reader, &mut io::sink()).map(drop).map_err(damaged)
    }

    fn read_all(mut self) -> Result<ArrayD<f64>> {
        let mut values = vec![0.0; count_within_limit(&self.shape)?];
        values.chunks_mut(CHUNK).try_for_each(|chunk| self.read(chunk))?;
        self.finish()?;
        ArrayD::from_shape_vec(IxDyn(&self.shape).set_f(self.fortran), values)
            .map_err(|error| invalid!("{error}"))
    }
}

/// The text of the header, and the length of all that comes before the values.
fn read_header(reader: &mut impl Read) -> Result<(String, u64)> {
    let mut bytes = vec![0; 12];
    reader.read_exact(&mut bytes).map_err(damaged)?;
    require!(bytes.starts_with(b"\x93NUMPY"), "it is not a numpy array, or is damaged; save it again");
    let start = if bytes[6] == 1 { 10 } else { 12 };
    let length = bytes[8..start].iter().rev().fold(0, |total, &byte| total * 256 + usize::from(byte));
    require!(
        (2..=4096).contains(&length),
        "its header claims an absurd length, {length} bytes: it is damaged"
    );
    bytes.resize(start + length, 0);
    reader.read_exact(&mut bytes[12..]).map_err(damaged)?;
    Ok((String::from_utf8_lossy(&bytes[start..]).into_owned(), bytes.len() as u64))
}

/// The three entries of `{'descr': '<f8', 'fortran_order': False, 'shape': (3, 4), }`, in any order.
fn parse_header(header: &str) -> Option<(NumberType, bool, Vec<usize>)> {
    let header = header.replace('"', "'").replace(char::is_whitespace, "");
    let after = |key: &str| header.split_once(&format!("'{key}':")).map(|(_, rest)| rest);

    let (descr, _) = after("descr")?.strip_prefix('\'')?.split_once('\'')?;
    let mut letters = descr.trim_start_matches(['<', '>', '|', '=']).chars();
    let kind = letters.next()?;
    // Dates name their unit in brackets, and text counts characters of four bytes.
    let count: u32 = letters.as_str().split('[').next()?.parse().ok()?;
    let size = count as usize * if kind == 'U' { 4 } else { 1 };
    let big_endian = descr.starts_with('>') || (descr.starts_with('=') && cfg!(target_endian = "big"));

    let fortran = match after("fortran_order")?.split([',', '}']).next()? {
        "True" => true,
        "False" => false,
        _ => return None,
    };
    let (sides, _) = after("shape")?.strip_prefix('(')?.split_once(')')?;
    // Python 2 wrote an L after a long integer.
    let shape = sides.split_terminator(',').map(|side| side.trim_end_matches('L').parse().ok());
    Some((NumberType { kind, size, big_endian }, fortran, shape.collect::<Option<_>>()?))
}
