//! The overdamped flow, which defines the first equilibrium. It is slow, so it serves only to check the relaxation and to
//! settle the rare races between avalanches.

use super::correction::Correction;
use super::elasticity::Inverse;
use super::energy::{Coupling, Energy, confine};
use super::front::Front;
use super::goal::Goal;
use super::thresholds::flow::{LARGE, LINEAR_SUBSTEPS, MOST_SUBSTEPS, SUBSTEP};
use crate::error::{Error, Result};
use crate::lanes::{Packed, add_scaled, dot, extremes, max_norm, vectorised};

/// Follows a ← a − (K + μ)⁻¹ ∇Π, with K the elastic Hessian and μ the largest local stiffness. No point is then less damped
/// than its own stiffness, so none overshoots, whichever way it goes.
pub fn overdamped_flow(energy: &mut Energy, front: Front, goal: Goal) -> Result<Front> {
    flow_within(MOST_SUBSTEPS, energy, front, goal)
}

/// The same, in no more than `most_substeps`.
pub(super) fn flow_within(
    most_substeps: u64,
    energy: &mut Energy,
    front: Front,
    goal: Goal,
) -> Result<Front> {
    let last = energy.work.preconditioner_applications + most_substeps;
    let flow = |energy: &mut Energy, front: Front, goal: Goal| flow_until(last, energy, front, goal);
    if energy.is_iterative() {
        Correction::new(goal).flow(energy, front, flow)
    } else {
        flow(energy, front, goal)
    }
}

/// It fails once the count of the preconditioner's applications reaches `last`.
fn flow_until(last: u64, energy: &mut Energy, mut front: Front, goal: Goal) -> Result<Front> {
    while energy.work.preconditioner_applications < last {
        front.check()?;
        if energy.residual(&front).largest < goal.tolerance || (goal.is_far_enough)(&front.position) {
            return Ok(front);
        }
        let damping = extremes(&front.stiffness)[1].max(energy.uniform_stiffness(&front));
        let mut inverse = front.elastic_state.clone().inverse(damping);
        let mut substep = Substep::from(energy, &front, &mut *inverse);
        if inverse.is_exact() && front.size() > LARGE * front.length {
            substep = substep.go_on_linearly(energy, &front, &mut *inverse)?;
        }
        front = energy.evaluate(substep.position, front.control)?;
    }
    Err(Error::NoEquilibrium(format!(
        "the front did not settle: the overdamped flow ended at a Griffith residual of {:.1e} (tolerance {:.0e}); take \
         smaller steps, or smooth the field",
        energy.residual(&front).largest,
        goal.tolerance
    )))
}

/// One move of the flow.
struct Substep {
    position: Packed<f64>,
    /// K times the move, unless the lower bound has changed the move.
    change: Option<Packed<f64>>,
}

impl Substep {
    /// a ← a − t z, with z = (K + μ)⁻¹ ∇Π on the free points, and a time t ≤ 1 that moves no point far.
    fn from(energy: &mut Energy, front: &Front, inverse: &mut dyn Inverse) -> Self {
        let mut position = front.position.clone();
        let mut free = energy.free_points(front);
        let mut is_linear = true;
        loop {
            let [mut z, mut kz] = [(); 2].map(|()| Packed::unset(position.len()));
            let mut gradient = front.gradient.clone();
            confine(&mut gradient, free.as_deref());
            energy.precondition(inverse, &gradient, &mut z);
            confine(&mut z, free.as_deref());
            let mut time = (SUBSTEP * front.length / max_norm(&z)).min(1.0);
            if free.is_some() || !inverse.is_exact() {
                // Cut down to the free points, the inverse is too soft, and a whole step could overshoot.
                front.elastic_state.multiply(&z, &mut kz);
                time = time.min(dot(&gradient, &z) / (dot(&z, &kz) + inverse.shift() * dot(&z, &z)));
            } else {
                kz = gradient;
                add_scaled(&mut kz, -inverse.shift(), &z);
            }
            if !crosses(&position, time, &z, &energy.lower) {
                add_scaled(&mut position, -time, &z);
                vectorised!(kz.iter_mut().for_each(|force| *force *= -time));
                return Self { position, change: is_linear.then_some(kz) };
            }
            // The points that would cross their bound stop, on it if they are pushed there, and the others move
            // without them. Merely cutting the step could stall the flow.
            let free = free.get_or_insert_with(|| vec![1.0; z.len()]);
            for i in 0..z.len() {
                if position[i] - time * z[i] < energy.lower[i] {
                    free[i] = 0.0;
                    if front.gradient[i] > 0.0 {
                        position[i] = energy.lower[i];
                        is_linear = false;
                    }
                }
            }
        }
    }

    /// Takes more substeps after this one from `start`, with the elastic forces taken as linear in the move. That holds on a
    /// front that is far larger than its features, and saves two thirds of the cost.
    fn go_on_linearly(
        mut self,
        energy: &mut Energy,
        start: &Front,
        inverse: &mut dyn Inverse,
    ) -> Result<Self> {
        let with_local_terms = |energy: &mut Energy, position, gradient| {
            let (elasticity, state) = (start.elasticity.clone(), start.elastic_state.clone());
            energy.add_local_terms(
                position,
                start.control,
                Coupling { elasticity, state, energy: f64::NAN, gradient },
            )
        };
        let local = with_local_terms(energy, start.position.clone(), Packed::zeros(start.position.len()))?;
        let mut coupling = start.gradient.clone();
        add_scaled(&mut coupling, -1.0, &local.gradient);
        for _ in 1..LINEAR_SUBSTEPS {
            let Some(change) = &self.change else { break };
            add_scaled(&mut coupling, 1.0, change);
            let front = with_local_terms(energy, self.position, coupling.clone())?;
            self = Self::from(energy, &front, inverse);
        }
        Ok(self)
    }
}

fn crosses(position: &[f64], time: f64, z: &[f64], lower: &[f64]) -> bool {
    let points = position.iter().zip(z).zip(lower);
    vectorised!(points.fold(false, |any, ((a, z), lower)| any | (a - time * z < *lower)))
}
