//! The figure of a run: its fronts over the field, beside its geometry's curve; still, or as a movie.

use crate::error::{Result, require};
use crate::field::{Layout, Paths};
use crate::geometry::{End, Fronts, Setup};
use crate::history::Step;
use crate::lanes::{mean, range_of};
use crate::output::Cell;
use crate::plot::field::material_panel;
use crate::plot::{Colour, Figure, Movie, Panel, Scene, Style};
use crate::store::StoredRun;

/// Enough to show avalanches as gaps, and few enough to let the map show through.
pub const DEFAULT_FRONTS: usize = 70;
pub const DEFAULT_FRAMES: usize = 200;
const MOST_FRAMES: usize = 1000;
const MOST_POINTS: usize = 4096;
/// The room around the fronts, as a fraction of what they cover.
const MARGIN: f64 = 0.06;

/// A front that is to be drawn.
struct Line {
    step: usize,
    points: Vec<[f64; 2]>,
    /// It tells a front that recedes from one that advances.
    colour: Colour,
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

/// From 0 to 1 over a run. The figure spaces its fronts evenly in this. The loading of a round crack starts with many small
/// steps, so its progress is its radius.
fn progress(setup: &Setup, steps: &[Step], index: usize) -> f64 {
    let last = &steps[steps.len() - 1];
    match (setup.specimen.paths.layout, setup.specimen.end) {
        (Layout::Rays, End::LastControl) => {
            steps[index].reference_radius / mean(&last.front).max(last.reference_radius)
        }
        _ => index as f64 / steps.len() as f64,
    }
}

/// What the figure and the movie share: the panel of the field, that of the curve, and the fronts to draw.
struct Parts {
    field: Panel,
    curve: Panel,
    /// Stored fronts, evenly spaced along the loading.
    lines: Vec<Line>,
    last: Option<Line>,
}

impl Parts {
    fn new(run: &mut StoredRun, steps: &[Step], setup: &Setup, most_lines: usize) -> Result<Self> {
        let specimen = &setup.specimen;
        let paths = &specimen.paths;
        let length = specimen.units.length;
        let line = |step: usize, front: &[f64]| {
            let is_receding = paths.are_two_way && step > 0 && steps[step].control < steps[step - 1].control;
            let colour = if is_receding { Colour::BLUE } else { Colour::INK };
            Line { step, points: outline(front, paths, length), colour }
        };
        let last = steps.last().map_or(&[][..], |step| &step.front);
        let mut covered = range_of(last.iter().chain(&[specimen.initial_position * length]));
        let mut lines = Vec::new();
        let mut drawn = -1.0;
        run.for_each_front(&mut |index, front| {
            covered = range_of(front.iter().chain(&covered));
            let slot = (progress(setup, steps, index) * most_lines as f64).floor();
            if slot > drawn && lines.len() < most_lines {
                drawn = slot;
                lines.push(line(index, front));
            }
            Ok(())
        })?;

        let sigma = run.header.case.sigma.unwrap_or(specimen.material.amplitude.abs());
        let name = &run.header.field_name;
        let title = if sigma == 0.0 { name.clone() } else { format!("{name}, σ = {}", Cell::from(sigma)) };
        let window = window(covered, paths, length);
        let loading = format!("{}, N = {}", (setup.geometry.label)(&setup.case), paths.count);
        Ok(Self {
            field: material_panel(&title, &specimen.material, specimen.role, &specimen.units, window),
            curve: setup.problem.curve(setup, steps).panel(steps).titled(loading),
            lines,
            last: steps.len().checked_sub(1).map(|step| line(step, last)),
        })
    }
}

/// Draws at most `most_fronts` of the stored fronts, and the last one. `steps` are the run's, completed.
pub fn run_figure(run: &mut StoredRun, steps: &[Step], setup: &Setup, most_fronts: usize) -> Result<Figure> {
    let Parts { mut field, curve, lines, last } = Parts::new(run, steps, setup, most_fronts)?;
    let width = if most_fronts > 150 { 0.15 } else { 0.3 };
    for line in lines {
        field.draw(Style::Line(width), line.colour, "", line.points);
    }
    if let Some(line) = last {
        field.draw(Style::Line(0.8), line.colour, "", line.points);
    }
    Ok(Figure::new(2, [field, curve]))
}

/// The same with one front at a time, which leaves a trail, and a marker that follows the curve.
pub fn run_movie(run: &mut StoredRun, steps: &[Step], setup: &Setup, most_frames: usize) -> Result<Movie> {
    require!(
        (2..=MOST_FRAMES).contains(&most_frames),
        "--fronts is {most_frames}; a movie has from 2 to {MOST_FRAMES} frames"
    );
    require!(
        run.count() >= 2,
        "{} holds the fronts of {} of its {} steps, and a movie needs two at least; repeat the run with more steps \
         kept (--keep-every 1), or draw a .png",
        run.path().display(),
        run.count(),
        steps.len()
    );
    let Parts { field, curve, mut lines, last } = Parts::new(run, steps, setup, most_frames - 1)?;
    lines.extend(last);
    lines.dedup_by_key(|line| line.step);
    let response = setup.problem.curve(setup, steps);
    let trail_every = lines.len().div_ceil(DEFAULT_FRONTS);
    let scene = |(frame, line): (usize, Line)| Scene {
        marker: steps.get(line.step).map_or([f64::NAN; 2], |step| response.place_of(step)),
        trail: frame.is_multiple_of(trail_every).then_some(line.colour),
        line: line.points,
    };
    Ok(Movie {
        backdrop: Figure::new(2, [field, curve]),
        scenes: lines.into_iter().enumerate().map(scene).collect(),
    })
}
