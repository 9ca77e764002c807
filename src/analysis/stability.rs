//! Whether a load step held an instability, and how near the next one is.

use super::eigen::softest_mode;
use crate::elasticity::Elasticity;
use crate::error::Result;
use crate::lanes::max_distance;
use crate::solver::{Energy, Heading, Relaxation};

/// A front that comes back this near, as a fraction of the material's feature, has retraced its path.
const RETRACED: f64 = 0.02;
const EIGENVALUE_ACCURACY: f64 = 1e-9;

/// An equilibrium.
#[derive(Clone)]
pub struct State {
    pub front: Vec<f64>,
    pub load: f64,
}

impl State {
    pub fn of<M: Elasticity>(energy: &Energy<M>) -> Self {
        Self { front: energy.front.to_vec(), load: energy.load() }
    }
}

/// The lowest eigenvalue of the Hessian on the free points of the evaluated front.
pub fn lowest_eigenvalue<M: Elasticity>(energy: &mut Energy<M>) -> f64 {
    // The softest mode has one sign, so a constant overlaps it. The ripple breaks any symmetry of the field.
    let start = (0..energy.front.len()).map(|i| 1.0 + 0.1 * ((i * i % 97) as f64 / 97.0)).collect();
    let free = energy.free_points();
    softest_mode(energy, free.as_deref(), start, EIGENVALUE_ACCURACY).value
}

/// The paper's backward continuation: from `after`, the load is taken back to that of `before` and the front may
/// recede. If it does not return to `before`, the step held an instability.
///
/// Returns the energy radiated in that case, estimated as the drop between the two fronts under the step's mean
/// squared load. The energy is left at some other front and lower bound.
pub fn backward_continuation<M: Elasticity>(
    energy: &mut Energy<M>,
    relaxation: &mut Relaxation,
    before: &State,
    after: &State,
) -> Result<Option<f64>> {
    energy.visit(&before.front, before.load)?;
    let (elastic, dissipated, threshold) = (energy.elastic, energy.dissipated, RETRACED * energy.length());
    // The points that were pinned stay so. The others get room, or the front would converge onto its bound.
    for i in 0..before.front.len() {
        let pinned = energy.gradient[i] > 1e-5 * M::sweep(before.front[i]);
        energy.lower[i] =
            before.front[i] - if pinned { 0.0 } else { (5.0 * threshold).min(before.front[i] / 2.0) };
    }
    energy.visit(&after.front, before.load)?;
    let mean_square = (1.0 + (after.load / before.load).powi(2)) / 2.0;
    let drop = (elastic - energy.elastic) * mean_square + dissipated - energy.dissipated;

    let mut gap = f64::INFINITY;
    for tolerance in [1e-4, 1e-6, 1e-8] {
        relaxation.run(energy, Heading::Backward, tolerance)?;
        let last = std::mem::replace(&mut gap, max_distance(&energy.front, &before.front));
        if gap < threshold {
            return Ok(None);
        } else if gap > 0.9 * last {
            break;
        }
    }
    Ok(Some(if drop.is_finite() { drop.max(0.0) } else { 0.0 }))
}
