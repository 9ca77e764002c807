//! A Python function as the field. A call costs as much as hundreds of values, so it gets whole arrays.
//!
//! The solver asks for a stretch of one path at a time. The first path that reaches a stretch has it sampled on its
//! neighbours too, which find it waiting.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyException;
use pyo3::prelude::*;

use super::host;
use crate::error::Result;
use crate::field::{Layout, Paths, Pattern, Scales};
use crate::geometry::Setup;

/// The paths of one batch.
const NEIGHBOURS: usize = 1024;
/// The batches kept for each group of neighbours, for the paths that lag behind: so many in all, and never fewer.
const KEPT_IN_ALL: usize = 64;
const FEWEST_KEPT: usize = 4;
/// A line this near to a path, as a fraction of their distance apart, is that path.
const SAME_PATH: f64 = 1e-9;
/// The field is too fine for its samples if their second differences are this large beside their first, in mean
/// square. Noise has 3, and a sine has this much with 3.5 samples to a wavelength. A jump has 2, and passes.
const TOO_FINE: f64 = 2.4;
/// A probe on which the function fails is tried again in parts of this many points.
const SMALLEST_PROBE: usize = 256;

pub struct Function {
    /// From arrays of z and x to one of f, of the same length.
    function: Py<PyAny>,
    /// d, in the user's units.
    length: f64,
    scales: Scales,
    front: OnceLock<Front>,
    memory: Mutex<Memory>,
}

struct Front {
    paths: Paths,
    /// The greatest |z| at which the field is needed, where the paths are parallel.
    half_width: f64,
}

#[derive(Default)]
struct Memory {
    /// For each group of neighbours, the latest first.
    batches: Vec<VecDeque<Batch>>,
    /// Summed over the samples along the paths.
    squared_differences: [f64; 2],
    has_warned: bool,
}

/// A stretch of neighbouring paths.
struct Batch {
    start: f64,
    samples: usize,
    /// Path by path.
    values: Vec<f64>,
}

impl Function {
    /// `feature` is in units of d, which is `length` in the user's.
    pub fn new(function: Py<PyAny>, length: f64, feature: f64) -> Self {
        Self {
            function,
            length,
            scales: Scales::of_feature(feature),
            front: OnceLock::new(),
            memory: Mutex::default(),
        }
    }

