//! A likeness of the exact Hessian that takes a few transforms to apply.
//!
//! By Rice's formula (1989), two points of a front are coupled by about K K′ / distance², with K their stress
//! intensity factors. Close together they are coupled like those of a straight front under the local G. Far apart
//! they are coupled like those of a circle, each with the weight G / √Ḡ, where Ḡ is smoothed over their distance. So
//!
//! H ≈ far · (the circle's Hessian, on long waves) · far + near · (|k|, on short waves) · near + a diagonal,
//!
//! and the diagonal follows from one motion whose cost is known, a scaling of the whole front.

use std::f64::consts::{FRAC_2_PI, TAU};
use std::sync::Arc;

use super::crack::Crack;
use super::rows::add_product;
use crate::geometry::penny::first_order::FirstOrderPenny;
use crate::geometry::penny::loading::Loading;
use crate::lanes::{Packed, add_scaled, max_norm, mean, multiply, narrow, vectorised};
use crate::solver::Elasticity;
use crate::spectral::{Fourier, Precision, spectrum_len};

/// On rough fronts the far weights are found to be too small by this factor.
const FAR_FACTOR: f64 = 1.05;
/// A weight's G is never taken to be less than this fraction of its mean.
const LEAST_RATE: f64 = 0.02;

/// Under a unit load.
pub struct Hessian {
    circle: FirstOrderPenny,
    /// The square root of the long waves' share of |k|.
    long_waves: Packed<f64>,
    /// The filter that gives Ḡ, with the transforms' normalisation.
    smoothing: Packed<f64>,
    fourier: Fourier<f64>,
    short_waves: ShortWaves,
    far: Vec<f64>,
    diagonal: Vec<f64>,
    weighted: Vec<f64>,
    /// The last direction and its product. A move is asked for several times over, and so is no move at all.
    last: [Vec<f64>; 2],
    /// About how much stiffer each point is than the circle's.
    pub contrast: Vec<f64>,
}

/// They are taken on the slip's finer grid, on which their product with the weight does not alias.
struct ShortWaves {
    /// Their share of |k|, with the transforms' normalisation.
    symbol: Packed<f32>,
    /// The weight, over its largest.
    near: Packed<f32>,
    largest_stiffness: f64,
    /// The diagonal that makes a scaling of the front cost nothing. Any other motion then costs something.
    own: Packed<f32>,
    coarse: Fourier<f32>,
    fine: Fourier<f32>,
    input: Packed<f32>,
    signal: Packed<f32>,
    spectrum: Packed<f32>,
}

fn spectrum_of<T: Precision>(points: usize, symbol: impl Fn(f64) -> f64) -> Packed<T> {
    let mut spectrum = Packed::zeros(spectrum_len(points));
    spectrum.iter_mut().enumerate().for_each(|(entry, value)| *value = T::of(symbol((entry / 2) as f64)));
    spectrum
}

impl Hessian {
    pub fn new(loading: &Arc<Loading>, points: usize, angles: usize) -> Self {
        // Waves are short past this wavenumber, halfway through the scales of the front.
        let short = (points as f64).sqrt();
        let long_share = |k: f64| FRAC_2_PI * short.atan2(k);
        let scale = 1.0 / (points as f64 * (angles as f64).powi(2));
        Self {
            circle: FirstOrderPenny::new(loading.clone(), points).without_dealiased_dissipation(),
            long_waves: spectrum_of(points, |k| long_share(k).sqrt()),
            smoothing: spectrum_of(points, |k| 1.0 / (1.0 + (k / short).powi(2)) / points as f64),
            fourier: Fourier::new(points),
            short_waves: ShortWaves {
                symbol: spectrum_of(angles, |k| k * (1.0 - long_share(k)) * scale),
                near: Packed::zeros(angles),
                largest_stiffness: 0.0,
                own: Packed::zeros(angles),
                input: Packed::zeros(angles),
                coarse: Fourier::new(points),
                fine: Fourier::new(angles),
                signal: Packed::zeros(angles),
                spectrum: Packed::zeros(spectrum_len(angles)),
            },
            far: vec![0.0; points],
            diagonal: vec![0.0; points],
            weighted: vec![0.0; points],
            last: [vec![0.0; points], vec![0.0; points]],
            contrast: vec![1.0; points],
        }
    }

