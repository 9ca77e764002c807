//! Text in whichever encoding and line endings it was saved.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::source::{Source, require_within};
use crate::error::{Result, require};

/// The content of a file of at most `most_megabytes`, with `\n` for line ends and plain spaces and minus signs.
pub fn read_text(path: &Path, most_megabytes: u64) -> Result<String> {
    let source = Source::open(path, most_megabytes)?;
    let text = require_within(source.length, most_megabytes).and_then(|()| decode(&source.into_bytes()?));
    text.map_err(|error| error.in_file(path))
}

pub fn decode(bytes: &[u8]) -> Result<String> {
    let zeros_at =
        |offset: usize| bytes.iter().skip(offset).step_by(2).take(64).filter(|&&byte| byte == 0).count();
    let most_of_them = bytes.len().min(128) / 4;
    let guess = match Encoding::for_bom(bytes) {
        Some((marked, _)) => marked,
        None if zeros_at(1) > most_of_them => UTF_16LE,
        None if zeros_at(0) > most_of_them => UTF_16BE,
        None if str::from_utf8(bytes).is_ok() => UTF_8,
        // Digits are the same in every legacy code page; only comments and titles can come out wrong.
        None => WINDOWS_1252,
    };
    let (text, _, _) = guess.decode(bytes);
    require!(
        !text.contains('\0'),
        "this is not text in UTF-8 or UTF-16, nor an .npy, .npz, PNG, TIFF, MATLAB (v6 or later), HDF5 or \
         NetCDF file, nor a workbook; save it as one"
    );
    Ok(plain(&text))
}

/// The text with `\n` for line ends, and plain spaces and minus signs.
pub fn plain(text: &str) -> String {
    text.replace("\r\n", "\n")
        .chars()
        .filter(|c| !matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}'))
        .map(|c| match c {
            '\r' => '\n',
            '\u{a0}' | '\u{202f}' => ' ',
            '\u{2212}' => '-',
            other => other,
        })
        .collect()
}
