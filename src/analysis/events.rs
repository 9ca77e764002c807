//! Finding each instability within a load step, at its critical load.
//!
//! The first equilibrium does not depend on how the load is divided, so the step is bisected until the front moves
//! little in each part. A part that stays a jump however short it gets holds an instability. That is a fold of the
//! equilibrium path, which Newton's method then locates.

use super::eigen::{softest_mode, solve_across};
use super::stability::State;
use crate::elasticity::Elasticity;
use crate::error::Result;
use crate::lanes::{add_scaled, dot, max_distance, max_norm};
use crate::solver::{Energy, Heading, Relaxation};

/// The smallest jump that is sure to be found, as a fraction of the material's feature.
const SMALLEST_JUMP: f64 = 0.05;
/// A jump is isolated within a load increment that would advance a smooth front by this fraction of the feature.
const ISOLATED: f64 = 3e-4;
/// The relative load increment at which bisection alone has located a jump.
const LOCATED: f64 = 1e-10;
const LOOSE: f64 = 1e-7;
const TIGHT: f64 = 1e-10;

/// An instability: two equilibria under one load.
pub struct Jump {
    pub load: f64,
    pub from: Vec<f64>,
    pub to: Vec<f64>,
    pub dissipated: f64,
    pub radiated: f64,
}

/// The instabilities between two equilibria, in order. The energy's lower bound must be that of the step; it is
/// left at some other front.
pub fn find_jumps<M: Elasticity>(
    energy: &mut Energy<M>,
    relaxation: &mut Relaxation,
    before: &State,
    after: &State,
) -> Result<Vec<Jump>> {
    let mut search = Search { energy, relaxation };
    let (mut jumps, mut here, mut ahead) = (Vec::new(), before.clone(), vec![after.clone()]);
    let mut fold_failed = false;
    search.energy.visit(&here.front, here.load)?;
    let (length, size) = (search.energy.length(), search.energy.model.size());
    while let Some(next) = ahead.last() {
        let increment = 1.0 - here.load / next.load;
        if max_distance(&here.front, &next.front) < SMALLEST_JUMP * length {
            here = ahead.pop().unwrap_or(here);
        } else if increment > if fold_failed { LOCATED } else { ISOLATED * length / size } {
            let tolerance = if fold_failed { TIGHT } else { LOOSE };
            let middle = search.settle(&here.front, (here.load + next.load) / 2.0, tolerance)?;
            ahead.push(middle);
        } else if fold_failed {
            // A crack that jumps as it leaves its bound has no fold.
            jumps.push(search.measure(&here.front, next)?);
            (here, fold_failed) = (ahead.pop().unwrap_or(here), false);
        } else if let Some((critical, landed)) = search.jump_from_fold(&here, next, length)? {
            jumps.push(search.measure(&critical.front, &landed)?);
            here = landed;
        } else {
            fold_failed = true;
        }
    }
    Ok(jumps)
}

struct Search<'a, M> {
    energy: &'a mut Energy<M>,
    relaxation: &'a mut Relaxation,
}

