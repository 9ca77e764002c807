//! Writing users' files, in the many ways that they come.

#![allow(dead_code, reason = "each test file uses a part")]

use std::io::{Cursor, Write};

/// A map that is tough where z > 0: the toughness at row i (along z) and column j (along x) of its 24 × 20 pixels.
pub const SHAPE: [usize; 2] = [24, 20];

pub fn toughness(i: usize, _j: usize) -> f64 {
    if i >= 12 { 3.0 } else { 1.0 }
}

pub fn npy_header(dtype: &str, fortran: bool, shape: &str) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let text =
        format!("{:117}\n", format!("{{'descr': '{dtype}', 'fortran_order': {order}, 'shape': {shape}, }}"));
    [b"\x93NUMPY\x01\x00", &(text.len() as u16).to_le_bytes()[..], text.as_bytes()].concat()
}

pub fn npy(dtype: &str, fortran: bool, value: impl Fn(usize, usize) -> f64) -> Vec<u8> {
    let mut bytes = npy_header(dtype, fortran, &format!("({}, {})", SHAPE[0], SHAPE[1]));
    for index in 0..SHAPE[0] * SHAPE[1] {
        let value = if fortran {
            value(index % SHAPE[0], index / SHAPE[0])
        } else {
            value(index / SHAPE[1], index % SHAPE[1])
        };
        let mut little = match &dtype[1..] {
            "f8" => value.to_le_bytes().to_vec(),
            "f4" => (value as f32).to_le_bytes().to_vec(),
            "f2" => half::f16::from_f64(value).to_le_bytes().to_vec(),
            integer => (value as i64).to_le_bytes()[..integer[1..].parse().unwrap()].to_vec(),
        };
        if dtype.starts_with('>') {
            little.reverse();
        }
        bytes.extend(little);
    }
    bytes
}

pub fn npz(compressed: bool, members: &[(&str, &[u8])]) -> Vec<u8> {
    let method = if compressed { zip::CompressionMethod::Deflated } else { zip::CompressionMethod::Stored };
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (key, bytes) in members {
        archive
            .start_file(
                format!("{key}.npy"),
                zip::write::SimpleFileOptions::default().compression_method(method),
            )
            .unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn matrix_text() -> String {
    let row =
        |i| (0..SHAPE[1]).map(|j| format!("{:.1}", toughness(i, j))).collect::<Vec<_>>().join(",") + "\n";
    (0..SHAPE[0]).map(row).collect()
}

/// Rows of z, x and Gc for pixels of side 1/2, last row first.
pub fn columns_text(swapped: bool) -> String {
    let row = |index: usize| {
        let (i, j) = (index / SHAPE[1], index % SHAPE[1]);
        let [z, x] = [i, j].map(|index| index as f64 / 2.0 + 7.25);
        let [first, second] = if swapped { [x, z] } else { [z, x] };
        format!("{first},{second},{:.1}\n", toughness(i, j))
    };
    (0..SHAPE[0] * SHAPE[1]).rev().map(row).collect()
}

/// The map as it is seen: z to the right, x upwards.
pub fn pixels<T: Copy>(weak: T, tough: T) -> Vec<T> {
    (0..SHAPE[0] * SHAPE[1])
        .map(|index| if toughness(index % SHAPE[0], 0) > 2.0 { tough } else { weak })
        .collect()
}

pub fn png(bytes: &[u8], colour: image::ExtendedColorType) -> Vec<u8> {
    let mut file = Vec::new();
    image::ImageEncoder::write_image(
        image::codecs::png::PngEncoder::new(&mut file),
        bytes,
        SHAPE[0] as u32,
        SHAPE[1] as u32,
        colour,
    )
    .unwrap();
    file
}

pub fn tiff<C: tiff::encoder::colortype::ColorType>(
    samples: &[C::Inner],
    compression: tiff::encoder::Compression,
) -> Vec<u8>
where
    [C::Inner]: tiff::encoder::TiffValue,
{
    let mut file = Cursor::new(Vec::new());
    let mut encoder = tiff::encoder::TiffEncoder::new(&mut file).unwrap().with_compression(compression);
    encoder.write_image::<C>(SHAPE[0] as u32, SHAPE[1] as u32, samples).unwrap();
    file.into_inner()
}

/// The same text as editors on other systems save it.
pub fn encodings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let (marked, windows) = (format!("\u{feff}{text}"), text.replace('\n', "\r\n"));
    vec![
        ("UTF-8 with a mark", marked.clone().into()),
        ("UTF-16LE", wide(&format!("\u{feff}{windows}"), u16::to_le_bytes)),
        ("UTF-16BE", wide(&marked, u16::to_be_bytes)),
        ("UTF-16 without a mark", wide(text, u16::to_le_bytes)),
        ("CRLF", windows.into()),
        ("CR", text.replace('\n', "\r").into()),
        ("blank lines", format!("\n{}\n", text.replace('\n', "\n  \n")).into()),
        ("comments", format!("# measured on 3 May\n{}", text.replace('\n', " # checked\n")).into()),
        ("a comment in Windows-1252", [b"# 50 \xb5m\n", text.as_bytes()].concat()),
    ]
}

/// The same comma-separated table as spreadsheets and scripts save it.
pub fn table_spellings(text: &str, header: &str) -> Vec<(&'static str, Vec<u8>)> {
    let decimal_commas = |delimiter| text.replace(',', delimiter).replace('.', ",");
    let mut spellings = encodings(text);
    spellings.extend(
        [
            ("semicolons", text.replace(',', ";")),
            ("semicolons and decimal commas", decimal_commas(";")),
            ("tabs and decimal commas", decimal_commas("\t")),
            ("spaces", text.replace(',', "   ")),
            ("quotes", text.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\""))).collect()),
            ("a header", format!("{header}\n{text}")),
            ("a title above the header", format!("Specimen 12, second scan\n\n{header}\n{text}")),
        ]
        .map(|(name, text)| (name, text.into_bytes())),
    );
    spellings
}
