//! The straight front's curve, and the panels of its analysis.

use super::avalanches::{Avalanches, SizeLaw};
use super::scaling::Exponent;
use super::steady::{Sample, Sweep, effective_toughness};
use super::waiting::WaitingMap;
use crate::case::{Case, Units};
use crate::geometry::interface::Setup;
use crate::history::Step;
use crate::lanes::{mean, range_of};
use crate::output::Cell;
use crate::plot::{Colour, Panel, Style, in_units};

/// The structure factor is drawn as means over this many bins in a decade, and down to this share of its greatest.
const BINS: f64 = 10.0;
const FAINTEST: f64 = 1e-6;
/// The pieces of a fitted curve.
const PIECES: u32 = 24;
/// The colours of the waiting map span this many decades on either side of 1.
const WAITING_DECADES: f64 = 1.5;

pub fn label(case: &Case) -> String {
    let angle = case.shear_angle.map_or_else(String::new, |angle| format!(", at {angle}°"));
    format!("{}{angle}, ℓ = {}", case.mode_label(), Cell::from(case.structural_length.unwrap_or_default()))
}

pub fn toughness_against_drive(setup: &Setup, steps: &[Step]) -> Panel {
    let [drive, toughness] = setup.problem.tracked(setup);
    let mut panel = Panel::new("", drive.label, toughness.label);
    let uniform = range_of(steps.iter().map(|step| &step.control));
    let uniform = uniform.map(|drive| [drive, setup.specimen.units.toughness]);
    panel.draw(Style::Dashed, Colour::INK, "uniform material", uniform);
    let point = |step: &Step| [step.control, effective_toughness(step)];
    let falls = |pair: &[Step]| pair[1].control < pair[0].control;
    for (falling, colour, label) in
        [(false, Colour::RED, "this material"), (true, Colour::BLUE, "as the drive falls")]
    {
        if steps.windows(2).any(|pair| falls(pair) == falling) {
            // A line breaks at NaN.
            let ends = |pair: &[Step]| {
                if falls(pair) == falling { [&pair[0], &pair[1]].map(point) } else { [[f64::NAN; 2]; 2] }
            };
            panel.draw(Style::Line(1.1), colour, label, steps.windows(2).flat_map(ends));
        }
    }
    panel
}

/// That curve, with its mean past each transient.
pub fn steady_toughness(setup: &Setup, steps: &[Step], samples: &[Sample], sweeps: &[Sweep]) -> Panel {
    let mut panel = toughness_against_drive(setup, steps).titled("the mean past the transient");
    for (sweep, colour) in sweeps.iter().zip([Colour::INK, Colour::GREY]) {
        let &[first, .., last] = sweep.steady() else { continue };
        let toughness = sweep.toughness(samples);
        let ends = [first, last].map(|index| [samples[index].drive, toughness.value, toughness.error]);
        panel.band(colour, &ends);
        panel.draw(
            Style::Line(1.1),
            colour,
            format!("{}: {toughness}", sweep.name()),
            ends.map(|[x, y, _]| [x, y]),
        );
    }
    panel
}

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

/// The axes for the laws of the areas and of the extents. `name` is `avalanches` or `clusters`.
pub fn size_axes(name: &str, units: &Units) -> [Panel; 2] {
    [("areas", in_units("area swept", units, "d²")), ("extents", in_units("extent", units, "d"))].map(
        |(sizes, axis)| {
            Panel::new(format!("{sizes} of the {name}"), axis, "probability density").logarithmic(true, true)
        },
    )
}

/// Draws a law with its counting errors, and returns its points.
pub fn draw_law(panel: &mut Panel, colour: Colour, label: String, law: &SizeLaw) -> Vec<[f64; 2]> {
    let points = law.histogram.points();
    let dots: Vec<[f64; 2]> = points.iter().map(|&[size, density, _]| [size, density]).collect();
    panel.error_bars(colour, points);
    panel.draw(Style::Dots(1.8), colour, label, dots.clone());
    dots
}

pub fn size_panels(
    name: &str,
    units: &Units,
    avalanches: &Avalanches,
    exponents: &[Exponent; 2],
) -> [Panel; 2] {
    let mut panels = size_axes(name, units);
    for (i, (law, symbol)) in [(&avalanches.areas, "τ"), (&avalanches.extents, "κ")].into_iter().enumerate()
    {
        let points = draw_law(&mut panels[i], Colour::RED, String::new(), law);
        draw_fit(&mut panels[i], Colour::INK, symbol, &exponents[i], &points, |size, tau| size.powf(-tau));
    }
    panels
}

pub fn waiting_panel(title: &str, units: &Units, map: &WaitingMap) -> Panel {
    // Rounded, or the colours of a uniform material would show nothing but noise.
    let shade = |wait: f64| (100.0 * wait.log10().clamp(-WAITING_DECADES, WAITING_DECADES)).round() / 100.0;
    let shades = map.waits.mapv(|wait| if wait > 0.0 { shade(wait) } else { f64::NAN });
    Panel::new(title, in_units("z", units, "d"), in_units("x", units, "d"))
        .window(map.window)
        .map(shades, "log_{10} of the drive for each unit of advance")
}
