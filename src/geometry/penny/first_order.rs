//! The potential energy of a nearly circular crack, to second order in its distortion, so that G is right to the
//! first: Rice's perturbation (1985) about a circle (Gao and Rice 1987 in tension, Gao 1988 in shear).
//!
//! With a0 the mean of the front, A_k the Fourier coefficients of a − a0, and ⟨X, Y⟩ = Σ_{k≥1} Re X_k conj Y_k,
//!
//! Π / 2π = Π̄(a0) / 2π − a0 g2 Re A_2 + ⟨A, T(a0) A⟩,
//!
//! where T is a [`Band`]. A_{N/2} is half the transform's Nyquist value, which is all that dealiasing takes.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::band::{Band, Factors};
use super::jet::Jet;
use super::loading::Loading;
use crate::error::{Error, Result};
use crate::lanes::{Packed, add_scaled, copy_scaled, dot, dot_single, multiply, narrow, vectorised};
use crate::solver::{Elasticity, Line, NearField, Response};
use crate::spectral::{Fourier, spectrum_len};

/// Where a flat spectrum holds Re A_2.
const OVAL: usize = 4;
/// The peaks of the Hessian's border along the front, over its root mean square.
const BORDER_PEAK: f64 = 2.0;
/// Of the shortest wave, over the mean radius. The dealiased dissipation has no lower bound along that wave, so where
/// every other point is very weak it would grow for ever.
const WIDEST_ZIGZAG: f64 = 0.9;

/// ½ ∫ a² dθ, dealiased like the dissipation.
pub fn area(front: &[f64]) -> f64 {
    PI * dot(front, front) / front.len() as f64 - aliased_area(front)
}

/// What the plain sum over the points counts twice of the shortest wave. The solver's dissipation is that plain sum,
/// and [`FirstOrderPenny`] takes this off its own energy instead.
pub fn aliased_area(front: &[f64]) -> f64 {
    PI * shortest_wave(front).powi(2) / 2.0
}

/// The mean of (−1)ⁱ aᵢ. An odd number of points holds no such wave.
pub fn shortest_wave(front: &[f64]) -> f64 {
    let (pairs, []) = front.as_chunks() else { return 0.0 };
    pairs.iter().map(|[even, odd]| even - odd).sum::<f64>() / front.len() as f64
}

/// The energy's coefficients at one mean radius, each with two derivatives in it.
#[derive(Default)]
struct Coefficients {
    circle: [f64; 3],
    /// a0 g2.
    oval: [f64; 3],
    bands: [Band; 3],
    release_rate: f64,
}

impl Coefficients {
    /// With m = 1 − ν², α = (2 − 3ν) m k2² / (2 − ν), β = (2 + ν)(1 + ν) k3² / (2 − ν) and γ = 2m / (2 − ν):
    ///
    /// D_k = −(a0 g0)′ + m K_I² k + (α + β)(k − 1)/2 + γ k2 k3,   D_1 = −(a0 g0)′ + m K_I² + γ (k2 + k3)²/4,
    ///
    /// O_j = −(a0 g2)′ + (α − β)(j − 1)/2, plus γ (k2² − k3²)/2 for j = 0.
    fn new(loading: &Loading, load: f64, a0: f64) -> Self {
        let nu = loading.nu();
        let m = 1.0 - nu * nu;
        let k = loading.factors(a0);
        let k2 = k.sliding;
        let k3 = k.tearing;
        let [a_g0, a_g2] = loading.release_rate(&k).map(|g| Jet::variable(a0) * g);
        let opening = k.opening * k.opening * m;
        let alpha = k2 * k2 * ((2.0 - 3.0 * nu) * m / (2.0 - nu));
        let beta = k3 * k3 * ((2.0 + nu) * (1.0 + nu) / (2.0 - nu));
        let gamma = 2.0 * m / (2.0 - nu);
        let (mean, contrast) = ((alpha + beta) * 0.5, (alpha - beta) * 0.5);

        let diagonal = [k2 * k3 * gamma - mean - a_g0.derivative(), opening + mean];
        let first_diagonal = opening + (k2 + k3) * (k2 + k3) * (gamma / 4.0) - a_g0.derivative();
        let coupling = [(contrast + a_g2.derivative()) * -1.0, contrast];
        let first_coupling = coupling[0] + (k2 * k2 - k3 * k3) * (gamma / 2.0);

        let square = load * load;
        Self {
            circle: [loading.circle_energy(a0), -a_g0.0[0], -a_g0.0[1]].map(|value| value * square),
            oval: [0, 1, 2].map(|order| a_g2.0[order] * square),
            bands: [0, 1, 2].map(|order| {
                let pick = |jet: Jet| jet.0[order] * square;
                Band {
                    diagonal: diagonal.map(pick),
                    coupling: coupling.map(pick),
                    first_diagonal: pick(first_diagonal),
                    first_coupling: pick(first_coupling),
                }
            }),
            release_rate: a_g0.0[0] / a0 * square,
        }
    }
}

