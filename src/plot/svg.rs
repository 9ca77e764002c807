//! Laying a figure out as SVG. Lengths are in typographic points.

use std::fmt::Write;

use base64::Engine;

use super::axis::{Axis, Scale, power_of_ten};
use super::figure::{Colour, Figure, Layer, Map, Panel, Style};
use super::render::encode_png;

const FONT: f64 = 9.0;
/// The room around a panel: left, right, top, bottom.
const MARGINS: [f64; 4] = [54.0, 14.0, 22.0, 38.0];
const COLOUR_BAR: f64 = 54.0;

/// Makes any text safe inside SVG or HTML.
pub fn escape(text: &str) -> String {
    let printable = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    printable.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Appends formatted text to a `String`, which cannot fail.
macro_rules! put {
    ($out:expr, $($format:tt)+) => { _ = write!($out, $($format)+) };
}

impl Figure {
    /// The top left corner of a cell of the grid, margins included.
    fn cell_corner(&self, column: usize, row: usize) -> [f64; 2] {
        let [left, right, top, bottom] = MARGINS;
        let has_map = |column| self.panels.iter().skip(column).step_by(self.columns).any(|p| p.map.is_some());
        let width = |column| left + self.side + right + if has_map(column) { COLOUR_BAR } else { 0.0 };
        [(0..column).map(width).sum(), row as f64 * (top + self.side + bottom)]
    }

    /// The top left corner of a panel's frame.
    fn panel_corner(&self, index: usize) -> [f64; 2] {
        let [left, _, top, _] = MARGINS;
        let [x, y] = self.cell_corner(index % self.columns, index / self.columns);
        [x + left, y + top]
    }

    /// Where in the figure the points of a panel lie.
    pub(super) fn locator(&self, index: usize) -> impl Fn([f64; 2]) -> Option<[f64; 2]> {
        let [left, top] = self.panel_corner(index);
        let scales = scales_of(&self.panels[index]);
        move |point| locate(&scales, self.side, point).map(|[x, y]| [left + x, top + y])
    }

    pub fn to_svg(&self) -> String {
        let count = self.panels.len().max(1);
        let size = self.cell_corner(self.columns.min(count), count.div_ceil(self.columns));
        let mut out = String::new();
        put!(
            out,
            r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{0}pt" height="{1}pt" viewBox="0 0 {0} {1}" font-family="DejaVu Sans, sans-serif" font-size="{FONT}" fill="{2}"><rect width="100%" height="100%" fill="white"/>"#,
            size[0],
            size[1],
            Colour::INK
        );
        for (index, panel) in self.panels.iter().enumerate() {
            let corner = self.panel_corner(index);
            put!(out, "\n<g transform=\"translate({} {})\">", corner[0], corner[1]);
            let letter = (self.panels.len() > 1).then(|| char::from(b'a' + (index % 26) as u8));
            Canvas::new(&mut out, panel, self.side).draw(letter);
            out.push_str("</g>");
        }
        out + "</svg>\n"
    }
}

/// A panel's axes, fitted to its layers.
fn scales_of(panel: &Panel) -> [Scale; 2] {
    let can_show = |point: &&[f64; 2]| {
        (0..2).all(|i| point[i].is_finite() && (point[i] > 0.0 || !panel.axes[i].logarithmic))
    };
    let points = || panel.layers.iter().flat_map(|layer| &layer.points).filter(can_show);
    [0, 1].map(|i| panel.axes[i].fit(points().map(|point| point[i])))
}

/// The place of a point, from its panel's top left corner, unless it cannot be shown.
fn locate(scales: &[Scale; 2], side: f64, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
    let place = [scales[0].place(x) * side, (1.0 - scales[1].place(y)) * side];
    place.iter().all(|c| c.abs() < 1e5).then_some(place)
}

/// One panel being drawn, with the origin at its top left corner.
struct Canvas<'a> {
    out: &'a mut String,
    panel: &'a Panel,
    side: f64,
    scales: [Scale; 2],
}

impl<'a> Canvas<'a> {
    fn new(out: &'a mut String, panel: &'a Panel, side: f64) -> Self {
        Self { out, panel, side, scales: scales_of(panel) }
    }

    fn locate(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        locate(&self.scales, self.side, point)
    }

