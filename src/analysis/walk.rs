//! The walk along the equilibria of one step, from one instability to the next.
//!
//! It takes **strides** of the control so short that the front moves less than the smallest jump, so none can hide in
//! one. A stride need only settle roughly, and is given up as soon as the front goes too far. Newton's method then
//! looks for the fold that is in the way, and the front falls from there. So each avalanche runs once.

use super::fold::{Fold, find_fold};
use super::stability::State;
use crate::error::Result;
use crate::lanes::{add_scaled, copy_scaled, dot, max_distance, max_excess, max_norm};
use crate::solver::{Energy, Heading, Pace, Relaxation};

// Lengths are fractions of the material's feature, and changes in the control are fractions of its scale.

/// The smallest jump that is listed.
const SMALLEST_JUMP: f64 = 0.05;
/// A stride aims to move the front this far, and is no more than `GROWTH` times the last.
const STRIDE: f64 = 0.04;
const GROWTH: f64 = 2.0;
/// The first stride supposes that what the step moved the front beyond this was by jumps.
const SMOOTH_MOVE: f64 = 0.15;
/// A stride settles to a Griffith residual of this times its change in the control.
const ROUGHLY: f64 = 0.3;
/// A fold is sought when a stride took a point `RUSH` ahead, with `LIKELY_JUMP` still to go in the step; or else when
/// the stride is down to what would move a smooth front by `ISOLATED`.
const RUSH: f64 = 0.07;
const LIKELY_JUMP: f64 = 0.3;
const ISOLATED: f64 = 3e-4;
/// The stride at which halving alone has located a jump.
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

/// The front from which a jump starts, and where it leads.
type Ends = (Vec<f64>, State);

pub struct Walk<'a> {
    pub energy: &'a mut Energy,
    relaxation: &'a mut Relaxation,
    after: &'a State,
    heading: Heading,
    length: f64,
    /// Of the control.
    scale: f64,
    /// The changes in the control that `ISOLATED` and `SMOOTH_MOVE` stand for.
    isolated: f64,
    first_stride: f64,

    /// The last front that settled closely. The rough ones after it may be a little past a fold.
    start: State,
    here: State,
    /// Whether the strides since `start` are rough.
    is_rough: bool,
    /// How the front last moved with the control.
    tangent: Vec<f64>,
    /// The size of the next stride.
    stride: f64,
}

impl<'a> Walk<'a> {
    pub fn new(
        energy: &'a mut Energy,
        relaxation: &'a mut Relaxation,
        before: &State,
        after: &'a State,
    ) -> Result<Self> {
        after.restore(energy)?;
        let scale = energy.elasticity.control_scale();
        before.restore(energy)?;
        let length = energy.length();
        let smooth_move = (max_distance(&before.front, &after.front) / length).clamp(STRIDE, SMOOTH_MOVE);
        let first_stride = (after.control - before.control).abs() * STRIDE / smooth_move;
        Ok(Self {
            heading: energy.heading(before.control, after.control),
            isolated: ISOLATED * scale * length / energy.elasticity.size(),
            energy,
            relaxation,
            after,
            length,
            scale,
            first_stride,
            start: before.clone(),
            here: before.clone(),
            is_rough: true,
            tangent: vec![0.0; before.front.len()],
            stride: first_stride,
        })
    }

    /// The next jump, unless the step is at its end. The energy is left evaluated where it lands.
    pub fn next_jump(&mut self) -> Result<Option<Ends>> {
        while self.way_left() >= SMALLEST_JUMP {
            let Some((from, fallen)) = self.go_on()? else { continue };
            let landed = self.land(&from, &fallen)?;
            if max_distance(&from, &landed.front) >= SMALLEST_JUMP * self.length {
                self.start_from(landed.clone());
                return Ok(Some((from, landed)));
            } else if fallen.control == self.after.control {
                break;
            }
            fallen.restore(self.energy)?;
            self.relaxation.settle(self.energy, self.heading, TIGHT)?;
            self.start_from(State::of(self.energy));
        }
        Ok(None)
    }

    fn start_from(&mut self, start: State) {
        self.here = start.clone();
        self.start = start;
        self.is_rough = true;
        self.tangent.fill(0.0);
        self.stride = self.first_stride;
    }

    /// The most that a point still has to go in this step.
    fn way_left(&self) -> f64 {
        lead(&self.after.front, &self.here.front, self.heading) / self.length
    }

    /// Takes a stride, or shortens the next, or finds that a jump is in the way.
    fn go_on(&mut self) -> Result<Option<Ends>> {
        let left = (self.after.control - self.here.control).abs();
        let shortest = (LOCATED * self.scale).max(4.0 * f64::EPSILON * self.here.control.abs());
        if left < shortest {
            return Ok(Some((self.here.front.clone(), self.after.clone())));
        }
        // The run's own front ends the walk, so no stride goes more than half way there.
        let longest = (left / 2.0).min(self.energy.elasticity.largest_increment());
        let stride = self.stride.max(shortest / 2.0).min(longest);
        let increment = stride.copysign(self.after.control - self.here.control);
        let moved = self.try_stride(increment)?;
        let mut shape = self.energy.front.to_vec();
        add_scaled(&mut shape, -1.0, &self.here.front);

        let is_isolated = stride < self.isolated;
        let suspects_a_fold = if moved < SMALLEST_JUMP {
            copy_scaled(&mut self.tangent, 1.0 / increment, &shape);
            self.here = State::of(self.energy);
            self.stride = stride * (STRIDE / moved).min(GROWTH);
            is_isolated && stride == longest
        } else if stride < shortest {
            return self.jump_without_a_fold();
        } else {
            self.stride = stride / 2.0;
            is_isolated || (moved > RUSH && self.way_left() > LIKELY_JUMP)
        };
        if suspects_a_fold { self.jump_from_fold(shape) } else { Ok(None) }
    }

