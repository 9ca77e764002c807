//! The elastic energy of a nearly straight front whose stiffness follows its mean G.
//!
//! Rice's result is relative: δG/G = −B(q) δa. Let G fall by the factor e over the structural length ℓ. With the ripple
//! u = a − mean a, and K = 1/ℓ + B(q),
//!
//! G / Gc0 = Γ (1 − K u), where Γ = exp[(X − mean a + mean(u K u)/2) / ℓ] is the mean of G / Gc0.
//!
//! The energy per unit width is ℓ (Γ − 1) + mean(a − X), whose last term is the uniform toughness. With v = 1 − K u and
//! β = Γ/ℓ, its Hessian takes a displacement δ to Γ K (δ − mean δ) + β v mean(v δ).

use std::sync::Arc;

use super::StraightFront;
use crate::geometry::line_stiffness::LineInverse;
use crate::lanes::{Packed, add_scaled, dot, dot_single, max_norm, mean, mean_single, narrow, vectorised};
use crate::solver::{ElasticState, Elasticity, Inverse, NearField};

/// The drive changes by no more than this many structural lengths at a time, over which G changes exponentially.
pub const MOST_INCREMENT: f64 = 1.0;
/// The preconditioner's uniform stiffness is at least this, over ℓ. The front's own vanishes when it is unloaded.
const LEAST_SHIFT: f64 = 1e-6;

/// It takes K from the front of constant stiffness.
pub struct CurrentFront(pub StraightFront);

impl Elasticity for CurrentFront {
    fn evaluate(
        self: Arc<Self>,
        position: &[f64],
        drive: f64,
        gradient: &mut [f64],
    ) -> (f64, Arc<dyn ElasticState>) {
        let StraightFront { crack, stiffness, length } = &self.0;
        let lag = drive / length - mean(position);
        let mut restoring = Packed::unset(position.len());
        let bending = stiffness.apply(1.0, position, mean(position), &mut restoring) / 2.0;
        // Γ − 1.
        let excess = libm::expm1((lag + bending) / crack.structural_length);
        // 1 − G / Gc0.
        gradient.fill(-excess);
        add_scaled(gradient, 1.0 + excess, &restoring);
        let energy = crack.structural_length * excess - lag;
        let spring = (1.0 + excess) / crack.structural_length;
        (energy, Arc::new(State { model: self, mean_rate: 1.0 + excess, spring, restoring }))
    }
}

struct State {
    model: Arc<CurrentFront>,
    /// Γ.
    mean_rate: f64,
    /// β.
    spring: f64,
    /// K u.
    restoring: Packed<f64>,
}

impl ElasticState for State {
    fn multiply(&self, displacement: &[f64], out: &mut [f64]) {
        let advance = mean(displacement);
        self.model.0.stiffness.apply(self.mean_rate, displacement, advance, out);
        // β mean(v δ).
        let unloading =
            self.spring * (advance - dot(&self.restoring, displacement) / displacement.len() as f64);
        let terms = out.iter_mut().zip(&*self.restoring);
        vectorised!(terms.for_each(|(out, restoring)| *out += unloading * (1.0 - restoring)));
    }

    fn inverse(self: Arc<Self>, shift: f64) -> Box<dyn Inverse> {
        let StraightFront { crack, stiffness, .. } = &self.model.0;
        let points = self.restoring.len();
        let mut line = stiffness.inverse(self.mean_rate, shift.max(LEAST_SHIFT / crack.structural_length));
        let [mut restoring, mut response] = [(); 2].map(|()| Packed::unset(points));
        narrow(&mut restoring, 1.0, &self.restoring);
        line.apply(&mut restoring.clone(), &mut response);
        let spring = self.spring as f32;
        let feedback = 1.0 + spring * dot_single(&restoring, &response) / points as f32;
        Box::new(CurrentInverse { line, spring, response, feedback })
    }

    /// The slack bounds what v adds to the constant stiffness.
    fn near_field(&self) -> Option<NearField> {
        let most = max_norm(&self.restoring);
        let slack = self.spring * most * (2.0 + most) / self.restoring.len() as f64;
        self.model.0.stiffness.near_field(self.mean_rate, slack)
    }

