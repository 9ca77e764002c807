//! The figure of a run: its fronts over the field, beside its geometry's curve.

use crate::error::Result;
use crate::field::{Layout, Paths};
use crate::geometry::{Fronts, Setup};
use crate::history::Step;
use crate::lanes::range_of;
use crate::plot::field::material_panel;
use crate::plot::{Colour, Figure, Style};
use crate::store::{Cell, StoredRun};

/// Enough to show avalanches as gaps, and few enough to let the map show through.
pub const DEFAULT_FRONTS: usize = 70;
const MOST_POINTS: usize = 4096;
/// The room around the fronts, as a fraction of what they cover.
const MARGIN: f64 = 0.06;

/// A front that is to be drawn.
struct Line {
    points: Vec<[f64; 2]>,
    is_receding: bool,
}

/// A front, in the user's units, as a curve in the plane.
fn outline(front: &[f64], paths: &Paths, length: f64) -> Vec<[f64; 2]> {
    let indices = (0..front.len()).step_by(front.len().div_ceil(MOST_POINTS).max(1));
    // One point past the last is the first again, or its periodic image.
    let closed = indices.chain((!front.is_empty()).then_some(front.len()));
    closed.map(|i| paths.point(i, front[i % front.len()] / length).map(|c| c * length)).collect()
}

/// The ranges of z and of x that show the positions from `least` to `greatest`, in the user's units.
fn window([least, greatest]: [f64; 2], paths: &Paths, length: f64) -> [[f64; 2]; 2] {
    match paths.layout {
        Layout::Rays => [[-1.0, 1.0].map(|side| side * (1.0 + MARGIN) * greatest); 2],
        Layout::Parallel { width, .. } => {
            let margin = MARGIN / 2.0 * (greatest - least).max(length);
            [[-0.5, 0.5].map(|side| side * width * length), [least - margin, greatest + margin]]
        }
    }
}

/// Draws at most `most_fronts` of the stored fronts, evenly spaced along the loading, and the last one. `steps` are
/// the run's, completed.
pub fn run_figure(run: &mut StoredRun, steps: &[Step], setup: &Setup, most_fronts: usize) -> Result<Figure> {
    let specimen = &setup.specimen;
    let paths = &specimen.paths;
    let length = specimen.units.length;
    let last = steps.last().map_or(&[][..], |step| &step.front);
    let mut covered = range_of(last.iter().chain(&[specimen.initial_position * length]));
    let mut lines = Vec::new();
    let mut drawn = -1.0;
    run.for_each_front(&mut |index, front| {
        covered = range_of(front.iter().chain(&covered));
        let slot = (setup.problem.progress(steps, index) * most_fronts as f64).floor();
        if slot > drawn {
            drawn = slot;
            let is_receding =
                paths.are_two_way && index > 0 && steps[index].control < steps[index - 1].control;
            lines.push(Line { points: outline(front, paths, length), is_receding });
        }
        Ok(())
    })?;

    let sigma = run.header.case.sigma.unwrap_or(specimen.material.amplitude.abs());
    let title = format!("{}, σ = {}", run.header.field_name, Cell::from(sigma));
    let window = window(covered, paths, length);
    let mut fronts = material_panel(&title, &specimen.material, specimen.role, &specimen.units, window);
    let width = if most_fronts > 150 { 0.15 } else { 0.3 };
    for Line { points, is_receding } in lines {
        fronts.draw(Style::Line(width), if is_receding { Colour::BLUE } else { Colour::INK }, "", points);
    }
    fronts.draw(Style::Line(0.8), Colour::INK, "", outline(last, paths, length));
    let title = format!("{}, N = {}", setup.problem.label(setup), paths.count);
    Ok(Figure::new(2, [fronts, setup.problem.curve(setup, steps).titled(title)]))
}
