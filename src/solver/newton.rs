//! The total energy as a problem for TAO.
//!
//! TAO's thresholds are absolute, so it gets a scaled problem. The unknowns are the advances from the lower bound,
//! in units of [`Energy::length`], and the gradient is about (Gc − G) / Gc0.

use super::energy::Energy;
use crate::elasticity::Elasticity;
use crate::error::Result;
use crate::lanes::{copy_scaled, max_distance, vectorised};
use crate::petsc::{Options, Outcome, Problem, Tao, Verdict};

/// How far a point may go from where the relaxation left it. Farther, an instability has begun, and TAO's trust
/// region would not hold it behind the next barrier.
const LEASH: f64 = 0.02;
/// The last Newton step must be this short. Near an instability the residual is small well before the front has
/// settled, or when there is no equilibrium at all.
const SETTLED: f64 = 2e-4;

pub struct Newton {
    pub tao: Tao,
    unknowns: Vec<f64>,
    zeros: Vec<f64>,
    points: Points,
}

/// Values of the unknowns to remember.
struct Points {
    start: Vec<f64>,
    evaluated: Vec<f64>,
    judged: Vec<f64>,
}

impl Newton {
    pub fn new(points: usize, options: &Options) -> Result<Self> {
        let zeros = vec![0.0; points];
        let remembered = Points { start: zeros.clone(), evaluated: zeros.clone(), judged: zeros.clone() };
        Ok(Self { tao: Tao::new(points, options)?, unknowns: zeros.clone(), zeros, points: remembered })
    }

    /// Runs TAO from the evaluated front, which it leaves evaluated. If `leashed`, it gives up past [`LEASH`].
    pub fn solve<M: Elasticity>(
        &mut self,
        energy: &mut Energy<M>,
        tolerance: f64,
        leashed: bool,
    ) -> Result<Outcome> {
        let (length, force) = (energy.length(), M::sweep(energy.model.size()));
        for ((x, a), lower) in self.unknowns.iter_mut().zip(&*energy.front).zip(&*energy.lower) {
            *x = (a - lower) * (1.0 / length);
        }
        let Points { start, evaluated, judged } = &mut self.points;
        [start, evaluated, judged].into_iter().for_each(|point| point.copy_from_slice(&self.unknowns));
        let mut problem = Scaled { energy, points: &mut self.points, length, force, tolerance, leashed };
        let outcome = self.tao.solve(&mut problem, &mut self.unknowns, &self.zeros)?;
        problem.objective(&self.unknowns)?;
        energy.work.newton_steps += outcome.iterations as u64;
        Ok(outcome)
    }

    /// Returns to the front from which the last solve started.
    pub fn rewind<M: Elasticity>(&self, energy: &mut Energy<M>, length: f64) -> Result<()> {
        place(&mut energy.front, &energy.lower, length, &self.points.start);
        energy.evaluate()
    }
}

struct Scaled<'a, M> {
    energy: &'a mut Energy<M>,
    points: &'a mut Points,
    length: f64,
    force: f64,
    tolerance: f64,
    leashed: bool,
}

impl<M: Elasticity> Problem for Scaled<'_, M> {
    fn objective(&mut self, x: &[f64]) -> Result<f64> {
        if !identical(x, &self.points.evaluated) {
            self.points.evaluated.copy_from_slice(x);
            place(&mut self.energy.front, &self.energy.lower, self.length, x);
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
        let Points { start, evaluated, judged } = &mut *self.points;
        let last_step = max_distance(evaluated, judged);
        judged.copy_from_slice(evaluated);
        // Without a Newton step there is no telling whether the front has settled, unless nothing is free to move.
        let residual = self.energy.residual().largest;
        let settled = if iteration == 0 { residual == 0.0 } else { last_step <= SETTLED };
        if self.leashed && max_distance(evaluated, start) > LEASH {
            Verdict::Abandon
        } else if settled && residual <= self.tolerance {
            Verdict::Converged
        } else {
            Verdict::Continue
        }
    }
}

impl<M: Elasticity> Scaled<'_, M> {
    fn return_to_iterate(&mut self) {
        let Points { evaluated, judged, .. } = &mut *self.points;
        if !identical(evaluated, judged) {
            evaluated.copy_from_slice(judged);
            place(&mut self.energy.front, &self.energy.lower, self.length, judged);
            // It succeeded at this very point before.
            let _ = self.energy.evaluate();
        }
    }
}

fn identical(a: &[f64], b: &[f64]) -> bool {
    bytemuck::cast_slice::<f64, u8>(a) == bytemuck::cast_slice::<f64, u8>(b)
}

fn place(front: &mut [f64], lower: &[f64], length: f64, unknowns: &[f64]) {
    vectorised!({
        front.iter_mut().zip(lower).zip(unknowns).for_each(|((a, lower), x)| *a = lower + length * x);
    })
}

fn scale(values: &mut [f64], factor: f64) {
    vectorised!({
        values.iter_mut().for_each(|value| *value *= factor);
    })
}
