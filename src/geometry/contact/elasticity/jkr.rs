//! The circular contact of Johnson, Kendall and Roberts (1971), with E* = w0 = 1.

use std::f64::consts::{PI, TAU};

use super::profile::Profile;

/// A sphere on a half-space. Below, a is the contact's radius and Δ the penetration.
#[derive(Clone, Copy)]
pub struct Sphere {
    pub radius: f64,
}

impl Profile for Sphere {
    /// g = a²/R.
    #[inline(always)]
    fn depth(&self, a: f64) -> [f64; 3] {
        [a * a, 2.0 * a, 2.0].map(|term| term * (1.0 / self.radius))
    }

    /// U_J = a Δ² − 2Δ a³/3R + a⁵/5R².
    #[inline(always)]
    fn energy(&self, a: f64, penetration: f64) -> f64 {
        let [hertz, ..] = self.depth(a);
        a * (penetration * penetration + hertz * (0.2 * hertz - 2.0 / 3.0 * penetration))
    }

    fn force(&self, a: f64, penetration: f64) -> f64 {
        2.0 * a * (penetration - a * a / (3.0 * self.radius))
    }

    /// Up to Hertz's radius.
    fn compressed(&self, penetration: f64) -> Vec<[f64; 2]> {
        vec![[0.0, (self.radius * penetration.max(0.0)).sqrt()]]
    }

    fn first_touch(&self) -> [f64; 2] {
        [self.first_radius(), 0.0]
    }

    fn largest_radius(&self, penetration: f64) -> f64 {
        self.contact_radius(penetration)
    }

    fn surely_lost(&self, _radius: f64, adhesion: f64) -> f64 {
        -0.75 * self.depth_scale() * adhesion.powf(2.0 / 3.0)
    }
}

impl Sphere {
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
