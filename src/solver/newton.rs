//! The total energy as a problem for TAO.
//!
//! TAO's thresholds are absolute, so it gets a scaled problem. The unknowns are the advances from the lower bound, or
//! from the first front if there is no bound, in units of [`Energy::length`]. The gradient is about (Gc − G) / Gc0.

use super::energy::Energy;
use super::thresholds::newton::{LEASH, SETTLED};
use crate::error::Result;
use crate::lanes::{copy_scaled, max_distance, vectorised};
use crate::petsc::{Options, Outcome, Problem, Tao, Verdict};

/// What PETSc takes for no lower bound.
const UNBOUNDED: f64 = f64::MIN / 4.0;

pub struct Newton {
    pub tao: Tao,
    unknowns: Vec<f64>,
    bounds: Vec<f64>,
    points: Points,
}

struct Points {
    /// The front at which the unknowns are zero.
    origin: Vec<f64>,
    // Values of the unknowns to remember.
    start: Vec<f64>,
    evaluated: Vec<f64>,
    judged: Vec<f64>,
}

impl Newton {
    pub fn new(points: usize, options: &Options) -> Result<Self> {
        let zeros = || vec![0.0; points];
        let remembered = Points { origin: zeros(), start: zeros(), evaluated: zeros(), judged: zeros() };
        Ok(Self { tao: Tao::new(points, options)?, unknowns: zeros(), bounds: zeros(), points: remembered })
    }

    /// Runs TAO from the evaluated front, which it leaves evaluated. If `leashed`, it gives up past [`LEASH`].
    pub fn solve(&mut self, energy: &mut Energy, tolerance: f64, leashed: bool) -> Result<Outcome> {
        let length = energy.length();
        let force = energy.paths().weight(energy.elasticity.size());
        let Points { origin, start, evaluated, judged } = &mut self.points;
        let is_bounded = energy.lower[0].is_finite();
        origin.copy_from_slice(if is_bounded { &energy.lower } else { &energy.front });
        self.bounds.fill(if is_bounded { 0.0 } else { UNBOUNDED });
        for ((x, a), origin) in self.unknowns.iter_mut().zip(&*energy.front).zip(&*origin) {
            *x = (a - origin) * (1.0 / length);
        }
        [start, evaluated, judged].into_iter().for_each(|point| point.copy_from_slice(&self.unknowns));
        let mut problem = Scaled { energy, points: &mut self.points, length, force, tolerance, leashed };
        let outcome = self.tao.solve(&mut problem, &mut self.unknowns, &self.bounds)?;
        problem.objective(&self.unknowns)?;
        energy.work.newton_steps += outcome.iterations as u64;
        Ok(outcome)
    }

    /// Returns to the front from which the last solve started.
    pub fn rewind(&self, energy: &mut Energy, length: f64) -> Result<()> {
        place(&mut energy.front, &self.points.origin, length, &self.points.start);
        energy.evaluate()
    }
}

struct Scaled<'a> {
    energy: &'a mut Energy,
    points: &'a mut Points,
    length: f64,
    force: f64,
    tolerance: f64,
    leashed: bool,
}

impl Problem for Scaled<'_> {
    fn objective(&mut self, x: &[f64]) -> Result<f64> {
        if !identical(x, &self.points.evaluated) {
            self.points.evaluated.copy_from_slice(x);
            place(&mut self.energy.front, &self.points.origin, self.length, x);
            self.energy.evaluate()?;
        }
        Ok(self.energy.total() * x.len() as f64 / (self.length * self.force))
    }

    fn gradient(&self, out: &mut [f64]) {
        copy_scaled(out, 1.0 / self.force, &self.energy.gradient);
    }

    fn linearize(&mut self) {
        self.energy.factor();
    }

    fn multiply(&mut self, direction: &[f64], out: &mut [f64]) {
        // A rejected step leaves the energy at the trial point, while TAO still wants the iterate's Hessian.
        self.return_to_iterate();
        self.energy.multiply(direction, out);
        scale(out, self.length / self.force);
    }

    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        self.energy.precondition(residual, out);
        scale(out, self.force / self.length);
    }

    fn judge(&mut self, iteration: usize) -> Verdict {
        let Points { start, evaluated, judged, .. } = &mut *self.points;
        let last_step = max_distance(evaluated, judged);
        judged.copy_from_slice(evaluated);
        // Without a Newton step there is no telling whether the front has settled, unless nothing is free to move.
        let residual = self.energy.residual().largest;
        let settled = if iteration == 0 { residual == 0.0 } else { last_step <= SETTLED };
        // A front that has run away must go no further: BNTR crashes once every point is all but on its bound.
        if self.energy.check().is_err() || (self.leashed && max_distance(evaluated, start) > LEASH) {
            Verdict::Abandon
        } else if settled && residual <= self.tolerance {
            Verdict::Converged
        } else {
            Verdict::Continue
        }
    }
}

impl Scaled<'_> {
    fn return_to_iterate(&mut self) {
        let Points { origin, evaluated, judged, .. } = &mut *self.points;
        if !identical(evaluated, judged) {
            evaluated.copy_from_slice(judged);
            place(&mut self.energy.front, origin, self.length, judged);
            // It succeeded at this very point before.
            let _ = self.energy.evaluate();
        }
    }
}

fn identical(a: &[f64], b: &[f64]) -> bool {
    bytemuck::cast_slice::<f64, u8>(a) == bytemuck::cast_slice::<f64, u8>(b)
}

fn place(front: &mut [f64], origin: &[f64], length: f64, unknowns: &[f64]) {
    vectorised!({
        front.iter_mut().zip(origin).zip(unknowns).for_each(|((a, origin), x)| *a = origin + length * x);
    })
}

fn scale(values: &mut [f64], factor: f64) {
    vectorised!({
        values.iter_mut().for_each(|value| *value *= factor);
    })
}
