//! Greyscale PNG and TIFF pictures.

use std::fmt::Display;
use std::io::BufReader;
use std::path::Path;

use image::{DynamicImage, ImageDecoder};
use ndarray::Array2;
use tiff::ColorType;
use tiff::decoder::{Decoder, DecodingResult, Limits};

use super::{Format, MOST_VALUES};
use crate::error::{Error, Result, invalid, require};

pub struct Picture {
    /// Indexed `[row, column]` from the top left corner.
    pub values: Array2<f64>,
    /// Whether the values are grey levels from 0 for black to 1 for white, rather than measurements.
    pub is_grey_levels: bool,
}

pub fn read_picture(path: &Path, format: Format) -> Result<Picture> {
    let file = BufReader::new(super::open(path)?);
    if format == Format::Png { png(file) } else { tiff(file) }.map_err(|error| error.in_file(path))
}

fn unreadable(error: impl Display) -> Error {
    invalid!(
        "the picture is truncated, damaged or of a rare kind ({error}); save it again in plain greyscale"
    )
}

fn check_size((width, height): (u32, u32)) -> Result<[usize; 2]> {
    require!(
        u64::from(width) * u64::from(height) <= MOST_VALUES,
        "its size, {width} × {height}, is over the limit of {MOST_VALUES} pixels; crop or coarsen it"
    );
    Ok([height as usize, width as usize])
}

fn png(file: BufReader<std::fs::File>) -> Result<Picture> {
    let decoder = image::codecs::png::PngDecoder::new(file).map_err(unreadable)?;
    let shape = check_size(decoder.dimensions())?;
    let picture = DynamicImage::from_decoder(decoder).map_err(unreadable)?;
    let (channels, samples) = match picture.color().channel_count() {
        1 => (1, picture.into_luma16().into_raw()),
        _ => (4, picture.into_rgba16().into_raw()),
    };
    greys(shape, channels, &samples, Some(u16::MAX.into()))
}

fn tiff(file: BufReader<std::fs::File>) -> Result<Picture> {
    let mut limits = Limits::default();
    limits.decoding_buffer_size = 8 * MOST_VALUES as usize;
    let mut decoder = Decoder::new(file).map_err(unreadable)?.with_limits(limits);
    let shape = check_size(decoder.dimensions().map_err(unreadable)?)?;
    require!(!decoder.more_images(), "it holds several pictures; save the one that you want alone");
    let (channels, bits) = match decoder.colortype().map_err(unreadable)? {
        ColorType::Gray(bits) => (1, bits),
        ColorType::GrayA(bits) | ColorType::Multiband { bit_depth: bits, num_samples: 2 } => (2, bits),
        ColorType::RGB(bits) => (3, bits),
        ColorType::RGBA(bits) => (4, bits),
        other => return Err(unreadable(format!("{other:?}"))),
    };
    match decoder.read_image().map_err(unreadable)? {
        DecodingResult::U8(bytes) if bits == 1 && shape[1] > 0 => {
            let bit = |row: &[u8], column: usize| {
                row.get(column / 8).map_or(0, |byte| byte >> (7 - column % 8) & 1)
            };
            let rows = bytes.chunks(shape[1].div_ceil(8));
            let samples: Vec<u8> =
                rows.flat_map(|row| (0..shape[1]).map(move |column| bit(row, column))).collect();
            greys(shape, channels, &samples, Some(1.0))
        }
        DecodingResult::U8(samples) if bits == 8 => greys(shape, channels, &samples, Some(u8::MAX.into())),
        DecodingResult::U16(samples) if bits == 16 => greys(shape, channels, &samples, Some(u16::MAX.into())),
        DecodingResult::I16(samples) => greys(shape, channels, &samples, None),
        DecodingResult::U32(samples) => greys(shape, channels, &samples, None),
        DecodingResult::I32(samples) => greys(shape, channels, &samples, None),
        DecodingResult::F32(samples) => greys(shape, channels, &samples, None),
        DecodingResult::F64(samples) => greys(shape, channels, &samples, None),
        _ => Err(unreadable(format!("{bits} bits a sample"))),
    }
}

/// Takes one value from each pixel. Colour channels must agree, and an alpha channel must be opaque.
fn greys<T: Copy + Into<f64>>(
    shape: [usize; 2],
    channels: usize,
    samples: &[T],
    white: Option<f64>,
) -> Result<Picture> {
    require!(
        samples.len() == shape[0] * shape[1] * channels,
        "{}",
        unreadable("the wrong number of samples")
    );
    let mut values = Vec::with_capacity(shape[0] * shape[1]);
    for (index, pixel) in samples.chunks_exact(channels).enumerate() {
        let place = || format!("row {}, column {}", index / shape[1], index % shape[1]);
        let (colours, alpha) = pixel.split_at(if channels < 3 { 1 } else { 3 });
        let grey: f64 = colours[0].into();
        require!(
            colours[1..].iter().all(|&c| c.into() == grey),
            "the pixel at {} is coloured; convert the picture to greyscale",
            place()
        );
        require!(
            alpha.iter().all(|&alpha| alpha.into() == white.unwrap_or(1.0)),
            "the pixel at {} is transparent; flatten the picture",
            place()
        );
        values.push(grey / white.unwrap_or(1.0));
    }
    Ok(Picture {
        values: Array2::from_shape_vec(shape, values).map_err(unreadable)?,
        is_grey_levels: white.is_some(),
    })
}
