//! The stiffness that every crack front has against bending: |k| on each Fourier mode (Rice 1985).

use std::f64::consts::TAU;

use crate::lanes::{Packed, dot, multiply, vectorised};
use crate::solver::{Line, NearField};
use crate::spectral::{Fourier, spectrum_len};

/// The operator `constant` + `slope` · |k| on mode k of a periodic front, the Nyquist mode in full.
#[derive(Clone, Copy)]
pub struct Symbol {
    pub constant: f64,
    pub slope: f64,
}

impl Symbol {
    /// The same from nearby, on a front of `points`.
    pub fn near_field(self, points: usize, slack: f64) -> NearField {
        let line = Line { tension: self.slope * points as f64 / TAU, spring: self.constant };
        NearField { line: Box::new(move |_| line), slack }
    }
}

/// Applies such operators and their inverses. Nothing is allocated after `new`.
pub struct LineTension {
    /// k for each entry of a flat spectrum.
    wavenumbers: Packed<f64>,
    fourier: Fourier<f64>,
    signal: Packed<f64>,
    modes: Packed<f64>,
    single: Fourier<f32>,
    single_modes: Packed<f32>,
    /// One over the last factored symbol, and over N for the transforms.
    compliance: Packed<f32>,
}

impl LineTension {
    pub fn new(points: usize) -> Self {
        let len = spectrum_len(points);
        let mut wavenumbers = Packed::zeros(len);
        wavenumbers.iter_mut().enumerate().for_each(|(entry, k)| *k = (entry / 2) as f64);
        Self {
            wavenumbers,
            fourier: Fourier::new(points),
            signal: Packed::zeros(points),
            modes: Packed::zeros(len),
            single: Fourier::new(points),
            single_modes: Packed::zeros(len),
            compliance: Packed::zeros(len),
        }
    }

    pub fn points(&self) -> usize {
        self.signal.len()
    }

    /// Sets `out` to the operator times u = `values` − `offset`, and returns mean(u · `out`).
    pub fn apply(&mut self, symbol: Symbol, values: &[f64], offset: f64, out: &mut [f64]) -> f64 {
        let Self { wavenumbers, fourier, signal, modes, .. } = self;
        let [constant, slope] = [symbol.constant, symbol.slope].map(|term| term / values.len() as f64);
        vectorised!(signal.iter_mut().zip(values).for_each(|(signal, value)| *signal = value - offset));
        // The transform overwrites what it is given.
        out.copy_from_slice(signal);
        fourier.forward(out, modes);
        vectorised!(modes.iter_mut().zip(&**wavenumbers).for_each(|(mode, k)| *mode *= constant + slope * k));
        fourier.inverse(modes, out);
        dot(signal, out) / values.len() as f64
    }

    /// Prepares to invert an operator whose constant is positive.
    pub fn factor(&mut self, symbol: Symbol) {
        let [constant, slope] =
            [symbol.constant, symbol.slope].map(|term| (term * self.signal.len() as f64) as f32);
        let entries = self.compliance.iter_mut().zip(&*self.wavenumbers);
        vectorised!(entries.for_each(|(compliance, &k)| *compliance = 1.0 / (constant + slope * k as f32)));
    }

    /// Applies that inverse. `residual` is overwritten.
    pub fn invert(&mut self, residual: &mut [f32], out: &mut [f32]) {
        self.single.forward(residual, &mut self.single_modes);
        multiply(&mut self.single_modes, &self.compliance);
        self.single.inverse(&mut self.single_modes, out);
    }
}
