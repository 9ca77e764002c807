//! Real Fourier transforms on a periodic front.
//!
//! An even number of reals is transformed as half as many complex numbers, whose spectrum is then untangled.
//! `realfft` does the same, but its untangling is scalar and takes as long as the transform, so it serves for odd
//! lengths only.

use std::f64::consts::TAU;
use std::sync::Arc;

use bytemuck::cast_slice_mut;
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8, u8x64};
use num_complex::Complex;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftNum, FftPlanner};

use crate::lanes::{Packed, Real, vectorised};

/// A planned pair of transforms. Neither direction is normalised.
///
/// A spectrum is a flat slice: the real part of mode k is at 2k and its imaginary part at 2k + 1.
pub struct Fourier<T> {
    plan: Plan<T>,
    /// The scratch space that a transform needs.
    scratch_len: usize,
}

enum Plan<T> {
    Even { forward: Arc<dyn Fft<T>>, inverse: Arc<dyn Fft<T>>, twiddles: [Packed<T>; 2] },
    Odd { forward: Arc<dyn RealToComplex<T>>, inverse: Arc<dyn ComplexToReal<T>> },
}

/// The length of the spectrum of a signal of `points` values.
pub fn spectrum_len(points: usize) -> usize {
    2 * (points / 2 + 1)
}

/// A `symbol` at the wavenumber k of each entry of such a spectrum.
pub fn spectrum_of<T: Precision>(points: usize, symbol: impl Fn(f64) -> f64) -> Packed<T> {
    let mut spectrum = Packed::zeros(spectrum_len(points));
    spectrum.iter_mut().enumerate().for_each(|(entry, value)| *value = T::of(symbol((entry / 2) as f64)));
    spectrum
}

impl<T: Precision> Fourier<T> {
    pub fn new(points: usize) -> Self {
        let (scratch, plan) = if points.is_multiple_of(2) {
            let mut planner = FftPlanner::new();
            let (forward, inverse) =
                (planner.plan_fft_forward(points / 2), planner.plan_fft_inverse(points / 2));
            let mut twiddles = [Packed::zeros(points / 2 + 2), Packed::zeros(points / 2 + 2)];
            for k in 0..=points / 4 {
                let (sin, cos) = (TAU * k as f64 / points as f64).sin_cos();
                twiddles[0][2 * k..][..2].fill(T::of(-sin));
                twiddles[1][2 * k..][..2].copy_from_slice(&[T::of(cos), T::of(-cos)]);
            }
            let scratch = forward.get_outofplace_scratch_len().max(inverse.get_outofplace_scratch_len());
            (scratch, Plan::Even { forward, inverse, twiddles })
        } else {
            let mut planner = RealFftPlanner::new();
            let (forward, inverse) = (planner.plan_fft_forward(points), planner.plan_fft_inverse(points));
            (forward.get_scratch_len().max(inverse.get_scratch_len()), Plan::Odd { forward, inverse })
        };
        Self { plan, scratch_len: 2 * scratch }
    }

    /// X_k = Σ x_j exp(−2πi jk/N). The signal is overwritten.
    pub fn forward(&self, signal: &mut [T], spectrum: &mut [T]) {
        let mut room = (self.scratch_len > 0).then(|| Packed::<T>::unset(self.scratch_len));
        let (points, scratch) = (signal.len(), cast_slice_mut(room.as_deref_mut().unwrap_or_default()));
        match &self.plan {
            Plan::Even { forward, twiddles, .. } => {
                let packed = cast_slice_mut(&mut spectrum[..points]);
                forward.process_outofplace_with_scratch(cast_slice_mut(signal), packed, scratch);
                [spectrum[points], spectrum[points + 1]] = [spectrum[0], spectrum[1]];
                T::untangle(spectrum, twiddles, T::of(1.0), T::of(0.5));
            }
            Plan::Odd { forward, .. } => forward
                .process_with_scratch(signal, cast_slice_mut(spectrum), scratch)
                .expect("the buffers have the planned lengths"),
        }
    }

    /// x_j = Σ X_k exp(2πi jk/N) over both signs of k. The spectrum is overwritten, and the imaginary parts
    /// that a real signal cannot have are ignored.
    pub fn inverse(&self, spectrum: &mut [T], signal: &mut [T]) {
        let mut room = (self.scratch_len > 0).then(|| Packed::<T>::unset(self.scratch_len));
        let (points, scratch) = (signal.len(), cast_slice_mut(room.as_deref_mut().unwrap_or_default()));
        spectrum[1] = T::zero();
        match &self.plan {
            Plan::Even { inverse, twiddles, .. } => {
                spectrum[points + 1] = T::zero();
                T::untangle(spectrum, twiddles, T::of(-1.0), T::of(1.0));
                let packed = cast_slice_mut(&mut spectrum[..points]);
                inverse.process_outofplace_with_scratch(packed, cast_slice_mut(signal), scratch);
            }
            Plan::Odd { inverse, .. } => inverse
                .process_with_scratch(cast_slice_mut(spectrum), signal, scratch)
                .expect("the buffers have the planned lengths"),
        }
    }
}

