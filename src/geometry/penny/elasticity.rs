//! The potential energy of a nearly circular crack, to second order in its distortion, so that G is right to the
//! first: Rice's perturbation (1985) about a circle (Gao and Rice 1987 in tension, Gao 1988 in shear).
//!
//! With a0 the mean of the front, A_k the Fourier coefficients of a − a0, and ⟨X, Y⟩ = Σ_{k≥1} Re X_k conj Y_k,
//!
//! Π_pot / 2π = Π̄(a0) / 2π − a0 g2 Re A_2 + ⟨A, T(a0) A⟩,
//!
//! where Π̄ is the energy of a circle and T is a [`Band`]. [`FirstOrderPenny::energy_and_state`] computes it, and
//! `docs/model.md` defines the symbols.
//!
//! The shortest wave needs care, because a sum over the points counts it twice. So A_{N/2} is half the transform's Nyquist
//! value. The dissipation needs a like correction, −A_{N/2}² at the toughness Gc0, which is also computed here.

pub mod band;
pub mod jet;
pub mod loading;

use std::f64::consts::{PI, TAU};
use std::sync::{Arc, OnceLock};

use self::band::{Band, Factors};
use self::jet::Jet;
use self::loading::Loading;
use crate::error::{Error, Result};
use crate::lanes::{Packed, add_scaled, copy_scaled, dot, dot_single, multiply, narrow, vectorised};
use crate::solver::{ElasticState, Elasticity, Inverse, Line, NearField, Response};
use crate::spectral::{Fourier, spectrum_len};

/// Where a flat spectrum holds Re A_2.
const OVAL: usize = 4;
/// The peaks of the Hessian's border along the front, over its root mean square.
const BORDER_PEAK: f64 = 2.0;
/// Of the shortest wave, over the mean radius. A front that zigzags more widely has every other point near the centre.
const WIDEST_ZIGZAG: f64 = 0.9;

/// ½ ∫ a² dθ, dealiased like the dissipation.
pub fn area(front: &[f64]) -> f64 {
    // The plain sum over the points counts the shortest wave twice.
    PI * (dot(front, front) / front.len() as f64 - shortest_wave(front).powi(2) / 2.0)
}

/// The mean of (−1)ⁱ aᵢ. An odd number of points holds no such wave.
pub fn shortest_wave(front: &[f64]) -> f64 {
    let (pairs, []) = front.as_chunks() else { return 0.0 };
    pairs.iter().map(|[even, odd]| even - odd).sum::<f64>() / front.len() as f64
}

/// The energy's coefficients at one mean radius, each with two derivatives in it.
struct Coefficients {
    circle: [f64; 3],
    /// a0 g2.
    oval: [f64; 3],
    bands: [Band; 3],
    release_rate: f64,
    /// The toughness whose dissipation is dealiased, by the term −Gc A²_{N/2}.
    dealiased: [f64; 3],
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
            dealiased: [0.0; 3],
        }
    }

    /// Takes the toughness of the dealiasing to be Gc0, as the paper does, but no more than half the elastic stiffness of the
    /// shortest wave. In a spot that is far weaker than Gc0, that wave would else lower the energy without bound.
    fn dealiasing(self, points: usize) -> Self {
        let k = (points / 2) as f64;
        let on_shortest = |[constant, slope]: [f64; 2]| constant + slope * k;
        let sign = on_shortest(self.bands[0].coupling).signum();
        let half =
            self.bands.map(|band| (on_shortest(band.diagonal) - sign * on_shortest(band.coupling)) / 2.0);
        // min(x, 1), rounded off by a parabola from x = 1/2 to 3/2. At a corner the energy could have no stationary point.
        let [x, slope, curvature] = half;
        let dealiased = match x - 0.5 {
            1.0.. => [1.0, 0.0, 0.0],
            t @ 0.0.. => [x - t * t / 2.0, (1.0 - t) * slope, (1.0 - t) * curvature - slope * slope],
            _ => half,
        };
        Self { dealiased, ..self }
    }
}

/// The elastic model of a penny-shaped crack with N points at θ_i = 2πi/N.
pub struct FirstOrderPenny {
    loading: Arc<Loading>,
    points: usize,
    /// A crack that outgrows this has run away.
    ceiling: f64,
    /// Whether its energy holds the term that dealiases the dissipation. That term is not local, and the solver's dissipation is.
    dealiases: bool,
    /// k for each entry of a spectrum.
    wavenumbers: Packed<f64>,
    fourier: Fourier<f64>,
    single: Fourier<f32>,
}

impl FirstOrderPenny {
    pub fn new(loading: Arc<Loading>, points: usize) -> Self {
        let mut wavenumbers = Packed::zeros(Factors::padded_len(points));
        wavenumbers.iter_mut().enumerate().for_each(|(entry, k)| *k = (entry / 2) as f64);
        Self {
            loading,
            points,
            ceiling: f64::INFINITY,
            dealiases: true,
            wavenumbers,
            fourier: Fourier::new(points),
            single: Fourier::new(points),
        }
    }

