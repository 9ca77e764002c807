//! The relaxation: it moves a front from the minimum of one [`Majorant`] to that of the next, up to the first equilibrium.

use super::convergence::{Convergence, Ending};
use super::correction::Correction;
use super::elasticity::Inverse;
use super::energy::{Energy, Residual};
use super::flow::flow_within;
use super::front::Front;
use super::goal::Goal;
use super::majorant::Majorant;
use super::thresholds::flow::RESCUE_SUBSTEPS;
use super::thresholds::relaxation::{BACKTRACK, CLOSE_ENOUGH, MOST_BACKTRACKS, STEP_OF_SIZE};
use super::window::Windows;
use crate::error::Result;
use crate::lanes::{Packed, dot_single, vectorised};

pub struct Relaxation {
    majorant: Majorant,
    /// The bound on the root-mean-square advance of one step.
    trust: f64,
    windows: Windows,
}

impl Relaxation {
    pub fn new(points: usize, trust: f64) -> Self {
        Self { majorant: Majorant::new(points), trust, windows: Windows::new(trust) }
    }

    /// Moves a front to its goal without BNTR, as the studies need. If the relaxation stalls, the overdamped flow takes over.
    pub fn settle(&mut self, energy: &mut Energy, front: Front, goal: Goal) -> Result<Front> {
        match self.attempt(energy, front, goal)? {
            (front, Ending::Stalled) if energy.residual(&front).largest > CLOSE_ENOUGH => {
                flow_within(RESCUE_SUBSTEPS, energy, front, goal)
            }
            (front, _) => Ok(front),
        }
    }

    /// Moves a front towards its goal, and says whether it got there. A load step calls this before BNTR.
    pub(super) fn attempt(
        &mut self,
        energy: &mut Energy,
        front: Front,
        goal: Goal,
    ) -> Result<(Front, Ending)> {
        let convergence = Convergence::new(goal, &front.position, step_bound(energy, &front).min(self.trust));
        if energy.is_iterative() {
            Correction::new(goal).relax(energy, front, convergence, self)
        } else {
            self.relax(energy, front, goal, convergence)
        }
    }

    fn relax(
        &mut self,
        energy: &mut Energy,
        mut front: Front,
        goal: Goal,
        mut convergence: Convergence,
    ) -> Result<(Front, Ending)> {
        loop {
            front.check()?;
            let residual = energy.residual(&front);
            if let Some(ending) = convergence.judge(&front.position, residual.largest) {
                return Ok((front, ending));
            }
            energy.work.relaxation_steps += 1;
            let mut inverse = energy.preconditioner(&front);
            // a ← max(a + δ, lower), with δ the minimum of the majorant.
            let Some(mut next) = self.step(energy, (&front, residual), &mut *inverse, goal)? else {
                return Ok((front, Ending::Stalled));
            };
            (goal.watch)(&next.position);
            if goal.uses_windows && !(goal.is_far_enough)(&next.position) {
                // Each avalanche of that step runs on by the same method, on a short stretch of the front.
                next = self.windows.run_avalanches(energy, &front, next, inverse.shift(), goal)?;
            }
            front = next;
        }
    }

    /// The front at the minimum of the majorant. The lower bound can spoil that step, and so can the terms of the elastic
    /// energy past the quadratic one. It is then shortened until it lowers the energy, and it is `None` if it never does.
    pub(super) fn step(
        &mut self,
        energy: &mut Energy,
        (front, residual): (&Front, Residual),
        inverse: &mut dyn Inverse,
        goal: Goal,
    ) -> Result<Option<Front>> {
        let bound = step_bound(energy, front);
        let (shape, length) = self.majorant.minimise(energy, (front, residual), inverse, goal, bound);
        let root_mean_square = (f64::from(dot_single(shape, shape)) / shape.len() as f64).sqrt();
        let mut length = length.min(self.trust / root_mean_square);
        for _ in 0..MOST_BACKTRACKS {
            let next =
                energy.evaluate(displaced(&front.position, length, shape, &energy.lower), front.control)?;
            if next.is_downhill_from(front) {
                return Ok(Some(next));
            }
            length *= BACKTRACK;
        }
        Ok(None)
    }
}

/// How far a point may move in one step.
fn step_bound(energy: &Energy, front: &Front) -> f64 {
    energy.resistance.step_bound().min(STEP_OF_SIZE * front.size())
}

/// max(`from` + `length` · `shape`, `lower`).
fn displaced(from: &[f64], length: f64, shape: &[f32], lower: &[f64]) -> Packed<f64> {
    let mut position = Packed::unset(from.len());
    vectorised!({
        for (((a, from), shape), &lower) in position.iter_mut().zip(from).zip(shape).zip(lower) {
            let moved = from + length * f64::from(*shape);
            *a = if moved > lower { moved } else { lower };
        }
    });
    position
}
