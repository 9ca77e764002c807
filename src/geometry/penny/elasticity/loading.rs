//! The stress intensity factors of a circular crack under an axisymmetric load, per unit load.

use std::f64::consts::PI;

use super::jet::Jet;
use crate::error::{Result, require};
use crate::geometry::penny::setup::profile::{RULES, integrals};

/// Knots per unit of ln a. The spline rounds off a kink of k0 over about four of them.
const DENSITY: f64 = 256.0;

/// How a stress is spread over the crack plane.
pub enum Shape {
    /// A pair of unit forces at the centre.
    Point,
    /// Unit stress everywhere.
    Uniform,
    /// k0 and k1 as quintic splines in ln a. The energy holds their first derivatives and the Hessian their
    /// third, and the exact integrals of a disc or a table are not that smooth.
    Spline { first_knot: i64, coefficients: Vec<[f64; 2]> },
}

impl Shape {
    /// Integrates `stress` for the radii between the two of `range`.
    pub fn from_stress(stress: &dyn Fn(f64) -> f64, breakpoints: &[f64], range: [f64; 2]) -> Result<Self> {
        // Starting far inside every feature makes the energy of the first circle that of a uniform stress.
        let innermost = breakpoints.iter().copied().filter(|&r| r > 0.0).fold(range[0].min(1.0), f64::min);
        let [first_knot, last_knot] =
            [innermost.max(1e-12) / 16.0, range[1]].map(|a| (a.ln() * DENSITY) as i64);
        let values: Vec<[f64; 2]> = (first_knot - 2..last_knot + 8)
            .map(|knot| integrals(stress, breakpoints, (knot as f64 / DENSITY).exp()))
            .collect();
        require!(
            values.iter().flatten().all(|k| k.is_finite()),
            "the stress profile is not finite everywhere"
        );
        // This filter makes the spline reproduce polynomials of degree five.
        let filter = [13.0, -112.0, 438.0, -112.0, 13.0].map(|weight| weight / 240.0);
        let coefficients = values
            .windows(5)
            .map(|near| {
                [0, 1].map(|k| near.iter().zip(filter).map(|(value, weight)| value[k] * weight).sum())
            })
            .collect();
        Ok(Self::Spline { first_knot, coefficients })
    }

    /// k0 and k1.
    fn factors(&self, a: f64) -> [Jet; 2] {
        match self {
            Self::Point => [1.0, 1.5].map(|ratio| Jet::power(a, -1.5) * (ratio / (PI * PI.sqrt()))),
            Self::Uniform => [2.0, 1.0].map(|ratio| Jet::power(a, 0.5) * (ratio / PI.sqrt())),
            Self::Spline { first_knot, coefficients } => {
                let position = a.ln() * DENSITY - (first_knot + 2) as f64;
                let cell = (position as usize).min(coefficients.len() - 6);
                [0, 1].map(|k| {
                    let [f, f1, f2, f3] = quintic(|j| coefficients[cell + j][k], position - cell as f64);
                    let [f1, f2, f3] = [f1 * DENSITY, f2 * DENSITY.powi(2), f3 * DENSITY.powi(3)];
                    Jet([f, f1 / a, (f2 - f1) / (a * a), (f3 - 3.0 * f2 + 2.0 * f1) / (a * a * a)])
                })
            }
        }
    }

    /// The knots on which the spline holds, as multiples of 1/DENSITY in ln a.
    fn knots(&self) -> Option<[i64; 2]> {
        let Self::Spline { first_knot, coefficients } = self else { return None };
        Some([first_knot + 2, first_knot + coefficients.len() as i64 - 3])
    }
}

/// A uniform quintic B-spline and three derivatives at `t`, from the six coefficients around its cell.
fn quintic(coefficient: impl Fn(usize) -> f64, t: f64) -> [f64; 4] {
    const POWERS: [[f64; 6]; 6] = [
        [1.0, 26.0, 66.0, 26.0, 1.0, 0.0],
        [-5.0, -50.0, 0.0, 50.0, 5.0, 0.0],
        [10.0, 20.0, -60.0, 20.0, 10.0, 0.0],
        [-10.0, 20.0, 0.0, -20.0, 10.0, 0.0],
        [5.0, -20.0, 30.0, -20.0, 5.0, 0.0],
        [-1.0, 5.0, -10.0, 10.0, -5.0, 1.0],
    ];
    let horner = |total: Jet, weights: &[f64; 6]| {
        let term: f64 = weights.iter().enumerate().map(|(j, weight)| weight * coefficient(j)).sum();
        total * Jet::variable(t) + Jet([term / 120.0, 0.0, 0.0, 0.0])
    };
    POWERS.iter().rev().fold(Jet::default(), horner).0
}

