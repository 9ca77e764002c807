//! A figure with lines that move over it, as a GIF. The figure is rendered once, and each frame stores only the
//! pixels that have changed.

use std::collections::HashMap;
use std::io;
use std::path::Path;

use gif::{DisposalMethod, Encoder, Frame, Repeat};
use resvg::tiny_skia::{FillRule, LineJoin, Paint, PathBuilder, Pixmap, Stroke, Transform};

use super::figure::{Colour, Figure};
use super::render::rasterise;
use crate::error::Result;
use crate::output::write_atomically;

const DOTS_PER_INCH: f32 = 108.0;
const POINTS_PER_INCH: f32 = 72.0;
/// In hundredths of a second: how long a movie lasts if it can, the bounds on one frame, and the pause at the end.
const DURATION: usize = 1000;
const SHORTEST_FRAME: usize = 4;
const LONGEST_FRAME: usize = 50;
const PAUSE: u16 = 150;
/// In typographic points.
const LINE_WIDTH: f32 = 1.3;
const TRAIL_WIDTH: f32 = 0.3;
const MARKER_RADIUS: f32 = 3.2;
/// The index of the palette that leaves a pixel as it was.
const UNCHANGED: u8 = 255;

/// What one frame adds to a figure of two panels.
pub struct Scene {
    /// A line on the first panel.
    pub line: Vec<[f64; 2]>,
    /// The colour of the thin trace that it leaves for the later frames, if it leaves one.
    pub trail: Option<Colour>,
    /// A dot on the second panel.
    pub marker: [f64; 2],
}

pub struct Movie {
    pub backdrop: Figure,
    pub scenes: Vec<Scene>,
}

impl Movie {
    /// Whether a file's name asks for a movie.
    pub fn is_wanted_in(path: &Path) -> bool {
        path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("gif"))
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        write_atomically(path, |file| self.encode(file))
    }

    fn encode(&self, file: impl io::Write) -> io::Result<()> {
        let mut backdrop = rasterise(&self.backdrop.to_svg(), DOTS_PER_INCH)?;
        let zoom = Transform::from_scale(DOTS_PER_INCH / POINTS_PER_INCH, DOTS_PER_INCH / POINTS_PER_INCH);
        let [on_first, on_second] = [0, 1].map(|panel| self.backdrop.locator(panel));
        let mut screen = Screen::new(&backdrop);
        let colours: Vec<u8> = screen.palette.iter().flat_map(|colour| colour.0).collect();
        let mut encoder = Encoder::new(file, backdrop.width() as u16, backdrop.height() as u16, &colours)
            .map_err(io::Error::other)?;
        encoder.set_repeat(Repeat::Infinite).map_err(io::Error::other)?;
        let delay = (DURATION / self.scenes.len().max(1)).clamp(SHORTEST_FRAME, LONGEST_FRAME) as u16;

        for (index, scene) in self.scenes.iter().enumerate() {
            let mut picture = backdrop.clone();
            if let Some(line) = polyline(scene.line.iter().filter_map(|&point| on_first(point))) {
                picture.stroke_path(&line, &paint(Colour::RED), &pen(LINE_WIDTH), zoom, None);
                if let Some(colour) = scene.trail {
                    backdrop.stroke_path(&line, &paint(colour), &pen(TRAIL_WIDTH), zoom, None);
                }
            }
            let marker = on_second(scene.marker);
            if let Some(dot) =
                marker.and_then(|[x, y]| PathBuilder::from_circle(x as f32, y as f32, MARKER_RADIUS))
            {
                picture.fill_path(&dot, &paint(Colour::RED), FillRule::Winding, zoom, None);
                picture.stroke_path(&dot, &paint(Colour::INK), &pen(LINE_WIDTH / 2.0), zoom, None);
            }
            let delay = if index + 1 == self.scenes.len() { PAUSE } else { delay };
            encoder.write_frame(&Frame { delay, ..screen.show(&picture) }).map_err(io::Error::other)?;
        }
        encoder.into_inner().map(drop)
    }
}

fn polyline(points: impl Iterator<Item = [f64; 2]>) -> Option<resvg::tiny_skia::Path> {
    let mut path = PathBuilder::new();
    for [x, y] in points {
        if path.is_empty() { path.move_to(x as f32, y as f32) } else { path.line_to(x as f32, y as f32) }
    }
    path.finish()
}

fn paint(Colour([red, green, blue]): Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, u8::MAX);
    paint
}

fn pen(width: f32) -> Stroke {
    Stroke { width, line_join: LineJoin::Bevel, ..Stroke::default() }
}

/// What a viewer of the movie has before them.
struct Screen {
    width: usize,
    /// Red, green, blue and opacity.
    pixels: Vec<[u8; 4]>,
    palette: Vec<Colour>,
    /// The index in the palette of each colour met so far.
    nearest: HashMap<[u8; 4], u8>,
}

impl Screen {
    /// It starts transparent, so all of the first picture is new.
    fn new(picture: &Pixmap) -> Self {
        let width = picture.width() as usize;
        let pixels = vec![[0; 4]; picture.pixels().len()];
        Self { width, pixels, palette: palette(), nearest: HashMap::new() }
    }

    /// The frame that turns the screen into `picture`: the rows that differ, with their other pixels left unchanged.
    fn show(&mut self, picture: &Pixmap) -> Frame<'static> {
        let (new, _) = picture.data().as_chunks::<4>();
        let rows = || new.chunks(self.width).zip(self.pixels.chunks(self.width));
        // A frame needs a row, even if none differs.
        let top = rows().position(|(new, old)| new != old).unwrap_or_default();
        let bottom = rows().rposition(|(new, old)| new != old).unwrap_or_default() + 1;
        let index_of = |at: usize| match std::mem::replace(&mut self.pixels[at], new[at]) == new[at] {
            true => UNCHANGED,
            false => *self.nearest.entry(new[at]).or_insert_with(|| nearest(&self.palette, new[at])),
        };
        Frame {
            buffer: (top * self.width..bottom * self.width).map(index_of).collect(),
            top: top as u16,
            width: self.width as u16,
            height: (bottom - top) as u16,
            transparent: Some(UNCHANGED),
            dispose: DisposalMethod::Keep,
            ..Frame::default()
        }
    }
}

/// The colours of a map, and those of lines as they fade into the paper or into the map. The last is not used.
fn palette() -> Vec<Colour> {
    let ramp = |count: u8| (0..count).map(move |i| f64::from(i) / f64::from(count - 1));
    let mut palette: Vec<Colour> = ramp(60).map(Colour::toughness).collect();
    palette.extend(ramp(15).map(|share| Colour::blend(&[Colour::WHITE.0, Colour::GREY.0], share)));
    for ground in [Colour::WHITE, Colour::toughness(0.3), Colour::toughness(0.6), Colour::toughness(0.9)] {
        for line in [Colour::INK, Colour::RED, Colour::BLUE] {
            palette.extend(ramp(16).skip(1).map(|share| Colour::blend(&[ground.0, line.0], share)));
        }
    }
    palette.resize(usize::from(UNCHANGED) + 1, Colour::WHITE);
    palette
}

fn nearest(palette: &[Colour], pixel: [u8; 4]) -> u8 {
    let distance = |&index: &u8| -> u32 {
        let channels = palette[usize::from(index)].0.into_iter().zip(pixel);
        channels.map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum()
    };
    (0..UNCHANGED).min_by_key(distance).unwrap_or_default()
}
