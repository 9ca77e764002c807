//! The walk along the equilibria of one step, from one instability to the next.
//!
//! It takes substeps of the control so short that the front moves less than the smallest jump, so none can hide in
//! one. A substep need only settle roughly, and is given up as soon as the front goes too far. Newton's method then
//! looks for the fold that is in the way, and the front falls from there. So each avalanche runs once.

use super::events::Jump;
use super::fold::{Fold, find_fold};
use crate::error::Result;
use crate::lanes::{Packed, add_scaled, copy_scaled, dot, max_distance, max_excess, max_norm};
use crate::solver::{Direction, Energy, Front, Goal, Relaxation};

// Lengths are fractions of the material's feature, and changes in the control are fractions of its scale.

/// The smallest jump that is listed.
const SMALLEST_JUMP: f64 = 0.05;
/// A substep aims to move the front this far, and is no more than `GROWTH` times the last.
const SUBSTEP: f64 = 0.04;
const GROWTH: f64 = 2.0;
/// The first substep supposes that what the step moved the front beyond this was by jumps.
const SMOOTH_MOVE: f64 = 0.15;
/// A substep settles to a Griffith residual of this times its change in the control.
const ROUGHLY: f64 = 0.3;
/// A fold is sought when a substep took a point `RUSH` ahead, with `LIKELY_JUMP` still to go in the step; or else when
/// the substep is down to what would move a smooth front by `ISOLATED`.
const RUSH: f64 = 0.07;
const LIKELY_JUMP: f64 = 0.3;
const ISOLATED: f64 = 3e-4;
/// The substep at which halving alone has located a jump.
const LOCATED: f64 = 1e-8;
/// The walk leaps to a fold that is no farther than this along its own mode.
const LEAP: f64 = 0.2;
/// A front is pushed off a fold by `SHOVE`, or by a half, a quarter and so on down to `NUDGE`: by the most at which the
/// force on it is still `STEEP` times what the fold's parabola gives. It has jumped if it goes twice `NUDGE`.
const SHOVE: f64 = 0.08;
const NUDGE: f64 = 0.01;
const STEEP: f64 = 0.7;
/// It falls until the force has dropped by this factor, and then lands to the Griffith residual `TIGHT`.
const FALLEN: f64 = 0.1;
const TIGHT: f64 = 1e-7;

/// The position from which a jump starts, and the front that has fallen from there.
type Ends = (Packed<f64>, Front);

pub struct Walk<'a> {
    energy: &'a mut Energy,
    relaxation: &'a mut Relaxation,
    after: &'a Front,
    direction: Direction,
    length: f64,
    /// The control's scale.
    scale: f64,
    /// The changes in the control that `ISOLATED` and `SMOOTH_MOVE` stand for.
    isolated: f64,
    first_substep: f64,

    /// The last front that settled closely. The rough ones after it may be a little past a fold.
    start: Front,
    here: Front,
    /// Whether the substeps since `start` are rough.
    is_rough: bool,
    /// How the front last moved with the control.
    tangent: Vec<f64>,
    /// The size of the next substep.
    substep: f64,
}

impl<'a> Walk<'a> {
    pub fn new(
        energy: &'a mut Energy,
        relaxation: &'a mut Relaxation,
        before: &Front,
        after: &'a Front,
    ) -> Self {
        let (scale, length) = (after.elastic_state.control_scale(), before.length);
        let smooth_move =
            (max_distance(&before.position, &after.position) / length).clamp(SUBSTEP, SMOOTH_MOVE);
        let first_substep = (after.control - before.control).abs() * SUBSTEP / smooth_move;
        Self {
            direction: energy.direction(before.control, after.control),
            isolated: ISOLATED * scale * length / before.size(),
            energy,
            relaxation,
            after,
            length,
            scale,
            first_substep,
            start: before.clone(),
            here: before.clone(),
            is_rough: true,
            tangent: vec![0.0; before.position.len()],
            substep: first_substep,
        }
    }

    /// The next jump, unless the step is at its end.
    pub fn next_jump(&mut self) -> Result<Option<Jump>> {
        while self.way_left() >= SMALLEST_JUMP {
            let Some((from, fallen)) = self.go_on()? else { continue };
            let to = self.land(&from, &fallen)?;
            if max_distance(&from, &to.position) >= SMALLEST_JUMP * self.length {
                self.start_from(to.clone());
                return Ok(Some(Jump { from: self.energy.evaluate(from, to.control)?, to }));
            } else if fallen.control == self.after.control {
                break;
            }
            let settled = self.settle(fallen, TIGHT)?;
            self.start_from(settled);
        }
        Ok(None)
    }

    fn settle(&mut self, front: Front, tolerance: f64) -> Result<Front> {
        self.relaxation.settle(self.energy, front, Goal::new(self.direction, tolerance))
    }

    fn start_from(&mut self, start: Front) {
        self.here = start.clone();
        self.start = start;
        self.is_rough = true;
        self.tangent.fill(0.0);
        self.substep = self.first_substep;
    }

    /// The most by which a point of one `position` is ahead of the `other`, in features.
    fn lead(&self, position: &[f64], other: &[f64]) -> f64 {
        lead(position, other, self.direction) / self.length
    }

    /// The most that a point still has to go in this step.
    fn way_left(&self) -> f64 {
        self.lead(&self.after.position, &self.here.position)
    }

