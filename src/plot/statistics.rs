//! Panels for the statistics of a front: its roughness, the sizes of its avalanches, and where it waited.

use super::campaign::{shown_sigmas, with_bars};
use super::{Colour, Panel, Style, in_units};
use crate::analysis::avalanches::Avalanches;
use crate::analysis::histogram::Histogram;
use crate::analysis::scaling::Exponent;
use crate::analysis::waiting::WaitingMap;
use crate::case::Units;
use crate::lanes::{mean, range_of};

/// The structure factor is drawn as means over this many bins in a decade, and down to this share of its greatest.
const BINS: f64 = 10.0;
const FAINTEST: f64 = 1e-6;
/// The pieces of a fitted curve.
const PIECES: u32 = 24;
/// The colours of the waiting map span this many decades on either side of 1.
const WAITING_DECADES: f64 = 1.5;

/// Draws the `shape` that an exponent gives through the `points`, over the range of its fit and no farther.
pub fn draw_fit(
    panel: &mut Panel,
    colour: Colour,
    symbol: &str,
    exponent: &Exponent,
    points: &[[f64; 2]],
    shape: impl Fn(f64, f64) -> f64,
) {
    let (Ok(law), Some([low, high])) = (&exponent.fit, exponent.range()) else { return };
    let shape = |x: f64| shape(x, law.exponent.value);
    let within = points.iter().filter(|[x, _]| (low..=high).contains(x));
    let level = mean(&within.map(|&[x, y]| (y / shape(x)).ln()).collect::<Vec<_>>()).exp();
    let curve = (0..=PIECES).map(|i| low * (high / low).powf(f64::from(i) / f64::from(PIECES)));
    let label = format!("{symbol} = {}", law.exponent);
    panel.draw(Style::Line(1.3), colour, label, curve.map(|x| [x, level * shape(x)]));
}

/// All is in the user's units.
pub fn roughness_panels(
    units: &Units,
    modes: &[[f64; 2]],
    heights: &[[f64; 2]],
    exponents: &[Exponent; 2],
    correlation_length: f64,
) -> [Panel; 2] {
    let bin = |[q, _]: &[f64; 2]| (BINS * q.log10()).floor();
    let average = |modes: &[[f64; 2]]| {
        [0, 1].map(|axis| modes.iter().map(|mode| mode[axis]).sum::<f64>() / modes.len() as f64)
    };
    let mut binned: Vec<[f64; 2]> = modes.chunk_by(|a, b| bin(a) == bin(b)).map(average).collect();
    let [_, greatest] = range_of(binned.iter().map(|[_, density]| density));
    binned.retain(|[_, density]| *density > FAINTEST * greatest);

    let wavenumber = in_units("wavenumber q", units, "d⁻¹");
    let mut spectrum =
        Panel::new("structure factor", wavenumber, in_units("S(q)", units, "d³")).logarithmic(true, true);
    spectrum.draw(Style::Dots(1.8), Colour::RED, "", binned.clone());
    let shape = |q: f64, zeta: f64| (q + 1.0 / correlation_length).powf(-1.0 - 2.0 * zeta);
    draw_fit(&mut spectrum, Colour::INK, "ζ", &exponents[0], &binned, shape);

    let distance = in_units("distance δ", units, "d");
    let mut correlation =
        Panel::new("height correlation", distance, in_units("C(δ)", units, "d²")).logarithmic(true, true);
    correlation.draw(Style::Dots(1.8), Colour::RED, "", heights.iter().copied());
    draw_fit(&mut correlation, Colour::INK, "apparent ζ", &exponents[1], heights, |z, zeta| {
        z.powf(2.0 * zeta)
    });
    [spectrum, correlation]
}

/// The probability distributions of a `size`, each with its colour and its label, as dots with their counting errors.
pub fn distributions<'a>(
    title: impl Into<String>,
    size: impl Into<String>,
    histograms: impl IntoIterator<Item = (Colour, String, &'a Histogram)>,
) -> Panel {
    let mut panel = Panel::new(title, size, "probability density").logarithmic(true, true);
    for (colour, label, histogram) in histograms {
        with_bars(&mut panel, Style::Dots(1.8), colour, label, histogram.points());
    }
    panel
}

/// The same for a few of a campaign's values of σ. It is `None` if none has any avalanche.
pub fn distributions_by_sigma<'a>(
    title: &str,
    size: String,
    histograms: impl IntoIterator<Item = (f64, &'a Histogram)>,
) -> Option<Panel> {
    let (sigmas, histograms): (Vec<f64>, Vec<&Histogram>) = histograms.into_iter().unzip();
    let shown = shown_sigmas(&sigmas).into_iter().filter(|&(index, _)| !histograms[index].is_empty());
    let series = shown.map(|(index, colour)| (colour, format!("σ = {}", sigmas[index]), histograms[index]));
    histograms.iter().any(|histogram| !histogram.is_empty()).then(|| distributions(title, size, series))
}

/// The areas and the extents, with their fitted power laws. `name` is `avalanches` or `clusters`.
pub fn size_panels(
    name: &str,
    units: &Units,
    avalanches: &Avalanches,
    exponents: &[Exponent; 2],
) -> [Panel; 2] {
    let sizes = [
        ("areas", in_units("area swept", units, "d²"), &avalanches.areas, "τ", &exponents[0]),
        ("extents", in_units("extent", units, "d"), &avalanches.extents, "κ", &exponents[1]),
    ];
    sizes.map(|(sizes, axis, distribution, symbol, exponent)| {
        let histogram = &distribution.histogram;
        let mut panel =
            distributions(format!("{sizes} of the {name}"), axis, [(Colour::RED, String::new(), histogram)]);
        let points: Vec<[f64; 2]> =
            histogram.points().into_iter().map(|[size, density, _]| [size, density]).collect();
        draw_fit(&mut panel, Colour::INK, symbol, exponent, &points, |size, tau| size.powf(-tau));
        panel
    })
}

pub fn waiting_panel(title: &str, units: &Units, map: &WaitingMap) -> Panel {
    // Rounded, or the colours of a uniform material would show nothing but noise.
    let shade = |wait: f64| (100.0 * wait.log10().clamp(-WAITING_DECADES, WAITING_DECADES)).round() / 100.0;
    let shades = map.waits.mapv(|wait| if wait > 0.0 { shade(wait) } else { f64::NAN });
    Panel::new(title, in_units("z", units, "d"), in_units("x", units, "d"))
        .window(map.window)
        .map(shades, "log_{10} of the drive for each unit of advance")
}