    /// The same with the potential energy alone.
    pub fn without_dealiased_dissipation(self) -> Self {
        Self { dealiases: false, ..self }
    }

    pub fn with_ceiling(self, ceiling: f64) -> Self {
        Self { ceiling, ..self }
    }

    /// The energy of a front, with its `gradient`.
    pub fn energy_and_state(
        self: Arc<Self>,
        position: &[f64],
        load: f64,
        gradient: &mut [f64],
    ) -> (f64, PennyState) {
        let (mean, modes) = self.transform(position);
        let coefficients = self.coefficients(mean, load);
        let Coefficients { circle, oval, .. } = coefficients;
        // Π_pot / 2π = Π̄ / 2π − a0 g2 Re A_2 + ⟨A, T A⟩. The index n of a coefficient picks its n-th derivative by a0.
        let (form, mut forces) = self.stiffen(&coefficients, 0, &modes);
        let energy = circle[0] - oval[0] * modes[OVAL] + form;
        // Its derivative by a0 is the mean of the gradient, and those by A are the gradient's other modes.
        let (form_slope, mut border) = self.stiffen(&coefficients, 1, &modes);
        forces[0] = circle[1] - oval[1] * modes[OVAL] + form_slope;
        forces[OVAL] -= oval[0] / 2.0;
        border[OVAL] -= oval[1] / 2.0;
        self.fourier.inverse(&mut forces, gradient);
        (energy, PennyState { model: self, load, mean, coefficients, modes, border, corner: OnceLock::new() })
    }

    /// The state of a circular crack, which needs no transform.
    pub fn circle(self: Arc<Self>, radius: f64, load: f64) -> PennyState {
        let coefficients = self.coefficients(radius, load);
        let [modes, mut border] = [(); 2].map(|()| Packed::zeros(spectrum_len(self.points)));
        border[OVAL] = -coefficients.oval[1] / 2.0;
        PennyState { model: self, load, mean: radius, coefficients, modes, border, corner: OnceLock::new() }
    }

    fn coefficients(&self, radius: f64, load: f64) -> Coefficients {
        let coefficients = Coefficients::new(&self.loading, load, radius);
        if self.dealiases { coefficients.dealiasing(self.points) } else { coefficients }
    }

    fn nyquist(&self) -> Option<usize> {
        Some(self.points).filter(|points| points.is_multiple_of(2))
    }

    /// The mean of `values`, and their modes A_k.
    fn transform(&self, values: &[f64]) -> (f64, Packed<f64>) {
        let [mut signal, mut modes] = [self.points, spectrum_len(self.points)].map(Packed::unset);
        copy_scaled(&mut signal, 1.0 / self.points as f64, values);
        self.fourier.forward(&mut signal, &mut modes);
        if let Some(entry) = self.nyquist() {
            modes[entry] /= 2.0;
        }
        (std::mem::take(&mut modes[0]), modes)
    }

    /// ⟨A, T A⟩ and T A, or their derivatives of this `order` by a0.
    fn stiffen(&self, coefficients: &Coefficients, order: usize, modes: &[f64]) -> (f64, Packed<f64>) {
        let mut forces = Packed::unset(modes.len());
        let mut form = coefficients.bands[order].apply(&self.wavenumbers, modes, &mut forces);
        if let Some(entry) = self.nyquist() {
            forces[entry] -= coefficients.dealiased[order] * modes[entry];
            form -= coefficients.dealiased[order] * modes[entry].powi(2);
        }
        (form, forces)
    }
}

impl Elasticity for FirstOrderPenny {
    fn evaluate(
        self: Arc<Self>,
        position: &[f64],
        load: f64,
        gradient: &mut [f64],
    ) -> (f64, Arc<dyn ElasticState>) {
        let (energy, state) = self.energy_and_state(position, load, gradient);
        (energy, Arc::new(state))
    }

    fn floor(&self) -> f64 {
        0.0
    }
}

/// In Fourier space the Hessian is T, with one full row and column for the mean radius.
pub struct PennyState {
    model: Arc<FirstOrderPenny>,
    load: f64,
    /// a0.
    mean: f64,
    coefficients: Coefficients,
    /// A.
    modes: Packed<f64>,
    /// B, that row: the derivative of the gradient's modes by a0.
    border: Packed<f64>,
    corner: OnceLock<f64>,
}

impl PennyState {
    /// The second derivative of the energy by a0.
    fn corner(&self) -> f64 {
        *self.corner.get_or_init(|| {
            let Coefficients { circle, oval, .. } = &self.coefficients;
            let (form, _) = self.model.stiffen(&self.coefficients, 2, &self.modes);
            circle[2] - oval[2] * self.modes[OVAL] + form
        })
    }

