//! The axisymmetric shape of an indenter, and its circular contact, with E* = 1.
//!
//! Without adhesion, a shape y(r) makes a contact of radius a at the penetration
//!
//! g(a) = y(0) + a ∫₀ᵃ y′(r) / √(a² − r²) dr.
//!
//! That function is all that the contact needs. At another penetration Δ, with gap = g − Δ,
//!
//! G_J = gap² / 2πa, U_J = ∫₀ᵃ gap² dr, force = −2 ∫₀ᵃ gap dr.
//!
//! The stress intensity factor is gap / √(πa), so a negative gap presses the edge shut. A point of the edge then has to
//! be pushed outwards, and the solver takes gap · |gap| for gap². That adds [`Compression`] to the energy.

use std::f64::consts::{PI, TAU};

use crate::lanes::vectorised;
use crate::solver::LocalTerms;

pub trait Profile: Send + Sync {
    /// g, g′ and g″.
    fn depth(&self, a: f64) -> [f64; 3];

    /// U_J.
    fn energy(&self, a: f64, penetration: f64) -> f64;

    /// ∂U_J/∂Δ, positive in compression.
    fn force(&self, a: f64, penetration: f64) -> f64;

    /// The ranges of the radius on which the gap is negative.
    fn compressed(&self, penetration: f64) -> Vec<[f64; 2]>;

    /// The radius and the penetration from which a contact settles when the indenter has just touched.
    fn first_touch(&self) -> [f64; 2];

    /// The radius of the largest circular contact that w = 1 can hold at this penetration, or more.
    fn largest_radius(&self, penetration: f64) -> f64;

    /// A penetration at which every contact of up to this radius is lost, if its w is no more than `adhesion`.
    fn surely_lost(&self, radius: f64, adhesion: f64) -> f64;

    /// If g has fine structure: a bound on the third derivative of gap² / 12π near this range of radii.
    fn ripple_bound(&self, _radii: [f64; 2], _penetration: f64) -> Option<f64> {
        None
    }

    /// Adds a G_J = gap · |gap| / 2π and its derivatives at each point of a front, and returns the mean of U_J.
    fn add_local_terms(&self, front: &[f64], penetration: f64, terms: LocalTerms) -> f64 {
        let outputs = terms.gradient.iter_mut().zip(terms.stiffness).zip(terms.curvature);
        vectorised!({
            for (&a, ((gradient, stiffness), curvature)) in front.iter().zip(outputs) {
                let [depth, slope, bend] = self.depth(a);
                let gap = depth - penetration;
                *gradient += gap * gap.abs() * (1.0 / TAU);
                *stiffness += gap.abs() * slope * (1.0 / PI);
                *curvature += (((slope * slope).copysign(gap) + gap.abs() * bend) * (1.0 / TAU)) as f32;
            }
            // Several sums at once make the loop a vector one.
            let mut sums = [0.0; 8];
            let (groups, rest) = front.as_chunks::<8>();
            for group in groups.iter().map(|group| &group[..]).chain([rest]) {
                sums.iter_mut().zip(group).for_each(|(sum, &a)| *sum += self.energy(a, penetration));
            }
            sums.iter().sum::<f64>() / front.len() as f64
        })
    }
}

/// Where the gap is negative, under one penetration.
pub struct Compression {
    penetration: f64,
    ranges: Vec<[f64; 2]>,
}

impl Compression {
    pub fn new(profile: &dyn Profile, penetration: f64) -> Self {
        Self { penetration, ranges: profile.compressed(penetration) }
    }

    /// The mean over some `radii` of 2 ∫ gap² dr, on the compressed ranges beyond each; then its derivative in Δ. It is
    /// zero for a sphere's edge outside Hertz's radius.
    pub fn beyond(&self, profile: &dyn Profile, radii: &[f64], least: f64) -> [f64; 2] {
        let both = |a: f64| [profile.energy(a, self.penetration), profile.force(a, self.penetration)];
        let mut totals = [0.0; 2];
        for &[start, end] in self.ranges.iter().filter(|[_, end]| *end > least) {
            let [at_start, at_end] = [start, end].map(both);
            for &a in radii.iter().filter(|&&a| a < end) {
                let from = if a > start { both(a) } else { at_start };
                (0..2).for_each(|i| totals[i] += 2.0 * (at_end[i] - from[i]) / radii.len() as f64);
            }
        }
        totals
    }
}