    /// Takes on the front that `crack` was last solved at.
    pub fn set(&mut self, crack: &mut Crack, front: &[f64], gradient: &[f64]) {
        let points = front.len();
        let radius = mean(front);
        let mut circle_gradient = vec![0.0; points];
        self.circle.evaluate(&vec![radius; points], &mut circle_gradient);
        let rates: Vec<f64> =
            gradient.iter().zip(front).map(|(gradient, a)| (-gradient / a).max(0.0)).collect();
        let least = LEAST_RATE * mean(&rates) + f64::MIN_POSITIVE.sqrt();
        let smooth_rates = self.smooth(rates.clone());
        let mut rises = [&front[1..], &front[..1]].concat();
        add_scaled(&mut rises[1..], -1.0, front);
        rises[0] -= front[points - 1];
        rises.iter_mut().zip(front).for_each(|(rise, a)| *rise *= points as f64 / (2.0 * TAU * a));
        let slopes = self.smooth(rises);
        for i in 0..points {
            let circle_rate = (-circle_gradient[i] / radius).max(least);
            let stretch_squared = 1.0 + slopes[i] * slopes[i];
            self.far[i] =
                FAR_FACTOR * rates[i] / (smooth_rates[i].max(least) * circle_rate * stretch_squared).sqrt();
            self.contrast[i] = rates[i].max(least) / (circle_rate * stretch_squared);
        }
        self.short_waves.set(&crack.short_wave_stiffness(), crack.fine_front());

        let mut response = vec![0.0; points];
        self.multiply_long_waves(front, &mut response);
        crack.scaling_response(&mut self.diagonal);
        for ((diagonal, response), a) in self.diagonal.iter_mut().zip(response).zip(front) {
            *diagonal = (*diagonal - response) / a;
        }
        self.last.iter_mut().for_each(|values| values.fill(0.0));
    }

    fn smooth(&mut self, mut values: Vec<f64>) -> Vec<f64> {
        let mut spectrum = vec![0.0; self.smoothing.len()];
        self.fourier.forward(&mut values, &mut spectrum);
        multiply(&mut spectrum, &self.smoothing);
        self.fourier.inverse(&mut spectrum, &mut values);
        values
    }

    pub fn multiply(&mut self, direction: &[f64], out: &mut [f64]) {
        if self.last[0] == direction {
            return out.copy_from_slice(&self.last[1]);
        }
        self.multiply_long_waves(direction, out);
        add_product(out, 1.0, &self.diagonal, direction);
        self.short_waves.add(direction, out);
        self.last[0].copy_from_slice(direction);
        self.last[1].copy_from_slice(out);
    }

    fn multiply_long_waves(&mut self, direction: &[f64], out: &mut [f64]) {
        self.weighted.copy_from_slice(direction);
        multiply(&mut self.weighted, &self.far);
        self.circle.multiply_filtered(&self.long_waves, &self.weighted, out);
        multiply(out, &self.far);
    }
}

impl ShortWaves {
    fn set(&mut self, stiffness: &[f64], front: &[f64]) {
        self.largest_stiffness = max_norm(stiffness).max(f64::MIN_POSITIVE);
        narrow(&mut self.near, 1.0 / self.largest_stiffness, stiffness);
        vectorised!(self.near.iter_mut().for_each(|weight| *weight = weight.sqrt()));
        narrow(&mut self.input, 1.0, front);
        self.couple();
        let terms = self.own.iter_mut().zip(self.signal.iter().zip(&*self.input));
        vectorised!(terms.for_each(|(own, (response, a))| *own = response / a));
    }

    /// Sets `signal` to near · symbol · near times `input`.
    fn couple(&mut self) {
        let Self { symbol, near, fine, input, signal, spectrum, .. } = self;
        signal.copy_from_slice(input);
        multiply(signal, near);
        fine.forward(signal, spectrum);
        multiply(spectrum, symbol);
        fine.inverse(spectrum, signal);
        multiply(signal, near);
    }

    fn add(&mut self, direction: &[f64], out: &mut [f64]) {
        let points = direction.len();
        let coarse_len = spectrum_len(points);
        // Scaled to 1, any direction fits single precision.
        let scale = max_norm(direction).max(f64::MIN_POSITIVE);
        narrow(&mut self.signal, 1.0 / scale, direction);
        self.coarse.forward(&mut self.signal[..points], &mut self.spectrum[..coarse_len]);
        self.spectrum[coarse_len..].fill(0.0);
        if points.is_multiple_of(2) {
            self.spectrum[points] /= 2.0;
        }
        self.fine.inverse(&mut self.spectrum, &mut self.input);
        self.couple();
        add_product(&mut self.signal, -1.0, &self.own, &self.input);
        self.fine.forward(&mut self.signal, &mut self.spectrum);
        self.coarse.inverse(&mut self.spectrum[..coarse_len], &mut self.signal[..points]);
        let scale = scale * self.largest_stiffness;
        vectorised!(
            out.iter_mut().zip(&*self.signal).for_each(|(out, value)| *out += scale * f64::from(*value))
        );
    }
}
