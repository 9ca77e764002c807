//! The elastic energy of a nearly straight front whose stiffness follows its mean G.
//!
//! Rice's result is relative: δG/G = −s |q| δa. Let G fall by the factor e over the structural length ℓ. With the ripple
//! u = a − mean a, and K = 1/ℓ + s |q|,
//!
//! G / Gc0 = Γ (1 − K u), where Γ = exp[(X − mean a + mean(u K u)/2) / ℓ] is the mean of G / Gc0.
//!
//! The energy per unit width is ℓ (Γ − 1) + mean(a − X), whose last term is the uniform toughness. With v = 1 − K u, its
//! Hessian takes a displacement δ to Γ K (δ − mean δ) + (Γ/ℓ) v mean(v δ).

use super::elasticity::HalfPlane;
use crate::geometry::line_tension::{LineTension, Symbol};
use crate::lanes::{Packed, add_scaled, dot, dot_single, max_norm, mean, narrow, vectorised};
use crate::solver::{Elasticity, NearField};

/// The drive changes by no more than this many structural lengths at a time, over which G changes exponentially.
pub const MOST_INCREMENT: f64 = 1.0;
/// The preconditioner's uniform stiffness is at least this, over ℓ. The front's own vanishes when it is unloaded.
const LEAST_SHIFT: f64 = 1e-6;

pub struct CurrentFront {
    crack: HalfPlane,
    tension: LineTension,
    /// d, in the unit of the control.
    length: f64,
    drive: f64,

    // The last evaluated front.
    /// Γ.
    mean_rate: f64,
    /// K u.
    restoring: Packed<f64>,

    // The last factorisation, of the Hessian plus μ.
    shift: f32,
    /// β = Γ/ℓ.
    spring: f32,
    /// p = (Γ K + μ)⁻¹ K u.
    response: Packed<f32>,
    /// 1 + β mean(p K u).
    feedback: f32,
    scratch: Packed<f32>,
}

impl CurrentFront {
    pub fn new(crack: HalfPlane, points: usize, length: f64) -> Self {
        Self {
            crack,
            tension: LineTension::new(points),
            length,
            drive: 0.0,
            mean_rate: 1.0,
            restoring: Packed::zeros(points),
            shift: 1.0,
            spring: 0.0,
            response: Packed::zeros(points),
            feedback: 1.0,
            scratch: Packed::zeros(points),
        }
    }

    /// Γ K.
    fn symbol(&self) -> Symbol {
        let Symbol { constant, slope } = self.crack.symbol();
        Symbol { constant: self.mean_rate * constant, slope: self.mean_rate * slope }
    }
}

impl Elasticity for CurrentFront {
    fn set_control(&mut self, drive: f64) {
        self.drive = drive / self.length;
    }

    fn evaluate(&mut self, front: &[f64], gradient: &mut [f64]) -> f64 {
        let position = mean(front);
        let lag = self.drive - position;
        let bending = self.tension.apply(self.crack.symbol(), front, position, &mut self.restoring) / 2.0;
        let excess = libm::expm1((lag + bending) / self.crack.structural_length);
        self.mean_rate = 1.0 + excess;
        // 1 − G / Gc0.
        gradient.fill(-excess);
        add_scaled(gradient, self.mean_rate, &self.restoring);
        self.crack.structural_length * excess - lag
    }

    fn multiply(&mut self, direction: &[f64], out: &mut [f64]) {
        let symbol = self.symbol();
        let advance = mean(direction);
        self.tension.apply(symbol, direction, advance, out);
        // β mean(v δ).
        let unloading =
            symbol.constant * (advance - dot(&self.restoring, direction) / direction.len() as f64);
        let terms = out.iter_mut().zip(&*self.restoring);
        vectorised!(terms.for_each(|(out, restoring)| *out += unloading * (1.0 - restoring)));
    }

