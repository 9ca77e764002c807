//! Stress profiles on the crack plane, and the integrals that turn one into stress intensity factors.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::LazyLock;

use crate::quadrature::GaussLegendre;

use crate::case::StressProfile;

/// A unit force spread evenly over a disc of this radius.
pub struct Disc(pub f64);

impl StressProfile for Disc {
    fn stress(&self, radius: f64) -> f64 {
        if radius < self.0 { 1.0 / (PI * self.0 * self.0) } else { 0.0 }
    }

    fn breakpoints(&self) -> Vec<f64> {
        vec![self.0]
    }
}

/// A unit force spread as exp(−r²/w²), with this w.
pub struct Gaussian(pub f64);

impl StressProfile for Gaussian {
    fn stress(&self, radius: f64) -> f64 {
        (-(radius / self.0).powi(2)).exp() / (PI * self.0 * self.0)
    }

    fn breakpoints(&self) -> Vec<f64> {
        (1..=7).map(|i| f64::from(i) * self.0).collect()
    }
}

/// Rows of (radius, stress) joined by straight lines: the first stress inside the first radius, none past the last.
pub struct Tabulated(pub Vec<[f64; 2]>);

impl StressProfile for Tabulated {
    fn stress(&self, radius: f64) -> f64 {
        match self.0.partition_point(|row| row[0] <= radius) {
            next if next == self.0.len() => 0.0,
            0 => self.0[0][1],
            next => {
                let ([r0, s0], [r1, s1]) = (self.0[next - 1], self.0[next]);
                s0 + (s1 - s0) * (radius - r0) / (r1 - r0)
            }
        }
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.0.iter().map(|row| row[0]).collect()
    }
}

/// Gauss–Legendre rules of 3 and 8 points.
pub static RULES: LazyLock<[GaussLegendre; 2]> = LazyLock::new(|| [3, 8].map(GaussLegendre::new));

/// The paper's k0 and k1 for a circle of radius `a`, with u = sin φ to remove the singularity:
///
/// k0 = 2 √(a/π) ∫ σ(a sin φ) sin φ dφ,   k1 = 3 √(a/π) ∫ σ(a sin φ) sin φ cos² φ dφ.
pub fn integrals(stress: &dyn Fn(f64) -> f64, breakpoints: &[f64], a: f64) -> [f64; 2] {
    // Panels shrink towards the centre, where a load without breakpoints may be concentrated.
    let graded = (1..=20).map(|i| FRAC_PI_2 / 8.0 / f64::from(1 << i));
    let even = (0..=8).map(|i| FRAC_PI_2 * f64::from(i) / 8.0);
    let breaks = breakpoints.iter().filter(|&&r| r > 0.0 && r < a).map(|r| (r / a).asin());
    let mut edges: Vec<f64> = breaks.chain(graded).chain(even).collect();
    edges.sort_by(f64::total_cmp);

    let mut sums = [0.0; 2];
    for panel in edges.windows(2) {
        let (middle, half) = ((panel[0] + panel[1]) / 2.0, (panel[1] - panel[0]) / 2.0);
        let many_rows = breakpoints.len() > 64 && half < 0.005;
        for &(node, weight) in RULES[usize::from(!many_rows)].as_node_weight_pairs() {
            let sine = (middle + half * node).sin();
            let term = weight * half * sine * stress(a * sine);
            sums[0] += term;
            sums[1] += term * (1.0 - sine * sine);
        }
    }
    let root = (a / PI).sqrt();
    [2.0 * root * sums[0], 3.0 * root * sums[1]]
}
