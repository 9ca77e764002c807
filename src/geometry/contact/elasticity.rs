//! The elastic energy of a nearly circular contact, to second order in its distortion (Sanner and Pastewka 2022).
//!
//! With L the operator |k| on the circle's Fourier modes, and S = mean(a L a),
//!
//! Π_el / 2π = mean U_J(a_i, Δ) / 2π + c S / 2.
//!
//! The first term is local, and exact for a circle under any [`Profile`]. In the second, c = G_J(a0, Δ) at the mean radius, or c = w0.

pub mod jkr;
pub mod profile;
pub mod rough_sphere;

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use self::profile::{Compression, Profile};
use crate::error::{Error, Result};
use crate::geometry::line_stiffness::{LineInverse, LineStiffness};
use crate::lanes::{
    Packed, add_scaled, dot, dot_single, extremes, max_norm, mean, mean_single, narrow, vectorised,
};
use crate::solver::{ElasticState, Elasticity, Inverse, LocalTerms, NearField, Response};

/// A point within this fraction of the contact's first radius has reached the centre.
const CENTRE: f64 = 0.005;
/// The penetration changes by no more than this fraction of the gap at a time. After a larger change the front's
/// stiffness would be far from what it is along the way.
const MOST_INCREMENT: f64 = 0.05;
/// The preconditioner's stiffness against a change of the mean radius is at least this.
const LEAST_STIFFNESS: f64 = 0.1;
/// In units of w0.
const SOFT: f64 = 0.5;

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
    /// L.
    line: LineStiffness,
}

impl ContactEdge {
    pub fn new(profile: Arc<dyn Profile>, law: StiffnessLaw, depth: f64, points: usize) -> Self {
        Self {
            first_touch: profile.first_touch(),
            profile,
            law,
            depth,
            line: LineStiffness::new(points, |k| k),
        }
    }

    /// c = gap² / 2πa at the mean radius a, unless it is constant.
    fn stiffness(&self, a: f64, penetration: f64) -> Stiffness {
        if self.law == StiffnessLaw::Constant {
            return Stiffness { value: 1.0, ..Stiffness::default() };
        }
        let [g, g_slope, g_bend] = self.profile.depth(a);
        let gap = g - penetration;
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
    fn evaluate(
        self: Arc<Self>,
        position: &[f64],
        control: f64,
        gradient: &mut [f64],
    ) -> (f64, Arc<dyn ElasticState>) {
        let (mean, penetration) = (mean(position), control / self.depth);
        let stiffness = self.stiffness(mean, penetration);
        let mut bending = Packed::unset(position.len());
        let roughness = self.line.apply(1.0, position, mean, &mut bending);
        // The gradient of c S / 2 is c L a + c′ S / 2.
        gradient.fill(stiffness.slope * roughness / 2.0);
        add_scaled(gradient, stiffness.value, &bending);
        let compression = Compression::new(&*self.profile, penetration);
        let radii = extremes(position);
        let state =
            State { edge: self, penetration, compression, mean, radii, stiffness, bending, roughness };
        (stiffness.value * roughness / 2.0, Arc::new(state))
    }

    fn floor(&self) -> f64 {
        CENTRE * self.first_touch[0]
    }
}

struct State {
    edge: Arc<ContactEdge>,
    penetration: f64,
    compression: Compression,
    /// The mean radius, and the least and the greatest.
    mean: f64,
    radii: [f64; 2],
    stiffness: Stiffness,
    /// L a.
    bending: Packed<f64>,
    /// S.
    roughness: f64,
}

impl State {
    /// ∂Π/∂Δ, which is positive in compression.
    fn force(&self, position: &[f64]) -> f64 {
        let circles = position.iter().map(|&a| self.edge.profile.force(a, self.penetration)).sum::<f64>()
            / position.len() as f64;
        let [_, compressed] = self.compression.beyond(&*self.edge.profile, position, self.radii[0]);
        // π S ∂c/∂Δ.
        let waves = PI * self.roughness * self.stiffness.by_penetration;
        circles + waves + compressed - self.surplus()[1]
    }

    /// What the solver's energy holds beyond the true one, and its derivative in Δ. It is the
    /// [`Compression`] beyond the mean radius, which costs a circle nothing.
    fn surplus(&self) -> [f64; 2] {
        self.compression.beyond(&*self.edge.profile, &[self.mean], self.mean)
    }

