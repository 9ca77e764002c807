//! The phase exp(−iq b(θ)), which is the only place where the front enters the elastic operator.

use std::f64::consts::TAU;

use fearless_simd::prelude::*;

use super::outline::Outline;
use super::rows::{Float, Rows, Vector};
use crate::lanes::{Packed, vectorised};

/// A node's phases are computed whenever they are needed, since fetching them from memory would take longer.
pub struct Phases<T> {
    /// (origin − b) / 2π.
    turns: Packed<T>,
    /// The real and imaginary parts at the present node.
    values: Rows<T>,
}

impl<T: Float> Phases<T> {
    pub fn new(angles: usize) -> Self {
        Self { turns: Packed::zeros(angles), values: Rows::zeros(2, angles) }
    }

    pub fn set_front(&mut self, outline: &Outline) {
        let origin = outline.origin();
        let pairs = self.turns.iter_mut().zip(&*outline.log_radius);
        vectorised!(pairs.for_each(|(turns, b)| *turns = T::of((origin - b) * (1.0 / TAU))));
    }

    pub fn set_wavenumber(&mut self, q: f64) {
        let [cosines, sines] = self.values.pair_mut(0);
        let turns = &*self.turns;
        vectorised!(simd => {
            for start in (0..turns.len()).step_by(T::lanes(simd)) {
                let [cos, sin] = unit_circle::<_, T>(simd, T::of(q), T::load(simd, turns, start));
                T::store(simd, cos, cosines, start);
                T::store(simd, sin, sines, start);
            }
        });
    }

    /// Multiplies a function by the phase, or by its conjugate.
    pub fn turn<const BACK: bool>(&self, [real, imaginary]: [&mut [T]; 2]) {
        let [cosines, sines] = self.values.pair(0);
        let terms = real.iter_mut().zip(imaginary).zip(cosines.iter().zip(sines));
        vectorised!({
            for ((real, imaginary), (&cos, &sin)) in terms {
                let sin = if BACK { -sin } else { sin };
                (*real, *imaginary) = (cos * *real - sin * *imaginary, cos * *imaginary + sin * *real);
            }
        });
    }
}

/// The Taylor coefficients of the cosine or the sine of a number of right angles, lowest first.
const fn taylor(first_power: usize) -> [f64; 8] {
    const RIGHT: f64 = TAU / 4.0;
    let mut coefficients = [if first_power == 0 { 1.0 } else { RIGHT }; 8];
    let mut k = 1;
    while k < 8 {
        let power = (2 * k + first_power) as f64;
        coefficients[k] = -coefficients[k - 1] * RIGHT * RIGHT / (power * (power - 1.0));
        k += 1;
    }
    coefficients
}

/// The cosine and the sine of 2π `q` `turns`: Taylor's series for a quarter of the angle, doubled twice.
#[inline(always)]
fn unit_circle<S: Simd, T: Float>(simd: S, q: T, turns: Vector<S, T>) -> [Vector<S, T>; 2] {
    const COSINE: [f64; 8] = taylor(0);
    const SINE: [f64; 8] = taylor(1);
    let last = if size_of::<T>() == size_of::<f32>() { 4 } else { 7 };
    let q = q.splat(simd);
    let angle = turns.mul_sub(q, (turns * q).round_ties_even());
    let square = angle * angle;
    let mut cos = T::of(COSINE[last]).splat(simd);
    let mut sin = T::of(SINE[last]).splat(simd);
    for k in (0..last).rev() {
        cos = cos.mul_add(square, T::of(COSINE[k]).splat(simd));
        sin = sin.mul_add(square, T::of(SINE[k]).splat(simd));
    }
    sin *= angle;
    for _ in 0..2 {
        let twice = sin + sin;
        (cos, sin) = ((-twice).mul_add(sin, T::one().splat(simd)), twice * cos);
    }
    [cos, sin]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<T: Float>(tolerance: f64) {
        let mut phases = Phases::<T>::new(64);
        phases.turns.iter_mut().zip(-32..).for_each(|(turns, i)| *turns = T::of(f64::from(i) / 61.0));
        phases.set_wavenumber(3.0);
        for (i, &turns) in phases.turns.iter().enumerate() {
            let (sin, cos) = (3.0 * TAU * turns.into()).sin_cos();
            assert!((phases.values[0][i].into() - cos).hypot(phases.values[1][i].into() - sin) < tolerance);
        }
    }

    #[test]
    fn the_series_give_the_cosine_and_the_sine() {
        check::<f64>(1e-14);
        check::<f32>(2e-6);
    }
}
