//! numpy's `.npy` and `.npz`: any real type, either byte order, either memory order, compressed or not.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use memmap2::MmapOptions;
use ndarray::{Array2, ArrayD, IxDyn, ShapeBuilder};
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};
use zip::{CompressionMethod, ZipArchive};

use super::{MOST_VALUES, Matrix};
use crate::error::{Error, IoContext, Result, invalid, require, suggestion};

/// Values decoded at a time.
const CHUNK: usize = 1 << 14;

pub fn read_npy(path: &Path) -> Result<ArrayD<f64>> {
    let file = super::open(path)?;
    let size = file.metadata().doing("read", path)?.len();
    Array::open(BufReader::new(file), size).and_then(Array::read_all).map_err(|error| error.in_file(path))
}

/// An archive of arrays. Its errors do not name the file.
pub struct Npz(ZipArchive<BufReader<File>>, File);

impl Npz {
    pub fn open(path: &Path) -> Result<Self> {
        let file = super::open(path)?;
        let archive = ZipArchive::new(BufReader::new(file.try_clone().doing("read", path)?));
        archive.map(|archive| Self(archive, file)).map_err(|error| {
            invalid!("it is truncated, or not an .npz file ({error}); copy or save it again")
        })
    }

    pub fn keys(&self) -> Vec<String> {
        self.0.file_names().filter_map(|name| name.strip_suffix(".npy")).map(str::to_owned).collect()
    }

    pub fn has(&self, key: &str) -> bool {
        self.0.index_for_name(&format!("{key}.npy")).is_some()
    }

    /// Opens an array, to be read in pieces.
    pub fn stream(&mut self, key: &str) -> Result<Array<impl Read + '_>> {
        require!(
            self.has(key),
            "it has no array `{key}`{}",
            suggestion(key, self.keys().iter().map(String::as_str))
        );
        let member = self.0.by_name(&format!("{key}.npy")).map_err(|error| damaged(error.into()))?;
        let size = member.size();
        Array::open(member, size).map_err(|error| invalid!("`{key}`: {error}"))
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

    /// The same, left in the file where it is stored as plain floats.
    pub fn large_matrix(&mut self, key: &str) -> Result<Matrix> {
        let Array { shape, fortran, kind, size, big_endian, .. } = self.stream(key)?;
        let member = self.0.by_name(&format!("{key}.npy")).map_err(|error| damaged(error.into()))?;
        let (start, length, checksum) = (member.data_start(), member.size(), member.crc32());
        let is_plain = member.compression() == CompressionMethod::Stored
            && (fortran, kind, big_endian) == (false, TypeChar::Float, cfg!(target_endian = "big"))
            && start.saturating_add(length) <= self.1.metadata().map_err(damaged)?.len();
        drop(member);
        let (&[rows @ 1..=usize::MAX, columns @ 1..=usize::MAX], 4 | 8, true) = (&shape[..], size, is_plain)
        else {
            return self.matrix(key).map(Matrix::Held);
        };
        let (values, mut hasher) = (rows * columns * size, crc32fast::Hasher::new());
        let map = |offset: u64, len: usize| {
            // SAFETY: the file is only read. Truncating it during a run would end the process, as a kill does.
            unsafe { MmapOptions::new().offset(offset).len(len).map(&self.1) }.map_err(damaged)
        };
        let bytes = map(start + length - values as u64, values)?;
        hasher.update(&map(start, length as usize - values)?);
        hasher.update(&bytes);
        require!(hasher.finalize() == checksum, "`{key}`: {}", damaged(io::Error::other("wrong checksum")));
        Ok(Matrix::Mapped { bytes, shape: (rows, columns), size })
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
        require!(array.kind == TypeChar::UnicodeStr && !array.big_endian, "`{key}` should be text");
        let mut bytes = Vec::new();
        (&mut array.reader).take(MOST_VALUES).read_to_end(&mut bytes).map_err(damaged)?;
        let codes = bytes.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes));
        Ok(codes.filter_map(char::from_u32).filter(|&c| c != '\0').collect())
    }
}

fn damaged(error: io::Error) -> Error {
    invalid!("it is truncated or damaged ({error}); copy or save it again")
}

/// An array whose header has been read.
pub struct Array<R> {
    reader: R,
    pub shape: Vec<usize>,
    pub fortran: bool,
    kind: TypeChar,
    size: usize,
    big_endian: bool,
    buffer: Vec<u8>,
}

impl<R: Read> Array<R> {
    /// `available` is the length of the whole file, which the header must not overstate.
    fn open(mut reader: R, available: u64) -> Result<Self> {
        let (header, header_length) = read_header(&mut reader)?;
        let DType::Plain(dtype) = header.dtype() else {
            return Err(invalid!("it holds records; save a plain array of numbers"));
        };
        let size = dtype
            .num_bytes()
            .ok_or_else(|| invalid!("it holds pickled objects; save a plain array of numbers"))?;
        let bytes = header.shape().iter().try_fold(size as u64, |total, &side| total.checked_mul(side));
        require!(
            bytes.is_some_and(|bytes| bytes <= available.saturating_sub(header_length)),
            "its header claims the shape {:?}, more than its {available} bytes hold: it \
             is truncated or damaged",
            header.shape()
        );
        Ok(Self {
            reader,
            shape: header.shape().iter().map(|&side| side as usize).collect(),
            fortran: header.order() == Order::Fortran,
            kind: dtype.type_char(),
            size,
            big_endian: dtype.endianness() == Endianness::Big,
            buffer: Vec::new(),
        })
    }

