//! The elastic energy of a nearly circular contact, to second order in its distortion (Sanner and Pastewka 2022).
//!
//! With L the operator |k| on the circle's Fourier modes, and S = mean(a L a),
//!
//! Π_el / 2π = mean U_J(a_i, Δ) / 2π + c S / 2.
//!
//! The first term is local, and exact for a circle. In the second, c = G_J(a0, Δ) at the mean radius, or c = w0.

use std::f64::consts::{PI, TAU};

use super::jkr::Sphere;
use crate::error::{Error, Result};
use crate::geometry::line_tension::{LineTension, Symbol};
use crate::lanes::{Packed, add_scaled, dot, dot_single, extremes, max_norm, mean, narrow, vectorised};
use crate::solver::{Elasticity, LocalTerms, NearField};

/// A point within this fraction of the contact's first radius has reached the centre.
const CENTRE: f64 = 0.005;
/// The penetration changes by no more than this fraction of a²/R − Δ at a time. Past a²/R = Δ the formulas would lose
/// the contact, and well short of that the front's stiffness would be far from what it is along the way.
const MOST_INCREMENT: f64 = 0.05;
/// The preconditioner's stiffness against a change of the mean radius is at least this.
const LEAST_STIFFNESS: f64 = 0.1;
const L: Symbol = Symbol { constant: 0.0, slope: 1.0 };

/// c, with its first two derivatives in the mean radius.
#[derive(Clone, Copy, Default)]
struct Stiffness {
    value: f64,
    slope: f64,
    bend: f64,
}

/// Lengths along the surface are in units of d, and E* = w0 = 1.
pub struct ContactEdge {
    sphere: Sphere,
    has_constant_stiffness: bool,
    /// The unit of the penetration, in the user's.
    depth: f64,
    penetration: f64,
    tension: LineTension,

    // The last evaluated front.
    mean: f64,
    stiffness: Stiffness,
    /// L a.
    bending: Packed<f64>,
    /// S.
    roughness: f64,

    // The last factorisation. Since c follows a0, the Hessian has a border b = c′ L a that joins the mean to the rest.
    /// (c L + shift)⁻¹ b.
    solved_border: Packed<f32>,
    scratch: Packed<f32>,
    shift: f32,
    schur_complement: f32,
}

impl ContactEdge {
    pub fn new(sphere: Sphere, has_constant_stiffness: bool, depth: f64, points: usize) -> Self {
        Self {
            sphere,
            has_constant_stiffness,
            depth,
            penetration: 0.0,
            tension: LineTension::new(points),
            mean: sphere.first_radius(),
            stiffness: Stiffness::default(),
            bending: Packed::zeros(points),
            roughness: 0.0,
            solved_border: Packed::zeros(points),
            scratch: Packed::zeros(points),
            shift: 1.0,
            schur_complement: 1.0,
        }
    }

    /// ∂Π/∂Δ at `front`, the last evaluated: positive in compression.
    pub fn force(&self, front: &[f64]) -> f64 {
        let circles =
            front.iter().map(|&a| self.sphere.force(a, self.penetration)).sum::<f64>() / front.len() as f64;
        // π S ∂c/∂Δ.
        let waves = -self.roughness * self.sphere.gap(self.mean, self.penetration) / self.mean;
        if self.has_constant_stiffness { circles } else { circles + waves }
    }

    fn stiffness_at(&self, radius: f64) -> Stiffness {
        if self.has_constant_stiffness {
            return Stiffness { value: 1.0, ..Stiffness::default() };
        }
        let value = self.sphere.release_rate(radius, self.penetration);
        let slope =
            2.0 * self.sphere.gap(radius, self.penetration) / (PI * self.sphere.radius) - value / radius;
        let bend = 4.0 * radius / (PI * self.sphere.radius.powi(2)) - slope / radius + value / radius.powi(2);
        Stiffness { value, slope, bend }
    }
}

impl Elasticity for ContactEdge {
    fn set_control(&mut self, penetration: f64) {
        self.penetration = penetration / self.depth;
    }