/// The elastic model of a penny-shaped crack with N points at θ_i = 2πi/N. Nothing is allocated after `new`.
pub struct FirstOrderPenny {
    loading: Arc<Loading>,
    load: f64,
    /// A crack that outgrows this has run away.
    ceiling: f64,
    /// The toughness whose dissipation is dealiased here, by −Gc0 A²_{N/2}: that term is not local, and the
    /// solver's dissipation is.
    dealiased_toughness: f64,
    wavenumbers: Packed<f64>,
    fourier: Fourier<f64>,
    signal: Packed<f64>,
    input: Packed<f64>,
    output: Packed<f64>,

    // The last evaluated front.
    mean: f64,
    coefficients: Coefficients,
    modes: Packed<f64>,
    /// B, the derivative of the gradient's modes in a0: the Hessian's one full row and column.
    border: Packed<f64>,
    /// The second derivative in a0, computed when first needed.
    corner: Option<f64>,

    // The last factorisation.
    single: Fourier<f32>,
    factors: Factors,
    single_modes: Packed<f32>,
    /// (T + shift)⁻¹ B.
    solved_border: Packed<f32>,
    schur_complement: f32,
}

impl FirstOrderPenny {
    pub fn new(loading: Arc<Loading>, points: usize) -> Self {
        let (spectrum, padded) = (Packed::zeros(spectrum_len(points)), Factors::padded_len(points));
        let mut wavenumbers = Packed::zeros(padded);
        wavenumbers.iter_mut().enumerate().for_each(|(entry, k)| *k = (entry / 2) as f64);
        Self {
            loading,
            load: 1.0,
            ceiling: f64::INFINITY,
            dealiased_toughness: 1.0,
            wavenumbers,
            fourier: Fourier::new(points),
            signal: Packed::zeros(points),
            input: spectrum.clone(),
            output: spectrum.clone(),
            mean: 1.0,
            coefficients: Coefficients::default(),
            modes: spectrum.clone(),
            border: spectrum,
            corner: None,
            single: Fourier::new(points),
            factors: Factors::new(points),
            single_modes: Packed::zeros(padded),
            solved_border: Packed::zeros(padded),
            schur_complement: 1.0,
        }
    }

    /// The same with the potential energy alone.
    pub fn without_dealiased_dissipation(self) -> Self {
        Self { dealiased_toughness: 0.0, ..self }
    }

    pub fn with_ceiling(self, ceiling: f64) -> Self {
        Self { ceiling, ..self }
    }

    fn nyquist(&self) -> Option<usize> {
        Some(self.signal.len()).filter(|points| points.is_multiple_of(2))
    }

    /// Fills `input` with the modes A_k of `values`, and returns their mean.
    fn transform(&mut self, values: &[f64]) -> f64 {
        copy_scaled(&mut self.signal, 1.0 / values.len() as f64, values);
        self.fourier.forward(&mut self.signal, &mut self.input);
        if let Some(entry) = self.nyquist() {
            self.input[entry] /= 2.0;
        }
        std::mem::take(&mut self.input[0])
    }

    /// Sets `output` = T `input`, and returns ⟨`input`, `output`⟩.
    fn stiffen(&mut self) -> f64 {
        let form = self.coefficients.bands[0].apply(&self.wavenumbers, &self.input, &mut self.output);
        let Some(entry) = self.nyquist() else { return form };
        self.output[entry] -= self.dealiased_toughness * self.input[entry];
        form - self.dealiased_toughness * self.input[entry].powi(2)
    }

    /// The Hessian times `direction`, with the spectrum multiplied by a `filter` before and after, if there is one.
    pub fn multiply_filtered(&mut self, filter: &[f64], direction: &[f64], out: &mut [f64]) {
        let corner = self.corner();
        let mean = self.transform(direction);
        multiply(&mut self.input, filter);
        self.stiffen();
        add_scaled(&mut self.output, mean, &self.border);
        self.output[0] = corner * mean + 2.0 * dot(&self.border, &self.input);
        multiply(&mut self.output, filter);
        self.fourier.inverse(&mut self.output, out);
    }

    fn corner(&mut self) -> f64 {
        *self.corner.get_or_insert_with(|| {
            let Coefficients { circle, oval, bands, .. } = &self.coefficients;
            circle[2] - oval[2] * self.modes[OVAL]
                + bands[2].apply(&self.wavenumbers, &self.modes, &mut self.output)
        })
    }
}

impl Elasticity for FirstOrderPenny {
    /// At first order, the volume and the moment are those of the mean circle.
    fn response(&self, front: &[f64]) -> Response {
        Response {
            volume_and_moment: self.loading.volume_and_moment(crate::lanes::mean(front)),
            ..Response::default()
        }
    }

    fn set_control(&mut self, load: f64) {
        self.load = load;
    }

