//! The instabilities within a step, each at its critical control.

use super::stability::follow;
use super::walk::Walk;
use crate::error::{Error, Result};
use crate::field::Paths;
use crate::solver::{Energy, Front, Goal, Relaxation};

/// The extent of a jump counts the points that went this fraction of the farthest's way.
const TOOK_PART: f64 = 0.1;
/// The relative width to which the control of a runaway is bracketed, and the residual of the fronts on the way.
const RUNAWAY_ACCURACY: f64 = 1e-8;
const RUNAWAY_TOLERANCE: f64 = 1e-9;

/// An instability: two equilibria under one control.
pub struct Jump {
    pub from: Front,
    pub to: Front,
}

impl Jump {
    /// The energy that the material takes, as a mean over the points.
    pub fn dissipated(&self) -> f64 {
        self.to.dissipated - self.from.dissipated
    }

    /// The energy that is lost, as a mean over the points.
    pub fn radiated(&self) -> f64 {
        self.from.total() - self.to.total()
    }

    /// How far a point went; negative if it receded.
    pub fn advance(&self, point: usize) -> f64 {
        self.to.position[point] - self.from.position[point]
    }

    /// The point that went farthest.
    pub fn farthest(&self) -> usize {
        let by_distance = |&i: &usize, &j: &usize| self.advance(i).abs().total_cmp(&self.advance(j).abs());
        (0..self.from.position.len()).max_by(by_distance).unwrap_or_default()
    }

    /// The length of the front that took part.
    pub fn extent(&self, paths: &Paths) -> f64 {
        let farthest = self.advance(self.farthest());
        let moved = (0..paths.count).filter(|&i| self.advance(i) / farthest >= TOOK_PART);
        paths.span() * moved.map(|i| paths.weight(self.from.position[i])).sum::<f64>() / paths.count as f64
    }

    /// The area swept, whichever way the front went.
    pub fn area(&self, paths: &Paths) -> f64 {
        let swept =
            |i: usize| self.advance(i) * paths.weight((self.from.position[i] + self.to.position[i]) / 2.0);
        (paths.span() * (0..paths.count).map(swept).sum::<f64>() / paths.count as f64).abs()
    }
}

/// Shows the instabilities between two equilibria to `visit`, in order. The energy's lower bound must be that of the step.
pub fn for_each_jump(
    energy: &mut Energy,
    relaxation: &mut Relaxation,
    [before, after]: [&Front; 2],
    mut visit: impl FnMut(&Jump),
) -> Result<()> {
    let mut walk = Walk::new(energy, relaxation, before, after);
    while let Some(jump) = walk.next_jump()? {
        visit(&jump);
    }
    Ok(())
}

/// The control at which the front runs away, between a `stable` front and a control that it does not bear.
pub fn runaway_control(
    energy: &mut Energy,
    relaxation: &mut Relaxation,
    mut stable: Front,
    mut unbearable: f64,
) -> Result<f64> {
    let goal = Goal::new(energy.direction(stable.control, unbearable), RUNAWAY_TOLERANCE);
    let width = (unbearable - stable.control).abs();
    while (unbearable - stable.control).abs()
        > RUNAWAY_ACCURACY * unbearable.abs().max(RUNAWAY_ACCURACY * width)
    {
        let control = (stable.control + unbearable) / 2.0;
        match follow(energy, &stable, control, |energy, front| relaxation.settle(energy, front, goal)) {
            Ok(front) => stable = front,
            Err(Error::Runaway { .. } | Error::FieldEdge) => unbearable = control,
            Err(other) => return Err(other),
        }
    }
    Ok(unbearable)
}
