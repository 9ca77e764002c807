//! What a figure holds: a grid of panels, each with axes and layers.

use std::fmt;

use ndarray::Array2;

use super::axis::Axis;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Colour(pub [u8; 3]);

impl Colour {
    pub const INK: Self = Self([0x1b, 0x1f, 0x2a]);
    pub const WHITE: Self = Self([0xff; 3]);
    pub const GREY: Self = Self([0x9a, 0x9f, 0xa8]);
    pub const RED: Self = Self([0xc4, 0x2b, 0x2b]);
    pub const BLUE: Self = Self([0x1f, 0x5f, 0xa8]);

    /// The colour of series `index` of `count`, from blue to red.
    pub fn series(index: usize, count: usize) -> Self {
        let stops =
            [[0x27, 0x3c, 0x94], [0x1d, 0x8f, 0xb5], [0x3f, 0xa3, 0x5b], [0xe0, 0x9b, 0x1a], Self::RED.0];
        Self::blend(&stops, index as f64 / (count.max(2) - 1) as f64)
    }

    /// From weak at 0 to tough at 1. It darkens steadily, and stays light enough for black lines.
    pub fn toughness(fraction: f64) -> Self {
        Self::blend(
            &[[0xff, 0xfd, 0xf4], [0xfc, 0xec, 0xc4], [0xf5, 0xc8, 0x8c], [0xdf, 0x94, 0x62]],
            fraction,
        )
    }

    pub(super) fn blend(stops: &[[u8; 3]], fraction: f64) -> Self {
        let position = fraction.clamp(0.0, 1.0) * (stops.len() - 1) as f64;
        let cell = (position as usize).min(stops.len() - 2);
        let t = position - cell as f64;
        Self([0, 1, 2].map(|c| {
            (f64::from(stops[cell][c]) * (1.0 - t) + f64::from(stops[cell + 1][c]) * t).round() as u8
        }))
    }
}

impl fmt::Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "#{:02x}{:02x}{:02x}", self.0[0], self.0[1], self.0[2])
    }
}

/// How points are drawn. Sizes are in typographic points.
#[derive(Clone, Copy, Debug)]
pub enum Style {
    /// A line of this width.
    Line(f64),
    Dashed,
    /// Discs of this radius.
    Dots(f64),
    Circles,
    /// The inside of the polygon, in a light tint.
    Shade,
}

pub(crate) struct Layer {
    pub points: Vec<[f64; 2]>,
    pub style: Style,
    pub colour: Colour,
    pub label: String,
}

/// Values all over a panel's window, indexed `[horizontal, vertical]`, with a colour bar.
pub(crate) struct Map {
    pub values: Array2<f64>,
    pub range: [f64; 2],
    pub label: String,
}

/// Titles and legends are plain text. In an axis label, `_{…}` is a subscript.
pub struct Panel {
    pub(crate) title: String,
    pub(crate) axes: [Axis; 2],
    pub(crate) layers: Vec<Layer>,
    pub(crate) map: Option<Map>,
}

impl Panel {
    pub fn new(title: impl Into<String>, x: impl Into<String>, y: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            axes: [Axis::new(x.into()), Axis::new(y.into())],
            layers: Vec::new(),
            map: None,
        }
    }

    /// Makes either axis logarithmic. Points that are not positive there are left out.
    pub fn logarithmic(mut self, x: bool, y: bool) -> Self {
        (self.axes[0].logarithmic, self.axes[1].logarithmic) = (x, y);
        self
    }

    pub fn titled(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Shows these ranges of the two axes, whatever the layers cover.
    pub fn window(mut self, ranges: [[f64; 2]; 2]) -> Self {
        self.axes.iter_mut().zip(ranges).for_each(|(axis, range)| axis.fixed = Some(range));
        self
    }

    /// Fills the window with `values`, behind the layers. NaN is left white.
    pub fn map(mut self, values: Array2<f64>, label: impl Into<String>) -> Self {
        let range = crate::lanes::range_of(&values);
        if range[1] > range[0] {
            self.map = Some(Map { values, range, label: label.into() });
        }
        self
    }

    /// Adds a layer, which the legend lists unless its label is empty.
    pub fn draw(
        &mut self,
        style: Style,
        colour: Colour,
        label: impl Into<String>,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) {
        self.layers.push(Layer { points: points.into_iter().collect(), style, colour, label: label.into() });
    }

    /// Draws dots joined by a line.
    pub fn joined(
        &mut self,
        colour: Colour,
        label: impl Into<String>,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) {
        let points: Vec<[f64; 2]> = points.into_iter().collect();
        self.draw(Style::Line(0.8), colour, "", points.clone());
        self.draw(Style::Dots(2.0), colour, label, points);
    }

    /// Shades `[x, y, error]` as y ± error.
    pub fn band(&mut self, colour: Colour, points: &[[f64; 3]]) {
        let known = || points.iter().filter(|point| point.iter().all(|value| value.is_finite()));
        let outline = known()
            .map(|[x, y, error]| [*x, y + error])
            .chain(known().rev().map(|[x, y, error]| [*x, y - error]));
        self.draw(Style::Shade, colour, "", outline);
    }

    /// Draws `[x, y, error]` as vertical bars.
    pub fn error_bars(&mut self, colour: Colour, points: impl IntoIterator<Item = [f64; 3]>) {
        // On a logarithmic axis a bar that reaches zero is cut short.
        let floor = |y: f64| if self.axes[1].logarithmic { y / 3.0 } else { f64::NEG_INFINITY };
        let bars = points
            .into_iter()
            .flat_map(|[x, y, error]| [[x, (y - error).max(floor(y))], [x, y + error], [f64::NAN; 2]]);
        let bars: Vec<_> = bars.collect();
        self.draw(Style::Line(0.6), colour, "", bars);
    }
}

pub struct Figure {
    pub(crate) columns: usize,
    pub(crate) panels: Vec<Panel>,
    /// The side of a panel, in typographic points.
    pub(crate) side: f64,
}

impl Figure {
    /// The panels in rows of `columns`.
    pub fn new(columns: usize, panels: impl IntoIterator<Item = Panel>) -> Self {
        Self { columns, panels: panels.into_iter().collect(), side: if columns <= 2 { 250.0 } else { 190.0 } }
    }
}