    fn factor(&mut self, shift: f64) -> f64 {
        let shift = shift.max(LEAST_SHIFT / self.crack.structural_length);
        let symbol = self.symbol();
        self.tension.factor(Symbol { constant: symbol.constant + shift, ..symbol });
        [self.shift, self.spring] = [shift as f32, symbol.constant as f32];
        narrow(&mut self.scratch, 1.0, &self.restoring);
        self.tension.invert(&mut self.scratch, &mut self.response);
        narrow(&mut self.scratch, 1.0 / self.restoring.len() as f64, &self.restoring);
        self.feedback = 1.0 + self.spring * dot_single(&self.scratch, &self.response);
        shift
    }

    /// With t = mean(v z), the solution z has the ripple (Γ K + μ)⁻¹ r + β t p, and μ mean z = mean r − β t.
    fn invert(&mut self, residual: &mut [f32], out: &mut [f32]) {
        let Self { shift, spring, feedback, .. } = *self;
        let points = residual.len() as f32;
        self.scratch.fill(1.0 / points);
        let mean_force = dot_single(residual, &self.scratch);
        let overlap = dot_single(residual, &self.response) / points;
        let t = (mean_force - shift * overlap) / (spring + shift * feedback);
        self.tension.invert(residual, out);
        // That inverse has given the mean of a flat front.
        let correction = t * feedback + overlap - mean_force / (spring + shift);
        let terms = out.iter_mut().zip(&*self.response);
        vectorised!(terms.for_each(|(out, response)| *out += correction + spring * t * response));
    }

    /// The slack bounds what v adds to the constant stiffness.
    fn near_field(&mut self) -> Option<NearField> {
        let symbol = self.symbol();
        let points = self.restoring.len();
        let most = max_norm(&self.restoring);
        Some(symbol.near_field(points, symbol.constant * most * (2.0 + most) / points as f64))
    }

    fn size(&self) -> f64 {
        self.crack.size()
    }

    fn control_scale(&self) -> f64 {
        self.crack.size() * self.length
    }

    fn largest_increment(&self) -> f64 {
        MOST_INCREMENT * self.control_scale()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::{max_distance, widen};

    #[test]
    fn the_gradient_and_the_hessian_are_derivatives_and_the_inverse_is_exact() {
        let crack = HalfPlane {
            width: 90.0,
            start: 0.0,
            structural_length: 2.0,
            line_stiffness: 0.8,
            has_constant_stiffness: false,
        };
        let mut model = CurrentFront::new(crack, 37, 1.0);
        model.set_control(7.5);
        let wavy = |phase: f64| (0..37).map(move |i| 0.5 + (f64::from(i * i) + phase).sin());
        let direction: Vec<f64> = wavy(1.0).collect();
        let h = 1e-5;
        let [behind, ahead, (_, gradient)] = [-h, h, 0.0].map(|along| {
            let front: Vec<f64> = wavy(0.0).zip(&direction).map(|(a, v)| 9.0 + a + along * v).collect();
            let mut gradient = vec![0.0; 37];
            (model.evaluate(&front, &mut gradient), gradient)
        });
        assert!(((ahead.0 - behind.0) / (2.0 * h) - dot(&gradient, &direction) / 37.0).abs() < 1e-8);
        let mut product = vec![0.0; 37];
        model.multiply(&direction, &mut product);
        assert!((0..37).all(|i| ((ahead.1[i] - behind.1[i]) / (2.0 * h) - product[i]).abs() < 1e-8));

        for shift in [0.0, 2.0] {
            let mut force = product.clone();
            add_scaled(&mut force, model.factor(shift), &direction);
            let [mut single, mut solution] = [[0.0; 37]; 2];
            narrow(&mut single, 1.0, &force);
            model.invert(&mut single, &mut solution);
            widen(&mut force, 1.0, &solution);
            assert!(max_distance(&force, &direction) < 1e-5);
        }
    }
}