/// The reference factors K_I = k_1, K_II = k_2 cos θ and K_III = −k_3 sin θ.
pub struct Factors {
    pub opening: Jet,
    pub sliding: Jet,
    pub tearing: Jet,
}

/// One of the two stresses of a [`Loading`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Normal,
    Shear,
}

/// A normal and a shear stress in fixed proportion, on a solid of a given Poisson's ratio.
pub struct Loading {
    nu: f64,
    /// Each shape with its amplitude at unit load.
    normal: (f64, Shape),
    shear: (f64, Shape),
    /// The first knot of the energy's table, and the energy of the circle at each knot.
    energies: Option<(i64, Vec<f64>)>,
}

impl Loading {
    pub fn new(nu: f64, normal: (f64, Shape), shear: (f64, Shape)) -> Self {
        let mut loading = Self { nu, normal, shear, energies: None };
        let knots = loading.parts().filter_map(Shape::knots).reduce(|a, b| [a[0].max(b[0]), a[1].min(b[1])]);
        if let Some([first, last]) = knots {
            let radius = |knot: i64| (knot as f64 / DENSITY).exp();
            let mut energies = vec![loading.power_law_energy(radius(first))];
            for knot in first..last {
                energies
                    .push(energies[energies.len() - 1] - loading.released(radius(knot), radius(knot + 1)));
            }
            loading.energies = Some((first, energies));
        }
        loading
    }

    /// Point forces P and Q.
    #[cfg(test)]
    pub fn point_forces(nu: f64, normal: f64, shear: f64) -> Self {
        Self::new(nu, (normal, Shape::Point), (shear, Shape::Point))
    }

    fn parts(&self) -> impl Iterator<Item = &Shape> {
        [&self.normal, &self.shear].into_iter().filter(|part| part.0 != 0.0).map(|part| &part.1)
    }

    pub fn nu(&self) -> f64 {
        self.nu
    }

    /// Whether the load has no length of its own, so that a free front in a uniform material keeps its shape.
    pub fn is_self_similar(&self) -> bool {
        self.parts().all(|shape| matches!(shape, Shape::Point))
    }

    /// Whether the stress is the same everywhere, so that no crack is ever stable.
    pub fn is_uniform(&self) -> bool {
        self.parts().all(|shape| matches!(shape, Shape::Uniform))
    }

    fn part(&self, part: Part) -> &(f64, Shape) {
        if part == Part::Normal { &self.normal } else { &self.shear }
    }

    /// How a part is spread, unless it is zero.
    pub fn shape(&self, part: Part) -> Option<&Shape> {
        let (amplitude, shape) = self.part(part);
        (*amplitude != 0.0).then_some(shape)
    }

    /// k0 and k1 of one part.
    pub fn integrals_of(&self, part: Part, a: f64) -> [Jet; 2] {
        self.shape(part)
            .map_or_else(Default::default, |shape| shape.factors(a).map(|k| k * self.part(part).0))
    }

    /// k0 and k1 of the normal stress, then of the shear stress.
    fn integrals(&self, a: f64) -> [[Jet; 2]; 2] {
        [Part::Normal, Part::Shear].map(|part| self.integrals_of(part, a))
    }

    /// k_2, k_3 = k0 ± 2ν/(2 − ν) k1.
    pub fn factors(&self, a: f64) -> Factors {
        let [[opening, _], [k0, k1]] = self.integrals(a);
        let split = k1 * (2.0 * self.nu / (2.0 - self.nu));
        Factors { opening, sliding: k0 + split, tearing: k0 - split }
    }

    /// g0 and g2 in the circle's energy release rate, g0 + g2 cos 2θ.
    pub fn release_rate(&self, k: &Factors) -> [Jet; 2] {
        let m = 1.0 - self.nu * self.nu;
        let (sliding, tearing) = (k.sliding * k.sliding * m, k.tearing * k.tearing * (1.0 + self.nu));
        [k.opening * k.opening * m + (sliding + tearing) * 0.5, (sliding - tearing) * 0.5]
    }

    /// ∫ a g0 da.
    fn released(&self, from: f64, to: f64) -> f64 {
        RULES[0].integrate(from, to, |a| a * self.release_rate(&self.factors(a))[0].0[0])
    }

    /// −∫ a g0 da where a point force gives g0 ∝ a⁻³, taken from infinity, and any other load g0 ∝ a, from zero.
    fn power_law_energy(&self, a: f64) -> f64 {
        let k = self.factors(a);
        let none = Jet::default();
        let normal = Factors { opening: k.opening, sliding: none, tearing: none };
        [(normal, &self.normal.1), (Factors { opening: none, ..k }, &self.shear.1)]
            .iter()
            .map(|(part, shape)| {
                let weight = if matches!(shape, Shape::Point) { 1.0 } else { -1.0 / 3.0 };
                weight * a * a * self.release_rate(part)[0].0[0]
            })
            .sum()
    }

