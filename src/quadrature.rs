//! Gauss–Legendre quadrature.

use std::f64::consts::PI;

/// Newton's method doubles the digits of a root at each step, and starts with two or more.
const NEWTON_STEPS: usize = 6;

/// The rule on [−1, 1] that is exact for polynomials of degree below twice its number of points.
pub struct GaussLegendre(Vec<(f64, f64)>);

impl GaussLegendre {
    pub fn new(points: usize) -> Self {
        let node_and_weight = |i: usize| {
            let mut node = -(PI * (i as f64 + 0.75) / (points as f64 + 0.5)).cos();
            for _ in 0..NEWTON_STEPS {
                let [value, slope] = legendre(points, node);
                node -= value / slope;
            }
            let [_, slope] = legendre(points, node);
            (node, 2.0 / ((1.0 - node * node) * slope * slope))
        };
        Self((0..points).map(node_and_weight).collect())
    }

    /// In increasing order of the nodes.
    pub fn as_node_weight_pairs(&self) -> &[(f64, f64)] {
        &self.0
    }

    pub fn integrate(&self, from: f64, to: f64, mut integrand: impl FnMut(f64) -> f64) -> f64 {
        let middle = (from + to) / 2.0;
        let half = (to - from) / 2.0;
        half * self.0.iter().map(|&(node, weight)| weight * integrand(middle + half * node)).sum::<f64>()
    }
}

/// The Legendre polynomial and its slope inside (−1, 1), by Bonnet's recursion.
fn legendre(degree: usize, x: f64) -> [f64; 2] {
    let mut previous = 0.0;
    let mut value = 1.0;
    for n in (0..degree).map(|n| n as f64) {
        let next = ((2.0 * n + 1.0) * x * value - n * previous) / (n + 1.0);
        previous = value;
        value = next;
    }
    [value, degree as f64 * (previous - x * value) / (1.0 - x * x)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn powers_are_exact_below_twice_the_points() {
        for points in [1, 2, 3, 8, 64] {
            let rule = GaussLegendre::new(points);
            for power in 0..2 * points as i32 {
                let integral = rule.integrate(0.0, 1.0, |x| x.powi(power));
                assert!((integral - 1.0 / f64::from(power + 1)).abs() < 1e-14, "{points} points, x^{power}");
            }
        }
    }
}