    /// Relaxes after this change in the control, but stops once the front is too far. Returns how far it is.
    fn try_stride(&mut self, increment: f64) -> Result<f64> {
        let Self { energy, relaxation, here, heading, length, .. } = self;
        energy.front.copy_from_slice(&here.front);
        add_scaled(&mut energy.front, increment, &self.tangent);
        energy.keep_within_bounds();
        energy.set_control(here.control + increment);
        energy.evaluate()?;
        let moved = |front: &[f64]| lead(front, &here.front, *heading) / *length;
        let rough = ROUGHLY * increment.abs() / self.scale;
        let tolerance = if self.is_rough { rough } else { rough.min(TIGHT) };
        // A window would run the whole avalanche before the stride could be given up.
        relaxation.settle_until(energy, *heading, tolerance, Pace::Together, &|front| {
            moved(front) >= SMALLEST_JUMP
        })?;
        Ok(moved(&energy.front))
    }

    /// Halving has located a jump, such as that of a front which leaves its bound. Rough strides may have passed its
    /// start, so the way there is first walked again with close ones.
    fn jump_without_a_fold(&mut self) -> Result<Option<Ends>> {
        if self.is_rough {
            self.start_from(self.start.clone());
            self.is_rough = false;
            return Ok(None);
        }
        self.relaxation.settle(self.energy, self.heading, TIGHT)?;
        Ok(Some((self.here.front.clone(), State::of(self.energy))))
    }

    /// The jump from the next fold, if its mode is about `shape`.
    fn jump_from_fold(&mut self, shape: Vec<f64>) -> Result<Option<Ends>> {
        let Self { length, scale, .. } = *self;
        let here = self.here.clone();
        let fold = self.energy.exactly(|energy| find_fold(energy, here, shape, length, scale))?;
        let Some(fold) = fold.filter(|fold| self.is_next(fold)) else { return Ok(None) };
        self.push_off(&fold)?;
        let tolerance = (FALLEN * self.energy.residual().largest).max(TIGHT);
        self.relaxation.settle(self.energy, self.heading, tolerance)?;
        // The fold that the front has just fallen from may be found again.
        let is_past = |front: &[f64]| lead(&self.energy.front, front, self.heading) > 2.0 * NUDGE * length;
        let has_jumped = is_past(&fold.state.front) && is_past(&self.start.front);
        Ok(has_jumped.then(|| (fold.state.front, State::of(self.energy))))
    }

    /// Whether a fold lies within the step, with no room for another jump on the way to it.
    fn is_next(&self, Fold { state, mode, .. }: &Fold) -> bool {
        let is_after = |late: f64, early: f64| self.heading.sign() * (late - early) > -TIGHT * self.scale;
        let mut way = state.front.clone();
        add_scaled(&mut way, -1.0, &self.here.front);
        let along = dot(&way, mode);
        add_scaled(&mut way, -along, mode);
        is_after(state.control, self.start.control)
            && is_after(self.after.control, state.control)
            && along.abs() * max_norm(mode) < LEAP * self.length
            && max_norm(&way) < SMALLEST_JUMP * self.length
    }

    /// Evaluates the energy a little past a fold.
    fn push_off(&mut self, Fold { state, mode, softening }: &Fold) -> Result<()> {
        let sign = self.heading.sign();
        let mut distance = SHOVE;
        loop {
            let slide = distance * self.length / max_norm(mode);
            let pushed = state.front.iter().zip(mode).map(|(a, m)| a + sign * (sign * slide * m).max(0.0));
            self.energy.evaluate_at(&pushed.collect::<Vec<_>>(), state.control)?;
            let parabola = softening * slide * slide / 2.0;
            if distance <= NUDGE || -dot(&self.energy.gradient, mode) / parabola > STEEP {
                return Ok(());
            }
            distance /= 2.0;
        }
    }

    /// Settles a front that has all but ended its jump. A jump may shield a distant arc. A step lets that recede to
    /// where the step began, but on one-way paths the event lets no point recede at all, so that it does not depend
    /// on the step.
    fn land(&mut self, from: &[f64], fallen: &State) -> Result<State> {
        let energy = &mut *self.energy;
        let lower = energy.lower.clone();
        if !energy.paths().are_two_way {
            energy.lower.copy_from_slice(from);
        }
        energy.front.copy_from_slice(&fallen.front);
        energy.keep_within_bounds();
        energy.set_control(fallen.control);
        energy.evaluate()?;
        self.relaxation.settle(energy, self.heading, TIGHT)?;
        energy.lower = lower;
        Ok(State::of(energy))
    }
}

/// The most by which a point of `front` is ahead of `other`.
fn lead(front: &[f64], other: &[f64], heading: Heading) -> f64 {
    match heading {
        Heading::Forward => max_excess(front, other),
        Heading::Backward => max_excess(other, front),
    }
}
