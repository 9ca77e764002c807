//! Writing `.npz` archives that `numpy.load` reads without pickles.

use std::io::{self, Seek, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// Arrays are streamed in bulk, in the machine's byte order.
pub struct NpzWriter<W: Write + Seek>(ZipWriter<W>);

const ORDER: char = if cfg!(target_endian = "big") { '>' } else { '<' };

impl<W: Write + Seek> NpzWriter<W> {
    pub fn new(writer: W) -> Self {
        Self(ZipWriter::new(writer))
    }

    /// Starts an array of a numpy type such as `f8`, whose values [`append`](Self::append) then takes in C order.
    pub fn start(&mut self, key: &str, dtype: &str, shape: &[usize]) -> io::Result<()> {
        let is_large = shape.iter().product::<usize>() > 1 << 28;
        let options =
            SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(is_large);
        self.0.start_file(format!("{key}.npy"), options)?;
        let sides: String = shape.iter().map(|side| format!("{side},")).collect();
        let header = format!("{{'descr': '{ORDER}{dtype}', 'fortran_order': False, 'shape': ({sides}), }}");
        let padded = (header.len() + 11).next_multiple_of(64) - 11;
        self.0.write_all(b"\x93NUMPY\x01\x00")?;
        self.0.write_all(&(padded as u16 + 1).to_le_bytes())?;
        writeln!(self.0, "{header:padded$}")
    }

    pub fn append<T: bytemuck::NoUninit>(&mut self, values: &[T]) -> io::Result<()> {
        self.0.write_all(bytemuck::cast_slice(values))
    }

    /// A whole array; an empty shape makes a scalar.
    pub fn array<T: Element>(&mut self, key: &str, shape: &[usize], values: &[T]) -> io::Result<()> {
        self.start(key, T::DTYPE, shape)?;
        self.append(values)
    }

    pub fn scalar<T: Element>(&mut self, key: &str, value: T) -> io::Result<()> {
        self.array(key, &[], &[value])
    }

    pub fn vector<T: Element>(&mut self, key: &str, values: impl IntoIterator<Item = T>) -> io::Result<()> {
        let values: Vec<T> = values.into_iter().collect();
        self.array(key, &[values.len()], &values)
    }

    pub fn text(&mut self, key: &str, text: &str) -> io::Result<()> {
        let codes: Vec<char> = text.chars().collect();
        self.start(key, &format!("U{}", codes.len()), &[])?;
        self.append(&codes)
    }

    pub fn finish(self) -> io::Result<()> {
        Ok(self.0.finish().map(drop)?)
    }
}

/// A type that numpy has too.
pub trait Element: bytemuck::NoUninit {
    const DTYPE: &str;
}

macro_rules! elements {
    ($($rust:ty = $numpy:literal),+) => {$(impl Element for $rust { const DTYPE: &str = $numpy; })+};
}
elements!(f64 = "f8", f32 = "f4", i64 = "i8", u64 = "u8", bool = "b1");
