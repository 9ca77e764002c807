//! The front on the finer grid of angles that the slip is solved on.

use std::f64::consts::TAU;

use crate::error::{Error, Result};
use crate::lanes::{Packed, extremes, vectorised};
use crate::spectral::{Fourier, spectrum_len};

pub struct Outline {
    /// a, the trigonometric polynomial through the front's points.
    pub radius: Packed<f64>,
    /// b = ln a.
    pub log_radius: Packed<f64>,
    /// The least and the greatest b.
    pub range: [f64; 2],
    /// b′, the tangent of the angle between the front and a circle.
    pub slope: Packed<f64>,
    /// 1 / √(1 + b′²), a circle's length over the front's.
    pub inverse_stretch: Packed<f64>,
    /// The polar components of a unit vector along z: cos θ and −sin θ.
    pub along_z: [Vec<f64>; 2],
    /// cos 2θ.
    pub oval: Vec<f64>,
    coarse: Fourier<f64>,
    fine: Fourier<f64>,
    signal: Packed<f64>,
    spectrum: Packed<f64>,
}

impl Outline {
    /// For a front of `points` points, on more `angles` than that.
    pub fn new(points: usize, angles: usize) -> Self {
        let sample = |f: fn(f64) -> f64| (0..angles).map(|i| f(TAU * i as f64 / angles as f64)).collect();
        Self {
            radius: Packed::zeros(angles),
            log_radius: Packed::zeros(angles),
            range: [0.0; 2],
            slope: Packed::zeros(angles),
            inverse_stretch: Packed::zeros(angles),
            along_z: [sample(f64::cos), sample(|angle| -angle.sin())],
            oval: sample(|angle| (2.0 * angle).cos()),
            coarse: Fourier::new(points),
            fine: Fourier::new(angles),
            signal: Packed::zeros(angles),
            spectrum: Packed::zeros(spectrum_len(angles)),
        }
    }

    pub fn angles(&self) -> usize {
        self.radius.len()
    }

    /// The b at which every phase is 1. No energy depends on it, and the middle of the front keeps the angles small.
    pub fn origin(&self) -> f64 {
        (self.range[0] + self.range[1]) / 2.0
    }

    pub fn set(&mut self, front: &[f64]) -> Result<()> {
        let points = front.len();
        self.signal.iter_mut().zip(front).for_each(|(value, a)| *value = a / points as f64);
        self.spectrum.fill(0.0);
        self.coarse.forward(&mut self.signal[..points], &mut self.spectrum[..spectrum_len(points)]);
        if points.is_multiple_of(2) {
            self.spectrum[points] /= 2.0;
        }
        self.fine.inverse(&mut self.spectrum, &mut self.radius);
        if !self.radius.iter().all(|a| *a > 0.0 && a.is_finite()) {
            return Err(Error::NoEquilibrium(
                "the curve through the front's points reaches the centre; use more --points".into(),
            ));
        }
        self.log_radius.iter_mut().zip(&*self.radius).for_each(|(b, a)| *b = a.ln());
        self.range = extremes(&self.log_radius);

        let mut slope = std::mem::replace(&mut self.slope, Packed::zeros(0));
        slope.copy_from_slice(&self.log_radius);
        self.differentiate(&mut slope);
        let pairs = self.inverse_stretch.iter_mut().zip(&*slope);
        vectorised!(pairs.for_each(|(out, slope)| *out = 1.0 / (1.0 + slope * slope).sqrt()));
        self.slope = slope;
        Ok(())
    }

    /// Replaces `values` by their derivative in θ.
    pub fn differentiate(&mut self, values: &mut [f64]) {
        let scale = 1.0 / values.len() as f64;
        self.fine.forward(values, &mut self.spectrum);
        for (k, mode) in self.spectrum.as_chunks_mut::<2>().0.iter_mut().enumerate() {
            let factor = k as f64 * scale;
            *mode = [-factor * mode[1], factor * mode[0]];
        }
        self.fine.inverse(&mut self.spectrum, values);
    }

    /// The waves of `values` that the front's own points can hold. This is the adjoint of the interpolation.
    pub fn coarsen(&mut self, values: &[f64], out: &mut [f64]) {
        let scale = 1.0 / values.len() as f64;
        self.signal.iter_mut().zip(values).for_each(|(signal, value)| *signal = value * scale);
        self.fine.forward(&mut self.signal, &mut self.spectrum);
        self.coarse.inverse(&mut self.spectrum[..spectrum_len(out.len())], out);
    }
}
