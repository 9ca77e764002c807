//! Saving a figure as PNG, SVG or PDF.

mod pdf;
mod png;

use std::io::{self, Write};
use std::path::Path;

use resvg::{tiny_skia, usvg};
use serde::{Deserialize, Serialize};

pub(super) use self::png::encode_png;
use super::Figure;
use super::ownership::signature;
use crate::error::{Result, invalid};
use crate::output::write_atomically;

const DOTS_PER_INCH: f32 = 250.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum FigureFormat {
    #[default]
    Png,
    Svg,
    Pdf,
}

impl FigureFormat {
    pub const ALL: [Self; 3] = [Self::Png, Self::Svg, Self::Pdf];

    pub fn ending(self) -> &'static str {
        match self {
            Self::Png => "png",
            Self::Svg => "svg",
            Self::Pdf => "pdf",
        }
    }

    /// The format that a file's name asks for.
    pub fn of(path: &Path) -> Result<Self> {
        let ending = path.extension().unwrap_or_default();
        Self::ALL.into_iter().find(|format| ending.eq_ignore_ascii_case(format.ending())).ok_or_else(|| {
            invalid!("{} is not the name of a figure; end it in .png, .svg or .pdf", path.display())
        })
    }
}

impl Figure {
    /// The figure says in its metadata that varifront's `command` drew it.
    pub fn save(&self, path: &Path, command: &str) -> Result<()> {
        let (format, svg, signature) = (FigureFormat::of(path)?, self.to_svg(), signature(command));
        write_atomically(path, |file| match format {
            FigureFormat::Svg => {
                file.write_all(svg.replacen('>', &format!("><metadata>{signature}</metadata>"), 1).as_bytes())
            }
            FigureFormat::Png => file.write_all(&png(&svg, &signature)?),
            FigureFormat::Pdf => file.write_all(&pdf::encode_pdf(&parse(&svg)?, &signature)?),
        })
    }
}

/// The font is embedded, so a figure is the same on a cluster node that has none.
fn parse(svg: &str) -> io::Result<usvg::Tree> {
    let mut options = usvg::Options::default();
    for font in [dejavu::sans::regular(), dejavu::sans::bold()] {
        options.fontdb_mut().load_font_data(font.to_vec());
    }
    usvg::Tree::from_str(svg, &options).map_err(io::Error::other)
}

pub(super) fn rasterise(svg: &str, dots_per_inch: f32) -> io::Result<tiny_skia::Pixmap> {
    let tree = parse(svg)?;
    let zoom = dots_per_inch / 96.0;
    let [width, height] = [tree.size().width(), tree.size().height()].map(|side| (side * zoom) as u32);
    let mut pixels =
        tiny_skia::Pixmap::new(width, height).ok_or_else(|| io::Error::other("the figure is empty"))?;
    resvg::render(&tree, tiny_skia::Transform::from_scale(zoom, zoom), &mut pixels.as_mut());
    Ok(pixels)
}

fn png(svg: &str, signature: &str) -> io::Result<Vec<u8>> {
    let pixels = rasterise(svg, DOTS_PER_INCH)?;
    encode_png(&pdf::without_alpha(&pixels), pixels.width(), pixels.height(), Some(signature))
}