    /// Reads the next values, in the file's order.
    pub fn read(&mut self, out: &mut [f64]) -> Result<()> {
        if (self.kind, self.size, self.big_endian) == (TypeChar::Float, 8, cfg!(target_endian = "big")) {
            return self.reader.read_exact(bytemuck::cast_slice_mut(out)).map_err(damaged);
        }
        let decode: fn(&[u8], &mut [f64]) = match (self.kind, self.size) {
            (TypeChar::Float, 8) => |bytes, out| convert(bytes, out, f64::from_le_bytes),
            (TypeChar::Float, 4) => |bytes, out| convert(bytes, out, |b| f32::from_le_bytes(b).into()),
            (TypeChar::Float, 2) => |bytes, out| convert(bytes, out, |b| half::f16::from_le_bytes(b).into()),
            (TypeChar::Int, 8) => |bytes, out| convert(bytes, out, |b| i64::from_le_bytes(b) as f64),
            (TypeChar::Int, 4) => |bytes, out| convert(bytes, out, |b| i32::from_le_bytes(b).into()),
            (TypeChar::Int, 2) => |bytes, out| convert(bytes, out, |b| i16::from_le_bytes(b).into()),
            (TypeChar::Int, 1) => |bytes, out| convert(bytes, out, |b| i8::from_le_bytes(b).into()),
            (TypeChar::Uint, 8) => |bytes, out| convert(bytes, out, |b| u64::from_le_bytes(b) as f64),
            (TypeChar::Uint, 4) => |bytes, out| convert(bytes, out, |b| u32::from_le_bytes(b).into()),
            (TypeChar::Uint, 2) => |bytes, out| convert(bytes, out, |b| u16::from_le_bytes(b).into()),
            (TypeChar::Uint | TypeChar::Bool, 1) => |bytes, out| convert(bytes, out, |[b]: [u8; 1]| b.into()),
            (kind, size) => {
                return Err(invalid!(
                    "its type, {}{size}, is not a real number's; convert it with astype(float)",
                    kind.to_str()
                ));
            }
        };
        for out in out.chunks_mut(CHUNK) {
            self.buffer.resize(out.len() * self.size, 0);
            self.reader.read_exact(&mut self.buffer).map_err(damaged)?;
            if self.big_endian {
                self.buffer.chunks_exact_mut(self.size).for_each(<[u8]>::reverse);
            }
            decode(&self.buffer, out);
        }
        Ok(())
    }

    /// Reads past the last value, which is when an archive checks its checksum.
    pub fn finish(&mut self) -> Result<()> {
        self.reader.read(&mut [0]).map(drop).map_err(damaged)
    }

    fn read_all(mut self) -> Result<ArrayD<f64>> {
        let count = self.shape.iter().try_fold(1_u64, |total, &side| total.checked_mul(side.max(1) as u64));
        require!(
            count.is_some_and(|count| count <= MOST_VALUES),
            "its shape {:?} is over the limit of {MOST_VALUES} values; crop or coarsen it",
            self.shape
        );
        let mut values = vec![0.0; self.shape.iter().product()];
        values.chunks_mut(CHUNK).try_for_each(|chunk| self.read(chunk))?;
        self.finish()?;
        ArrayD::from_shape_vec(IxDyn(&self.shape).set_f(self.fortran), values)
            .map_err(|error| invalid!("{error}"))
    }
}

fn convert<const SIZE: usize>(bytes: &[u8], out: &mut [f64], value: impl Fn([u8; SIZE]) -> f64) {
    out.iter_mut().zip(bytes.as_chunks().0).for_each(|(out, bytes)| *out = value(*bytes));
}

/// Bounds the header before its parser sees it, since the parser trusts lengths, nesting and products.
fn read_header(reader: &mut impl Read) -> Result<(NpyHeader, u64)> {
    let mut bytes = vec![0; 12];
    reader.read_exact(&mut bytes).map_err(damaged)?;
    let start = if bytes[6] == 1 { 10 } else { 12 };
    let length = bytes[8..start].iter().rev().fold(0, |total, &byte| total * 256 + usize::from(byte));
    require!(
        (2..=4096).contains(&length),
        "its header claims an absurd length, {length} bytes: it is damaged"
    );
    bytes.resize(start + length, 0);
    reader.read_exact(&mut bytes[12..]).map_err(damaged)?;
    let text = String::from_utf8_lossy(&bytes[start..]);
    require!(
        text.matches(['(', '[', '{']).count() <= 2,
        "it holds records, or is damaged; save a plain array of numbers"
    );
    let sides = text.rsplit('(').next().unwrap_or_default().split(|c: char| !c.is_ascii_digit());
    let claimed: f64 =
        sides.filter_map(|digits| digits.parse().ok()).map(|side: f64| side.max(1.0)).product();
    require!(claimed < 1e15, "its header claims an absurd size, {claimed:.1e} values: it is damaged");
    Ok((NpyHeader::from_reader(bytes.as_slice()).map_err(damaged)?, bytes.len() as u64))
}
