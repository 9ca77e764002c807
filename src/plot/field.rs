//! The figure of a field: its picture, its probability distribution and its correlation.

use super::{Colour, Figure, Panel, Style, in_units};
use crate::analysis::histogram::Histogram;
use crate::case::Units;
use crate::field::{Material, Role};

const MAP_PIXELS: usize = 800;

/// The material within a `window`: a range of z and one of x, in the user's units.
pub fn material_panel(
    title: &str,
    material: &Material,
    role: Role,
    units: &Units,
    window: [[f64; 2]; 2],
) -> Panel {
    let panel = Panel::new(title, in_units("z", units, "d"), in_units("x", units, "d")).window(window);
    if material.amplitude == 0.0 {
        return panel;
    }
    let fluctuation = material.sample(window.map(|range| range.map(|end| end / units.length)), MAP_PIXELS);
    let label = match role {
        Role::Toughness => in_units("G_{c}", units, "G_{c0}"),
        Role::Adhesion => in_units("w", units, "w_{0}"),
    };
    panel.map(fluctuation.mapv_into(|f| (1.0 + material.amplitude * f) * units.toughness), label)
}

/// `correlations` holds the lag, and the correlation along z and along x.
pub fn field_figure(
    name: &str,
    material: &Material,
    units: &Units,
    half: f64,
    law: &Histogram,
    correlations: &[[f64; 3]],
) -> Figure {
    let mut density = Panel::new("law", in_units("G_{c}", units, "G_{c0}"), "probability density");
    density.draw(Style::Line(1.1), Colour::RED, "", law.outline());
    let mut correlation = Panel::new("correlation", in_units("distance", units, "d"), "correlation");
    for (axis, colour, label) in [(1, Colour::RED, "along z"), (2, Colour::BLUE, "along x")] {
        correlation.draw(Style::Line(1.1), colour, label, correlations.iter().map(|row| [row[0], row[axis]]));
    }
    Figure::new(
        3,
        [material_panel(name, material, Role::Toughness, units, [[-half, half]; 2]), density, correlation],
    )
}
