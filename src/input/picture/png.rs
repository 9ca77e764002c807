//! PNG.

use png::{BitDepth, Decoder, Limits, Transformations};

use super::directory::{Directories, ORIENTATION};
use super::pixels::{Pixels, checked_shape, set_resolution, to_grey_levels, turn, unreadable};
use crate::error::Result;
use crate::input::array::Array;
use crate::input::reading::Reading;
use crate::input::source::MOST_MEGABYTES;

const SIGNATURE_BYTES: usize = 8;

pub fn read(file: &[u8], choice: Option<&str>, reading: Reading) -> Result<Array> {
    let mut decoder = Decoder::new_with_limits(file, Limits { bytes: (MOST_MEGABYTES << 20) as usize });
    // Palettes become colours, and samples of under 8 bits become bytes.
    decoder.set_transformations(Transformations::EXPAND);
    let header = decoder.read_header_info().map_err(unreadable)?;
    let shape = checked_shape(header.width, header.height)?;
    let mut reader = decoder.read_info().map_err(unreadable)?;
    let mut bytes = vec![0; reader.output_buffer_size()];
    let frame = reader.next_frame(&mut bytes).map_err(unreadable)?;

    let samples = frame.color_type.samples();
    let is_wide = frame.bit_depth == BitDepth::Sixteen;
    let sample = |row: usize, column: usize, channel: usize| {
        let index = (row * shape[1] + column) * samples + channel;
        if is_wide {
            f64::from(u16::from_be_bytes([bytes[2 * index], bytes[2 * index + 1]]))
        } else {
            bytes[index].into()
        }
    };
    let white = if is_wide { u16::MAX.into() } else { u8::MAX.into() };
    let has_alpha = samples % 2 == 0;
    let pixels = Pixels {
        shape,
        channels: samples - usize::from(has_alpha),
        has_alpha,
        sample: &sample,
        opaque: white,
    };
    let mut array = pixels.values(choice, reading)?;
    to_grey_levels(&mut array, [0.0, white]);
    if let Some(resolution) = reader.info().pixel_dims {
        set_resolution(&mut array, [resolution.xppu, resolution.yppu].map(f64::from));
    }
    turn(&mut array, orientation(file).unwrap_or(1));
    Ok(array)
}

/// The orientation in the Exif chunk, which may come before the pixels or after them.
fn orientation(file: &[u8]) -> Option<usize> {
    let mut rest = file.get(SIGNATURE_BYTES..)?;
    loop {
        let (length, after) = rest.split_first_chunk()?;
        let (name, after) = after.split_first_chunk()?;
        let (content, after) = after.split_at_checked(u32::from_be_bytes(*length) as usize)?;
        if name == b"eXIf" {
            let exif = Directories { bytes: content.strip_prefix(b"Exif\0\0").unwrap_or(content).to_vec() };
            return exif.get(*exif.all().first()?, ORIENTATION);
        }
        // Past its checksum.
        rest = after.get(4..)?;
    }
}
