//! TIFF, with its pages, its palettes, and the tags that GDAL adds.

use std::io::Cursor;

use tiff::ColorType;
use tiff::decoder::ifd::Value;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

use super::directory::{Directories, HEIGHT, NEW_SUBFILE_TYPE, ORIENTATION, PHOTOMETRIC, WIDTH};
use super::pixels::{Pixels, checked_shape, set_resolution, to_grey_levels, turn, unreadable};
use crate::error::{Result, invalid, require};
use crate::input::array::Array;
use crate::input::choice::choose;
use crate::input::reading::Reading;
use crate::input::source::MOST_MEGABYTES;

/// How samples are to be shown.
const MIN_IS_WHITE: usize = 0;
const MIN_IS_BLACK: usize = 1;
const PALETTE: usize = 3;
const GDAL_METADATA: u16 = 42112;
/// What `--array` calls the numbers that a palette colours.
const INDEX: &str = "index";

type Tiff<'a> = Decoder<Cursor<&'a [u8]>>;

pub fn read(bytes: Vec<u8>, choice: Option<&str>, mut reading: Reading) -> Result<Array> {
    let mut file = Directories { bytes };
    let (page, choice) = choose_page(&file, choice, &mut reading)?;
    let photometric = file.get(page, PHOTOMETRIC);
    let orientation = file.get(page, ORIENTATION).unwrap_or(1);
    // The decoder would invert even floats, and it refuses palettes. So it is asked for the samples as they are.
    if matches!(photometric, Some(MIN_IS_WHITE | PALETTE)) {
        file.set(page, PHOTOMETRIC, MIN_IS_BLACK);
    }
    file.put_first(page);
    let mut limits = Limits::default();
    limits.decoding_buffer_size = (MOST_MEGABYTES << 20) as usize;
    let mut decoder =
        Decoder::new(Cursor::new(file.bytes.as_slice())).map_err(unreadable)?.with_limits(limits);

    let has_palette = photometric == Some(PALETTE);
    let shows_palette = has_palette && choice != Some(INDEX);
    let (mut array, white) = samples(&mut decoder, choice.filter(|_| !has_palette), reading)?;
    if let Some(mark) = text(&mut decoder, Tag::GdalNodata).and_then(|mark| mark.trim().parse().ok()) {
        array.drop_mark(mark, "GDAL_NODATA");
    }
    match (white, packing(&mut decoder)) {
        _ if shows_palette => show_palette(&mut decoder, &mut array, choice)?,
        (_, Some([scale, offset])) => array.unpack(scale, offset),
        (Some(white), _) if photometric == Some(MIN_IS_WHITE) => {
            to_grey_levels(&mut array, [white, 0.0]);
            array.reading.note("its least sample is white");
        }
        (Some(white), _) => to_grey_levels(&mut array, [0.0, white]),
        (None, _) if photometric == Some(MIN_IS_WHITE) => {
            array.reading.note("its samples are measurements, so its min-is-white tag does not change them");
        }
        (None, _) => {}
    }
    if let Some(resolution) = resolution(&mut decoder) {
        set_resolution(&mut array, resolution);
    }
    turn(&mut array, orientation);
    Ok(array)
}

/// The directory of the picture that is meant, and what is left of the choice. Thumbnails are never meant.
fn choose_page<'a>(
    file: &Directories,
    choice: Option<&'a str>,
    reading: &mut Reading,
) -> Result<(usize, Option<&'a str>)> {
    let all = file.all();
    let sides = |page: usize| [WIDTH, HEIGHT].map(|tag| file.get(page, tag).unwrap_or_default());
    let largest = all.iter().map(|&page| sides(page)).max().ok_or_else(|| unreadable("it has no picture"))?;
    let is_thumbnail = |page: usize| {
        let is_marked = file.get(page, NEW_SUBFILE_TYPE).is_some_and(|kind| kind & 1 == 1);
        let is_small = (0..2).all(|axis| sides(page)[axis] <= largest[axis] / 2);
        sides(page) != largest && (is_marked || is_small)
    };
    let pages: Vec<usize> = all.iter().copied().filter(|&page| !is_thumbnail(page)).collect();
    if pages.len() < all.len() {
        reading.note(format!("thumbnails skipped: {}", all.len() - pages.len()));
    }
    if let [only] = pages[..] {
        return Ok((only, choice));
    }
    let (page, within) = match choice.and_then(|word| word.split_once(':')) {
        Some((page, within)) => (Some(page), Some(within)),
        None => (choice, None),
    };
    let numbers: Vec<String> = (1..=pages.len()).map(|number| number.to_string()).collect();
    let index = choose(&numbers, page, "several pictures")?;
    reading.part.push(format!("picture {} of {}", index + 1, pages.len()));
    Ok((pages[index], within))
}

