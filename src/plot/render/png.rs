//! Writing PNG.

use std::io;

use png::{BitDepth, ColorType, Compression, Encoder, FilterType};

/// A picture from the red, green and blue of each pixel, row by row from the top.
pub fn encode_png(pixels: &[u8], width: u32, height: u32, software: Option<&str>) -> io::Result<Vec<u8>> {
    let mut file = Vec::new();
    let mut encoder = Encoder::new(&mut file, width, height);
    encoder.set_color(ColorType::Rgb);
    encoder.set_depth(BitDepth::Eight);
    encoder.set_compression(Compression::Default);
    encoder.set_filter(FilterType::Up);
    software.iter().try_for_each(|name| encoder.add_text_chunk("Software".into(), (*name).into()))?;
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    writer.finish()?;
    Ok(file)
}
