//! The phase exp(−iq b(θ)), which is the only place where the front enters the elastic operator.

use std::f64::consts::TAU;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::basis::Node;
use super::outline::Outline;
use super::rows::Rows;
use crate::lanes::{Packed, narrow, vectorised};

/// The real and imaginary parts of the phase at a near node, in one precision.
pub trait Phase<T> {
    fn at(&mut self, node: usize) -> [&[T]; 2];
}

/// Phases in double precision are computed as they are asked for, since reading them back would take longer. Each
/// leaves a copy in single precision, so a front's first product must be in double precision.
pub struct Phases {
    wavenumbers: Vec<f64>,
    /// The b at which every phase is 1. No energy depends on it, and the middle of the front keeps the angles small.
    pub origin: f64,
    /// (origin − b) / 2π.
    turns: Packed<f64>,
    double: Rows<f64>,
    single: Rows<f32>,
}

impl Phases {
    pub fn new(nodes: &[Node], angles: usize) -> Self {
        Self {
            wavenumbers: nodes.iter().map(|node| node.q).collect(),
            origin: 0.0,
            turns: Packed::zeros(angles),
            double: Rows::zeros(2, angles),
            single: Rows::zeros(2 * nodes.len(), angles),
        }
    }

    pub fn set(&mut self, outline: &Outline) {
        let origin = (outline.range[0] + outline.range[1]) / 2.0;
        self.turns
            .iter_mut()
            .zip(&*outline.log_radius)
            .for_each(|(turns, b)| *turns = (origin - b) * (1.0 / TAU));
        self.origin = origin;
    }
}

impl Phase<f64> for Phases {
    fn at(&mut self, node: usize) -> [&[f64]; 2] {
        unit_circle(self.wavenumbers[node], &self.turns, self.double.pair_mut(0));
        narrow(self.single.span_mut(2 * node..2 * node + 2), 1.0, self.double.all());
        self.double.pair(0)
    }
}

impl Phase<f32> for Phases {
    fn at(&mut self, node: usize) -> [&[f32]; 2] {
        self.single.pair(node)
    }
}

/// The Taylor coefficients of the cosine or the sine, highest first: ±1 / (2k + `first_power`)!.
const fn taylor(first_power: usize) -> [f64; 8] {
    let mut coefficients = [1.0; 8];
    let mut k = 1;
    while k < 8 {
        let power = (2 * k + first_power) as f64;
        coefficients[7 - k] = -coefficients[8 - k] / (power * (power - 1.0));
        k += 1;
    }
    coefficients
}

/// The cosine and the sine of 2π `q` `turns`, to 1e-14: Taylor's series for a quarter of the angle, doubled twice.
fn unit_circle(q: f64, turns: &[f64], [cosines, sines]: [&mut [f64]; 2]) {
    const COSINE: [f64; 8] = taylor(0);
    const SINE: [f64; 8] = taylor(1);
    let outputs = cosines.as_chunks_mut().0.iter_mut().zip(sines.as_chunks_mut().0);
    vectorised!(simd => {
        for (turns, (cosine, sine)) in turns.as_chunks().0.iter().zip(outputs) {
            let turns = f64x8::load_array_ref(simd, turns) * q;
            let angle = (turns - turns.round_ties_even()) * (TAU / 4.0);
            let square = angle * angle;
            let mut cos = f64x8::splat(simd, COSINE[0]);
            let mut sin = f64x8::splat(simd, SINE[0]);
            for k in 1..COSINE.len() {
                cos = cos.mul_add(square, COSINE[k]);
                sin = sin.mul_add(square, SINE[k]);
            }
            sin *= angle;
            for _ in 0..2 {
                let twice = sin + sin;
                (cos, sin) = ((-twice).mul_add(sin, 1.0), twice * cos);
            }
            *cosine = cos.into();
            *sine = sin.into();
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_give_the_cosine_and_the_sine() {
        let turns: Vec<f64> = (-32..32).map(|i| f64::from(i) / 61.0).collect();
        let mut rows = Rows::zeros(2, turns.len());
        unit_circle(3.0, &turns, rows.pair_mut(0));
        for (i, turns) in turns.iter().enumerate() {
            let (sin, cos) = (3.0 * TAU * turns).sin_cos();
            assert!((rows[0][i] - cos).hypot(rows[1][i] - sin) < 1e-14);
        }
    }
}
