//! An approximation to the exact Hessian that takes a few transforms to apply.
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
use crate::geometry::penny::elasticity::loading::Loading;
use crate::geometry::penny::elasticity::{FirstOrderPenny, PennyState};
use crate::lanes::{Packed, add_scaled, max_norm, mean, multiply, narrow, vectorised};
use crate::spectral::{Fourier, spectrum_len, spectrum_of};

/// On rough fronts the far weights are found to be too small by this factor.
const FAR_FACTOR: f64 = 1.05;
/// A weight's G is never taken to be less than this fraction of its mean.
const LEAST_RATE: f64 = 0.02;

/// What is the same for all the fronts of a run.
pub struct Transforms {
    circle: Arc<FirstOrderPenny>,
    /// The square root of the long waves' share of |k|.
    long_waves: Packed<f64>,
    /// The short waves' share of |k|, with the transforms' normalisation.
    short_waves: Packed<f32>,
    /// The filter that gives Ḡ, with the transforms' normalisation.
    smoothing: Packed<f64>,
    fourier: Fourier<f64>,
    /// On the front's points, and on the slip's finer grid.
    coarse: Fourier<f32>,
    fine: Fourier<f32>,
}

impl Transforms {
    pub fn new(loading: &Arc<Loading>, points: usize, angles: usize) -> Self {
        // Waves are short past this wavenumber, halfway through the scales of the front.
        let short = (points as f64).sqrt();
        let long_share = |k: f64| FRAC_2_PI * short.atan2(k);
        let scale = 1.0 / (points as f64 * (angles as f64).powi(2));
        Self {
            circle: Arc::new(FirstOrderPenny::new(loading.clone(), points).without_dealiased_dissipation()),
            long_waves: spectrum_of(points, |k| long_share(k).sqrt()),
            short_waves: spectrum_of(angles, |k| k * (1.0 - long_share(k)) * scale),
            smoothing: spectrum_of(points, |k| 1.0 / (1.0 + (k / short).powi(2)) / points as f64),
            fourier: Fourier::new(points),
            coarse: Fourier::new(points),
            fine: Fourier::new(angles),
        }
    }

    fn smooth(&self, mut values: Vec<f64>) -> Vec<f64> {
        let mut spectrum = vec![0.0; self.smoothing.len()];
        self.fourier.forward(&mut values, &mut spectrum);
        multiply(&mut spectrum, &self.smoothing);
        self.fourier.inverse(&mut spectrum, &mut values);
        values
    }
}

/// H at one front, under a unit load.
pub struct ApproximateHessian {
    transforms: Arc<Transforms>,
    circle: PennyState,
    far: Vec<f64>,
    short_waves: ShortWaves,
    diagonal: Vec<f64>,
    /// The preconditioner's weight on each point: its stiffness over the circle's, to the power −1/4. That makes up for half
    /// the contrast in stiffness, since the material's share has none of it.
    pub weights: Vec<f32>,
}

impl ApproximateHessian {
    /// `crack` must just have been solved at this `front`, where it had this `gradient`.
    pub fn new(transforms: &Arc<Transforms>, crack: &mut Crack, front: &[f64], gradient: &[f64]) -> Self {
        let points = front.len();
        let radius = mean(front);
        let mut circle_gradient = vec![0.0; points];
        let (_, circle) =
            transforms.circle.clone().energy_and_state(&vec![radius; points], 1.0, &mut circle_gradient);
        let rates: Vec<f64> =
            gradient.iter().zip(front).map(|(gradient, a)| (-gradient / a).max(0.0)).collect();
        let least = LEAST_RATE * mean(&rates) + f64::MIN_POSITIVE.sqrt();
        let smooth_rates = transforms.smooth(rates.clone());
        let mut rises = [&front[1..], &front[..1]].concat();
        add_scaled(&mut rises[1..], -1.0, front);
        rises[0] -= front[points - 1];
        rises.iter_mut().zip(front).for_each(|(rise, a)| *rise *= points as f64 / (2.0 * TAU * a));
        let slopes = transforms.smooth(rises);
        let weigh = |i: usize| {
            let circle_rate = (-circle_gradient[i] / radius).max(least) * (1.0 + slopes[i] * slopes[i]);
            let far = FAR_FACTOR * rates[i] / (smooth_rates[i].max(least) * circle_rate).sqrt();
            (far, (circle_rate / rates[i].max(least)).sqrt().sqrt() as f32)
        };
        let (far, weights) = (0..points).map(weigh).unzip();
        let short_waves = ShortWaves::new(transforms, &crack.short_wave_stiffness(), crack.fine_front());
        let mut hessian = Self {
            transforms: transforms.clone(),
            circle,
            far,
            short_waves,
            diagonal: vec![0.0; points],
            weights,
        };

        let mut response = vec![0.0; points];
        hessian.multiply_long_waves(front, &mut response);
        crack.scaling_response(&mut hessian.diagonal);
        for ((diagonal, response), a) in hessian.diagonal.iter_mut().zip(response).zip(front) {
            *diagonal = (*diagonal - response) / a;
        }
        hessian
    }