    /// The Hessian times `displacement`, with the spectrum multiplied by a `filter` before and after, if there is one.
    pub fn multiply_filtered(&self, filter: &[f64], displacement: &[f64], out: &mut [f64]) {
        let (mean, mut modes) = self.model.transform(displacement);
        multiply(&mut modes, filter);
        let (_, mut forces) = self.model.stiffen(&self.coefficients, 0, &modes);
        add_scaled(&mut forces, mean, &self.border);
        forces[0] = self.corner() * mean + 2.0 * dot(&self.border, &modes);
        multiply(&mut forces, filter);
        self.model.fourier.inverse(&mut forces, out);
    }
}

impl ElasticState for PennyState {
    /// At first order, the volume and the moment are those of the mean circle.
    fn response(&self, _position: &[f64]) -> Response {
        let shortest = self.model.nyquist().map_or(0.0, |entry| self.modes[entry]);
        Response {
            volume_and_moment: self.model.loading.volume_and_moment(self.mean),
            surplus_energy: -TAU * self.coefficients.dealiased[0] * shortest * shortest,
            ..Response::default()
        }
    }

    fn multiply(&self, displacement: &[f64], out: &mut [f64]) {
        self.multiply_filtered(&[], displacement, out);
    }

    fn inverse(self: Arc<Self>, shift: f64) -> Box<dyn Inverse> {
        let scale = self.coefficients.release_rate.max(1e-3);
        let mut inverse = PennyInverse::new(self.model.clone(), shift);
        // Twenty rounds raise the shift a trillionfold; only a NaN outlasts them.
        for _ in 0..20 {
            if inverse.factor(&self, scale / 4.0) {
                break;
            }
            inverse.shift = 4.0 * inverse.shift.max(0.0) + scale;
        }
        Box::new(inverse)
    }

    /// D_k and O_j are linear in k, which makes a line whose stiffness varies as cos 2θ. The slack is for the border,
    /// and for what the modes 0 and 1 have of their own.
    fn near_field(&self) -> Option<NearField> {
        let points = self.model.points as f64;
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

    fn check(&self, _position: &[f64]) -> Result<()> {
        if self.model.nyquist().is_some_and(|entry| 2.0 * self.modes[entry].abs() > WIDEST_ZIGZAG * self.mean)
        {
            return Err(Error::NoEquilibrium(
                "the front zigzags from each point to the next, so they do not resolve the field; use more --points"
                    .into(),
            ));
        }
        if self.mean > self.model.ceiling { Err(Error::Runaway { load: self.load }) } else { Ok(()) }
    }
}

/// The inverse of the bordered Hessian plus μ, by the Schur complement of the mean radius.
struct PennyInverse {
    model: Arc<FirstOrderPenny>,
    shift: f64,
    /// The factors of T + μ.
    factors: Factors,
    /// (T + μ)⁻¹ B.
    solved_border: Packed<f32>,
    /// The corner + μ − 2 ⟨B, (T + μ)⁻¹ B⟩.
    schur_complement: f32,
    modes: Packed<f32>,
}

impl PennyInverse {
    fn new(model: Arc<FirstOrderPenny>, shift: f64) -> Self {
        let [solved_border, modes] = [(); 2].map(|()| Packed::zeros(Factors::padded_len(model.points)));
        Self {
            factors: Factors::new(model.points),
            model,
            shift,
            solved_border,
            schur_complement: 1.0,
            modes,
        }
    }

    /// Returns whether every pivot exceeds `least`.
    fn factor(&mut self, state: &PennyState, least: f64) -> bool {
        // The Nyquist unknown is half its mode's amplitude, so the identity counts twice there.
        let nyquist = self.shift - state.coefficients.dealiased[0];
        if !self.factors.factor(
            &state.coefficients.bands[0],
            &self.model.wavenumbers,
            self.shift,
            nyquist,
            least,
        ) {
            return false;
        }
        narrow(&mut self.modes, 1.0, &state.border);
        self.solved_border.copy_from_slice(&self.modes);
        self.factors.solve(&mut self.solved_border);
        self.schur_complement =
            (state.corner() + self.shift) as f32 - 2.0 * dot_single(&self.modes, &self.solved_border);
        f64::from(self.schur_complement) > least
    }
}

impl Inverse for PennyInverse {
    fn shift(&self) -> f64 {
        self.shift
    }

    fn apply(&mut self, force: &mut [f32], out: &mut [f32]) {
        let Self { model, factors, solved_border, modes, .. } = self;
        let spectrum = ..spectrum_len(model.points);
        model.single.forward(force, &mut modes[spectrum]);
        let mean = (modes[0] - 2.0 * dot_single(solved_border, modes)) / self.schur_complement;
        factors.solve(modes);
        modes[0] = mean;
        let normalisation = 1.0 / model.points as f32;
        let terms = modes.iter_mut().zip(&**solved_border);
        vectorised!(terms.for_each(|(mode, border)| *mode = (*mode - mean * border) * normalisation));
        if let Some(entry) = model.nyquist() {
            modes[entry] *= 2.0;
        }
        model.single.inverse(&mut modes[spectrum], out);
    }
}

#[cfg(test)]
mod tests;