    /// At the mean radius.
    fn gap(&self) -> f64 {
        self.edge.profile.depth(self.mean)[0] - self.penetration
    }
}

impl ElasticState for State {
    fn response(&self, position: &[f64]) -> Response {
        Response { force: self.force(position), surplus_energy: self.surplus()[0], ..Response::default() }
    }

    fn multiply(&self, displacement: &[f64], out: &mut [f64]) {
        let Stiffness { value, slope, bend, .. } = self.stiffness;
        self.edge.line.apply(value, displacement, 0.0, out);
        let growth = mean(displacement);
        let uniform = slope * dot(&self.bending, displacement) / displacement.len() as f64
            + bend * self.roughness / 2.0 * growth;
        let terms = out.iter_mut().zip(&*self.bending);
        vectorised!(terms.for_each(|(out, bending)| *out += uniform + slope * growth * bending));
    }

    fn inverse(self: Arc<Self>, shift: f64) -> Box<dyn Inverse> {
        let mut shift = shift.max(LEAST_STIFFNESS);
        if self.edge.law == StiffnessLaw::Constant {
            return Box::new(self.edge.line.inverse(self.stiffness.value, shift));
        }
        let mut inverse = BorderedInverse::new(&self, shift);
        // Twenty rounds raise the shift a trillionfold; only a NaN outlasts them.
        for _ in 0..20 {
            if f64::from(inverse.schur_complement) > LEAST_STIFFNESS / 2.0 {
                break;
            }
            shift *= 4.0;
            inverse = BorderedInverse::new(&self, shift);
        }
        Box::new(inverse)
    }

    fn add_local_terms(&self, position: &[f64], terms: LocalTerms) -> f64 {
        let [compressed, _] = self.compression.beyond(&*self.edge.profile, position, self.radii[0]);
        (self.edge.profile.add_local_terms(position, self.penetration, terms) + compressed) / TAU
    }

    fn local_stiffness(&self) -> f64 {
        self.gap().abs() * self.edge.profile.depth(self.mean)[1] / PI
    }

    fn local_bound(&self) -> f64 {
        self.edge.profile.ripple_bound(self.radii, self.penetration).unwrap_or_default()
    }

    /// The slack bounds the border and its corner.
    fn near_field(&self) -> Option<NearField> {
        // A window takes the local terms for a parabola, which those of a rippled profile are not.
        if self.edge.profile.ripple_bound(self.radii, self.penetration).is_some() {
            return None;
        }
        let Stiffness { value, slope, bend, .. } = self.stiffness;
        let points = self.bending.len();
        let slack = 2.0 * slope.abs() * max_norm(&self.bending) + (bend * self.roughness / 2.0).abs();
        self.edge.line.near_field(value, slack / points as f64)
    }

    fn size(&self) -> f64 {
        self.mean
    }

    fn control_scale(&self) -> f64 {
        let sunk = self.edge.profile.depth(self.mean)[0] - self.edge.first_touch[1];
        (2.0 * sunk).max((PI * self.mean / 2.0).sqrt()) * self.edge.depth
    }

    fn largest_increment(&self) -> f64 {
        MOST_INCREMENT * (TAU * self.mean).sqrt() * self.edge.depth
    }

