//! The shapes that the slip may take along a ray, and their Mellin transforms.
//!
//! With ρ = r/a, the shape of power m is ψ(ρ) = ρ^(m+1/2) √(1−ρ²), which has the crack tip's square root and reaches
//! about a/m behind the front. Its transform is ψ̂(q) = ∫ ψ ρ^(−iq) dρ/ρ = ½ B((m + 1/2 − iq)/2, 3/2).

use std::f64::consts::PI;

use num_complex::Complex64;

/// The quadrature runs this far in x past the last near node. What it leaves out is e⁻¹² of the tail.
const TAIL_LENGTH: f64 = 12.0;

/// A front of few points is cheap, and gets as many near nodes as one whose cutoff lies at this x.
const LEAST_LENGTH: f64 = 7.0;
/// The last power, over the cutoff.
const LAST_POWER: f64 = 2.0;

/// A point of the midpoint rule in x, where q = ½ sinh x is the wavenumber in ln r.
#[derive(Clone, Copy)]
pub struct Node {
    pub q: f64,
    /// 2 dq, for both signs of q.
    pub weight: f64,
}

/// A function of ρ.
#[derive(Clone)]
pub struct Shape {
    /// ψ̂ at each node.
    pub transform: Vec<Complex64>,
    /// The limit of ψ / √(1−ρ²) at the tip.
    pub tip: f64,
    /// ∫ ψ √ρ dρ, which gives the integral of the slip over the crack.
    pub volume: f64,
}

pub struct Basis {
    pub nodes: Vec<Node>,
    /// How many nodes lie under the cutoff. At the others, the tail, a point of the front sees only its neighbours.
    pub near: usize,
    /// Orthonormal combinations of the powers, which themselves are nearly dependent.
    pub shapes: Vec<Shape>,
}

impl Basis {
    /// Nodes at most `step` apart in x. The powers are 0 and 1, then from 2 to past `cutoff` by at most `ratio` at a time.
    pub fn new(step: f64, ratio: f64, cutoff: f64) -> Self {
        let near = ((2.0 * cutoff).asinh().max(LEAST_LENGTH) / step).ceil() as usize;
        let step = (2.0 * cutoff).asinh() / near as f64;
        let count = near + (TAIL_LENGTH / step) as usize;
        let node = |x: f64| Node { q: x.sinh() / 2.0, weight: x.cosh() * step };
        let nodes: Vec<Node> = (0..count).map(|k| node((k as f64 + 0.5) * step)).collect();
        let mut basis = Self { nodes, near, shapes: Vec::new() };

        let top = cutoff * LAST_POWER;
        let rungs = (top / 2.0).log(ratio).ceil();
        let growing = (0..=rungs as u32).map(|rung| 2.0 * (top / 2.0).powf(f64::from(rung) / rungs));
        for power in [0.0, 1.0].into_iter().chain(growing) {
            basis.add_orthonormal(Shape {
                transform: basis.nodes.iter().map(|node| blunt_transform(power, node.q)).collect(),
                tip: 1.0,
                volume: blunt_transform(power + 1.5, 0.0).re,
            });
        }
        basis
    }

    /// Gram and Schmidt's method, twice over so that rounding leaves no trace.
    fn add_orthonormal(&mut self, mut shape: Shape) {
        let stiffness = |node: usize| self.nodes[node].q.hypot(1.0).into();
        let all = || 0..self.nodes.len();
        for other in self.shapes.iter().chain(&self.shapes) {
            let overlap = self.overlap(&other.transform, stiffness, &shape.transform, all());
            shape.transform.iter_mut().zip(&other.transform).for_each(|(own, other)| *own -= overlap * other);
            shape.tip -= overlap * other.tip;
            shape.volume -= overlap * other.volume;
        }
        let norm = self.overlap(&shape.transform, stiffness, &shape.transform, all()).sqrt();
        shape.transform.iter_mut().for_each(|value| *value /= norm);
        shape.tip /= norm;
        shape.volume /= norm;
        self.shapes.push(shape);
    }

    /// Re ∫ conj(`left`) `factor` `right` dq, over some of the nodes.
    pub fn overlap(
        &self,
        left: &[Complex64],
        factor: impl Fn(usize) -> Complex64,
        right: &[Complex64],
        nodes: std::ops::Range<usize>,
    ) -> f64 {
        nodes.map(|k| self.nodes[k].weight * (left[k].conj() * factor(k) * right[k]).re).sum()
    }

    /// The tail's two integrals, of q and of 1/2q: the stiffness across the front, and along it.
    pub fn tail(&self, left: &[Complex64], right: &[Complex64]) -> [f64; 2] {
        let tail = || self.near..self.nodes.len();
        let across = self.overlap(left, |k| self.nodes[k].q.into(), right, tail());
        let along = self.overlap(left, |k| (0.5 / self.nodes[k].q).into(), right, tail());
        [across, along]
    }

    /// The tail's integral of Im(conj `left` `right`).
    pub fn lag(&self, left: &[Complex64], right: &[Complex64]) -> f64 {
        self.overlap(left, |_| -Complex64::I, right, self.near..self.nodes.len())
    }
}

/// The transform of ρ^(m+1/2) / √(1−ρ²), which is ½ B((m + 1/2 − iq)/2, 1/2).
pub fn singular_transform(power: f64, q: f64) -> Complex64 {
    PI.sqrt() / 2.0 / gamma_ratio(Complex64::new(power + 0.5, -q) / 2.0)
}

/// The transform of ρ^(m+1/2) √(1−ρ²).
pub fn blunt_transform(power: f64, q: f64) -> Complex64 {
    singular_transform(power, q) / Complex64::new(power + 1.5, -q)
}

/// Γ(z + 1/2) / Γ(z) for Re z > 0, by Stirling's series once the recurrence has taken z far enough.
pub fn gamma_ratio(mut z: Complex64) -> Complex64 {
    const FAR_ENOUGH: f64 = 30.0;
    const SERIES: [f64; 4] = [17.0 / 14336.0, -1.0 / 640.0, 1.0 / 192.0, -1.0 / 8.0];
    let mut factor = Complex64::ONE;
    while z.norm() < FAR_ENOUGH {
        factor *= z / (z + 0.5);
        z += 1.0;
    }
    let series = SERIES.iter().fold(Complex64::ZERO, |sum, term| sum / (z * z) + term);
    factor * z.sqrt() * (series / z).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ratio_of_gammas_has_its_closed_forms() {
        assert!((gamma_ratio(0.5.into()) - 1.0 / PI.sqrt()).norm() < 1e-14);
        // |Γ(1 + iy)|² = πy / sinh πy and |Γ(1/2 + iy)|² = π / cosh πy.
        for y in [0.3, 7.0, 1e6] {
            let found = gamma_ratio(Complex64::new(0.5, y)).norm_sqr();
            assert!((found * (PI * y).tanh() / y - 1.0).abs() < 1e-13, "at {y}");
        }
    }
}