    /// From now on, samples the paths of this run in batches.
    pub fn follow(&self, setup: &Setup) {
        let paths = setup.specimen.paths;
        let half_width = paths.span() / if setup.case.mirror { 4.0 } else { 2.0 };
        self.memory().batches.resize_with(paths.count.div_ceil(NEIGHBOURS), VecDeque::new);
        self.front.get_or_init(|| Front { paths, half_width });
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// f at points in units of d.
    fn call(&self, points: impl Iterator<Item = [f64; 2]>) -> Result<Vec<f64>> {
        host::attached(|py| self.call_with(py, points))
    }

    fn call_with(&self, py: Python, points: impl Iterator<Item = [f64; 2]>) -> PyResult<Vec<f64>> {
        let (z, x): (Vec<f64>, Vec<f64>) = points.map(|[z, x]| (z * self.length, x * self.length)).unzip();
        let values = self.function.bind(py).call1((PyArray1::from_vec(py, z), PyArray1::from_vec(py, x)))?;
        Ok(values.extract::<PyReadonlyArray1<f64>>()?.as_array().to_vec())
    }

    /// Fills `out` by a call of its own.
    fn alone(&self, origin: [f64; 2], step: [f64; 2], out: &mut [f64]) -> Result<()> {
        let points = (0..out.len()).map(|i| [0, 1].map(|axis| origin[axis] + i as f64 * step[axis]));
        self.call(points).map(|values| out.copy_from_slice(&values))
    }

    /// Fills `out` with the knots of `path`, from the position `start` on.
    fn with_neighbours(&self, front: &Front, path: usize, start: f64, out: &mut [f64]) -> Result<()> {
        let group = path / NEIGHBOURS;
        let samples = out.len();
        let mut memory = self.memory();
        let known =
            memory.batches[group].iter().position(|batch| batch.start == start && batch.samples == samples);
        if known.is_none() {
            let batch = self.sample(front, group, start, samples)?;
            memory.check_resolution(&batch, self.scales.spacing * self.length)?;
            let kept = (KEPT_IN_ALL / memory.batches.len()).max(FEWEST_KEPT);
            memory.batches[group].truncate(kept - 1);
            memory.batches[group].push_front(batch);
        }
        let values = &memory.batches[group][known.unwrap_or(0)].values;
        out.copy_from_slice(&values[path % NEIGHBOURS * samples..][..samples]);
        Ok(())
    }

    fn sample(&self, front: &Front, group: usize, start: f64, samples: usize) -> Result<Batch> {
        let Front { paths, half_width } = *front;
        let points = (group * NEIGHBOURS..paths.count).take(NEIGHBOURS).flat_map(|path| {
            let z = paths.point(path, 0.0)[0].clamp(-half_width, half_width);
            let direction = paths.direction(path);
            let positions = (0..samples).map(move |j| start + j as f64 * self.scales.spacing);
            positions.map(move |position| [z + direction[0] * position, direction[1] * position])
        });
        Ok(Batch { start, samples, values: self.call(points)? })
    }

    /// Fills `out` as part of a batch, if the line is a path of the front. `place` gives its index as a fraction of
    /// their count, if the paths have its layout.
    fn in_batch(
        &self,
        place: impl Fn(Layout) -> Option<f64>,
        start: f64,
        spacing: f64,
        out: &mut [f64],
    ) -> Option<Result<()>> {
        let front = self.front.get().filter(|_| spacing == self.scales.spacing)?;
        let count = front.paths.count as f64;
        let index = place(front.paths.layout)? * count;
        let is_path = (index - index.round()).abs() < SAME_PATH && (0.0..count).contains(&index.round());
        is_path.then(|| self.with_neighbours(front, index.round() as usize, start, out))
    }
}

impl Memory {
    /// Warns, once, if the function changes too fast for samples this far apart.
    fn check_resolution(&mut self, batch: &Batch, spacing: f64) -> Result<()> {
        let [first, second] = &mut self.squared_differences;
        // A few paths tell as much as all.
        for path in batch.values.chunks(batch.samples).step_by(7) {
            *first += path.windows(2).map(|f| (f[1] - f[0]).powi(2)).sum::<f64>();
            *second += path.windows(3).map(|f| (f[2] - 2.0 * f[1] + f[0]).powi(2)).sum::<f64>();
        }
        let is_too_fine = *second > TOO_FINE * *first && *second > f64::EPSILON;
        if !is_too_fine || std::mem::replace(&mut self.has_warned, true) {
            return Ok(());
        }
        host::warn(&[format!(
            "the field changes too fast for its samples, which are {spacing} apart; give the length of its finest \
             features as `feature_size`"
        )])
    }
}

/// The solver stops at a value that is no number, and the caller then finds what Python raised.
fn spoil_if_failed(outcome: Result<()>, out: &mut [f64]) {
    if outcome.is_err() {
        out.fill(f64::NAN);
    }
}

impl Pattern for Function {
    fn line(&self, origin: [f64; 2], step: [f64; 2], out: &mut [f64]) {
        let place = |layout| match layout {
            Layout::Parallel { width, .. } if step[0] == 0.0 => Some(origin[0] / width + 0.5),
            _ => None,
        };
        let batched = self.in_batch(place, origin[1], step[1], out);
        spoil_if_failed(batched.unwrap_or_else(|| self.alone(origin, step, out)), out);
    }

    fn ray(&self, direction: [f64; 2], start: f64, spacing: f64, out: &mut [f64]) {
        let place = |layout| {
            (layout == Layout::Rays).then(|| (direction[1].atan2(direction[0]) / TAU).rem_euclid(1.0))
        };
        let batched = self.in_batch(place, start, spacing, out);
        let [origin, step] = [start, spacing].map(|length| direction.map(|c| c * length));
        spoil_if_failed(batched.unwrap_or_else(|| self.alone(origin, step, out)), out);
    }

    /// The function may fail where the front never goes. Elsewhere it will fail again, and the run will raise that.
    fn probe(&self, points: &[[f64; 2]]) -> Vec<f64> {
        let values = host::attached(|py| match self.call_with(py, points.iter().copied()) {
            Err(error) if error.is_instance_of::<PyException>(py) => Ok(None),
            outcome => outcome.map(Some),
        });
        match values {
            Ok(Some(values)) => values,
            Ok(None) if points.len() > SMALLEST_PROBE => {
                points.chunks(SMALLEST_PROBE).flat_map(|part| self.probe(part)).collect()
            }
            _ => vec![f64::NAN; points.len()],
        }
    }

    fn scales(&self) -> Scales {
        self.scales
    }

    fn range(&self) -> Option<[f64; 2]> {
        None
    }
}
