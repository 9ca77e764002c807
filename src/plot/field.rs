//! The figure of a field: its picture, its law and its correlation.

use super::fronts::toughness_panel;
use super::{Colour, Figure, Panel, Style, in_units};
use crate::analysis::histogram::Histogram;
use crate::case::Units;
use crate::field::Material;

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
    Figure::new(3, [toughness_panel(name, material, units, half), density, correlation])
}
