//! What the figures of campaigns share: a curve for each σ, and points with their errors.

use super::{Colour, Panel, Style};
use crate::analysis::ensemble::Ensemble;

/// The curves of σ that one panel can hold.
const MOST_CURVES: usize = 6;

/// The indices of the `sigmas` that get a curve, from the least to the greatest, each with its colour.
pub fn shown_sigmas(sigmas: &[f64]) -> Vec<(usize, Colour)> {
    let mut order: Vec<usize> = (0..sigmas.len()).collect();
    order.sort_by(|&i, &j| sigmas[i].total_cmp(&sigmas[j]));
    let shown = order.into_iter().rev().step_by(sigmas.len().div_ceil(MOST_CURVES).max(1)).rev();
    let count = shown.len();
    shown.enumerate().map(|(rank, index)| (index, Colour::series(rank, count))).collect()
}

/// Draws `[x, y, error]` as a line in a band.
pub fn with_band(panel: &mut Panel, colour: Colour, label: String, points: &[[f64; 3]]) {
    panel.band(colour, points);
    panel.draw(Style::Line(1.1), colour, label, points.iter().map(|&[x, y, _]| [x, y]));
}

/// Draws `[x, y, error]` as marks with bars.
pub fn with_bars(panel: &mut Panel, style: Style, colour: Colour, label: String, points: Vec<[f64; 3]>) {
    panel.error_bars(colour, points.clone());
    panel.draw(style, colour, label, points.into_iter().map(|[x, y, _]| [x, y]));
}

/// Draws the mean of each ensemble's only value against its σ.
pub fn against_sigma<'a>(
    panel: &mut Panel,
    colour: Colour,
    label: &str,
    ensembles: impl IntoIterator<Item = &'a Ensemble>,
) {
    let point = |ensemble: &Ensemble| [ensemble.sigma, ensemble.mean(0).value, ensemble.mean(0).error];
    with_bars(panel, Style::Dots(2.2), colour, label.into(), ensembles.into_iter().map(point).collect());
}