    fn evaluate(&mut self, front: &[f64], gradient: &mut [f64]) -> f64 {
        self.mean = mean(front);
        self.stiffness = self.stiffness_at(self.mean);
        self.roughness = self.tension.apply(L, front, self.mean, &mut self.bending);
        gradient.fill(self.stiffness.slope * self.roughness / 2.0);
        add_scaled(gradient, self.stiffness.value, &self.bending);
        self.stiffness.value * self.roughness / 2.0
    }

    fn multiply(&mut self, direction: &[f64], out: &mut [f64]) {
        let Stiffness { value, slope, bend } = self.stiffness;
        self.tension.apply(Symbol { constant: 0.0, slope: value }, direction, 0.0, out);
        let growth = mean(direction);
        let uniform = slope * dot(&self.bending, direction) / direction.len() as f64
            + bend * self.roughness / 2.0 * growth;
        let terms = out.iter_mut().zip(&*self.bending);
        vectorised!(terms.for_each(|(out, bending)| *out += uniform + slope * growth * bending));
    }

    fn factor(&mut self, shift: f64) -> f64 {
        let Stiffness { value, slope, bend } = self.stiffness;
        let mut shift = shift.max(LEAST_STIFFNESS);
        // Twenty rounds raise the shift a trillionfold; only a NaN outlasts them.
        for _ in 0..20 {
            self.tension.factor(Symbol { constant: shift, slope: value });
            self.shift = shift as f32;
            if self.has_constant_stiffness {
                break;
            }
            narrow(&mut self.scratch, slope, &self.bending);
            self.tension.invert(&mut self.scratch, &mut self.solved_border);
            narrow(&mut self.scratch, slope / self.bending.len() as f64, &self.bending);
            let corner = (shift + bend * self.roughness / 2.0) as f32;
            self.schur_complement = corner - dot_single(&self.scratch, &self.solved_border);
            if f64::from(self.schur_complement) > LEAST_STIFFNESS / 2.0 {
                break;
            }
            shift *= 4.0;
        }
        shift
    }

    fn invert(&mut self, residual: &mut [f32], out: &mut [f32]) {
        if self.has_constant_stiffness {
            return self.tension.invert(residual, out);
        }
        let points = residual.len() as f32;
        self.scratch.fill(1.0 / points);
        let mean_force = dot_single(residual, &self.scratch);
        let growth =
            (mean_force - dot_single(residual, &self.solved_border) / points) / self.schur_complement;
        self.tension.invert(residual, out);
        // That inverse has given the mean as if there were no border.
        let correction = growth - mean_force / self.shift;
        let terms = out.iter_mut().zip(&*self.solved_border);
        vectorised!(terms.for_each(|(out, border)| *out += correction - growth * border));
    }

    /// U_J / 2π, whose derivative is a G_J = gap² / 2π.
    fn add_local_terms(&self, front: &[f64], terms: LocalTerms) -> f64 {
        let Self { sphere, penetration, .. } = *self;
        let factor = 1.0 / (PI * sphere.radius);
        let outputs = terms.gradient.iter_mut().zip(terms.stiffness).zip(terms.curvature);
        vectorised!({
            for (&a, ((gradient, stiffness), curvature)) in front.iter().zip(outputs) {
                let gap = sphere.gap(a, penetration);
                *gradient += gap * gap * (1.0 / TAU);
                *stiffness += 2.0 * factor * a * gap;
                *curvature += (factor * (3.0 * gap + 2.0 * penetration)) as f32;
            }
        });
        sphere.mean_energy(front, penetration) / TAU
    }

    fn local_stiffness(&self) -> f64 {
        2.0 * self.mean * self.sphere.gap(self.mean, self.penetration) / (PI * self.sphere.radius)
    }

    /// The slack bounds the border and its corner.
    fn near_field(&mut self) -> Option<NearField> {
        let Stiffness { value, slope, bend } = self.stiffness;
        let points = self.bending.len();
        let slack = 2.0 * slope.abs() * max_norm(&self.bending) + (bend * self.roughness / 2.0).abs();
        Some(Symbol { constant: 0.0, slope: value }.near_field(points, slack / points as f64))
    }

