//! The overdamped flow that defines the first equilibrium. It is slow, and serves to check the relaxation.

use super::energy::Energy;
use crate::elasticity::Elasticity;
use crate::error::{Error, Result};
use crate::lanes::{max_norm, range_of};

/// The farthest that a point moves at a time, as a fraction of the material's feature.
const STRIDE: f64 = 0.02;
const TOLERANCE: f64 = 1e-9;
const MOST_ITERATIONS: usize = 2_000_000;

/// Follows a ← a − (K + μ)⁻¹ ∇Π from the evaluated front, with K the elastic Hessian and μ the largest local
/// stiffness. No point is then less damped than its own stiffness, so none overshoots.
pub fn overdamped_flow<M: Elasticity>(energy: &mut Energy<M>) -> Result<()> {
    let points = energy.front.len();
    let (mut force, mut velocity, mut free) = (vec![0.0; points], vec![0.0; points], vec![1.0; points]);
    for _ in 0..MOST_ITERATIONS {
        if energy.residual().largest < TOLERANCE {
            return Ok(());
        }
        energy.model.factor(range_of(&*energy.rays.stiffness)[1].max(1.0));
        let state = energy.front.iter().zip(&*energy.lower).zip(&*energy.gradient);
        for ((free, force), ((a, lower), g)) in free.iter_mut().zip(&mut force).zip(state) {
            *free = if a <= lower && *g > 0.0 { 0.0 } else { 1.0 };
            *force = -*free * g;
        }
        energy.precondition(&force, &mut velocity);
        let step = (STRIDE * energy.length() / max_norm(&velocity)).min(1.0);
        for ((a, lower), (velocity, free)) in energy.front.iter_mut().zip(&*energy.lower).zip(velocity.iter().zip(&free)) {
            *a = lower.max(*a + step * free * velocity);
        }
        energy.evaluate()?;
    }
    Err(Error::NoEquilibrium("the overdamped flow did not settle; run without --check-barriers".into()))
}
