//! PNG and TIFF pictures, turned as a viewer shows them.

mod directory;
mod pixels;
mod png;
mod tiff;

use super::array::Array;
use super::reading::Reading;
use super::source::{Format, Source};
use crate::error::Result;

/// Indexed `[row, column]` from the top left corner. `choice` picks a page, a channel, or `PAGE:CHANNEL`.
pub fn read(source: Source, choice: Option<&str>, reading: Reading) -> Result<Array> {
    match source.format {
        Format::Png => png::read(&source.into_bytes()?, choice, reading),
        _ => tiff::read(source.into_bytes()?, choice, reading),
    }
}
