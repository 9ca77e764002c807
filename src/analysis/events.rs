//! Finding each instability within a step, at its critical control.
//!
//! The first equilibrium does not depend on how the step is divided, so the step is bisected until the front moves
//! little in each part. A part that stays a jump however short it gets holds an instability. That is a fold of the
//! equilibrium path, which Newton's method then locates.

use super::fold::find_fold;
use super::stability::State;
use crate::error::{Error, Result};
use crate::field::Paths;
use crate::lanes::{max_distance, max_norm};
use crate::solver::{Energy, Heading, Relaxation};

// Lengths are fractions of the material's feature, and changes in the control are fractions of its scale.

/// The smallest jump that is sure to be found.
const SMALLEST_JUMP: f64 = 0.05;
/// A jump is isolated within an increment that would move a smooth front by this much.
const ISOLATED: f64 = 3e-4;
/// The increment at which bisection alone has located a jump.
const LOCATED: f64 = 1e-10;
/// The Griffith residuals to which fronts settle: while a jump is sought, and while it is measured.
const LOOSE: f64 = 1e-7;
const TIGHT: f64 = 1e-10;
/// A front is pushed this far off a fold. It has jumped if it then goes twice as far, and it is the jump that was
/// sought if it lands no more than this past the next equilibrium.
const NUDGE: f64 = 0.01;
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
    after.restore(energy)?;
    let scale = energy.elasticity.control_scale();
    before.restore(energy)?;
    let length = energy.length();
    let isolated = ISOLATED * length / energy.elasticity.size();
    let heading = energy.heading(before.control, after.control);
    let mut search = Search { energy, relaxation, heading, length };
    let mut jumps = Vec::new();
    let mut here = before.clone();
    let mut ahead = vec![after.clone()];
    let mut fold_failed = false;
    while let Some(next) = ahead.last() {
        let middle = (here.control + next.control) / 2.0;
        let can_be_divided = middle != here.control && middle != next.control;
        let increment = (next.control - here.control).abs() / scale;
        if max_distance(&here.front, &next.front) < SMALLEST_JUMP * length {
            here = ahead.pop().unwrap_or(here);
        } else if can_be_divided && increment > if fold_failed { LOCATED } else { isolated } {
            let middle = search.settle(&here, middle, if fold_failed { TIGHT } else { LOOSE })?;
            ahead.push(middle);
        } else if fold_failed {
            // A front that jumps as it leaves its bound has no fold.
            jumps.push(search.measure(&here.front, next)?);
            here = ahead.pop().unwrap_or(here);
            fold_failed = false;
        } else if let Some((critical, landed)) = search.jump_from_fold(&here, next, scale)? {
            jumps.push(search.measure(&critical.front, &landed)?);
            here = landed;
        } else {
            fold_failed = true;
        }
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

struct Search<'a> {
    energy: &'a mut Energy,
    relaxation: &'a mut Relaxation,
    heading: Heading,
    length: f64,
}

impl Search<'_> {
    fn settle(&mut self, from: &State, control: f64, tolerance: f64) -> Result<State> {
        from.follow(self.energy, control, |energy| self.relaxation.settle(energy, self.heading, tolerance))?;
        Ok(State::of(self.energy))
    }

    /// A jump may shield a distant arc. A step lets that recede to where the step began, but on one-way paths the
    /// event lets no point recede at all, so that it does not depend on the step.
    fn measure(&mut self, from: &[f64], to: &State) -> Result<Jump> {
        let lower = self.energy.lower.clone();
        if !self.energy.paths().are_two_way {
            self.energy.lower.copy_from_slice(from);
        }
        let front = to.front.iter().zip(&*self.energy.lower).map(|(to, lower)| to.max(*lower)).collect();
        let to = self.settle(&State { front, control: to.control }, to.control, TIGHT)?;
        self.energy.lower = lower;

        self.energy.evaluate_at(from, to.control)?;
        let total_before = self.energy.total();
        let dissipated_before = self.energy.dissipated;
        to.restore(self.energy)?;
        Ok(Jump {
            control: to.control,
            from: from.to_vec(),
            to: to.front,
            dissipated: self.energy.dissipated - dissipated_before,
            radiated: total_before - self.energy.total(),
        })
    }

    /// The fold between two equilibria, and where the front lands from it.
    fn jump_from_fold(&mut self, here: &State, next: &State, scale: f64) -> Result<Option<(State, State)>> {
        let sign = self.heading.sign();
        let Some((critical, mode)) =
            self.energy.exactly(|energy| find_fold(energy, here, next, self.length))?
        else {
            return Ok(None);
        };
        // The two equilibria are only as sharp as their residuals.
        let is_between = sign * (critical.control - here.control) > -10.0 * LOOSE * scale
            && sign * (critical.control - next.control) < LOOSE * scale;
        if !is_between {
            return Ok(None);
        }
        let push = NUDGE * self.length / max_norm(&mode);
        let front =
            critical.front.iter().zip(&mode).map(|(a, m)| a + sign * (sign * push * m).max(0.0)).collect();
        let landed = self.settle(&State { front, control: critical.control }, critical.control, TIGHT)?;
        let overshoot =
            landed.front.iter().zip(&next.front).fold(0.0, |most: f64, (a, b)| most.max(sign * (a - b)));
        let has_jumped = max_distance(&landed.front, &critical.front) > 2.0 * NUDGE * self.length;
        Ok((has_jumped && overshoot < NUDGE * self.length).then_some((critical, landed)))
    }
}
