//! The elastic energy of a nearly circular contact, to second order in its distortion (Sanner and Pastewka 2022).
//!
//! With L the operator |k| on the circle's Fourier modes, and S = mean(a L a),
//!
//! Π_el / 2π = mean U_J(a_i, Δ) / 2π + c S / 2.
//!
//! The first term is local, and exact for a circle under any [`Profile`]. In the second, c = G_J(a0, Δ) at the mean radius, or c = w0.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::profile::{Compression, Profile};
use crate::error::{Error, Result};
use crate::geometry::line_tension::{LineTension, Symbol};
use crate::lanes::{Packed, add_scaled, dot, dot_single, extremes, max_norm, mean, narrow, vectorised};
use crate::solver::{Elasticity, LocalTerms, NearField, Response};

/// A point within this fraction of the contact's first radius has reached the centre.
const CENTRE: f64 = 0.005;
/// The penetration changes by no more than this fraction of the gap at a time. After a larger change the front's
/// stiffness would be far from what it is along the way.
const MOST_INCREMENT: f64 = 0.05;
/// The preconditioner's stiffness against a change of the mean radius is at least this.
const LEAST_STIFFNESS: f64 = 0.1;
/// In units of w0.
const SOFT: f64 = 0.5;
const L: Symbol = Symbol { constant: 0.0, slope: 1.0 };

/// What c is.
#[derive(Clone, Copy, PartialEq)]
pub enum StiffnessLaw {
    /// w0.
    Constant,
    /// G_J at the mean radius.
    Current,
    /// The same down to [`SOFT`], and (G_J² + `SOFT`²) / 2 `SOFT` below that. On a rough surface G_J is only the sphere's
    /// share of G. The whole is w0, so the edge keeps a stiffness even where that share vanishes.
    Floored,
}

/// c, with its first two derivatives in the mean radius.
#[derive(Clone, Copy, Default)]
struct Stiffness {
    value: f64,
    slope: f64,
    bend: f64,
    /// ∂c/∂Δ.
    by_penetration: f64,
}

/// Lengths along the surface are in units of d, and E* = w0 = 1.
pub struct ContactEdge {
    profile: Arc<dyn Profile>,
    /// The radius and the penetration of the first contact.
    first_touch: [f64; 2],
    law: StiffnessLaw,
    /// The unit of the penetration, in the user's.
    depth: f64,
    penetration: f64,
    compression: Compression,
    tension: LineTension,