    /// Takes a substep, or shortens the next, or finds that a jump is in the way.
    fn go_on(&mut self) -> Result<Option<Ends>> {
        let left = (self.after.control - self.here.control).abs();
        let shortest = (LOCATED * self.scale).max(4.0 * f64::EPSILON * self.here.control.abs());
        if left < shortest {
            return Ok(Some((self.here.position.clone(), self.after.clone())));
        }
        // The run's own front ends the walk, so no substep goes more than half way there.
        let longest = (left / 2.0).min(self.here.elastic_state.largest_increment());
        let substep = self.substep.max(shortest / 2.0).min(longest);
        let increment = substep.copysign(self.after.control - self.here.control);
        let tried = self.try_substep(increment)?;
        let moved = self.lead(&tried.position, &self.here.position);
        let mut shape = tried.position.to_vec();
        add_scaled(&mut shape, -1.0, &self.here.position);

        let is_isolated = substep < self.isolated;
        let suspects_a_fold = if moved < SMALLEST_JUMP {
            copy_scaled(&mut self.tangent, 1.0 / increment, &shape);
            self.here = tried;
            self.substep = substep * (SUBSTEP / moved).min(GROWTH);
            is_isolated && substep == longest
        } else if substep < shortest {
            return self.jump_without_a_fold(tried);
        } else {
            self.substep = substep / 2.0;
            is_isolated || (moved > RUSH && self.way_left() > LIKELY_JUMP)
        };
        if suspects_a_fold { self.jump_from_fold(shape) } else { Ok(None) }
    }

    /// Relaxes after this change in the control, but stops once the front is too far.
    fn try_substep(&mut self, increment: f64) -> Result<Front> {
        let Self { energy, relaxation, here, direction, length, .. } = self;
        let mut position = here.position.clone();
        add_scaled(&mut position, increment, &self.tangent);
        energy.keep_within_bounds(&mut position);
        let front = energy.evaluate(position, here.control + increment)?;
        let rough = ROUGHLY * increment.abs() / self.scale;
        let goal = Goal::new(*direction, if self.is_rough { rough } else { rough.min(TIGHT) });
        let has_jumped =
            |position: &[f64]| lead(position, &here.position, *direction) / *length >= SMALLEST_JUMP;
        // A window would run the whole avalanche before the substep could be given up.
        relaxation.settle(energy, front, Goal { uses_windows: false, ..goal.or_until(&has_jumped) })
    }

    /// Halving has located a jump, such as that of a front which leaves its bound, and this front is `falling`. Rough substeps
    /// may have passed the jump's start, so the way there is first walked again with close ones.
    fn jump_without_a_fold(&mut self, falling: Front) -> Result<Option<Ends>> {
        if self.is_rough {
            self.start_from(self.start.clone());
            self.is_rough = false;
            return Ok(None);
        }
        Ok(Some((self.here.position.clone(), self.settle(falling, TIGHT)?)))
    }

    /// The jump from the next fold, if its mode is about `shape`.
    fn jump_from_fold(&mut self, shape: Vec<f64>) -> Result<Option<Ends>> {
        let fold = find_fold(self.energy, &self.here, shape, self.length, self.scale)?;
        let Some(fold) = fold.filter(|fold| self.is_next(fold)) else { return Ok(None) };
        let pushed = self.push_off(&fold)?;
        let tolerance = (FALLEN * self.energy.residual(&pushed).largest).max(TIGHT);
        let fallen = self.settle(pushed, tolerance)?;
        // The fold that the front has just fallen from may be found again.
        let is_past = |position: &[f64]| self.lead(&fallen.position, position) > 2.0 * NUDGE;
        let has_jumped = is_past(&fold.position) && is_past(&self.start.position);
        Ok(has_jumped.then_some((fold.position, fallen)))
    }

    /// Whether a fold lies within the step, with no room for another jump on the way to it.
    fn is_next(&self, Fold { position, control, mode, .. }: &Fold) -> bool {
        let is_after = |late: f64, early: f64| self.direction.sign() * (late - early) > -TIGHT * self.scale;
        let mut way = position.clone();
        add_scaled(&mut way, -1.0, &self.here.position);
        let along = dot(&way, mode);
        add_scaled(&mut way, -along, mode);
        is_after(*control, self.start.control)
            && is_after(self.after.control, *control)
            && along.abs() * max_norm(mode) < LEAP * self.length
            && max_norm(&way) < SMALLEST_JUMP * self.length
    }

    /// A front a little past a fold.
    fn push_off(&mut self, Fold { position, control, mode, softening }: &Fold) -> Result<Front> {
        let sign = self.direction.sign();
        let mut distance = SHOVE;
        loop {
            let slide = distance * self.length / max_norm(mode);
            let mut pushed = position.clone();
            pushed.iter_mut().zip(mode).for_each(|(a, m)| *a += sign * (sign * slide * m).max(0.0));
            let front = self.energy.evaluate(pushed, *control)?;
            let parabola = softening * slide * slide / 2.0;
            if distance <= NUDGE || -dot(&front.gradient, mode) / parabola > STEEP {
                return Ok(front);
            }
            distance /= 2.0;
        }
    }

    /// Settles a front that has all but ended its jump. A jump may shield a distant arc. A step lets that recede to
    /// where the step began, but on one-way paths the event lets no point recede at all, so that it does not depend
    /// on the step.
    fn land(&mut self, from: &Packed<f64>, fallen: &Front) -> Result<Front> {
        let Self { energy, relaxation, direction, .. } = self;
        let lower = if energy.paths().are_two_way { energy.lower.clone() } else { from.clone() };
        energy.with_lower_bound(lower, |energy| {
            let mut position = fallen.position.clone();
            energy.keep_within_bounds(&mut position);
            let front = energy.evaluate(position, fallen.control)?;
            relaxation.settle(energy, front, Goal::new(*direction, TIGHT))
        })
    }
}

/// The most by which a point of one `position` is ahead of the `other`.
fn lead(position: &[f64], other: &[f64], direction: Direction) -> f64 {
    match direction {
        Direction::Forward => max_excess(position, other),
        Direction::Backward => max_excess(other, position),
    }
}