    fn size(&self) -> f64 {
        self.mean
    }

    fn control_scale(&self) -> f64 {
        2.0 * self.mean.powi(2) / self.sphere.radius * self.depth
    }

    fn largest_increment(&self) -> f64 {
        MOST_INCREMENT * (TAU * self.mean).sqrt() * self.depth
    }

    fn floor(&self) -> f64 {
        CENTRE * self.sphere.first_radius()
    }

    /// One point always reaches the centre first. While the sphere pulls, that is the loss of the contact.
    fn check(&self, front: &[f64]) -> Result<()> {
        let [least, _] = extremes(front);
        if least > self.floor() {
            return Ok(());
        } else if self.penetration < 0.0 {
            return Err(Error::Runaway { load: self.penetration * self.depth });
        }
        let point = front.iter().position(|&a| a == least).unwrap_or_default();
        Err(Error::NoEquilibrium(format!(
            "the edge of the contact collapses to the centre at θ = {:.0}° while the sphere still presses, so the \
             contact is no longer star-shaped; lower the contrast or the roughness",
            360.0 * point as f64 / front.len() as f64
        )))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::{max_distance, widen};

    fn wavy(phase: f64) -> Vec<f64> {
        (0..37).map(|i| 9.0 + (f64::from(i * i) + phase).sin()).collect()
    }

    /// The whole energy, and its gradient and local stiffness.
    fn evaluate(edge: &mut ContactEdge, front: &[f64]) -> (f64, Vec<f64>, Vec<f64>) {
        let [mut gradient, mut stiffness] = [vec![0.0; 37], vec![0.0; 37]];
        let coupling = edge.evaluate(front, &mut gradient);
        let terms =
            LocalTerms { gradient: &mut gradient, stiffness: &mut stiffness, curvature: &mut [0.0; 37] };
        (coupling + edge.add_local_terms(front, terms), gradient, stiffness)
    }

    #[test]
    fn the_gradient_the_hessian_and_the_force_are_derivatives_and_the_inverse_is_exact() {
        for has_constant_stiffness in [false, true] {
            let mut edge = ContactEdge::new(Sphere { radius: 10.0 }, has_constant_stiffness, 1.0, 37);
            let front = wavy(0.0);
            let direction: Vec<f64> = wavy(1.0).iter().map(|a| a - 8.5).collect();
            let h = 1e-5;
            let mut moved = |along: f64, deeper: f64| {
                edge.set_control(1.5 + deeper);
                evaluate(
                    &mut edge,
                    &front.iter().zip(&direction).map(|(a, v)| a + along * v).collect::<Vec<_>>(),
                )
            };
            let [behind, ahead, shallow, deep] =
                [moved(-h, 0.0), moved(h, 0.0), moved(0.0, -h), moved(0.0, h)];
            let (_, gradient, stiffness) = moved(0.0, 0.0);
            assert!(((ahead.0 - behind.0) / (2.0 * h) - dot(&gradient, &direction) / 37.0).abs() < 1e-7);
            assert!((TAU * (deep.0 - shallow.0) / (2.0 * h) - edge.force(&front)).abs() < 1e-7);

            let mut product = vec![0.0; 37];
            edge.multiply(&direction, &mut product);
            for i in 0..37 {
                let difference = (ahead.1[i] - behind.1[i]) / (2.0 * h);
                assert!((difference - product[i] - stiffness[i] * direction[i]).abs() < 1e-7);
            }

            add_scaled(&mut product, edge.factor(2.0), &direction);
            let [mut force, mut solution] = [[0.0; 37]; 2];
            narrow(&mut force, 1.0, &product);
            edge.invert(&mut force, &mut solution);
            widen(&mut product, 1.0, &solution);
            assert!(max_distance(&product, &direction) < 1e-5);
        }
    }
}