    /// The potential energy of the circle, over 2π.
    pub fn circle_energy(&self, a: f64) -> f64 {
        let Some((first, energies)) = &self.energies else { return self.power_law_energy(a) };
        let cell = ((a.ln() * DENSITY - *first as f64) as usize).min(energies.len() - 1);
        energies[cell] - self.released(((first + cell as i64) as f64 / DENSITY).exp(), a)
    }

    /// The load at which (1 − ν²) K_I² + k0² = 1 on a circle of this radius; infinite if the load closes it.
    pub fn reference_load(&self, radius: f64) -> f64 {
        let [[opening, _], [k0, _]] = self.integrals(radius);
        let (opening, k0) = (opening.0[0], k0.0[0]);
        if opening < 0.0 {
            f64::INFINITY
        } else {
            ((1.0 - self.nu * self.nu) * opening * opening + k0 * k0).powf(-0.5)
        }
    }

    /// The opening volume and the seismic moment μ ∫ Δu_z dS of a circle at unit load. By reciprocity, each is
    /// the work of the stress on the displacement that a uniform stress gives, which is the integral in k1.
    pub fn volume_and_moment(&self, a: f64) -> [f64; 2] {
        let [normal, shear] = self.integrals(a).map(|[_, k1]| 16.0 / 3.0 * PI.sqrt() * a.powf(2.5) * k1.0[0]);
        [(1.0 - self.nu * self.nu) * normal, (1.0 - self.nu) / (2.0 - self.nu) * shear]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::StressProfile;
    use crate::geometry::penny::setup::profile::Disc;

    fn shape(profile: &dyn StressProfile) -> Shape {
        Shape::from_stress(&|r| profile.stress(r), &profile.breakpoints(), [0.1, 20.0]).unwrap()
    }

    #[test]
    fn a_disc_has_its_closed_form_factors() {
        let (b, shape) = (1.5_f64, shape(&Disc(1.5)));
        for a in [0.2_f64, 1.2, 1.8, 7.0] {
            let outside = (a * a - b * b).max(0.0).sqrt();
            let k0 = 2.0 * (a - outside) / (PI * a).sqrt() / (PI * b * b);
            let k1 = (a.powi(3) - outside.powi(3)) / (PI.sqrt() * a.powf(2.5)) / (PI * b * b);
            let [found0, found1] = shape.factors(a);
            assert!((found0.0[0] / k0 - 1.0).abs() < 1e-9 && (found1.0[0] / k1 - 1.0).abs() < 1e-9, "at {a}");
        }
    }

    #[test]
    fn an_integrated_uniform_stress_has_the_exact_derivatives_and_energy() {
        let uniform = Shape::from_stress(&|_| 1.0, &[], [0.1, 20.0]).unwrap();
        let (found, exact) = (uniform.factors(3.3)[0], Shape::Uniform.factors(3.3)[0]);
        for (order, tolerance) in [1e-13, 1e-11, 1e-8, 1e-6].into_iter().enumerate() {
            assert!((found.0[order] / exact.0[order] - 1.0).abs() < tolerance, "derivative {order}");
        }
        // Sack's energy of a penny-shaped crack, −8 (1 − ν²) s² a³ / 3E.
        let loading = Loading::new(0.3, (1.0, uniform), (0.0, Shape::Point));
        let sack = -8.0 * 0.91 * 3.3_f64.powi(3) / 3.0;
        assert!((2.0 * PI * loading.circle_energy(3.3) / sack - 1.0).abs() < 1e-11);
    }

    #[test]
    fn the_moment_is_eshelbys_and_twice_the_papers() {
        let (nu, a) = (0.25, 2.0_f64);
        let uniform = Loading::new(nu, (1.0, Shape::Uniform), (1.0, Shape::Uniform)).volume_and_moment(a);
        assert!((uniform[0] - 16.0 / 3.0 * (1.0 - nu * nu) * a.powi(3)).abs() < 1e-12); // Sneddon
        assert!((uniform[1] - 16.0 / 7.0 * a.powi(3)).abs() < 1e-12);
        let papers = 4.0 * (1.0 - nu) * a / (PI * (2.0 - nu));
        assert!((Loading::point_forces(nu, 0.0, 1.0).volume_and_moment(a)[1] - 2.0 * papers).abs() < 1e-12);
    }
}