    /// One point always reaches the centre first. Below the penetration of the first touch, that is the loss of the contact.
    fn check(&self, position: &[f64]) -> Result<()> {
        let [least, _] = extremes(position);
        if least > self.edge.floor() {
            return Ok(());
        } else if self.penetration < self.edge.first_touch[1] {
            return Err(Error::Runaway { load: self.penetration * self.edge.depth });
        }
        let point = position.iter().position(|&a| a == least).unwrap_or_default();
        Err(Error::NoEquilibrium(format!(
            "the edge of the contact collapses to the centre at θ = {:.0}° while the sphere still presses, so the \
             contact is no longer star-shaped; lower the contrast or the roughness",
            360.0 * point as f64 / position.len() as f64
        )))
    }
}

/// Since c follows the mean radius, the Hessian has a border b = c′ L a, which joins the mean to the other modes.
struct BorderedInverse {
    /// (c L + μ)⁻¹.
    line: LineInverse,
    /// (c L + μ)⁻¹ b.
    solved_border: Packed<f32>,
    /// μ + c″ S / 2 − mean(b (c L + μ)⁻¹ b).
    schur_complement: f32,
}

impl BorderedInverse {
    fn new(State { edge, stiffness, bending, roughness, .. }: &State, shift: f64) -> Self {
        let mut line = edge.line.inverse(stiffness.value, shift);
        let [mut border, mut solved_border] = [(); 2].map(|()| Packed::unset(bending.len()));
        narrow(&mut border, stiffness.slope, bending);
        line.apply(&mut border.clone(), &mut solved_border);
        let corner = (shift + stiffness.bend * roughness / 2.0) as f32;
        let schur_complement = corner - dot_single(&border, &solved_border) / bending.len() as f32;
        Self { line, solved_border, schur_complement }
    }
}

impl Inverse for BorderedInverse {
    fn shift(&self) -> f64 {
        self.line.shift()
    }

    fn apply(&mut self, force: &mut [f32], out: &mut [f32]) {
        let mean_force = mean_single(force);
        let growth = (mean_force - dot_single(force, &self.solved_border) / force.len() as f32)
            / self.schur_complement;
        self.line.apply(force, out);
        // That inverse has given the mean as if there were no border.
        let correction = growth - mean_force / self.shift() as f32;
        let terms = out.iter_mut().zip(&*self.solved_border);
        vectorised!(terms.for_each(|(out, border)| *out += correction - growth * border));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::Surface;
    use crate::geometry::contact::elasticity::jkr::Sphere;
    use crate::geometry::contact::elasticity::rough_sphere::RoughSphere;
    use crate::lanes::{max_distance, widen};

    fn wavy(phase: f64) -> Vec<f64> {
        (0..37).map(|i| 9.0 + (f64::from(i * i) + phase).sin()).collect()
    }

    /// The whole energy, its gradient and local stiffness, and the model's state.
    fn evaluate(
        edge: &Arc<ContactEdge>,
        front: &[f64],
        penetration: f64,
    ) -> (f64, Vec<f64>, Vec<f64>, Arc<dyn ElasticState>) {
        let [mut gradient, mut stiffness] = [vec![0.0; 37], vec![0.0; 37]];
        let (coupling, state) = edge.clone().evaluate(front, penetration, &mut gradient);
        let terms =
            LocalTerms { gradient: &mut gradient, stiffness: &mut stiffness, curvature: &mut [0.0; 37] };
        (coupling + state.add_local_terms(front, terms), gradient, stiffness, state)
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
            let edge = Arc::new(ContactEdge::new(profile, law, 1.0, 37));
            let front = wavy(0.0);
            let direction: Vec<f64> = wavy(1.0).iter().map(|a| a - 8.5).collect();
            let h = 1e-5;
            let moved = |along: f64, deeper: f64| {
                let front: Vec<f64> = front.iter().zip(&direction).map(|(a, v)| a + along * v).collect();
                evaluate(&edge, &front, penetration + deeper)
            };
            let [behind, ahead, shallow, deep] =
                [moved(-h, 0.0), moved(h, 0.0), moved(0.0, -h), moved(0.0, h)];
            let (_, gradient, stiffness, state) = moved(0.0, 0.0);
            assert!(((ahead.0 - behind.0) / (2.0 * h) - dot(&gradient, &direction) / 37.0).abs() < 1e-7);
            assert!((TAU * (deep.0 - shallow.0) / (2.0 * h) - state.response(&front).force).abs() < 1e-7);

            let mut product = vec![0.0; 37];
            state.multiply(&direction, &mut product);
            for i in 0..37 {
                let difference = (ahead.1[i] - behind.1[i]) / (2.0 * h);
                assert!((difference - product[i] - stiffness[i] * direction[i]).abs() < 1e-7);
            }

            let mut inverse = state.inverse(2.0);
            add_scaled(&mut product, inverse.shift(), &direction);
            let [mut force, mut solution] = [[0.0; 37]; 2];
            narrow(&mut force, 1.0, &product);
            inverse.apply(&mut force, &mut solution);
            widen(&mut product, 1.0, &solution);
            assert!(max_distance(&product, &direction) < 1e-5);
        }
    }
}
