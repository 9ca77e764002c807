//! The total energy as a problem for TAO.
//!
//! TAO's thresholds are absolute, so it gets a scaled problem. The unknowns are the advances from the lower bound, or
//! from the first front if there is no bound, in units of [`Front::length`]. The gradient is about (Gc − G) / Gc0.

use std::rc::Rc;

use super::elasticity::Inverse;
use super::energy::Energy;
use super::front::Front;
use super::thresholds::newton::{LARGEST_DRIFT, SETTLED};
use crate::error::Result;
use crate::lanes::{Packed, add_scaled, copy_scaled, max_distance, vectorised};
use crate::petsc::{Options, Outcome, Problem, Tao, Verdict};

/// What PETSc takes for no lower bound.
const UNBOUNDED: f64 = f64::MIN / 4.0;

pub struct Newton {
    pub tao: Tao,
    /// Whether the preconditioner allows for the disorder, or is that of the uniform material, as in the paper.
    allows_for_disorder: bool,
    /// Whether a solve gives up once a point has moved by [`LARGEST_DRIFT`].
    stays_near: bool,
}

impl Newton {
    pub fn new(
        points: usize,
        options: &Options,
        allows_for_disorder: bool,
        stays_near: bool,
    ) -> Result<Self> {
        Ok(Self { tao: Tao::new(points, options)?, allows_for_disorder, stays_near })
    }

    /// Runs TAO from a front, and returns its last iterate.
    pub fn solve(&mut self, energy: &mut Energy, start: &Front, tolerance: f64) -> Result<(Front, Outcome)> {
        let is_bounded = energy.lower[0].is_finite();
        let origin = if is_bounded { energy.lower.clone() } else { start.position.clone() };
        let bounds = Packed::filled(origin.len(), if is_bounded { 0.0 } else { UNBOUNDED });
        let mut unknowns = start.position.clone();
        add_scaled(&mut unknowns, -1.0, &origin);
        scale(&mut unknowns, 1.0 / start.length);

        let first = Rc::new(Point { unknowns: unknowns.clone(), front: start.clone() });
        let mut problem = Scaled {
            force: energy.paths().weight(start.size()),
            energy,
            start,
            origin,
            tolerance,
            allows_for_disorder: self.allows_for_disorder,
            stays_near: self.stays_near,
            trial: first.clone(),
            iterate: first,
            inverse: None,
        };
        let outcome = self.tao.solve(&mut problem, &mut unknowns, &bounds)?;
        problem.objective(&unknowns)?;
        let Scaled { trial, iterate, .. } = problem;
        drop(iterate);
        energy.work.newton_steps += outcome.iterations as u64;
        Ok((Rc::unwrap_or_clone(trial).front, outcome))
    }
}

#[derive(Clone)]
struct Point {
    unknowns: Packed<f64>,
    front: Front,
}

struct Scaled<'a> {
    energy: &'a mut Energy,
    start: &'a Front,
    /// The position at which the unknowns are zero.
    origin: Packed<f64>,
    /// The unit of the gradient.
    force: f64,
    tolerance: f64,
    allows_for_disorder: bool,
    stays_near: bool,
    /// The point of the last objective. TAO may reject it, and then goes on with the Hessian of its iterate.
    trial: Rc<Point>,
    iterate: Rc<Point>,
    inverse: Option<Box<dyn Inverse>>,
}

impl Problem for Scaled<'_> {
    fn objective(&mut self, x: &[f64]) -> Result<f64> {
        let is_at = |point: &Point| {
            bytemuck::cast_slice::<f64, u8>(x) == bytemuck::cast_slice::<f64, u8>(&point.unknowns)
        };
        if is_at(&self.iterate) {
            self.trial = self.iterate.clone();
        } else if !is_at(&self.trial) {
            let mut position = self.origin.clone();
            add_scaled(&mut position, self.start.length, x);
            self.trial = Rc::new(Point {
                unknowns: x.into(),
                front: self.energy.evaluate(position, self.start.control)?,
            });
        }
        Ok(self.trial.front.total() * x.len() as f64 / (self.start.length * self.force))
    }

    fn gradient(&self, out: &mut [f64]) {
        copy_scaled(out, 1.0 / self.force, &self.trial.front.gradient);
    }

    fn linearize(&mut self) {
        let front = &self.trial.front;
        self.inverse = Some(match self.allows_for_disorder {
            true => self.energy.preconditioner(front),
            false => front.elastic_state.clone().inverse(self.energy.uniform_stiffness(front)),
        });
    }

    fn multiply(&mut self, direction: &[f64], out: &mut [f64]) {
        self.energy.multiply(&self.iterate.front, direction, out);
        scale(out, self.start.length / self.force);
    }

    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        let inverse = self.inverse.get_or_insert_with(|| self.energy.preconditioner(&self.iterate.front));
        self.energy.precondition(&mut **inverse, residual, out);
        scale(out, self.force / self.start.length);
    }

    fn judge(&mut self, iteration: usize) -> Verdict {
        let last_step = max_distance(&self.trial.unknowns, &self.iterate.unknowns);
        self.iterate = self.trial.clone();
        let front = &self.iterate.front;
        // Without a Newton step there is no telling whether the front has settled, unless nothing is free to move.
        let residual = self.energy.residual(front).largest;
        let has_settled = if iteration == 0 { residual == 0.0 } else { last_step <= SETTLED };
        let has_strayed =
            max_distance(&front.position, &self.start.position) > LARGEST_DRIFT * self.start.length;
        // A front that has run away must go no further: BNTR crashes once every point is all but on its bound.
        if front.check().is_err() || (self.stays_near && has_strayed) {
            Verdict::Abandon
        } else if has_settled && residual <= self.tolerance {
            Verdict::Converged
        } else {
            Verdict::Continue
        }
    }
}

fn scale(values: &mut [f64], factor: f64) {
    vectorised!(values.iter_mut().for_each(|value| *value *= factor));
}
