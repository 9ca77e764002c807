//! The guarded relaxation: from one minimum of the [`Model`] to the next, up to the first equilibrium.

use super::energy::Energy;
use super::model::Model;
use crate::elasticity::Elasticity;
use crate::error::{Error, Result};
use crate::lanes::{Packed, dot_single, vectorised};

/// The elastic Hessian changes little from one step to the next. Its factors serve for this many, while the
/// crack's size stays within this fraction.
const MOST_AGE: u32 = 3;
const MOST_DRIFT: f64 = 1e-3;

/// The way the front is expected to move, in which it must skip no barrier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Heading {
    Forward,
    Backward,
}

pub struct Relaxation {
    model: Model,
    start: Packed<f64>,
    before: Packed<f64>,
    /// The farthest that each point has been since this was last set.
    pub farthest: Packed<f64>,
    /// The bound on the root-mean-square advance of one step.
    trust: f64,
    /// A crack that outgrows this has run away.
    ceiling: f64,
}

impl Relaxation {
    pub fn new(points: usize, trust: f64, ceiling: f64) -> Self {
        let zeros = Packed::zeros(points);
        Self {
            model: Model::new(points),
            start: zeros.clone(),
            before: zeros.clone(),
            farthest: zeros,
            trust,
            ceiling,
        }
    }

    /// Fails if the front has run away.
    pub fn check_ceiling<M: Elasticity>(&self, energy: &Energy<M>) -> Result<()> {
        if energy.model.size() > self.ceiling { Err(Error::Runaway { load: energy.load() }) } else { Ok(()) }
    }

    /// Moves the evaluated front until Griffith's criterion holds to `tolerance`. Returns whether it got there.
    pub fn run<M: Elasticity>(
        &mut self,
        energy: &mut Energy<M>,
        heading: Heading,
        tolerance: f64,
    ) -> Result<bool> {
        self.run_until(energy, heading, tolerance, &|_| false)
    }

    /// The same, but it also stops at a front that `suffices`.
    pub fn run_until<M: Elasticity>(
        &mut self,
        energy: &mut Energy<M>,
        heading: Heading,
        tolerance: f64,
        suffices: &dyn Fn(&[f64]) -> bool,
    ) -> Result<bool> {
        self.start.copy_from_slice(&energy.front);
        let (mut least, mut steps_without_progress, mut farthest) = (f64::INFINITY, 0, 0.0);
        let (mut factored_size, mut age) = (0.0, 0);
        loop {
            let residual = energy.residual();
            if residual.largest <= tolerance || suffices(&energy.front) {
                return Ok(true);
            }
            self.check_ceiling(energy)?;
            // A quarter of the crack keeps the elastic energy near its quadratic model.
            let reach = energy.rays.reach().min(energy.model.size() / 4.0);

            // Progress is a smaller residual, or ground gained.
            steps_without_progress += 1;
            if residual.largest < least / 2.0 {
                (least, steps_without_progress) = (residual.largest, 0);
            } else if steps_without_progress == 200 {
                let gained: f64 = energy.front.iter().zip(&*self.start).map(|(a, b)| (a - b).abs()).sum();
                if gained < farthest + reach.min(self.trust) {
                    return Ok(false);
                }
                (least, steps_without_progress, farthest) = (f64::INFINITY, 0, gained);
                energy.rays.trail(&energy.front);
            }

            age += 1;
            if age == MOST_AGE || (energy.model.size() - factored_size).abs() > MOST_DRIFT * factored_size {
                energy.factor();
                (factored_size, age) = (energy.model.size(), 0);
            }
            energy.work.relaxation_steps += 1;
            let enough = 0.8 * tolerance / residual.largest;
            let (advance, mut factor) = self.model.minimise(energy, residual, heading, reach, enough);
            let spread = (f64::from(dot_single(advance, advance)) / advance.len() as f64).sqrt();
            factor = factor.min(self.trust / spread);

            // The bounds and the frozen elasticity can spoil a step; a shorter one then lowers the energy.
            self.before.copy_from_slice(&energy.front);
            let allowed = energy.total() + 1e-13 * (energy.elastic.abs() + energy.dissipated.abs());
            for _ in 0..8 {
                displace(&mut energy.front, &self.before, factor, advance, &energy.lower);
                energy.evaluate()?;
                if energy.total() <= allowed {
                    break;
                }
                factor /= 4.0;
            }
            if energy.model.can_shield() {
                keep_greater(&mut self.farthest, &energy.front);
            }
        }
    }
}

fn displace(front: &mut [f64], from: &[f64], factor: f64, advance: &[f32], lower: &[f64]) {
    vectorised!({
        for (((front, from), advance), &lower) in front.iter_mut().zip(from).zip(advance).zip(lower) {
            let position = from + factor * f64::from(*advance);
            *front = if position > lower { position } else { lower };
        }
    })
}

fn keep_greater(kept: &mut [f64], values: &[f64]) {
    vectorised!(
        kept.iter_mut()
            .zip(values)
            .for_each(|(kept, &value)| *kept = if value > *kept { value } else { *kept })
    );
}
