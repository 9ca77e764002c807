//! MATLAB's files of level 5 (`-v6` and `-v7`): real arrays, alone or in structures, compressed or not.
//!
//! The file is a row of elements, each a type, a length and that many bytes. They are read as a stream, so that only
//! the array that is asked for is ever unpacked in memory.

use std::io::{self, Read, Seek, SeekFrom};

use flate2::read::ZlibDecoder;
use ndarray::{ArrayD, IxDyn, ShapeBuilder};

use super::{Archive, Entry};
use crate::error::{Result, invalid, require};
use crate::input::array::Array;
use crate::input::numbers::{NumberType, count_within_limit};
use crate::input::reading::Reading;
use crate::input::source::{Source, damaged};

const HEADER: u64 = 128;
/// The types of element that hold a variable.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
/// The classes of variable.
const STRUCTURE: u32 = 2;
const NUMERIC: std::ops::RangeInclusive<u32> = 6..=15;
const COMPLEX_FLAG: u32 = 0x800;
/// Of a name, a shape or a list of fields.
const MOST_LABEL_BYTES: u64 = 1 << 20;
const MOST_DEPTH: usize = 16;
const MOST_VARIABLES: usize = 100_000;
/// Values decoded at a time.
const CHUNK: usize = 1 << 14;

pub struct Matlab {
    source: Source,
    big_endian: bool,
}

impl Matlab {
    pub fn new(mut source: Source) -> Result<Self> {
        let mut header = [0; HEADER as usize];
        source.bytes.read_exact(&mut header).map_err(damaged)?;
        Ok(Self { source, big_endian: header.ends_with(b"MI") })
    }

    fn walk<'a>(&mut self, wanted: Option<&'a str>) -> Result<Walk<'a>> {
        let mut walk = Walk { big_endian: self.big_endian, wanted, entries: Vec::new(), found: None };
        let mut position = HEADER;
        while position < self.source.length && walk.found.is_none() {
            let bytes = &mut self.source.bytes;
            bytes.seek(SeekFrom::Start(position)).map_err(damaged)?;
            let tag = walk.tag(bytes)?;
            position += 8 + tag.length;
            require!(position <= self.source.length, "{}", damaged("a variable runs past its end"));
            let mut content = bytes.take(tag.length);
            if tag.kind == COMPRESSED {
                let mut unpacked = ZlibDecoder::new(content);
                let inner = walk.tag(&mut unpacked)?;
                walk.variable(&mut (&mut unpacked).take(inner.length), None, 0)?;
                if walk.found.is_some() {
                    // The checksum comes last.
                    io::copy(&mut unpacked.take(inner.length), &mut io::sink()).map_err(damaged)?;
                }
            } else if tag.kind == MATRIX {
                walk.variable(&mut content, None, 0)?;
            }
        }
        Ok(walk)
    }
}

impl Archive for Matlab {
    fn entries(&mut self) -> Result<Vec<Entry>> {
        Ok(self.walk(None)?.entries)
    }

    fn load(&mut self, name: &str, reading: Reading) -> Result<Array> {
        let values = self.walk(Some(name))?.found.ok_or_else(|| damaged("it is gone"))?;
        Ok(Array::new(values, reading))
    }
}

struct Tag {
    kind: u32,
    length: u64,
    /// The bytes that bring the element to a multiple of eight.
    padding: u64,
}

/// A pass over the variables, which lists them and reads the one that is wanted.
struct Walk<'a> {
    big_endian: bool,
    wanted: Option<&'a str>,
    entries: Vec<Entry>,
    found: Option<ArrayD<f64>>,
}