    fn size(&self) -> f64 {
        self.model.0.size()
    }

    fn control_scale(&self) -> f64 {
        self.model.0.control_scale()
    }

    fn largest_increment(&self) -> f64 {
        MOST_INCREMENT * self.control_scale()
    }
}

struct CurrentInverse {
    /// (Γ K + μ)⁻¹.
    line: LineInverse,
    /// β.
    spring: f32,
    /// p = (Γ K + μ)⁻¹ K u.
    response: Packed<f32>,
    /// 1 + β mean(p K u).
    feedback: f32,
}

impl Inverse for CurrentInverse {
    fn shift(&self) -> f64 {
        self.line.shift()
    }

    /// With t = mean(v z), the solution z has the ripple (Γ K + μ)⁻¹ f + β t p, and μ mean z = mean f − β t.
    fn apply(&mut self, force: &mut [f32], out: &mut [f32]) {
        let (shift, spring, feedback) = (self.shift() as f32, self.spring, self.feedback);
        let mean_force = mean_single(force);
        let overlap = dot_single(force, &self.response) / force.len() as f32;
        let t = (mean_force - shift * overlap) / (spring + shift * feedback);
        self.line.apply(force, out);
        // That inverse has given the mean of a flat front.
        let correction = t * feedback + overlap - mean_force / (spring + shift);
        let terms = out.iter_mut().zip(&*self.response);
        vectorised!(terms.for_each(|(out, response)| *out += correction + spring * t * response));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::line_stiffness::LineStiffness;
    use crate::geometry::straight::elasticity::HalfPlane;
    use crate::lanes::{max_distance, widen};

    #[test]
    fn the_gradient_and_the_hessian_are_derivatives_and_the_inverse_is_exact_for_any_stiffness() {
        let crack = HalfPlane {
            width: 90.0,
            start: 0.0,
            structural_length: 2.0,
            line_stiffness: 0.8,
            has_constant_stiffness: false,
        };
        let linear: fn(f64) -> f64 = |k| 0.056 * k;
        for (bending, has_windows) in [(linear, true), (|k| 0.1 * k * (0.3 * k).tanh(), false)] {
            let stiffness = LineStiffness::new(37, |k| 0.5 + bending(k));
            let model = Arc::new(CurrentFront(StraightFront { crack, stiffness, length: 1.0 }));
            let wavy = |phase: f64| (0..37).map(move |i| 0.5 + (f64::from(i * i) + phase).sin());
            let direction: Vec<f64> = wavy(1.0).collect();
            let h = 1e-5;
            let [behind, ahead, (_, gradient, state)] = [-h, h, 0.0].map(|along| {
                let front: Vec<f64> = wavy(0.0).zip(&direction).map(|(a, v)| 9.0 + a + along * v).collect();
                let mut gradient = vec![0.0; 37];
                let (energy, state) = model.clone().evaluate(&front, 7.5, &mut gradient);
                (energy, gradient, state)
            });
            assert!(((ahead.0 - behind.0) / (2.0 * h) - dot(&gradient, &direction) / 37.0).abs() < 1e-8);
            let mut product = vec![0.0; 37];
            state.multiply(&direction, &mut product);
            assert!((0..37).all(|i| ((ahead.1[i] - behind.1[i]) / (2.0 * h) - product[i]).abs() < 1e-8));
            assert_eq!(state.near_field().is_some(), has_windows);

            for shift in [0.0, 2.0] {
                let mut inverse = state.clone().inverse(shift);
                let mut force = product.clone();
                add_scaled(&mut force, inverse.shift(), &direction);
                let [mut single, mut solution] = [[0.0; 37]; 2];
                narrow(&mut single, 1.0, &force);
                inverse.apply(&mut single, &mut solution);
                widen(&mut force, 1.0, &solution);
                assert!(max_distance(&force, &direction) < 1e-5);
            }
        }
    }
}
