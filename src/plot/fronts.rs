//! The figure of a run: its fronts over the toughness, beside its area against the load.

use super::{Colour, Figure, Panel, Style, in_units};
use crate::case::{Mode, Setup, Units};
use crate::error::Result;
use crate::field::{Material, direction};
use crate::history::Step;
use crate::lanes::{max_norm, mean};
use crate::store::StoredRun;

/// Enough to show avalanches as gaps, and few enough to let the map show through.
pub const DEFAULT_FRONTS: usize = 70;
const MAP_PIXELS: usize = 800;
const MOST_POINTS: usize = 4096;

/// The material on the square of half-side `half`, in the user's units.
pub fn toughness_panel(title: &str, material: &Material, units: &Units, half: f64) -> Panel {
    let panel = Panel::new(title, in_units("z", units, "d"), in_units("x", units, "d"));
    if material.amplitude == 0.0 {
        return panel.square(half);
    }
    let toughness = material
        .sample(half / units.length, MAP_PIXELS)
        .mapv_into(|f| (1.0 + material.amplitude * f) * units.toughness);
    panel.map(toughness, half, in_units("G_{c}", units, "G_{c0}"))
}

/// A front as a closed curve.
pub fn outline(front: &[f64]) -> Vec<[f64; 2]> {
    let indices = (0..front.len()).step_by(front.len().div_ceil(MOST_POINTS).max(1));
    indices
        .chain((!front.is_empty()).then_some(0))
        .map(|i| direction(i, front.len()).map(|c| c * front[i]))
        .collect()
}

pub fn load_label(mode: Mode) -> &'static str {
    if mode == Mode::Shear { "load Q" } else { "load P" }
}

/// Draws at most `most_fronts` of the stored fronts, evenly spaced in the reference radius. `steps` are the run's,
/// with their areas.
pub fn run_figure(run: &mut StoredRun, steps: &[Step], setup: &Setup, most_fronts: usize) -> Result<Figure> {
    let (case, units) = (&run.header.case, &setup.units);
    let title = format!(
        "{}, σ = {}",
        run.header.field_name,
        crate::store::Cell::from(case.sigma.unwrap_or(setup.material.amplitude.abs()))
    );
    let loading = format!("{}, ν = {}, N = {}", case.mode.name(), case.nu, run.points);
    let last = steps.last().map_or(&[][..], |step| &step.front);
    let half = 1.06 * max_norm(last).max(setup.a_ini * units.length);
    let mut fronts = toughness_panel(&title, &setup.material, units, half);

    // The geometric start of the loading would otherwise take a large share of the lines.
    let progress = |index: usize| match setup.is_strength_test {
        true => index as f64 / steps.len() as f64,
        false => steps[index].reference_radius / mean(last).max(steps[steps.len() - 1].reference_radius),
    };
    let (mut drawn, width) = (-1.0, if most_fronts > 150 { 0.15 } else { 0.3 });
    run.for_each_front(|index, front| {
        let slot = (progress(index) * most_fronts as f64).floor();
        if slot > drawn {
            drawn = slot;
            fronts.draw(Style::Line(width), Colour::INK, "", outline(front));
        }
        Ok(())
    })?;
    fronts.draw(Style::Line(0.8), Colour::INK, "", outline(last));

    let mut area = Panel::new(loading, load_label(setup.case.mode), in_units("area S", units, "d²"));
    area.draw(
        Style::Dashed,
        Colour::INK,
        "uniform material",
        steps.iter().map(|s| [s.force, s.area - s.delta_area]),
    );
    area.draw(Style::Line(1.1), Colour::RED, "this material", steps.iter().map(|s| [s.force, s.area]));
    Ok(Figure::new(2, [fronts, area]))
}