impl Walk<'_> {
    fn word(&self, bytes: [u8; 4]) -> u32 {
        if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
    }

    fn tag(&self, reader: &mut dyn Read) -> Result<Tag> {
        let mut next = || {
            let mut bytes = [0; 4];
            reader.read_exact(&mut bytes).map(|()| self.word(bytes)).map_err(damaged)
        };
        let first = next()?;
        // An element of up to four bytes keeps its length beside its type.
        Ok(match u64::from(first >> 16) {
            0 => {
                let length = u64::from(next()?);
                Tag { kind: first, length, padding: length.next_multiple_of(8) - length }
            }
            length => Tag { kind: first & 0xffff, length, padding: 4_u64.saturating_sub(length) },
        })
    }

    fn label(&self, reader: &mut dyn Read) -> Result<Vec<u8>> {
        let Tag { length, padding, .. } = self.tag(reader)?;
        require!(length <= MOST_LABEL_BYTES, "{}", damaged("a name or a shape is absurdly long"));
        let mut bytes = vec![0; (length + padding) as usize];
        reader.read_exact(&mut bytes).map_err(damaged)?;
        bytes.truncate(length as usize);
        Ok(bytes)
    }

    fn words(&self, reader: &mut dyn Read) -> Result<Vec<u32>> {
        Ok(self.label(reader)?.as_chunks().0.iter().map(|&bytes| self.word(bytes)).collect())
    }

    /// A field of a structure has no name of its own, and is given `field_name`.
    fn variable(&mut self, reader: &mut dyn Read, field_name: Option<String>, depth: usize) -> Result<()> {
        let flags = self.words(reader)?.first().copied().unwrap_or_default();
        let class = flags & 0xff;
        if class != STRUCTURE && !NUMERIC.contains(&class) {
            return Ok(());
        }
        let shape: Vec<usize> = self.words(reader)?.into_iter().map(|side| side as usize).collect();
        let own_name = text(&self.label(reader)?);
        let name = field_name.unwrap_or(own_name);
        if class == STRUCTURE {
            let is_single = shape.iter().all(|&side| side == 1) && depth < MOST_DEPTH;
            return if is_single { self.fields(reader, &name, depth) } else { Ok(()) };
        }
        if self.wanted == Some(&name) {
            require!(flags & COMPLEX_FLAG == 0, "it is complex; save its real part");
            self.found = Some(self.values(reader, &shape)?);
        } else if !name.is_empty() {
            require!(
                self.entries.len() < MOST_VARIABLES,
                "it holds over {MOST_VARIABLES} arrays; save the map alone"
            );
            self.entries.push(Entry { name, shape });
        }
        Ok(())
    }

    fn fields(&mut self, reader: &mut dyn Read, structure: &str, depth: usize) -> Result<()> {
        let name_length = self.words(reader)?.first().map_or(1, |&length| length.max(1) as usize);
        for field in self.label(reader)?.chunks(name_length) {
            let Tag { length, padding, .. } = self.tag(reader)?;
            let mut content = (&mut *reader).take(length + padding);
            if length > 0 {
                self.variable(&mut content, Some(format!("{structure}.{}", text(field))), depth + 1)?;
            }
            io::copy(&mut content, &mut io::sink()).map_err(damaged)?;
        }
        Ok(())
    }

    /// The values run down each column in turn, in the narrowest type that holds them.
    fn values(&self, reader: &mut dyn Read, shape: &[usize]) -> Result<ArrayD<f64>> {
        let tag = self.tag(reader)?;
        let (kind, size) = match tag.kind {
            1 => ('i', 1),
            2 => ('u', 1),
            3 => ('i', 2),
            4 => ('u', 2),
            5 => ('i', 4),
            6 => ('u', 4),
            7 => ('f', 4),
            9 => ('f', 8),
            12 => ('i', 8),
            13 => ('u', 8),
            other => return Err(damaged(format!("{other} is no type of number"))),
        };
        let count = count_within_limit(shape)?;
        require!(tag.length == (count * size) as u64, "{}", damaged("its length does not fit its shape"));
        let mut values = vec![0.0; count];
        let mut bytes = Vec::new();
        for chunk in values.chunks_mut(CHUNK) {
            bytes.resize(chunk.len() * size, 0);
            reader.read_exact(&mut bytes).map_err(damaged)?;
            NumberType { kind, size, big_endian: self.big_endian }.decode(&bytes, chunk)?;
        }
        ArrayD::from_shape_vec(IxDyn(shape).f(), values).map_err(|error| invalid!("{error}"))
    }
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).trim_end_matches('\0').to_owned()
}