    fn draw(&mut self, letter: Option<char>) {
        let (panel, side) = (self.panel, self.side);
        if let Some(map) = &panel.map {
            self.map(map);
        }
        for layer in &panel.layers {
            let places: Vec<_> = layer.points.iter().map(|&point| self.locate(point)).collect();
            marks(self.out, layer, &places);
        }
        if panel.map.is_none()
            && panel.layers.iter().flat_map(|layer| &layer.points).all(|&point| self.locate(point).is_none())
        {
            text(self.out, [side / 2.0; 2], r#"text-anchor="middle""#, "nothing to show");
        }
        frame(self.out, [0.0, 0.0, side, side]);
        let (ticks, power) = self.scales[0].ticks();
        for (place, label) in ticks {
            tick(self.out, [place * side, side], [0.0, 1.0], &label);
        }
        text(
            self.out,
            [side / 2.0, side + 29.0],
            r#"text-anchor="middle""#,
            &axis_label(&panel.axes[0].label, power),
        );
        vertical_axis(self.out, &self.scales[1], side, 0.0, -1.0, &panel.axes[1].label);
        self.legend();

        let room = (side + 20.0) / (0.56 * FONT);
        let mut title: String = panel.title.chars().take(room as usize).collect();
        if title.len() < panel.title.len() {
            title.push('…');
        }
        let letter = letter.map_or_else(String::new, |letter| {
            format!(r#"<tspan font-weight="bold">{letter}</tspan>&#160;&#160;"#)
        });
        text(self.out, [0.0, -7.0], "", &(letter + &escape(&title)));
    }

    fn map(&mut self, map: &Map) {
        let (side, [low, high], (columns, rows)) = (self.side, map.range, map.values.dim());
        let colour = |value: f64| {
            if value.is_nan() { [255; 3] } else { Colour::toughness((value - low) / (high - low)).0 }
        };
        // The grid excludes its far end, so the pixels' middles lie half a pixel towards the lower left.
        let shift = side / (2 * columns) as f64;
        image(self.out, [-shift, shift, side, side], [columns, rows], |i, j| {
            colour(map.values[[i, rows - 1 - j]])
        });
        let bar = [side + 8.0, 0.0, 9.0, side];
        image(self.out, bar, [1, 256], |_, j| Colour::toughness(1.0 - j as f64 / 255.0).0);
        frame(self.out, bar);
        let scale = Axis { fixed: Some(map.range), ..Axis::new(String::new()) }.fit(std::iter::empty());
        vertical_axis(self.out, &scale, side, bar[0] + bar[2], 1.0, &map.label);
    }

    /// Puts the legend in the corner where it hides the fewest points.
    fn legend(&mut self) {
        let entries: Vec<&Layer> = self.panel.layers.iter().filter(|layer| !layer.label.is_empty()).collect();
        let Some(longest) = entries.iter().map(|layer| layer.label.chars().count()).max() else { return };
        let size = [28.0 + 4.5 * longest as f64, 5.0 + 10.5 * entries.len() as f64];
        let [far_x, far_y] = size.map(|length| self.side - length - 4.0);
        let places: Vec<[f64; 2]> = self
            .panel
            .layers
            .iter()
            .flat_map(|layer| &layer.points)
            .filter_map(|&p| self.locate(p))
            .collect();
        let hidden = |corner: &[f64; 2]| {
            places
                .iter()
                .filter(|p| (0..2).all(|i| (-4.0..size[i] + 4.0).contains(&(p[i] - corner[i]))))
                .count()
        };
        let [x, y] = [[4.0, 4.0], [far_x, 4.0], [4.0, far_y], [far_x, far_y]]
            .into_iter()
            .min_by_key(hidden)
            .unwrap_or_default();
        put!(
            self.out,
            r#"<rect x="{x:.1}" y="{y:.1}" width="{}" height="{}" fill="white" fill-opacity="0.8"/>"#,
            size[0],
            size[1]
        );
        for (row, layer) in entries.into_iter().enumerate() {
            let middle = y + 8.0 + 10.5 * row as f64;
            let sample: &[f64] =
                if matches!(layer.style, Style::Dots(_) | Style::Circles) { &[12.0] } else { &[4.0, 20.0] };
            marks(
                self.out,
                layer,
                &sample.iter().map(|offset| Some([x + offset, middle])).collect::<Vec<_>>(),
            );
            text(self.out, [x + 24.0, middle + 2.8], r#"font-size="8""#, &escape(&layer.label));
        }
    }
}

/// Draws a layer at these places. A line breaks where one is missing.
fn marks(out: &mut String, layer: &Layer, places: &[Option<[f64; 2]>]) {
    let colour = layer.colour;
    let (paint, radius) = match layer.style {
        Style::Line(width) => {
            (format!(r#"fill="none" stroke="{colour}" stroke-width="{width}" stroke-linejoin="round""#), None)
        }
        Style::Dashed => {
            (format!(r#"fill="none" stroke="{colour}" stroke-width="1" stroke-dasharray="4 2.5""#), None)
        }
        Style::Shade => (format!(r#"fill="{colour}" fill-opacity="0.2""#), None),
        Style::Dots(radius) => (format!(r#"fill="{colour}""#), Some(radius)),
        Style::Circles => (format!(r#"fill="white" stroke="{colour}" stroke-width="0.9""#), Some(2.2)),
    };
    put!(out, "\n<path {paint} d=\"");
    let mut last: Option<[f64; 2]> = None;
    for (index, place) in places.iter().enumerate() {
        match (*place, radius) {
            (Some([x, y]), Some(r)) => {
                put!(out, "M{:.2} {y:.2}a{r} {r} 0 1 0 {1} 0a{r} {r} 0 1 0 -{1} 0z", x - r, 2.0 * r)
            }
            // Closer points than this could not be told apart in print.
            (Some([x, y]), None)
                if index + 1 < places.len()
                    && last.is_some_and(|[u, v]| (x - u).abs() + (y - v).abs() < 0.3) =>
            {
                continue;
            }
            (Some([x, y]), None) => put!(out, "{}{x:.2} {y:.2}", if last.is_some() { 'L' } else { 'M' }),
            (None, _) => {}
        }
        last = *place;
    }
    out.push_str("\"/>");
}

fn text(out: &mut String, [x, y]: [f64; 2], attributes: &str, markup: &str) {
    put!(out, r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{markup}</text>"#);
}

fn frame(out: &mut String, [x, y, width, height]: [f64; 4]) {
    put!(
        out,
        r#"<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="none" stroke="{}" stroke-width="0.7"/>"#,
        Colour::INK
    );
}

/// A tick that points `outward` from `[x, y]`, with its label beyond.
fn tick(out: &mut String, [x, y]: [f64; 2], outward: [f64; 2], label: &str) {
    let [dx, dy] = outward.map(|c| c * if label.is_empty() { 1.8 } else { 3.5 });
    put!(out, r#"<path d="M{x:.2} {y:.2}l{dx} {dy}" stroke="{}" stroke-width="0.6"/>"#, Colour::INK);
    let anchor = ["end", "middle", "start"][(outward[0] + 1.0) as usize];
    if !label.is_empty() {
        let attributes = format!(r#"font-size="8" text-anchor="{anchor}""#);
        text(out, [x + 5.5 * outward[0], y + 2.9 + 10.5 * outward[1]], &attributes, label);
    }
}

fn vertical_axis(out: &mut String, scale: &Scale, side: f64, x: f64, outward: f64, label: &str) {
    let (ticks, power) = scale.ticks();
    let widest = ticks.iter().map(|(_, text)| text.chars().count()).max().unwrap_or(0).min(6);
    for (place, text) in ticks {
        tick(out, [x, (1.0 - place) * side], [outward, 0.0], &text);
    }
    let across = x + outward * (15.0 + 5.0 * widest as f64) + 3.0;
    text(
        out,
        [-side / 2.0, across],
        r#"text-anchor="middle" transform="rotate(-90)""#,
        &axis_label(label, power),
    );
}

fn axis_label(label: &str, power: i32) -> String {
    let markup = escape(label)
        .replace("_{", r#"<tspan font-size="6.5" baseline-shift="sub">"#)
        .replace('}', "</tspan>");
    if power == 0 { markup } else { format!("{markup}  (×{})", power_of_ten(power)) }
}

/// Embeds a picture whose pixel in column i and row j has the colour `pixel(i, j)`.
fn image(
    out: &mut String,
    [x, y, width, height]: [f64; 4],
    [columns, rows]: [usize; 2],
    pixel: impl Fn(usize, usize) -> [u8; 3],
) {
    let bytes: Vec<u8> =
        (0..columns * rows).flat_map(|index| pixel(index % columns, index / columns)).collect();
    let png = encode_png(&bytes, columns as u32, rows as u32, None)
        .expect("a picture of the stated size encodes in memory");
    put!(
        out,
        r#"<image x="{x}" y="{y}" width="{width}" height="{height}" preserveAspectRatio="none" xlink:href="data:image/png;base64,{}"/>"#,
        base64::engine::general_purpose::STANDARD.encode(png)
    );
}