/// One sample for each pixel, and that of white if they are grey levels.
fn samples(decoder: &mut Tiff, choice: Option<&str>, reading: Reading) -> Result<(Array, Option<f64>)> {
    let (width, height) = decoder.dimensions().map_err(unreadable)?;
    let shape = checked_shape(width, height)?;
    // A sample beyond the colours is alpha, unless the file calls it unspecified.
    let extra = decoder.find_tag_unsigned_vec::<u16>(Tag::ExtraSamples).ok().flatten().unwrap_or_default();
    let (count, bits, has_alpha) = match decoder.colortype().map_err(unreadable)? {
        ColorType::Gray(bits) => (1, bits, false),
        ColorType::GrayA(bits) => (2, bits, true),
        ColorType::RGB(bits) => (3, bits, false),
        ColorType::RGBA(bits) => (4, bits, true),
        ColorType::Multiband { bit_depth, num_samples } => {
            (num_samples.into(), bit_depth, num_samples == 2 && extra != [0])
        }
        other => return Err(unreadable(format!("{other:?}"))),
    };
    let is_planar = decoder.find_tag_unsigned::<u16>(Tag::PlanarConfiguration).ok().flatten() == Some(2);
    let mut decoded = DecodingResult::U8(Vec::new());
    decoder.read_image_to_buffer(&mut decoded).map_err(unreadable)?;

    let bits = usize::from(bits);
    let is_packed = matches!(bits, 1 | 2 | 4) && count == 1;
    require!(
        is_packed || matches!(bits, 8 | 16 | 32 | 64),
        "{}",
        unreadable(format!("{bits} bits a sample"))
    );
    let row_bytes = (shape[1] * count * bits).div_ceil(8);
    require!(
        decoded.as_buffer(0).as_bytes().len() == shape[0] * row_bytes,
        "{}",
        unreadable("the wrong number of samples")
    );
    let white =
        matches!(decoded, DecodingResult::U8(_) | DecodingResult::U16(_)).then(|| f64::from((1 << bits) - 1));
    let sample = |row: usize, column: usize, channel: usize| match &decoded {
        DecodingResult::U8(bytes) if is_packed => {
            let byte = bytes[row * row_bytes + column * bits / 8];
            f64::from((byte << (column * bits % 8)) >> (8 - bits))
        }
        _ if is_planar => value(&decoded, (channel * shape[0] + row) * shape[1] + column),
        _ => value(&decoded, (row * shape[1] + column) * count + channel),
    };
    let channels = count - usize::from(has_alpha);
    let pixels = Pixels { shape, channels, has_alpha, sample: &sample, opaque: white.unwrap_or(1.0) };
    Ok((pixels.values(choice, reading)?, white))
}

fn value(decoded: &DecodingResult, index: usize) -> f64 {
    match decoded {
        DecodingResult::U8(samples) => samples[index].into(),
        DecodingResult::U16(samples) => samples[index].into(),
        DecodingResult::U32(samples) => samples[index].into(),
        DecodingResult::U64(samples) => samples[index] as f64,
        DecodingResult::I8(samples) => samples[index].into(),
        DecodingResult::I16(samples) => samples[index].into(),
        DecodingResult::I32(samples) => samples[index].into(),
        DecodingResult::I64(samples) => samples[index] as f64,
        DecodingResult::F16(samples) => samples[index].into(),
        DecodingResult::F32(samples) => samples[index].into(),
        DecodingResult::F64(samples) => samples[index],
    }
}

/// Replaces each index by the grey level that the palette gives it.
fn show_palette(decoder: &mut Tiff, array: &mut Array, choice: Option<&str>) -> Result<()> {
    let palette = decoder.get_tag_u16_vec(Tag::ColorMap).map_err(unreadable)?;
    let entries = palette.len() / 3;
    // White should be 65535, but programs that start from bytes shift them, or leave them as they are.
    let white = match () {
        () if palette.iter().all(|&level| level <= 0xff) => 0xff,
        () if palette.iter().all(|&level| level % 0x100 == 0) => 0xff00,
        () => 0xffff,
    };
    let indices = array.values.view().into_dimensionality::<ndarray::Ix2>().map_err(unreadable)?;
    let is_known = |index: f64| index.is_nan() || (0.0..entries as f64).contains(&index);
    require!(indices.iter().all(|&index| is_known(index)), "{}", unreadable("its palette is too short"));
    let sample = |row: usize, column: usize, channel: usize| match indices[[row, column]] {
        index if index.is_nan() => index,
        index => palette[channel * entries + index as usize].into(),
    };
    let pixels =
        Pixels { shape: indices.dim().into(), channels: 3, has_alpha: false, sample: &sample, opaque: 1.0 };
    *array = pixels.values(choice, array.reading.clone()).map_err(|error| invalid!("{error}, {INDEX}"))?;
    to_grey_levels(array, [0.0, white.into()]);
    array.reading.note("its grey levels are those of its palette");
    Ok(())
}

fn text(decoder: &mut Tiff, tag: Tag) -> Option<String> {
    decoder.get_tag_ascii_string(tag).ok()
}

/// The scale and the offset that GDAL records, if they change anything.
fn packing(decoder: &mut Tiff) -> Option<[f64; 2]> {
    let metadata = text(decoder, Tag::from_u16_exhaustive(GDAL_METADATA))?;
    let item = |role: &str| {
        let (_, after) = metadata.split_once(&format!("role=\"{role}\""))?;
        after.split(['>', '<']).nth(1)?.trim().parse().ok()
    };
    Some([item("scale").unwrap_or(1.0), item("offset").unwrap_or(0.0)])
        .filter(|packing| *packing != [1.0, 0.0])
}

/// Pixels to a unit of length, across and down.
fn resolution(decoder: &mut Tiff) -> Option<[f64; 2]> {
    if let Ok(sides) = decoder.get_tag_f64_vec(Tag::ModelPixelScaleTag) {
        return sides.first_chunk().map(|sides: &[f64; 2]| sides.map(f64::recip));
    }
    let mut ratio = |tag| match decoder.find_tag(tag).ok()?? {
        Value::Rational(numerator, denominator) => Some(f64::from(numerator) / f64::from(denominator)),
        other => other.into_f64().ok(),
    };
    Some([ratio(Tag::XResolution)?, ratio(Tag::YResolution)?])
}