    // The last evaluated front.
    mean: f64,
    /// Its least and greatest radius.
    radii: [f64; 2],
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
    pub fn new(profile: Arc<dyn Profile>, law: StiffnessLaw, depth: f64, points: usize) -> Self {
        let first_touch = profile.first_touch();
        Self {
            profile,
            first_touch,
            law,
            depth,
            penetration: 0.0,
            compression: Compression::default(),
            tension: LineTension::new(points),
            mean: first_touch[0],
            radii: [first_touch[0]; 2],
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
    fn force(&self, front: &[f64]) -> f64 {
        let circles =
            front.iter().map(|&a| self.profile.force(a, self.penetration)).sum::<f64>() / front.len() as f64;
        let [_, compressed] = self.compression.beyond(&*self.profile, front, self.radii[0]);
        // π S ∂c/∂Δ.
        let waves = PI * self.roughness * self.stiffness.by_penetration;
        circles + waves + compressed - self.surplus()[1]
    }

    /// What the solver's energy of the last evaluated front holds beyond the true one, and its derivative in Δ. It is the
    /// [`Compression`] beyond the mean radius, which costs a circle nothing.
    fn surplus(&self) -> [f64; 2] {
        self.compression.beyond(&*self.profile, &[self.mean], self.mean)
    }

    /// At the mean radius.
    fn gap(&self) -> f64 {
        self.profile.depth(self.mean)[0] - self.penetration
    }

    /// c = gap² / 2πa at the mean radius, unless it is constant.
    fn stiffness(&self) -> Stiffness {
        if self.law == StiffnessLaw::Constant {
            return Stiffness { value: 1.0, ..Stiffness::default() };
        }
        let a = self.mean;
        let gap = self.gap();
        let [_, g_slope, g_bend] = self.profile.depth(a);
        let value = gap * gap / (TAU * a);
        let slope = (gap * g_slope / PI - value) / a;
        let bend = ((g_slope * g_slope + gap * g_bend) / PI - 2.0 * slope) / a;
        let by_penetration = -gap / (PI * a);
        if self.law == StiffnessLaw::Current || value >= SOFT {
            return Stiffness { value, slope, bend, by_penetration };
        }
        Stiffness {
            value: (value * value + SOFT * SOFT) / (2.0 * SOFT),
            slope: value * slope / SOFT,
            bend: (slope * slope + value * bend) / SOFT,
            by_penetration: value * by_penetration / SOFT,
        }
    }
}

impl Elasticity for ContactEdge {
    fn response(&self, front: &[f64]) -> Response {
        Response { force: self.force(front), surplus_energy: self.surplus()[0], ..Response::default() }
    }

    fn set_control(&mut self, penetration: f64) {
        self.penetration = penetration / self.depth;
        self.compression = Compression::new(&*self.profile, self.penetration);
    }

    fn evaluate(&mut self, front: &[f64], gradient: &mut [f64]) -> f64 {
        self.mean = mean(front);
        self.radii = extremes(front);
        self.stiffness = self.stiffness();
        self.roughness = self.tension.apply(L, front, self.mean, &mut self.bending);
        gradient.fill(self.stiffness.slope * self.roughness / 2.0);
        add_scaled(gradient, self.stiffness.value, &self.bending);
        self.stiffness.value * self.roughness / 2.0
    }

    fn multiply(&mut self, direction: &[f64], out: &mut [f64]) {
        let Stiffness { value, slope, bend, .. } = self.stiffness;
        self.tension.apply(Symbol { constant: 0.0, slope: value }, direction, 0.0, out);
        let growth = mean(direction);
        let uniform = slope * dot(&self.bending, direction) / direction.len() as f64
            + bend * self.roughness / 2.0 * growth;
        let terms = out.iter_mut().zip(&*self.bending);
        vectorised!(terms.for_each(|(out, bending)| *out += uniform + slope * growth * bending));
    }

    fn factor(&mut self, shift: f64) -> f64 {
        let Stiffness { value, slope, bend, .. } = self.stiffness;
        let mut shift = shift.max(LEAST_STIFFNESS);
        // Twenty rounds raise the shift a trillionfold; only a NaN outlasts them.
        for _ in 0..20 {
            self.tension.factor(Symbol { constant: shift, slope: value });
            self.shift = shift as f32;
            if self.law == StiffnessLaw::Constant {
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
        if self.law == StiffnessLaw::Constant {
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

    fn add_local_terms(&self, front: &[f64], terms: LocalTerms) -> f64 {
        let [compressed, _] = self.compression.beyond(&*self.profile, front, self.radii[0]);
        (self.profile.add_local_terms(front, self.penetration, terms) + compressed) / TAU
    }

    fn local_stiffness(&self) -> f64 {
        self.gap().abs() * self.profile.depth(self.mean)[1] / PI
    }

    fn local_bound(&self) -> f64 {
        self.profile.ripple_bound(self.radii, self.penetration).unwrap_or_default()
    }

    /// The slack bounds the border and its corner.
    fn near_field(&mut self) -> Option<NearField> {
        // A window takes the local terms for a parabola, which those of a rippled profile are not.
        if self.profile.ripple_bound(self.radii, self.penetration).is_some() {
            return None;
        }
        let Stiffness { value, slope, bend, .. } = self.stiffness;
        let points = self.bending.len();
        let slack = 2.0 * slope.abs() * max_norm(&self.bending) + (bend * self.roughness / 2.0).abs();
        Some(Symbol { constant: 0.0, slope: value }.near_field(points, slack / points as f64))
    }

    fn size(&self) -> f64 {
        self.mean
    }

    fn control_scale(&self) -> f64 {
        let sunk = self.profile.depth(self.mean)[0] - self.first_touch[1];
        (2.0 * sunk).max((PI * self.mean / 2.0).sqrt()) * self.depth
    }

    fn largest_increment(&self) -> f64 {
        MOST_INCREMENT * (TAU * self.mean).sqrt() * self.depth
    }

    fn floor(&self) -> f64 {
        CENTRE * self.first_touch[0]
    }

    /// One point always reaches the centre first. Below the penetration of the first touch, that is the loss of the contact.
    fn check(&self, front: &[f64]) -> Result<()> {
        let [least, _] = extremes(front);
        if least > self.floor() {
            return Ok(());
        } else if self.penetration < self.first_touch[1] {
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
    use super::super::jkr::Sphere;
    use super::super::rough_sphere::RoughSphere;
    use super::*;
    use crate::field::Surface;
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
        let sphere = Sphere { radius: 10.0 };
        let mean_lift = (0..200).map(|i| 0.3 * (0.2 * f64::from(i)).cos()).collect();
        let surface = Surface { mean_lift, spacing: 0.1, energy: 0.0, short_wave_energy: 0.0 };
        let rough = Arc::new(RoughSphere::new(sphere, &surface, 1.0));
        // At the greater penetration a part of the front is inside Hertz's radius.
        let cases: [(Arc<dyn Profile>, StiffnessLaw, f64); 6] = [
            (Arc::new(sphere), StiffnessLaw::Current, 1.5),
            (Arc::new(sphere), StiffnessLaw::Constant, 1.5),
            (Arc::new(sphere), StiffnessLaw::Constant, 7.0),
            (rough.clone(), StiffnessLaw::Floored, 0.5),
            (rough.clone(), StiffnessLaw::Floored, 7.0),
            (rough, StiffnessLaw::Constant, 7.0),
        ];
        for (profile, law, penetration) in cases {
            let mut edge = ContactEdge::new(profile, law, 1.0, 37);
            let front = wavy(0.0);
            let direction: Vec<f64> = wavy(1.0).iter().map(|a| a - 8.5).collect();
            let h = 1e-5;
            let mut moved = |along: f64, deeper: f64| {
                edge.set_control(penetration + deeper);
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
