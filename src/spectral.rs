//! Real Fourier transforms on a periodic front.

use std::sync::Arc;

use num_complex::Complex;
use realfft::{ComplexToReal, FftNum, RealFftPlanner, RealToComplex};

use crate::lanes::Real;

/// A planned pair of transforms with its scratch space. Neither direction is normalised.
///
/// A spectrum is a flat slice: the real part of mode k is at 2k and its imaginary part at 2k + 1.
pub struct Fourier<T> {
    forward: Arc<dyn RealToComplex<T>>,
    inverse: Arc<dyn ComplexToReal<T>>,
    scratch: Vec<Complex<T>>,
}

/// The length of the spectrum of a signal of `points` values.
pub fn spectrum_len(points: usize) -> usize {
    2 * (points / 2 + 1)
}

impl<T: FftNum + Real> Fourier<T> {
    pub fn new(points: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(points), planner.plan_fft_inverse(points));
        let scratch = vec![Complex::new(T::zero(), T::zero()); forward.get_scratch_len().max(inverse.get_scratch_len())];
        Self { forward, inverse, scratch }
    }

    /// X_k = Σ x_j exp(−2πi jk/N). The signal is overwritten.
    pub fn forward(&mut self, signal: &mut [T], spectrum: &mut [T]) {
        self.forward
            .process_with_scratch(signal, bytemuck::cast_slice_mut(spectrum), &mut self.scratch)
            .expect("the buffers have the planned lengths");
    }

    /// x_j = Σ X_k exp(2πi jk/N) over both signs of k. The spectrum is overwritten, and the imaginary parts
    /// that a real signal cannot have are ignored.
    pub fn inverse(&mut self, spectrum: &mut [T], signal: &mut [T]) {
        spectrum[1] = T::zero();
        if signal.len().is_multiple_of(2) {
            spectrum[signal.len() + 1] = T::zero();
        }
        self.inverse
            .process_with_scratch(bytemuck::cast_slice_mut(spectrum), signal, &mut self.scratch)
            .expect("the buffers have the planned lengths");
    }
}

impl Fourier<f64> {
    /// The coefficients of the trigonometric polynomial through `signal`: x = Σ X_k exp(ikθ), both signs of k.
    pub fn coefficients(&mut self, signal: &[f64]) -> Vec<f64> {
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
