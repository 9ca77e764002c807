//! Writing `.npz` archives that `numpy.load` reads without pickles.

use std::io::{self, Seek, SeekFrom, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// Arrays are streamed in bulk, in the machine's byte order.
pub struct NpzWriter<W: Write + Seek>(ZipWriter<Fuse<W>>);

const ORDER: char = if cfg!(target_endian = "big") { '>' } else { '<' };

impl<W: Write + Seek> NpzWriter<W> {
    pub fn new(writer: W) -> Self {
        Self(ZipWriter::new(Fuse { writer, error: None, position: 0, end: 0 }))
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

    /// Gives the archive a comment, which numpy does not show. It holds up to 65,535 bytes.
    pub fn comment(&mut self, text: &str) -> io::Result<()> {
        Ok(self.0.set_comment(text)?)
    }

    pub fn finish(self) -> io::Result<()> {
        self.0.finish()?.error.map_or(Ok(()), Err)
    }
}

/// Keeps the first error of a new file for the end, and drops what follows it. The archive's writer would hide its
/// cause, and complain on the standard error as it is dropped.
struct Fuse<W> {
    writer: W,
    error: Option<io::Error>,
    position: u64,
    end: u64,
}

impl<W> Fuse<W> {
    fn attempt<T>(&mut self, operation: impl FnOnce(&mut W) -> io::Result<T>) {
        if self.error.is_none() {
            self.error = operation(&mut self.writer).err();
        }
    }
}

impl<W: Write> Write for Fuse<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|writer| writer.write_all(bytes));
        self.position += bytes.len() as u64;
        self.end = self.end.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(W::flush);
        Ok(())
    }
}

impl<W: Seek> Seek for Fuse<W> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(offset) => offset,
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
            SeekFrom::End(offset) => self.end.saturating_add_signed(offset),
        };
        if position != self.position {
            self.attempt(|writer| writer.seek(SeekFrom::Start(position)));
        }
        self.position = position;
        Ok(position)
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