impl<M: Elasticity> Search<'_, M> {
    fn settle(&mut self, front: &[f64], load: f64, tolerance: f64) -> Result<State> {
        self.energy.visit(front, load)?;
        self.relaxation.run(self.energy, Heading::Forward, tolerance)?;
        Ok(State::of(self.energy))
    }

    /// A jump may shield a distant arc. The step lets that recede to where the step began, but the event lets no
    /// point recede at all, so that it does not depend on the step.
    fn measure(&mut self, from: &[f64], to: &State) -> Result<Jump> {
        let lower = self.energy.lower.clone();
        self.energy.lower.copy_from_slice(from);
        let held: Vec<f64> = to.front.iter().zip(from).map(|(to, from)| to.max(*from)).collect();
        let to = self.settle(&held, to.load, TIGHT)?;
        self.energy.lower = lower;

        self.energy.visit(from, to.load)?;
        let (total, dissipated) = (self.energy.total(), self.energy.dissipated);
        self.energy.visit(&to.front, to.load)?;
        let (radiated, dissipated) = (total - self.energy.total(), self.energy.dissipated - dissipated);
        Ok(Jump { load: to.load, from: from.to_vec(), to: to.front, dissipated, radiated })
    }

    /// The fold between two equilibria, and where the front lands from it.
    fn jump_from_fold(&mut self, here: &State, next: &State, length: f64) -> Result<Option<(State, State)>> {
        let Some((critical, mut nudged)) = self.fold(here, next, length)? else { return Ok(None) };
        let scale = 0.01 * length / max_norm(&nudged);
        nudged.iter_mut().zip(&critical.front).for_each(|(value, a)| *value = a + (scale * *value).max(0.0));
        let landed = self.settle(&nudged, critical.load, TIGHT)?;
        let overshoot = landed.front.iter().zip(&next.front).fold(0.0, |most: f64, (a, b)| most.max(a - b));
        let is_the_jump =
            max_distance(&landed.front, &critical.front) > 0.02 * length && overshoot < 0.01 * length;
        Ok(is_the_jump.then_some((critical, landed)))
    }

    /// Newton's method on: no force, and no stiffness in the softest mode. Returns the fold and that mode.
    fn fold(&mut self, here: &State, next: &State, length: f64) -> Result<Option<(State, Vec<f64>)>> {
        let energy = &mut *self.energy;
        let mut state = here.clone();
        let mut shape: Vec<f64> = next.front.iter().zip(&here.front).map(|(to, from)| to - from).collect();
        for round in 0..12 {
            // The potential energy is proportional to the squared load, so this is the gradient's slope in it.
            energy.visit(&state.front, state.load * 2_f64.sqrt())?;
            let mut drive = energy.gradient.to_vec();
            energy.visit(&state.front, state.load)?;
            let mut gradient = energy.gradient.to_vec();
            add_scaled(&mut drive, -1.0, &gradient);

            let free = energy.free_points();
            let mode = softest_mode(energy, free.as_deref(), shape, 1e-6 * 1e-2_f64.powi(round.min(3)));
            if !mode.value.is_finite() {
                return Ok(None);
            }
            let extra_load = -dot(&mode.shape, &gradient) / dot(&mode.shape, &drive);
            let centre = dot(&mode.shape, &gradient);
            add_scaled(&mut gradient, extra_load, &drive);
            let correction = solve_across(energy, free.as_deref(), &mode, gradient);

            let (h, mut third_derivative) = (1e-3 * length / max_norm(&mode.shape), -2.0 * centre);
            if !(h.is_finite() && extra_load.abs() < 0.1) {
                return Ok(None);
            }
            for side in [-h, h] {
                energy.front.copy_from_slice(&state.front);
                add_scaled(&mut energy.front, side, &mode.shape);
                energy.evaluate()?;
                third_derivative += dot(&mode.shape, &energy.gradient);
            }
            let slide = -mode.value * h * h / third_derivative;
            let moved = (slide.abs() * max_norm(&mode.shape)).max(max_norm(&correction));
            if !(third_derivative < 0.0 && moved < 0.2 * length) {
                return Ok(None);
            }
            add_scaled(&mut state.front, slide, &mode.shape);
            add_scaled(&mut state.front, -1.0, &correction);
            state.front.iter_mut().zip(&*energy.lower).for_each(|(a, lower)| *a = a.max(*lower));
            state.load *= (1.0 + extra_load).sqrt();
            shape = mode.shape;
            if moved < 1e-6 * length {
                let within =
                    state.load > here.load * (1.0 - 10.0 * LOOSE) && state.load < next.load * (1.0 + LOOSE);
                return Ok(within.then_some((state, shape)));
            }
        }
        Ok(None)
    }
}
