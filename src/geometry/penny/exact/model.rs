//! Exact elasticity as the solver sees it.

use std::collections::VecDeque;
use std::sync::Arc;

use super::crack::{Crack, Snapshot};
use super::hessian::Hessian;
use super::refinement::Refinement;
use super::secants::Secants;
use super::slope_limit::SlopeLimit;
use crate::error::{Error, Result};
use crate::geometry::penny::first_order::{FirstOrderPenny, shortest_wave};
use crate::geometry::penny::loading::{Loading, Part};
use crate::lanes::{add_scaled, copy_scaled, dot, max_distance, max_norm, mean, multiply, vectorised};
use crate::solver::{Costly, Elasticity, Response};

/// The accuracy in G / Gc0 of an evaluation that names none.
const USUAL_ACCURACY: f64 = 1e-7;
/// The studies and the test for races come back to equilibria. So many are kept: fronts that were solved to
/// `KEPT_ACCURACY`, and then left by more than `KEPT_MOVE` of their radius.
const MOST_KEPT: usize = 3;
const KEPT_ACCURACY: f64 = 1e-6;
const KEPT_MOVE: f64 = 1e-5;
/// A front is not solved again if its error is within this many times the one that is asked for.
const SLACK: f64 = 2.0;
/// A move teaches something of the Hessian only if it changes G by less than this many times its mean.
const MOST_CHANGE: f64 = 2.0;
/// An exact product is a finite difference that changes G by about this fraction, solved to `PROBE_ACCURACY` of that.
const PROBE: f64 = 1e-5;
const PROBE_ACCURACY: f64 = 1e-4;

/// A front with its energy under a unit load.
#[derive(Clone)]
struct Solved {
    front: Vec<f64>,
    energy: f64,
    gradient: Vec<f64>,
    /// The error that was allowed in G.
    tolerance: f64,
}

pub struct ExactPenny {
    crack: Crack,
    load: f64,
    /// A crack that outgrows this has run away.
    ceiling: f64,
    can_shield: bool,
    /// Its front is empty before the first solve, and after one that failed.
    solved: Solved,
    mean_radius: f64,
    kept: VecDeque<(Solved, Snapshot)>,
    hessian: Hessian,
    secants: Secants,
    slope_limit: SlopeLimit,
    /// The circle of the same mean radius, whose inverse Hessian between two `weights` is the preconditioner. They make
    /// up for half the contrast in stiffness, since the material's share has none of it.
    circle: FirstOrderPenny,
    weights: Vec<f32>,
    /// The load at which those are up to date.
    circle_load: Option<f64>,
}

impl ExactPenny {
    pub fn new(loading: &Arc<Loading>, points: usize, refinement: Refinement, ceiling: f64) -> Self {
        let is_sheared = loading.shape(Part::Shear).is_some();
        Self {
            crack: Crack::new(loading, points, refinement),
            load: 1.0,
            ceiling,
            can_shield: is_sheared && loading.nu() != 0.0,
            solved: Solved {
                front: Vec::new(),
                energy: 0.0,
                gradient: vec![0.0; points],
                tolerance: f64::INFINITY,
            },
            mean_radius: 1.0,
            kept: VecDeque::new(),
            hessian: Hessian::new(loading, points, refinement.angles(points)),
            secants: Secants::new(points),
            slope_limit: SlopeLimit::new(refinement.slope_limit()),
            circle: FirstOrderPenny::new(loading.clone(), points),
            weights: vec![1.0; points],
            circle_load: None,
        }
    }

    /// Keeps the solved front if it is an equilibrium that is being left for `front`, and goes back to `front` if it
    /// was kept.
    fn swap_kept(&mut self, front: &[f64]) -> Result<()> {
        let found = self.kept.iter().position(|(kept, _)| kept.front == front);
        let found = found.and_then(|index| self.kept.remove(index));
        let is_accurate = self.solved.tolerance * self.load * self.load <= KEPT_ACCURACY;
        if is_accurate && max_distance(front, &self.solved.front) > KEPT_MOVE * self.mean_radius {
            self.kept.push_front((self.solved.clone(), self.crack.snapshot()));
            self.kept.truncate(MOST_KEPT);
        }
        if let Some((solved, snapshot)) = found {
            self.crack.restore(front, &snapshot)?;
            self.solved = solved;
            self.linearise();
        }
        Ok(())
    }

    fn linearise(&mut self) {
        self.mean_radius = mean(&self.solved.front);
        self.hessian.set(&mut self.crack, &self.solved.front, &self.solved.gradient);
        self.circle_load = None;
    }

    /// Linearises at the solved front, and learns from the move that led there.
    fn learn(&mut self, old: &Solved) {
        let points = self.solved.front.len();
        let advance: Vec<f64> =
            self.solved.front.iter().zip(&old.front).map(|(to, from)| to - from).collect();
        let mut surprise = self.solved.gradient.clone();
        add_scaled(&mut surprise, -1.0, &old.gradient);
        if advance.is_empty() || max_norm(&surprise) > -MOST_CHANGE * mean(&self.solved.gradient) {
            return self.linearise();
        }
        // The trapezoidal rule, between the Hessians at the move's two ends.
        let mut foretold = vec![0.0; points];
        self.hessian.multiply(&advance, &mut foretold);
        add_scaled(&mut surprise, -0.5, &foretold);
        self.linearise();
        self.hessian.multiply(&advance, &mut foretold);
        add_scaled(&mut surprise, -0.5, &foretold);
        let noise = old.tolerance.max(self.solved.tolerance) * self.mean_radius;
        self.secants.learn(&advance, &foretold, &surprise, noise);
    }

