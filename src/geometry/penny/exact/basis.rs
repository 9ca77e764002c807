//! The shapes that the slip may take along a ray, and their Mellin transforms.
//!
//! With ρ = r/a, the shape of power m is ψ(ρ) = ρ^(m+1/2) √(1−ρ²), which has the crack tip's square root and reaches
//! about a/m behind the front. Its transform is ψ̂(q) = ∫ ψ ρ^(−iq) dρ/ρ = ½ B((m + 1/2 − iq)/2, 3/2).

use std::f64::consts::PI;

use num_complex::Complex64;

/// The quadrature runs this far in x past the last near node. What it leaves out is e⁻¹² of the tail.
const TAIL_LENGTH: f64 = 12.0;

/// The step in x is this much longer at x = 0, where the phases follow only the front's gentle long waves. The excess
/// dies away over `BEND` of the near nodes.
const LONGER: f64 = 1.0;
const BEND: f64 = 0.7;
/// The logarithm of the ratio of two powers is this much over its mean at the first, and under it at the last: the slip
/// needs the most shapes right behind a steep front.
const CROWDING: f64 = 0.3;
/// A front of few points is cheap, and gets as many near nodes as one whose cutoff lies at this x, and as many powers as
/// one whose last is this.
const LEAST_LENGTH: f64 = 7.0;
const LEAST_LAST_POWER: f64 = 100.0;
/// This share of a shape's energy may be left out of its tail.
const NEGLIGIBLE: f64 = 1e-6;
/// Of Jacobi's method. Only the preconditioner depends on how far it has converged.
const SWEEPS: usize = 3;

/// A point of a midpoint rule along x, where q = ½ sinh x is the wavenumber in ln r.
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

impl Shape {
    /// Becomes `own` times itself plus `factor` times `other`.
    fn combine(&mut self, own: f64, factor: f64, other: &Self) {
        self.transform
            .iter_mut()
            .zip(&other.transform)
            .for_each(|(value, other)| *value = own * *value + factor * other);
        self.tip = own * self.tip + factor * other.tip;
        self.volume = own * self.volume + factor * other.volume;
    }
}

pub struct Basis {
    pub nodes: Vec<Node>,
    /// How many nodes lie under the cutoff. At the others, the tail, a point of the front sees only its neighbours.
    pub near: usize,
    /// Orthonormal combinations of the powers, which themselves are nearly dependent.
    pub shapes: Vec<Shape>,
    /// Past the cutoff the shapes are much alike, and each is a combination of these few orthonormal functions.
    pub tails: Vec<Vec<Complex64>>,
}

impl Basis {
    /// Under the `cutoff` the nodes are at most `step` apart in x, on average. The powers are 0 and 1, then go from 2 to
    /// `last_power` by at most `ratio` at a time, on average too.
    pub fn new(step: f64, cutoff: f64, ratio: f64, last_power: f64) -> Self {
        let length = (2.0 * cutoff).asinh();
        let near = (length.max(LEAST_LENGTH) / step).ceil() as usize;
        let bend = BEND * near as f64;
        let place = |k: f64| k + LONGER * bend * (k / bend).tanh();
        let step = length / place(near as f64);
        let count = near + (TAIL_LENGTH / step) as usize;
        let node = |k: f64| {
            let (x, dx) = (step * place(k), step * (1.0 + LONGER / (k / bend).cosh().powi(2)));
            Node { q: x.sinh() / 2.0, weight: x.cosh() * dx }
        };
        let nodes: Vec<Node> = (0..count).map(|k| node(k as f64 + 0.5)).collect();
        let mut basis = Self { nodes, near, shapes: Vec::new(), tails: Vec::new() };

        let rungs = (last_power.max(LEAST_LAST_POWER) / 2.0).log(ratio).ceil();
        let power = |share: f64| 2.0 * (last_power / 2.0).powf(share * (1.0 + CROWDING * (1.0 - share)));
        let growing = (0..=rungs as u32).map(|rung| power(f64::from(rung) / rungs));
        for power in [0.0, 1.0].into_iter().chain(growing) {
            basis.add_orthonormal(Shape {
                transform: basis.nodes.iter().map(|node| blunt_transform(power, node.q)).collect(),
                tip: 1.0,
                volume: blunt_transform(power + 1.5, 0.0).re,
            });
        }
        basis.separate();
        basis.find_tails();
        basis
    }

    /// Gram and Schmidt's method on the tail alone, the largest part first. What it leaves is taken off the shapes.
    fn find_tails(&mut self) {
        let mut left: Vec<Vec<Complex64>> = self.shapes.iter().map(|shape| shape.transform.clone()).collect();
        left.iter_mut().for_each(|part| part[..self.near].fill(Complex64::ZERO));
        loop {
            let energies = left.iter().map(|part| (self.tail(part, part)[0], part));
            let largest = energies.max_by(|a, b| a.0.total_cmp(&b.0));
            let Some((energy, part)) = largest.filter(|(energy, _)| *energy > NEGLIGIBLE) else { break };
            let tail: Vec<Complex64> = part.iter().map(|value| value / energy.sqrt()).collect();
            for part in &mut left {
                let [overlap, _] = self.tail(&tail, part);
                part.iter_mut().zip(&tail).for_each(|(value, tail)| *value -= overlap * tail);
            }
            self.tails.push(tail);
        }
        for (shape, part) in self.shapes.iter_mut().zip(left) {
            shape.transform.iter_mut().zip(part).for_each(|(value, part)| *value -= part);
        }
    }

    /// Rotates the shapes, by Jacobi's method, until they are also orthogonal without the weight q. Each then holds a
    /// narrow band of q, so that any smooth symbol is nearly diagonal on them.
    fn separate(&mut self) {
        let count = self.shapes.len();
        for _ in 0..SWEEPS {
            for (i, j) in (0..count).flat_map(|i| (0..i).map(move |j| (i, j))) {
                let [own, mixed, other] = [(i, i), (i, j), (j, j)].map(|(i, j)| self.mass(i, j));
                let (sin, cos) = ((2.0 * mixed / (own - other)).atan() / 2.0).sin_cos();
                let [first, second] = [i, j].map(|k| self.shapes[k].clone());
                self.shapes[i].combine(cos, sin, &second);
                self.shapes[j].combine(cos, -sin, &first);
            }
        }
    }

    /// The overlap of two shapes without a weight. For a shape with itself it is about 1/q.
    pub fn mass(&self, left: usize, right: usize) -> f64 {
        let [left, right] = [left, right].map(|shape| &self.shapes[shape].transform);
        self.overlap(left, |_| Complex64::ONE, right, 0..self.nodes.len())
    }

    /// Gram and Schmidt's method, twice over so that rounding leaves no trace.
    fn add_orthonormal(&mut self, mut shape: Shape) {
        let stiffness = |node: usize| self.nodes[node].q.hypot(1.0).into();
        let all = || 0..self.nodes.len();
        for other in self.shapes.iter().chain(&self.shapes) {
            let overlap = self.overlap(&other.transform, stiffness, &shape.transform, all());
            shape.combine(1.0, -overlap, other);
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