    fn evaluate(&mut self, front: &[f64], gradient: &mut [f64]) -> f64 {
        self.mean = self.transform(front);
        self.coefficients = Coefficients::new(&self.loading, self.load, self.mean);
        self.corner = None;
        let form = self.stiffen();
        std::mem::swap(&mut self.input, &mut self.modes);

        let Coefficients { circle, oval, bands, .. } = &self.coefficients;
        let form_slope = bands[1].apply(&self.wavenumbers, &self.modes, &mut self.border);
        let energy = circle[0] - oval[0] * self.modes[OVAL] + form;
        self.output[0] = circle[1] - oval[1] * self.modes[OVAL] + form_slope;
        self.output[OVAL] -= oval[0] / 2.0;
        self.border[OVAL] -= oval[1] / 2.0;
        self.fourier.inverse(&mut self.output, gradient);
        energy
    }

    fn multiply(&mut self, direction: &[f64], out: &mut [f64]) {
        self.multiply_filtered(&[], direction, out);
    }

    fn factor(&mut self, mut shift: f64) -> f64 {
        let corner = self.corner();
        let scale = self.coefficients.release_rate.max(1e-3);
        // Twenty rounds raise the shift a trillionfold; only a NaN outlasts them.
        for _ in 0..20 {
            // The Nyquist unknown is half its mode's amplitude, so the identity counts twice there.
            let nyquist = shift - self.dealiased_toughness;
            if self.factors.factor(
                &self.coefficients.bands[0],
                &self.wavenumbers,
                shift,
                nyquist,
                scale / 4.0,
            ) {
                self.single_modes[self.border.len()..].fill(0.0);
                narrow(&mut self.single_modes, 1.0, &self.border);
                self.solved_border.copy_from_slice(&self.single_modes);
                self.factors.solve(&mut self.solved_border);
                self.schur_complement =
                    (corner + shift) as f32 - 2.0 * dot_single(&self.single_modes, &self.solved_border);
                if f64::from(self.schur_complement) > scale / 4.0 {
                    break;
                }
            }
            shift = 4.0 * shift.max(0.0) + scale;
        }
        shift
    }

    fn invert(&mut self, residual: &mut [f32], out: &mut [f32]) {
        let (points, nyquist) = (residual.len(), self.nyquist());
        let modes = &mut *self.single_modes;
        self.single.forward(residual, &mut modes[..spectrum_len(points)]);
        let mean = (modes[0] - 2.0 * dot_single(&self.solved_border, modes)) / self.schur_complement;
        self.factors.solve(modes);
        modes[0] = mean;
        remove_border(modes, mean, &self.solved_border, 1.0 / points as f32);
        if let Some(entry) = nyquist {
            modes[entry] *= 2.0;
        }
        self.single.inverse(&mut modes[..spectrum_len(points)], out);
    }

    /// D_k and O_j are linear in k, which makes a line whose stiffness varies as cos 2θ. The slack is for the border,
    /// and for what the modes 0 and 1 have of their own.
    fn near_field(&mut self) -> Option<NearField> {
        let points = self.signal.len() as f64;
        let Band { diagonal, coupling, first_diagonal, first_coupling } = self.coefficients.bands[0];
        let border = BORDER_PEAK * (2.0 * dot(&self.border, &self.border)).sqrt();
        let mean_mode = (self.corner() - diagonal[0]).abs() + 2.0 * (coupling[0] + coupling[1]).abs();
        let first_mode = 2.0 * (first_diagonal - diagonal[0] - diagonal[1]).abs()
            + (first_coupling - coupling[0] - coupling[1]).abs();
        let line = move |point: usize| {
            let cos = if coupling == [0.0; 2] { 0.0 } else { (2.0 * TAU * point as f64 / points).cos() };
            Line {
                tension: (diagonal[1] + coupling[1] * cos) * points / TAU,
                spring: diagonal[0] + coupling[0] * cos,
            }
        };
        Some(NearField { line: Box::new(line), slack: (2.0 * border + mean_mode + first_mode) / points })
    }

    fn can_shield(&self) -> bool {
        !self.coefficients.bands[0].is_diagonal()
    }

    fn size(&self) -> f64 {
        self.mean
    }

    fn control_scale(&self) -> f64 {
        self.load
    }

    fn floor(&self) -> f64 {
        0.0
    }

    fn check(&self, _front: &[f64]) -> Result<()> {
        if self.nyquist().is_some_and(|entry| 2.0 * self.modes[entry].abs() > WIDEST_ZIGZAG * self.mean) {
            return Err(Error::NoEquilibrium(
                "the front zigzags from each point to the next, so they do not resolve the field; use more --points"
                    .into(),
            ));
        }
        if self.mean > self.ceiling { Err(Error::Runaway { load: self.load }) } else { Ok(()) }
    }
}

fn remove_border(modes: &mut [f32], mean: f32, solved_border: &[f32], factor: f32) {
    vectorised!({
        modes
            .iter_mut()
            .zip(solved_border)
            .for_each(|(mode, border)| *mode = (*mode - mean * border) * factor);
    })
}

#[cfg(test)]
#[path = "first_order_tests.rs"]
mod tests;