    /// The derivative of the solved gradient along `direction`.
    fn differentiate(&mut self, direction: &[f64], out: &mut [f64]) -> Result<()> {
        let mut front = self.solved.front.clone();
        let force = max_norm(&self.solved.gradient);
        let tolerance = PROBE * PROBE_ACCURACY * force / self.mean_radius;
        self.solve(&front, 0.0)?;
        self.hessian.multiply(direction, out);
        let step = PROBE / (max_norm(out) / force).max(max_norm(direction) / self.mean_radius);
        if step.is_normal() {
            let snapshot = self.crack.snapshot();
            add_scaled(&mut front, step, direction);
            let outcome = self.crack.solve(&front, tolerance, out);
            self.crack.restore(&self.solved.front, &snapshot)?;
            outcome?;
            out.iter_mut()
                .zip(&self.solved.gradient)
                .for_each(|(out, gradient)| *out = (*out - gradient) / step);
        }
        Ok(())
    }

    /// Takes `values` from a unit load to the present one, and adds the gradient at `front` of the term that
    /// dealiases the dissipation, as [`FirstOrderPenny`] does. Returns that term.
    fn finish(&self, front: &[f64], values: &mut [f64]) -> f64 {
        let square = self.load * self.load;
        let half_wave = shortest_wave(front) / 2.0;
        vectorised!({
            for (i, value) in values.iter_mut().enumerate() {
                *value = square * *value - if i % 2 == 0 { half_wave } else { -half_wave };
            }
        });
        -half_wave * half_wave
    }

    /// The whole energy at `front` and its `gradient`, from the elastic ones under a unit load.
    fn complete(&mut self, front: &[f64], energy: f64, gradient: &mut [f64]) -> f64 {
        self.load * self.load * energy + self.finish(front, gradient) + self.slope_limit.add(front, gradient)
    }
}

impl Costly for ExactPenny {
    fn solve(&mut self, front: &[f64], accuracy: f64) -> Result<()> {
        let tolerance = if accuracy > 0.0 { accuracy / (self.load * self.load) } else { 0.0 };
        if self.solved.front != front {
            self.swap_kept(front)?;
        }
        if self.solved.front == front && self.solved.tolerance <= SLACK * tolerance {
            return Ok(());
        }
        let old = self.solved.clone();
        self.solved.front.clear();
        self.solved.tolerance = f64::INFINITY;
        self.solved.energy = self.crack.solve(front, tolerance, &mut self.solved.gradient)?;
        self.solved.front.extend(front);
        self.solved.tolerance = tolerance.min(self.crack.error());
        self.learn(&old);
        Ok(())
    }

    fn estimate(&mut self, front: &[f64], gradient: &mut [f64]) -> f64 {
        let advance: Vec<f64> = front.iter().zip(&self.solved.front).map(|(to, from)| to - from).collect();
        self.hessian.multiply(&advance, gradient);
        self.secants.add(&advance, gradient);
        let work = dot(&advance, &self.solved.gradient) + dot(&advance, gradient) / 2.0;
        add_scaled(gradient, 1.0, &self.solved.gradient);
        self.complete(front, self.solved.energy + work / front.len() as f64, gradient)
    }

    fn multiply_exactly(&mut self, direction: &[f64], out: &mut [f64]) {
        if self.differentiate(direction, out).is_err() {
            out.fill(f64::NAN);
        }
        self.finish(direction, out);
        self.slope_limit.multiply(direction, out);
    }
}

impl Elasticity for ExactPenny {
    fn response(&self, _front: &[f64]) -> Response {
        Response {
            volume_and_moment: self.crack.volume_and_moment(),
            is_slope_limited: self.slope_limit.is_felt(),
            ..Response::default()
        }
    }

    fn set_control(&mut self, load: f64) {
        self.load = load;
    }

    fn evaluate(&mut self, front: &[f64], gradient: &mut [f64]) -> f64 {
        if self.solved.front != front && self.solve(front, USUAL_ACCURACY).is_err() {
            gradient.fill(f64::NAN);
            return f64::NAN;
        }
        copy_scaled(gradient, 1.0, &self.solved.gradient);
        self.complete(front, self.solved.energy, gradient)
    }

    fn multiply(&mut self, direction: &[f64], out: &mut [f64]) {
        self.hessian.multiply(direction, out);
        self.secants.add(direction, out);
        self.finish(direction, out);
        self.slope_limit.multiply(direction, out);
    }

    fn factor(&mut self, shift: f64) -> f64 {
        if self.circle_load.replace(self.load) != Some(self.load) {
            let points = self.weights.len();
            self.circle.set_control(self.load);
            self.circle.evaluate(&vec![self.mean_radius; points], &mut vec![0.0; points]);
            for (weight, contrast) in self.weights.iter_mut().zip(&self.hessian.contrast) {
                *weight = (1.0 / contrast.sqrt().sqrt()) as f32;
            }
        }
        self.circle.factor(shift)
    }

    fn invert(&mut self, residual: &mut [f32], out: &mut [f32]) {
        multiply(residual, &self.weights);
        self.circle.invert(residual, out);
        multiply(out, &self.weights);
    }

    fn size(&self) -> f64 {
        self.mean_radius
    }

    fn control_scale(&self) -> f64 {
        self.load
    }

    fn can_shield(&self) -> bool {
        self.can_shield
    }

    fn floor(&self) -> f64 {
        0.0
    }

    fn check(&self, _front: &[f64]) -> Result<()> {
        if self.mean_radius > self.ceiling { Err(Error::Runaway { load: self.load }) } else { Ok(()) }
    }

    fn as_costly(&mut self) -> Option<&mut dyn Costly> {
        Some(self)
    }
}
