//! The overdamped flow, which defines the first equilibrium. It is slow: it checks the relaxation, and settles
//! the rare races between avalanches.

use super::energy::{Energy, confine};
use crate::elasticity::Elasticity;
use crate::error::{Error, Result};
use crate::lanes::{add_scaled, dot, extremes, max_norm, vectorised};

/// The farthest that a point moves at a time, as a fraction of the material's feature.
const STRIDE: f64 = 0.02;
/// The elastic forces of a crack of many features are all but linear over this many strides.
const LINEAR_STRIDES: usize = 16;
const MOST_STRIDES: u64 = 1_000_000;

/// Follows a ← a − (K + μ)⁻¹ ∇Π from the evaluated front, with K the elastic Hessian and μ the largest local
/// stiffness. No point is then less damped than its own stiffness, so none overshoots.
///
/// It stops when Griffith's criterion holds to `tolerance`, or at a front that `suffices`.
pub fn overdamped_flow<M: Elasticity>(
    energy: &mut Energy<M>,
    tolerance: f64,
    suffices: &dyn Fn(&[f64]) -> bool,
) -> Result<()> {
    let zeros = || vec![0.0; energy.front.len()];
    let mut flow =
        Flow { elastic: zeros(), gradient: zeros(), slope: zeros(), response: zeros(), damping: 0.0 };
    let last = energy.work.preconditioner_applications + MOST_STRIDES;
    while energy.work.preconditioner_applications < last {
        if energy.residual().largest < tolerance || suffices(&energy.front) {
            return Ok(());
        }
        flow.damping = energy.model.factor(extremes(&energy.rays.stiffness)[1].max(1.0));
        energy.model.evaluate(&energy.front, &mut flow.elastic);
        let strides = if energy.model.size() > 10.0 * energy.length() { LINEAR_STRIDES } else { 1 };
        for stride in 1..=strides {
            let is_linear = flow.stride(energy);
            if stride == strides || !is_linear {
                break;
            }
            energy.gradient.copy_from_slice(&flow.elastic);
            energy.rays.evaluate(&energy.front, &mut energy.gradient)?;
        }
        energy.evaluate()?;
    }
    Err(Error::NoEquilibrium("the overdamped flow did not settle; take a smaller --da".into()))
}

struct Flow {
    /// The elastic part of the gradient.
    elastic: Vec<f64>,
    gradient: Vec<f64>,
    /// (K + μ)⁻¹ times the gradient, on the free points.
    slope: Vec<f64>,
    /// K times the slope.
    response: Vec<f64>,
    damping: f64,
}

impl Flow {
    /// Moves the front once. Returns whether `elastic` has followed it.
    fn stride<M: Elasticity>(&mut self, energy: &mut Energy<M>) -> bool {
        let Self { elastic, gradient, slope, response, damping } = self;
        let (mut free, mut is_linear) = (energy.free_points(), true);
        let time = loop {
            gradient.copy_from_slice(&energy.gradient);
            confine(gradient, free.as_deref());
            energy.precondition(gradient, slope);
            confine(slope, free.as_deref());
            let mut time = (STRIDE * energy.length() / max_norm(slope)).min(1.0);
            if free.is_some() {
                // Cut down to the free points, the inverse is too soft, and a whole step could overshoot.
                energy.model.multiply(slope, response);
                time = time.min(dot(gradient, slope) / (dot(slope, response) + *damping * dot(slope, slope)));
            } else {
                std::mem::swap(response, gradient);
                add_scaled(response, -*damping, slope);
            }
            if !crosses(&energy.front, time, slope, &energy.lower) {
                break time;
            }
            // The points that would cross their bound stop, on it if they are pushed there, and the others move
            // without them. Merely cutting the step could stall the flow.
            let free = free.get_or_insert_with(|| vec![1.0; slope.len()]);
            for i in 0..slope.len() {
                if energy.front[i] - time * slope[i] < energy.lower[i] {
                    free[i] = 0.0;
                    if energy.gradient[i] > 0.0 {
                        (energy.front[i], is_linear) = (energy.lower[i], false);
                    }
                }
            }
        };
        add_scaled(&mut energy.front, -time, slope);
        add_scaled(elastic, -time, response);
        is_linear
    }
}

fn crosses(front: &[f64], time: f64, slope: &[f64], lower: &[f64]) -> bool {
    vectorised!(
        front
            .iter()
            .zip(slope)
            .zip(lower)
            .fold(false, |any, ((a, slope), lower)| any | (a - time * slope < *lower))
    )
}