impl Fourier<f64> {
    /// The coefficients of the trigonometric polynomial through `signal`: x = Σ X_k exp(ikθ), both signs of k.
    pub fn coefficients(&self, signal: &[f64]) -> Vec<f64> {
        let points = signal.len();
        let mut spectrum = vec![0.0; spectrum_len(points)];
        self.forward(&mut signal.to_vec(), &mut spectrum);
        spectrum.iter_mut().for_each(|value| *value /= points as f64);
        if points.is_multiple_of(2) {
            spectrum[points] /= 2.0;
        }
        spectrum
    }
}

/// `f32` or `f64`, with its vector kernel.
pub trait Precision: FftNum + Real {
    fn of(value: f64) -> Self;

    /// For each pair of modes k and M − k, with E, O = Z_k ± conj Z_{M−k} and t = −sin − `turn` i cos of 2πk/N:
    /// Z_k ← `factor` (E + t O) and Z_{M−k} ← `factor` conj(E − t O).
    fn untangle(modes: &mut [Self], twiddles: &[Packed<Self>; 2], turn: Self, factor: Self);
}

macro_rules! precision {
    ($real:ident, $vector:ident) => {
        impl Precision for $real {
            fn of(value: f64) -> Self {
                value as $real
            }

            fn untangle(modes: &mut [Self], [sines, cosines]: &[Packed<Self>; 2], turn: Self, factor: Self) {
                const LEN: usize = 64 / size_of::<$real>();
                let (low, high) = modes.split_at_mut(modes.len() / 2);
                let (low, high) = (low.as_chunks_mut::<LEN>().0, high.as_rchunks_mut::<LEN>().1);
                let done = low.len() * LEN / 2;
                vectorised!(simd => {
                    // These exchange the real and imaginary parts, and negate the imaginary ones.
                    let exchange = u8x64::from_fn(simd, |byte| ((byte % 16) ^ size_of::<$real>()) as u8);
                    let conjugate = $vector::from_fn(simd, |lane| if lane % 2 == 0 { 1.0 } else { -1.0 });
                    let twiddles = sines.as_chunks::<LEN>().0.iter().zip(cosines.as_chunks::<LEN>().0);
                    for ((low, high), (sine, cosine)) in low.iter_mut().zip(high.iter_mut().rev()).zip(twiddles) {
                        let z = $vector::load_array_ref(simd, low) * factor;
                        let mirror = $vector::load_array_ref(simd, high).reverse().swizzle_dyn_within_blocks(exchange);
                        let mirror = mirror * (conjugate * factor);
                        let (even, odd) = (z + mirror, z - mirror);
                        let turned = odd * $vector::load_array_ref(simd, sine)
                            + odd.swizzle_dyn_within_blocks(exchange) * ($vector::load_array_ref(simd, cosine) * turn);
                        *low = (even + turned).into();
                        *high = ((even - turned) * conjugate).swizzle_dyn_within_blocks(exchange).reverse().into();
                    }
                });
                let modes: &mut [Complex<Self>] = cast_slice_mut(modes);
                let last = modes.len() - 1;
                for k in done..=last / 2 {
                    let (z, mirror) = (modes[k] * factor, modes[last - k].conj() * factor);
                    let turned = (z - mirror) * Complex::new(sines[2 * k], -turn * cosines[2 * k]);
                    (modes[k], modes[last - k]) = (z + mirror + turned, (z + mirror - turned).conj());
                }
            }
        }
    };
}
precision!(f32, f32x16);
precision!(f64, f64x8);

#[cfg(test)]
mod tests {
    use super::*;

    fn check<T: Precision + Into<f64>>(points: usize, tolerance: f64) {
        let signal: Vec<f64> = (0..points).map(|j| ((j * j) as f64).sin()).collect();
        let fourier = Fourier::<T>::new(points);
        let mut values: Vec<T> = signal.iter().map(|&x| T::of(x)).collect();
        let mut spectrum = vec![T::zero(); spectrum_len(points)];
        fourier.forward(&mut values, &mut spectrum);
        for k in 0..=points / 2 {
            let term = |(j, x): (usize, &f64)| {
                Complex::from_polar(*x, -TAU * (j * k % points) as f64 / points as f64)
            };
            let found = Complex::new(spectrum[2 * k].into(), spectrum[2 * k + 1].into());
            assert!((found - signal.iter().enumerate().map(term).sum::<Complex<f64>>()).norm() < tolerance);
        }
        fourier.inverse(&mut spectrum, &mut values);
        assert!(
            values.iter().zip(&signal).all(|(&back, x)| (back.into() / points as f64 - x).abs() < tolerance)
        );
    }

    #[test]
    fn transforms_match_the_defining_sum_at_every_length() {
        for points in 8..80 {
            check::<f64>(points, 1e-13);
            check::<f32>(points, 2e-5);
        }
    }
}
