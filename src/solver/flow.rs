//! The overdamped flow, which defines the first equilibrium. It is slow: it checks the relaxation, and settles
//! the rare races between avalanches.

use super::defect::Corrector;
use super::energy::{Energy, confine};
use super::thresholds::flow::{LARGE, LINEAR_STRIDES, MOST_STRIDES, STRIDE};
use crate::error::{Error, Result};
use crate::lanes::{add_scaled, dot, extremes, max_norm, vectorised};

/// Follows a ← a − (K + μ)⁻¹ ∇Π from the evaluated front, with K the elastic Hessian and μ the largest local
/// stiffness. No point is then less damped than its own stiffness, so none overshoots.
///
/// It stops when Griffith's criterion holds to `tolerance`, or at a front that `suffices`.
pub fn overdamped_flow(energy: &mut Energy, tolerance: f64, suffices: &dyn Fn(&[f64]) -> bool) -> Result<()> {
    flow_within(MOST_STRIDES, energy, tolerance, suffices)
}

/// The same, in no more than `most_strides`.
pub(super) fn flow_within(
    most_strides: u64,
    energy: &mut Energy,
    tolerance: f64,
    suffices: &dyn Fn(&[f64]) -> bool,
) -> Result<()> {
    let last = energy.work.preconditioner_applications + most_strides;
    if energy.is_costly() {
        Corrector::new(tolerance)
            .flow(energy, suffices, &mut |energy, goal, stops| flow_until(last, energy, goal, stops))
    } else {
        flow_until(last, energy, tolerance, suffices)
    }
}

/// It fails once the count of the preconditioner's applications reaches `last`.
fn flow_until(
    last: u64,
    energy: &mut Energy,
    tolerance: f64,
    suffices: &dyn Fn(&[f64]) -> bool,
) -> Result<()> {
    let zeros = || vec![0.0; energy.front.len()];
    let mut flow =
        Flow { elastic: zeros(), gradient: zeros(), slope: zeros(), response: zeros(), damping: 0.0 };
    while energy.work.preconditioner_applications < last {
        energy.check()?;
        if energy.residual().largest < tolerance || suffices(&energy.front) {
            return Ok(());
        }
        let stiffest = extremes(&energy.resistance.stiffness)[1].max(energy.uniform_stiffness());
        flow.damping = energy.elasticity.factor(stiffest);
        energy.evaluate_coupling(&mut flow.elastic);
        // An estimate is linear anyway, and is only to be trusted so far.
        let is_large = energy.elasticity.size() > LARGE * energy.length() && !energy.is_costly();
        let strides = if is_large { LINEAR_STRIDES } else { 1 };
        for stride in 1..=strides {
            let is_linear = flow.stride(energy);
            if stride == strides || !is_linear {
                break;
            }
            energy.gradient.copy_from_slice(&flow.elastic);
            energy.evaluate_local_terms()?;
        }
        energy.evaluate()?;
    }
    Err(Error::NoEquilibrium(format!(
        "the front did not settle: the overdamped flow ended at a Griffith residual of {:.1e} (tolerance \
         {tolerance:.0e}); take smaller steps, or smooth the field",
        energy.residual().largest
    )))
}

struct Flow {
    /// The coupling's share of the gradient.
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
    fn stride(&mut self, energy: &mut Energy) -> bool {
        let Self { elastic, gradient, slope, response, damping } = self;
        let mut free = energy.free_points();
        let mut is_linear = true;
        let time = loop {
            gradient.copy_from_slice(&energy.gradient);
            confine(gradient, free.as_deref());
            energy.precondition(gradient, slope);
            confine(slope, free.as_deref());
            let mut time = (STRIDE * energy.length() / max_norm(slope)).min(1.0);
            if free.is_some() || !energy.inverts_exactly() {
                // Cut down to the free points, the inverse is too soft, and a whole step could overshoot.
                energy.elasticity.multiply(slope, response);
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
                        energy.front[i] = energy.lower[i];
                        is_linear = false;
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
