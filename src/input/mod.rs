//! Reading users' files, however they were saved. Nothing here knows what the numbers mean.

mod json;
mod matrix;
mod npy;
mod numbers;
mod options;
mod picture;
mod reading;
mod table;
mod text;

pub use json::Document;
pub use matrix::Matrix;
pub use npy::{Npz, read_npy};
pub use numbers::MOST_VALUES;
pub use options::{expand_options_files, parse_options, read_options};
pub use picture::read_picture;
pub use reading::Reading;
pub use table::{Table, read_table};

use std::fs::File;
use std::io::Read;
use std::path::Path;

use ndarray::{ArrayBase, Data, Dimension, IntoDimension};

use crate::error::{IoContext, Result, invalid, require};

/// What a file holds, by its first bytes rather than by its name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Npy,
    Npz,
    Png,
    Tiff,
    Text,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self> {
        // A pipe, such as the shell's <(seq 9), can be read only once.
        if path.exists() && !path.is_file() && !path.is_dir() {
            return Ok(Self::Text);
        }
        let mut start = Vec::new();
        open(path)?.take(6).read_to_end(&mut start).doing("read", path)?;
        Ok(match start.as_slice() {
            b"\x93NUMPY" => Self::Npy,
            [b'P', b'K', 3 | 5, ..] => Self::Npz,
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            [0xff, 0xd8, ..] => return Err(invalid!("{} is a JPEG; save it as PNG or TIFF", path.display())),
            _ => Self::Text,
        })
    }
}

fn open(path: &Path) -> Result<File> {
    require!(!path.is_dir(), "{} is a folder; name a file", path.display());
    File::open(path).doing("read", path)
}

/// Names the first entry of `array` that is NaN or infinite.
pub fn require_finite<S: Data<Elem = f64>, D: Dimension>(array: &ArrayBase<S, D>, name: &str) -> Result<()> {
    // 0 · x is NaN exactly when x is not finite, and a sum is faster than a search.
    if array.as_slice_memory_order().is_some_and(|values| crate::lanes::mean(values) * 0.0 == 0.0) {
        return Ok(());
    }
    array.indexed_iter().find(|(_, value)| !value.is_finite()).map_or(Ok(()), |(index, value)| {
        Err(invalid!(
            "{name} holds {value} at index {:?}; replace it with a number",
            index.into_dimension().slice()
        ))
    })
}
