//! A stiffness that multiplies each Fourier mode of a periodic front by a number of its own.

use std::f64::consts::TAU;
use std::sync::Arc;

use crate::lanes::{Packed, dot, multiply, vectorised};
use crate::solver::{Inverse, Line, NearField};
use crate::spectral::{Fourier, spectrum_of};

/// The operator S, which multiplies the mode k by S(k). The Nyquist mode counts in full.
pub struct LineStiffness {
    points: usize,
    /// S(k) for each entry of a spectrum, in both precisions.
    symbol: Packed<f64>,
    single_symbol: Packed<f32>,
    /// S(0) and S(1) − S(0), if S is linear in k.
    line: Option<[f64; 2]>,
    fourier: Fourier<f64>,
    single: Arc<Fourier<f32>>,
}

impl LineStiffness {
    pub fn new(points: usize, of_mode: impl Fn(f64) -> f64) -> Self {
        let [constant, slope] = [of_mode(0.0), of_mode(1.0) - of_mode(0.0)];
        let is_on_line = |k: f64| (of_mode(k) - constant - slope * k).abs() <= 1e-6 * of_mode(k).abs();
        Self {
            points,
            symbol: spectrum_of(points, &of_mode),
            single_symbol: spectrum_of(points, &of_mode),
            line: (0..=points / 2).all(|k| is_on_line(k as f64)).then_some([constant, slope]),
            fourier: Fourier::new(points),
            single: Arc::new(Fourier::new(points)),
        }
    }

    /// Sets `out` = `factor` S u, with u = `values` − `offset`, and returns mean(u · `out`).
    pub fn apply(&self, factor: f64, values: &[f64], offset: f64, out: &mut [f64]) -> f64 {
        let [mut signal, mut modes] = [self.points, self.symbol.len()].map(Packed::unset);
        vectorised!(signal.iter_mut().zip(values).for_each(|(signal, value)| *signal = value - offset));
        // The transform overwrites what it is given.
        out.copy_from_slice(&signal);
        self.fourier.forward(out, &mut modes);
        let factor = factor / self.points as f64;
        vectorised!(modes.iter_mut().zip(&*self.symbol).for_each(|(mode, symbol)| *mode *= factor * symbol));
        self.fourier.inverse(&mut modes, out);
        dot(&signal, out) / self.points as f64
    }

    /// (`factor` S + `shift`)⁻¹, for a sum that is positive on every mode.
    pub fn inverse(&self, factor: f64, shift: f64) -> LineInverse {
        let [slope, constant] = [factor, shift].map(|term| (term * self.points as f64) as f32);
        let mut compliance = self.single_symbol.clone();
        vectorised!(compliance.iter_mut().for_each(|entry| *entry = 1.0 / (constant + slope * *entry)));
        LineInverse {
            fourier: self.single.clone(),
            modes: Packed::unset(compliance.len()),
            compliance,
            shift,
        }
    }

    /// `factor` S between nearby points. Windows need S to be linear in k, as it is for a crack in a large body.
    pub fn near_field(&self, factor: f64, slack: f64) -> Option<NearField> {
        let [constant, slope] = self.line?;
        let line = Line { tension: factor * slope * self.points as f64 / TAU, spring: factor * constant };
        Some(NearField { line: Box::new(move |_| line), slack })
    }
}

pub struct LineInverse {
    fourier: Arc<Fourier<f32>>,
    /// The inverse's factor on each entry of a spectrum, over N for the transforms.
    compliance: Packed<f32>,
    modes: Packed<f32>,
    shift: f64,
}

impl Inverse for LineInverse {
    fn shift(&self) -> f64 {
        self.shift
    }

    fn apply(&mut self, force: &mut [f32], out: &mut [f32]) {
        self.fourier.forward(force, &mut self.modes);
        multiply(&mut self.modes, &self.compliance);
        self.fourier.inverse(&mut self.modes, out);
    }
}
