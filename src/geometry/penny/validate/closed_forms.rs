//! Solutions in closed form, or by one-dimensional root finding, that share no code with the solver.

use std::f64::consts::{PI, TAU};

use crate::analysis::roots::next_root;

/// A circular crack under a point force, in the toughness 1 + σ cos 2πr/λ, with ν = 0.
pub struct RingSolution {
    pub sigma: f64,
    pub wavelength: f64,
}

/// A jump of that crack.
pub struct RingJump {
    pub load: f64,
    pub from: f64,
    pub to: f64,
    pub radiated: f64,
}

impl RingSolution {
    pub fn toughness(&self, a: f64) -> f64 {
        1.0 + self.sigma * (TAU * a / self.wavelength).cos()
    }

    /// The load that holds the front at `a`.
    fn load(&self, a: f64) -> f64 {
        (PI * a).powf(1.5) * self.toughness(a).sqrt()
    }

    fn energy(&self, a: f64, load: f64) -> f64 {
        let k = TAU / self.wavelength;
        let dissipated = a * a / 2.0 + self.sigma * (a * (k * a).sin() / k + (k * a).cos() / (k * k));
        2.0 * load * load / (PI * PI * a) + TAU * dissipated
    }

    /// The first root of G = Gc past `previous`.
    pub fn radius(&self, previous: f64, load: f64) -> f64 {
        if self.load(previous) >= load {
            previous
        } else {
            next_root(|a| self.load(a) - load, previous, self.wavelength / 2e4)
        }
    }

    /// The jumps under loads up to `last_load`. Each starts at a maximum of a³ Gc.
    pub fn jumps(&self, last_load: f64) -> Vec<RingJump> {
        let (k, stride) = (TAU / self.wavelength, self.wavelength / 2e4);
        let slope = |a: f64| 3.0 * self.toughness(a) - a * self.sigma * k * (k * a).sin();
        let (mut jumps, mut to) = (Vec::new(), stride);
        loop {
            let from = next_root(slope, to, stride);
            let load = self.load(from);
            if load > last_load {
                return jumps;
            }
            to = self.radius(from + stride, load);
            jumps.push(RingJump {
                load,
                from,
                to,
                radiated: self.energy(from, load) - self.energy(to, load),
            });
        }
    }
}

/// A function of the angle, at the points of a front.
pub fn sampled(points: usize, function: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..points).map(|i| function(TAU * i as f64 / points as f64)).collect()
}

/// The front a(θ) of a unit circle whose centre is `offset` along z.
pub fn off_centre_circle(offset: f64, theta: f64) -> f64 {
    offset * theta.cos() + (1.0 - (offset * theta.sin()).powi(2)).sqrt()
}

/// K_I on that circle, at a `distance` from a unit force at the origin.
pub fn off_centre_intensity(offset: f64, distance: f64) -> f64 {
    (1.0 - offset * offset).sqrt() / (PI * PI.sqrt() * distance * distance)
}

/// The front a(θ) of an ellipse of semi-axes `long` along z and `short`.
pub fn ellipse(long: f64, short: f64, theta: f64) -> f64 {
    long * short / (short * theta.cos()).hypot(long * theta.sin())
}

/// What the slip of that ellipse is divided by: in Irwin's solution for tension, and in Kassir and Sih's for shear
/// along the long axis.
fn ellipse_stiffness(long: f64, short: f64, nu: f64, is_shear: bool) -> f64 {
    let m = 1.0 - (short / long).powi(2);
    // The complete elliptic integrals. The midpoint rule converges geometrically on a periodic integrand.
    let integral = |power: f64| {
        let integrand = |i: u32| (1.0 - m * ((f64::from(i) + 0.5) * PI / 128.0).sin().powi(2)).powf(power);
        (0..64).map(integrand).sum::<f64>() * PI / 128.0
    };
    let first_kind = integral(-0.5);
    let second_kind = integral(0.5);
    if is_shear { ((m - nu) * second_kind + nu * (1.0 - m) * first_kind) / m } else { second_kind }
}

/// Its potential energy under a unit uniform stress, with E = 1.
pub fn ellipse_energy(long: f64, short: f64, nu: f64, is_shear: bool) -> f64 {
    -4.0 * PI / 3.0 * (1.0 - nu * nu) * long * short * short / ellipse_stiffness(long, short, nu, is_shear)
}

/// Its K_I, K_II and K_III at the angle θ.
pub fn ellipse_intensities(long: f64, short: f64, nu: f64, is_shear: bool, theta: f64) -> [f64; 3] {
    let radius = ellipse(long, short, theta);
    let normal = [radius * theta.cos() * short / long, radius * theta.sin() * long / short];
    let length = normal[0].hypot(normal[1]);
    let size = (PI * short / long * length).sqrt() / ellipse_stiffness(long, short, nu, is_shear);
    match is_shear {
        false => [size, 0.0, 0.0],
        true => [0.0, size * normal[0] / length, -(1.0 - nu) * size * normal[1] / length],
    }
}

/// What the paper's first-order fronts need of a load, at the reference radius.
#[derive(Clone, Copy)]
pub struct FirstOrder {
    /// a k0′ / k0.
    slope: f64,
    /// k1 / k0.
    ratio: f64,
}

impl FirstOrder {
    pub const POINT_FORCE: Self = Self { slope: -1.5, ratio: 1.5 };

    /// Pressure on a disc of radius `b`, for a crack of radius `a` > `b`.
    pub fn disc(a: f64, b: f64) -> Self {
        let rest = (a * a - b * b).sqrt();
        Self { slope: -a / rest - 0.5, ratio: (a.powi(3) - rest.powi(3)) / (2.0 * a * a * (a - rest)) }
    }

    /// The mean and the amplitude of cos 2θ in (a/a0 − 1) / ν, for shear in a uniform material.
    pub fn shear(&self) -> [f64; 2] {
        [-1.0 / (4.0 * self.slope), -(1.0 - 4.0 * self.ratio) / (4.0 * (1.0 - self.slope))]
    }

    /// The amplitude of cos pθ in (a/a0 − 1) / Δ on rays. It holds for p = 1 too, where the paper prints another.
    pub fn rays(&self, p: u32) -> f64 {
        -1.0 / (f64::from(p) - 2.0 * self.slope)
    }
}
