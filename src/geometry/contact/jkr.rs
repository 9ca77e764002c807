//! The circular contact of Johnson, Kendall and Roberts (1971), with E* = w0 = 1.

use std::f64::consts::{PI, TAU};

use crate::lanes::{Lanes, WIDTH, vectorised};

/// A sphere on a half-space. Below, a is the contact's radius and Δ the penetration.
#[derive(Clone, Copy)]
pub struct Sphere {
    pub radius: f64,
}

impl Sphere {
    /// a²/R − Δ: how much deeper the sphere would have to be for this contact without adhesion. Only a positive one
    /// is physical.
    #[inline(always)]
    pub fn gap(&self, a: f64, penetration: f64) -> f64 {
        a * a * (1.0 / self.radius) - penetration
    }

    /// G_J = gap² / 2πa.
    pub fn release_rate(&self, a: f64, penetration: f64) -> f64 {
        self.gap(a, penetration).powi(2) / (TAU * a)
    }

    /// U_J = a Δ² − 2Δ a³/3R + a⁵/5R².
    #[inline(always)]
    fn energy(&self, a: f64, penetration: f64) -> f64 {
        let hertz = self.gap(a, 0.0);
        a * (penetration * penetration + hertz * (0.2 * hertz - 2.0 / 3.0 * penetration))
    }

    /// The mean of U_J over the radii of a front.
    pub fn mean_energy(&self, front: &[f64], penetration: f64) -> f64 {
        let (groups, rest) = front.as_chunks::<WIDTH>();
        let sums = vectorised!({
            let mut sums = Lanes::default();
            for group in groups {
                sums = sums
                    + Lanes::from_fn(
                        #[inline(always)]
                        |lane| self.energy(group[lane], penetration),
                    );
            }
            sums
        });
        let rest = rest.iter().map(|&a| self.energy(a, penetration));
        sums.0.into_iter().chain(rest).sum::<f64>() / front.len() as f64
    }

    /// ∂U_J/∂Δ, positive in compression.
    pub fn force(&self, a: f64, penetration: f64) -> f64 {
        2.0 * a * (penetration - a * a / (3.0 * self.radius))
    }

    /// The penetration at which G_J = 1.
    pub fn penetration(&self, a: f64) -> f64 {
        a * a / self.radius - (TAU * a).sqrt()
    }

    /// The radius at which that is zero.
    pub fn first_radius(&self) -> f64 {
        (TAU * self.radius.powi(2)).cbrt()
    }

    /// The radius at which it is least, and the contact is lost.
    pub fn last_radius(&self) -> f64 {
        self.first_radius() / 16_f64.cbrt()
    }

    /// The radius of the stable contact at a penetration; past the last penetration, the last radius.
    pub fn contact_radius(&self, penetration: f64) -> f64 {
        // Newton's method comes down a convex curve without overshooting.
        let mut a = 2.0 * self.first_radius().max((self.radius * penetration.max(0.0)).sqrt());
        for _ in 0..100 {
            let slope = 2.0 * a / self.radius - (PI / (2.0 * a)).sqrt();
            a -= (self.penetration(a) - penetration) / slope;
            if a <= self.last_radius() {
                return self.last_radius();
            }
        }
        a
    }

    /// (π² R)^⅓, the scale of the penetration. The contact is lost at −¾ of it.
    pub fn depth_scale(&self) -> f64 {
        (PI * PI * self.radius).cbrt()
    }
}
