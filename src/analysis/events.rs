//! The instabilities within a step, each at its critical control.

use super::stability::State;
use super::walk::Walk;
use crate::error::{Error, Result};
use crate::field::Paths;
use crate::solver::{Energy, Relaxation};

/// The extent of a jump counts the points that went this fraction of the farthest's way.
const TOOK_PART: f64 = 0.1;
/// The relative width to which the control of a runaway is bracketed, and the residual of the fronts on the way.
const RUNAWAY_ACCURACY: f64 = 1e-8;
const RUNAWAY_TOLERANCE: f64 = 1e-9;

/// An instability: two equilibria under one control. Its energies are means over the points.
pub struct Jump {
    pub control: f64,
    pub from: Vec<f64>,
    pub to: Vec<f64>,
    pub dissipated: f64,
    pub radiated: f64,
}

impl Jump {
    /// How far a point went; negative if it receded.
    pub fn advance(&self, point: usize) -> f64 {
        self.to[point] - self.from[point]
    }

    /// The point that went farthest.
    pub fn farthest(&self) -> usize {
        let by_distance = |&i: &usize, &j: &usize| self.advance(i).abs().total_cmp(&self.advance(j).abs());
        (0..self.from.len()).max_by(by_distance).unwrap_or_default()
    }

    /// The length of the front that took part.
    pub fn extent(&self, paths: &Paths) -> f64 {
        let farthest = self.advance(self.farthest());
        let moved = (0..paths.count).filter(|&i| self.advance(i) / farthest >= TOOK_PART);
        paths.span() * moved.map(|i| paths.weight(self.from[i])).sum::<f64>() / paths.count as f64
    }

    /// The area swept, whichever way the front went.
    pub fn area(&self, paths: &Paths) -> f64 {
        let swept = |i: usize| self.advance(i) * paths.weight((self.from[i] + self.to[i]) / 2.0);
        (paths.span() * (0..paths.count).map(swept).sum::<f64>() / paths.count as f64).abs()
    }
}

/// The instabilities between two equilibria, in order. The energy's lower bound must be that of the step; it is
/// left at some other front.
pub fn find_jumps(
    energy: &mut Energy,
    relaxation: &mut Relaxation,
    before: &State,
    after: &State,
) -> Result<Vec<Jump>> {
    let mut walk = Walk::new(energy, relaxation, before, after)?;
    let mut jumps = Vec::new();
    while let Some((from, to)) = walk.next_jump()? {
        let energy = &mut *walk.energy;
        let total_after = energy.total();
        let dissipated_after = energy.dissipated;
        energy.evaluate_at(&from, to.control)?;
        jumps.push(Jump {
            control: to.control,
            from,
            to: to.front,
            dissipated: dissipated_after - energy.dissipated,
            radiated: energy.total() - total_after,
        });
    }
    Ok(jumps)
}

/// The control at which the front runs away, between a `stable` state and a control that it does not bear.
pub fn runaway_control(
    energy: &mut Energy,
    relaxation: &mut Relaxation,
    mut stable: State,
    mut unbearable: f64,
) -> Result<f64> {
    let heading = energy.heading(stable.control, unbearable);
    let width = (unbearable - stable.control).abs();
    while (unbearable - stable.control).abs()
        > RUNAWAY_ACCURACY * unbearable.abs().max(RUNAWAY_ACCURACY * width)
    {
        let control = (stable.control + unbearable) / 2.0;
        match stable.follow(energy, control, |energy| relaxation.settle(energy, heading, RUNAWAY_TOLERANCE)) {
            Ok(()) => stable = State::of(energy),
            Err(Error::Runaway { .. } | Error::FieldEdge) => unbearable = control,
            Err(other) => return Err(other),
        }
    }
    Ok(unbearable)
}