    pub fn multiply(&self, displacement: &[f64], out: &mut [f64]) {
        self.multiply_long_waves(displacement, out);
        add_product(out, 1.0, &self.diagonal, displacement);
        self.short_waves.add(&self.transforms, displacement, out);
    }

    fn multiply_long_waves(&self, displacement: &[f64], out: &mut [f64]) {
        let mut weighted = Packed::from(displacement);
        multiply(&mut weighted, &self.far);
        self.circle.multiply_filtered(&self.transforms.long_waves, &weighted, out);
        multiply(out, &self.far);
    }
}

/// They are taken on the slip's finer grid, on which their product with the weight does not alias.
struct ShortWaves {
    /// The weight, over its largest.
    near: Packed<f32>,
    largest_stiffness: f64,
    /// The diagonal that makes a scaling of the front cost nothing. Any other motion then costs something.
    own: Packed<f32>,
}

impl ShortWaves {
    fn new(transforms: &Transforms, stiffness: &[f64], front: &[f64]) -> Self {
        let largest_stiffness = max_norm(stiffness).max(f64::MIN_POSITIVE);
        let [mut near, mut radii] = [(); 2].map(|()| Packed::zeros(front.len()));
        narrow(&mut near, 1.0 / largest_stiffness, stiffness);
        vectorised!(near.iter_mut().for_each(|weight| *weight = weight.sqrt()));
        narrow(&mut radii, 1.0, front);
        let mut own = couple(transforms, &near, &radii);
        vectorised!(own.iter_mut().zip(&*radii).for_each(|(own, a)| *own /= a));
        Self { near, largest_stiffness, own }
    }

    fn add(&self, transforms: &Transforms, displacement: &[f64], out: &mut [f64]) {
        let Transforms { coarse, fine, short_waves, .. } = transforms;
        let points = displacement.len();
        let coarse_len = spectrum_len(points);
        let [mut signal, mut refined, mut spectrum] =
            [points, self.near.len(), short_waves.len()].map(Packed::zeros);
        // Scaled to 1, any displacement fits single precision.
        let scale = max_norm(displacement).max(f64::MIN_POSITIVE);
        narrow(&mut signal, 1.0 / scale, displacement);
        coarse.forward(&mut signal, &mut spectrum[..coarse_len]);
        if points.is_multiple_of(2) {
            spectrum[points] /= 2.0;
        }
        fine.inverse(&mut spectrum, &mut refined);
        let mut forces = couple(transforms, &self.near, &refined);
        add_product(&mut forces, -1.0, &self.own, &refined);
        fine.forward(&mut forces, &mut spectrum);
        coarse.inverse(&mut spectrum[..coarse_len], &mut signal);
        let scale = scale * self.largest_stiffness;
        vectorised!(out.iter_mut().zip(&*signal).for_each(|(out, value)| *out += scale * f64::from(*value)));
    }
}

/// near · (|k|, on short waves) · near times `values`.
fn couple(
    Transforms { fine, short_waves, .. }: &Transforms,
    near: &[f32],
    values: &Packed<f32>,
) -> Packed<f32> {
    let (mut signal, mut spectrum) = (values.clone(), Packed::zeros(short_waves.len()));
    multiply(&mut signal, near);
    fine.forward(&mut signal, &mut spectrum);
    multiply(&mut spectrum, short_waves);
    fine.inverse(&mut spectrum, &mut signal);
    multiply(&mut signal, near);
    signal
}
