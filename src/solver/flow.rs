//! The overdamped flow, which defines the first equilibrium. It is slow: it checks the relaxation, and settles
//! the rare races between avalanches.

use super::energy::{Energy, confine};
use crate::elasticity::Elasticity;
use crate::error::{Error, Result};
use crate::lanes::{add_scaled, dot, max_norm, range_of, vectorised};

/// The farthest that a point moves at a time, as a fraction of the material's feature.
const STRIDE: f64 = 0.02;
/// The damping changes slowly, and is renewed only this often.
const RENEWAL: usize = 8;
const MOST_ITERATIONS: usize = 500_000;

/// Follows a ← a − (K + μ)⁻¹ ∇Π from the evaluated front, with K the elastic Hessian and μ the largest local
/// stiffness. No point is then less damped than its own stiffness, so none overshoots.
///
/// It stops when Griffith's criterion holds to `tolerance`, or at a front that `suffices`.
pub fn overdamped_flow<M: Elasticity>(energy: &mut Energy<M>, tolerance: f64, suffices: &dyn Fn(&[f64]) -> bool) -> Result<()> {
    let [mut gradient, mut slope, mut response] = [(); 3].map(|()| vec![0.0; energy.front.len()]);
    let mut damping = 0.0;
    for iteration in 0..MOST_ITERATIONS {
        if energy.residual().largest < tolerance || suffices(&energy.front) {
            return Ok(());
        }
        // A small crack changes faster.
        if iteration % RENEWAL == 0 || energy.length() < energy.rays.feature() {
            damping = energy.model.factor(range_of(&*energy.rays.stiffness)[1].max(1.0));
        }
        let mut free = energy.free_points();
        let time = loop {
            gradient.copy_from_slice(&energy.gradient);
            confine(&mut gradient, free.as_deref());
            energy.precondition(&gradient, &mut slope);
            confine(&mut slope, free.as_deref());
            let mut time = (STRIDE * energy.length() / max_norm(&slope)).min(1.0);
            if free.is_some() {
                // Cut down to the free points, the inverse is too soft, and a whole step could overshoot.
                energy.model.multiply(&slope, &mut response);
                time = time.min(dot(&gradient, &slope) / (dot(&slope, &response) + damping * dot(&slope, &slope)));
            }
            if !crosses(&energy.front, time, &slope, &energy.lower) {
                break time;
            }
            // The points that would cross their bound stop, on it if they are pushed there, and the others move
            // without them. Merely cutting the step could stall the flow.
            let free = free.get_or_insert_with(|| vec![1.0; slope.len()]);
            for i in 0..slope.len() {
                if energy.front[i] - time * slope[i] < energy.lower[i] {
                    free[i] = 0.0;
                    if energy.gradient[i] > 0.0 {
                        energy.front[i] = energy.lower[i];
                    }
                }
            }
        };
        add_scaled(&mut energy.front, -time, &slope);
        energy.evaluate()?;
    }
    Err(Error::NoEquilibrium("the overdamped flow did not settle; take a smaller --da".into()))
}

fn crosses(front: &[f64], time: f64, slope: &[f64], lower: &[f64]) -> bool {
    vectorised!(front.iter().zip(slope).zip(lower).fold(false, |any, ((a, slope), lower)| any | (a - time * slope < *lower)))
}
